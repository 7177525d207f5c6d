//! Verifies an archive from the checks of its stored bytes, without decoding them.

use crate::encode::VerifiedBlock;
use crate::error::{Error, LocatedError, Result};
use crate::frame::{Block, BlockKind, Body, Commit, Directory, Index, Item, MAX_HEADERS, Scanner};
use crate::history::Slot;
use crate::memory;
use crate::progress;
use crate::settings::Settings;
use crate::storage::{self, Source};

/// The least that is read at once. It stays in the processor's cache until it is hashed.
const PIECE: usize = 512 << 10;

const CUT: Error = Error::Corrupt("bytes are missing from the middle of the file");

/// The bytes of a file that were read last. It only moves forward.
struct Window<'a> {
    source: &'a dyn Source,
    len: u64,
    settings: &'a Settings<'a>,
    /// The first `filled` of `bytes` lie at `start`.
    start: u64,
    bytes: Vec<u8>,
    filled: usize,
}

impl Window<'_> {
    fn get(&mut self, offset: u64, len: usize) -> Result<&[u8]> {
        if offset + len as u64 > self.len {
            return Err(CUT);
        }
        let skipped = (offset - self.start).min(self.filled as u64) as usize;
        if skipped + len <= self.filled {
            return Ok(&self.bytes[skipped..][..len]);
        }
        progress::report(self.settings.progress, 0)?;
        self.bytes.copy_within(skipped..self.filled, 0);
        let kept = self.filled - skipped;
        let wanted = (self.len - offset).min(len.max(PIECE) as u64) as usize;
        if let more @ 1.. = wanted.saturating_sub(self.bytes.len()) {
            self.settings.check_memory(2 * wanted as u64)?;
            memory::reserve_exact(&mut self.bytes, more)?;
            self.bytes.resize(wanted, 0);
        }
        let read =
            storage::read_some(self.source, offset + kept as u64, &mut self.bytes[kept..wanted])?;
        (self.start, self.filled) = (offset, kept + read.len());
        self.bytes[..self.filled].get(..len).ok_or(CUT)
    }
}

/// Verifies the first `len` bytes of an archive, which end with a block or an index, and calls `each` with every block.
pub fn verify(
    (source, len): (&dyn Source, u64),
    settings: &Settings,
    each: &mut dyn FnMut(Slot, VerifiedBlock) -> Result<()>,
) -> Result<(), LocatedError> {
    let window = &mut Window { source, len, settings, start: 0, bytes: Vec::new(), filled: 0 };
    let (mut scanner, mut offset) = (Scanner::default(), 0);
    while offset < len {
        let mut step = || {
            let headers = window.get(offset, (len - offset).min(MAX_HEADERS as u64) as usize)?;
            let (Item::Block(block), header_len) = scanner.next(headers)? else {
                return Err(Error::NotArchive);
            };
            let payload = offset + header_len as u64;
            verify_block(window, &block, payload, each)?;
            Ok(payload + block.header.stored_len as u64)
        };
        let named = |error| if error == Error::Truncated { CUT } else { error };
        offset = step().map_err(|error| named(error).at(offset))?;
    }
    Ok(())
}

fn verify_block(
    window: &mut Window,
    Block { frame, header, first }: &Block,
    payload: u64,
    each: &mut dyn FnMut(Slot, VerifiedBlock) -> Result<()>,
) -> Result<()> {
    if header.kind == BlockKind::Index {
        let payload = window.get(payload, header.stored_len)?;
        return match frame.kind.is_batch() {
            true => Commit::read(header, payload).map(drop),
            false => Index::read(header, payload)?.check_label(frame.kind),
        };
    }
    let directory = Directory::read(window.get(payload, header.paging.directory_len)?, header)?;
    let offset_of = |body: Body| payload + (directory.len + body.start) as u64;
    let pages = directory.pages.iter().filter(|page| page.counts.factors > 0).map(|page| page.body);
    let chunks = directory.chunks.iter().map(|chunk| chunk.body);
    let mut end = payload + directory.len as u64;
    for body in directory.layout.iter().map(|it| it.stream.body).chain(pages).chain(chunks) {
        body.verify(window.get(offset_of(body), body.len)?, header)?;
        end += body.len as u64;
    }
    let table = window.get(end, directory.anchors.len)?;
    let is_sound = table.is_empty() || directory.anchors.verify(table, header).is_ok();
    let (slot, table) = (Slot::of(header), (frame.kind.is_batch() && is_sound).then_some(table));
    let block = VerifiedBlock {
        text: slot.at.text as i64..slot.end.text as i64,
        residual: directory.residual_len() as u64,
        depth: directory.pages.iter().map(|page| page.depth).max().unwrap_or(0),
        longest_chunk: directory.chunks.iter().map(|chunk| chunk.len as u64).max().unwrap_or(0),
        starts_frame: *first,
        table,
    };
    each(slot, block)?;
    end += directory.anchors.len as u64;
    let padding = window.get(end, (payload + header.stored_len as u64 - end) as usize)?;
    let is_padded = padding.iter().all(|&byte| byte == 0)
        && (padding.is_empty() || header.stored_len == directory.floor());
    is_padded.then_some(()).ok_or(Error::Corrupt("a block's directory does not fit its payload"))
}
