//! Keeps chains of factors within the format's bound by lowering factors, as in height-bounded LZ.
//!
//! A byte of the residual or of the reference has depth 0, and any other is one deeper than its source. A range
//! read follows the factors in the file, so seekable frames and archives must lower. Two rules make that cheap.
//!
//! Depth is saved for the factors that align one version with the last. A *stray*, which repeats a phrase or a
//! record, may be only one deeper than those around it, so that a version adds a level or two and not a dozen.
//!
//! When a chain of factors reaches its bound, a *round* lowers all the factors that follow, onto the text that
//! the last round lowered. As with the skip deltas of version control, each edit is then listed only twice.

use super::depth_map::{DepthMap, Runs};
use super::lowering::AllPages;
use super::page::Page;
use super::resolve::Pages;
use crate::block::BlockFactor;
use crate::error::Result;
use crate::memory::TryGrow;
use crate::parse::alignment::strays;

/// A stray of this length is taken for a record, and a shorter one for a phrase.
const RECORD_LEN: usize = 128;

/// In a far frame, a factor is lowered once most of its source is `NEARLY_TOO_DEEP`, if its pieces then
/// average `WORTHWHILE_PIECE` bytes. A snapshot of the factor would take twelve times their memory or more.
const NEARLY_TOO_DEEP: u8 = 250;
const WORTHWHILE_PIECE: usize = 256;

/// The depth limit for one class of factors, and the state of their rounds of lowering.
#[derive(Clone, Copy)]
struct Class {
    limit: u8,
    /// The greatest depth that a lowered factor's source may have. It rises by one in each round, so that the
    /// last round's text is the first that is shallow enough. It runs through the range `goals`, then wraps.
    goal: u8,
    goals: [u8; 2],
    /// The absolute offset where the present round ends.
    round_end: i64,
}

impl Class {
    const fn new(limit: u8, goals: [u8; 2]) -> Self {
        Self { limit, goal: goals[0], goals, round_end: 0 }
    }

    /// The depth limit at `abs_offset`. It is lower during a round, so that no factor soon starts another.
    fn most(&self, abs_offset: i64) -> u8 {
        if abs_offset < self.round_end { self.goal.midpoint(self.limit) } else { self.limit }
    }

    /// Starts a round for a factor of the page at `origin`, unless one is under way. Returns whether it did.
    fn enter_round(&mut self, origin: i64, factor: BlockFactor) -> bool {
        let abs_offset = origin + factor.start() as i64;
        let is_new = abs_offset >= self.round_end;
        if is_new {
            self.next_goal();
            // The factor's distance is the length of one version, and the next version may be longer.
            self.round_end = abs_offset + 2 * (factor.start() as i64 - factor.source());
        }
        is_new
    }

    fn next_goal(&mut self) {
        self.goal = if self.goal < self.goals[1] { self.goal + 1 } else { self.goals[0] };
    }
}

/// Decides which factors of one history are lowered, and how far.
pub struct DepthPolicy {
    phrases: Class,
    records: Class,
    versions: Class,
    /// The greatest depth among the recent factors that align versions.
    alignment_depth: u8,
    /// In an archive, the depth of a factor that copies the entry's delta base.
    delta_base_depth: u8,
}

impl Default for DepthPolicy {
    fn default() -> Self {
        Self {
            // Each level of a phrase may be one more page for a range read to decode.
            phrases: Class::new(32, [16, 16]),
            // A table whose rows copy each other must leave most of the depth to its later versions.
            records: Class::new(64, [16, 40]),
            versions: Class::new(u8::MAX, [96, 200]),
            alignment_depth: 0,
            delta_base_depth: 0,
        }
    }
}

impl DepthPolicy {
    /// Resumes after an archive whose blocks have these `depths`, in order.
    pub fn resume(&mut self, depths: &[u8]) {
        let is_round = |pair: &&[u8]| pair[0] >= NEARLY_TOO_DEEP && pair[1] < NEARLY_TOO_DEEP;
        depths.windows(2).filter(is_round).for_each(|_| self.versions.next_goal());
    }

    /// Notes that the text from `abs_offset` on has a delta base of this depth.
    pub fn note_delta_base(&mut self, abs_offset: i64, depth: u8) {
        if abs_offset >= self.versions.round_end {
            self.delta_base_depth = depth.checked_add(1).unwrap_or(0);
        }
    }

