//! The range coder under every adaptive model: an arithmetic coder with carry propagation, for bits
//! and for symbols of a CDF.
//!
//! The range is 64 bits wide and never falls below 2^32: when it would, 32 bits move out. A 1 takes
//! the low part of the range. The encoder drops up to eight final zero bytes, which the decoder
//! supplies again.
//!
//! Frozen: every number and rule here.

use crate::error::{Error, Result};
use crate::kernel::softmax;
use crate::kernel::tree::{self, TreeMath};
use crate::memory::TryGrow;

/// Probabilities are in units of 2^-16.
pub const PROBABILITY_BITS: u32 = 16;

const RANGE_FLOOR: u64 = 1 << 32;

/// One side of the coder. A model written against this trait serves both directions: the encoder
/// writes the value that it is given and returns it, and the decoder returns the value that it reads.
pub trait BitCoder {
    /// Whether this side ignores the values that it is given.
    const DECODES: bool;

    /// Codes a bit that is 1 with probability `one`, from 1 to 65535.
    fn bit(&mut self, bit: bool, one: u32) -> bool;

    /// Codes `count` equally likely bits, at most 16.
    fn raw(&mut self, value: u32, count: u32) -> u32;

    /// Codes one of four symbols. `bounds` are the probabilities of a symbol below 1, 2 and 3; they
    /// rise strictly and lie from 1 to 65535.
    fn quarter(&mut self, symbol: usize, bounds: [u32; 3]) -> usize;

    /// Codes one of sixteen symbols.
    fn symbol(&mut self, symbol: usize, cdf: &softmax::Cdf) -> usize;

    /// Codes an escape, which takes all but the first `total` of 65536 counts. If there is none, the
    /// range stays as it is, for a [`BitCoder::nibble`] with that total.
    fn escape(&mut self, escapes: bool, total: u16) -> bool;

    /// Codes one of sixteen symbols whose frequencies are in units of 2^-16.
    fn nibble(&mut self, symbol: usize, cdf: &tree::Cdf, math: impl TreeMath) -> usize;

    /// Fails if more was decoded than the bytes hold. Long loops call this now and then, so that a
    /// short stream which claims a long output is refused early.
    #[inline]
    fn check(&self) -> Result<()> {
        Ok(())
    }
}

/// Where the parts of `range` for four symbols start, and where the last ends.
#[inline(always)]
fn quarters(range: u64, [a, b, c]: [u32; 3]) -> [u64; 5] {
    debug_assert!(0 < a && a < b && b < c && c < 1 << PROBABILITY_BITS);
    let step = range >> PROBABILITY_BITS;
    [0, step * u64::from(a), step * u64::from(b), step * u64::from(c), range]
}

/// The writing side.
pub struct BitEncoder {
    low: u64,
    range: u64,
    bytes: Vec<u8>,
    out_of_memory: bool,
}

impl BitEncoder {
    pub fn new() -> Self {
        Self { low: 0, range: u64::MAX, bytes: Vec::new(), out_of_memory: false }
    }

    /// The bytes written so far.
    pub fn len(&self) -> usize {
        self.bytes.len()
    }

    /// The coded bytes.
    pub fn finish(mut self) -> Result<Vec<u8>> {
        // Any number in the range decodes the same; take the one that ends in the most zeros.
        let zeros = (1 << self.range.ilog2()) - 1;
        self.narrow(self.low.wrapping_neg() & zeros, u64::MAX);
        let kept = 8 - self.low.trailing_zeros() as usize / 8;
        self.bytes.try_extend(&self.low.to_be_bytes()[..kept])?;
        if self.out_of_memory { Err(Error::OutOfMemory) } else { Ok(self.bytes) }
    }

    #[inline(always)]
    fn narrow(&mut self, skipped: u64, range: u64) {
        let (low, carried) = self.low.overflowing_add(skipped);
        (self.low, self.range) = (low, range);
        if carried {
            carry(&mut self.bytes);
        }
        if range < RANGE_FLOOR {
            self.out_of_memory |= !append(&mut self.bytes, (low >> 32) as u32);
            self.low <<= 32;
            self.range <<= 32;
        }
    }
}

#[cold]
fn carry(bytes: &mut [u8]) {
    for byte in bytes.iter_mut().rev() {
        *byte = byte.wrapping_add(1);
        if *byte != 0 {
            break;
        }
    }
}

#[cold]
fn append(bytes: &mut Vec<u8>, word: u32) -> bool {
    bytes.try_extend(&word.to_be_bytes()).is_ok()
}

impl BitCoder for BitEncoder {
    const DECODES: bool = false;

    #[inline(always)]
    fn bit(&mut self, bit: bool, one: u32) -> bool {
        debug_assert!(0 < one && one < 1 << PROBABILITY_BITS);
        let split = (self.range >> PROBABILITY_BITS) * u64::from(one);
        let (skipped, range) =
            std::hint::select_unpredictable(bit, (0, split), (split, self.range - split));
        self.narrow(skipped, range);
        bit
    }

