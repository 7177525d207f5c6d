//! Fills one block after another, and parses each a segment at a time.
//!
//! Segments and blocks end at places that depend on the data and on flushes alone, never on how the data
//! was handed in.

use super::budget::Budget;
use super::draft::{Draft, LONGEST_DIFF, is_sure_to_shrink};
use super::history::History;
use super::input::Input;
use super::parser::SegmentParser;
use crate::block::DiffRule;
use crate::error::Result;
use crate::filter::layout::{Layout, Restorer, is_worth_filtering};
use crate::frame::{Checksum, FrameHeader, FrameKind, history_cost, snapshot_cost};
use crate::history::{Page, Slot};
use crate::memory;
use crate::parallel::Team;
use crate::parse::bridge::bridge;

pub struct BlockParser<'a> {
    /// The budget of the first block, and of the open one.
    first_budget: Budget,
    pub budget: Budget,
    pub history: History<'a>,
    pub parser: SegmentParser<'a>,
    block: OpenBlock,
    /// The last block, until it joins the history.
    closed: Option<ClosedBlock>,
    /// How often the history has outgrown its budget and started afresh.
    pub restarts: u64,
}

/// The block that is being filled.
struct OpenBlock {
    raw_len: usize,
    /// Of the segments that are parsed.
    checksum: Checksum,
    layout: Layout,
    /// The part of the text that is parsed.
    page: Page,
    restart: bool,
}

struct ClosedBlock {
    /// Its parse, if later blocks can copy from that, and what it counts for in the budget.
    page: Option<Page>,
    cost: u64,
    residual_len: usize,
    /// Where it lies in its archive.
    slot: Option<Slot>,
}

impl OpenBlock {
    fn new(place: i64, restart: bool) -> Self {
        // The rule is chosen last, so every gap that could become a diff is taken for one.
        let page = Page::open(place, 0, DiffRule { longest: LONGEST_DIFF, ..DiffRule::NONE });
        Self { raw_len: 0, checksum: Checksum::new(), layout: Layout::default(), page, restart }
    }
}

impl<'a> BlockParser<'a> {
    pub fn new(budget: Budget, history: History<'a>, parser: SegmentParser<'a>) -> Self {
        let block = OpenBlock::new(history.place(), false);
        let (first_budget, budget) = (budget, budget.shortened(0));
        Self { first_budget, budget, history, parser, block, closed: None, restarts: 0 }
    }

    /// Whether the open block has no bytes.
    pub fn is_empty(&self) -> bool {
        self.block.raw_len == 0
    }

    /// Whether the open block takes no more. It is closed only when the next byte or the end arrives, so
    /// that it knows whether it is the last.
    pub fn is_full(&self) -> bool {
        let (block, budget) = (&self.block, &self.budget);
        let entries = block.page.factored.factors.len().max(block.layout.len());
        self.unparsed() == 0
            && (block.raw_len >= budget.block
                || block.page.uncovered() >= budget.max_residual
                || (block.page.uncovered() >= budget.level.early_residual
                    && is_sure_to_shrink(&block.page, &block.layout, block.raw_len))
                || entries >= budget.max_entries())
    }

    /// The length of the open segment.
    fn unparsed(&self) -> usize {
        self.block.raw_len - self.block.checksum.len()
    }

    /// How many more bytes the segment takes, or the next one if it is `complete`.
    fn room(&self, complete: bool) -> usize {
        let used = if complete { 0 } else { self.unparsed() };
        let before = self.history.place() as u64 + (self.history.block().len() - used) as u64;
        (self.budget.segment_after(before) - used).min(self.budget.block - self.block.raw_len)
    }

    /// Takes some input into the open block, which is not full. Returns whether a segment is complete.
    pub fn take(&mut self, input: &mut Input, team: &Team) -> Result<bool> {
        self.open(team)?;
        self.block.raw_len += self.history.text.take(input, self.room(false))?;
        Ok(self.room(false) == 0)
    }

