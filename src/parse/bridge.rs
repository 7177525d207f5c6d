//! Bridging: short matches in the gaps between factors, along diagonals that are cheap to code.
//!
//! A repeat of a few bytes is not worth a new distance, but it is worth continuing an old one. Each gap
//! is followed from both ends along its neighbours' diagonals, and searched along the recent ones. A
//! factor also moves to a recent diagonal that matches the same bytes, and is dropped when the current
//! diagonal matches nearly all of them.

use super::prune::{Pruner, Rates};
use crate::block::{BlockFactor, Content, Diagonal, Text, push_joined};
use crate::error::Result;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;

/// Bridging adds at most one factor for this many bytes of text, which bounds its memory.
pub const BYTES_PER_BRIDGE: usize = 8;

/// The factors in one job. Each job starts with only a few recent diagonals, so it should be long.
const JOB_FACTORS: usize = 4096;

const RECENT: usize = 8;

/// How far into a gap the recent diagonals are searched; further in, they no longer match.
const SEARCH_DEPTH: usize = 256;

/// The longest factor that is compared with the current diagonal to see if it can be dropped.
const DETOUR_LENGTH: usize = 256;

/// The shortest matches worth a factor, in one kind of content.
#[derive(Clone, Copy, Debug)]
pub struct MatchLimits {
    /// On the diagonal of the neighbouring factor.
    pub same: usize,
    /// The same, for a match that is not all zeros; zeros match by chance in any table of small
    /// numbers. Short matches between changed numbers gain 4% on versions of a database.
    pub nonzero: usize,
    /// On another recent diagonal; at least 8.
    pub recent: usize,
    /// How many unmatched bytes a diagonal is followed across.
    pub reach: usize,
    /// How many changed bytes cost less than leaving a diagonal and coming back.
    pub detour: usize,
}

/// [`MatchLimits`] for each kind of content.
#[derive(Clone, Copy, Debug)]
pub struct Bridging {
    pub text: MatchLimits,
    pub binary: MatchLimits,
    pub bases: MatchLimits,
    /// How many recent diagonals are tried, from 1 to 8. Each costs a cache miss at most gaps.
    pub recents: usize,
    /// The rates by which the result is pruned, or `None` for no pruning.
    pub rates: Option<Rates>,
}

/// Adds bridges between `found`, the factors of the block from `start` on, which follow the factors
/// `earlier`. Returns the result in order, as one list for each job.
pub fn bridge(
    text: &Text,
    start: usize,
    found: &[BlockFactor],
    bridging: &Bridging,
    team: &Team,
    earlier: &[BlockFactor],
) -> Result<impl Iterator<Item = Vec<BlockFactor>> + use<>> {
    let firsts = (0..found.len().max(1)).step_by(JOB_FACTORS);
    let mut jobs = memory::collect(firsts.map(|first| (first, Vec::new())))?;
    team.for_each(&mut jobs, |(first, bridged), _| {
        text.with_own_reader(|text| {
            let (before, rest) = found.split_at(*first);
            let (own, after) = rest.split_at(rest.len().min(JOB_FACTORS));
            let from = if before.is_empty() { start } else { own[0].start() };
            let to = after.first().map_or(text.block().len(), |next| next.start());
            let mut bridger =
                Bridger::new(text, bridging, from, (to - from) / BYTES_PER_BRIDGE + own.len());
            let earlier = if before.is_empty() { earlier } else { before };
            for factor in &earlier[earlier.len().saturating_sub(RECENT)..] {
                bridger.remember(factor.diagonal);
            }
            for &factor in own {
                bridger.add(factor, to)?;
            }
            bridger.fill_gap(to, after.first().map(|next| next.diagonal))?;
            *bridged = bridger.factors;
            Ok(())
        })
    })?;
    if let Some(rates) = bridging.rates.filter(|_| !found.is_empty()) {
        let mut pruner = Pruner::new(text, start, rates, earlier)?;
        jobs.iter_mut().for_each(|(_, bridged)| pruner.prune(bridged));
    }
    Ok(jobs.into_iter().map(|(_, bridged)| bridged))
}

