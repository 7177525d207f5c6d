//! The encoder of one frame.
//!
//! A full segment is parsed only when the next byte or the end arrives, so that its block knows
//! whether it is the last. Segments and blocks end at places that depend on the data alone, never on
//! how it was handed in.

use xxhash_rust::xxh3::Xxh3Default;

use super::Budget;
use super::pack::{ParsedBlock, pack};
use super::parser::SegmentParser;
use super::text::TextBuffer;
use crate::block::BlockFactor;
use crate::error::Result;
use crate::filter::fasta::{self, Layout};
use crate::frame::{BlockHeader, FrameHeader, Reference, Window};
use crate::parse::bridge::bridge;
use crate::progress::{self, Callback};
use crate::settings::Settings;

pub struct FrameEncoder<'a> {
    budget: Budget,
    progress: Option<Callback<'a>>,
    reference: Option<Reference>,
    text: TextBuffer<'a>,
    parser: SegmentParser,
    block: OpenBlock,
    /// The uncompressed bytes in the blocks before this one.
    finished: u64,
    /// The seed of the next header's check, once the frame's header is written.
    seed: Option<u64>,
    /// The last block, until it has all been taken.
    output: Option<Output>,
    ended: bool,
}

/// The block that is being filled.
#[derive(Default)]
struct OpenBlock {
    raw_len: usize,
    checksum: Xxh3Default,
    layout: Layout,
    factors: Vec<BlockFactor>,
    /// How much of the text is parsed, and how much of that is covered by factors.
    parsed: usize,
    covered: usize,
}

struct Output {
    headers: Vec<u8>,
    /// `None` for a stored block, whose bytes are still in the text.
    payload: Option<Vec<u8>>,
    taken: usize,
}

impl<'a> FrameEncoder<'a> {
    /// If the whole `input` is given, it must be what is then pushed, and is not copied.
    pub fn new(settings: &Settings<'a>, input: Option<&'a [u8]>) -> Result<Self> {
        let budget = Budget::new(settings)?;
        let mut text = TextBuffer::new(input, budget.window, budget.max_text());
        let mut parser = SegmentParser::new(&budget, settings.cost_rule)?;
        let mut reference = None;
        if let Some(bytes) = settings.reference.filter(|bytes| !bytes.is_empty()) {
            let described = *reference.insert(Reference::of(bytes, budget.flattened.is_some()));
            parser.learn_reference(text.load_reference(bytes, described)?, &budget)?;
        }
        let (progress, block) = (settings.progress, OpenBlock::default());
        Ok(Self {
            budget,
            progress,
            reference,
            text,
            parser,
            block,
            finished: 0,
            seed: None,
            output: None,
            ended: false,
        })
    }

    /// Takes some of `input`, and returns how much. Nothing is taken while output is pending.
    pub fn push(&mut self, input: &[u8]) -> Result<usize> {
        if input.is_empty() || self.output.is_some() {
            return Ok(0);
        }
        let room = self.budget.segment() - (self.text.view().block().len() - self.block.parsed);
        if room == 0 {
            self.parse_segment()?;
            if self.block_is_full() {
                self.close_block(false)?;
            }
            return self.push(input);
        }
        let taken = &input[..room.min(input.len())];
        self.text.append(taken)?;
        self.block.checksum.update(taken);
        self.block.raw_len += taken.len();
        Ok(taken.len())
    }

    /// Ends the frame, unless output is pending.
    pub fn finish(&mut self) -> Result<()> {
        if self.output.is_none() && !self.ended {
            self.parse_segment()?;
            self.close_block(true)?;
            self.ended = true;
        }
        Ok(())
    }

    /// Whether the last block has been coded, so that no more input can be taken.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// The next bytes of the frame; empty if none are ready.
    pub fn pending(&self) -> &[u8] {
        let Some(Output { headers, payload, taken }) = &self.output else { return &[] };
        match taken.checked_sub(headers.len()) {
            None => &headers[*taken..],
            Some(taken) => &payload.as_deref().unwrap_or(self.text.view().block())[taken..],
        }
    }

    /// Marks the first `len` pending bytes as taken.
    pub fn consume(&mut self, len: usize) {
        let Some(output) = &mut self.output else { return };
        output.taken += len;
        if self.pending().is_empty() {
            self.output = None;
            if !self.ended {
                self.text.start_block();
            }
        }
    }

    fn block_is_full(&self) -> bool {
        let (block, budget) = (&self.block, &self.budget);
        block.raw_len >= budget.block
            || block.parsed - block.covered >= budget.max_residual()
            || block.factors.len().max(block.layout.len()) >= budget.max_entries()
    }

    fn parse_segment(&mut self) -> Result<()> {
        progress::report(self.progress, self.finished)?;
        let block = &mut self.block;
        let raw = &self.text.view().block()[block.parsed..];
        if fasta::holds_sequence(raw)
            && let Some(filtered) = block.layout.filter(raw, block.raw_len - raw.len())?
        {
            self.text.replace_from(block.parsed, &filtered)?;
        }
        let text = self.text.view();
        let found = self.parser.parse(&text, block.parsed, &self.budget)?;
        block.covered += found.iter().map(|factor| factor.len()).sum::<usize>();
        bridge(
            &text,
            block.parsed,
            &found,
            &self.budget.level.bridging,
            self.budget.threads,
            &mut block.factors,
        )?;
        block.parsed = text.block().len();
        Ok(())
    }

    fn close_block(&mut self, last: bool) -> Result<()> {
        let OpenBlock { raw_len, checksum, layout, factors, .. } = std::mem::take(&mut self.block);
        let layout = (layout.len() > 0).then(|| layout.to_bytes()).transpose()?;
        let span = self.finished..self.finished + raw_len as u64;
        self.finished = span.end;
        let parsed =
            ParsedBlock { text: self.text.view(), factors, layout: layout.as_deref(), span };
        let payload = pack(parsed, &self.budget, self.progress)?;
        if let (None, Some(layout)) = (&payload, &layout) {
            // A stored block enters the decoder's history unfiltered.
            let raw = fasta::restore(self.text.view().block(), layout, raw_len)?;
            self.text.replace_from(0, &raw)?;
        }
        let mut headers = Vec::new();
        let seed = match self.seed {
            Some(seed) => seed,
            None => self.frame_header(last).write(&mut headers)?,
        };
        let stored_len = payload.as_ref().map_or(raw_len, Vec::len);
        let header =
            BlockHeader { last, decoded_len: raw_len, stored_len, checksum: checksum.digest() };
        self.seed = Some(header.write(seed, &mut headers)?);
        self.output = Some(Output { headers, payload, taken: 0 });
        progress::report(self.progress, self.finished)
    }

    /// A frame of one block states no larger a window than its reference needs.
    fn frame_header(&self, only_block: bool) -> FrameHeader {
        let needed =
            if only_block { Window::covering(self.text.view().start as u64) } else { Window::MAX };
        FrameHeader { window: self.budget.window.min(needed), reference: self.reference }
    }
}
