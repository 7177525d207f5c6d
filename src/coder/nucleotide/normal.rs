//! The normal effort: one codon model of order 3, and one coding step a base.
//!
//! Each base waits for the beliefs that the base before it leaves, so the two halves of a block are
//! coded in turns and their waits overlap. Only the first half teaches the statistics: the second
//! would cost time and add little to them.
//!
//! Frozen: every number and rule here.

use super::base::{LETTERS, code_of};
use super::codons::{CodonModel, Prediction, Track};
use crate::coder::arithmetic::BitCoder;
use crate::error::Result;
use crate::kernel::U16x8Math;

/// Quick enough to follow a change of species within about 200,000 bases.
const LAST_RATE: u16 = 400;

pub struct NormalModel(CodonModel<64>);

impl NormalModel {
    pub fn new() -> Result<Self> {
        CodonModel::new(LAST_RATE).map(Self)
    }

    /// Codes a block of letters; the decoder writes them.
    #[inline(always)]
    pub fn code_block(
        &mut self,
        math: impl U16x8Math,
        coder: &mut impl BitCoder,
        block: &mut [u8],
    ) {
        let (first, second) = block.split_at_mut(block.len().div_ceil(2));
        self.0.pace(first.len());
        let mut tracks = [Track::START; 2];
        for (first, second) in first.iter_mut().zip(&mut *second) {
            let predictions = [self.0.predict(math, &tracks[0]), self.0.predict(math, &tracks[1])];
            let codes = [code(coder, predictions[0], first), code(coder, predictions[1], second)];
            // A track must advance on the statistics that it predicted from, so the one that trains them is last.
            self.0.advance::<false>(math, &mut tracks[1], predictions[1], codes[1]);
            self.0.advance::<true>(math, &mut tracks[0], predictions[0], codes[0]);
        }
        if let Some(odd) = first.get_mut(second.len()) {
            code(coder, self.0.predict(math, &tracks[0]), odd);
        }
    }
}

#[inline(always)]
fn code<C: BitCoder>(coder: &mut C, prediction: Prediction, letter: &mut u8) -> usize {
    let code = coder.quarter(code_of(*letter), prediction.bounds());
    if C::DECODES {
        *letter = LETTERS[code];
    }
    code
}