struct Bridger<'a> {
    text: &'a Text<'a>,
    bridging: &'a Bridging,
    factors: Vec<BlockFactor>,
    max_factors: usize,
    /// Where the last factor ends.
    at: usize,
    /// Most recent first.
    recent: [Option<Diagonal>; RECENT],
    /// Matches found from the right end of a gap, rightmost first.
    leading_in: Vec<BlockFactor>,
}

impl<'a> Bridger<'a> {
    fn new(text: &'a Text<'a>, bridging: &'a Bridging, at: usize, max_factors: usize) -> Self {
        let (factors, leading_in) = (Vec::new(), Vec::new());
        Self { text, bridging, factors, max_factors, at, recent: [None; RECENT], leading_in }
    }

    fn limits_at(&self, position: usize) -> MatchLimits {
        match Content::at_start(&self.text.block()[position.saturating_sub(16)..]) {
            Content::Text => self.bridging.text,
            Content::Binary => self.bridging.binary,
            Content::Bases => self.bridging.bases,
        }
    }

    fn recents(&self) -> impl Iterator<Item = Diagonal> {
        self.recent[..self.bridging.recents].iter().flatten().copied()
    }

    fn remember(&mut self, diagonal: Diagonal) {
        let mut moved = Some(diagonal);
        for slot in &mut self.recent[..self.bridging.recents] {
            moved = std::mem::replace(slot, moved);
            if moved == Some(diagonal) {
                break;
            }
        }
    }

    fn emit(&mut self, factor: BlockFactor) -> Result<()> {
        self.remember(factor.diagonal);
        self.at = factor.end();
        push_joined(&mut self.factors, factor)
    }

    /// Whether the byte at `position` differs from its source on the diagonal, as it does for most candidates.
    #[inline(always)]
    fn differs(&self, diagonal: Diagonal, position: usize) -> bool {
        self.text.predicted(diagonal, position) != Some(self.text.block()[position])
    }

    fn has_room(&self) -> bool {
        self.factors.len() + self.leading_in.len() < self.max_factors
    }

    /// Takes the next factor of the parse, which may grow as far as `limit`.
    fn add(&mut self, factor: BlockFactor, limit: usize) -> Result<()> {
        let (start, end) = (factor.start().max(self.at), factor.end());
        if start >= end {
            return Ok(());
        }
        let spells = |&other: &Diagonal| {
            other == factor.diagonal
                || (!self.differs(other, start)
                    && self.text.ahead(other, start, end) == end - start)
        };
        let recent = self.recents().find(spells);
        if recent.is_none() && self.is_detour(start, end) {
            return self.fill_gap(end, self.recent[0]);
        }
        let diagonal = recent.unwrap_or(factor.diagonal);
        let start = start - self.text.behind(diagonal, start, self.at);
        self.fill_gap(start, Some(diagonal))?;
        let end = end + self.text.ahead(diagonal, end, limit);
        self.emit(BlockFactor::new(start, end, diagonal))
    }

    /// Whether the current diagonal matches `start..end` except for a few bytes.
    fn is_detour(&self, start: usize, end: usize) -> bool {
        let Some(diagonal) = self.recent[0] else { return false };
        if end - start > DETOUR_LENGTH || start - self.at > SEARCH_DEPTH {
            return false;
        }
        let mut at = start;
        for _ in 0..=self.limits_at(start).detour {
            at += self.text.ahead(diagonal, at, end) + 1;
            if at >= end {
                return true;
            }
        }
        false
    }

