//! A block's text with its history, and comparisons along a diagonal.

use super::{Diagonal, complement};
use crate::kernel::{Cpu, common_prefix, common_suffix};

/// The bytes that a block's factors may cover and copy.
#[derive(Clone, Copy)]
pub struct Text<'a> {
    /// The history, then the block as far as it is known.
    pub bytes: &'a [u8],
    /// The length of the history.
    pub start: usize,
    /// How many bytes of text, since forgotten, came before `bytes`.
    pub origin: u64,
    pub cpu: Cpu,
}

impl<'a> Text<'a> {
    /// The block's own bytes.
    #[inline]
    pub fn block(&self) -> &'a [u8] {
        &self.bytes[self.start..]
    }

    /// Where in `bytes` the source of `position` lies, if it is known and comes before it.
    #[inline]
    pub fn source_index(&self, diagonal: Diagonal, position: usize) -> Option<usize> {
        let index = usize::try_from(diagonal.source(position) + self.start as i64).ok()?;
        (index < self.start + position).then_some(index)
    }

    /// The byte that the diagonal would copy to `position`.
    #[inline]
    pub fn predicted(&self, diagonal: Diagonal, position: usize) -> Option<u8> {
        let byte = self.bytes[self.source_index(diagonal, position)?];
        Some(if diagonal.is_reverse() { complement(byte) } else { byte })
    }

    /// How many bytes of `position..limit`, from the left, equal their sources.
    #[inline]
    pub fn ahead(&self, diagonal: Diagonal, position: usize, limit: usize) -> usize {
        let Some(source) = self.source_index(diagonal, position) else { return 0 };
        let here = &self.block()[position..limit];
        if diagonal.is_reverse() {
            complementary(here.iter(), self.bytes[..=source].iter().rev())
        } else {
            common_prefix(self.cpu, here, &self.bytes[source..])
        }
    }

    /// How many bytes of `limit..position`, from the right, equal their sources.
    #[inline]
    pub fn behind(&self, diagonal: Diagonal, position: usize, limit: usize) -> usize {
        let here = &self.block()[limit..position];
        if here.is_empty() {
            return 0;
        }
        let Some(source) = self.source_index(diagonal, position - 1) else { return 0 };
        if diagonal.is_reverse() {
            // The two sides move towards each other, and the source must stay on the left.
            let room = (self.start + position - source) / 2;
            complementary(here.iter().rev(), self.bytes[source..source + room].iter())
        } else {
            common_suffix(here, &self.bytes[..=source])
        }
    }
}

fn complementary<'a>(a: impl Iterator<Item = &'a u8>, b: impl Iterator<Item = &'a u8>) -> usize {
    a.zip(b).take_while(|&(&x, &y)| x == complement(y)).count()
}
