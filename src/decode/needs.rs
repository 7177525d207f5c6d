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
    pub fn of(block: &Block, body: &[u8]) -> Result<Self> {
        if block.header.is_stored() {
            return Ok(Self::of_header(block));
        }
        Ok(Self::of_payload(block, &Payload::read(body, block.header.decoded_len)?))
    }

    pub fn of_payload(block: &Block, payload: &Payload) -> Self {
        let copies = if payload.spans.is_empty() { 1 } else { 2 };
        let restored = payload.fasta.map_or(0, |fasta| fasta.layout.len + block.header.decoded_len);
        let factors = payload.factors.map_or(0, |factors| factors.coder.memory(factors.counts));
        let streams = payload.chunks.iter().copied().chain(payload.fasta.map(|fasta| fasta.layout));
        Self {
            shared: Self::of_header(block).shared
                + (copies * payload.residual_len() + restored) as u64
                + factors,
            per_thread: streams.map(|stream| stream.coder.memory(stream.len)).max().unwrap_or(0),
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
        history.max(history::most_held(block.frame.window)) + 2 * (text + self.with_threads(1))
    }
}

/// Follows the memory that the history of a streaming decoder takes, block by block.
#[derive(Default)]
pub struct Gauge {
    held: u64,
    /// The buffer is not given back when it slides, so its longest length is what counts.
    longest: u64,
}

impl Gauge {
    /// The memory of the history once `block` is in it.
    pub fn add(&mut self, block: &Block) -> u64 {
        let window = block.frame.window;
        if block.first {
            let reference = block.frame.reference.map_or(0, |reference| reference.length);
            *self = Self { held: reference.min(window.bytes()), longest: 0 };
        }
        // Filtered text is shorter than its block and slides at other times, hence the bound.
        self.held = self.held.min(history::most_held(window)) + block.header.decoded_len as u64;
        self.longest = self.longest.max(self.held);
        self.longest
    }
}

/// The lowest memory limit under which the frames in `bytes` decode.
pub fn most_memory(mut bytes: &[u8]) -> Result<u64> {
    let (mut scanner, mut gauge, mut most) = (Scanner::default(), Gauge::default(), FIXED_MEMORY);
    while let Some((block, body)) = scanner.next_block(&mut bytes)? {
        most = most.max(gauge.add(&block) + Needs::of(&block, body)?.with_threads(1));
    }
    Ok(most)
}
