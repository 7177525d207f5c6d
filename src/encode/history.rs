//! The encoder's history: recent text as plain bytes, and behind it the rest in parsed form.

use std::ops::Range;

use super::distant::{DistantText, ParsedHistory};
use super::params::{BlockParams, HistorySize, Params};
use super::text::TextBuffer;
use crate::block::{DiffRule, Reach, Text};
use crate::error::Result;
use crate::frame::{Form, FrameKind};
use crate::history::{self, DepthMap, DepthPolicy, Page, take_snapshots};
use crate::kernel::Cpu;
use crate::parallel::Team;

pub struct EncoderHistory<'a> {
    pub text: TextBuffer<'a>,
    pub distant: DistantText<'a>,
    /// What a block could copy from with any window.
    pub reach: Reach,
    /// What the parsed history in memory is charged against the budget.
    pub held: u64,
    /// In a far frame, how much of `held` is for snapshots, and the depths of the history's bytes.
    pub snapshots: u64,
    pub depths: DepthMap,
    pub depth_policy: DepthPolicy,
    /// The absolute offset of the plain text after the last slide. Borrowed text still holds the earlier bytes.
    slid_to: i64,
    cpu: Cpu,
}

/// The fields of a [`Text`] without its borrows, so that one can be made while the buffer is being filled.
#[derive(Clone, Copy)]
pub struct TextBounds {
    /// How many of the first plain bytes are out of reach.
    hidden: usize,
    start: usize,
    origin: i64,
    floor: i64,
    surplus: usize,
    cpu: Cpu,
}

impl TextBounds {
    pub fn of<'t>(self, bytes: &'t [u8], distant: &'t DistantText) -> Text<'t> {
        let Self { hidden, start, origin, floor, surplus, cpu } = self;
        Text { bytes: &bytes[hidden..], start, origin, floor, distant: Some(distant), surplus, cpu }
    }
}

impl<'a> EncoderHistory<'a> {
    pub fn new(text: TextBuffer<'a>, distant: DistantText<'a>) -> Self {
        distant.readers().text = 0..text.origin();
        Self {
            text,
            distant,
            reach: Reach::default(),
            held: 0,
            snapshots: 0,
            depths: DepthMap::default(),
            depth_policy: DepthPolicy::default(),
            slid_to: i64::MIN,
            cpu: Cpu::detect(),
        }
    }

    /// The absolute offset of the open block.
    pub fn abs_offset(&self) -> i64 {
        self.text.origin() + self.text.block_start() as i64
    }

    pub fn block(&self) -> &[u8] {
        &self.text.bytes()[self.text.block_start()..]
    }

