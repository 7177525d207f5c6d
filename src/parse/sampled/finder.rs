//! Finds the repeats of one segment after another.
//!
//! Text beyond the *horizon* is slow to read, for the decoder too. So once a stream is that long, long
//! repeats get a few anchors after all, and a source beyond the horizon waits its turn: if a recent copy
//! of it turns up meanwhile, it is never read.
//!
//! Beside its own index the finder looks in *bases*: finished indexes of a reference, or of an archive's
//! last entry, which it does not change.
//!
//! While segments are mostly copies of earlier ones, each is first searched in *stripes*, side by side,
//! against the index as it stands. The stripes are then merged in order. That enters their anchors, finds
//! the repeats among those, and searches whatever a stripe has left because it met much new text. New text
//! repeats itself at short range, which stripes cannot see. Only the data decides the stripes.

use std::ops::Range;

use super::Tuning;
use super::anchors::{BATCH, KMER};
use super::index::{Access, Index, Visit};
use super::scan::Scan;
use super::search::{LONG_PATIENCE, PATIENCE, Search};
use crate::block::{BlockFactor, Diagonal, Text};
use crate::error::Result;
use crate::kernel::Cpu;
use crate::memory;
use crate::parallel::Team;

/// A stripe starts without knowing what it is a copy of, so it should be long.
const MIN_STRIPE: usize = 256 << 10;
const MAX_STRIPES: usize = 16;

/// A stripe stops after this share of new text, or once it has put off a visit for every so many bytes.
const NEW_TEXT_DIVISOR: usize = 4;
const BYTES_PER_VISIT: usize = 32;

/// How many visits ahead a bucket is prefetched.
const LOOKAHEAD: usize = 12;

/// What the finder remembers from one segment to the next.
pub struct Finder {
    pub index: Index,
    pub scan: Scan,
    /// The distance of the horizon, if any text lies beyond it.
    pub horizon: Option<usize>,
    /// Whether most of the last segment was copied from within it.
    copies_recent: bool,
}

/// A part of a segment, and what its search has found.
struct Stripe {
    /// It ends where its search stopped.
    range: Range<usize>,
    repeats: Vec<BlockFactor>,
    visits: Vec<Visit>,
}

impl Finder {
    pub fn new(tuning: Tuning, index_bytes: u64, cpu: Cpu) -> Result<Self> {
        let (index, scan) = (Index::new(tuning.places, index_bytes)?, Scan::new(tuning, cpu)?);
        Ok(Self { index, scan, horizon: None, copies_recent: false })
    }

    /// The most memory that the visits of a segment's stripes take.
    pub fn stripe_memory(segment: usize) -> usize {
        let has_stripes = usize::from(segment >= 2 * MIN_STRIPE);
        has_stripes * segment / BYTES_PER_VISIT * size_of::<Visit>()
    }

    /// The repeats of the block from `start` on, which may overlap. `carried` is tried first. With a
    /// `team`, the search starts in stripes.
    pub fn find(
        &mut self,
        (text, start): (&Text, usize),
        carried: Option<Diagonal>,
        bases: &[Index],
        team: Option<&Team>,
    ) -> Result<Vec<BlockFactor>> {
        let end = text.block().len();
        let count = team.map_or(1, |_| ((end - start) / MIN_STRIPE).min(MAX_STRIPES));
        let bound = |index: usize| start + (end - start) / count * index;
        let mut stripes = memory::collect((0..count).filter(|_| count > 1).map(|index| Stripe {
            range: bound(index)..if index + 1 < count { bound(index + 1) } else { end },
            repeats: Vec::new(),
            visits: Vec::new(),
        }))?;
        team.unwrap_or(&Team::ALONE).for_each(&mut stripes, |stripe, _| {
            let text = Text { bytes: &text.bytes[..text.start + stripe.range.end], ..*text };
            text.with_own_reader(|text| self.search_stripe(text, carried, stripe))
        })?;

        let mut search = self.search(text, bases, start);
        let (scan, index, mut at) = (&mut self.scan, &mut Access::Own(&mut self.index), start);
        search.carry(carried.filter(|_| stripes.is_empty()), index)?;
        for Stripe { range, repeats, visits } in stripes {
            at = scan.run(&mut search, index, at..range.start, usize::MAX)?.max(range.end);
            for (number, &visit) in visits.iter().enumerate() {
                visits.get(number + LOOKAHEAD).inspect(|it| index.table().prefetch(it.anchor.key));
                search.revisit(index, visit, |bytes| scan.is_dna(bytes))?;
            }
            search.adopt(range, repeats, index)?;
        }
        scan.run(&mut search, index, at..end, usize::MAX)?;
        search.try_waiting(index, usize::MAX)?;
        let is_recent =
            |repeat: &&BlockFactor| !search.is_beyond_horizon(repeat.start(), repeat.source());
        let recent: usize =
            search.repeats.iter().filter(is_recent).map(|repeat| repeat.len()).sum();
        self.copies_recent = 2 * recent > end - start;
        Ok(search.repeats)
    }

    fn search<'a>(&self, text: &'a Text<'a>, bases: &'a [Index], start: usize) -> Search<'a> {
        let mut search = Search::new(text, self.scan.tuning, bases, start);
        search.horizon = self.horizon.map_or(i64::MAX, |horizon| horizon as i64);
        search.patience = if self.copies_recent { LONG_PATIENCE } else { PATIENCE };
        search
    }

    /// `text` ends with the stripe.
    fn search_stripe(
        &self,
        text: &Text,
        carried: Option<Diagonal>,
        stripe: &mut Stripe,
    ) -> Result<()> {
        let (range, mut search) =
            (stripe.range.clone(), self.search(text, &[], stripe.range.start));
        stripe.visits = memory::with_capacity(range.len() / BYTES_PER_VISIT)?;
        let most = range.len() / BYTES_PER_VISIT;
        let index = &mut Access::Frozen { index: &self.index, visits: &mut stripe.visits, most };
        search.carry(carried, index)?;
        let most = range.len() / NEW_TEXT_DIVISOR;
        let stopped =
            Scan::new(self.scan.tuning, text.cpu)?.run(&mut search, index, range, most)?;
        search.try_waiting(index, usize::MAX)?;
        (stripe.range.end, stripe.repeats) = (stopped.min(stripe.range.end), search.repeats);
        Ok(())
    }

    /// Indexes `bytes`, which lie at `place`, without looking for their repeats.
    pub fn note(&mut self, bytes: &[u8], place: i64) -> Result<()> {
        let end = bytes.len().saturating_sub(KMER.min(self.scan.tuning.key_len) - 1);
        for at in (0..end).step_by(BATCH) {
            let anchors = self.scan.anchors_at(bytes, at);
            anchors.iter().for_each(|anchor| self.index.prefetch(anchor.key));
            for anchor in anchors {
                let place = place as u64 + u64::from(anchor.position);
                self.index.visit(anchor.key, place, place);
            }
            self.index.make_room()?;
        }
        Ok(())
    }
}
