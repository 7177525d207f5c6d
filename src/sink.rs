//! Where decoded and coded bytes are put.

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

/// A vector that grows as it is filled, so that a size which is only claimed takes no memory.
#[derive(Default)]
pub struct VecSink {
    pub bytes: Vec<u8>,
    /// No room is made beyond this length before it is needed.
    pub expected: u64,
}

impl VecSink {
    pub fn expecting(expected: u64) -> Self {
        Self { bytes: Vec::new(), expected }
    }
}

impl Sink for VecSink {
    fn capacity(&self) -> u64 {
        u64::MAX
    }

    fn filled(&self) -> &[u8] {
        &self.bytes
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        memory::reserve_up_to(&mut self.bytes, bytes.len(), self.expected)?;
        self.bytes.try_extend(bytes)
    }

    fn grow(&mut self, len: usize) -> Result<&mut [u8]> {
        memory::reserve_up_to(&mut self.bytes, len, self.expected)?;
        self.bytes.resize(self.bytes.len() + len, 0);
        Ok(&mut self.bytes)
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
