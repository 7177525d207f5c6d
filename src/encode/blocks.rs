//! Fills one block after another, and parses each a segment at a time.
//!
//! Segments and blocks end at points that depend on the data and on flushes alone, never on how the data
//! was handed in.

use super::delta_base::{DeltaBases, Encoding, put_row, sparse_anchors};
use super::draft::{Draft, is_sure_to_shrink};
use super::history::EncoderHistory;
use super::input::Input;
use super::params::{BlockParams, HistorySize, Params};
use super::parser::SegmentParser;
use crate::analyze::has_few_long_repeats;
use crate::block::DiffRule;
use crate::error::Result;
use crate::filter::layout::{Layout, Restorer, is_worth_filtering};
use crate::frame::{Checksum, FrameKind, history_cost, snapshot_cost};
use crate::history::Page;
use crate::kernel::Cpu;
use crate::memory;
use crate::parallel::Team;
use crate::parse::bridge::bridge;
use crate::parse::sampled::Anchor;

pub struct BlockParser<'a> {
    pub params: Params,
    pub history: EncoderHistory<'a>,
    pub parser: SegmentParser<'a>,
    /// Only in a batch.
    pub delta_bases: Option<DeltaBases>,
    block: OpenBlock,
    /// The last block, until it joins the history.
    closed: Option<ClosedBlock>,
    /// How often the history has outgrown its budget and started afresh.
    pub restarts: u64,
}

/// The block that is being filled.
struct OpenBlock {
    params: BlockParams,
    raw_len: usize,
    /// The checksum of the segments that are parsed.
    checksum: Checksum,
    layout: Layout,
    /// The part of the text that is parsed.
    page: Page,
    restart: bool,
    /// In a batch, its table of anchors so far.
    anchors: Vec<u8>,
}

struct ClosedBlock {
    /// Its parse, if later blocks can copy from it, and what it is charged against the budget.
    page: Option<Page>,
    cost: u64,
}

impl OpenBlock {
    fn new(params: BlockParams, abs_offset: i64, restart: bool) -> Self {
        // The diff rule is chosen last, so every gap that could become a diff counts as one until then.
        let page = Page::open(
            abs_offset,
            0,
            DiffRule { longest: DiffRule::BASES.longest, ..DiffRule::NONE },
        );
        Self {
            params,
            raw_len: 0,
            checksum: Checksum::new(),
            layout: Layout::default(),
            page,
            restart,
            anchors: Vec::new(),
        }
    }
}

impl<'a> BlockParser<'a> {
    pub fn new(params: Params, history: EncoderHistory<'a>, parser: SegmentParser<'a>) -> Self {
        let block =
            OpenBlock::new(params.for_block(HistorySize::default()), history.abs_offset(), false);
        Self { params, history, parser, delta_bases: None, block, closed: None, restarts: 0 }
    }

    /// Whether the open block has no bytes.
    pub fn is_empty(&self) -> bool {
        self.block.raw_len == 0
    }

    /// How many bytes the open block has.
    pub fn open_len(&self) -> usize {
        self.block.raw_len
    }

    /// Whether the open block takes no more input. It is closed only when the next byte or the end
    /// arrives, so that its header can say whether it is the last.
    pub fn is_full(&self) -> bool {
        let OpenBlock { params: BlockParams { level, len, .. }, page, layout, raw_len, .. } =
            &self.block;
        self.unparsed() == 0
            && (raw_len >= len
                || page.uncovered() >= level.max_residual
                || (page.uncovered() >= level.early_residual
                    && is_sure_to_shrink(page, layout, *raw_len))
                || page.factored.factors.len().max(layout.len()) >= self.params.max_entries())
    }

    /// The length of the open segment.
    fn unparsed(&self) -> usize {
        self.block.raw_len - self.block.checksum.len()
    }

    /// How many more bytes the segment takes, or the next one if it is `complete`.
    fn room(&self, complete: bool) -> usize {
        let used = if complete { 0 } else { self.unparsed() };
        let before = self.history.abs_offset() as u64 + (self.history.block().len() - used) as u64;
        (self.params.segment_after(before) - used).min(self.block.params.len - self.block.raw_len)
    }

    /// Whether the open segment is complete. Like a block, it waits for the next byte or the end.
    pub fn has_segment(&self) -> bool {
        self.unparsed() > 0 && self.room(false) == 0
    }

