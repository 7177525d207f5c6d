//! The search of one segment: looks each anchor up, and extends every hit both ways as far as it matches.
//!
//! The work stays linear because nothing inside a known repeat is scanned, each diagonal is checked once along a
//! stretch, and backward extension is capped. Skipping also keeps the index proportional to the new text alone.
//!
//! Text that was skipped has no anchors, yet it may be the better source: a third version agrees with
//! the second where both differ from the first. So the index also holds *forks*. Where a long repeat
//! ends, a fork's key hashes the source's absolute offset and the bytes that follow the repeat; an
//! earlier copy that diverged in the same way is tried next.

use std::collections::VecDeque;
use std::ops::Range;

use super::SearchParams;
use super::anchors::{Anchor, KMER, key_of};
use super::index::{Access, Index, Occurrences, Visit};
use crate::block::{BlockFactor, Diagonal, Text};
use crate::error::Result;
use crate::kernel::prefetch;
use crate::memory::{self, TryGrow};

/// The most repeats that are kept within the first `len` bytes of a segment, which bounds memory.
pub fn most_repeats(len: usize) -> usize {
    len / 16 + 64
}

/// Measuring a match shorter than this costs about as much as looking up its anchor.
const SKIP_LENGTH: usize = 256;

/// The shortest repeat whose end is worth a fork.
const FORK_LENGTH: usize = 96;

/// Bytes of backward extension allowed for each byte of progress.
const BACKWARD_ALLOWANCE: u64 = 16;

/// Diagonals this close are one alignment with a small insertion or deletion, and cheap to code.
const NEAR: u64 = 1 << 10;

/// How many bytes the scan advances before a deferred candidate, one beyond the horizon, is tried.
pub const DEFERRAL: usize = 1 << 10;

/// The deferral while most copies have recent sources. In text that repeats itself, the few anchors of
/// a copy often point elsewhere.
pub const LONG_DEFERRAL: usize = 32 << 10;

/// With more deferred candidates than this, the oldest is tried at once, which bounds their memory.
const MAX_DEFERRED: usize = 4 << 10;

const CHECKED_BITS: u32 = 6;

/// A source that is costly to read is tried only once anchors this far apart have pointed to it.
const VOTE_SPAN: usize = 256;
const VOTE_BITS: u32 = 9;

/// The search of one segment.
pub struct Search<'a> {
    pub text: &'a Text<'a>,
    params: SearchParams,
    pub dictionaries: &'a [Index],
    start: usize,
    pub repeats: Vec<BlockFactor>,
    /// Where the repeat that reaches furthest ends, and its diagonal.
    pub covered: usize,
    pub leading: Option<Diagonal>,
    /// The fork of the repeat that reaches furthest, while it is still to be looked up.
    fork: Option<Anchor>,
    /// By a hash of the diagonal, the last match that was measured on it.
    checked: [Option<BlockFactor>; 1 << CHECKED_BITS],
    extended_back: u64,
    /// By a hash of the diagonal, the first anchor that pointed along it to a costly source.
    votes: Vec<(Diagonal, usize)>,
    /// Which of the repeats the end of a stripe has cut short.
    cut: Option<usize>,
    pub horizon: i64,
    pub max_distance: u64,
    pub deferral: usize,
    /// The deferred candidates, which lie beyond the horizon, in position order. Each starts at its
    /// anchor, and has the length that would make it worthwhile.
    deferred: VecDeque<BlockFactor>,
}

impl<'a> Search<'a> {
    pub fn new(
        text: &'a Text<'a>,
        params: SearchParams,
        dictionaries: &'a [Index],
        start: usize,
    ) -> Self {
        Self {
            text,
            params,
            dictionaries,
            start,
            repeats: Vec::new(),
            covered: start,
            leading: None,
            fork: None,
            checked: [None; 1 << CHECKED_BITS],
            extended_back: 0,
            votes: Vec::new(),
            cut: None,
            horizon: i64::MAX,
            max_distance: u64::MAX,
            deferral: DEFERRAL,
            deferred: VecDeque::new(),
        }
    }

    /// Tries to continue, at the search's start, the diagonal that the text before it was copied along.
    pub fn carry(&mut self, diagonal: Option<Diagonal>, index: &mut Access) -> Result<()> {
        diagonal.map_or(Ok(0), |it| self.extend(it, self.start, self.params.min_history))?;
        self.follow_forks(index)
    }

