//! Finds every header of a file that can be verified without those before it.

use crate::error::{Error, Result};
use crate::frame::{BlockHeader, Item, MAGIC, MARKER, MAX_HEADERS, Scanner};
use crate::memory::{self, TryGrow};
use crate::storage::{self, Source};

const PIECE: usize = 1 << 20;

#[derive(Default)]
pub struct Landmarks {
    /// The offsets of the frames that start a history, in order.
    frames: Vec<u64>,
    /// The offsets of the paged blocks and indexes, each after that of its chain's start, in order.
    blocks: Vec<(u64, u64)>,
}

impl Landmarks {
    /// They may take an eighth of the memory `limit`, since the slots of their blocks take more again.
    pub fn find(source: &dyn Source, size: u64, limit: Option<u64>) -> Result<Self> {
        let (mut found, mut buffer) =
            (Self::default(), memory::zeroed(size.min(PIECE as u64) as usize + MAX_HEADERS)?);
        for start in (0..size).step_by(PIECE) {
            if limit.is_some_and(|limit| found.memory() > limit / 8) {
                return Err(Error::MemoryLimit {
                    needed: (16 * found.memory()).saturating_mul(size.div_ceil(start)),
                });
            }
            let bytes = storage::read_some(source, start, &mut buffer)?;
            for at in (0..bytes.len().min(PIECE)).filter(|&at| bytes[at] == MAGIC[0]) {
                let (offset, header) = (start + at as u64, &bytes[at..]);
                if header.starts_with(&MARKER) {
                    let block = BlockHeader::read_paged(header).ok();
                    if let Some(chain) =
                        block.and_then(|block| offset.checked_sub(block.paging.at.file))
                    {
                        found.blocks.try_push((chain, offset))?;
                    }
                } else if let Ok((Item::Block(_), _)) = Scanner::default().next(header) {
                    found.frames.try_push(offset)?;
                }
            }
        }
        found.blocks.sort_unstable();
        Ok(found)
    }

    pub fn memory(&self) -> u64 {
        (8 * self.frames.capacity() + 16 * self.blocks.capacity()) as u64
    }

    /// The offsets of the headers of the chain that starts at `start`.
    pub fn chain(&self, start: u64) -> impl Iterator<Item = u64> {
        let from = &self.blocks[self.blocks.partition_point(|&(chain, _)| chain < start)..];
        from.iter().take_while(move |&&(chain, _)| chain == start).map(|&(_, offset)| offset)
    }

    /// The first offset from `from` on at which a frame starts, or a chain that still has a block.
    pub fn next_start(&self, from: u64) -> Option<u64> {
        let frame = self.frames.get(self.frames.partition_point(|&offset| offset < from));
        let chain = self.blocks.get(self.blocks.partition_point(|&(chain, _)| chain < from));
        frame.copied().into_iter().chain(chain.map(|&(chain, _)| chain)).min()
    }
}
