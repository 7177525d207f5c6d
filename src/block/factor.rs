//! A factor as a block holds it.

use std::ops::Range;

use crate::error::Result;
use crate::hash::hash64;
use crate::memory::{self, TryGrow};

/// Which source byte each position of a factor copies. Factors that continue one alignment of two
/// versions, with only changed bytes between them, share a diagonal.
///
/// The low bit is the strand. The rest is `position - source` for a forward copy, and
/// `position + source` for a reverse-complement one, whose source runs backwards.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Diagonal(i64);

impl Diagonal {
    /// The diagonal on which `position` copies `source`.
    #[inline]
    pub fn through(position: usize, source: i64, reverse: bool) -> Self {
        let value = if reverse { position as i64 + source } else { position as i64 - source };
        Self(value << 1 | i64::from(reverse))
    }

    #[inline]
    pub fn is_reverse(self) -> bool {
        self.0 & 1 == 1
    }

    /// The byte that `position` copies.
    #[inline]
    pub fn source(self, position: usize) -> i64 {
        let value = self.0 >> 1;
        if self.is_reverse() { value - position as i64 } else { position as i64 - value }
    }

    /// The source range of `positions`, which must not be empty.
    #[inline]
    pub fn sources(self, positions: Range<usize>) -> Range<i64> {
        let first =
            self.source(if self.is_reverse() { positions.end - 1 } else { positions.start });
        first..first + positions.len() as i64
    }

    /// How far apart two diagonals of one strand are; very far if the strands differ.
    #[inline]
    pub fn separation(self, other: Self) -> u64 {
        if self.is_reverse() == other.is_reverse() {
            self.0.abs_diff(other.0) / 2
        } else {
            u64::MAX
        }
    }

    /// A hash whose high bits are good.
    #[inline]
    pub fn hash(self) -> u64 {
        hash64(self.0 as u64)
    }
}

/// `length` bytes at `position` that are copied along `diagonal`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockFactor {
    position: u32,
    length: u32,
    pub diagonal: Diagonal,
}

impl BlockFactor {
    /// The factor that covers `start..end`. Blocks are far shorter than 4 GiB.
    #[inline]
    pub fn new(start: usize, end: usize, diagonal: Diagonal) -> Self {
        Self { position: start as u32, length: (end - start) as u32, diagonal }
    }

    #[inline]
    pub fn start(self) -> usize {
        self.position as usize
    }

    #[inline]
    pub fn len(self) -> usize {
        self.length as usize
    }

    #[inline]
    pub fn end(self) -> usize {
        self.start() + self.len()
    }

    /// The source of the first byte.
    #[inline]
    pub fn source(self) -> i64 {
        self.diagonal.source(self.start())
    }

    #[inline]
    pub fn range(self) -> Range<usize> {
        self.start()..self.end()
    }

    /// Its length, or its distance if it overlaps its source and so repeats that many bytes.
    #[inline]
    pub fn period(self) -> usize {
        let distance = self.start() as i64 - self.source();
        if self.diagonal.is_reverse() {
            self.len()
        } else {
            distance.min(self.len() as i64) as usize
        }
    }

    /// The same factor, with positions that count from `origin`.
    pub fn counted_from(self, origin: usize) -> Self {
        let (start, source) = (self.start() - origin, self.source() - origin as i64);
        let diagonal = Diagonal::through(start, source, self.diagonal.is_reverse());
        Self::new(start, start + self.len(), diagonal)
    }
}

/// Appends a factor, or extends the last one if the new one continues it.
#[inline]
pub fn push_joined(factors: &mut Vec<BlockFactor>, factor: BlockFactor) -> Result<()> {
    match factors.last_mut() {
        Some(last) if last.diagonal == factor.diagonal && last.end() == factor.start() => {
            last.length += factor.length;
            Ok(())
        }
        _ => factors.try_push(factor),
    }
}

/// The parts of `factors` that lie outside `stretches`. Both are in position order.
pub fn outside(
    factors: Vec<BlockFactor>,
    mut stretches: &[Range<usize>],
) -> Result<Vec<BlockFactor>> {
    if stretches.is_empty() {
        return Ok(factors);
    }
    let mut parts = memory::with_capacity(factors.len() + stretches.len())?;
    for factor in factors {
        let mut at = factor.start();
        while at < factor.end() {
            let next = stretches.first().cloned().unwrap_or(usize::MAX..usize::MAX);
            let end = next.start.min(factor.end());
            if at < end {
                parts.try_push(BlockFactor::new(at, end, factor.diagonal))?;
            }
            at = at.max(next.end);
            if next.end <= factor.end() {
                stretches = &stretches[1..];
            }
        }
    }
    Ok(parts)
}
