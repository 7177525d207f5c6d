//! The encoder of one frame.
//!
//! A full segment is parsed only when the next byte or the end arrives, so that its block knows
//! whether it is the last. Segments and blocks end at places that depend on the data and on flushes
//! alone, never on how the data was handed in.

use xxhash_rust::xxh3::Xxh3Default;

use super::budget::{Budget, DEFAULT_WINDOW};
use super::distant::{DistantText, Past};
use super::history::History;
use super::learn::{Archive, Learner};
use super::output::Output;
use super::pack::{LONGEST_PATCH, Packed, ParsedBlock, pack};
use super::parser::SegmentParser;
use super::text::TextBuffer;
use crate::block::PatchRule;
use crate::error::{LocatedError, Result};
use crate::filter::layout::{Layout, Restorer, is_worth_filtering};
use crate::frame::{
    BlockHeader, BlockKind, FrameHeader, FrameKind, Label, Offsets, Paging, Window,
};
use crate::history::{DepthLimit, Page, PageCache, Parsed, Resolver, add_within};
use crate::memory;
use crate::parallel::Team;
use crate::parse::bridge::bridge;
use crate::progress::{self, Callback};
use crate::settings::Settings;

pub struct FrameEncoder<'a> {
    /// The budget of the first block, and of the open one.
    first_budget: Budget,
    budget: Budget,
    progress: Option<Callback<'a>>,
    header: FrameHeader,
    /// The level and the name of an entry.
    label: Option<(u8, Vec<u8>)>,
    history: History<'a>,
    parser: SegmentParser<'a>,
    block: OpenBlock,
    /// The last block, until it joins the history.
    closed: Option<ClosedBlock>,
    output: Output,
    /// The uncompressed bytes in the blocks before the open one.
    finished: u64,
    restarts: u64,
    ended: bool,
}

/// The block that is being filled.
struct OpenBlock {
    raw_len: usize,
    checksum: Xxh3Default,
    layout: Layout,
    /// The part of the text that is parsed.
    page: Page,
    restart: bool,
}

struct ClosedBlock {
    header: BlockHeader,
    /// Its parse, if later blocks can copy from that, and what it counts for in the budget.
    page: Option<Page>,
    cost: u64,
}

