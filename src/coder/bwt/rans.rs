//! rANS with a 64-bit state, 2^16 slots, and frequencies of any total.
//!
//! The decoder finds a symbol by scaling its slot down to the total, which takes one multiplication.
//! Scaling the symbol's bounds up takes a division, for which the model need not wait.
//!
//! A stream is read from its end: first the state's bytes, then words of 32 bits. The encoder starts
//! from a state below the usual floor, so that a stream wastes only about two bytes.
//!
//! Frozen: every number and rule here.

use crate::error::{Error, Result};
use crate::kernel::poisson::PoissonMath;
use crate::kernel::{LANES, Row};
use crate::memory::{self, TryGrow};

const SLOT_BITS: u32 = 16;
const FIRST_STATE: u64 = 1 << SLOT_BITS;
const STATE_FLOOR: u64 = 1 << 32;

/// One side of the coder. The encoder writes the value that it is given and returns it, and the
/// decoder returns the value that it reads.
pub trait SymbolCoder {
    /// Whether this side ignores the values that it is given.
    const DECODES: bool;

    /// The symbol that comes next, given the running sums of the sixteen frequencies.
    fn peek(&self, math: impl PoissonMath, symbol: usize, sums: Row) -> usize;

    /// Codes the symbol that has this interval.
    fn take(&mut self, interval: Interval);

    /// Codes one of sixteen symbols.
    #[inline(always)]
    fn symbol(&mut self, math: impl PoissonMath, symbol: usize, sums: Row) -> usize {
        let symbol = self.peek(math, symbol, sums);
        self.take(Interval::of(&sums, symbol));
        symbol
    }

    /// Codes `count` equally likely bits, at most 16.
    fn raw(&mut self, value: u32, count: u32) -> u32;
}

/// The first and the last slot of a symbol.
#[derive(Clone, Copy)]
pub struct Interval {
    first: u16,
    last: u16,
}

impl Interval {
    /// Each running sum is scaled to 2^16 and rounded up.
    #[inline(always)]
    pub fn of(sums: &Row, symbol: usize) -> Self {
        let sum = |symbol: usize| u64::from(sums.0[symbol % LANES] as u16);
        // The reciprocal is precise enough to give the exact quotients, and need not wait for the symbol.
        let reciprocal = (1 << (32 + SLOT_BITS)) / sum(LANES - 1);
        let last = |symbol| ((sum(symbol) * reciprocal).wrapping_sub(1) >> 32) as u16;
        // The slot before symbol 0 wraps round to the last one of all.
        Self { first: last(symbol + LANES - 1).wrapping_add(1), last: last(symbol) }
    }

    #[inline(always)]
    fn raw(value: u32, count: u32) -> Self {
        let first = (value << (SLOT_BITS - count)) as u16;
        Self { first, last: first | (u32::from(u16::MAX) >> count) as u16 }
    }

    #[inline(always)]
    fn count(self) -> u64 {
        u64::from(self.last) + 1 - u64::from(self.first)
    }
}

/// The writing side. It keeps the symbols until the end, since they must be coded last first.
pub struct Encoder {
    symbols: Vec<Interval>,
}

impl Encoder {
    /// The most bytes that this many symbols take, in one or two streams. Each takes 16 bits at
    /// worst, and a little more through rounding.
    pub fn most_bytes(symbols: usize) -> usize {
        2 * symbols + symbols / 1024 + 32
    }

    /// The most that two encoders of this many symbols in all allocate.
    pub fn memory(symbols: usize) -> usize {
        size_of::<Interval>() * symbols + Self::most_bytes(symbols) + 32
    }

    /// An encoder of at most `most` symbols.
    pub fn new(most: usize) -> Result<Self> {
        Ok(Self { symbols: memory::with_capacity(most)? })
    }

    /// The coded bytes.
    pub fn finish(self) -> Result<Vec<u8>> {
        let mut bytes = memory::with_capacity(Self::most_bytes(self.symbols.len()))?;
        let mut state = FIRST_STATE;
        for interval in self.symbols.iter().rev() {
            let count = interval.count();
            if state >> (64 - SLOT_BITS) >= count {
                bytes.try_extend(&(state as u32).to_le_bytes())?;
                state >>= 32;
            }
            state = ((state / count) << SLOT_BITS) + state % count + u64::from(interval.first);
        }
        bytes.try_extend(&state.to_le_bytes()[..=state.ilog2() as usize / 8])?;
        drop(self);
        memory::copy(&bytes)
    }
}

impl SymbolCoder for Encoder {
    const DECODES: bool = false;

    #[inline(always)]
    fn peek(&self, _: impl PoissonMath, symbol: usize, _: Row) -> usize {
        symbol
    }

    #[inline(always)]
    fn take(&mut self, interval: Interval) {
        assert!(self.symbols.len() < self.symbols.capacity());
        self.symbols.push(interval);
    }

    #[inline(always)]
    fn raw(&mut self, value: u32, count: u32) -> u32 {
        self.take(Interval::raw(value, count));
        value
    }
}

/// The reading side. Any bytes decode to something; [`Decoder::check`] tells when they ran out.
pub struct Decoder<'a> {
    state: u64,
    words: &'a [[u8; 4]],
}

impl<'a> Decoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let (words, state) = bytes.split_at(bytes.len().saturating_sub(5) / 4 * 4);
        let state = state.iter().rfold(0, |state, &byte| state << 8 | u64::from(byte));
        Self { state, words: words.as_chunks().0 }
    }

    /// Fails if more was decoded than the bytes hold.
    #[inline(always)]
    pub fn check(&self) -> Result<()> {
        if self.state < FIRST_STATE && self.words.is_empty() {
            return Err(Error::Corrupt("a coded stream ends early"));
        }
        Ok(())
    }

    /// Fails unless the stream is back at the state that its encoder started from.
    pub fn finish(&self) -> Result<()> {
        if self.state != FIRST_STATE || !self.words.is_empty() {
            return Err(Error::Corrupt("a coded stream does not end with its symbols"));
        }
        Ok(())
    }
}

impl SymbolCoder for Decoder<'_> {
    const DECODES: bool = true;

    #[inline(always)]
    fn peek(&self, math: impl PoissonMath, _: usize, sums: Row) -> usize {
        math.find(sums, self.state as u16)
    }

    #[inline(always)]
    fn take(&mut self, interval: Interval) {
        let within = self.state as u16 - interval.first;
        self.state = (self.state >> SLOT_BITS) * interval.count() + u64::from(within);
        if let Some((word, earlier)) = self.words.split_last() {
            let is_low = self.state < STATE_FLOOR;
            let refilled = self.state << 32 | u64::from(u32::from_le_bytes(*word));
            self.state = std::hint::select_unpredictable(is_low, refilled, self.state);
            self.words = std::hint::select_unpredictable(is_low, earlier, self.words);
        }
    }

    #[inline(always)]
    fn raw(&mut self, _: u32, count: u32) -> u32 {
        let value = u32::from(self.state as u16) >> (SLOT_BITS - count);
        self.take(Interval::raw(value, count));
        value
    }
}