    /// Takes some input into the open segment, which has room.
    pub fn take(&mut self, input: &mut Input, team: &Team) -> Result<()> {
        self.open(team)?;
        self.block.raw_len += self.history.text.take(input, self.room(false))?;
        Ok(())
    }

    /// Filters and parses the open segment, which may be the frame's `last`. Meanwhile this thread reads the next
    /// one from a stream.
    pub fn parse(&mut self, input: &mut Input, last: bool, team: &Team) -> Result<()> {
        if self.unparsed() == 0 {
            return Ok(());
        }
        // Only this thread may read the caller's storage, and an archive's reader starts threads of its own.
        let team = &team.for_len(self.unparsed()).only_if(!self.history.distant.reads_storage());
        let is_filtered = self.filter(team)?;
        let (start, anchors) = (self.block.page.len, self.choose_delta_bases()?);
        let (params, view) = (&self.params, self.history.bounds(&self.params));
        // A batch's stream may read the caller's storage too.
        let ahead = match input {
            _ if params.kind.is_archive() => 0,
            Input::Stream(_) if self.history.text.ahead() == 0 => self.room(true),
            _ => 0,
        };
        let EncoderHistory { text, distant, depth_policy, .. } = &mut self.history;
        let (OpenBlock { page, checksum, params: BlockParams { level, .. }, .. }, parser) =
            (&mut self.block, &mut self.parser);
        text.read_ahead(ahead, |bytes, room| {
            let (text, mut filled) = (view.of(bytes, distant), 0);
            let read = |_: &Team| {
                if let Input::Stream(stream) = input {
                    filled = stream.fill(room);
                }
                Ok(())
            };
            let hash =
                |_: &Team| checksum.update(if is_filtered { &[] } else { &text.block()[start..] });
            let parse = |team: &Team| {
                page.len = text.block().len();
                let is_whole_input = last && start == 0 && text.abs_offset(0) == 0;
                if is_whole_input
                    && page.len <= level.max_unparsed
                    && has_few_long_repeats(text.block())?
                {
                    return Ok(());
                }
                let team = &team.only_if(distant.is_shareable());
                let found = parser.parse(&text, start, (params, level), team)?;
                let earlier = &page.factored.factors;
                let mut bridged = bridge(&text, start, &found, &level.bridging, team, earlier)?;
                drop(found);
                distant.check()?;
                if !params.kind.is_paged() {
                    return bridged.flatten().try_for_each(|factor| page.push_unmarked(factor));
                }
                distant.with_pages(|past| {
                    bridged.try_for_each(|factors| {
                        depth_policy.add_within((page, past), &factors, params.block_bounds().0)
                    })
                })
            };
            if ahead == 0 {
                team.join(parse, hash)?;
            } else {
                team.join(|team| team.join(read, hash), parse)?;
            }
            Ok(filled)
        })?;
        let OpenBlock { page, anchors: table, .. } = &mut self.block;
        if self.delta_bases.is_none() || page.len == start {
            return Ok(());
        }
        put_row(table, &anchors, (start, page.len - start), &page.factored.factors)
    }

    /// In a batch, indexes the old text that the open segment may copy from, and returns its sparse anchors.
    fn choose_delta_bases(&mut self) -> Result<Vec<Anchor>> {
        let Some(delta_bases) = &mut self.delta_bases else { return Ok(Vec::new()) };
        let (history, start) = (&mut self.history, self.block.page.len);
        let anchors = sparse_anchors(&history.block()[start..], Cpu::detect())?;
        let origin = history.abs_offset();
        let mut encoding = Encoding {
            text: origin + start as i64..origin + history.block().len() as i64,
            anchors: &anchors,
            distant: &mut history.distant,
            depth_policy: &mut history.depth_policy,
            parser: &mut self.parser,
            params: &self.params,
        };
        if encoding.parser.sampler.is_some() {
            delta_bases.choose(&mut encoding)?;
        }
        Ok(anchors)
    }

    /// Filters the open segment if that is worthwhile. Returns whether the segment was hashed here.
    fn filter(&mut self, team: &Team) -> Result<bool> {
        let (block, text) = (&mut self.block, self.history.view(&self.params));
        let raw = &text.block()[block.page.len..];
        if !is_worth_filtering(raw) {
            return Ok(false);
        }
        let kept = self.parser.copies_of_reference(&text, block.page.len)?;
        let (offset, mut filtered) = (block.raw_len - raw.len(), None);
        team.join(
            |_| block.layout.filter(raw, offset, &kept).map(|text| filtered = text),
            |_| block.checksum.update(raw),
        )?;
        if let Some(filtered) = filtered {
            self.history.replace_from(block.page.len, &filtered, &self.params)?;
        }
        Ok(true)
    }

