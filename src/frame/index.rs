//! The index that ends a seekable frame: the sizes of its blocks, and in an archive of release 0.2.0 an entry's name.
//!
//! An index ends with its own length, and starts with its frame's, so the indexes of a file can be
//! walked from the back. An index only saves time: the blocks' headers hold the same sizes.

use super::{BlockHeader, FrameKind, Offsets, PAGED_HEADER};
use crate::checksum::xxh3;
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};
use crate::wire::{Cursor, put_varint, put_wide_varint};

/// Frozen: the most bytes in the name of an entry.
pub const MAX_NAME: usize = 4096;

/// The most bytes in an index apart from its rows and name, and the most in one row.
pub const INDEX_OVERHEAD: usize = PAGED_HEADER + 24;
pub const MAX_ROW: usize = 15;

/// Frozen: the bytes at the end of an index that state its length.
pub const FOOTER: usize = 4;

/// Frozen: a table that would be longer is left out, which bounds the memory of an endless stream.
const MAX_TABLE: usize = 1 << 20;

/// Frozen: no index is longer.
pub const MAX_INDEX: usize = MAX_TABLE + MAX_NAME + INDEX_OVERHEAD;

const MISFIT: Error = Error::Corrupt("an index does not fit its frame");

/// The rows of the blocks so far.
#[derive(Default)]
pub struct IndexTable {
    rows: Vec<u8>,
    overflowed: bool,
}

impl IndexTable {
    pub fn add(&mut self, header: &BlockHeader) -> Result<()> {
        self.overflowed |= self.rows.len() + MAX_ROW > MAX_TABLE;
        if self.overflowed {
            self.rows.clear();
            return Ok(());
        }
        let removed = header.decoded_len - header.paging.text_len;
        [header.stored_len, header.decoded_len, removed]
            .into_iter()
            .try_for_each(|number| put_varint(&mut self.rows, number))
    }

    /// The payload of an index whose header follows `frame_len` bytes of its frame.
    pub fn payload(&self, frame_len: u64) -> Result<Vec<u8>> {
        let mut out = memory::with_capacity(self.rows.len() + INDEX_OVERHEAD)?;
        put_wide_varint(&mut out, frame_len)?;
        put_varint(&mut out, self.rows.len())?;
        out.try_extend(&self.rows)?;
        let len = (out.len() + FOOTER) as u32;
        out.try_extend(&len.to_le_bytes())?;
        Ok(out)
    }
}

pub struct Index<'a> {
    /// The length of the frame before the index's header.
    pub frame_len: u64,
    rows: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Index<'a> {
    pub fn read(header: &BlockHeader, payload: &'a [u8]) -> Result<Self> {
        if xxh3(payload) != header.checksum {
            return Err(Error::Corrupt("an index fails its checksum"));
        }
        let (body, footer) = payload.split_last_chunk::<FOOTER>().ok_or(MISFIT)?;
        let mut cursor = Cursor::new(body, MISFIT);
        let (frame_len, rows) = (cursor.wide_varint()?, cursor.counted_bytes()?);
        let fits = u32::from_le_bytes(*footer) as usize == payload.len()
            && rows.len() <= MAX_TABLE
            && frame_len <= header.paging.at.file;
        if fits { Ok(Self { frame_len, rows, rest: cursor.rest() }) } else { Err(MISFIT) }
    }

    /// The level and the name, if it has them as the index of an entry does.
    pub fn label(&self) -> Result<Option<(u8, &'a [u8])>> {
        match self.rest {
            [] => Ok(None),
            &[level @ 1..=9, ref name @ ..] if name.len() <= MAX_NAME => Ok(Some((level, name))),
            _ => Err(MISFIT),
        }
    }

    /// Fails unless it has a label exactly if its frame is an archive's.
    pub fn check_label(&self, kind: FrameKind) -> Result<()> {
        if self.label()?.is_some() == kind.is_archive() { Ok(()) } else { Err(MISFIT) }
    }

    /// How far each block in turn moves the offsets. There are none if the table was left out.
    pub fn rows(&self) -> impl Iterator<Item = Result<Offsets>> {
        let mut rows = Cursor::new(self.rows, MISFIT);
        std::iter::from_fn(move || (!rows.rest().is_empty()).then(|| Offsets::of_block(&mut rows)))
    }
}
