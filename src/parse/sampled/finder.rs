//! Finds the repeats of one segment after another.
//!
//! Text beyond the *horizon* is slow to read, for the decoder too. So once a stream is longer than the
//! horizon, long repeats get a few anchors instead of none, and a candidate beyond the horizon is
//! deferred: if a recent copy turns up meanwhile, the distant source is never read.
//!
//! Besides its own index, the finder looks in *dictionaries*: indexes of a reference or of delta
//! bases, which it only reads.
//!
//! A segment is searched in *rounds*, and a round in parallel *stripes*, each against the index as it
//! was when the round began. The stripes are then merged in order, which inserts their anchors and
//! finds the repeats among those. Where text mostly repeats itself within a round, the merge would do
//! all the work, so there are no stripes. The data alone decides this, never the number of threads.

use std::ops::Range;

use super::SearchParams;
use super::index::{Access, Index, Visit};
use super::scan::Scan;
use super::search::{DEFERRAL, LONG_DEFERRAL, Search};
use crate::block::{BlockFactor, Diagonal, Text};
use crate::error::Result;
use crate::kernel::Cpu;
use crate::memory;
use crate::parallel::Team;

/// A stripe starts without knowing which diagonal it continues, so it should be long.
const STRIPE: usize = 256 << 10;
const ROUND: usize = 16 * STRIPE;

/// A stripe queues at most one visit for this many of its bytes, and then leaves the rest to the merge.
const BYTES_PER_VISIT: usize = 8;

/// A round has stripes if at most this fraction of the previous round was copied from within that round.
const OWN_COPIES_DIVISOR: usize = 16;

/// How many visits ahead a bucket is prefetched.
const LOOKAHEAD: usize = 12;

/// What the finder remembers from one segment to the next.
pub struct Finder {
    pub index: Index,
    pub scan: Scan,
    /// The distance of the horizon, if any text lies beyond it.
    pub horizon: Option<usize>,
    /// No source is further back.
    pub max_distance: u64,
    /// Whether most of the last segment was copied from within the horizon.
    copies_recent: bool,
    /// Whether the next round may have stripes.
    has_stripes: bool,
}

/// A part of a segment, and what its search has found.
struct Stripe {
    /// It ends where its search stopped.
    range: Range<usize>,
    repeats: Vec<BlockFactor>,
    visits: Vec<Visit>,
    since_hit: usize,
}

impl Finder {
    pub fn new(params: SearchParams, index_bytes: u64, cpu: Cpu) -> Result<Self> {
        let (index, scan) = (Index::new(params.ways, index_bytes)?, Scan::new(params, cpu));
        Ok(Self {
            index,
            scan,
            horizon: None,
            max_distance: u64::MAX,
            copies_recent: false,
            has_stripes: false,
        })
    }

    /// The most memory that the visits of a segment's stripes take.
    pub fn stripe_memory(segment: usize) -> usize {
        let round = if segment < 2 * STRIPE { 0 } else { segment.min(ROUND) };
        round / BYTES_PER_VISIT * size_of::<Visit>()
    }

