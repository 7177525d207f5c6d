//! One step of softmax regression on sixteen symbols: add weighted rows of scores, turn the sum into
//! a CDF, and move every row towards the symbol that came.
//!
//! Scores are base-2 logarithms in units of 1/256. All sixteen fit in one vector, so a symbol costs
//! about as much as one binary decision does in a model that mixes bit by bit.
//!
//! Frozen: every result.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;
#[cfg(test)]
mod tests;

use super::{Cpu, Isa, Job};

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
pub struct Cdf(pub [u16; SYMBOLS + 1]);

impl Cdf {
    #[inline(always)]
    pub fn total(&self) -> u16 {
        self.0[SYMBOLS]
    }

    /// The symbol whose interval holds `value`, which is below the total.
    #[inline(always)]
    pub fn symbol_at(&self, value: u16) -> usize {
        let passed: u16 =
            self.0[1..].iter().map(|&end| u16::from(end as i16 <= value as i16)).sum();
        usize::from(passed) % SYMBOLS
    }
}

/// The rows that predict a symbol, and how each learns from it.
pub struct Update<'a> {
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
pub fn predict_and_update(
    cpu: Cpu,
    table: &mut [Scores],
    update: Update,
    code: impl FnOnce(&Cdf) -> usize,
) -> usize {
    struct Step<'a, 'b, F>(&'a mut [Scores], Update<'b>, F);
    impl<F: FnOnce(&Cdf) -> usize> Job for Step<'_, '_, F> {
        type Output = usize;

        #[inline(always)]
        fn run(self, isa: impl Isa) -> usize {
            isa.predict_and_update(self.0, self.1, self.2)
        }
    }
    cpu.run(Step(table, update, code))
}

pub trait SoftmaxMath: Copy {
    /// As [`predict_and_update`].
    fn predict_and_update(
        self,
        table: &mut [Scores],
        update: Update,
        code: impl FnOnce(&Cdf) -> usize,
    ) -> usize;
}

/// A rate as a factor, in units of 2^-16, on an error that is counted in frequencies.
#[inline(always)]
fn gain(rate: u16, reciprocal: u32) -> i16 {
    ((u32::from(rate) * reciprocal) >> 10) as i16
}

#[inline(always)]
fn reciprocal(cdf: &Cdf) -> u32 {
    (1 << 26) / u32::from(cdf.total())
}

/// Moves each weight by how well its row's scores agreed with the errors.
#[inline(always)]
fn reweigh(weights: &mut [i32; ROWS], agreements: [i32; ROWS], reciprocal: u32) {
    for (weight, agreement) in weights.iter_mut().zip(agreements) {
        let change = (i64::from(agreement) * i64::from(reciprocal)) >> 20;
        *weight = (*weight + change as i32).clamp(0, FULL_WEIGHT);
    }
}
