//! Finds repeats: looks each anchor up, and extends every hit both ways as far as it holds.
//!
//! The work stays linear because nothing inside a known repeat is scanned, each diagonal is checked
//! once along a stretch, and backward extension has a budget. Skipping also keeps the index
//! proportional to the new text alone.
//!
//! Text that was skipped has no anchors, yet it may be the better source: a third version agrees with
//! the second where both left the first. So the index also holds *forks*. Where a long repeat breaks
//! off, the key is the place in its source and the bytes that follow instead; an earlier copy that
//! broke off in the same way is tried next.
//!
//! Beside its own index the finder looks in *bases*: finished indexes of a reference, or of an archive's
//! last entry, which it does not change.

use std::ops::Range;

use super::Tuning;
use super::anchors::{Anchor, BATCH, KMER, Scanner, key_of, scan_bases};
use super::index::{Index, Sightings};
use crate::block::{BlockFactor, Content, Diagonal, Text};
use crate::error::Result;
use crate::kernel::{Cpu, prefetch};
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
const BACKWARD_BUDGET: usize = 16;

/// Diagonals this close are one alignment with a small insertion or deletion, and cheap to code.
const NEAR: u64 = 1 << 10;

/// Each stretch this long without a hit doubles the spacing, up to [`MAX_SPACING`]. Such text is
/// compressed or random, and repeats only in long pieces.
const BARREN_STEP: usize = 64 << 10;
const MAX_SPACING: usize = 256;

const CHECKED_BITS: u32 = 6;

/// A source that is costly to read is tried only once anchors this far apart have pointed to it.
const VOTE_SPAN: usize = 256;
const VOTE_BITS: u32 = 9;

/// What the finder remembers from one segment to the next.
pub struct Finder {
    pub tuning: Tuning,
    pub index: Index,
    scanner: Scanner,
    anchors: Vec<Anchor>,
    /// Bytes scanned since the last hit.
    barren: usize,
}

impl Finder {
    pub fn new(tuning: Tuning, index_bytes: u64, cpu: Cpu) -> Result<Self> {
        Ok(Self {
            tuning,
            index: Index::new(tuning.places, index_bytes)?,
            scanner: Scanner::new(cpu, tuning.key_len),
            anchors: memory::filled(Anchor::default(), BATCH + 1)?,
            barren: 0,
        })
    }

    /// The repeats of the block from `start` on, which may overlap. `carried` is tried first.
    pub fn find(
        &mut self,
        text: &Text,
        start: usize,
        carried: Option<Diagonal>,
        bases: &[Index],
    ) -> Result<Vec<BlockFactor>> {
        let block = text.block();
        let mut search = Search::new(text, self.tuning, bases, start);
        if let Some(diagonal) = carried {
            search.extend(diagonal, start, self.tuning.min_history)?;
            search.follow_forks(&mut self.index)?;
        }
        let (mut at, mut batch) = (start, 64);
        while at < block.len() {
            let is_dna = self.is_dna(&block[at..]);
            let key_len = if is_dna { KMER } else { self.tuning.key_len };
            let frontier = search.covered.saturating_sub(key_len - 1);
            if frontier > at {
                // After one repeat the next is often close, so little is scanned ahead.
                (at, batch) = (frontier, 64);
                continue;
            }
            let count = self.scan(block, at..at + batch, is_dna);
            self.barren = if is_dna { 0 } else { self.barren.saturating_add(batch) };
            for base in bases {
                self.anchors[..count].iter().for_each(|anchor| base.prefetch(anchor.key));
            }
            for anchor in &self.anchors[..count] {
                if anchor.position as usize + key_len > search.covered
                    && search.visit(&mut self.index, *anchor, is_dna)? >= key_len
                {
                    self.barren = 0;
                }
            }
            self.index.make_room()?;
            (at, batch) = (at + batch, BATCH.min(2 * batch));
        }
        Ok(search.repeats)
    }

