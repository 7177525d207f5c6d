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

use super::Tuning;
use super::anchors::{Anchor, BATCH, KMER, Scanner, key_of, scan_bases};
use super::index::Index;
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

/// What the finder remembers from one segment to the next.
pub struct Finder {
    tuning: Tuning,
    index: Index,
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
    ) -> Result<Vec<BlockFactor>> {
        let block = text.block();
        let mut search = Search::new(text, &self.tuning, start);
        if let Some(diagonal) = carried {
            search.extend(diagonal, start, self.tuning.min_history)?;
            search.follow_forks(&mut self.index)?;
        }
        let (mut at, mut batch) = (start, 64);
        while at < block.len() {
            let bases =
                self.tuning.both_strands && Content::at_start(&block[at..]) == Content::Bases;
            let key_len = if bases { KMER } else { self.tuning.key_len };
            let frontier = search.covered.saturating_sub(key_len - 1);
            if frontier > at {
                // After one repeat the next is often close, so little is scanned ahead.
                (at, batch) = (frontier, 64);
                continue;
            }
            let range = at..at + batch;
            let mut count = 0;
            if bases {
                count =
                    scan_bases(block, range.clone(), self.tuning.base_spacing, &mut self.anchors);
            }
            // DNA without an anchor is a run or a short period, which the other scan sees to.
            if count == 0 {
                let spacing = self.tuning.spacing << (self.barren / BARREN_STEP).min(8);
                count = self.scanner.scan_bytes(
                    block,
                    range,
                    spacing.min(MAX_SPACING),
                    &mut self.anchors,
                );
            }
            self.barren = if bases { 0 } else { self.barren.saturating_add(batch) };
            for anchor in &self.anchors[..count] {
                self.index.prefetch(anchor.key);
            }
            for anchor in &self.anchors[..count] {
                if anchor.position as usize + key_len > search.covered
                    && search.visit(&mut self.index, *anchor, bases)? >= key_len
                {
                    self.barren = 0;
                }
            }
            self.index.make_room()?;
            (at, batch) = (at + batch, BATCH.min(2 * batch));
        }
        Ok(search.repeats)
    }
}

/// The search of one segment.
struct Search<'a> {
    text: &'a Text<'a>,
    tuning: &'a Tuning,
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
}

impl<'a> Search<'a> {
    fn new(text: &'a Text<'a>, tuning: &'a Tuning, start: usize) -> Self {
        Self {
            text,
            tuning,
            start,
            repeats: Vec::new(),
            covered: start,
            leading: None,
            fork: None,
            checked: [None; 1 << CHECKED_BITS],
            extended_back: 0,
        }
    }

    /// Tries the earlier places of an anchor's key, and returns the longest match among them.
    #[inline]
    fn visit(&mut self, index: &mut Index, anchor: Anchor, bases: bool) -> Result<usize> {
        let position = anchor.position as usize;
        let reach = self.text.start + position;
        let sightings = index.visit(anchor.key, self.text.origin + reach as u64, reach as u64);
        for distance in sightings.distances() {
            prefetch(self.text.bytes, reach - distance);
        }
        let mut longest = 0;
        for distance in sightings.distances() {
            let source = position as i64 - distance as i64;
            let diagonal = Diagonal::through(position, source, false);
            if bases {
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
        self.follow_forks(index)?;
        Ok(longest)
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
            let Some(source) = text.source_index(repeat.diagonal, end) else { break };
            let key = key_of(text.origin + source as u64, instead);
            let reach = (text.start + end) as u64;
            for distance in index.visit(key, text.origin + reach, reach).distances() {
                let diagonal = Diagonal::through(end, end as i64 - distance as i64, false);
                self.extend(diagonal, end, self.tuning.min_length)?;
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
