//! Parts that the adaptive models share.

use super::arithmetic::BitCoder;
use crate::error::Result;
use crate::kernel::AlignedArray;
use crate::memory;
use crate::progress::Tick;

/// `ROWS` rows of weights.
pub type Table<Row, const ROWS: usize> = AlignedArray<Row, ROWS>;

/// A table whose rows all start as `row`.
pub fn table<Row: Clone, const ROWS: usize>(row: Row) -> Result<Table<Row, ROWS>> {
    memory::aligned(row, ROWS).map(Table::new)
}

/// Codes the low `count` bits of `value` as equally likely, at most 32, the high ones first.
#[inline(always)]
pub fn code_raw(coder: &mut impl BitCoder, value: u32, count: u32) -> u32 {
    let value = value & ((1u64 << count) - 1) as u32;
    if count <= 16 {
        return coder.raw(value, count);
    }
    coder.raw(value >> 16, count - 16) << 16 | coder.raw(value & 0xffff, 16)
}

/// The most memory that a chunk's stream takes, if its encoder gives up once the stream is longer than
/// the chunk. The buffer doubles, and while it moves both copies exist.
pub fn stream_memory(len: usize) -> u64 {
    /// More than any one run or token adds.
    const OVERSHOOT: u64 = 256;
    3 * (len as u64 + OVERSHOOT)
}

/// Turns a coder's position into ticks that are rare enough to cost nothing.
pub struct Pacer<'a> {
    tick: Tick<'a>,
    reported: usize,
}

impl<'a> Pacer<'a> {
    const STEP: usize = 64 << 10;

    pub fn new(tick: Tick<'a>) -> Self {
        Self { tick, reported: 0 }
    }

    /// Notes that `done` bytes are coded.
    #[inline(always)]
    pub fn reach(&mut self, done: usize) -> Result<()> {
        if done - self.reported >= Self::STEP { self.finish(done) } else { Ok(()) }
    }

    /// Reports that `done` bytes are coded.
    #[cold]
    pub fn finish(&mut self, done: usize) -> Result<()> {
        (self.tick)(done - std::mem::replace(&mut self.reported, done))
    }
}
