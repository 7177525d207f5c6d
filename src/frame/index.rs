//! The index that ends a seekable frame: the sizes of its blocks, and an entry's name.
//!
//! An index ends with its own length, and starts with its frame's, so the indexes of a file can be
//! walked from the back. An index only saves time: the blocks' headers hold the same sizes.

use super::{BlockHeader, FrameKind, MAX_BLOCK, Offsets, PAGED_HEADER};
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

/// What an index records about its frame when that frame is an archive entry.
#[derive(Clone, Copy)]
pub struct Label<'a> {
    /// The level that it was compressed at.
    pub level: u8,
    pub name: &'a [u8],
}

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
    pub fn payload(&self, frame_len: u64, label: Option<Label>) -> Result<Vec<u8>> {
        let name_len = label.map_or(0, |label| label.name.len());
        let mut out = memory::with_capacity(self.rows.len() + name_len + INDEX_OVERHEAD)?;
        put_wide_varint(&mut out, frame_len)?;
        put_varint(&mut out, self.rows.len())?;
        out.try_extend(&self.rows)?;
        if let Some(Label { level, name }) = label {
            out.try_push(level)?;
            out.try_extend(name)?;
        }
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

    /// The label, which is present exactly when `kind` is an archive entry.
    pub fn label(&self, kind: FrameKind) -> Result<Option<Label<'a>>> {
        match (self.rest, kind.is_entry()) {
            ([], false) => Ok(None),
            (&[level @ 1..=9, ref name @ ..], true) if name.len() <= MAX_NAME => {
                Ok(Some(Label { level, name }))
            }
            _ => Err(MISFIT),
        }
    }

    /// How far each block in turn moves the offsets. There are none if the table was left out.
    pub fn rows(&self) -> impl Iterator<Item = Result<Offsets>> {
        let row = |rows: &mut Cursor| {
            let (stored_len, output) = (rows.varint(2 * MAX_BLOCK)?, rows.varint(MAX_BLOCK)?);
            let text = (output - rows.varint(output)?) as u64;
            Ok(Offsets { file: (PAGED_HEADER + stored_len) as u64, output: output as u64, text })
        };
        let mut rows = Cursor::new(self.rows, MISFIT);
        std::iter::from_fn(move || (!rows.rest().is_empty()).then(|| row(&mut rows)))
    }
}
