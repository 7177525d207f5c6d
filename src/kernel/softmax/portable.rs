//! [`SoftmaxMath`] in plain Rust.

use super::*;
use crate::kernel::Row;
use crate::kernel::dispatch::Portable;
use crate::kernel::row::portable::{add, each, reduce_row, running_sums, scale};
use crate::kernel::vectorise::{from_lanes, reduce};

impl SoftmaxMath for Portable {
    #[inline(always)]
    fn predict_and_update(
        self,
        table: &mut [Scores],
        update: Update,
        code: impl FnOnce(&Cdf) -> usize,
    ) -> usize {
        let mut sums = Row::default();
        for (row, weight) in update.rows.into_iter().zip(*update.weights) {
            sums = add(sums, scale(Row(table[row].0), each(|_| (weight >> 8) as i16)));
        }
        let top = reduce_row(sums, i16::max);
        let below = each(|at| (top.wrapping_sub(sums.0[at]) as u16).min(4095) as i16);
        // A power of two, with a straight line between whole exponents.
        let excess = each(|at| {
            let below = below.0[at] as u16;
            ((TOP_FREQUENCY - 4 * (below & 255)) >> (below >> 8 & 15)) as i16
        });
        let mut cdf = Cdf([0; SYMBOLS + 1]);
        for (end, sum) in cdf.0[1..].iter_mut().zip(running_sums(each(|at| excess.0[at] + 1)).0) {
            *end = sum as u16;
        }

        let symbol = code(&cdf);
        let target = (cdf.total() - SYMBOLS as u16) as i16;
        let came = each(|at| -i16::from(at as i16 == symbol as i16));
        let errors = each(|at| (came.0[at] & target) - excess.0[at]);
        let reciprocal = reciprocal(&cdf);
        let mut agreements = [0; ROWS];
        for (agreement, row) in agreements.iter_mut().zip(update.rows) {
            let scores = each(|at| table[row].0[at]);
            let product = |at: usize| i32::from(scores.0[at]) * i32::from(errors.0[at]);
            *agreement = reduce(from_lanes(|at| product(at) + product(at + 8)), i32::wrapping_add);
        }
        reweigh(update.weights, agreements, reciprocal);
        for (row, rate) in update.rows.into_iter().zip(update.rates) {
            let gains = each(|_| gain(rate, reciprocal));
            let changes = each(|at| {
                let change = i32::from(errors.0[at]) * i32::from(gains.0[at]);
                ((change + i32::from(update.dither)) >> 16) as i16
            });
            table[row].0 = add(Row(table[row].0), changes).0;
        }
        symbol
    }
}