    /// The repeats of the block from `start` on, which may overlap. `carried` is tried first.
    pub fn find(
        &mut self,
        (text, start): (&Text, usize),
        mut carried: Option<Diagonal>,
        dictionaries: &[Index],
        team: &Team,
    ) -> Result<Vec<BlockFactor>> {
        let (end, mut at) = (text.block().len(), start);
        self.index.reserve()?;
        let mut search = self.search(text, dictionaries, start);
        for round in (start..end).step_by(ROUND).map(|from| from..end.min(from + ROUND)) {
            let is_striped = self.has_stripes && dictionaries.is_empty() && text.has_own_readers();
            let guess = carried.or(search.leading.filter(|it| !it.is_reverse()));
            let open = at.min(round.end)..if is_striped { round.end } else { 0 };
            let stripes = self.search_stripes(text, open, guess, team)?;
            let (scan, index) = (&mut self.scan, &mut Access::Own(&mut self.index));
            let first = search.repeats.len();
            search.carry(carried.take().filter(|_| stripes.is_empty()), index)?;
            if stripes.is_empty() {
                search.adopt(at..at, Vec::new(), index)?;
            }
            for Stripe { range, repeats, visits, since_hit } in stripes {
                at = scan.run(&mut search, index, at..range.start)?.max(range.end);
                for (number, &visit) in visits.iter().enumerate() {
                    visits
                        .get(number + LOOKAHEAD)
                        .inspect(|it| index.table().prefetch(it.anchor.key));
                    search.revisit(index, visit, round.start, |bytes| scan.is_dna(bytes))?;
                }
                search.adopt(range, repeats, index)?;
                scan.since_hit = since_hit;
            }
            at = scan.run(&mut search, index, at..round.end)?;
            // Repeats overlap, and come roughly in order.
            let is_own = |repeat: &&BlockFactor| repeat.source() >= round.start as i64;
            let (copied, _) =
                search.repeats[first..].iter().filter(is_own).fold((0, 0), |(sum, end), it| {
                    (sum + it.end().saturating_sub(it.start().max(end)), it.end().max(end))
                });
            self.has_stripes = copied <= round.len() / OWN_COPIES_DIVISOR;
        }
        let index = &mut Access::Own(&mut self.index);
        search.try_deferred(index, usize::MAX)?;
        let is_recent =
            |repeat: &&BlockFactor| !search.is_beyond_horizon(repeat.start(), repeat.source());
        let recent: usize =
            search.repeats.iter().filter(is_recent).map(|repeat| repeat.len()).sum();
        self.copies_recent = 2 * recent > end - start;
        Ok(search.repeats)
    }

    fn search<'a>(
        &self,
        text: &'a Text<'a>,
        dictionaries: &'a [Index],
        start: usize,
    ) -> Search<'a> {
        let mut search = Search::new(text, self.scan.params, dictionaries, start);
        search.horizon = self.horizon.map_or(i64::MAX, |horizon| horizon as i64);
        search.max_distance = self.max_distance;
        search.deferral = if self.copies_recent { LONG_DEFERRAL } else { DEFERRAL };
        search
    }

    /// Searches `range` in stripes, if it is long enough for two. Each tries the diagonal `guess` first.
    fn search_stripes(
        &self,
        text: &Text,
        range: Range<usize>,
        guess: Option<Diagonal>,
        team: &Team,
    ) -> Result<Vec<Stripe>> {
        let count = Some(range.len() / STRIPE).filter(|&count| count > 1).unwrap_or(0);
        let bound = |index: usize| range.start + range.len() * index / count;
        let mut stripes = memory::collect((0..count).map(|index| Stripe {
            range: bound(index)..bound(index + 1),
            repeats: Vec::new(),
            visits: Vec::new(),
            since_hit: 0,
        }))?;
        team.for_each(&mut stripes, |stripe, _| {
            let (range, most) = (stripe.range.clone(), stripe.range.len() / BYTES_PER_VISIT);
            stripe.visits = memory::with_capacity(most)?;
            let index =
                &mut Access::Shared { index: &self.index, visits: &mut stripe.visits, most };
            let mut scan = Scan::new(self.scan.params, text.cpu);
            // A stripe cannot hit its own anchors, so text after noise must not inherit skip acceleration.
            let is_text = text.block()[range.start..][..64].is_ascii();
            scan.since_hit = if is_text { 0 } else { self.scan.since_hit };
            Text { bytes: &text.bytes[..text.start + range.end], ..*text }.with_own_reader(|text| {
                let mut search = self.search(text, &[], range.start);
                search.carry(guess, index)?;
                stripe.range.end = scan.run(&mut search, index, range.clone())?.min(range.end);
                search.try_deferred(index, usize::MAX)?;
                (stripe.repeats, stripe.since_hit) = (search.repeats, scan.since_hit);
                Ok(())
            })
        })?;
        Ok(stripes)
    }
}
