//! Pruning: drops the factors and bridges that cost more than the residual's coder would spend on their
//! bytes.
//!
//! Length is a poor measure of that cost. A hundred bytes of a log line, of UTF-16 or of gaps in a sequence
//! alignment cost less than twenty of machine code. So an LZP predictor, which guesses that a context is
//! followed by what followed it last, runs over the text, and a factor is worth the bytes mispredicted in it.
//! The predictor reads a factor only until the factor has paid for itself, and only the end of a long gap.
//!
//! The price is an estimate of what the factor model spends. Consecutive factors on one diagonal share the
//! price of coding that diagonal, and those with only a diff between them are kept or dropped together.

use crate::block::{BlockFactor, Content, Diagonal, DiffRule, Text};
use crate::error::Result;
use crate::hash::hash64;
use crate::memory;

/// Prices are in 1/64 bit.
const BIT: usize = 64;

/// The bytes in a context, and log2 of the most slots in the predictor's table.
const ORDER: usize = 7;
const TABLE_BITS: u32 = 16;

/// How many bytes at the end of a gap the predictor learns from.
const LEAD: usize = 256;

/// The bytes between checks of whether a factor has paid for itself.
const STEP: usize = 32;

/// The bits for a factor's gap and length; for each further factor after a diff; and for coding a
/// diagonal, on top of the bits of its rank, shift or distance.
const FACTOR_BITS: usize = 14;
const DIFF_BITS: usize = 4;
const NAMING_BITS: usize = 4;

/// From this distance on a source is far.
const FAR: i64 = 2 << 20;

/// As many diagonals as the factor model remembers.
const RECENT: usize = 16;

/// What a level's coder is taken to spend, in 1/64 bit.
#[derive(Clone, Copy, Debug)]
pub struct Rates {
    /// On any byte. This also stands for the time that the byte takes.
    pub byte: usize,
    /// On a byte that the predictor gets wrong, if the coder can find the repeat itself close by.
    pub near: usize,
    /// On a mispredicted byte, if the coder must look far back for the repeat.
    pub far: usize,
    /// On a mispredicted byte, if the coder cannot find it: the source is in the history, or the bytes are DNA.
    pub unseen: usize,
}

pub struct Pruner<'a> {
    block: &'a [u8],
    rates: Rates,
    /// By a hash of the context, the byte that followed it last.
    followers: Vec<u8>,
    /// Where the predictor has stopped.
    at: usize,
    /// The diagonals of the factors that were kept, latest first.
    recent: [Option<Diagonal>; RECENT],
}

impl<'a> Pruner<'a> {
    /// The most that one allocates.
    pub const MEMORY: u64 = 1 << TABLE_BITS;

    /// For the factors of the block from `start` on, which follow the factors `earlier`.
    pub fn new(
        text: &Text<'a>,
        start: usize,
        rates: Rates,
        earlier: &[BlockFactor],
    ) -> Result<Self> {
        let block = text.block();
        let slots = (block.len() - start).next_power_of_two().min(1 << TABLE_BITS);
        let mut earlier = earlier.iter().rev().map(|factor| factor.diagonal);
        let recent = std::array::from_fn(|_| earlier.next());
        Ok(Self { block, rates, followers: memory::filled(0, slots)?, at: start, recent })
    }

