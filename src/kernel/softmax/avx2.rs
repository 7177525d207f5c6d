//! [`SoftmaxMath`] in AVX2.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::*;
use crate::kernel::dispatch::Avx2;

impl SoftmaxMath for Avx2 {
    #[inline(always)]
    fn predict_and_update(
        self,
        table: &mut [Scores],
        update: Update,
        code: impl FnOnce(&Cdf) -> usize,
    ) -> usize {
        // SAFETY: `self` proves AVX2 and BMI2.
        unsafe { step(table, update, code) }
    }
}

#[inline]
#[target_feature(enable = "avx2,bmi2")]
fn step(table: &mut [Scores], update: Update, code: impl FnOnce(&Cdf) -> usize) -> usize {
    // SAFETY: a vector and sixteen 16-bit numbers have one size, and any bits are valid in both.
    let vector = |lanes: [i16; SYMBOLS]| unsafe { transmute::<[i16; SYMBOLS], __m256i>(lanes) };
    // SAFETY: as above.
    let lanes = |vector: __m256i| unsafe { transmute::<__m256i, [i16; SYMBOLS]>(vector) };
    let splat = |value: u16| _mm256_set1_epi16(value as i16);

    let mut sums = _mm256_setzero_si256();
    let mut rows = [sums; ROWS];
    for (index, row) in rows.iter_mut().enumerate() {
        *row = vector(table[update.rows[index]].0);
        let weight = splat((update.weights[index] >> 8) as u16);
        sums = _mm256_adds_epi16(sums, _mm256_mulhrs_epi16(*row, weight));
    }
    // Only a least unsigned lane can be found in one instruction, so the order is turned over.
    let turned = _mm256_xor_si256(sums, splat(0x7FFF));
    let halves =
        _mm_min_epu16(_mm256_castsi256_si128(turned), _mm256_extracti128_si256::<1>(turned));
    let least = _mm256_broadcastw_epi16(_mm_minpos_epu16(halves));
    let below = _mm256_min_epu16(_mm256_sub_epi16(turned, least), splat(4095));
    // Lanes cannot shift by different counts, but they can multiply by a power from a table. Its high
    // and its low byte are the same table eight places apart.
    let exponent = _mm256_srli_epi16::<8>(below);
    let places = _mm256_xor_si256(_mm256_mullo_epi16(exponent, splat(0x0101)), splat(0x0008));
    let powers = _mm256_set_epi64x(0, 0x0102_0408_1020_4080, 0, 0x0102_0408_1020_4080);
    let fraction = _mm256_slli_epi16::<3>(_mm256_and_si256(below, splat(255)));
    let doubled = _mm256_sub_epi16(splat(2 * TOP_FREQUENCY), fraction);
    let excess = _mm256_mulhi_epu16(doubled, _mm256_shuffle_epi8(powers, places));

    let mut ends = _mm256_add_epi16(excess, splat(1));
    ends = _mm256_add_epi16(ends, _mm256_slli_si256::<2>(ends));
    ends = _mm256_add_epi16(ends, _mm256_slli_si256::<4>(ends));
    ends = _mm256_add_epi16(ends, _mm256_slli_si256::<8>(ends));
    let half_totals = _mm256_shuffle_epi8(ends, splat(0x0F0E));
    ends = _mm256_add_epi16(ends, _mm256_permute2x128_si256::<0x08>(half_totals, half_totals));
    let mut cdf = Cdf([0; SYMBOLS + 1]);
    for (interval, end) in cdf.0[1..].iter_mut().zip(lanes(ends)) {
        *interval = end as u16;
    }

    let symbol = code(&cdf);
    let came =
        _mm256_cmpeq_epi16(vector(std::array::from_fn(|lane| lane as i16)), splat(symbol as u16));
    let errors =
        _mm256_sub_epi16(_mm256_and_si256(came, splat(cdf.total() - SYMBOLS as u16)), excess);
    let reciprocal = reciprocal(&cdf);
    let pair = |a, b| _mm256_hadd_epi32(_mm256_madd_epi16(errors, a), _mm256_madd_epi16(errors, b));
    let halves = _mm256_hadd_epi32(pair(rows[0], rows[1]), pair(rows[2], rows[3]));
    let agreements =
        _mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256::<1>(halves));
    // SAFETY: as above, for four 32-bit numbers.
    reweigh(update.weights, unsafe { transmute::<__m128i, [i32; ROWS]>(agreements) }, reciprocal);
    let carries_above = splat(update.dither ^ 0x7FFF);
    for (row, rate) in update.rows.into_iter().zip(update.rates) {
        let gain = _mm256_set1_epi16(gain(rate, reciprocal));
        let low = _mm256_xor_si256(_mm256_mullo_epi16(errors, gain), splat(0x8000));
        let change = _mm256_sub_epi16(
            _mm256_mulhi_epi16(errors, gain),
            _mm256_cmpgt_epi16(low, carries_above),
        );
        table[row].0 = lanes(_mm256_adds_epi16(vector(table[row].0), change));
    }
    symbol
}
