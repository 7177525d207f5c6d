//! One step of a sixteen-way logistic model: add weighted rows of scores, turn the sum into frequencies, and
//! move every row towards the symbol that came.
//!
//! Scores are base-2 logarithms in units of 1/256. All sixteen fit in one vector, so a symbol costs
//! about as much as one binary decision does in a model that mixes bit by bit.

use super::Cpu;

pub const SYMBOLS: usize = 16;

/// The rows that predict one symbol.
const ROWS: usize = 4;

/// A weight of 1, less the least amount.
pub const FULL_WEIGHT: i32 = (1 << 23) - 1;

/// The frequency of the likeliest symbol, less the 1 that every symbol has. Totals fit in 15 bits.
const TOP_FREQUENCY: u16 = 2046;

/// A score for each symbol.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Scores([i16; SYMBOLS]);

/// The running sums of the symbols' frequencies, from 0 to the total.
pub struct Shares(pub [u16; SYMBOLS + 1]);

impl Shares {
    #[inline(always)]
    pub fn total(&self) -> u16 {
        self.0[SYMBOLS]
    }

    /// The symbol whose share holds `value`, which is below the total.
    #[inline(always)]
    pub fn symbol_at(&self, value: u16) -> usize {
        let passed: u16 =
            self.0[1..].iter().map(|&end| u16::from(end as i16 <= value as i16)).sum();
        usize::from(passed) % SYMBOLS
    }
}

/// The rows that predict a symbol, and how each learns from it.
pub struct Lesson<'a> {
    pub rows: [usize; ROWS],
    /// What each row counts for in the sum, from 0 to [`FULL_WEIGHT`]. These learn too.
    pub weights: &'a mut [i32; ROWS],
    /// How far a score moves for a symbol that was thought impossible: below 1024.
    pub rates: [u16; ROWS],
    /// Added before a move is cut to whole units. It must vary, so that small moves are not all lost.
    pub dither: u16,
}

/// Predicts from the rows of `table`, has `code` say which symbol came, learns it and returns it.
#[inline(always)]
pub fn predict_and_learn(
    cpu: Cpu,
    table: &mut [Scores],
    lesson: Lesson,
    code: impl FnOnce(&Shares) -> usize,
) -> usize {
    #[cfg(target_arch = "x86_64")]
    if cpu.has_avx2() {
        // SAFETY: `cpu` says that AVX2 and BMI2 are present.
        return unsafe { step_avx2(table, lesson, code) };
    }
    let _ = cpu;
    step_portable(table, lesson, code)
}

/// A rate as a factor, in units of 2^-16, on an error that is counted in frequencies.
#[inline(always)]
fn gain(rate: u16, reciprocal: u32) -> i16 {
    ((u32::from(rate) * reciprocal) >> 10) as i16
}

#[inline(always)]
fn reciprocal(shares: &Shares) -> u32 {
    (1 << 26) / u32::from(shares.total())
}

/// Moves each weight by how well its row's scores agreed with the errors.
#[inline(always)]
fn reweigh(weights: &mut [i32; ROWS], agreements: [i32; ROWS], reciprocal: u32) {
    for (weight, agreement) in weights.iter_mut().zip(agreements) {
        let change = (i64::from(agreement) * i64::from(reciprocal)) >> 20;
        *weight = (*weight + change as i32).clamp(0, FULL_WEIGHT);
    }
}

