//! The encoder's plain text: the recent history, the block so far, and the bytes that are read ahead.

use super::input::Input;
use crate::error::Result;
use crate::memory;
use crate::parallel::Team;
use crate::sink::{Sink, TextSink};

pub struct TextBuffer<'a> {
    /// While the text is a part of an input that is all in memory, this is the input from the start of the
    /// text on, and nothing is copied.
    borrowed: Option<&'a [u8]>,
    owned: TextSink,
    /// The absolute offset of the first byte.
    origin: i64,
    block_start: usize,
    /// Where the block ends. What `owned` has beyond this is read ahead.
    end: usize,
}

impl<'a> TextBuffer<'a> {
    /// The buffer never holds more than `most` bytes.
    pub fn new(input: Option<&'a [u8]>, origin: i64, most: u64) -> Self {
        let owned = TextSink::holding(Vec::new(), most);
        Self { borrowed: input, owned, origin, block_start: 0, end: 0 }
    }

    pub fn is_borrowed(&self) -> bool {
        self.borrowed.is_some()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.borrowed.unwrap_or(self.owned.filled())[..self.end]
    }

    pub fn origin(&self) -> i64 {
        self.origin
    }

    /// The length of the history.
    pub fn block_start(&self) -> usize {
        self.block_start
    }

    /// How many bytes are read ahead.
    pub fn ahead(&self) -> usize {
        self.owned.filled().len().saturating_sub(self.end)
    }

    /// Adds up to `most` of the next bytes to the block, and returns how many.
    pub fn take(&mut self, input: &mut Input, most: usize) -> Result<usize> {
        let len = match input {
            _ if self.ahead() > 0 => self.ahead().min(most),
            Input::Slice(bytes) => {
                let taken = bytes.split_off(..most.min(bytes.len())).unwrap_or_default();
                if !self.is_borrowed() {
                    self.owned.append(taken)?;
                }
                taken.len()
            }
            Input::Stream(stream) => self.read_ahead(most, |_, room| Ok(stream.fill(room)))?,
        };
        self.end += len;
        Ok(len)
    }

    /// Calls `read` with the text and with room for `len` bytes after it. `read` returns how many it filled.
    pub fn read_ahead(
        &mut self,
        len: usize,
        read: impl FnOnce(&[u8], &mut [u8]) -> Result<usize>,
    ) -> Result<usize> {
        let (owned, room) = self.owned.with_room(len)?;
        let filled = read(&self.borrowed.unwrap_or(owned)[..self.end], room)?;
        self.owned.grow(filled).map(|_| filled)
    }

    /// Puts `bytes` in place of the block's text from `position` on.
    pub fn replace_from(&mut self, position: usize, bytes: &[u8]) -> Result<()> {
        let start = self.block_start + position;
        if let Some(input) = self.borrowed.take() {
            self.owned.append(&input[..start])?;
            self.end = start;
        }
        let (ahead, end) = (self.end..self.owned.filled().len(), start + bytes.len());
        let all = self.owned.grow(end.saturating_sub(self.end))?;
        all.copy_within(ahead.clone(), end);
        all[start..end].copy_from_slice(bytes);
        self.owned.truncate(end + ahead.len());
        self.end = end;
        Ok(())
    }

    /// The most bytes that are held.
    pub fn most(&self) -> u64 {
        self.owned.expected
    }

    /// Limits the buffer to `most` bytes from now on. If that lowers the limit, the buffer is reallocated.
    pub fn set_most(&mut self, most: u64) -> Result<()> {
        if most < std::mem::replace(&mut self.owned.expected, most) {
            self.owned = TextSink::holding(memory::copy(self.owned.filled())?, most);
        }
        Ok(())
    }

    /// Makes the block a part of the history.
    pub fn start_block(&mut self) {
        self.block_start = self.end;
    }

    /// Drops the first `len` bytes of the history.
    pub fn forget(&mut self, len: usize, team: &Team) -> Result<()> {
        match &mut self.borrowed {
            Some(input) => *input = &input[len..],
            None => self.owned.slide(len, team)?,
        }
        self.origin += len as i64;
        (self.block_start, self.end) = (self.block_start - len, self.end - len);
        Ok(())
    }
}
