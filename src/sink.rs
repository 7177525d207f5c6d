//! Where the one-shot calls put their output.

use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};

/// A buffer that is filled from its start.
pub trait Sink: Send {
    /// The most bytes that it can hold.
    fn capacity(&self) -> u64;

    /// The bytes so far.
    fn filled(&self) -> &[u8];

    fn append(&mut self, bytes: &[u8]) -> Result<()>;

    /// Adds `len` bytes of any value, and returns all the bytes so far.
    fn grow(&mut self, len: usize) -> Result<&mut [u8]>;

    /// Fails unless `needed` bytes fit in all.
    fn check_fits(&self, needed: u64) -> Result<()> {
        if needed <= self.capacity() { Ok(()) } else { Err(Error::OutputTooSmall { needed }) }
    }
}

/// What a sink says when it is asked for more than its capacity, which callers check first.
pub const OVERFLOW: Error = Error::Internal("the output buffer overflowed");

impl Sink for Vec<u8> {
    fn capacity(&self) -> u64 {
        isize::MAX as u64
    }

    fn filled(&self) -> &[u8] {
        self
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.try_extend(bytes)
    }

    fn grow(&mut self, len: usize) -> Result<&mut [u8]> {
        memory::reserve_exact(self, len)?;
        self.resize(self.len() + len, 0);
        Ok(self)
    }
}

/// A caller's slice.
pub struct SliceSink<'a> {
    buffer: &'a mut [u8],
    len: usize,
}

impl<'a> SliceSink<'a> {
    pub fn new(buffer: &'a mut [u8]) -> Self {
        Self { buffer, len: 0 }
    }
}

impl Sink for SliceSink<'_> {
    fn capacity(&self) -> u64 {
        self.buffer.len() as u64
    }

    fn filled(&self) -> &[u8] {
        &self.buffer[..self.len]
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let start = self.len;
        self.grow(bytes.len())?[start..].copy_from_slice(bytes);
        Ok(())
    }

    fn grow(&mut self, len: usize) -> Result<&mut [u8]> {
        let grown = self.buffer.get_mut(..self.len + len).ok_or(OVERFLOW)?;
        self.len += len;
        Ok(grown)
    }
}
