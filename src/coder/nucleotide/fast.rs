//! The fast model: one codon model over the last three bases, and one coding step a base.
//!
//! Each base waits for the beliefs that the base before it leaves, so the two halves of a block are
//! coded in turns and their waits overlap. Only the first half teaches the statistics: the second
//! would add little to them and a quarter to the time.

use super::base::{LETTERS, code_of};
use super::codons::{Codons, Track};
use crate::coder::arithmetic::BitCoder;
use crate::error::Result;

/// Quick enough to follow a change of species within some 100,000 bases.
const LAST_RATE: u16 = 400;

pub struct Fast(Codons<64>);

impl Fast {
    pub fn new() -> Result<Self> {
        Codons::new(LAST_RATE).map(Self)
    }

    /// Codes a block of letters; the decoder writes them.
    #[inline(always)]
    pub fn code_block(&mut self, coder: &mut impl BitCoder, block: &mut [u8]) {
        let (first, second) = block.split_at_mut(block.len().div_ceil(2));
        self.0.pace(first.len());
        let (mut leading, mut trailing) = (Track::START, Track::START);
        for (first, second) in first.iter_mut().zip(&mut *second) {
            self.code::<true>(coder, &mut leading, first);
            self.code::<false>(coder, &mut trailing, second);
        }
        if let Some(odd) = first.get_mut(second.len()) {
            self.code::<true>(coder, &mut leading, odd);
        }
    }

    #[inline(always)]
    fn code<const TEACH: bool>(
        &mut self,
        coder: &mut impl BitCoder,
        track: &mut Track,
        letter: &mut u8,
    ) {
        let forecast = self.0.predict(track);
        let code = coder.quarter(code_of(*letter), forecast.bounds());
        self.0.advance::<TEACH>(track, forecast, code);
        *letter = LETTERS[code];
    }
}
