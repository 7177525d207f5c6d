//! The encoder of one frame: takes input in, has blocks parsed and coded, and puts them out in order.

use super::blocks::BlockParser;
use super::budget::{Budget, DEFAULT_WINDOW};
use super::distant::{DistantText, Past};
use super::draft::Draft;
use super::history::History;
use super::input::Input;
use super::learn::{Archive, Learner};
use super::output::Output;
use super::pack::{CodedBlock, code, stored};
use super::parser::SegmentParser;
use super::text::TextBuffer;
use crate::error::{Error, LocatedError, Result};
use crate::frame::{FrameHeader, FrameKind, Label, Offsets, Window};
use crate::history::{PageCache, Parsed, Resolver, Slot};
use crate::parallel::{Pipeline, Team};
use crate::progress::{Callback, Meter};
use crate::settings::Settings;
use crate::sink::Emit;

pub struct FrameEncoder<'a> {
    progress: Option<Callback<'a>>,
    header: FrameHeader,
    /// The level and the name of an entry.
    label: Option<(u8, Vec<u8>)>,
    blocks: BlockParser<'a>,
    output: Output,
    /// The uncompressed bytes in the blocks that have been put out.
    finished: u64,
    ended: bool,
}

impl<'a> FrameEncoder<'a> {
    /// If the whole `input` is given, it must be what is then pushed, and is not copied.
    pub fn new(settings: &Settings<'a>, input: Option<&'a [u8]>) -> Result<Self> {
        let budget = Budget::new(settings, None)?;
        let reference = settings.reference.filter(|given| given.len() > 0);
        let text = TextBuffer::new(input, 0, budget.max_text());
        let mut this = Self::with(
            settings,
            budget,
            text,
            Past::Memory(Parsed::default()),
            Offsets::default(),
        )?;
        if let Some(given) = reference {
            let mut learner = Learner {
                history: &mut this.blocks.history,
                budget: &budget,
                progress: this.progress,
            };
            let (id, bases) = learner.reference(given)?;
            (this.header.reference, this.blocks.parser.bases) = (Some(id), bases);
        }
        Ok(this)
    }

    /// The encoder of an archive's next entry. Each block must be in the archive by the time that the
    /// encoder is called again.
    pub fn entry(settings: &Settings<'a>, archive: Archive<'a>) -> Result<Self, LocatedError> {
        let Archive { source, chain, end, model, name } = archive;
        let kind = if end.file == 0 { FrameKind::FirstEntry } else { FrameKind::LaterEntry };
        let budget = Budget::new(settings, Some(kind))?;
        let cache = PageCache::new(budget.archive_room(settings.memory_limit));
        let text = TextBuffer::new(None, end.text as i64, budget.max_text());
        let mut this = Self::with(settings, budget, text, Past::Archive { chain, cache }, end)?;
        this.blocks.history.distant.archive = source;
        this.header.window = Window::covering(settings.window.unwrap_or(DEFAULT_WINDOW));
        this.label = Some((settings.level_number() as u8, name));
        if kind == FrameKind::LaterEntry {
            let mut learner = Learner {
                history: &mut this.blocks.history,
                budget: &budget,
                progress: this.progress,
            };
            let learned = learner.archive(model, this.blocks.parser.sampler.as_mut());
            let offset = this.blocks.history.distant.readers().past.last_offset();
            this.blocks.parser.bases = learned.map_err(|error| error.at(offset))?;
        }
        Ok(this)
    }

    fn with(
        settings: &Settings<'a>,
        budget: Budget,
        text: TextBuffer<'a>,
        past: Past,
        at: Offsets,
    ) -> Result<Self> {
        let plain = settings.reference.and_then(|given| given.bytes()).unwrap_or_default();
        let distant = DistantText::new(
            past,
            plain,
            budget.max_span(),
            Resolver::new(budget.resolver_memory()),
        );
        Ok(Self {
            progress: settings.progress,
            header: FrameHeader { kind: budget.kind, window: budget.window, reference: None },
            label: None,
            blocks: BlockParser::new(
                budget,
                History::new(text, distant),
                SegmentParser::new(&budget, settings.cost_rule)?,
            ),
            output: Output::new(at),
            finished: 0,
            ended: false,
        })
    }

