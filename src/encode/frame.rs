//! The driver of compression. One-shot calls, streams and batches all go through [`FrameEncoder::encode`].

use super::blocks::BlockParser;
use super::dictionary::index_reference;
use super::distant::{DistantText, ParsedHistory};
use super::draft::Draft;
use super::history::EncoderHistory;
use super::input::Input;
use super::output::{Deliver, Output};
use super::pack::{CodedBlock, code, stored};
use super::params::Params;
use super::parser::SegmentParser;
use super::text::TextBuffer;
use crate::error::{Error, Result};
use crate::frame::{BlockHeader, FrameHeader, FrameKind, Offsets, Window};
use crate::history::{Chain, Parsed, Slot};
use crate::parallel::{Pipeline, Team};
use crate::progress::Meter;
use crate::settings::Settings;

/// What an encoder does once it has taken all its input.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Then {
    Wait,
    /// Ends the block, so that all the input so far can be decoded.
    Flush,
    /// Ends the frame.
    Finish,
}

pub struct FrameEncoder<'a> {
    settings: Settings<'a>,
    pub header: FrameHeader,
    /// In a batch, the payload of its index. It is set once all blocks are put out.
    pub commit: Vec<u8>,
    pub blocks: BlockParser<'a>,
    output: Output,
    /// The uncompressed bytes in the blocks that have been put out.
    finished: u64,
    ended: bool,
}

/// What lives for one call of [`FrameEncoder::encode`].
struct Call<'c, 'd> {
    coding: &'c Pipeline<'c, Draft, CodedBlock>,
    deliver: &'c mut (dyn FnMut(&[u8]) -> Result<usize> + 'd),
    team: &'c Team<'c>,
    meter: &'c Meter<'c>,
}

impl Call<'_, '_> {
    /// How many threads may work beside the coding of blocks, this one among them.
    fn idle_threads(&self) -> usize {
        if self.coding.len() == 0 { self.team.size() } else { 1 }
    }
}

impl<'a> FrameEncoder<'a> {
    /// If the whole `input` is given, it must be what is then encoded, and is not copied.
    pub fn new(settings: &Settings<'a>, input: Option<&'a [u8]>) -> Result<Self> {
        let (params, past) =
            (Params::new(settings, None)?, ParsedHistory::Memory(Parsed::default()));
        let mut this = Self::after(past, Default::default(), settings, params, input)?;
        if let Some(given) = settings.reference.filter(|given| given.len() > 0) {
            let (id, dictionaries) =
                index_reference(given, &mut this.blocks.history, &params, settings.progress)?;
            (this.header.reference, this.blocks.parser.dictionaries) = (Some(id), dictionaries);
        }
        Ok(this)
    }

    /// The encoder of a frame from `start` on, which follows `past` and is written up to `end`. If that is an
    /// archive, all that is delivered must be in its file at once.
    pub fn after(
        past: ParsedHistory,
        (start, end): (Offsets, Offsets),
        settings: &Settings<'a>,
        params: Params,
        input: Option<&'a [u8]>,
    ) -> Result<Self> {
        let text = TextBuffer::new(input, end.text as i64, params.max_text(0));
        let plain = settings.reference.and_then(|given| given.bytes()).unwrap_or_default();
        let history = EncoderHistory::new(text, DistantText::new(past, plain, &params));
        Ok(Self {
            settings: *settings,
            header: FrameHeader { kind: params.kind, window: params.window, reference: None },
            commit: Vec::new(),
            blocks: BlockParser::new(
                params,
                history,
                SegmentParser::new(&params, settings.cost_rule)?,
            ),
            output: Output::new(start, end),
            finished: end.output - start.output,
            ended: false,
        })
    }

    /// Takes `input`, does what `then` says, and hands the frame's bytes to `deliver`. It stops early if that
    /// takes no more, or if the input fails. Returns whether all is done and delivered.
    ///
    /// While this thread reads, parses and delivers, others code the blocks that have closed. No block is
    /// still under way when it returns.
    pub fn encode(&mut self, input: &mut Input, then: Then, deliver: Deliver) -> Result<bool> {
        let meter = &Meter::new(self.settings.progress, self.finished);
        let work = |draft, team: &Team| match code(draft, &[], team, meter)? {
            coded if coded.is_shorter() => Ok(coded),
            _ => Err(Error::Internal("a block has grown")),
        };
        // An archive's reader takes all the memory that a limit leaves.
        let params = &self.blocks.params;
        let spares = self
            .settings
            .spares_beside(|| if params.kind.is_archive() { u64::MAX } else { params.memory() });
        meter.with_team(self.blocks.params.threads, |team| {
            let team = &team.with_spares(spares);
            team.pipeline(work, |coding| {
                let call = &mut Call { coding, deliver, team, meter };
                let result = self.run(input, then, call).and_then(|()| self.collect(0, call));
                result.inspect_err(|_| meter.cancel())
            })
        })?;
        if then == Then::Finish
            && self.header.kind.is_paged()
            && !self.ended
            && self.is_drained(input)
        {
            self.start_frame(true)?;
            self.ended = true;
            let is_batch = self.header.kind.is_batch();
            self.output.put_index(is_batch.then(|| std::mem::take(&mut self.commit)))?;
            self.output.deliver(&[], deliver)?;
        }
        Ok(!self.output.is_pending()
            && (self.ended || (then == Then::Flush && self.is_drained(input))))
    }

