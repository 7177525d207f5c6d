//! The decoded bytes of a block, which are its text unless that is filtered.

use std::ops::Range;

use crate::checksum::Xxh3;
use crate::error::Result;
use crate::filter::layout::Restorer;
use crate::memory;

/// Filtered text is restored this much at a time, so that the bytes stay in the cache and a hole takes
/// no memory.
const PIECE: usize = 256 << 10;

#[derive(Default)]
pub struct Output {
    /// Where the block's text starts in its buffer.
    text_start: usize,
    len: usize,
    restorer: Option<Restorer>,
    /// The bytes that were restored last, and their range in the block's output.
    piece: Vec<u8>,
    held: Range<usize>,
}

impl Output {
    pub fn new(text_start: usize, len: usize, restorer: Option<Restorer>) -> Result<Self> {
        let piece = memory::zeroed(if restorer.is_some() { len.min(PIECE) } else { 0 })?;
        Ok(Self { text_start, len, restorer, piece, held: 0..0 })
    }

    /// Makes the bytes at `offset` available to [`Self::at`]. The buffer `text` ends with the block's text.
    pub fn load(&mut self, text: &[u8], offset: usize) -> Result<()> {
        if let Some(restorer) = &self.restorer
            && offset < self.len
            && !self.held.contains(&offset)
        {
            self.held = offset..self.len.min(offset + PIECE);
            let text = &text[self.text_start + restorer.text_before(offset)?..];
            restorer.restore(offset, text, &mut self.piece[..self.held.len()])?;
        }
        Ok(())
    }

    /// Some bytes from an offset that was loaded. The slice is empty only at the end of the block.
    pub fn at<'a>(&'a self, text: &'a [u8], offset: usize) -> &'a [u8] {
        match self.restorer {
            _ if offset >= self.len => &[],
            None => &text[self.text_start + offset..],
            Some(_) => &self.piece[offset - self.held.start..self.held.len()],
        }
    }

    /// Calls `each` with the bytes from `offset` on, in pieces.
    pub fn for_each(
        &mut self,
        text: &[u8],
        mut offset: usize,
        mut each: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        while offset < self.len {
            self.load(text, offset)?;
            each(self.at(text, offset))?;
            offset += self.at(text, offset).len();
        }
        Ok(())
    }

    pub fn checksum(&mut self, text: &[u8]) -> Result<u64> {
        let mut hasher = Xxh3::new();
        self.for_each(text, 0, |bytes| {
            hasher.update(bytes);
            Ok(())
        })?;
        Ok(hasher.digest())
    }
}