    /// Takes some of `input`, and returns how much. Nothing is taken while output is pending.
    pub fn push(&mut self, input: &[u8]) -> Result<usize> {
        if input.is_empty() || self.output.is_pending() {
            return Ok(0);
        }
        if self.blocks.is_full() {
            return self.end_block(false).map(|()| 0);
        }
        let mut rest = Input::Slice(input);
        if self.blocks.take(&mut rest, &Team::ALONE)? {
            self.with_team(|this, team, _| this.blocks.parse(&mut rest, team))?;
        }
        Ok(if let Input::Slice(rest) = rest { input.len() - rest.len() } else { 0 })
    }

    /// Codes all the input so far, unless output is pending.
    pub fn flush(&mut self) -> Result<()> {
        if self.output.is_pending() || self.blocks.is_empty() {
            Ok(())
        } else {
            self.end_block(false)
        }
    }

    /// Whether all the input so far has been coded and taken.
    pub fn is_flushed(&self) -> bool {
        !self.output.is_pending() && self.blocks.is_empty()
    }

    /// Moves the frame towards its end, unless output is pending. A seekable frame takes two steps: its
    /// last block, and its index.
    pub fn finish(&mut self) -> Result<()> {
        if self.output.is_pending() || self.ended {
            Ok(())
        } else if !self.header.kind.is_paged() {
            self.end_block(true)
        } else if !self.blocks.is_empty() {
            self.end_block(false)
        } else {
            self.start_frame(true)?;
            self.ended = true;
            self.output
                .put_index(self.label.as_ref().map(|(level, name)| Label { level: *level, name }))
        }
    }

    /// Takes all of `input` and ends the frame, which is no entry. While this thread reads and writes,
    /// others parse the last segment and code the last blocks. If the input fails, the frame stays open.
    pub fn pour(&mut self, input: &mut Input, emit: Emit) -> Result<()> {
        self.emit_pending(emit)?;
        self.with_team(|this, team, meter| {
            let work = |draft, team: &Team| {
                let coded = code(draft, &[], team, meter)?;
                if coded.is_shorter() {
                    Ok(coded)
                } else {
                    Err(Error::Internal("a block has grown"))
                }
            };
            team.pipeline(work, |stage| {
                this.pour_through(stage, input, emit, (team, meter)).inspect_err(|_| meter.cancel())
            })
        })?;
        while !self.ended && !input.has_failed() {
            self.finish()?;
            self.emit_pending(emit)?;
        }
        Ok(())
    }

    fn pour_through(
        &mut self,
        stage: &Pipeline<Draft, CodedBlock>,
        input: &mut Input,
        emit: Emit,
        (team, meter): (&Team, &Meter),
    ) -> Result<()> {
        let ahead = self.blocks.budget.blocks_ahead;
        loop {
            let is_over = self.blocks.history.text.ahead() == 0 && input.is_empty();
            let is_ended = is_over && !input.has_failed() && !self.blocks.is_empty();
            if is_ended || (!is_over && self.blocks.is_full()) {
                let last = is_ended && !self.header.kind.is_paged();
                self.drain(stage, ahead.saturating_sub(usize::from(!is_over)), emit)?;
                let draft = self.close(last, team)?;
                // The history goes on from a block only once it is known whether that is stored.
                if draft.has_room_ahead && draft.is_sure_to_shrink() {
                    stage.push(draft)?;
                } else {
                    self.drain(stage, 0, emit)?;
                    self.code_now(draft, team, meter)?;
                    self.emit_pending(emit)?;
                }
            }
            if is_over {
                return self.drain(stage, 0, emit).and_then(|()| meter.advance(0));
            }
            if self.blocks.take(input, team)? {
                meter.advance(0)?;
                self.blocks.parse(input, team)?;
            }
            self.drain(stage, ahead, emit)?;
        }
    }