    /// Filters and parses the open segment. Meanwhile this thread reads the next one from a stream.
    pub fn parse(&mut self, input: &mut Input, team: &Team) -> Result<()> {
        if self.unparsed() == 0 {
            return Ok(());
        }
        // Only this thread may read the caller's storage, and an archive's reader starts threads of its own.
        let team = team.for_len(self.unparsed()).only_if(!self.history.distant.reads_storage());
        let is_filtered = self.filter(team)?;
        let (budget, view) = (&self.budget, self.history.viewpoint(&self.budget));
        let ahead = match input {
            Input::Stream(_) if self.history.text.ahead() == 0 => self.room(true),
            _ => 0,
        };
        let History { text, distant, depth_policy, .. } = &mut self.history;
        let (OpenBlock { page, checksum, .. }, parser) = (&mut self.block, &mut self.parser);
        text.read_ahead(ahead, |bytes, room| {
            let (text, start, mut filled) = (view.of(bytes, distant), page.len, 0);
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
                let team = team.only_if(distant.is_shareable());
                let found = parser.parse(&text, start, budget, team)?;
                let earlier = &page.factored.factors;
                let mut bridged =
                    bridge(&text, start, &found, &budget.level.bridging, team, earlier)?;
                drop(found);
                distant.check()?;
                if !budget.kind.is_paged() {
                    return bridged.flatten().try_for_each(|factor| page.push_unmarked(factor));
                }
                distant.with_pages(|past| {
                    bridged.try_for_each(|factors| {
                        depth_policy.add_within((page, past), &factors, budget.block_bounds().0)
                    })
                })
            };
            if ahead == 0 {
                team.join(parse, hash)?;
            } else {
                team.join(|team| team.join(read, hash), parse)?;
            }
            Ok(filled)
        })
        .map(drop)
    }

    /// Filters the open segment if that is worthwhile, and returns whether it has hashed it first.
    fn filter(&mut self, team: &Team) -> Result<bool> {
        let (block, text) = (&mut self.block, self.history.view(&self.budget));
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
            self.history.replace_from(block.page.len, &filtered, &self.budget)?;
        }
        Ok(true)
    }

    /// Moves the last block into the history, if that is still to be done.
    pub fn open(&mut self, team: &Team) -> Result<()> {
        let Some(ClosedBlock { page, cost, residual_len, slot }) = self.closed.take() else {
            return Ok(());
        };
        let restart = (self.has_budget() && page.is_none()) || self.is_over_budget(cost);
        let (has_budget, text_len) = (self.has_budget(), self.history.block().len());
        self.history.add_residual(residual_len as u64, &self.budget);
        self.history.add(slot, page, cost)?;
        if restart {
            let frame =
                FrameHeader { kind: self.budget.kind, window: self.budget.window, reference: None };
            self.history
                .restart(frame.kept_by_restart(text_len, self.history.held), &self.budget)?;
            self.parser.restart(&self.budget)?;
            if let Some(sampler) = &mut self.parser.sampler {
                sampler.note(self.history.text.bytes(), self.history.text.origin())?;
            }
            self.restarts += 1;
        }
        let text = (self.history.place() - self.history.reach.text) as u64;
        let held = if has_budget { self.history.held + self.history.depths.memory } else { 0 };
        self.budget = self.first_budget.after(text, held, self.history.snapshots);
        self.block = OpenBlock::new(self.history.place(), restart);
        if let Some(sampler) = &mut self.parser.sampler {
            sampler.retune(self.budget.level.tuning);
            if text >= self.budget.recent as u64 {
                sampler.set_horizon(self.budget.horizon());
            }
        }
        self.history.slide(&self.budget, team)
    }

    /// Ends the open block, which is all parsed, and gives what is to be coded.
    pub fn close(&mut self, last: bool, team: &Team) -> Result<Draft> {
        let OpenBlock { checksum, layout, mut page, restart, .. } =
            std::mem::replace(&mut self.block, OpenBlock::new(0, false));
        let (mut snapshots, mut kept) = match self.budget.kind {
            // No block copies from the last, so a frame of one block is spared this work.
            FrameKind::Far if !last => {
                let (snapshots, kept) = self.history.bound_depth(&mut page, &self.budget)?;
                (snapshots, Some(kept))
            }
            kind => (Vec::new(), kind.is_paged().then(|| page.trimmed()).transpose()?),
        };
        let budget = self.budget.for_coding(page.uncovered(), self.history.held, last);
        let team = team.only_if(!self.history.distant.reads_storage());
        let text = self.history.view(&self.budget);
        let draft = Draft::new(&text, page, &layout, (checksum, last, restart), &budget, team);
        self.history.distant.check()?;
        let mut draft = draft?;
        if self.is_over_budget(draft.history_cost() + snapshot_cost(&snapshots)) {
            // A restart follows, so nothing will be read through this block's factors.
            (kept, snapshots) = (None, Vec::new());
        }
        self.history.snapshots += snapshot_cost(&snapshots);
        draft.snapshots = snapshots;
        let (cost, residual_len) = (draft.history_cost(), draft.residual_len());
        self.closed = Some(ClosedBlock { page: kept, cost, residual_len, slot: None });
        Ok(draft)
    }

    /// Whether the history would outgrow its budget if it took in this cost.
    fn is_over_budget(&self, cost: u64) -> bool {
        let History { held, depths, .. } = &self.history;
        self.has_budget() && held + depths.memory + cost > self.budget.window.bytes()
    }

    fn has_budget(&self) -> bool {
        matches!(self.budget.kind, FrameKind::Far | FrameKind::Seekable)
    }

    /// Makes the block that has just closed one that is stored. It enters the decoder's history as it is.
    pub fn store(&mut self, draft: Draft) -> Result<()> {
        let len = draft.header.decoded_len;
        if draft.header.lists_snapshots {
            self.history.depths.store_last(len)?;
            self.history.snapshots -= snapshot_cost(&draft.snapshots);
        }
        if let Some((layout, holes)) = draft.into_layout() {
            let (text, mut raw) = (self.history.block(), memory::zeroed(len)?);
            Restorer::new(layout, holes, text.len(), len)?.restore(0, text, &mut raw)?;
            self.history.replace_from(0, &raw, &self.budget)?;
        }
        if let Some(closed) = &mut self.closed {
            let plain = |page: Page| Page::open(page.start, len, DiffRule::NONE).trimmed();
            closed.page = closed.page.take().map(plain).transpose()?;
            (closed.cost, closed.residual_len) = (history_cost(len, 0, 1), len);
        }
        Ok(())
    }

    /// Says where in its archive the block that has just closed lies.
    pub fn set_slot(&mut self, slot: Slot) {
        self.closed.iter_mut().for_each(|closed| closed.slot = Some(slot));
    }
}