    /// Prunes the next factors, which are in position order.
    pub fn prune(&mut self, factors: &mut Vec<BlockFactor>) {
        let (mut next, mut kept) = (0, 0);
        while let Some(&first) = factors.get(next) {
            let (diagonal, run_start) = (first.diagonal, kept);
            let rank = self.recent.iter().position(|&recent| recent == Some(diagonal));
            let (mut debt, miss) = (self.naming_bits(first, rank) * BIT, self.miss_rate(first));
            while factors.get(next).is_some_and(|factor| factor.diagonal == diagonal) {
                let is_diff = |pair: &&[BlockFactor]| DiffRule::NUMBERS.applies(pair[0], pair[1]);
                let diffs = factors[next..].windows(2).take_while(is_diff).count();
                let price = (FACTOR_BITS + diffs * DIFF_BITS) * BIT;
                let (start, end) = (factors[next].start(), factors[next + diffs].end());
                let worth = self.worth(start, end, miss, price + debt);
                if worth > price {
                    debt = debt.saturating_sub(worth - price);
                    factors.copy_within(next..=next + diffs, kept);
                    kept += diffs + 1;
                }
                next += diffs + 1;
            }
            if debt > 0 {
                kept = run_start;
            } else if kept > run_start {
                self.recent.copy_within(..rank.unwrap_or(RECENT - 1), 1);
                self.recent[0] = Some(diagonal);
            }
        }
        factors.truncate(kept);
    }

    fn naming_bits(&self, factor: BlockFactor, rank: Option<usize>) -> usize {
        let width = |number: u64| (u64::BITS - number.leading_zeros()) as usize;
        let shifts = self.recent.iter().flatten().map(|recent| recent.separation(factor.diagonal));
        let distance = (factor.start() as i64 - factor.source()) as u64;
        match rank {
            Some(0) => 0,
            Some(rank) => NAMING_BITS + width(rank as u64),
            None => {
                let shifted = width(shifts.min().unwrap_or(u64::MAX)) + RECENT.ilog2() as usize;
                NAMING_BITS + shifted.min(width(distance))
            }
        }
    }

    fn miss_rate(&self, factor: BlockFactor) -> usize {
        let is_bases = || Content::at_start(&self.block[factor.start()..]) == Content::Bases;
        match factor.start() as i64 - factor.source() {
            _ if factor.source() < 0 || is_bases() => self.rates.unseen,
            FAR.. => self.rates.far,
            _ => self.rates.near,
        }
    }

    /// What the coder would spend on `start..end`. It stops counting once the sum exceeds `enough`.
    fn worth(&mut self, start: usize, end: usize, miss: usize, enough: usize) -> usize {
        self.predict(self.at.max(start.saturating_sub(LEAD)), start);
        let mut worth = (end - start).saturating_mul(self.rates.byte);
        while self.at < end && worth <= enough {
            worth += miss * self.predict(self.at, end.min(self.at + STEP));
        }
        worth
    }

    /// Learns from `start..end`, and returns how many of those bytes it got wrong.
    #[inline]
    fn predict(&mut self, start: usize, end: usize) -> usize {
        let push = |context: u64, &byte: &u8| context << 8 | u64::from(byte);
        let mut context = match self.block[..start].last_chunk() {
            Some(&before) => u64::from_be_bytes(before),
            None => self.block[..start].iter().fold(0, push),
        };
        let (mut misses, last) = (0, self.followers.len() - 1);
        let followers = &mut self.followers[..=last];
        for byte in &self.block[start..end] {
            let hash = hash64(context << (64 - 8 * ORDER));
            let slot = &mut followers[(hash >> (64 - TABLE_BITS)) as usize & last];
            misses += usize::from(std::mem::replace(slot, *byte) != *byte);
            context = push(context, byte);
        }
        self.at = end;
        misses
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Random;

    #[test]
    fn of_two_equally_long_factors_only_the_surprising_one_is_kept() {
        let (noise, gap) = (Random(1).noise(5000), [b'-'; 100]);
        let bytes = [&noise[..], &gap, b"a", &noise[1000..1100], b"b", &gap, b"c", &gap].concat();
        let copy = |start, source| {
            BlockFactor::new(start, start + 100, Diagonal::through(start, source, false))
        };
        let mut factors = vec![copy(5101, 1000), copy(5303, 5000)];
        let rates = Rates { byte: 2, near: 56, far: 56, unseen: 56 };
        Pruner::new(&Text::plain(&bytes, 0), 0, rates, &[]).unwrap().prune(&mut factors);
        assert_eq!(factors, [copy(5101, 1000)]);
    }
}
