//! Walks the headers of a file: the one place that knows what may follow what.

use xxhash_rust::xxh3::xxh3_64;

use super::header::{MAGIC, VERSION, read_check};
use super::{BlockHeader, FrameHeader};
use crate::error::{Error, Result};
use crate::wire::Cursor;

/// The version byte of a frame that decoders pass over.
const SKIPPABLE: u8 = 0;

/// A block whose header, and its frame's, are verified.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub frame: FrameHeader,
    pub header: BlockHeader,
    /// Whether it starts its frame.
    pub first: bool,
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
    started: bool,
}

impl Scanner {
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
                let len = cursor.wide_number()?;
                read_check(&mut cursor, start, 0)?;
                self.started = true;
                return Ok((Item::Skipped(len), cursor.since(start).len()));
            }
            None => (FrameHeader::read(&mut cursor)?, xxh3_64(cursor.since(start))),
        };
        let (header, seed) = BlockHeader::read(&mut cursor, seed)?;
        let block = Block { frame, header, first: self.open.is_none() };
        *self = Self { open: (!header.last).then_some((frame, seed)), started: true };
        Ok((Item::Block(block), cursor.since(start).len()))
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
