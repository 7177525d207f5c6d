//! Puts headers before payloads, and an index after the blocks of a seekable frame.

use std::collections::VecDeque;

use crate::checksum::xxh3;
use crate::error::Result;
use crate::frame::{BlockHeader, BlockKind, FrameHeader, IndexTable, Offsets, Paging};

/// Takes some of the frame's next bytes, on the caller's thread, and returns how many: 0 if it is full.
pub type Deliver<'a> = &'a mut dyn FnMut(&[u8]) -> Result<usize>;

pub struct Output {
    /// The headers and payloads that are not yet delivered. `None` is that of a stored block, which is still
    /// in the text.
    queue: VecDeque<Option<Vec<u8>>>,
    /// How much of the first is delivered.
    taken: usize,
    /// The frame's header, until it goes out with that of the first block.
    frame_header: Vec<u8>,
    /// The seed of the next header's check, once the frame's header is written.
    seed: Option<u64>,
    /// Where the frame starts, and where its next header goes.
    start: u64,
    at: Offsets,
    index: IndexTable,
}

impl Output {
    /// The output of a frame from `start` on in its archive, which is written up to `at`.
    pub fn new(start: Offsets, at: Offsets) -> Self {
        let (queue, frame_header, index) = Default::default();
        Self {
            queue,
            taken: 0,
            frame_header,
            seed: (at != start).then_some(0),
            start: start.file,
            at,
            index,
        }
    }

    pub fn has_started(&self) -> bool {
        self.seed.is_some()
    }

    /// Where the next block's header goes, once the frame has started.
    pub fn at(&self) -> Offsets {
        self.at
    }

    pub fn start_frame(&mut self, header: FrameHeader) -> Result<()> {
        self.seed = Some(header.write(&mut self.frame_header)?);
        self.at.file += self.frame_header.len() as u64;
        Ok(())
    }

    pub fn put_block(&mut self, header: &BlockHeader, payload: Option<Vec<u8>>) -> Result<()> {
        let mut headers = std::mem::take(&mut self.frame_header);
        self.seed = Some(header.write(self.seed.unwrap_or_default(), &mut headers)?);
        if header.kind == BlockKind::Paged {
            self.index.add(header)?;
            self.at = header.end();
        }
        self.queue.try_reserve(2)?;
        self.queue.extend([Some(headers), payload]);
        Ok(())
    }

    /// Ends a seekable frame, with this `commit` if it is a batch.
    pub fn put_index(&mut self, commit: Option<Vec<u8>>) -> Result<()> {
        let in_batch = commit.is_some();
        let payload = commit.map_or_else(|| self.index.payload(self.at.file - self.start), Ok)?;
        let header = BlockHeader {
            kind: BlockKind::Index,
            last: true,
            restart: false,
            lists_snapshots: false,
            decoded_len: 0,
            stored_len: payload.len(),
            checksum: xxh3(&payload),
            paging: Paging { at: self.at, in_batch, ..Paging::default() },
        };
        self.put_block(&header, Some(payload))
    }

    pub fn is_pending(&self) -> bool {
        !self.queue.is_empty()
    }

    /// Hands over as much as `deliver` takes. `text` is that of the last block.
    pub fn deliver(&mut self, text: &[u8], deliver: Deliver) -> Result<()> {
        while let Some(first) = self.queue.front() {
            match &first.as_deref().unwrap_or(text)[self.taken..] {
                [] => (_, self.taken) = (self.queue.pop_front(), 0),
                rest => match deliver(rest)? {
                    0 => break,
                    len => self.taken += len,
                },
            }
        }
        Ok(())
    }
}