    /// Makes a visit that a stripe has queued, and tries the occurrences at or after the position `round`.
    #[inline]
    pub fn revisit(
        &mut self,
        index: &mut Access,
        Visit { anchor, is_covered }: Visit,
        round: usize,
        is_dna: impl Fn(&[u8]) -> bool,
    ) -> Result<()> {
        let position = anchor.position as usize;
        if !is_covered && position + self.params.key_len <= self.covered {
            return Ok(());
        }
        let occurrences = index.visit(anchor, self.offset_and_reach(position));
        let own = (position - round) as u64;
        if !is_covered
            && occurrences.distances().next().is_some_and(|nearest| nearest as u64 <= own)
        {
            self.try_all(
                occurrences.within(own),
                position,
                is_dna(&self.text.block()[position..]),
            )?;
            self.follow_forks(index)?;
        }
        index.make_room()
    }

    /// Takes over the repeats that the search of the next stripe has found in `range`.
    pub fn adopt(
        &mut self,
        range: Range<usize>,
        mut repeats: Vec<BlockFactor>,
        index: &mut Access,
    ) -> Result<()> {
        let mut joined = None;
        if let Some(cut) = self.cut.take() {
            let (whole, len) = (self.repeats[cut], self.text.block().len());
            let goes_on =
                |it: &BlockFactor| (it.diagonal, it.start()) == (whole.diagonal, whole.end());
            let end = match repeats.iter().position(goes_on) {
                Some(next) => joined.insert((cut, repeats.remove(next))).1.end(),
                None => whole.end() + self.text.ahead(whole.diagonal, whole.end(), len),
            };
            self.repeats[cut] = BlockFactor::new(whole.start(), end, whole.diagonal);
            if joined.is_none() && end >= self.covered {
                (self.covered, self.fork) = (end, self.fork_after(self.repeats[cut]));
                self.follow_forks(index)?;
            }
        }
        let (first, most) = (self.repeats.len(), most_repeats(range.end - self.start));
        self.repeats.try_extend(&repeats[..repeats.len().min(most.saturating_sub(first))])?;
        let adopted = joined.map(|(cut, _)| cut).into_iter().chain(first..self.repeats.len());
        let reach = |&at: &usize| (self.repeats[at].end(), self.repeats[at].len());
        if let Some(at) = adopted.max_by_key(reach).filter(|at| reach(at).0 > self.covered) {
            let leading = self.repeats[at];
            (self.covered, self.leading) = (leading.end(), Some(leading.diagonal));
            self.cut = (leading.end() == range.end).then_some(at);
        }
        Ok(())
    }

    /// Tries the earlier occurrences of an anchor's key, and returns the longest match among them. A fork that
    /// this leads to is only prefetched, so that the scan goes on during its cache miss.
    #[inline]
    pub fn visit(&mut self, index: &mut Access, anchor: Anchor, is_dna: bool) -> Result<usize> {
        let position = anchor.position as usize;
        let (abs_offset, reach) = self.offset_and_reach(position);
        let mut longest = 0;
        for dictionary in self.dictionaries {
            longest = longest.max(self.try_all(
                dictionary.find(anchor.key, abs_offset, reach),
                position,
                is_dna,
            )?);
        }
        longest = longest.max(self.try_all(
            index.visit(anchor, (abs_offset, reach)),
            position,
            is_dna,
        )?);
        if let Some(fork) = self.fork {
            self.dictionaries.iter().chain([index.table()]).for_each(|it| it.prefetch(fork.key));
        }
        Ok(longest)
    }

    /// The absolute offset of a position, and how far back from it sources may lie.
    #[inline]
    pub fn offset_and_reach(&self, position: usize) -> (u64, u64) {
        let abs_offset = self.text.abs_offset(position as i64);
        (abs_offset as u64, ((abs_offset - self.text.floor) as u64).min(self.max_distance))
    }

