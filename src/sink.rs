//! Where decoded and coded bytes are put.

use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};
use crate::parallel::Team;

/// Takes the next bytes of the output, on the caller's thread.
pub type Emit<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// A buffer that is filled from its start.
pub trait Sink: Send {
    /// The most bytes that it can hold.
    fn capacity(&self) -> u64;

    /// The bytes so far.
    fn filled(&self) -> &[u8];

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        let start = self.filled().len();
        self.grow(bytes.len())?[start..].copy_from_slice(bytes);
        Ok(())
    }

    /// Adds `len` bytes of any value, and returns all the bytes so far.
    fn grow(&mut self, len: usize) -> Result<&mut [u8]>;

    /// Fails unless `needed` bytes fit in all.
    fn check_fits(&self, needed: u64) -> Result<()> {
        if needed <= self.capacity() { Ok(()) } else { Err(Error::OutputTooSmall { needed }) }
    }
}

/// The error for a sink that is asked for more than its capacity, which callers check first.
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
        if self.bytes.is_empty() {
            self.bytes = memory::zeroed(len)?;
        } else {
            memory::reserve_up_to(&mut self.bytes, len, self.expected)?;
            self.bytes.resize(self.bytes.len() + len, 0);
        }
        Ok(&mut self.bytes)
    }
}

/// The plain text of a history. Its spare room is not written before it is filled, which saves a pass
/// over it and leaves its page faults to the thread that fills it.
#[derive(Default)]
pub struct TextSink {
    /// The text, and then the room.
    bytes: Vec<u8>,
    len: usize,
    /// No room is made beyond this length before it is needed.
    pub expected: u64,
}

impl TextSink {
    /// Unfilled room is not resident, and reallocating copies the text, so the buffer grows by this factor.
    const GROWTH: u64 = 64;

    /// One that holds `bytes`.
    pub fn holding(bytes: Vec<u8>, expected: u64) -> Self {
        Self { len: bytes.len(), bytes, expected }
    }

    /// The text, and room for `len` more bytes that [`Sink::grow`] will keep.
    pub fn with_room(&mut self, len: usize) -> Result<(&[u8], &mut [u8])> {
        let needed = self.len + len;
        if needed > self.bytes.len() {
            let wanted = (Self::GROWTH * needed as u64).min(self.expected);
            let wanted = usize::try_from(wanted).unwrap_or(0).max(needed);
            let is_short = self.bytes.capacity() <= wanted / 8;
            if let Some(mut fresh) = is_short.then(|| memory::zeroed(wanted).ok()).flatten() {
                fresh[..self.len].copy_from_slice(self.filled());
                self.bytes = fresh;
            } else {
                let more = needed - self.bytes.len();
                memory::reserve_up_to(&mut self.bytes, more, self.expected)?;
                self.bytes.resize(needed, 0);
            }
        }
        let (text, room) = self.bytes[..needed].split_at_mut(self.len);
        Ok((text, room))
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Drops the first `len` bytes, and moves the rest to the start.
    pub fn slide(&mut self, len: usize, team: &Team) -> Result<()> {
        const PIECE: usize = 4 << 20;
        let kept = self.len - len;
        // A move by `len` bytes has no overlap within any stretch of that length.
        if len >= PIECE {
            for start in (0..kept).step_by(len) {
                let (to, from) = self.bytes[start..self.len].split_at_mut(len);
                let from = &from[..len.min(from.len())];
                let pieces = to[..from.len()].chunks_mut(PIECE).zip(from.chunks(PIECE));
                team.for_each(&mut memory::collect(pieces)?, |(to, from), _| {
                    to.copy_from_slice(from);
                    Ok(())
                })?;
            }
        } else if len > 0 {
            self.bytes.copy_within(len..self.len, 0);
        }
        self.len = kept;
        Ok(())
    }
}

impl Sink for TextSink {
    fn capacity(&self) -> u64 {
        u64::MAX
    }

    fn filled(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    fn grow(&mut self, len: usize) -> Result<&mut [u8]> {
        self.with_room(len)?;
        self.len += len;
        Ok(&mut self.bytes[..self.len])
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

    fn grow(&mut self, len: usize) -> Result<&mut [u8]> {
        let grown = self.buffer.get_mut(..self.len + len).ok_or(OVERFLOW)?;
        self.len += len;
        Ok(grown)
    }
}
