//! How much memory decoding takes, worked out from headers and directories before any is allocated.

use crate::error::Result;
use crate::frame::{Block, Payload, Scanner};
use crate::history;
use crate::memory::{FIXED_MEMORY, THREAD_MEMORY};

/// The memory that one block takes beside the history and the block's text in it.
#[derive(Clone, Copy)]
pub struct Needs {
    shared: u64,
    per_thread: u64,
}

impl Needs {
    /// What is known from the header: the payload must be held.
    pub fn of_header(block: &Block) -> Self {
        Self { shared: FIXED_MEMORY + block.header.stored_len as u64, per_thread: 0 }
    }

    /// What is known from the header and the payload's directory.
    pub fn of_payload(block: &Block, payload: &Payload) -> Self {
        let copies = if payload.spans.is_empty() { 1 } else { 2 };
        let restored = payload.fasta.map_or(0, |fasta| fasta.layout.len + block.header.decoded_len);
        let factors = payload.factors.map_or(0, |factors| factors.coder.memory(factors.counts));
        let models = payload.streams().map(|stream| stream.coder.memory(stream.len));
        Self {
            shared: Self::of_header(block).shared
                + (copies * payload.residual_len() + restored) as u64
                + factors,
            per_thread: models.max().unwrap_or(0),
        }
    }

    pub fn with_threads(self, threads: usize) -> u64 {
        self.shared + threads as u64 * (self.per_thread + THREAD_MEMORY)
    }

    /// A limit to suggest when this block, with `history` bytes of history, is over the present one.
    /// Later blocks are unseen, so their history is taken to fill the window and their work to be
    /// twice this block's.
    pub fn enough(self, block: &Block, history: u64) -> u64 {
        if block.header.last {
            return history + self.with_threads(1);
        }
        let text = block.header.decoded_len as u64;
        history + history::most_held(block.frame.window) + 2 * (text + self.with_threads(1))
    }
}

/// Follows the memory that the history of a streaming decoder takes, block by block.
#[derive(Default)]
pub struct Gauge {
    held: u64,
    /// The buffer is not given back when it slides, so its longest length is what counts.
    longest: u64,
    /// The flattened reference, which is kept from frame to frame.
    flattened: u64,
}

impl Gauge {
    /// Takes in the next block.
    pub fn add(&mut self, block: &Block) {
        let window = block.frame.window;
        if block.first {
            let reference = block.frame.reference.filter(|reference| reference.flattened);
            let flattened = reference.map_or(0, |reference| reference.length.min(window.bytes()));
            *self = Self { held: 0, longest: 0, flattened: self.flattened.max(flattened) };
        }
        // Filtered text is shorter than its block and slides at other times, hence the bound.
        self.held = self.held.min(history::most_held(window)) + block.header.decoded_len as u64;
        self.longest = self.longest.max(self.held);
    }

    /// The memory of the history with the last block in it. Text in a caller's buffer takes none.
    pub fn history(&self, holds_text: bool) -> u64 {
        self.flattened + if holds_text { self.longest } else { 0 }
    }

    /// Takes in the next block, and returns the lowest limit under which a stream decodes it. The
    /// body of a stored block is not read.
    pub fn limit_for(&mut self, block: &Block, body: &[u8]) -> Result<u64> {
        self.add(block);
        let needs = match block.header.is_stored() {
            true => Needs::of_header(block),
            false => Needs::of_payload(block, &Payload::read(body, block.header.decoded_len)?),
        };
        Ok(self.history(true) + needs.with_threads(1))
    }
}

/// The lowest memory limit under which the frames in `bytes` decode.
pub fn most_memory(mut bytes: &[u8]) -> Result<u64> {
    let (mut scanner, mut gauge, mut most) = (Scanner::default(), Gauge::default(), FIXED_MEMORY);
    while let Some((block, body)) = scanner.next_block(&mut bytes)? {
        most = most.max(gauge.limit_for(&block, body)?);
    }
    Ok(most)
}