impl OpenBlock {
    fn new(place: i64, restart: bool) -> Self {
        // The rule is chosen last, so every gap that could become a patch is taken for one.
        let page = Page::open(place, 0, PatchRule { longest: LONGEST_PATCH, ..PatchRule::NONE });
        Self { raw_len: 0, checksum: Xxh3Default::new(), layout: Layout::default(), page, restart }
    }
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
            let mut learner =
                Learner { history: &mut this.history, budget: &budget, progress: this.progress };
            let (id, bases) = learner.reference(given)?;
            (this.header.reference, this.parser.bases) = (Some(id), bases);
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
        let mut this =
            Self::with(settings, budget, text, Past::Archive { source, chain, cache }, end)?;
        this.header.window = Window::covering(settings.window.unwrap_or(DEFAULT_WINDOW));
        this.label = Some((settings.level_number() as u8, name));
        if kind == FrameKind::LaterEntry {
            let mut learner =
                Learner { history: &mut this.history, budget: &budget, progress: this.progress };
            let learned = learner.archive(model, this.parser.sampler.as_mut());
            let offset = this.history.distant.readers().past.last_offset();
            this.parser.bases = learned.map_err(|error| error.at(offset))?;
        }
        Ok(this)
    }

    fn with(
        settings: &Settings<'a>,
        budget: Budget,
        text: TextBuffer<'a>,
        past: Past<'a>,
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
            first_budget: budget,
            budget,
            progress: settings.progress,
            header: FrameHeader { kind: budget.kind, window: budget.window, reference: None },
            label: None,
            history: History::new(text, distant),
            parser: SegmentParser::new(&budget, settings.cost_rule)?,
            block: OpenBlock::new(at.text as i64, false),
            closed: None,
            output: Output::new(at),
            finished: 0,
            restarts: 0,
            ended: false,
        })
    }

    /// Takes some of `input`, and returns how much. Nothing is taken while output is pending.
    pub fn push(&mut self, input: &[u8]) -> Result<usize> {
        if input.is_empty() || self.output.is_pending() {
            return Ok(0);
        }
        self.open_block()?;
        let room = self.budget.segment() - (self.history.block().len() - self.block.page.len);
        let room = room.min(self.budget.block - self.block.raw_len);
        if room == 0 {
            self.parse_segment()?;
            if self.block_is_full() {
                self.close_block(false)?;
            }
            return self.push(input);
        }
        let taken = &input[..room.min(input.len())];
        self.history.text.append(taken)?;
        self.block.checksum.update(taken);
        self.block.raw_len += taken.len();
        Ok(taken.len())
    }

    /// Codes all the input so far, unless output is pending.
    pub fn flush(&mut self) -> Result<()> {
        if !self.output.is_pending() && self.block.raw_len > 0 {
            self.parse_segment()?;
            self.close_block(false)?;
        }
        Ok(())
    }

    /// Whether all the input so far has been coded and taken.
    pub fn is_flushed(&self) -> bool {
        !self.output.is_pending() && self.block.raw_len == 0
    }

    /// Moves the frame towards its end, unless output is pending. A seekable frame takes two steps: its
    /// last block, and its index.
    pub fn finish(&mut self) -> Result<()> {
        if self.output.is_pending() || self.ended {
            return Ok(());
        }
        if !self.budget.kind.is_paged() {
            self.open_block()?;
            self.parse_segment()?;
            self.close_block(true)?;
        } else if self.block.raw_len > 0 {
            return self.flush();
        } else {
            self.start_frame(true)?;
            self.output.put_index(
                self.label.as_ref().map(|(level, name)| Label { level: *level, name }),
            )?;
        }
        self.ended = true;
        Ok(())
    }

    /// Whether the last block has been coded, so that no more input can be taken.
    pub fn has_ended(&self) -> bool {
        self.ended
    }

    /// How often the history has outgrown its budget and started afresh.
    pub fn restarts(&self) -> u64 {
        self.restarts
    }

    /// The next bytes of the frame; empty if none are ready.
    pub fn pending(&self) -> &[u8] {
        self.output.pending(self.history.block())
    }

    /// Marks the first `len` pending bytes as taken.
    pub fn consume(&mut self, len: usize) {
        self.output.consume(len, self.history.block());
    }

    /// Moves the last block into the history, if that is still to be done.
    fn open_block(&mut self) -> Result<()> {
        let Some(ClosedBlock { header, page, cost }) = self.closed.take() else { return Ok(()) };
        let is_forgotten = page.is_none();
        self.history.add(&header, page, cost)?;
        let has_budget = matches!(self.budget.kind, FrameKind::Far | FrameKind::Seekable);
        let restart =
            has_budget && (is_forgotten || self.history.held > self.budget.window.bytes());
        if restart {
            self.history.restart();
            self.parser.restart(&self.budget)?;
            self.restarts += 1;
        }
        let text = (self.history.place() - self.history.reach.text) as u64;
        self.budget = self.first_budget.after(text, if has_budget { self.history.held } else { 0 });
        self.block = OpenBlock::new(self.history.place(), restart);
        if let Some(sampler) = &mut self.parser.sampler {
            sampler.retune(self.budget.level.tuning);
            if text >= self.budget.recent as u64 {
                sampler.set_horizon(self.budget.recent / 2);
            }
        }
        if self.history.text.is_borrowed() { Ok(()) } else { self.history.slide(&self.budget) }
    }

    fn block_is_full(&self) -> bool {
        let (block, budget) = (&self.block, &self.budget);
        block.raw_len >= budget.block
            || block.page.uncovered() >= budget.max_residual
            || block.page.factored.factors.len().max(block.layout.len()) >= budget.max_entries()
    }

    fn filter_segment(&mut self) -> Result<()> {
        let (block, text) = (&mut self.block, self.history.view(&self.budget));
        let raw = &text.block()[block.page.len..];
        if !is_worth_filtering(raw) {
            return Ok(());
        }
        let kept = self.parser.copies_of_reference(&text, block.page.len)?;
        match block.layout.filter(raw, block.raw_len - raw.len(), &kept)? {
            Some(filtered) => self.history.replace_from(block.page.len, &filtered, &self.budget),
            None => Ok(()),
        }
    }

    fn parse_segment(&mut self) -> Result<()> {
        progress::report(self.progress, self.finished)?;
        self.filter_segment()?;
        let (budget, page, text) =
            (&self.budget, &mut self.block.page, self.history.view(&self.budget));
        let start = std::mem::replace(&mut page.len, text.block().len());
        let found = self.parser.parse(&text, start, budget)?;
        let threads = if self.history.distant.is_shareable() { budget.threads } else { 1 };
        let bridged = Team::scope(threads, &|| (), |team| {
            bridge(&text, start, &found, &budget.level.bridging, team, &page.factored.factors)
        })?;
        drop(found);
        self.history.distant.check()?;
        for factors in bridged {
            if budget.kind.is_paged() {
                let limit = DepthLimit::new(budget.kind, budget.block_bounds().0);
                let limit = self.history.model_depth.map_or(limit, |model| limit.following(model));
                self.history
                    .distant
                    .readers()
                    .past
                    .with_pages(|past| add_within(page, past, &factors, limit))?;
            } else {
                factors.into_iter().try_for_each(|factor| page.push_unmarked(factor))?;
            }
        }
        Ok(())
    }

    /// The page of a block that later ones may copy from, with its depth bounded. A frame that ends with
    /// its first block is spared this work. `None` if the bounded page would not fit the budget.
    fn bounded(&self, page: &Page) -> Result<Option<Page>> {
        let (factors, uncovered) = self.budget.block_bounds();
        let mut bounded = Page::open(page.start, page.len, page.factored.rule);
        let limit = DepthLimit::new(self.budget.kind, factors);
        let past = &mut self.history.distant.readers().past;
        past.with_pages(|past| add_within(&mut bounded, past, &page.factored.factors, limit))?;
        Ok((bounded.uncovered() <= uncovered).then_some(bounded))
    }

    fn close_block(&mut self, last: bool) -> Result<()> {
        let OpenBlock { raw_len, checksum, layout, mut page, restart } =
            std::mem::replace(&mut self.block, OpenBlock::new(0, false));
        let (holes, layout) =
            (layout.has_holes(), (layout.len() > 0).then(|| layout.to_bytes()).transpose()?);
        let mut is_kept = self.budget.kind.is_paged();
        if self.budget.kind == FrameKind::Far
            && !last
            && let Some(bounded) = self.bounded(&page)?
        {
            (page, is_kept) = (bounded, true);
        }
        self.start_frame(last)?;
        let (at, span) = (self.output.at(), self.finished..self.finished + raw_len as u64);
        self.finished = span.end;
        let budget = if last { self.budget } else { self.budget.amid_stream(page.uncovered()) };
        let factors = &mut page.factored.factors;
        let (text, depths) = (self.history.view(&self.budget), &page.depths[..]);
        let filtered = layout.as_deref().map(|layout| (layout, holes));
        let block = ParsedBlock {
            text,
            factors,
            depths,
            layout: filtered,
            span: span.clone(),
            file: at.file,
        };
        let packed = pack(block, &budget, self.progress);
        self.history.distant.check()?;
        let packed = match packed? {
            Some(packed) => packed,
            None => {
                // A block that coding cannot shrink enters the decoder's history as it is.
                if let Some(layout) = layout {
                    let (text, mut raw) = (self.history.block(), memory::zeroed(raw_len)?);
                    Restorer::new(layout, holes, text.len(), raw_len)?
                        .restore(0, text, &mut raw)?;
                    self.history.replace_from(0, &raw, &self.budget)?;
                }
                page = Page::open(page.start, raw_len, PatchRule::NONE);
                Packed::stored(self.history.block(), &self.budget, at.file)?
            }
        };
        let Packed { kind, payload, directory_len, directory_check, cost, residual_len } = packed;
        let paging = Paging { at, text_len: page.len, directory_len, directory_check };
        let stored_len = payload.as_ref().map_or(raw_len, Vec::len);
        let header = BlockHeader {
            kind,
            last,
            restart,
            decoded_len: raw_len,
            stored_len,
            checksum: checksum.digest(),
            paging,
        };
        debug_assert_eq!(kind == BlockKind::Stored, payload.is_none());
        self.output.put_block(&header, payload)?;
        self.history.add_residual(residual_len);
        self.closed =
            Some(ClosedBlock { header, page: is_kept.then(|| page.trimmed()).transpose()?, cost });
        progress::report(self.progress, self.finished)
    }

    /// Writes the frame's header before its first block. If that is the only one, nothing need be held
    /// for another, and the window is no larger than the reference needs.
    fn start_frame(&mut self, only_block: bool) -> Result<()> {
        if self.output.has_started() {
            return Ok(());
        }
        let (mut header, places) = (self.header, self.history.reach.reference.unsigned_abs());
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
