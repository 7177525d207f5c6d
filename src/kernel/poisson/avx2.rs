//! [`PoissonMath`] in AVX2.

use std::arch::x86_64::*;

use super::*;
use crate::kernel::dispatch::Avx2;
use crate::kernel::row::avx2::{lanes, vector};

impl PoissonMath for Avx2 {
    #[inline(always)]
    fn splat(self, value: i16) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe { _mm256_set1_epi16(value) })
    }

    #[inline(always)]
    fn add(self, a: Row, b: Row) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe { _mm256_adds_epi16(vector(a), vector(b)) })
    }

    #[inline(always)]
    fn wrapping_add(self, a: Row, b: Row) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe { _mm256_add_epi16(vector(a), vector(b)) })
    }

    #[inline(always)]
    fn wrapping_sub(self, a: Row, b: Row) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe { _mm256_sub_epi16(vector(a), vector(b)) })
    }

    #[inline(always)]
    fn max(self, a: Row, b: Row) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe { _mm256_max_epi16(vector(a), vector(b)) })
    }

    #[inline(always)]
    fn times(self, row: Row, factor: i16) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe { _mm256_mullo_epi16(vector(row), _mm256_set1_epi16(factor)) })
    }

    #[inline(always)]
    fn scale(self, a: Row, b: Row) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe { _mm256_mulhrs_epi16(vector(a), vector(b)) })
    }

    #[inline(always)]
    fn frequencies(self, costs: Row) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe {
            let costs = _mm256_max_epi16(vector(costs), _mm256_setzero_si256());
            let costs = _mm256_min_epi16(costs, _mm256_set1_epi16(MAX_COST));
            // Lanes cannot shift by different counts, but they can multiply by a power from a
            // table. Its high and its low byte are the same table eight places apart.
            let exponent = _mm256_srli_epi16::<10>(costs);
            let low_place = _mm256_xor_si256(exponent, _mm256_set1_epi16(8));
            let places = _mm256_or_si256(_mm256_slli_epi16::<8>(exponent), low_place);
            let powers = _mm256_set_epi64x(0, 0x0102_0408_1020_4080, 0, 0x0102_0408_1020_4080);
            let fraction = _mm256_srli_epi16::<1>(_mm256_slli_epi16::<6>(costs));
            let doubled = _mm256_xor_si256(fraction, _mm256_set1_epi16(-1));
            _mm256_mulhi_epu16(doubled, _mm256_shuffle_epi8(powers, places))
        })
    }

    #[inline(always)]
    fn sums(self, frequencies: Row) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe {
            let mut sums = vector(frequencies);
            sums = _mm256_adds_epi16(sums, _mm256_slli_si256::<2>(sums));
            sums = _mm256_adds_epi16(sums, _mm256_slli_si256::<4>(sums));
            sums = _mm256_adds_epi16(sums, _mm256_slli_si256::<8>(sums));
            let halves = _mm256_shuffle_epi8(sums, self.last_lanes());
            _mm256_adds_epi16(sums, _mm256_permute2x128_si256::<0x08>(halves, halves))
        })
    }

    #[inline(always)]
    fn cdf(self, frequencies: Row) -> Row {
        let (sums, floor) =
            (vector(self.sums(frequencies)), Row(std::array::from_fn(|at| 1 + at as i16)));
        // SAFETY: `self` proves AVX2.
        let sums = unsafe { _mm256_min_epi16(sums, _mm256_set1_epi16(MAX_TOTAL)) };
        self.wrapping_add(lanes(sums), floor)
    }

    #[inline(always)]
    fn find(self, sums: Row, slot: u16) -> usize {
        // SAFETY: `self` proves AVX2.
        let above = unsafe {
            let halves = _mm256_shuffle_epi8(vector(sums), self.last_lanes());
            let total = _mm256_permute2x128_si256::<0x11>(halves, halves);
            let point = _mm256_mulhi_epu16(total, _mm256_set1_epi16(slot as i16));
            _mm256_movemask_epi8(_mm256_cmpgt_epi16(vector(sums), point))
        };
        above.trailing_zeros() as usize / 2 % LANES
    }

    #[inline(always)]
    fn gradient(self, frequencies: Row, symbol: usize, dither: Row) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe {
            let dither = _mm256_srli_epi16::<{ 16 - GRADIENT_SHIFT }>(vector(dither));
            let dithered = _mm256_adds_epi16(vector(frequencies), dither);
            let errors = _mm256_sub_epi16(dithered, vector(TARGETS[symbol]));
            _mm256_srai_epi16::<GRADIENT_SHIFT>(errors)
        })
    }

    #[inline(always)]
    fn where_equal(self, row: Row, value: i16, amount: i16) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe {
            let equal = _mm256_cmpeq_epi16(vector(row), _mm256_set1_epi16(value));
            _mm256_and_si256(equal, _mm256_set1_epi16(amount))
        })
    }

    #[inline(always)]
    fn position(self, row: Row, value: i16) -> usize {
        // SAFETY: `self` proves AVX2.
        let equal = unsafe {
            _mm256_movemask_epi8(_mm256_cmpeq_epi16(vector(row), _mm256_set1_epi16(value)))
        };
        equal.trailing_zeros() as usize / 2
    }

    #[inline(always)]
    fn push_front(self, row: Row, dropped: usize, value: i16) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe {
            let row = vector(row);
            let below = _mm256_permute2x128_si256::<0x20>(_mm256_set1_epi16(value), row);
            let moved = _mm256_alignr_epi8::<14>(row, below);
            _mm256_blendv_epi8(row, moved, vector(UP_TO[dropped]))
        })
    }

    #[inline(always)]
    fn with_lane(self, row: Row, lane: usize, value: i16) -> Row {
        let value = vector(self.splat(value));
        // SAFETY: `self` proves AVX2.
        lanes(unsafe { _mm256_blendv_epi8(vector(row), value, vector(ONLY[lane])) })
    }
}
