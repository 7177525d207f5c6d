//! The encoder's plain text: the recent history, then the block so far.

use std::borrow::Cow;

use crate::error::Result;
use crate::memory::{self, TryGrow};

/// While the text is a part of an input that is all in memory, it is borrowed and not copied.
pub struct TextBuffer<'a> {
    bytes: Cow<'a, [u8]>,
    /// The whole input, if it is in memory.
    input: &'a [u8],
    /// The place of the first of `bytes`.
    origin: i64,
    block_start: usize,
    /// The most bytes that are ever held.
    most: u64,
}

impl<'a> TextBuffer<'a> {
    pub fn new(input: Option<&'a [u8]>, origin: i64, most: u64) -> Self {
        let bytes = if input.is_some() { Cow::Borrowed(&[][..]) } else { Cow::Owned(Vec::new()) };
        Self { bytes, input: input.unwrap_or_default(), origin, block_start: 0, most }
    }

    pub fn is_borrowed(&self) -> bool {
        matches!(self.bytes, Cow::Borrowed(_))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn origin(&self) -> i64 {
        self.origin
    }

    /// The length of the history.
    pub fn block_start(&self) -> usize {
        self.block_start
    }

    /// Adds the next bytes of the input to the block.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.bytes {
            Cow::Borrowed(part) => {
                *part = &self.input[self.origin as usize..][..part.len() + bytes.len()]
            }
            Cow::Owned(held) => {
                memory::reserve_up_to(held, bytes.len(), self.most)?;
                held.try_extend(bytes)?;
            }
        }
        Ok(())
    }

    /// Puts `bytes` in place of the block's text from `position` on.
    pub fn replace_from(&mut self, position: usize, bytes: &[u8]) -> Result<()> {
        let end = self.block_start + position;
        match &mut self.bytes {
            Cow::Owned(held) => held.truncate(end),
            Cow::Borrowed(part) => {
                let mut held = memory::with_capacity(end + bytes.len())?;
                held.try_extend(&part[..end])?;
                self.bytes = Cow::Owned(held);
            }
        }
        self.append(bytes)
    }

    /// Puts `bytes` before the text, which is empty.
    pub fn set_history(&mut self, bytes: Vec<u8>) {
        (self.origin, self.block_start) = (self.origin - bytes.len() as i64, bytes.len());
        self.bytes = Cow::Owned(bytes);
    }

    /// Makes the block a part of the history.
    pub fn start_block(&mut self) {
        self.block_start = self.bytes.len();
    }

    /// Drops the first `len` bytes of the history.
    pub fn forget(&mut self, len: usize) {
        match &mut self.bytes {
            Cow::Owned(held) => drop(held.drain(..len)),
            Cow::Borrowed(part) => *part = &part[len..],
        }
        self.origin += len as i64;
        self.block_start -= len;
    }
}