    #[inline(always)]
    fn try_all(
        &mut self,
        occurrences: Occurrences,
        position: usize,
        is_dna: bool,
    ) -> Result<usize> {
        for distance in occurrences.distances() {
            prefetch(
                self.text.bytes,
                ((self.text.start + position) as i64 - distance).max(0) as usize,
            );
        }
        let (mut longest, nearest) = (0, occurrences.distances().next().unwrap_or(0));
        for distance in occurrences.distances() {
            let source = position as i64 - distance;
            // Beyond the horizon only the latest occurrence is tried, and none if there is a nearer one.
            if distance > nearest && self.is_beyond_horizon(position, source) {
                break;
            }
            let diagonal = Diagonal::through(position, source, false);
            if is_dna {
                let opposite = Diagonal::through(position, source + KMER as i64 - 1, true);
                self.offer(diagonal, position, self.params.min_bases)?;
                self.offer(opposite, position, self.params.min_bases)?;
            } else {
                longest = longest.max(self.offer(
                    diagonal,
                    position,
                    self.worthwhile(diagonal, source, nearest),
                )?);
            }
        }
        Ok(longest)
    }

    pub fn has_horizon(&self) -> bool {
        self.horizon < i64::MAX
    }

    /// Whether the copy that covers `position` should get anchors there. The next copy needs one source within
    /// the horizon, not one in every version. So in each quarter of the horizon, only the first two versions do.
    #[inline]
    pub fn is_due_for_anchors(&self, position: usize) -> bool {
        let distance = self.leading.map_or(i64::MAX, |it| position as i64 - it.source(position));
        self.text.abs_offset(position as i64) % (self.horizon / 4).max(1) / 2 < distance
    }

    /// Any part of a reference is as quick to read as another, so none is beyond the horizon.
    #[inline]
    pub fn is_beyond_horizon(&self, position: usize, source: i64) -> bool {
        position as i64 - source > self.horizon && self.text.abs_offset(source) >= 0
    }

    /// Like [`Self::extend`], but a candidate beyond the horizon is deferred.
    #[inline(always)]
    fn offer(&mut self, diagonal: Diagonal, position: usize, worthwhile: usize) -> Result<usize> {
        if !self.is_beyond_horizon(position, diagonal.source(position)) {
            return self.extend(diagonal, position, worthwhile);
        }
        // A repeat that was found from the same anchor, or an earlier one, may cover it already.
        let key_end = position + self.params.key_len;
        if self.repeats.last().is_some_and(|it| it.start() <= position && key_end <= it.end()) {
            return Ok(0);
        }
        // A fork lies ahead of the scan, so candidates may arrive out of position order.
        let at = self.deferred.iter().rposition(|other| other.start() <= position);
        let deferred = BlockFactor::new(position, position + worthwhile.min(1 << 30), diagonal);
        self.deferred.try_reserve(1)?;
        self.deferred.insert(at.map_or(0, |before| before + 1), deferred);
        Ok(0)
    }

    /// Measures the deferred candidates that are due when the scan is at `scanned`. Returns whether any
    /// matched for a key's length or more.
    pub fn try_deferred(&mut self, index: &mut Access, scanned: usize) -> Result<bool> {
        let mut is_hit = false;
        while let Some(&next) = self.deferred.front()
            && (next.start() + self.deferral <= scanned.max(self.covered)
                || self.deferred.len() > MAX_DEFERRED)
        {
            if self.fork.is_some() {
                self.visit_forks(index)?;
                continue;
            }
            self.deferred.pop_front();
            is_hit |= self.extend(next.diagonal, next.start(), next.len())? >= self.params.key_len;
            self.follow_forks(index)?;
        }
        Ok(is_hit)
    }

    /// Drops the deferred candidates whose anchors `repeat` covers. If the repeat, found at `position`,
    /// is itself beyond the horizon, the other candidates of that anchor stay.
    fn drop_deferred(&mut self, repeat: BlockFactor, position: usize) {
        let is_far = self.is_beyond_horizon(position, repeat.diagonal.source(position));
        let (deferred, key_len) = (&mut self.deferred, self.params.key_len);
        let end = deferred.partition_point(|other| other.start() + key_len <= repeat.end());
        let first = if is_far { position + 1 } else { repeat.start() };
        deferred.drain(deferred.partition_point(|other| other.start() < first).min(end)..end);
    }

