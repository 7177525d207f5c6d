//! Finds repeats: scans a segment for anchors, and hands each to the search. What a repeat covers is
//! passed over.
//!
//! Text beyond the *horizon* is slow to read, for the decoder too. So once a stream is that long, long
//! repeats get a few anchors after all, and a source beyond the horizon waits its turn: if a recent copy
//! of it turns up meanwhile, it is never read.
//!
//! Beside its own index the finder looks in *bases*: finished indexes of a reference, or of an archive's
//! last entry, which it does not change.

use std::ops::Range;

use super::Tuning;
use super::anchors::{Anchor, BATCH, KMER, Scanner, scan_bases};
use super::index::Index;
use super::search::{LONG_PATIENCE, PATIENCE, Search};
use crate::block::{BlockFactor, Content, Diagonal, Text};
use crate::error::Result;
use crate::kernel::Cpu;
use crate::memory::{self, TryGrow};

/// Each stretch this long without a hit doubles the spacing, up to [`MAX_SPACING`]. Such text is
/// compressed or random, and repeats only in long pieces.
const BARREN_STEP: usize = 64 << 10;
const MAX_SPACING: usize = 256;

/// The spacing of anchors in a long repeat, of which several come within the search's patience.
const COPY_SPACING: usize = PATIENCE / 4;

/// What the finder remembers from one segment to the next.
pub struct Finder {
    pub tuning: Tuning,
    pub index: Index,
    scanner: Scanner,
    anchors: Vec<Anchor>,
    copied: Vec<Anchor>,
    /// Bytes scanned since the last hit.
    barren: usize,
    /// The distance of the horizon, if any text lies beyond it.
    pub horizon: Option<usize>,
    /// Whether most of the last segment was copied from within it.
    copies_recent: bool,
}

impl Finder {
    pub fn new(tuning: Tuning, index_bytes: u64, cpu: Cpu) -> Result<Self> {
        Ok(Self {
            tuning,
            index: Index::new(tuning.places, index_bytes)?,
            scanner: Scanner::new(cpu, tuning.key_len),
            anchors: memory::filled(Anchor::default(), BATCH + 1)?,
            copied: Vec::new(),
            barren: 0,
            horizon: None,
            copies_recent: false,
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
        search.horizon = self.horizon.map_or(i64::MAX, |horizon| horizon as i64);
        search.patience = if self.copies_recent { LONG_PATIENCE } else { PATIENCE };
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
                if self.horizon.is_some() && frontier - at >= PATIENCE {
                    self.note_copy(&search, at..frontier)?;
                }
                // After one repeat the next is often close, so little is scanned ahead.
                (at, batch) = (frontier, 64);
                search.try_waiting(&mut self.index, at)?;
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
            if search.try_waiting(&mut self.index, at)? {
                self.barren = 0;
            }
        }
        search.try_waiting(&mut self.index, usize::MAX)?;
        let is_recent =
            |repeat: &&BlockFactor| !search.is_beyond_horizon(repeat.start(), repeat.source());
        let recent: usize =
            search.repeats.iter().filter(is_recent).map(|repeat| repeat.len()).sum();
        self.copies_recent = 2 * recent > block.len() - start;
        Ok(search.repeats)
    }

    /// Gives a few anchors to a part of the block that is a copy, so that the next one can point here.
    fn note_copy(&mut self, search: &Search, range: Range<usize>) -> Result<()> {
        let block = &search.text.block()[..range.end];
        for at in range.step_by(BATCH) {
            let count = match self.is_dna(&block[at..]) {
                true => scan_bases(block, at..at + BATCH, COPY_SPACING, &mut self.anchors),
                false => {
                    self.scanner.scan_bytes(block, at..at + BATCH, COPY_SPACING, &mut self.anchors)
                }
            };
            // The buckets of this batch are on their way while the last batch is recorded.
            self.anchors[..count].iter().for_each(|anchor| self.index.prefetch(anchor.key));
            self.record_copied(search)?;
            self.copied.try_extend(&self.anchors[..count])?;
        }
        self.record_copied(search)
    }

    fn record_copied(&mut self, search: &Search) -> Result<()> {
        for anchor in self.copied.drain(..) {
            let (place, reach) = search.place_and_reach(anchor.position as usize);
            self.index.visit(anchor.key, place, reach);
        }
        self.index.make_room()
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
