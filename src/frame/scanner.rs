//! Walks the headers of a file: the one place that knows what may follow what.

use super::header::{MAGIC, MISPLACED, VERSION, read_check};
use super::{BlockHeader, BlockKind, FrameHeader, MAX_FRAME_HEADER, MAX_INDEX};
use super::{Offsets, PAGED_HEADER};
use crate::error::{Error, Result};
use crate::wire::Cursor;

/// A frame header and a block header together are never longer.
pub const MAX_HEADERS: usize = MAX_FRAME_HEADER + PAGED_HEADER;

/// Frozen: the version byte of a frame that decoders pass over.
const SKIPPABLE: u8 = 0;

/// A block whose own header and frame header are verified.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub frame: FrameHeader,
    pub header: BlockHeader,
    /// Whether it starts its frame.
    pub first: bool,
}

impl Block {
    /// Whether no block before it is a part of its history.
    pub fn starts_history(&self) -> bool {
        self.first && !self.frame.kind.is_later()
    }
}

/// What a header announces.
#[derive(Clone, Copy, Debug)]
pub enum Item {
    Block(Block),
    /// A skippable frame with this many bytes.
    Skipped(u64),
}

impl Item {
    /// The number of bytes between this header and the next.
    pub fn body_len(&self) -> u64 {
        match self {
            Self::Block(block) => block.header.stored_len as u64,
            Self::Skipped(len) => *len,
        }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Scanner {
    /// The frame whose last block is still to come, and the seed of its next header's check.
    open: Option<(FrameHeader, u64)>,
    /// The offsets that the next header must have, inside a seekable frame or after an archive's entry.
    expected: Option<Offsets>,
    started: bool,
}

impl Scanner {
    /// A scanner after a frame of an archive, which has ended at these offsets.
    pub fn after_frame(end: Offsets) -> Self {
        Self { open: None, expected: Some(end), started: true }
    }

    /// Whether the next frame may copy from the last.
    pub fn keeps_history(&self) -> bool {
        self.open.is_some() || self.expected.is_some()
    }

    /// Whether the file may end after the body of the last item.
    pub fn may_end(&self) -> bool {
        self.started && self.open.is_none()
    }

    /// The item that `bytes` start with, and the length of its header. [`Error::Truncated`] leaves
    /// the scanner as it was, to be called again with more bytes.
    pub fn next(&mut self, bytes: &[u8]) -> Result<(Item, usize)> {
        let start = Cursor::new(bytes, Error::Truncated);
        let mut cursor = start;
        let (frame, seed) = match self.open {
            Some(open) => open,
            None if self.read_version(&mut cursor)? == SKIPPABLE => {
                let len = cursor.wide_varint()?;
                read_check(&mut cursor, start, 0)?;
                *self = Self { started: true, ..Self::default() };
                return Ok((Item::Skipped(len), cursor.since(start).len()));
            }
            None => FrameHeader::read(&mut cursor, start)?,
        };
        let first = self.open.is_none();
        let (header, seed) = match frame.kind.is_paged() {
            true => (BlockHeader::read_paged(cursor.bytes(PAGED_HEADER)?)?, 0),
            false => BlockHeader::read(&mut cursor, frame.kind, seed)?,
        };
        let (block, len) = (Block { frame, header, first }, cursor.since(start).len());
        if frame.kind.is_paged() {
            let before =
                if block.starts_history() { Some(Offsets::default()) } else { self.expected };
            let expected =
                before.map(|at| Offsets { file: at.file + (len - PAGED_HEADER) as u64, ..at });
            if expected != Some(header.paging.at)
                || (header.restart && frame.kind.is_archive())
                || header.paging.in_batch != frame.kind.is_batch()
            {
                return Err(MISPLACED);
            }
            if header.kind == BlockKind::Index
                && header.stored_len > MAX_INDEX
                && !frame.kind.is_batch()
            {
                return Err(Error::Corrupt("an index is too long"));
            }
        }
        let goes_on = frame.kind.is_archive() || (frame.kind.is_paged() && !header.last);
        *self = Self {
            open: (!header.last).then_some((frame, seed)),
            expected: goes_on.then(|| header.end()),
            started: true,
        };
        Ok((Item::Block(block), len))
    }

    /// The header of the frame that `bytes` start with, and its length.
    pub fn frame_header(bytes: &[u8]) -> Result<(FrameHeader, usize)> {
        let start = Cursor::new(bytes, Error::Truncated);
        let mut cursor = start;
        if Self::default().read_version(&mut cursor)? == SKIPPABLE {
            return Err(MISPLACED);
        }
        Ok((FrameHeader::read(&mut cursor, start)?.0, cursor.since(start).len()))
    }

    /// The next block of a file that is all in memory, with its payload; `rest` moves past it.
    pub fn next_block<'a>(&mut self, rest: &mut &'a [u8]) -> Result<Option<(Block, &'a [u8])>> {
        while !(rest.is_empty() && self.may_end()) {
            let (item, header_len) = self.next(rest)?;
            let body_len = usize::try_from(item.body_len()).map_err(|_| Error::Truncated)?;
            let (body, after) =
                rest[header_len..].split_at_checked(body_len).ok_or(Error::Truncated)?;
            *rest = after;
            if let Item::Block(block) = item {
                return Ok(Some((block, body)));
            }
        }
        Ok(None)
    }

    fn read_version(&self, cursor: &mut Cursor) -> Result<u8> {
        for expected in MAGIC {
            if cursor.byte()? != expected {
                return Err(if self.started { Error::TrailingData } else { Error::NotLzlfs });
            }
        }
        match cursor.byte()? {
            version @ (SKIPPABLE | VERSION) => Ok(version),
            version => Err(Error::Unsupported { what: "format version", number: version.into() }),
        }
    }
}