    /// Whether the source of `position` is cheap to read, or likely to start a long repeat.
    fn is_worth_reading(&mut self, diagonal: Diagonal, position: usize) -> Result<bool> {
        let near = |leading: Diagonal| leading.separation(diagonal) < NEAR;
        let Some(distant) = self.text.distant.filter(|distant| distant.is_costly()) else {
            return Ok(true);
        };
        if position == self.start || self.leading.is_some_and(near) {
            return Ok(true);
        }
        if self.votes.is_empty() {
            self.votes = memory::filled((diagonal, position), 1 << VOTE_BITS)?;
        }
        let vote = &mut self.votes[(diagonal.hash() >> (64 - VOTE_BITS)) as usize];
        if vote.0 != diagonal {
            *vote = (diagonal, position);
        }
        let source = self.text.abs_offset(diagonal.source(position));
        Ok(position >= vote.1 + VOTE_SPAN && distant.is_in_reach(source))
    }

    /// The shortest repeat from `source` that is worth a factor. The residual's coder finds short
    /// repeats inside the block for less, but it cannot see the history. The key was last seen `nearest`
    /// bytes ago.
    #[inline]
    fn worthwhile(&self, diagonal: Diagonal, source: i64, nearest: i64) -> usize {
        let near = self.leading.is_some_and(|leading| leading.separation(diagonal) < NEAR);
        let is_unseen = if self.params.chunk_span > 0 {
            nearest > self.params.chunk_span as i64
        } else {
            source < 0
        };
        match (is_unseen, near) {
            (true, _) => self.params.min_history,
            (_, true) => self.params.min_near,
            _ => self.params.min_length,
        }
    }

    #[inline]
    fn fork_after(&self, repeat: BlockFactor) -> Option<Anchor> {
        let end = repeat.end();
        let source = self.text.abs_offset(repeat.diagonal.source(end));
        let key = key_of(source as u64, self.text.block().get(end..end + 8)?);
        Some(Anchor { position: end as u32, key })
    }

    /// Looks up the fork that is due, and any that this leads to.
    #[inline(always)]
    pub fn follow_forks(&mut self, index: &mut Access) -> Result<()> {
        if self.fork.is_some() { self.visit_forks(index) } else { Ok(()) }
    }

    fn visit_forks(&mut self, index: &mut Access) -> Result<()> {
        while let Some(fork @ Anchor { position, key }) = self.fork.take() {
            let end = position as usize;
            let (abs_offset, reach) = self.offset_and_reach(end);
            let earlier =
                self.dictionaries.iter().map(|dictionary| dictionary.find(key, abs_offset, reach));
            for occurrences in earlier.chain([index.visit(fork, (abs_offset, reach))]) {
                for distance in occurrences.distances() {
                    let diagonal = Diagonal::through(end, end as i64 - distance, false);
                    self.offer(diagonal, end, self.params.min_length)?;
                }
            }
        }
        Ok(())
    }

    /// Measures the match through `position`, keeps it if it has `worthwhile` bytes, and returns its length.
    #[inline]
    fn extend(&mut self, diagonal: Diagonal, position: usize, worthwhile: usize) -> Result<usize> {
        let slot = (diagonal.hash() >> (64 - CHECKED_BITS)) as usize;
        if let Some(known) = self.checked[slot]
            && known.diagonal == diagonal
            && (known.start()..known.end()).contains(&position)
        {
            return Ok(known.len());
        }
        let is_distant = self.text.is_distant(diagonal.source(position));
        if is_distant && !self.is_worth_reading(diagonal, position)? {
            return Ok(0);
        }
        let block_len = self.text.block().len();
        let end = position + self.text.ahead(diagonal, position, block_len);
        if end == position {
            return Ok(0);
        }
        let allowance = BACKWARD_ALLOWANCE * (end - self.start) as u64;
        let allowance =
            allowance.saturating_sub(self.extended_back).try_into().unwrap_or(usize::MAX);
        let limit = position.min(self.covered).saturating_sub(allowance).max(self.start);
        let back = self.text.behind(diagonal, position, limit);
        self.extended_back += back as u64;
        let repeat = BlockFactor::new(position - back, end, diagonal);
        self.checked[slot] = Some(repeat);
        let kept = repeat.len() >= worthwhile
            && self.repeats.len() < most_repeats(end.max(self.covered) - self.start);
        if kept {
            self.repeats.try_push(repeat)?;
            self.drop_deferred(repeat, position);
        }
        // A long match is skipped even if it is not kept, or each of its anchors would measure it again.
        if end > self.covered && (kept || repeat.len() >= SKIP_LENGTH) {
            (self.covered, self.leading) = (end, Some(diagonal));
            self.fork = if repeat.len() >= FORK_LENGTH { self.fork_after(repeat) } else { None };
        }
        Ok(repeat.len())
    }
}
