//! The header of a block.
//!
//! Each header ends with a check, so sizes can be trusted before anything is allocated, and a dropped,
//! repeated or moved block shows without decoding. The check is seeded by the headers before it. A
//! paged block states its own offsets instead, so that it can be verified, and found, on its own.

use super::header::{FrameKind, MISPLACED, put_check, read_check};
use crate::error::{Error, Result};
use crate::memory::TryGrow;
use crate::wire::{Cursor, put_varint};

/// Frozen: the most bytes that a block decodes to.
pub const MAX_BLOCK: usize = 256 << 20;

/// Frozen: what a paged block's header starts with, and its length.
pub const MARKER: [u8; 4] = *b"\x8cLFB";
pub const PAGED_HEADER: usize = 61;

/// Frozen: no offset of a paged block is larger, so sums of them cannot overflow.
const MAX_OFFSET: u64 = 1 << 60;

/// Frozen: the flags in a block's first byte.
const RESTART: u8 = 0x40;
const LAST: u8 = 0x80;

/// Frozen: in a batch, the numbers of a paged block and of the index are this much higher.
const IN_BATCH: u8 = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockKind {
    /// The payload is the decoded bytes themselves.
    Stored = 0,
    Coded = 1,
    /// Coded in parts that can be read on their own.
    Paged = 2,
    /// The last block of a seekable frame, which lists the others and decodes to nothing.
    Index = 3,
}

/// A point in a seekable frame, or in an archive, counted from its start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Offsets {
    pub file: u64,
    pub output: u64,
    pub text: u64,
}

impl Offsets {
    pub fn plus(self, other: Self) -> Self {
        Self {
            file: self.file + other.file,
            output: self.output + other.output,
            text: self.text + other.text,
        }
    }

    /// How far `earlier` lies before this point, if it does so in each respect and the text has not outgrown the output.
    pub fn minus(self, earlier: Self) -> Option<Self> {
        let step = Self {
            file: self.file.checked_sub(earlier.file)?,
            output: self.output.checked_sub(earlier.output)?,
            text: self.text.checked_sub(earlier.text)?,
        };
        (step.text <= step.output).then_some(step)
    }

    /// How far a block moves the offsets, from its row in an index or a listing.
    pub(super) fn of_block(row: &mut Cursor) -> Result<Self> {
        let (stored_len, output) = (row.varint(2 * MAX_BLOCK)?, row.varint(MAX_BLOCK)?);
        let text = (output - row.varint(output)?) as u64;
        Ok(Self { file: (PAGED_HEADER + stored_len) as u64, output: output as u64, text })
    }
}

/// The fields that only a seekable frame's block headers have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Paging {
    /// Where the header starts.
    pub at: Offsets,
    /// Whether the frame is a batch, so that a directory lists anchors, and the index is a commit.
    pub in_batch: bool,
    pub text_len: usize,
    pub directory_len: usize,
    pub directory_check: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct BlockHeader {
    pub kind: BlockKind,
    pub last: bool,
    /// Whether the history starts afresh before this block.
    pub restart: bool,
    /// Whether its directory, if it has one, ends with a list of snapshots.
    pub lists_snapshots: bool,
    pub decoded_len: usize,
    /// The length of the payload.
    pub stored_len: usize,
    /// XXH3 of the decoded bytes, or of an index's payload.
    pub checksum: u64,
    pub paging: Paging,
}

impl BlockHeader {
    /// Where the block after this paged one starts.
    pub fn end(&self) -> Offsets {
        let Paging { at, text_len, .. } = self.paging;
        Offsets {
            file: at.file + (PAGED_HEADER + self.stored_len) as u64,
            output: at.output + self.decoded_len as u64,
            text: at.text + text_len as u64,
        }
    }