    /// Indexes `bytes`, which lie at `place`, without looking for their repeats.
    pub fn note(&mut self, bytes: &[u8], place: i64) -> Result<()> {
        for at in (0..bytes.len().saturating_sub(KMER.min(self.tuning.key_len) - 1)).step_by(BATCH)
        {
            let count = self.scan(bytes, at..at + BATCH, self.is_dna(&bytes[at..]));
            for anchor in &self.anchors[..count] {
                let place = place as u64 + u64::from(anchor.position);
                self.index.visit(anchor.key, place, place);
            }
            self.index.make_room()?;
        }
        Ok(())
    }

    #[inline]
    fn is_dna(&self, bytes: &[u8]) -> bool {
        self.tuning.both_strands && Content::at_start(bytes) == Content::Bases
    }

    /// Finds the anchors of `range`, starts loading their buckets, and returns their number.
    #[inline]
    fn scan(&mut self, block: &[u8], range: Range<usize>, is_dna: bool) -> usize {
        let mut count = 0;
        if is_dna {
            count = scan_bases(block, range.clone(), self.tuning.base_spacing, &mut self.anchors);
        }
        // DNA without an anchor is a run or a short period, which the other scan sees to.
        if count == 0 {
            let spacing = self.tuning.spacing << (self.barren / BARREN_STEP).min(8);
            count =
                self.scanner.scan_bytes(block, range, spacing.min(MAX_SPACING), &mut self.anchors);
        }
        self.anchors[..count].iter().for_each(|anchor| self.index.prefetch(anchor.key));
        count
    }
}

/// The search of one segment.
struct Search<'a> {
    text: &'a Text<'a>,
    tuning: Tuning,
    bases: &'a [Index],
    start: usize,
    repeats: Vec<BlockFactor>,
    /// Where the repeat that reaches furthest ends, and its diagonal.
    covered: usize,
    leading: Option<Diagonal>,
    /// That repeat, while its fork is still to be looked up.
    fork: Option<BlockFactor>,
    /// By a hash of the diagonal, the last match that was measured on it.
    checked: [Option<BlockFactor>; 1 << CHECKED_BITS],
    extended_back: usize,
    /// By a hash of the diagonal, the first anchor that pointed along it to a costly source.
    votes: Vec<(Diagonal, usize)>,
}

impl<'a> Search<'a> {
    fn new(text: &'a Text<'a>, tuning: Tuning, bases: &'a [Index], start: usize) -> Self {
        Self {
            text,
            tuning,
            bases,
            start,
            repeats: Vec::new(),
            covered: start,
            leading: None,
            fork: None,
            checked: [None; 1 << CHECKED_BITS],
            extended_back: 0,
            votes: Vec::new(),
        }
    }

    /// Tries the earlier places of an anchor's key, and returns the longest match among them.
    #[inline]
    fn visit(&mut self, index: &mut Index, anchor: Anchor, is_dna: bool) -> Result<usize> {
        let position = anchor.position as usize;
        let (place, reach) = self.place_and_reach(position);
        let mut longest = 0;
        for base in self.bases {
            longest =
                longest.max(self.try_all(base.find(anchor.key, place, reach), position, is_dna)?);
        }
        longest =
            longest.max(self.try_all(index.visit(anchor.key, place, reach), position, is_dna)?);
        self.follow_forks(index)?;
        Ok(longest)
    }

    /// A position as the indexes count it, and how far back from it sources may lie.
    #[inline]
    fn place_and_reach(&self, position: usize) -> (u64, u64) {
        let place = self.text.place(position as i64);
        (place as u64, (place - self.text.floor) as u64)
    }

    #[inline(always)]
    fn try_all(&mut self, sightings: Sightings, position: usize, is_dna: bool) -> Result<usize> {
        for distance in sightings.distances() {
            prefetch(
                self.text.bytes,
                ((self.text.start + position) as i64 - distance).max(0) as usize,
            );
        }
        let mut longest = 0;
        for distance in sightings.distances() {
            let source = position as i64 - distance;
            let diagonal = Diagonal::through(position, source, false);
            if is_dna {
                let opposite = Diagonal::through(position, source + KMER as i64 - 1, true);
                self.extend(diagonal, position, self.tuning.min_bases)?;
                self.extend(opposite, position, self.tuning.min_bases)?;
            } else {
                longest = longest.max(self.extend(
                    diagonal,
                    position,
                    self.worthwhile(diagonal, source),
                )?);
            }
        }
        Ok(longest)
    }