    /// The block and the history that its factors may copy from.
    pub fn view(&self, params: &Params) -> Text<'_> {
        self.bounds(params).of(self.text.bytes(), &self.distant)
    }

    pub fn bounds(&self, params: &Params) -> TextBounds {
        let reach = match params.kind {
            FrameKind::Sliding => Reach::window(
                self.abs_offset(),
                params.window.bytes(),
                self.reach.reference.unsigned_abs(),
            ),
            _ => self.reach,
        };
        let origin = self.text.origin().max(reach.text);
        let hidden = (origin - self.text.origin()) as usize;
        let start = self.text.block_start() - hidden;
        let surplus = (self.slid_to.max(origin) - origin) as usize;
        TextBounds { hidden, start, origin, floor: reach.floor(), surplus, cpu: self.cpu }
    }

    /// Puts `bytes` in place of the block's text from `position` on.
    pub fn replace_from(&mut self, position: usize, bytes: &[u8], params: &Params) -> Result<()> {
        if self.text.is_borrowed() {
            self.drop_surplus(params, &Team::ALONE)?;
        }
        self.text.replace_from(position, bytes)
    }

    /// The history's size. A sliding window has no budget, and nor has an archive.
    pub fn size(&self, params: &Params) -> HistorySize {
        let held = if params.kind.has_budget() { self.held + self.depths.memory } else { 0 };
        let text = (self.abs_offset() - self.reach.text) as u64;
        HistorySize { text, held, snapshots: self.snapshots }
    }

    /// Reads the reference in this form from now on, and returns its length in that form.
    pub fn set_reference_form(&mut self, form: Form) -> Result<i64> {
        self.distant.reference.iter_mut().try_for_each(|reader| reader.set_form(form))?;
        self.reach.reference = -(self.distant.reference_len() as i64);
        Ok(-self.reach.reference)
    }

    /// Adds the open block to the history, with its parse and its `cost` against the budget.
    pub fn add(&mut self, page: Option<Page>, cost: u64) -> Result<()> {
        self.text.start_block();
        match &mut self.distant.readers().past {
            ParsedHistory::Memory(parsed) => {
                self.held += cost;
                page.map_or(Ok(()), |page| parsed.push(page))
            }
            ParsedHistory::Archive { latest, .. } => {
                *latest = page;
                Ok(())
            }
        }
    }

    /// Frees what only the parse of the open block has needed.
    pub fn end_parse(&mut self) {
        if let ParsedHistory::Archive { latest, .. } = &mut self.distant.readers().past {
            *latest = None;
        }
    }

    /// Keeps a far frame's `block` within the bound on depth. Returns its snapshots, and its page for the history.
    pub fn bound_depth(
        &mut self,
        block: &mut Page,
        (params, horizon): (&Params, usize),
    ) -> Result<(Vec<Range<usize>>, Page)> {
        let bounds = params.block_bounds();
        self.distant.with_pages(|past| {
            self.depth_policy.lower_distant((block, past, &self.depths), horizon, bounds)
        })?;
        take_snapshots(block, &mut self.depths, (bounds.0, params.depth_memory()))
    }

    /// Works out whether a history in memory is so large that a short repeat is not worth a read of it.
    pub fn update_is_costly(&mut self, params: &Params) {
        if !params.kind.is_archive() {
            self.distant.is_costly = self.held > params.large_history;
        }
    }

    /// Forgets all of the frame's own text but the last `kept` bytes, which must still be plain text.
    pub fn restart(&mut self, kept: usize, params: &Params) -> Result<()> {
        self.text.forget(self.text.block_start() - kept, &Team::ALONE)?;
        (self.reach.text, self.held) = (self.text.origin(), kept as u64);
        (self.snapshots, self.depths) = (0, DepthMap::default());
        self.distant.readers().restart(self.reach.text);
        self.update_is_costly(params);
        self.add(Some(Page::open(self.reach.text, kept, DiffRule::NONE)), 0)
    }

    /// Drops plain text until the open block has room, unless it is borrowed and so takes no memory.
    pub fn slide(&mut self, params: &Params, block: &BlockParams, team: &Team) -> Result<()> {
        let held = (self.abs_offset() - self.slid_to.max(self.text.origin())) as usize;
        let kept = match params.kind {
            FrameKind::Sliding => history::kept_in_window(held, params.window),
            // A buffer that must shrink starts empty, since there is no room for two.
            _ if block.max_text < self.text.most() => 0,
            _ => history::kept_in_buffer(held, block.len, block.max_text as usize),
        };
        self.slid_to = self.abs_offset() - kept as i64;
        if !self.text.is_borrowed() {
            self.drop_surplus(params, team)?;
        }
        self.text.set_most(block.max_text)
    }

    fn drop_surplus(&mut self, params: &Params, team: &Team) -> Result<()> {
        let dropped = (self.slid_to.max(self.text.origin()) - self.text.origin()) as usize;
        if params.kind == FrameKind::Sliding {
            return self.text.forget(dropped, team);
        }
        let (mut readers, origin) = (self.distant.readers(), self.text.origin());
        if let ParsedHistory::Memory(parsed) = &mut readers.past {
            parsed.allow_cache(params.cache_memory() > 0)?;
            parsed.gather(self.text.bytes(), origin, origin + dropped as i64)?;
        }
        self.text.forget(dropped, team)?;
        readers.text.end = self.text.origin();
        Ok(())
    }
}
