//! Decodes verified blocks one after another, within the caller's limits.

use xxhash_rust::xxh3::xxh3_64;

use super::needs::{Gauge, Needs};
use super::reference::GivenReference;
use super::unpack::{Unpacked, unpack};
use crate::block::rebuild;
use crate::error::{Error, Result};
use crate::filter::fasta;
use crate::frame::{Block, Payload, Window};
use crate::history;
use crate::progress::{self, Meter};
use crate::settings::Settings;
use crate::sink::{Sink, VecSink};

/// The largest window that is accepted unasked: what a file can make an unwary reader hold.
const DEFAULT_MAX_WINDOW: u64 = 4 << 30;

/// Where the bytes of a decoded block are.
pub enum Decoded {
    /// At the end of the text, from this index on.
    InText(usize),
    /// Apart, because the text is filtered.
    Restored(Vec<u8>),
}

impl Decoded {
    pub fn bytes<'a>(&'a self, text: &'a [u8]) -> &'a [u8] {
        match self {
            Self::InText(start) => &text[*start..],
            Self::Restored(bytes) => bytes,
        }
    }
}

pub struct BlockDecoder<'a> {
    settings: Settings<'a>,
    threads: usize,
    max_window: Window,
    gauge: Gauge,
    /// The memory of the history with the current block in it.
    history_memory: u64,
    reference: GivenReference<'a>,
    /// The uncompressed bytes so far.
    finished: u64,
}

impl<'a> BlockDecoder<'a> {
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        settings.check()?;
        let any_window = settings.window.is_none() && settings.memory_limit.is_some();
        Ok(Self {
            settings: *settings,
            threads: settings.thread_count(),
            max_window: if any_window {
                Window::MAX
            } else {
                settings.window_or(DEFAULT_MAX_WINDOW)
            },
            gauge: Gauge::default(),
            history_memory: 0,
            reference: GivenReference::new(settings.reference),
            finished: 0,
        })
    }

    /// Accepts a block by its header, and readies the `history` for it. Without one, the frame is
    /// decoded straight into the caller's buffer.
    pub fn admit(&mut self, block: &Block, history: Option<&mut VecSink>) -> Result<()> {
        let window = block.frame.window;
        self.reference.check(&block.frame)?;
        if window > self.max_window {
            return Err(Error::WindowLimit { needed: window.bytes() });
        }
        self.gauge.add(block);
        self.history_memory = self.gauge.history(history.is_some());
        self.threads_for(block, Needs::of_header(block))?;
        if let Some(history) = history {
            if block.first {
                *history = VecSink::default();
            }
            history::slide(&mut history.bytes, window);
            let most = history::most_held(window) + block.header.decoded_len as u64;
            history.expected = if block.header.last { 0 } else { most };
        }
        Ok(())
    }

    /// How many threads the memory limit leaves room for.
    fn threads_for(&self, block: &Block, needs: Needs) -> Result<usize> {
        let limit = self.settings.memory_limit.unwrap_or(u64::MAX);
        let fits = |&threads: &usize| self.history_memory + needs.with_threads(threads) <= limit;
        (1..=self.threads)
            .rev()
            .find(fits)
            .ok_or_else(|| Error::MemoryLimit { needed: needs.enough(block, self.history_memory) })
    }

    /// Appends the text of the admitted block to `text`, in which its frame starts at `frame_start`.
    pub fn decode(
        &mut self,
        block: &Block,
        body: &[u8],
        text: &mut dyn Sink,
        frame_start: usize,
    ) -> Result<Decoded> {
        let decoded = self.decode_unverified(block, body, text, frame_start)?;
        if xxh3_64(decoded.bytes(text.filled())) != block.header.checksum {
            return Err(Error::Corrupt("a block fails its checksum"));
        }
        self.finished += block.header.decoded_len as u64;
        progress::report(self.settings.progress, self.finished)?;
        Ok(decoded)
    }

    /// [`Self::decode`], short of comparing the checksum.
    pub fn decode_unverified(
        &mut self,
        block: &Block,
        body: &[u8],
        text: &mut dyn Sink,
        frame_start: usize,
    ) -> Result<Decoded> {
        let (decoded_len, start) = (block.header.decoded_len, text.filled().len());
        if block.header.is_stored() {
            return text.append(body).map(|()| Decoded::InText(start));
        }
        let payload = Payload::read(body, decoded_len)?;
        let threads = self.threads_for(block, Needs::of_payload(block, &payload))?;
        let span = self.finished..self.finished + decoded_len as u64;
        let meter = Meter::new(self.settings.progress, span, payload.residual_len());

        let window = block.frame.window.len();
        let own = window.min(start - frame_start);
        let reference = self.reference.tail(&block.frame, window - own)?;
        let text_len = payload.text_len(decoded_len);
        let Unpacked { factored, residual, layout } =
            unpack(&payload, text_len, reference.len() + own, text, threads, &meter)?;
        // The room for the block is there already.
        let bytes = &mut text.grow(0)?[start - own..];
        rebuild(reference, bytes, own, &factored, &residual);
        match payload.fasta {
            Some(_) => fasta::restore(&bytes[own..], &layout, decoded_len).map(Decoded::Restored),
            None => Ok(Decoded::InText(start)),
        }
    }
}