    /// Adds `factors` to the open page of a seekable frame, which follows the pages of `past`. Lowering stops
    /// adding factors when the page would have more than `most_factors`.
    pub fn add_within(
        &mut self,
        (open, past): (&mut Page, &mut dyn Pages),
        factors: &[BlockFactor],
        most_factors: usize,
    ) -> Result<()> {
        let (origin, mut all) = (open.start, AllPages::new(open, past));
        let mut earlier = std::mem::take(&mut self.alignment_depth).max(self.delta_base_depth);
        for (index, (&factor, is_stray)) in factors.iter().zip(strays(factors)?).enumerate() {
            let around =
                if is_stray { self.alignment_depth.max(earlier).saturating_add(1) } else { 0 };
            let class = match factor.len() {
                _ if !is_stray => &mut self.versions,
                RECORD_LEN.. => &mut self.records,
                _ => &mut self.phrases,
            };
            let is_among_versions = around > class.limit;
            let most =
                if is_among_versions { around } else { class.most(origin + factor.start() as i64) };
            if !all.try_add(factor, most)? {
                if !is_among_versions && class.enter_round(origin, factor) && !is_stray {
                    (self.alignment_depth, self.delta_base_depth, earlier) = (0, 0, 0);
                }
                // The previous version usually has the same bytes, one level shallower.
                let goal = if is_among_versions { around - 1 } else { class.goal };
                let spoken_for = all.open.factored.factors.len() + factors.len() - index - 1;
                let most = most.max(goal.saturating_add(3));
                for piece in all.lowered(factor, goal, most_factors.saturating_sub(spoken_for))? {
                    // A diff before the piece adds to its depth, so retry after a gap too long to be a diff.
                    let start = piece.start() + usize::from(all.open.factored.rule.longest) + 1;
                    if !all.try_add(piece, most)? && start < piece.end() {
                        all.try_add(BlockFactor::new(start, piece.end(), piece.diagonal), most)?;
                    }
                }
            }
            if !is_stray {
                self.alignment_depth =
                    self.alignment_depth.max(all.open.depths.last().copied().unwrap_or(0));
            }
        }
        Ok(())
    }

    /// Lowers the factors of a far frame's block that copy deep text from beyond the `horizon`, where
    /// that is cheap. Versions that far apart may each exceed the budget, so no snapshot could hold one.
    pub fn lower_distant(
        &mut self,
        (block, past, depths): (&mut Page, &mut dyn Pages, &DepthMap),
        horizon: usize,
        (most_factors, most_uncovered): (usize, usize),
    ) -> Result<()> {
        let (mut lowered, mut sources) = (Vec::new(), Runs::default());
        let mut room = most_factors.saturating_sub(block.factored.factors.len());
        let mut room_uncovered = most_uncovered.saturating_sub(block.uncovered());
        let mut open = Page::open(block.start, block.len, block.factored.rule);
        for (index, &factor) in block.factored.factors.iter().enumerate() {
            let positions = factor.diagonal.sources(factor.range());
            let most = room.min(factor.len() / WORTHWHILE_PIECE);
            if most < 2 || positions.end > (factor.start() as i64 - horizon as i64).min(0) {
                continue;
            }
            depths.read((block.start, &Runs::default()), positions, &mut sources, 0)?;
            let deep = sources.iter().filter(|&(_, depth)| depth >= NEARLY_TOO_DEEP);
            if deep.map(|(len, _)| len).sum::<usize>() > factor.len() / 2 {
                self.versions.enter_round(block.start, factor);
                let pieces =
                    AllPages::new(&mut open, past).lowered(factor, self.versions.goal, most)?;
                let lost = factor.len() - pieces.iter().map(|piece| piece.len()).sum::<usize>();
                if lost <= room_uncovered.min(factor.len() / 16) && pieces.len() < most {
                    (room, room_uncovered) = (room - pieces.len(), room_uncovered - lost);
                    lowered.try_push((index, pieces))?;
                }
            }
        }
        if lowered.is_empty() {
            return Ok(());
        }
        let mut lowered = lowered.iter().peekable();
        for (index, factor) in block.factored.factors.iter().enumerate() {
            let pieces = lowered.next_if(|(at, _)| *at == index).map(|(_, pieces)| &pieces[..]);
            for &piece in pieces.unwrap_or(std::slice::from_ref(factor)) {
                open.push_unmarked(piece)?;
            }
        }
        *block = open;
        Ok(())
    }
}