    /// Whether the source of `position` is cheap to read, or likely to start a long repeat.
    fn is_worth_reading(&mut self, diagonal: Diagonal, position: usize) -> Result<bool> {
        let (text, near) = (self.text, |leading: Diagonal| leading.separation(diagonal) < NEAR);
        let is_costly = text
            .distant
            .is_some_and(|distant| distant.is_costly(text.place(diagonal.source(position))));
        if !is_costly || position == self.start || self.leading.is_some_and(near) {
            return Ok(true);
        }
        if self.votes.is_empty() {
            self.votes = memory::filled((diagonal, position), 1 << VOTE_BITS)?;
        }
        let vote = &mut self.votes[(diagonal.hash() >> (64 - VOTE_BITS)) as usize];
        if vote.0 != diagonal {
            *vote = (diagonal, position);
        }
        Ok(position >= vote.1 + VOTE_SPAN)
    }

    /// The shortest repeat from `source` that is worth a factor. The residual's coder finds short
    /// repeats inside the block for less, but it cannot see the history.
    #[inline]
    fn worthwhile(&self, diagonal: Diagonal, source: i64) -> usize {
        let near = self.leading.is_some_and(|leading| leading.separation(diagonal) < NEAR);
        match (source < 0, near) {
            (true, _) => self.tuning.min_history,
            (_, true) => self.tuning.min_near,
            _ => self.tuning.min_length,
        }
    }

    #[inline]
    fn follow_forks(&mut self, index: &mut Index) -> Result<()> {
        while let Some(repeat) = self.fork.take() {
            let (text, end) = (self.text, repeat.end());
            let Some(instead) = text.block().get(end..end + 8) else { break };
            let key = key_of(text.place(repeat.diagonal.source(end)) as u64, instead);
            let (place, reach) = self.place_and_reach(end);
            let earlier = self.bases.iter().map(|base| base.find(key, place, reach));
            for sightings in earlier.chain([index.visit(key, place, reach)]) {
                for distance in sightings.distances() {
                    let diagonal = Diagonal::through(end, end as i64 - distance, false);
                    self.extend(diagonal, end, self.tuning.min_length)?;
                }
            }
        }
        Ok(())
    }

    /// Measures the match through `position`, keeps it if it is `worthwhile`, and returns its length.
    #[inline]
    fn extend(&mut self, diagonal: Diagonal, position: usize, worthwhile: usize) -> Result<usize> {
        let slot = (diagonal.hash() >> (64 - CHECKED_BITS)) as usize;
        if let Some(known) = self.checked[slot]
            && known.diagonal == diagonal
            && position < known.end()
        {
            return Ok(known.len());
        }
        let is_distant = diagonal.source(position) < -(self.text.start as i64);
        if is_distant && !self.is_worth_reading(diagonal, position)? {
            return Ok(0);
        }
        let block_len = self.text.block().len();
        let end = position + self.text.ahead(diagonal, position, block_len);
        if end == position {
            return Ok(0);
        }
        let budget = (BACKWARD_BUDGET * (end - self.start)).saturating_sub(self.extended_back);
        let limit = position.min(self.covered).saturating_sub(budget).max(self.start);
        let back = self.text.behind(diagonal, position, limit);
        self.extended_back += back;
        let repeat = BlockFactor::new(position - back, end, diagonal);
        self.checked[slot] = Some(repeat);
        let kept = repeat.len() >= worthwhile
            && self.repeats.len() < most_repeats(end.max(self.covered) - self.start);
        if kept {
            self.repeats.try_push(repeat)?;
        }
        // A long match is passed over even if it is not kept, or each of its anchors would measure it.
        if end > self.covered && (kept || repeat.len() >= SKIP_LENGTH) {
            (self.covered, self.leading) = (end, Some(diagonal));
            self.fork = (repeat.len() >= FORK_LENGTH).then_some(repeat);
        }
        Ok(repeat.len())
    }
}
