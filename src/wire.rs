//! Bytes and varints, as headers and side streams hold them.

use crate::error::{Error, Result};
use crate::memory::TryGrow;

/// Appends a varint (LEB128): seven bits a byte, lowest first; a set top bit means that more follow.
pub fn put_varint(out: &mut Vec<u8>, number: usize) -> Result<()> {
    put_wide_varint(out, number as u64)
}

/// [`put_varint`] for a number that need not fit in memory.
pub fn put_wide_varint(out: &mut Vec<u8>, mut number: u64) -> Result<()> {
    while number >= 0x80 {
        out.try_push(number as u8 | 0x80)?;
        number >>= 7;
    }
    out.try_push(number as u8)
}

/// Reads from the front of a slice.
#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    rest: &'a [u8],
    /// What it means when the bytes run out.
    at_end: Error,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8], at_end: Error) -> Self {
        Self { rest: bytes, at_end }
    }

    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// The bytes that were read since this cursor was `earlier`.
    pub fn since(&self, earlier: Self) -> &'a [u8] {
        &earlier.rest[..earlier.rest.len() - self.rest.len()]
    }

    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..len).ok_or(self.at_end)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.bytes(N)?.try_into().map_err(|_| self.at_end)
    }

    pub fn byte(&mut self) -> Result<u8> {
        Ok(self.array::<1>()?[0])
    }

    /// A varint of at most nine bytes.
    pub fn wide_varint(&mut self) -> Result<u64> {
        let mut number = 0;
        for shift in (0..63).step_by(7) {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(Error::Corrupt("a number is too long"))
    }

    /// A varint that may be at most `max`. One that no `usize` holds counts as `usize::MAX`, so that a
    /// frame is refused for the same reason on every processor.
    pub fn varint(&mut self, max: usize) -> Result<usize> {
        match usize::try_from(self.wide_varint()?).unwrap_or(usize::MAX) {
            number if number <= max => Ok(number),
            _ => Err(Error::Corrupt("a size or a count is too large")),
        }
    }

    /// A varint and then that many bytes.
    pub fn counted_bytes(&mut self) -> Result<&'a [u8]> {
        let len = self.varint(usize::MAX)?;
        self.bytes(len)
    }
}
