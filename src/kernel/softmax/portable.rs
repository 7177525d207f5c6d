//! [`SoftmaxMath`] in plain Rust.

use super::*;
use crate::kernel::dispatch::Portable;

impl SoftmaxMath for Portable {
    #[inline(always)]
    fn predict_and_learn(
        self,
        table: &mut [Scores],
        lesson: Lesson,
        code: impl FnOnce(&Shares) -> usize,
    ) -> usize {
        let mut sums = [0_i16; SYMBOLS];
        for (row, weight) in lesson.rows.into_iter().zip(*lesson.weights) {
            for (sum, score) in sums.iter_mut().zip(table[row].0) {
                *sum = sum
                    .saturating_add(((i32::from(score) * (weight >> 8) + (1 << 14)) >> 15) as i16);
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
}
