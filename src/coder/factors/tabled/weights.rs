//! A symbol distribution as the stream holds it: about the square root of each count.
//!
//! A count is uncertain by its square root, so finer steps would cost more bits than they save.

use super::DAMAGED;
use super::bits::{BitReader, BitWriter};
use crate::error::Result;

/// Frozen: the frequencies of a table add up to 2 to this power.
pub const PRECISION: u32 = 11;

/// Frozen: the largest weight.
const MAX_WEIGHT: usize = 1023;

/// The most bytes that the weights of a table take, with the number of its context.
pub const MAX_WRITTEN: usize = 256 * 3 + 8;

pub type Histogram = [u32; 256];

/// The start and the size of each symbol's interval.
pub type Intervals = [[u16; 2]; 256];

/// The first `len` symbols have weights, and the last of those is not 0.
pub struct Weights {
    of: [u16; 256],
    len: usize,
}

impl Weights {
    /// What the stream holds for a field that keeps its default table.
    pub const NONE: Self = Self { of: [0; 256], len: 0 };

    /// From (count, weight) runs of symbols.
    pub fn from_runs(runs: &[(u8, u8)]) -> Self {
        let mut weights = Self::NONE;
        for &(count, weight) in runs {
            weights.of[weights.len..][..count.into()].fill(weight.into());
            weights.len += usize::from(count);
        }
        weights
    }

    pub fn is_none(&self) -> bool {
        self.len == 0
    }

    pub fn new(counts: &Histogram) -> Self {
        let len = counts.iter().rposition(|&count| count > 0).map_or(0, |last| last + 1);
        let mut of = [0; 256];
        for (weight, &count) in of.iter_mut().zip(&counts[..len]) {
            let root = match u8::try_from(count) {
                Ok(small) => u32::from(small.isqrt()),
                Err(_) => count.isqrt(),
            };
            *weight = (root + u32::from(count > root * (root + 1))).min(MAX_WEIGHT as u32) as u16;
        }
        Self { of, len }
    }

    /// Gives `put` the numbers that stand for the weights: their count, and each one's difference from
    /// the last. After a 0 comes the count of further zeros.
    #[inline(always)]
    fn numbers(&self, mut put: impl FnMut(u32)) {
        put(self.len as u32);
        let (mut symbol, mut last) = (0, 0);
        while symbol < self.len {
            let weight = i32::from(self.of[symbol]);
            put(((weight - last) << 1 ^ (weight - last) >> 31) as u32);
            (symbol, last) = (symbol + 1, weight);
            if weight == 0 {
                let zeros = self.of[symbol..].iter().take_while(|&&weight| weight == 0).count();
                put(zeros as u32);
                (symbol, last) = (symbol + zeros, 1);
            }
        }
    }

    pub fn written_bits(&self) -> u32 {
        let mut bits = 0;
        self.numbers(|number| bits += 2 * (number + 1).ilog2() + 1);
        bits
    }

    pub fn write(&self, bits: &mut BitWriter) {
        self.numbers(|number| bits.put_golomb(number));
    }

    pub fn read(bits: &mut BitReader) -> Result<Self> {
        let mut weights = Self { len: bits.golomb(256)?, ..Self::NONE };
        let (mut symbol, mut last) = (0, 0_usize);
        while symbol < weights.len {
            let folded = bits.golomb(2 * MAX_WEIGHT)?;
            last = last.wrapping_add((folded >> 1) ^ (folded & 1).wrapping_neg());
            if last > MAX_WEIGHT {
                return Err(DAMAGED);
            }
            weights.of[symbol] = last as u16;
            symbol += 1;
            if last == 0 {
                let most = (weights.len - symbol).checked_sub(1).ok_or(DAMAGED)?;
                (symbol, last) = (symbol + bits.golomb(most)?, 1);
            }
        }
        Ok(weights)
    }

    pub fn intervals(&self) -> Intervals {
        let mut intervals = [[0; 2]; 256];
        self.for_each_interval(|symbol, start, size| {
            intervals[usize::from(symbol)] = [start, size]
        });
        intervals
    }

    /// Calls `each` with every symbol that can occur, and its interval's start and size. At least one must exist.
    #[inline(always)]
    pub fn for_each_interval(&self, mut each: impl FnMut(u8, u16, u16)) {
        let weights = &self.of[..self.len];
        let square = |weight: u16| u64::from(weight).pow(2);
        let total: u64 = weights.iter().map(|&weight| square(weight)).sum();
        // A symbol whose interval would be below 2 gets 1. The others divide what is left, which is more than
        // half of the whole, so each of them gets at least 1 too.
        let is_rare = |weight: u16| square(weight) << PRECISION < 2 * total;
        let (mut spare, mut common) = (1_u64 << PRECISION, 0);
        for &weight in weights {
            spare -= u64::from(weight > 0 && is_rare(weight));
            common += if is_rare(weight) { 0 } else { square(weight) };
        }
        let scale = (spare << 32).div_ceil(common);
        let (mut start, mut sum) = (0, 0);
        for (symbol, &weight) in weights.iter().enumerate().filter(|&(_, &weight)| weight > 0) {
            let before = sum >> 32;
            sum += if is_rare(weight) { 1 << 32 } else { square(weight) * scale };
            let size = ((sum >> 32) - before) as u16;
            each(symbol as u8, start, size);
            start += size;
        }
    }
}
