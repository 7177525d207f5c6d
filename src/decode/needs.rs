//! How much memory decoding takes, worked out from headers and directories before any is allocated.

use crate::error::{Error, Result};
use crate::filter::layout::Restorer;
use crate::frame::{Block, BlockKind, Directory, FrameKind, Scanner, history_cost};
use crate::history::{self, ReferenceReader};
use crate::memory::{FIXED_MEMORY, THREAD_MEMORY};

/// What one block adds to the history, and the further memory that decoding it takes.
#[derive(Clone, Copy)]
pub struct Needs {
    pub text_len: usize,
    /// What the block is charged against its frame's budget.
    cost: u64,
    shared: u64,
    per_thread: u64,
}

impl Needs {
    /// What is known from the header: the payload must be held.
    pub fn of_header(block: &Block) -> Self {
        let header = &block.header;
        let (text_len, cost) = match header.kind {
            BlockKind::Stored => (header.decoded_len, history_cost(header.decoded_len, 0, 1)),
            _ => (0, 0),
        };
        Self { text_len, cost, shared: FIXED_MEMORY + header.stored_len as u64, per_thread: 0 }
    }

    /// What is known once the directory is read, if the block has one.
    pub fn of(block: &Block, directory: Option<&Directory>) -> Self {
        let Some(directory) = directory else { return Self::of_header(block) };
        let copies = if directory.spans.is_empty() { 1 } else { 2 };
        let layout = directory.layout.map_or(0, |layout| Restorer::memory(layout.stream.len));
        let pages = history_cost(0, 0, directory.pages.len());
        let models = directory.streams().map(|stream| stream.coder.memory(stream.len));
        let (cost, counts) = (directory.history_cost(), directory.counts());
        let unpacked = (copies * directory.residual_len()) as u64
            + directory.factor_coder.memory(counts)
            + pages;
        let per_thread = models.max().unwrap_or(0);
        // After `unpacked` and the models are freed, the snapshots' text and the factors outside them are copied.
        let kept = if directory.snapshots.is_empty() {
            0
        } else {
            cost + history_cost(0, counts.factors, 0)
        };
        Self {
            text_len: directory.text_len,
            cost,
            shared: Self::of_header(block).shared
                + layout as u64
                + unpacked.max(kept.saturating_sub(per_thread)),
            per_thread,
        }
    }

    pub fn with_threads(self, threads: usize) -> u64 {
        self.shared + threads as u64 * (self.per_thread + THREAD_MEMORY)
    }

    /// The limit to suggest when this block, with `history` bytes of history, exceeds the present one. Later
    /// blocks are unknown, so their history is assumed to fill the window and their work to be twice this block's.
    pub fn suggested_limit(self, block: &Block, history: u64) -> u64 {
        if block.header.last && block.header.kind != BlockKind::Index {
            return history + self.with_threads(1);
        }
        let text = block.header.decoded_len as u64;
        history + history::most_held(block.frame.window) + 2 * (text + self.with_threads(1))
    }
}

/// Tracks, block by block, the least memory that a streaming decoder's history takes.
#[derive(Default)]
pub struct MemoryTracker {
    /// The plain bytes of a sliding window.
    held: u64,
    /// The window's buffer keeps its memory when it slides, so it costs the greatest length that it has had.
    longest: u64,
    /// What the parsed history is charged against the budget, which bounds its memory.
    pub parsed: u64,
    /// The length of the last block's text, or of what a restart has kept of it.
    pub last_text: usize,
    /// The memory of the reference's reader, which is kept from frame to frame.
    reference: u64,
    /// The most memory that any earlier block has needed beyond the history: shared, and per thread.
    largest: (u64, u64),
}

