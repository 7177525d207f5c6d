//! The encoder's text: the history, then the block so far.

use std::borrow::Cow;

use crate::block::Text;
use crate::error::Result;
use crate::filter::fasta;
use crate::frame::{Reference, Window};
use crate::history;
use crate::kernel::Cpu;
use crate::memory::{self, TryGrow};

/// While the text is a prefix of an input that is all in memory, it is borrowed and not copied.
pub struct TextBuffer<'a> {
    bytes: Cow<'a, [u8]>,
    /// The whole input, if it is in memory.
    input: &'a [u8],
    /// The bytes of text that came before `bytes`.
    origin: u64,
    block_start: usize,
    window: Window,
    /// The most bytes that are ever held.
    most: u64,
    cpu: Cpu,
}

impl<'a> TextBuffer<'a> {
    pub fn new(input: Option<&'a [u8]>, window: Window, most: u64) -> Self {
        let bytes = if input.is_some() { Cow::Borrowed(&[][..]) } else { Cow::Owned(Vec::new()) };
        let input = input.unwrap_or_default();
        Self { bytes, input, origin: 0, block_start: 0, window, most, cpu: Cpu::detect() }
    }

    /// Starts the history with a reference, and returns it as the history holds it.
    pub fn load_reference(&mut self, bytes: &[u8], reference: Reference) -> Result<&[u8]> {
        let held = match reference.flattened {
            true => fasta::flatten(bytes, self.window.len())?,
            false => memory::copy(&bytes[bytes.len().saturating_sub(self.window.len())..])?,
        };
        (self.block_start, self.bytes) = (held.len(), Cow::Owned(held));
        Ok(&self.bytes)
    }

    /// The block and the history that its factors may copy from.
    pub fn view(&self) -> Text<'_> {
        let floor = self.floor();
        let (start, origin) = (self.block_start - floor, self.origin + floor as u64);
        Text { bytes: &self.bytes[floor..], start, origin, cpu: self.cpu }
    }

    fn floor(&self) -> usize {
        self.block_start.saturating_sub(self.window.len())
    }

    /// Adds the next bytes of the input to the block.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.bytes {
            Cow::Borrowed(prefix) => *prefix = &self.input[..prefix.len() + bytes.len()],
            Cow::Owned(held) => {
                memory::reserve_up_to(held, bytes.len(), self.most)?;
                held.try_extend(bytes)?;
            }
        }
        Ok(())
    }

    /// Puts `bytes` in place of the block's text from `position` on.
    pub fn replace_from(&mut self, position: usize, bytes: &[u8]) -> Result<()> {
        let (floor, end) = (self.floor(), self.block_start + position);
        match &mut self.bytes {
            Cow::Owned(held) => held.truncate(end),
            Cow::Borrowed(prefix) => {
                let mut held = memory::with_capacity(end - floor + bytes.len())?;
                held.try_extend(&prefix[floor..end])?;
                self.bytes = Cow::Owned(held);
                self.forget(floor);
            }
        }
        self.append(bytes)
    }

    /// Makes the block a part of the history.
    pub fn start_block(&mut self) {
        self.block_start = self.bytes.len();
        if let Cow::Owned(held) = &mut self.bytes {
            let forgotten = history::slide(held, self.window);
            self.forget(forgotten);
        }
    }

    fn forget(&mut self, len: usize) {
        self.origin += len as u64;
        self.block_start -= len;
    }
}