    #[inline(always)]
    fn raw(&mut self, value: u32, count: u32) -> u32 {
        debug_assert!(count <= 16 && value >> count == 0);
        let step = self.range >> count;
        self.narrow(step * u64::from(value), step);
        value
    }

    #[inline(always)]
    fn quarter(&mut self, symbol: usize, bounds: [u32; 3]) -> usize {
        let starts = quarters(self.range, bounds);
        self.narrow(starts[symbol], starts[symbol + 1] - starts[symbol]);
        symbol
    }

    #[inline(always)]
    fn symbol(&mut self, symbol: usize, cdf: &softmax::Cdf) -> usize {
        let step = self.range / u64::from(cdf.total());
        let (start, end) = (u64::from(cdf.0[symbol]), u64::from(cdf.0[symbol + 1]));
        self.narrow(step * start, step * (end - start));
        symbol
    }

    #[inline(always)]
    fn escape(&mut self, escapes: bool, total: u16) -> bool {
        if escapes {
            self.bit(false, total.into());
        }
        escapes
    }

    #[inline(always)]
    fn nibble(&mut self, symbol: usize, cdf: &tree::Cdf, _: impl TreeMath) -> usize {
        let (step, (start, end)) = (self.range >> PROBABILITY_BITS, cdf.interval(symbol));
        self.narrow(step * start, step * (end - start));
        symbol
    }
}

/// The reading side. Any bytes decode to something; [`BitDecoder::check`] tells when they ran out.
pub struct BitDecoder<'a> {
    /// The coded number, less the low end of the range.
    offset: u64,
    range: u64,
    bytes: &'a [u8],
    read: usize,
}

impl<'a> BitDecoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let offset = u64::from(word_at(bytes, 0)) << 32 | u64::from(word_at(bytes, 4));
        Self { offset, range: u64::MAX, bytes, read: 8 }
    }

    #[inline(always)]
    fn narrow(&mut self, skipped: u64, range: u64) {
        (self.offset, self.range) = (self.offset - skipped, range);
        if range < RANGE_FLOOR {
            self.offset = self.offset << 32 | u64::from(word_at(self.bytes, self.read));
            self.range <<= 32;
            self.read += 4;
        }
    }
}

#[cold]
fn word_at(bytes: &[u8], at: usize) -> u32 {
    let word = bytes.get(at..).and_then(<[u8]>::first_chunk);
    word.map_or_else(|| padded_word_at(bytes, at), |word| u32::from_be_bytes(*word))
}

#[cold]
#[inline(never)]
fn padded_word_at(bytes: &[u8], at: usize) -> u32 {
    u32::from_be_bytes(std::array::from_fn(|i| bytes.get(at + i).copied().unwrap_or(0)))
}

impl BitCoder for BitDecoder<'_> {
    const DECODES: bool = true;

    #[inline]
    fn check(&self) -> Result<()> {
        if self.read > self.bytes.len() + 8 {
            return Err(Error::Corrupt("a coded stream ends early"));
        }
        Ok(())
    }

    #[inline(always)]
    fn bit(&mut self, _: bool, one: u32) -> bool {
        let split = (self.range >> PROBABILITY_BITS) * u64::from(one);
        let bit = self.offset < split;
        let (skipped, range) =
            std::hint::select_unpredictable(bit, (0, split), (split, self.range - split));
        self.narrow(skipped, range);
        bit
    }

    #[inline(always)]
    fn raw(&mut self, _: u32, count: u32) -> u32 {
        let step = self.range >> count;
        let value = (self.offset / step).min((1 << count) - 1);
        self.narrow(step * value, step);
        value as u32
    }

    #[inline(always)]
    fn quarter(&mut self, _: usize, bounds: [u32; 3]) -> usize {
        let starts = quarters(self.range, bounds);
        let symbol = starts[1..4].iter().map(|&start| usize::from(self.offset >= start)).sum();
        self.narrow(starts[symbol], starts[symbol + 1] - starts[symbol]);
        symbol
    }

    #[inline(always)]
    fn symbol(&mut self, _: usize, cdf: &softmax::Cdf) -> usize {
        let step = self.range / u64::from(cdf.total());
        let symbol = cdf.symbol_at((self.offset / step).min(u64::from(cdf.total()) - 1) as u16);
        let (start, end) = (u64::from(cdf.0[symbol]), u64::from(cdf.0[symbol + 1]));
        self.narrow(step * start, step * (end - start));
        symbol
    }

    #[inline(always)]
    fn escape(&mut self, _: bool, total: u16) -> bool {
        let split = (self.range >> PROBABILITY_BITS) * u64::from(total);
        let escapes = self.offset >= split;
        if escapes {
            self.narrow(split, self.range - split);
        }
        escapes
    }

    #[inline(always)]
    fn nibble(&mut self, _: usize, cdf: &tree::Cdf, math: impl TreeMath) -> usize {
        let step = self.range >> PROBABILITY_BITS;
        let symbol = math.find(cdf, (self.offset / step).min(u16::MAX.into()) as u16);
        let (start, end) = cdf.interval(symbol);
        self.narrow(step * start, step * (end - start));
        symbol
    }
}
