//! [`TreeMath`] in AVX2.

use std::arch::x86_64::*;

use super::*;
use crate::kernel::dispatch::Avx2;
use crate::kernel::row::avx2::{lanes, vector};

impl TreeMath for Avx2 {
    #[inline(always)]
    fn add(self, sum: Row, other: &Row) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe { _mm256_adds_epi16(vector(sum), vector(*other)) })
    }

    #[inline(always)]
    fn probabilities(self, scores: Row) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe {
            let distance = _mm256_xor_si256(vector(scores), _mm256_set1_epi16(i16::MIN));
            let square = _mm256_mulhrs_epi16(distance, distance);
            let fourth = _mm256_mulhrs_epi16(square, square);
            _mm256_xor_si256(fourth, _mm256_srai_epi16::<15>(distance))
        })
    }

    #[inline(always)]
    fn cdf(self, probabilities: Row, total: u16) -> Cdf {
        // SAFETY: `self` proves AVX2.
        let starts = lanes(unsafe {
            let (probabilities, mut starts) = (vector(probabilities), _mm256_setzero_si256());
            for level in [3, 2, 1, 0] {
                let (nodes, ones) = (vector(LEVELS[level].0), vector(LEVELS[level].1));
                let zeros = match level {
                    0 => _mm256_broadcastw_epi16(_mm256_castsi256_si128(probabilities)),
                    _ => _mm256_shuffle_epi8(probabilities, nodes),
                };
                let within = _mm256_mulhi_epu16(_mm256_xor_si256(zeros, ones), starts);
                starts = _mm256_add_epi16(_mm256_and_si256(zeros, ones), within);
            }
            let counts = vector(Row(std::array::from_fn(|lane| lane as i16)));
            let room = _mm256_set1_epi16((total - Cdf::LEAST) as i16);
            _mm256_add_epi16(_mm256_mulhi_epu16(starts, room), counts)
        });
        Cdf { starts, total }
    }

    #[inline(always)]
    fn find(self, cdf: &Cdf, value: u16) -> usize {
        // SAFETY: `self` proves AVX2.
        let passed = unsafe {
            let least = _mm256_min_epu16(vector(cdf.starts), _mm256_set1_epi16(value as i16));
            _mm256_movemask_epi8(_mm256_cmpeq_epi16(least, vector(cdf.starts)))
        };
        (passed as u32 >> 2).count_ones() as usize / 2
    }

    #[inline(always)]
    fn errors(self, probabilities: Row, path: &Path) -> Row {
        // SAFETY: `self` proves AVX2.
        lanes(unsafe {
            let halves = _mm256_srli_epi16::<1>(vector(probabilities));
            _mm256_sub_epi16(vector(path.targets), _mm256_and_si256(halves, vector(path.passed)))
        })
    }

    #[inline(always)]
    fn update(self, scores: &mut Row, errors: &Row, rates: &Rates) {
        // SAFETY: `self` proves AVX2.
        *scores = lanes(unsafe {
            let rate = _mm256_set1_epi16(rate(scores, rates));
            _mm256_adds_epi16(vector(*scores), _mm256_mulhrs_epi16(vector(*errors), rate))
        });
    }
}