#[inline(never)]
fn step_portable(
    table: &mut [Scores],
    lesson: Lesson,
    code: impl FnOnce(&Shares) -> usize,
) -> usize {
    let mut sums = [0_i16; SYMBOLS];
    for (row, weight) in lesson.rows.into_iter().zip(*lesson.weights) {
        for (sum, score) in sums.iter_mut().zip(table[row].0) {
            *sum =
                sum.saturating_add(((i32::from(score) * (weight >> 8) + (1 << 14)) >> 15) as i16);
        }
    }
    let top = sums.into_iter().fold(i16::MIN, i16::max);
    // A power of two, with a straight line between whole exponents.
    let excess = sums.map(|sum| {
        let below = top.abs_diff(sum).min(4095);
        (TOP_FREQUENCY - 4 * (below & 255)) >> (below >> 8)
    });
    let mut shares = Shares([0; SYMBOLS + 1]);
    for (symbol, excess) in excess.into_iter().enumerate() {
        shares.0[symbol + 1] = shares.0[symbol] + excess + 1;
    }
    let symbol = code(&shares);
    let mut errors = excess.map(|excess| -i32::from(excess));
    errors[symbol] += i32::from(shares.total()) - SYMBOLS as i32;
    let reciprocal = reciprocal(&shares);
    let agreement =
        |row: usize| table[row].0.into_iter().zip(errors).map(|(s, e)| i32::from(s) * e).sum();
    reweigh(lesson.weights, lesson.rows.map(agreement), reciprocal);
    for (row, rate) in lesson.rows.into_iter().zip(lesson.rates) {
        for (score, error) in table[row].0.iter_mut().zip(errors) {
            let change =
                (error * i32::from(gain(rate, reciprocal)) + i32::from(lesson.dither)) >> 16;
            *score = score.saturating_add(change as i16);
        }
    }
    symbol
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi2")]
fn step_avx2(table: &mut [Scores], lesson: Lesson, code: impl FnOnce(&Shares) -> usize) -> usize {
    use std::arch::x86_64::*;
    use std::mem::transmute;
    // SAFETY: a vector and sixteen 16-bit numbers have one size, and any bits are valid in both.
    let vector = |lanes: [i16; SYMBOLS]| unsafe { transmute::<[i16; SYMBOLS], __m256i>(lanes) };
    // SAFETY: as above.
    let lanes = |vector: __m256i| unsafe { transmute::<__m256i, [i16; SYMBOLS]>(vector) };
    let splat = |value: u16| _mm256_set1_epi16(value as i16);

    let mut sums = _mm256_setzero_si256();
    let mut rows = [sums; ROWS];
    for (index, row) in rows.iter_mut().enumerate() {
        *row = vector(table[lesson.rows[index]].0);
        let weight = splat((lesson.weights[index] >> 8) as u16);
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
    let mut shares = Shares([0; SYMBOLS + 1]);
    for (share, end) in shares.0[1..].iter_mut().zip(lanes(ends)) {
        *share = end as u16;
    }

    let symbol = code(&shares);
    let came =
        _mm256_cmpeq_epi16(vector(std::array::from_fn(|lane| lane as i16)), splat(symbol as u16));
    let errors =
        _mm256_sub_epi16(_mm256_and_si256(came, splat(shares.total() - SYMBOLS as u16)), excess);
    let reciprocal = reciprocal(&shares);
    let pair = |a, b| _mm256_hadd_epi32(_mm256_madd_epi16(errors, a), _mm256_madd_epi16(errors, b));
    let halves = _mm256_hadd_epi32(pair(rows[0], rows[1]), pair(rows[2], rows[3]));
    let agreements =
        _mm_add_epi32(_mm256_castsi256_si128(halves), _mm256_extracti128_si256::<1>(halves));
    // SAFETY: as above, for four 32-bit numbers.
    reweigh(lesson.weights, unsafe { transmute::<__m128i, [i32; ROWS]>(agreements) }, reciprocal);
    let carries_above = splat(lesson.dither ^ 0x7FFF);
    for (row, rate) in lesson.rows.into_iter().zip(lesson.rates) {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_and_portable_steps_agree_and_learn() {
        let random =
            |step: u32, salt| xxhash_rust::xxh3::xxh3_64_with_seed(&step.to_le_bytes(), salt);
        let mut tables = [[Scores::default(); 8]; 2];
        for table in &mut tables {
            table[7].0[..2].copy_from_slice(&[i16::MIN, i16::MAX]);
        }
        let mut weights = [[FULL_WEIGHT / 2; ROWS]; 2];
        let mut last = [0; SYMBOLS + 1];
        for step in 0..20_000 {
            let symbol =
                if step < 19_000 { random(step, 0).trailing_zeros() as usize % SYMBOLS } else { 9 };
            let mut seen = Vec::new();
            for ((cpu, table), weights) in
                [Cpu::PORTABLE, Cpu::detect()].into_iter().zip(&mut tables).zip(&mut weights)
            {
                let rows = [1, 2, 3, 8].map(|salt| random(step, salt) as usize % 8);
                let rates = [4, 5, 6, 9].map(|salt| random(step, salt) as u16 % 1024);
                predict_and_learn(
                    cpu,
                    table,
                    Lesson { rows, weights, rates, dither: random(step, 7) as u16 },
                    |shares| {
                        assert_eq!(shares.symbol_at(shares.0[symbol]), symbol);
                        seen.push(shares.0);
                        symbol
                    },
                );
            }
            assert_eq!(seen[0], seen[1], "at step {step}");
            last = seen[0];
        }
        assert!(last[10] - last[9] > last[SYMBOLS] / 10 * 9, "{last:?}");
    }
}
