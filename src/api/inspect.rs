//! What a compressed stream holds, from its headers and directories, without decoding it.

use std::io::{self, Read};

use crate::decode::MemoryTracker;
use crate::error::Error;
use crate::frame::{BlockKind, Item, MAX_HEADERS, Scanner};
use crate::memory;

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
    /// How many of the frames are seekable, entries included.
    pub seekable: u64,
    /// How many of them are entries of an archive.
    pub entries: u64,
}

/// Reads a compressed stream to its end. Headers are verified; checksums of the data are not.
pub fn inspect(source: impl Read) -> io::Result<Summary> {
    let mut summary = Summary::default();
    inspect_into(source, &mut summary).map(|()| summary)
}

/// Like [`inspect`], but `summary` keeps the totals up to an error. Its `compressed` is then the offset
/// of the header or the block that has the error.
pub fn inspect_into(mut source: impl Read, summary: &mut Summary) -> io::Result<()> {
    let (mut scanner, mut tracker) = (Scanner::default(), MemoryTracker::default());
    *summary = Summary::default();
    let mut held = Vec::new();
    loop {
        fill(&mut source, &mut held, MAX_HEADERS)?;
        if held.is_empty() && scanner.may_end() {
            return Ok(());
        }
        let (item, header_len) = scanner.next(&held)?;
        held.drain(..header_len);
        // Only a coded block has a directory to read; other bodies are passed over.
        let kept = match item {
            Item::Block(block) if block.header.kind == BlockKind::Coded => block.header.stored_len,
            Item::Block(block) => block.header.paging.directory_len,
            _ => 0,
        };
        fill(&mut source, &mut held, kept)?;
        let in_hand = item.body_len().min(held.len() as u64);
        let passed =
            io::copy(&mut source.by_ref().take(item.body_len() - in_hand), &mut io::sink())?;
        if in_hand + passed < item.body_len() || held.len() < kept {
            return Err(Error::Truncated.into());
        }
        if let Item::Block(block) = item {
            summary.frames += u64::from(block.first);
            summary.seekable += u64::from(block.first && block.frame.kind.is_paged());
            summary.entries += u64::from(block.header.last && block.frame.kind.is_entry());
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

/// Reads until `held` has `len` bytes or the source ends. Room is made as the bytes arrive, and not by
/// `read_to_end`, which can abort.
fn fill(source: &mut impl Read, held: &mut Vec<u8>, len: usize) -> io::Result<()> {
    const PIECE: usize = 64 << 10;
    while held.len() < len {
        let (start, piece) = (held.len(), PIECE.min(len - held.len()));
        memory::reserve_up_to(held, piece, len as u64)?;
        held.resize(start + piece, 0);
        let read = io::copy(&mut source.take(piece as u64), &mut &mut held[start..])? as usize;
        held.truncate(start + read);
        if read < piece {
            break;
        }
    }
    Ok(())
}
