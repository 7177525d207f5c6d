//! Finds every header of a file that can be verified without those before it.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::frame::{BlockHeader, FOOTER, Item, MAGIC, MARKER, MAX_HEADERS, PAGED_HEADER, Scanner};
use crate::memory::{self, TryGrow};
use crate::storage::{self, Source};

const PIECE: usize = 1 << 20;

#[derive(Default)]
pub struct Landmarks {
    /// The offsets of the frames that start a history, in order.
    frames: Vec<u64>,
    /// For each paged block and index, the file offsets of its chain's start and of its own header. Sorted. A chain
    /// seems to start before the file if bytes were removed.
    blocks: Vec<(i64, u64)>,
}

impl Landmarks {
    /// The landmarks may take an eighth of the memory `limit`, since the slots of their blocks take more again.
    pub fn find(source: &dyn Source, size: u64, limit: Option<u64>) -> Result<Self> {
        let mut found = Self::default();
        for_each_candidate(source, 0..size, &mut |offset, bytes| {
            if limit.is_some_and(|limit| found.memory() > limit / 8) {
                let needed = (16 * found.memory()).saturating_mul(size.div_ceil(offset));
                return Err(Error::MemoryLimit { needed });
            }
            if let Some(block) = paged_header(bytes) {
                found.blocks.try_push((offset as i64 - block.paging.at.file as i64, offset))
            } else if let Ok((Item::Block(_), _)) = Scanner::default().next(bytes) {
                found.frames.try_push(offset)
            } else {
                Ok(())
            }
        })?;
        found.blocks.sort_unstable();
        Ok(found)
    }

    pub fn memory(&self) -> u64 {
        (8 * self.frames.capacity() + 16 * self.blocks.capacity()) as u64
    }

    /// Whether all paged blocks lie where they would in one chain that starts the file.
    pub fn are_all_in_place(&self) -> bool {
        self.blocks.iter().all(|&(chain, _)| chain == 0)
    }

    /// The offsets of the headers of the chain that starts at `start`.
    pub fn chain(&self, start: i64) -> impl Iterator<Item = u64> {
        let from = &self.blocks[self.blocks.partition_point(|&(chain, _)| chain < start)..];
        from.iter().take_while(move |&&(chain, _)| chain == start).map(|&(_, offset)| offset)
    }

    /// The first offset from `from` on that starts a frame, or a chain of frames that still has a block.
    pub fn next_start(&self, from: u64) -> Option<u64> {
        let frame = self.frames.get(self.frames.partition_point(|&offset| offset < from));
        let chain = self.blocks.get(self.blocks.partition_point(|&(chain, _)| chain < from as i64));
        frame.copied().into_iter().chain(chain.map(|&(chain, _)| chain as u64)).min()
    }
}

/// Whether the last `range` of a file, which seems to be cut, lacks bytes from its middle instead. Its chain starts at
/// `start`, and the headers that are still to come belong at `due` or later.
///
/// The file then ends with the footer of an index that is too short, or one of those headers lies before its stated offset.
/// So do the headers of an entry that holds the later part of a seekable file, which is why the archive must also `go_on`.
pub fn lacks_middle(
    source: &dyn Source,
    range: Range<u64>,
    (start, due): (u64, u64),
    go_on: impl FnOnce() -> Result<bool>,
) -> Result<bool> {
    let (end, mut footer) = (range.end, [0; FOOTER]);
    let (mut has_early_header, mut has_short_index) = (false, false);
    storage::read_some(source, end.saturating_sub(FOOTER as u64), &mut footer)?;
    for_each_paged_header(source, range, |position, header| {
        let (stated, len) = (start + header.paging.at.file, header.stored_len);
        let is_short = (PAGED_HEADER + FOOTER..PAGED_HEADER + len)
            .contains(&usize::try_from(end - position).unwrap_or(usize::MAX));
        has_early_header |= stated >= due && position < stated;
        has_short_index |= header.last && is_short && u32::from_le_bytes(footer) as usize == len;
        Ok(())
    })?;
    Ok(has_short_index || (has_early_header && go_on()?))
}

/// Calls `each` with every sound header of a paged block or an index in `range`, and its offset.
pub(super) fn for_each_paged_header(
    source: &dyn Source,
    range: Range<u64>,
    mut each: impl FnMut(u64, BlockHeader) -> Result<()>,
) -> Result<()> {
    for_each_candidate(source, range, &mut |offset, bytes| {
        paged_header(bytes).map_or(Ok(()), |header| each(offset, header))
    })
}

fn paged_header(bytes: &[u8]) -> Option<BlockHeader> {
    bytes.starts_with(&MARKER).then(|| BlockHeader::read_paged(bytes).ok()).flatten()
}

/// Calls `each` with every offset in `range` at which a header could start, and the bytes from there.
fn for_each_candidate(
    source: &dyn Source,
    range: Range<u64>,
    each: &mut dyn FnMut(u64, &[u8]) -> Result<()>,
) -> Result<()> {
    let longest = range.end.saturating_sub(range.start).min(PIECE as u64) as usize;
    let mut buffer = memory::zeroed(longest + MAX_HEADERS)?;
    for start in range.clone().step_by(PIECE) {
        let bytes = storage::read_some(source, start, &mut buffer)?;
        let len = (range.end - start).min(bytes.len().min(PIECE) as u64) as usize;
        for at in (0..len).filter(|&at| bytes[at] == MAGIC[0]) {
            each(start + at as u64, &bytes[at..])?;
        }
    }
    Ok(())
}
