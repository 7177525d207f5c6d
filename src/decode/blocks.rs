//! Decodes verified blocks one after another, within the caller's limits.

use xxhash_rust::xxh3::xxh3_64;

use super::needs::{Gauge, Needs};
use super::unpack::unpack;
use crate::block::rebuild;
use crate::error::{Error, Result};
use crate::filter::fasta;
use crate::frame::{Block, Payload, Reference};
use crate::history;
use crate::progress::{self, Meter};
use crate::settings::Settings;
use crate::sink::Sink;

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
    gauge: Gauge,
    /// The memory of the history with the current block in it.
    history_memory: u64,
    /// The caller's reference, once it has been hashed.
    reference: Option<Reference>,
    /// The uncompressed bytes so far.
    finished: u64,
}

impl<'a> BlockDecoder<'a> {
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        settings.check()?;
        let (threads, gauge) = (settings.thread_count(), Gauge::default());
        Ok(Self {
            settings: *settings,
            threads,
            gauge,
            history_memory: 0,
            reference: None,
            finished: 0,
        })
    }

    /// Accepts a block by its header, and readies the `history` for it. Without one, the frame is
    /// decoded straight into the caller's buffer.
    pub fn admit(&mut self, block: &Block, history: Option<&mut Vec<u8>>) -> Result<()> {
        let (settings, window) = (self.settings, block.frame.window);
        let reference = if block.first { self.check_reference(block)? } else { None };
        let unlimited = settings.window.is_none() && settings.memory_limit.is_some();
        if !unlimited && window > settings.window_or(DEFAULT_MAX_WINDOW) {
            return Err(Error::WindowLimit { needed: window.bytes() });
        }
        self.history_memory = if history.is_some() { self.gauge.add(block) } else { 0 };
        self.threads_for(block, Needs::of_header(block))?;
        let Some(history) = history else { return Ok(()) };
        if block.first {
            *history = Vec::new();
        }
        if let Some((bytes, reference)) = reference {
            history::append_reference(history, bytes, reference, window)?;
        }
        history::slide(history, window);
        let most = if block.header.last {
            0
        } else {
            history::most_held(window) + block.header.decoded_len as u64
        };
        history::reserve(history, block.header.decoded_len, most)
    }

    fn check_reference(&mut self, block: &Block) -> Result<Option<(&'a [u8], Reference)>> {
        let Some(wanted @ Reference { length, hash, .. }) = block.frame.reference else {
            return Ok(None);
        };
        let bytes = self.settings.reference.ok_or(Error::MissingReference { length })?;
        let given = self.reference.get_or_insert_with(|| Reference::of(bytes, false));
        if (given.length, given.hash) != (length, hash) {
            return Err(Error::WrongReference { length });
        }
        Ok(Some((bytes, wanted)))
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
        let (decoded_len, start) = (block.header.decoded_len, text.filled().len());
        let span = self.finished..self.finished + decoded_len as u64;
        self.finished = span.end;
        let mut decoded = Decoded::InText(start);
        if block.header.is_stored() {
            text.append(body)?;
        } else {
            let payload = Payload::read(body, decoded_len)?;
            let threads = self.threads_for(block, Needs::of_payload(block, &payload))?;
            let meter = Meter::new(self.settings.progress, span, payload.residual_len());
            let text_len = payload.text_len(decoded_len);
            let unpacked = unpack(&payload, text_len, text, threads, &meter)?;
            let floor = start.saturating_sub(block.frame.window.len()).max(frame_start);
            let bytes = text.grow(0)?;
            rebuild(&mut bytes[floor..], start - floor, &unpacked.factored, &unpacked.residual)?;
            if payload.fasta.is_some() {
                decoded = Decoded::Restored(fasta::restore(
                    &bytes[start..],
                    &unpacked.layout,
                    decoded_len,
                )?);
            }
        }
        if xxh3_64(decoded.bytes(text.filled())) != block.header.checksum {
            return Err(Error::Corrupt("a block fails its checksum"));
        }
        progress::report(self.settings.progress, self.finished)?;
        Ok(decoded)
    }
}
