//! What a compressed stream holds, from its headers and directories, without decoding it.

use std::io::{self, Read};
use std::ops::Range;

use crate::archive::Catalog;
use crate::buffered::Extents;
use crate::decode::MemoryTracker;
use crate::error::{Error, LocatedError, Result};
use crate::frame::{Block, BlockKind, COMMIT_MISFIT, Item, MAX_HEADERS, Scanner};
use crate::memory;
use crate::storage::{self, Source};
use crate::wire::Cursor;

const MAX_VARINT: usize = 9;

/// The totals of a compressed stream.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The number of frames, skippable ones left out.
    pub frames: u64,
    /// The number of blocks.
    pub blocks: u64,
    /// The length of the stream.
    pub compressed: u64,
    /// The length that it decompresses to.
    pub decompressed: u64,
    /// The largest window, or budget, of any frame.
    pub window: u64,
    /// The lowest memory limit under which it decompresses as a stream.
    pub memory: u64,
    /// The length of the reference that it needs, if it is a patch.
    pub reference: Option<u64>,
    /// How many of the frames are seekable, an archive's included.
    pub seekable: u64,
    /// The number of entries in the frames of archives.
    pub entries: u64,
}

/// Reads a compressed stream to its end. Headers are verified; checksums of the data are not. An archive's
/// unfinished batch is [`Error::Truncated`], so give it only [`complete_len`](crate::SeekReader::complete_len) bytes of one.
pub fn inspect(source: impl Read) -> io::Result<Summary> {
    let mut summary = Summary::default();
    inspect_into(source, &mut summary).map(|()| summary)
}

/// Like [`inspect`], but `summary` keeps the totals up to an error. Its `compressed` is then the offset
/// of the header or the block that has the error.
pub fn inspect_into(source: impl Read, summary: &mut Summary) -> io::Result<()> {
    walk(&mut Stream(source), summary)
}

/// The totals of a file's complete frames. It reads little more than their headers.
pub(crate) fn inspect_source(
    source: &dyn Source,
    limit: Option<u64>,
) -> Result<Summary, LocatedError> {
    let extents = Extents::new(limit);
    let source = extents.over(source, storage::size(source)?);
    let (catalog, mut summary) = (Catalog::read(&source, limit)?, Summary::default());
    if let Some(fault) = catalog.end_fault() {
        return Err(fault.error.at(fault.offset));
    }
    let result = walk(&mut Stored { source: &source, rest: 0..catalog.complete }, &mut summary);
    result.map(|()| summary).map_err(|error| error.at(summary.compressed))
}

/// The bytes of a file, in order.
trait Bytes {
    type Error: From<Error>;

    /// Fills as much of `room` as there are bytes for, and returns how much that is.
    fn read(&mut self, room: &mut [u8]) -> Result<usize, Self::Error>;

    /// The same for passing over `len` bytes.
    fn skip(&mut self, len: u64) -> Result<u64, Self::Error>;
}

struct Stream<R>(R);

impl<R: Read> Bytes for Stream<R> {
    type Error = io::Error;

    fn read(&mut self, mut room: &mut [u8]) -> io::Result<usize> {
        io::copy(&mut self.0.by_ref().take(room.len() as u64), &mut room).map(|len| len as usize)
    }

    fn skip(&mut self, len: u64) -> io::Result<u64> {
        io::copy(&mut self.0.by_ref().take(len), &mut io::sink())
    }
}

struct Stored<'a> {
    source: &'a dyn Source,
    rest: Range<u64>,
}

impl Bytes for Stored<'_> {
    type Error = Error;

    fn read(&mut self, room: &mut [u8]) -> Result<usize> {
        let (offset, len) = (self.rest.start, self.skip(room.len() as u64)?);
        storage::read_some(self.source, offset, &mut room[..len as usize]).map(<[u8]>::len)
    }

    fn skip(&mut self, len: u64) -> Result<u64> {
        let len = len.min(self.rest.end - self.rest.start);
        self.rest.start += len;
        Ok(len)
    }
}

fn walk<B: Bytes>(source: &mut B, summary: &mut Summary) -> Result<(), B::Error> {
    let (mut scanner, mut tracker) = (Scanner::default(), MemoryTracker::default());
    *summary = Summary::default();
    let mut held = Vec::new();
    loop {
        fill(source, &mut held, MAX_HEADERS)?;
        if held.is_empty() && scanner.may_end() {
            return Ok(());
        }
        let (item, header_len) = scanner.next(&held)?;
        held.drain(..header_len);
        // Only a directory and a commit's count of entries are read; the rest is passed over.
        let kept = match item {
            Item::Block(block) if block.header.kind == BlockKind::Coded => block.header.stored_len,
            Item::Block(block) if is_commit(&block) => block.header.stored_len.min(MAX_VARINT),
            Item::Block(block) => block.header.paging.directory_len,
            _ => 0,
        };
        fill(source, &mut held, kept)?;
        let in_hand = item.body_len().min(held.len() as u64);
        let passed = source.skip(item.body_len() - in_hand)?;
        if in_hand + passed < item.body_len() || held.len() < kept {
            return Err(Error::Truncated.into());
        }
        if let Item::Block(block) = item {
            summary.frames += u64::from(block.first);
            summary.seekable += u64::from(block.first && block.frame.kind.is_paged());
            summary.entries = summary.entries.saturating_add(match is_commit(&block) {
                true => Cursor::new(&held[..kept], COMMIT_MISFIT).wide_varint()?,
                false => (block.header.last && block.frame.kind.is_archive()).into(),
            });
            summary.blocks += u64::from(block.header.kind != BlockKind::Index);
            summary.decompressed =
                summary.decompressed.saturating_add(block.header.decoded_len as u64);
            summary.window = summary.window.max(block.frame.window.bytes());
            summary.memory = summary.memory.max(tracker.limit_for(&block, &held[..kept])?);
            summary.reference =
                summary.reference.or(block.frame.reference.map(|reference| reference.length));
        }
        summary.compressed += header_len as u64 + item.body_len();
        held.drain(..in_hand as usize);
    }
}

fn is_commit(block: &Block) -> bool {
    block.header.last && block.frame.kind.is_batch()
}

/// Reads until `held` has `len` bytes or the source ends. Room is made as the bytes arrive, and not by
/// `read_to_end`, which can abort.
fn fill<B: Bytes>(source: &mut B, held: &mut Vec<u8>, len: usize) -> Result<(), B::Error> {
    const PIECE: usize = 64 << 10;
    while held.len() < len {
        let (start, piece) = (held.len(), PIECE.min(len - held.len()));
        memory::reserve_up_to(held, piece, len as u64)?;
        held.resize(start + piece, 0);
        let read = source.read(&mut held[start..])?;
        held.truncate(start + read);
        if read < piece {
            break;
        }
    }
    Ok(())
}
