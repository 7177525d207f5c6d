//! The scan: goes through some text, finds its anchors and hands each to the search. Text that a repeat
//! covers is skipped.

use std::ops::Range;

use super::SearchParams;
use super::anchors::{Anchor, AnchorPicker, BATCH, KMER, SPARE, scan_bases};
use super::index::{Access, Index};
use super::search::{DEFERRAL, Search};
use crate::block::Content;
use crate::error::Result;
use crate::kernel::Cpu;
use crate::memory::{self, TryGrow};

/// Skip acceleration: each stretch this long without a hit doubles the spacing, up to [`MAX_SPACING`].
/// Text without hits is compressed or random, and repeats only in long pieces.
const SKIP_STEP: usize = 64 << 10;
const MAX_SPACING: usize = 256;

/// The spacing of anchors in a long repeat. Several of them fall within one [`DEFERRAL`].
const COPY_SPACING: usize = DEFERRAL / 4;

pub struct Scan {
    pub params: SearchParams,
    picker: AnchorPicker,
    anchors: Vec<Anchor>,
    copied: Vec<Anchor>,
    /// Bytes scanned since the last hit.
    pub since_hit: usize,
}

impl Scan {
    pub fn new(params: SearchParams, cpu: Cpu) -> Self {
        Self {
            params,
            picker: AnchorPicker::new(cpu, params.key_len),
            anchors: Vec::new(),
            copied: Vec::new(),
            since_hit: 0,
        }
    }

    /// Allocates its buffer, which it must have before it scans.
    pub fn reserve(&mut self) -> Result<()> {
        if self.anchors.is_empty() {
            self.anchors = memory::filled(Anchor::default(), BATCH + SPARE)?;
        }
        Ok(())
    }

    /// Goes through `range` of the block, or until the index takes no more visits.
    /// Returns how far it has come, which may be past the end of the range.
    pub fn run(
        &mut self,
        search: &mut Search,
        index: &mut Access,
        range: Range<usize>,
    ) -> Result<usize> {
        self.reserve()?;
        let (block, mut at, mut batch) = (search.text.block(), range.start, 64);
        while at < range.end && !index.is_queue_full() {
            let is_dna = self.is_dna(&block[at..]);
            let key_len = if is_dna { KMER } else { self.params.key_len };
            let frontier = search.covered.saturating_sub(key_len - 1);
            if frontier > at {
                if search.has_horizon() && frontier - at >= DEFERRAL {
                    self.note_copy(search, index, at..frontier)?;
                }
                // After one repeat the next is often close, so little is scanned ahead.
                (at, batch) = (frontier, 128);
                search.try_deferred(index, at)?;
                continue;
            }
            let count = self.scan(block, at..at + batch, is_dna);
            self.since_hit = if is_dna { 0 } else { self.since_hit.saturating_add(batch) };
            for index in search.dictionaries.iter().chain([index.table()]) {
                self.anchors[..count].iter().for_each(|anchor| index.prefetch(anchor.key));
            }
            search.follow_forks(index)?;
            for anchor in &self.anchors[..count] {
                let key_end = anchor.position as usize + key_len;
                if key_end > search.covered {
                    search.follow_forks(index)?;
                }
                if key_end > search.covered && search.visit(index, *anchor, is_dna)? >= key_len {
                    self.since_hit = 0;
                }
            }
            index.make_room()?;
            (at, batch) = (at + batch, BATCH.min(2 * batch));
            if search.try_deferred(index, at)? {
                self.since_hit = 0;
            }
        }
        search.follow_forks(index).map(|()| at)
    }

    /// Indexes a few anchors in a copied range of the block, so that the next copy can use it as its source.
    fn note_copy(
        &mut self,
        search: &Search,
        index: &mut Access,
        range: Range<usize>,
    ) -> Result<()> {
        let block = &search.text.block()[..range.end];
        let record = |index: &mut Access, anchors: &mut Vec<Anchor>| {
            for anchor in anchors.drain(..) {
                index.record(anchor, search.offset_and_reach(anchor.position as usize));
            }
            index.make_room()
        };
        for at in range.step_by(BATCH).filter(|&at| search.is_due_for_anchors(at)) {
            let count = match self.is_dna(&block[at..]) {
                true => scan_bases(block, at..at + BATCH, COPY_SPACING, &mut self.anchors),
                false => {
                    self.picker.scan_bytes(block, at..at + BATCH, COPY_SPACING, &mut self.anchors)
                }
            };
            // The buckets of this batch are prefetched while the previous batch is recorded.
            if let Access::Own(index) = index {
                self.anchors[..count].iter().for_each(|anchor| index.prefetch(anchor.key));
            }
            record(index, &mut self.copied)?;
            self.copied.try_extend(&self.anchors[..count])?;
        }
        record(index, &mut self.copied)
    }

    /// Indexes `bytes`, which lie at `abs_offset`, without looking for their repeats.
    pub fn note(&mut self, index: &mut Index, bytes: &[u8], abs_offset: i64) -> Result<()> {
        self.reserve()?;
        index.reserve()?;
        let end = bytes.len().saturating_sub(KMER.min(self.params.key_len) - 1);
        for at in (0..end).step_by(BATCH) {
            let count = self.scan(bytes, at..at + BATCH, self.is_dna(&bytes[at..]));
            self.anchors[..count].iter().for_each(|anchor| index.prefetch(anchor.key));
            for anchor in &self.anchors[..count] {
                let abs_offset = abs_offset as u64 + u64::from(anchor.position);
                index.visit(anchor.key, abs_offset, abs_offset);
            }
            index.make_room()?;
        }
        Ok(())
    }

    #[inline]
    pub fn is_dna(&self, bytes: &[u8]) -> bool {
        self.params.both_strands && Content::at_start(bytes) == Content::Bases
    }

    /// Finds the anchors of `range`, and returns their number.
    #[inline]
    fn scan(&mut self, block: &[u8], range: Range<usize>, is_dna: bool) -> usize {
        let mut count = 0;
        if is_dna {
            count = scan_bases(block, range.clone(), self.params.base_spacing, &mut self.anchors);
        }
        // DNA without an anchor is a run or a short period, which the byte scan handles.
        if count == 0 {
            let spacing = self.params.spacing << (self.since_hit / SKIP_STEP).min(8);
            count =
                self.picker.scan_bytes(block, range, spacing.min(MAX_SPACING), &mut self.anchors);
        }
        count
    }
}