impl MemoryTracker {
    /// Takes in the header of the next block.
    pub fn enter(&mut self, block: &Block) -> Result<()> {
        let frame = &block.frame;
        if block.starts_history() || block.header.restart {
            let reference = frame.reference.map_or(0, |id| ReferenceReader::memory(id.length));
            let before = if block.starts_history() { 0 } else { self.last_text };
            let kept = frame.kind.kept_by_restart(frame.window, before, self.parsed);
            let reference = self.reference.max(reference);
            *self = Self { reference, last_text: kept, parsed: kept as u64, ..Self::default() };
        }
        if self.held > history::most_held(frame.window) {
            self.held = frame.window.bytes();
        }
        let is_bound = !frame.kind.is_archive() && block.header.kind != BlockKind::Index;
        if is_bound && self.parsed > frame.window.bytes() {
            return Err(Error::Corrupt("a frame's history outgrows its budget"));
        }
        Ok(())
    }

    /// The memory of the history with the block in it. Text in a caller's buffer takes none.
    pub fn history(&self, needs: Needs, holds_text: bool) -> u64 {
        let text = self.parsed + self.longest.max(self.held + needs.text_len as u64);
        self.reference + if holds_text { text } else { 0 }
    }

    /// The maximum, field by field, of these needs and those of all earlier blocks.
    pub fn largest(&self, needs: Needs) -> Needs {
        let (shared, per_thread) = self.largest;
        Needs {
            shared: needs.shared.max(shared),
            per_thread: needs.per_thread.max(per_thread),
            ..needs
        }
    }

    /// Adds the block to the history.
    pub fn leave(&mut self, block: &Block, needs: Needs) {
        let Needs { shared, per_thread, .. } = self.largest(needs);
        (self.largest, self.last_text) = ((shared, per_thread), needs.text_len);
        if block.frame.kind == FrameKind::Sliding {
            self.held += needs.text_len as u64;
            self.longest = self.longest.max(self.held);
        } else {
            self.parsed += needs.cost;
        }
    }

    /// Accounts for the next block, and returns the lowest memory limit under which a stream decodes
    /// it. Only the part of the payload that [`directory_of`] needs is read.
    pub fn limit_for(&mut self, block: &Block, payload: &[u8]) -> Result<u64> {
        self.enter(block)?;
        let needs = Needs::of(block, directory_of(block, payload)?.as_ref());
        let limit = self.history(needs, true) + needs.with_threads(1);
        self.leave(block, needs);
        Ok(limit)
    }
}

/// The block's directory, if it is of a kind that has one.
pub fn directory_of(block: &Block, payload: &[u8]) -> Result<Option<Directory>> {
    match block.header.kind {
        BlockKind::Coded | BlockKind::Paged => Directory::read(payload, &block.header).map(Some),
        BlockKind::Stored | BlockKind::Index => Ok(None),
    }
}

/// The lowest memory limit under which the frames in `bytes` decode.
pub fn most_memory(mut bytes: &[u8]) -> Result<u64> {
    let (mut scanner, mut tracker, mut most) =
        (Scanner::default(), MemoryTracker::default(), FIXED_MEMORY);
    while let Some((block, body)) = scanner.next_block(&mut bytes)? {
        most = most.max(tracker.limit_for(&block, body)?);
    }
    Ok(most)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frame::BlockHeader;

    #[test]
    fn the_largest_needs_are_kept_in_each_respect_until_a_restart() {
        let packed = crate::compress(b"one block", &crate::Settings::new()).unwrap();
        let (first, _) = Scanner::default().next_block(&mut &packed[..]).unwrap().unwrap();
        let needs = |shared, per_thread| Needs { text_len: 0, cost: 0, shared, per_thread };
        let largest = |tracker: &MemoryTracker| {
            let Needs { shared, per_thread, .. } = tracker.largest(needs(20, 2));
            (shared, per_thread)
        };
        let mut tracker = MemoryTracker::default();
        tracker.leave(&first, needs(30, 1));
        assert_eq!(largest(&tracker), (30, 2));
        tracker.leave(&first, needs(10, 3));
        assert_eq!(largest(&tracker), (30, 3));
        tracker
            .enter(&Block { header: BlockHeader { restart: true, ..first.header }, ..first })
            .unwrap();
        assert_eq!(largest(&tracker), (20, 2));
    }
}