    /// Appends the header, and returns the seed of the next block's check.
    pub fn write(&self, seed: u64, out: &mut Vec<u8>) -> Result<u64> {
        let (start, flag) = (out.len(), |set: bool, flag: u8| if set { flag } else { 0 });
        let number = self.kind as u8 + flag(self.paging.in_batch, IN_BATCH);
        let first = number | flag(self.last, LAST) | flag(self.restart, RESTART);
        if let BlockKind::Stored | BlockKind::Coded = self.kind {
            out.try_push(first)?;
            put_varint(out, self.decoded_len)?;
            if self.kind == BlockKind::Coded {
                put_varint(out, self.stored_len)?;
            }
            out.try_extend(&self.checksum.to_le_bytes())?;
            return put_check(out, start, seed);
        }
        let Paging { at, text_len, directory_len, directory_check, .. } = self.paging;
        out.try_extend(&MARKER)?;
        out.try_push(first)?;
        let sizes = [self.decoded_len, text_len, self.stored_len, directory_len];
        out.try_extend(sizes.map(|size| (size as u32).to_le_bytes()).as_flattened())?;
        let wide = [at.file, at.output, at.text, self.checksum];
        out.try_extend(wide.map(u64::to_le_bytes).as_flattened())?;
        out.try_extend(&directory_check.to_le_bytes())?;
        put_check(out, start, 0)
    }

    /// A header of a frame that is not seekable, and the seed of the next block's check.
    pub(super) fn read(cursor: &mut Cursor, frame: FrameKind, seed: u64) -> Result<(Self, u64)> {
        let start = *cursor;
        let first = cursor.byte()?;
        let (last, restart) =
            (first & LAST != 0, first & RESTART != 0 && frame != FrameKind::Sliding);
        let number = first & !LAST & if restart { !RESTART } else { !0 };
        let decoded_len = cursor.wide_varint()?;
        let stored_len = if number == 0 { decoded_len } else { cursor.wide_varint()? };
        let checksum = u64::from_le_bytes(cursor.array()?);
        let hash = read_check(cursor, start, seed)?;
        let kind = known_kind(number, [BlockKind::Stored, BlockKind::Coded])?;
        if decoded_len > MAX_BLOCK as u64 || (kind == BlockKind::Coded && stored_len >= decoded_len)
        {
            return Err(IMPOSSIBLE);
        }
        let (decoded_len, stored_len) = (decoded_len as usize, stored_len as usize);
        let (paging, lists_snapshots) = (Paging::default(), frame == FrameKind::Far && !last);
        Ok((
            Self {
                kind,
                last,
                restart,
                lists_snapshots,
                decoded_len,
                stored_len,
                checksum,
                paging,
            },
            hash,
        ))
    }

    /// The header of a seekable frame's block that `bytes` start with.
    pub fn read_paged(bytes: &[u8]) -> Result<Self> {
        let start = Cursor::new(bytes, Error::Truncated);
        let mut cursor = start;
        let (marker, first) = (cursor.array()?, cursor.byte()?);
        let mut size = || cursor.array().map(|bytes| u32::from_le_bytes(bytes) as usize);
        let [decoded_len, text_len, stored_len, directory_len] =
            [size()?, size()?, size()?, size()?];
        let mut wide = || cursor.array().map(u64::from_le_bytes);
        let (at, checksum) = (Offsets { file: wide()?, output: wide()?, text: wide()? }, wide()?);
        let directory_check = u32::from_le_bytes(cursor.array()?);
        read_check(&mut cursor, start, 0)?;
        if marker != MARKER {
            return Err(MISPLACED);
        }
        let number = first & !(LAST | RESTART);
        let in_batch = matches!(number, 4 | 5);
        let number = if in_batch { number - IN_BATCH } else { number };
        let kind = known_kind(number, [BlockKind::Paged, BlockKind::Index])?;
        let (last, restart) = (first & LAST != 0, first & RESTART != 0);
        let is_possible = match kind {
            BlockKind::Index => last && !restart && decoded_len == 0 && directory_len == 0,
            _ => !last && (1..=MAX_BLOCK).contains(&decoded_len),
        };
        if !is_possible
            || text_len > decoded_len
            || directory_len > stored_len
            || stored_len > 2 * MAX_BLOCK
            || at.file.max(at.output).max(at.text) > MAX_OFFSET
        {
            return Err(IMPOSSIBLE);
        }
        let paging = Paging { at, in_batch, text_len, directory_len, directory_check };
        let lists_snapshots = false;
        Ok(Self { kind, last, restart, lists_snapshots, decoded_len, stored_len, checksum, paging })
    }
}

const IMPOSSIBLE: Error = Error::Corrupt("a block has an impossible size");

fn known_kind(number: u8, known: [BlockKind; 2]) -> Result<BlockKind> {
    let unknown = Error::Unsupported { what: "block kind", number: number.into() };
    known.into_iter().find(|&kind| kind as u8 == number).ok_or(unknown)
}
