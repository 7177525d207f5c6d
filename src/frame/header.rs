//! Frame and block headers.
//!
//! Each block header ends with a check that is seeded by the headers before it. So sizes can be
//! trusted before anything is allocated, and a dropped, repeated or moved block shows without
//! decoding any.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::Window;
use crate::error::{Error, Result};
use crate::memory::TryGrow;
use crate::wire::{Cursor, put_number, put_wide_number};

pub const MAGIC: [u8; 4] = *b"\x8cLFS";
pub const VERSION: u8 = 1;

/// The most bytes that a block decodes to.
pub const MAX_BLOCK: usize = 256 << 20;

/// The length of a frame header without a reference.
pub const FRAME_OVERHEAD: usize = 7;

/// The most that a reference adds to it.
pub const REFERENCE_OVERHEAD: usize = 17;

/// The most that a block is longer than its decoded bytes.
pub const BLOCK_OVERHEAD: usize = 18;

/// A frame header and a block header together are never longer.
pub const MAX_HEADERS: usize = 64;

const HAS_REFERENCE: u8 = 1;
const FLAT_REFERENCE: u8 = 2;

const STORED: u8 = 0;
const CODED: u8 = 1;
const LAST: u8 = 0x80;

/// The data that a patch was made against.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reference {
    pub length: u64,
    pub hash: u64,
    /// Whether the history holds it without line breaks and in upper case.
    pub flattened: bool,
}

impl Reference {
    pub fn of(bytes: &[u8], flattened: bool) -> Self {
        Self { length: bytes.len() as u64, hash: xxh3_64(bytes), flattened }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct FrameHeader {
    pub window: Window,
    pub reference: Option<Reference>,
}

impl FrameHeader {
    /// Appends the header, and returns the seed of the first block's check.
    pub fn write(&self, out: &mut Vec<u8>) -> Result<u64> {
        let start = out.len();
        let flags = self.reference.map_or(0, |reference| match reference.flattened {
            true => HAS_REFERENCE | FLAT_REFERENCE,
            false => HAS_REFERENCE,
        });
        out.try_extend(&MAGIC)?;
        out.try_extend(&[VERSION, flags, self.window.code()])?;
        if let Some(reference) = self.reference {
            put_wide_number(out, reference.length)?;
            out.try_extend(&reference.hash.to_le_bytes())?;
        }
        Ok(xxh3_64(&out[start..]))
    }

    /// Reads what follows the magic number and the version.
    pub(super) fn read(cursor: &mut Cursor) -> Result<Self> {
        let flags = cursor.byte()?;
        if flags & !(HAS_REFERENCE | FLAT_REFERENCE) != 0 || flags == FLAT_REFERENCE {
            return Err(Error::Unsupported { what: "frame flags", number: flags.into() });
        }
        let window = Window::from_code(cursor.byte()?)?;
        let mut reference = None;
        if flags & HAS_REFERENCE != 0 {
            let (length, hash) = (cursor.wide_number()?, u64::from_le_bytes(cursor.array()?));
            reference = Some(Reference { length, hash, flattened: flags & FLAT_REFERENCE != 0 });
        }
        Ok(Self { window, reference })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct BlockHeader {
    pub last: bool,
    pub decoded_len: usize,
    /// The length of the payload. If it equals `decoded_len`, the payload is the bytes themselves.
    pub stored_len: usize,
    /// XXH3 of the decoded bytes.
    pub checksum: u64,
}

impl BlockHeader {
    pub fn is_stored(&self) -> bool {
        self.stored_len == self.decoded_len
    }

    /// Appends the header, and returns the seed of the next block's check.
    pub fn write(&self, seed: u64, out: &mut Vec<u8>) -> Result<u64> {
        let start = out.len();
        let kind = if self.is_stored() { STORED } else { CODED };
        out.try_push(kind | if self.last { LAST } else { 0 })?;
        put_number(out, self.decoded_len)?;
        if kind != STORED {
            put_number(out, self.stored_len)?;
        }
        out.try_extend(&self.checksum.to_le_bytes())?;
        let hash = xxh3_64_with_seed(&out[start..], seed);
        out.try_extend(&(hash as u32).to_le_bytes())?;
        Ok(hash)
    }

    /// The header, and the seed of the next block's check.
    pub(super) fn read(cursor: &mut Cursor, seed: u64) -> Result<(Self, u64)> {
        let start = *cursor;
        let first = cursor.byte()?;
        let (kind, last) = (first & !LAST, first & LAST != 0);
        let decoded_len = cursor.wide_number()?;
        let stored_len = if kind == STORED { decoded_len } else { cursor.wide_number()? };
        let checksum = u64::from_le_bytes(cursor.array()?);
        let hash = read_check(cursor, start, seed)?;
        if kind > CODED {
            return Err(Error::Unsupported { what: "block kind", number: kind.into() });
        }
        if decoded_len > MAX_BLOCK as u64 || (kind == CODED && stored_len >= decoded_len) {
            return Err(Error::Corrupt("a block has an impossible size"));
        }
        let (decoded_len, stored_len) = (decoded_len as usize, stored_len as usize);
        Ok((Self { last, decoded_len, stored_len, checksum }, hash))
    }
}

/// Reads the check of the bytes from `start` to `cursor`, and returns their whole hash.
pub(super) fn read_check(cursor: &mut Cursor, start: Cursor, seed: u64) -> Result<u64> {
    let hash = xxh3_64_with_seed(cursor.since(start), seed);
    if u32::from_le_bytes(cursor.array()?) != hash as u32 {
        return Err(Error::Corrupt("a header is damaged, or a block is missing or out of place"));
    }
    Ok(hash)
}