    /// Moves the last block into the history, if that is still to be done.
    pub fn open(&mut self, team: &Team) -> Result<()> {
        let Some(ClosedBlock { page, cost }) = self.closed.take() else {
            return Ok(());
        };
        let restart =
            (self.params.kind.has_budget() && page.is_none()) || self.is_over_budget(cost);
        let Self { params, history, parser, .. } = self;
        let text_len = history.block().len();
        history.update_is_costly(params);
        history.add(page, cost)?;
        if restart {
            history.restart(
                params.kind.kept_by_restart(params.window, text_len, history.held),
                params,
            )?;
            parser.restart(params)?;
            if let Some(sampler) = &mut parser.sampler {
                sampler.note(history.text.bytes(), history.text.origin())?;
            }
            self.restarts += 1;
        }
        let size = history.size(params);
        let block = params.for_block(size);
        if let Some(sampler) = &mut parser.sampler {
            sampler.set_params(block.level.search);
            let window = params.window.bytes();
            sampler.move_forward(size.text.saturating_sub(window), window / 8, size.text);
            if size.text >= 2 * block.horizon as u64 {
                sampler.set_horizon(block.horizon);
            }
        }
        self.block = OpenBlock::new(block, history.abs_offset(), restart);
        history.slide(params, &block, team)
    }

    /// Ends the open block, which is all parsed, and gives what is to be coded.
    pub fn close(&mut self, last: bool, team: &Team) -> Result<Draft> {
        let emptied = OpenBlock::new(self.block.params, 0, false);
        let OpenBlock { params: block, checksum, layout, mut page, restart, anchors, .. } =
            std::mem::replace(&mut self.block, emptied);
        self.history.end_parse();
        let (mut snapshots, mut kept) = match self.params.kind {
            // No block copies from the last, so a frame of one block is spared this work.
            FrameKind::Far if !last => {
                let (snapshots, kept) =
                    self.history.bound_depth(&mut page, (&self.params, block.horizon))?;
                (snapshots, Some(kept))
            }
            kind => (Vec::new(), kind.is_paged().then(|| page.trimmed()).transpose()?),
        };
        let team = &team.only_if(!self.history.distant.reads_storage());
        let text = self.history.view(&self.params);
        let draft = Draft::new(
            &text,
            page,
            &layout,
            (checksum, last, restart),
            (&self.params, &block),
            team,
        );
        self.history.distant.check()?;
        let mut draft = draft?;
        if last {
            // The index is freed before the coders take their memory.
            self.parser.sampler = None;
        }
        if self.is_over_budget(draft.history_cost() + snapshot_cost(&snapshots)) {
            // A restart follows, so nothing will be read through this block's factors.
            (kept, snapshots) = (None, Vec::new());
        }
        self.history.snapshots += snapshot_cost(&snapshots);
        (draft.snapshots, draft.anchors) = (snapshots, anchors);
        self.closed = Some(ClosedBlock { page: kept, cost: draft.history_cost() });
        Ok(draft)
    }

    /// Whether adding `cost` would take the history over its budget.
    fn is_over_budget(&self, cost: u64) -> bool {
        self.params.kind.has_budget()
            && self.history.size(&self.params).held + cost > self.params.window.bytes()
    }

    /// Turns the block that has just closed into a stored one. Its raw bytes enter the history, as the decoder's.
    pub fn store(&mut self, draft: Draft) -> Result<()> {
        let len = draft.header.decoded_len;
        if draft.header.lists_snapshots {
            self.history.depths.store_last(len)?;
            self.history.snapshots -= snapshot_cost(&draft.snapshots);
        }
        if let Some((layout, holes)) = draft.into_layout() {
            let (text, mut raw) = (self.history.block(), memory::zeroed(len)?);
            Restorer::new(layout, holes, text.len(), len)?.restore(0, text, &mut raw)?;
            self.history.replace_from(0, &raw, &self.params)?;
        }
        if let Some(closed) = &mut self.closed {
            let plain = |page: Page| Page::open(page.start, len, DiffRule::NONE).trimmed();
            closed.page = closed.page.take().map(plain).transpose()?;
            closed.cost = history_cost(len, 0, 1);
        }
        Ok(())
    }
}