    /// Covers what it can of the gap up to `end`, where a factor on the diagonal `next` starts.
    fn fill_gap(&mut self, end: usize, next: Option<Diagonal>) -> Result<()> {
        if end == self.at {
            return Ok(());
        }
        let limits = self.limits_at(self.at);
        self.follow(end, limits)?;
        if end == self.at {
            return Ok(());
        }
        let (mut inner_end, right) = (end, self.limits_at(end));
        while let Some(run) = next.and_then(|next| self.run_before(next, inner_end, right)) {
            self.leading_in.try_push(run)?;
            inner_end = run.start();
        }
        while let Some(run) = self.run_on_recent(inner_end, limits) {
            self.emit(run)?;
            self.follow(inner_end, limits)?;
        }
        while let Some(run) = self.leading_in.pop() {
            self.emit(run)?;
        }
        Ok(())
    }

    /// Emits the matches that continue the current diagonal towards `end`.
    fn follow(&mut self, end: usize, limits: MatchLimits) -> Result<()> {
        let Some(diagonal) = self.recent[0].filter(|_| self.at < end) else { return Ok(()) };
        let mut at = self.at;
        while at + limits.nonzero <= end && at <= self.at + limits.reach && self.has_room() {
            let differs = self.differs(diagonal, at);
            let len = if differs { 0 } else { self.text.ahead(diagonal, at, end) };
            let is_nonzero = || self.text.block()[at..at + len].iter().any(|&byte| byte != 0);
            if len >= limits.same || (len >= limits.nonzero && is_nonzero()) {
                self.emit(BlockFactor::new(at, at + len, diagonal))?;
            }
            at += len + 1;
        }
        Ok(())
    }

    /// The last match on `diagonal` that ends within reach before `end`.
    fn run_before(
        &self,
        diagonal: Diagonal,
        end: usize,
        limits: MatchLimits,
    ) -> Option<BlockFactor> {
        let mut at = end;
        while at >= self.at + limits.same && at + limits.reach >= end && self.has_room() {
            let differs = self.differs(diagonal, at - 1);
            let len = if differs { 0 } else { self.text.behind(diagonal, at, self.at) };
            if len >= limits.same {
                return Some(BlockFactor::new(at - len, at, diagonal));
            }
            at = at.checked_sub(len + 1)?;
        }
        None
    }

    /// The first long enough match on any recent diagonal before `end`.
    fn run_on_recent(&self, end: usize, limits: MatchLimits) -> Option<BlockFactor> {
        if end < self.at + limits.recent || !self.has_room() {
            return None;
        }
        let last = (end - 8).min(self.at + SEARCH_DEPTH);
        // A match of the wanted length holds eight whole bytes from one of these positions.
        let probes = (self.at..last + 1).step_by(limits.recent - 7);
        let (first, mut found) = (self.text.start as i64, None::<(usize, BlockFactor)>);
        let here = &self.text.block()[self.at..last + 8];
        for diagonal in self.recents() {
            // Most candidates fail at once, so comparing one word of plain text saves the general comparison.
            let source = usize::try_from(first + diagonal.source(self.at)).ok();
            let there = source.and_then(|source| self.text.bytes.get(source..source + here.len()));
            let there = there.filter(|_| !diagonal.is_reverse()).unwrap_or(here);
            let word = |bytes: &[u8], at: usize| bytes[at - self.at..].first_chunk::<8>().copied();
            let latest = found.map_or(last, |(probe, _)| probe);
            for probe in probes.clone().take_while(|&probe| probe <= latest) {
                if word(here, probe) == word(there, probe)
                    && let ahead @ 8.. = self.text.ahead(diagonal, probe, end)
                    && let start = probe - self.text.behind(diagonal, probe, self.at)
                    && let run = BlockFactor::new(start, probe + ahead, diagonal)
                    && run.len() >= limits.recent
                {
                    let is_beaten =
                        found.is_some_and(|(at, best)| at == probe && best.len() >= run.len());
                    found = if is_beaten { found } else { Some((probe, run)) };
                    break;
                }
            }
        }
        found.map(|(_, run)| run)
    }
}