    /// Whether all of the input is coded and delivered.
    fn is_drained(&self, input: &mut Input) -> bool {
        !self.output.is_pending()
            && self.blocks.is_empty()
            && input.is_empty()
            && !input.has_failed()
    }

    fn run(&mut self, input: &mut Input, then: Then, call: &mut Call) -> Result<()> {
        loop {
            self.collect(self.blocks.params.blocks_ahead, call)?;
            // A stored block is delivered from the text, which must not change until then.
            if self.output.is_pending() || self.ended {
                return Ok(());
            }
            if self.blocks.history.text.ahead() == 0 && input.is_empty() {
                let last = then == Then::Finish && !self.header.kind.is_paged();
                let closes = then != Then::Wait && (last || !self.blocks.is_empty());
                return if closes && !input.has_failed() {
                    self.end_block(last, call)
                } else {
                    Ok(())
                };
            }
            if self.blocks.is_full() {
                // The closed block joins those under way, and the next is parsed beside them.
                self.collect(self.blocks.params.blocks_ahead.saturating_sub(1), call)?;
                self.end_block(false, call)?;
            } else if self.blocks.has_segment() {
                call.meter.advance(0)?;
                self.blocks.history.distant.share_threads(call.idle_threads());
                self.blocks.parse(input, false, call.team)?;
            } else {
                self.blocks.take(input, call.team)?;
            }
        }
    }

    /// Closes the open block, and starts to code it.
    fn end_block(&mut self, last: bool, call: &mut Call) -> Result<()> {
        call.meter.advance(0)?;
        self.blocks.open(call.team)?;
        self.blocks.history.distant.share_threads(call.idle_threads());
        self.blocks.parse(&mut Input::Slice(&[]), last, call.team)?;
        self.start_frame(last)?;
        self.ended = last;
        let draft = self.blocks.close(last, call.team)?;
        // A stored block enters the history differently, so the next block waits for one that may be stored.
        if draft.may_overlap && draft.is_sure_to_shrink() {
            return call.coding.push(draft);
        }
        self.collect(0, call)?;
        let (text, at) = (self.blocks.history.block(), self.output.at());
        let coded = code(draft, text, call.team, call.meter)?;
        let (header, payload) = if coded.is_shorter() {
            coded
                .into_payload(text, at, call.team.spares)
                .map(|(header, payload)| (header, Some(payload)))?
        } else {
            let mut draft = coded.into_draft();
            let (header, anchors) = (draft.header, std::mem::take(&mut draft.anchors));
            self.blocks.store(draft)?;
            stored(header, (self.blocks.history.block(), &anchors), at)?
        };
        self.put_block(&header, payload, call)
    }

    /// Puts out the blocks that are coded, and waits for more until at most `left` are under way.
    fn collect(&mut self, left: usize, call: &mut Call) -> Result<()> {
        while (call.coding.len() > left || call.coding.is_ready())
            && let Some(coded) = call.coding.pop()
        {
            let (header, payload) = coded?.into_payload(&[], self.output.at(), call.team.spares)?;
            self.put_block(&header, Some(payload), call)?;
        }
        self.output.deliver(self.blocks.history.block(), call.deliver)
    }

    fn put_block(
        &mut self,
        header: &BlockHeader,
        payload: Option<Vec<u8>>,
        call: &mut Call,
    ) -> Result<()> {
        self.finished += header.decoded_len as u64;
        self.blocks.history.distant.add_slot(Slot::of(header))?;
        self.output.put_block(header, payload)?;
        self.output.deliver(self.blocks.history.block(), call.deliver)?;
        call.meter.advance(0)
    }

    /// How many bytes of input it has taken.
    pub fn taken(&self) -> u64 {
        self.finished + self.blocks.open_len() as u64
    }

    /// Calls `look` with the blocks of its archive, its own among them.
    pub fn with_slots<T>(&self, look: impl FnOnce(&[Slot]) -> T) -> T {
        match &self.blocks.history.distant.readers().past {
            ParsedHistory::Archive { chain, .. } => look(&chain.slots),
            ParsedHistory::Memory(_) => look(&[]),
        }
    }

    /// Frees all but those.
    pub fn into_chain(self) -> Chain {
        match &mut self.blocks.history.distant.readers().past {
            ParsedHistory::Archive { chain, .. } => std::mem::take(chain),
            ParsedHistory::Memory(_) => Chain::default(),
        }
    }

    /// Whether the last block has been coded, so that no more input can be taken.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// How often the history has outgrown its budget and started afresh.
    pub fn restarts(&self) -> u64 {
        self.blocks.restarts
    }

    /// Writes the frame's header before its first block. If that is the only one, nothing need be held
    /// for another, and the window is no larger than the reference needs.
    fn start_frame(&mut self, only_block: bool) -> Result<()> {
        if self.output.has_started() {
            return Ok(());
        }
        let (mut header, reference_len) =
            (self.header, self.blocks.history.reach.reference.unsigned_abs());
        match header.kind {
            FrameKind::Sliding if only_block => {
                header.window = header.window.min(Window::covering(reference_len))
            }
            FrameKind::Far if only_block && reference_len <= Window::MAX.bytes() => {
                (header.kind, header.window) =
                    (FrameKind::Sliding, Window::covering(reference_len));
            }
            _ => {}
        }
        self.output.start_frame(header)
    }
}
