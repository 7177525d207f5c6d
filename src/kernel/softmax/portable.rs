//! [`SoftmaxMath`] in plain Rust.

use super::*;
use crate::kernel::dispatch::Portable;

impl SoftmaxMath for Portable {
    #[inline(always)]
    fn predict_and_update(
        self,
        table: &mut [Scores],
        update: Update,
        code: impl FnOnce(&Cdf) -> usize,
    ) -> usize {
        let mut sums = [0_i16; SYMBOLS];
        for (row, weight) in update.rows.into_iter().zip(*update.weights) {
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
        let mut cdf = Cdf([0; SYMBOLS + 1]);
        for (symbol, excess) in excess.into_iter().enumerate() {
            cdf.0[symbol + 1] = cdf.0[symbol] + excess + 1;
        }
        let symbol = code(&cdf);
        let mut errors = excess.map(|excess| -i32::from(excess));
        errors[symbol] += i32::from(cdf.total()) - SYMBOLS as i32;
        let reciprocal = reciprocal(&cdf);
        let agreement =
            |row: usize| table[row].0.into_iter().zip(errors).map(|(s, e)| i32::from(s) * e).sum();
        reweigh(update.weights, update.rows.map(agreement), reciprocal);
        for (row, rate) in update.rows.into_iter().zip(update.rates) {
            for (score, error) in table[row].0.iter_mut().zip(errors) {
                let change =
                    (error * i32::from(gain(rate, reciprocal)) + i32::from(update.dither)) >> 16;
                *score = score.saturating_add(change as i16);
            }
        }
        symbol
    }
}
