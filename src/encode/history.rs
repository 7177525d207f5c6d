//! The encoder's history: recent text as plain bytes, and behind it the rest in parsed form.

use super::Budget;
use super::distant::{DistantText, Past};
use super::text::TextBuffer;
use crate::block::{Reach, Text};
use crate::error::Result;
use crate::frame::FrameKind;
use crate::history::{self, LARGE_HISTORY, Page, Slot};
use crate::kernel::Cpu;
use crate::memory::TryGrow;
use crate::parallel::Team;

pub struct History<'a> {
    pub text: TextBuffer<'a>,
    pub distant: DistantText<'a>,
    /// What a block could copy from with any window.
    pub reach: Reach,
    /// What the parsed history in memory counts for in the budget.
    pub held: u64,
    /// The bytes in the residual of an archive.
    pub residual: u64,
    /// The depth of the entry that a new one is likeliest to resemble.
    pub model_depth: Option<u8>,
    /// Where the last slide left the start of the plain text. Borrowed text keeps what lies before.
    slid_to: i64,
    cpu: Cpu,
}

/// What makes a [`Text`] of the plain bytes, while their buffer is lent out to be filled further.
#[derive(Clone, Copy)]
pub struct Viewpoint {
    /// How many of them are out of reach.
    hidden: usize,
    start: usize,
    origin: i64,
    floor: i64,
    surplus: usize,
    cpu: Cpu,
}

impl Viewpoint {
    pub fn of<'t>(self, bytes: &'t [u8], distant: &'t DistantText) -> Text<'t> {
        let Self { hidden, start, origin, floor, surplus, cpu } = self;
        Text { bytes: &bytes[hidden..], start, origin, floor, distant: Some(distant), surplus, cpu }
    }
}

impl<'a> History<'a> {
    pub fn new(text: TextBuffer<'a>, distant: DistantText<'a>) -> Self {
        distant.readers().text = 0..text.origin();
        Self {
            text,
            distant,
            reach: Reach::default(),
            held: 0,
            residual: 0,
            model_depth: None,
            slid_to: i64::MIN,
            cpu: Cpu::detect(),
        }
    }

    /// The place of the open block.
    pub fn place(&self) -> i64 {
        self.text.origin() + self.text.block_start() as i64
    }

    pub fn block(&self) -> &[u8] {
        &self.text.bytes()[self.text.block_start()..]
    }

    /// The block and the history that its factors may copy from.
    pub fn view(&self, budget: &Budget) -> Text<'_> {
        self.viewpoint(budget).of(self.text.bytes(), &self.distant)
    }

    pub fn viewpoint(&self, budget: &Budget) -> Viewpoint {
        let reach = match budget.kind {
            FrameKind::Sliding => Reach::window(
                self.place(),
                budget.window.bytes(),
                self.reach.reference.unsigned_abs(),
            ),
            _ => self.reach,
        };
        let origin = self.text.origin().max(reach.text);
        let hidden = (origin - self.text.origin()) as usize;
        let start = self.text.block_start() - hidden;
        let surplus = (self.slid_to.max(origin) - origin) as usize;
        Viewpoint { hidden, start, origin, floor: reach.floor(), surplus, cpu: self.cpu }
    }

    /// Puts `bytes` in place of the block's text from `position` on.
    pub fn replace_from(&mut self, position: usize, bytes: &[u8], budget: &Budget) -> Result<()> {
        if self.text.is_borrowed() {
            self.drop_surplus(budget, &Team::ALONE)?;
        }
        self.text.replace_from(position, bytes)
    }

    /// Takes in a block: with its place in an archive, or with its parse and what that counts for.
    pub fn add(&mut self, slot: Option<Slot>, page: Option<Page>, cost: u64) -> Result<()> {
        self.text.start_block();
        match &mut self.distant.readers().past {
            Past::Memory(parsed) => {
                self.held += cost;
                page.map_or(Ok(()), |page| parsed.push(page))
            }
            Past::Archive { chain, .. } => slot.map_or(Ok(()), |slot| chain.slots.try_push(slot)),
        }
    }

    /// Counts more of an archive's residual.
    pub fn add_residual(&mut self, len: u64) {
        self.residual += len;
        self.weigh();
    }

    /// Works out whether the history has grown too large to be read at a venture.
    fn weigh(&mut self) {
        let is_crowded = match &self.distant.readers().past {
            Past::Archive { cache, .. } => self.residual > cache.residual_capacity(),
            Past::Memory(_) => self.held > LARGE_HISTORY,
        };
        self.distant.is_crowded = is_crowded;
    }

    /// Forgets all of the frame's own text.
    pub fn restart(&mut self) -> Result<()> {
        self.text.forget(self.text.block_start(), &Team::ALONE)?;
        (self.reach.text, self.held) = (self.place(), 0);
        self.distant.readers().restart(self.reach.text);
        self.weigh();
        Ok(())
    }

    /// Drops plain text until the open block has room, unless it is borrowed and so takes no memory.
    pub fn slide(&mut self, budget: &Budget, team: &Team) -> Result<()> {
        let held = (self.place() - self.slid_to.max(self.text.origin())) as usize;
        let kept = match budget.kind {
            FrameKind::Sliding => history::kept_in_window(held, budget.window),
            _ => history::kept_in_buffer(held, budget.block, budget.recent),
        };
        self.slid_to = self.place() - kept as i64;
        if self.text.is_borrowed() { Ok(()) } else { self.drop_surplus(budget, team) }
    }

    fn drop_surplus(&mut self, budget: &Budget, team: &Team) -> Result<()> {
        let dropped = (self.slid_to.max(self.text.origin()) - self.text.origin()) as usize;
        if budget.kind == FrameKind::Sliding {
            return self.text.forget(dropped, team);
        }
        let (mut readers, origin) = (self.distant.readers(), self.text.origin());
        if let Past::Memory(parsed) = &mut readers.past {
            parsed.allow_cache(budget.cache_memory() > 0)?;
            parsed.gather(self.text.bytes(), origin, origin + dropped as i64)?;
        }
        self.text.forget(dropped, team)?;
        readers.text.end = self.text.origin();
        Ok(())
    }
}
