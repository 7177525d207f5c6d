//! Puts headers before payloads, and an index after the blocks of a seekable frame.

use xxhash_rust::xxh3::xxh3_64;

use crate::error::Result;
use crate::frame::{BlockHeader, BlockKind, FrameHeader, IndexTable, Label, Offsets, Paging};

pub struct Output {
    /// The headers that are ready, and the payload after them. A stored block's is still in the text.
    headers: Vec<u8>,
    payload: Option<Vec<u8>>,
    taken: usize,
    /// The seed of the next header's check, once the frame's header is written.
    seed: Option<u64>,
    /// Where the frame starts, and where its next header goes.
    start: u64,
    at: Offsets,
    index: IndexTable,
}

impl Output {
    /// The output of a frame that starts at these offsets of its archive.
    pub fn new(at: Offsets) -> Self {
        let (headers, payload, index) = (Vec::new(), Some(Vec::new()), IndexTable::default());
        Self { headers, payload, taken: 0, seed: None, start: at.file, at, index }
    }

    pub fn has_started(&self) -> bool {
        self.seed.is_some()
    }

    /// Where the next block's header goes, once the frame has started.
    pub fn at(&self) -> Offsets {
        self.at
    }

    pub fn start_frame(&mut self, header: FrameHeader) -> Result<()> {
        self.seed = Some(header.write(&mut self.headers)?);
        self.at.file += self.headers.len() as u64;
        Ok(())
    }

    pub fn put_block(&mut self, header: &BlockHeader, payload: Option<Vec<u8>>) -> Result<()> {
        self.seed = Some(header.write(self.seed.unwrap_or_default(), &mut self.headers)?);
        if header.kind == BlockKind::Paged {
            self.index.add(header)?;
            self.at = header.end();
        }
        self.payload = payload;
        Ok(())
    }

    pub fn put_index(&mut self, label: Option<Label>) -> Result<()> {
        let payload = self.index.payload(self.at.file - self.start, label)?;
        let header = BlockHeader {
            kind: BlockKind::Index,
            last: true,
            restart: false,
            lists_snapshots: false,
            decoded_len: 0,
            stored_len: payload.len(),
            checksum: xxh3_64(&payload),
            paging: Paging { at: self.at, ..Paging::default() },
        };
        self.put_block(&header, Some(payload))
    }

    pub fn is_pending(&self) -> bool {
        !self.headers.is_empty()
    }

    /// The next bytes of the frame; empty if none are ready. `text` is that of the last block.
    pub fn pending<'a>(&'a self, text: &'a [u8]) -> &'a [u8] {
        match self.taken.checked_sub(self.headers.len()) {
            None => &self.headers[self.taken..],
            Some(taken) => &self.payload.as_deref().unwrap_or(text)[taken..],
        }
    }

    /// Marks the first `len` pending bytes as taken.
    pub fn consume(&mut self, len: usize, text: &[u8]) {
        self.taken += len;
        if self.pending(text).is_empty() {
            self.headers.clear();
            (self.payload, self.taken) = (Some(Vec::new()), 0);
        }
    }
}