    /// Puts out the blocks that are coded, and waits for more until at most `left` are under way.
    fn drain(
        &mut self,
        stage: &Pipeline<Draft, CodedBlock>,
        left: usize,
        emit: Emit,
    ) -> Result<()> {
        while (stage.len() > left || stage.is_ready())
            && let Some(coded) = stage.pop()
        {
            let (header, payload) = coded?.into_payload(&[], self.output.at())?;
            self.finished += header.decoded_len as u64;
            self.output.put_block(&header, Some(payload))?;
            self.emit_pending(emit)?;
        }
        Ok(())
    }

    fn emit_pending(&mut self, emit: Emit) -> Result<()> {
        while let pending @ [_, ..] = self.pending() {
            emit(pending)?;
            self.consume(pending.len());
        }
        Ok(())
    }

    /// Whether the last block has been coded, so that no more input can be taken.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// How often the history has outgrown its budget and started afresh.
    pub fn restarts(&self) -> u64 {
        self.blocks.restarts
    }

    /// The next bytes of the frame; empty if none are ready.
    pub fn pending(&self) -> &[u8] {
        self.output.pending(self.blocks.history.block())
    }

    /// Marks the first `len` pending bytes as taken.
    pub fn consume(&mut self, len: usize) {
        self.output.consume(len, self.blocks.history.block());
    }

    fn with_team(
        &mut self,
        work: impl FnOnce(&mut Self, &Team, &Meter) -> Result<()>,
    ) -> Result<()> {
        let meter = Meter::new(self.progress, self.finished);
        meter.advance(0)?;
        meter.with_team(self.blocks.budget.threads, |team| work(self, team, &meter))
    }

    fn end_block(&mut self, last: bool) -> Result<()> {
        self.with_team(|this, team, meter| {
            let draft = this.close(last, team)?;
            this.code_now(draft, team, meter)
        })
    }

    fn close(&mut self, last: bool, team: &Team) -> Result<Draft> {
        self.blocks.open(team)?;
        self.blocks.parse(&mut Input::Slice(&[]), team)?;
        self.start_frame(last)?;
        self.ended = last;
        self.blocks.close(last, team)
    }

    /// Codes the block that has just closed, or stores it if coding cannot shrink it.
    fn code_now(&mut self, draft: Draft, team: &Team, meter: &Meter) -> Result<()> {
        let (text, at) = (self.blocks.history.block(), self.output.at());
        let coded = code(draft, text, team, meter)?;
        let (header, payload) = if coded.is_shorter() {
            coded.into_payload(text, at).map(|(header, payload)| (header, Some(payload)))?
        } else {
            let draft = coded.into_draft();
            let header = draft.header;
            self.blocks.store(draft)?;
            stored(header, self.blocks.history.block(), at)?
        };
        self.finished += header.decoded_len as u64;
        self.blocks.set_slot(Slot { at, end: header.end() });
        self.output.put_block(&header, payload)
    }

    /// Writes the frame's header before its first block. If that is the only one, nothing need be held
    /// for another, and the window is no larger than the reference needs.
    fn start_frame(&mut self, only_block: bool) -> Result<()> {
        if self.output.has_started() {
            return Ok(());
        }
        let (mut header, places) =
            (self.header, self.blocks.history.reach.reference.unsigned_abs());
        match header.kind {
            FrameKind::Sliding if only_block => {
                header.window = header.window.min(Window::covering(places))
            }
            FrameKind::Far if only_block && places <= Window::MAX.bytes() => {
                (header.kind, header.window) = (FrameKind::Sliding, Window::covering(places));
            }
            _ => {}
        }
        self.output.start_frame(header)
    }
}
