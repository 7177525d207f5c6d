//! Which bytes of the text are replaced.
//!
//! Positions are those of the original text. A position is *live* at a length when none of that
//! many bytes from it is replaced. Lengths only fall during a parse, so no replaced run is short
//! enough to hide between the first and the last of those bytes, and two bits answer the question.
//!
//! The question is asked at random positions, and its cache misses set the pace. So short lengths
//! read all their bits in one word, and long ones read a table that is a quarter of the bits' size.

use crate::error::Result;
use crate::kernel::prefetch;
use crate::memory;

/// The longest length whose bits one unaligned word always holds.
pub const SHORT: u32 = 57;

/// The bytes in a block of the table, and so the shortest length that the table can answer for.
pub const LONG: u32 = 256;

/// The stretch that a live window must lie in, if it starts in a given block and leaves it.
#[derive(Clone, Copy)]
struct Gap {
    start: u32,
    end: u32,
}

/// The replaced bytes. In every query the window must lie in the text, and be no longer than any
/// replaced run.
pub struct Replaced {
    /// One for each byte of the text, and a word of padding.
    bits: Vec<u8>,
    /// One for each block. Runs shorter than a block are left out: no long query follows them.
    gaps: Vec<Gap>,
}

impl Replaced {
    pub fn new(text_len: usize) -> Result<Self> {
        let whole = Gap { start: 0, end: u32::MAX };
        let gaps = memory::filled(whole, text_len.div_ceil(LONG as usize))?;
        Ok(Self { bits: memory::filled(0, text_len / 8 + 8)?, gaps })
    }

    /// Whether the `length` bytes from `position` are all there.
    #[inline(always)]
    pub fn is_live(&self, position: u32, length: u32) -> bool {
        let bit = |at: u32| u32::from(self.bits[at as usize / 8]) >> (at % 8);
        (bit(position) | bit(position + length - 1)) & 1 == 0
    }

    /// The same for a length up to [`SHORT`].
    #[inline(always)]
    pub fn is_live_short(&self, position: u32, length: u32) -> bool {
        let at = position as usize / 8;
        let word = self.bits[at..at + 8].try_into().map_or(0, u64::from_le_bytes);
        (word >> (position % 8)) & ((1 << length) - 1) == 0
    }

    /// The same for a length from [`LONG`].
    #[inline(always)]
    pub fn is_live_long(&self, position: u32, length: u32) -> bool {
        let gap = self.gaps[block(position)];
        (gap.start <= position) & (position + length <= gap.end)
    }

    /// Starts loading the bit of `position`, which may be any number.
    #[inline(always)]
    pub fn prefetch(&self, position: u32) {
        prefetch(&self.bits, position as usize / 8);
    }

    /// Starts loading what [`Self::is_live_long`] reads.
    #[inline(always)]
    pub fn prefetch_long(&self, position: u32) {
        prefetch(&self.gaps, block(position));
    }

    /// Records that `length` bytes from `position` are replaced.
    #[inline]
    pub fn mark(&mut self, position: u32, length: u32) {
        let last = position + length - 1;
        let (head, tail) = (u8::MAX << (position % 8), u8::MAX >> (7 - last % 8));
        match &mut self.bits[position as usize / 8..=last as usize / 8] {
            [first, middle @ .., last] => {
                *first |= head;
                middle.fill(u8::MAX);
                *last |= tail;
            }
            only => only[0] |= head & tail,
        }
        if length >= LONG {
            // No later window is long enough to reach the run from further left.
            for gap in &mut self.gaps[block(position.saturating_sub(length))..block(position)] {
                gap.end = gap.end.min(position);
            }
            for gap in &mut self.gaps[block(position)..=block(last)] {
                gap.start = gap.start.max(last + 1);
            }
        }
    }
}

#[inline(always)]
fn block(position: u32) -> usize {
    (position / LONG) as usize
}
