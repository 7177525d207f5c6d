//! Chooses what of an archive a batch is compared with, so that the cost of an append follows its input.
//!
//! Before each new segment is parsed, its sparse anchors are looked up in those that the archive stores. An old
//! segment that shares much with it becomes a *delta base*: its text is rebuilt, indexed and held. Later segments go
//! first, and an earlier one only counts for the keys that no delta base has yet. So each version copies from the one
//! before it, whatever their names and whatever lies between them.
//!
//! Shorter repeats are found in the residual. That is indexed where the keys hit, and elsewhere as far as the input
//! pays for it. Once the chunks in use outgrow their memory, no more text is rebuilt, and only the residual serves.

mod segments;
mod sketch;

use std::cmp::Reverse;
use std::ops::Range;

use self::segments::{Hit, Segment};
pub use self::segments::{Segments, VerifiedBlock};
use self::sketch::SPACING;
pub use self::sketch::{put_row, sparse_anchors};
use super::dictionary::Dictionaries;
use super::distant::{DistantText, Pressure};
use super::params::Params;
use super::parser::SegmentParser;
use crate::block::Text;
use crate::error::Result;
use crate::hash::NumberMap;
use crate::history::DepthPolicy;
use crate::kernel::Cpu;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::parse::sampled::{Anchor, Sampler};

/// An old segment is decoded if the new one seems to share this fraction of its length.
const WORTHWHILE_DIVISOR: u64 = 256;

/// It becomes a delta base if they share this fraction, and otherwise only its residual is indexed. An old version
/// among the delta bases would take the anchors from the latest, which costs a third on versions of a database.
const ALIGNED_DIVISOR: u64 = 16;

/// The text that is rebuilt, and the residual that is indexed without a hit, may each have so many times the input's
/// length, and so many bytes more. A block counts for `BLOCK_COST` bytes more than its residual.
const BASES_PER_INPUT: u64 = 4;
const FREE_BASES: u64 = 4 << 20;
const RESIDUAL_PER_INPUT: u64 = 8;
const FREE_RESIDUAL: u64 = 1 << 20;
const BLOCK_COST: u64 = 8 << 10;

/// While every chunk that is read may have to be decoded again, a segment copies from at most so many times its length
/// of old ones. None counts for less than a chunk.
const REACH_PER_INPUT: u64 = 12;

/// A sketch of less text has too few keys to rely on.
const RELIABLE_SKETCH: u64 = 1 << 20;

/// A shorter input has nothing to gain from the blocks that have no keys, all of which would be decoded.
const LEAST_INPUT: u64 = 256;

pub struct DeltaBases {
    segments: Segments,
    /// For each sparse key of the delta bases and of the input so far, the first segment that had it.
    known: NumberMap<u32, u32>,
    /// The text that the names suggest, such as that of the latest entry of the same name.
    suggested: Range<i64>,
    /// The delta bases that are still to be indexed, and the segments whose residual is.
    taken: Vec<usize>,
    hit: Vec<usize>,
    /// The bytes of input, and how many bytes of delta bases and of residual they have paid for.
    input: u64,
    bases: u64,
    residual: u64,
}

/// A new segment, and the parts of the encoder that the choice for it changes.
pub struct Encoding<'e, 'a> {
    pub text: Range<i64>,
    pub anchors: &'e [Anchor],
    pub distant: &'e mut DistantText<'a>,
    pub depth_policy: &'e mut DepthPolicy,
    pub parser: &'e mut SegmentParser<'a>,
    pub params: &'e Params,
}

impl Encoding<'_, '_> {
    fn len(&self) -> u64 {
        (self.text.end - self.text.start) as u64
    }
}

impl DeltaBases {
    pub fn new(segments: Segments, suggested: Range<i64>) -> Self {
        let (known, taken, hit) = Default::default();
        Self { segments, known, suggested, taken, hit, input: 0, bases: 0, residual: 0 }
    }

    /// Indexes what a new segment may copy from.
    pub fn choose(&mut self, new: &mut Encoding) -> Result<()> {
        if self.input < LEAST_INPUT && self.input + new.len() >= LEAST_INPUT {
            let all = &self.segments.all;
            self.hit = memory::collect((0..all.len()).filter(|&number| !all[number].has_keys))?;
        }
        self.input += new.len();
        if new.distant.update_pressure() == Pressure::Overflowing {
            self.limit_reach(new)?;
        } else {
            self.follow_known(new)?;
            self.take_suggested(new)?;
            self.take_hits(new)?;
            self.index_taken(new)?;
        }
        self.index_residual(new)?;
        let chunk = new.params.level.codecs.max_chunk as u64;
        self.segments.all.try_push(Segment::own(new.text.clone(), chunk))?;
        self.learn(self.segments.all.len() - 1, new.anchors)
    }

    /// The segments that are known to have some of these keys, and how many bytes each seems to share.
    fn shared_with_known(&self, anchors: &[Anchor]) -> Result<Vec<(usize, u64)>> {
        let numbers = anchors.iter().filter_map(|anchor| self.known.get(&anchor.key).copied());
        let mut numbers = memory::collect(numbers)?;
        numbers.sort_unstable();
        memory::collect(
            numbers.chunk_by(u32::eq).map(|it| (it[0] as usize, (it.len() * SPACING) as u64)),
        )
    }

    /// The stored keys that are among these and are not known, by segment: the suggested ones, and then the latest first.
    fn new_hits(&mut self, anchors: &[Anchor]) -> Result<Vec<Hit>> {
        let mut hits = Vec::new();
        for anchor in anchors.iter().filter(|anchor| !self.known.contains_key(&anchor.key)) {
            self.segments.find(anchor.key, &mut hits)?;
        }
        let is_suggested =
            |hit: &Hit| self.suggested.contains(&self.segments.all[hit.segment].text.start);
        hits.sort_unstable_by_key(|hit| Reverse((is_suggested(hit), hit.segment)));
        Ok(hits)
    }

    /// Keeps the delta bases that are in use at hand, and takes their neighbours. A version goes on in those, and their
    /// sketches may have no key in the part that is needed.
    fn follow_known(&mut self, new: &mut Encoding) -> Result<()> {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for (number, shared) in self.shared_with_known(new.anchors)? {
                new.distant.readers().base_text.touch(self.segments.all[number].text.start);
                for (neighbour, later) in
                    [(number + 1, number + 1), (number.wrapping_sub(1), number)]
                {
                    let all = &self.segments.all;
                    let is_wanted = |it: &Segment| {
                        !all[later].starts_frame && shared * ALIGNED_DIVISOR >= it.len()
                    };
                    has_grown |= all.get(neighbour).is_some_and(is_wanted)
                        && self.take(neighbour, 0, new)?;
                }
            }
        }
        Ok(())
    }

    /// Takes the suggested segments that the input has come level with, unless their keys can speak for them.
    fn take_suggested(&mut self, new: &mut Encoding) -> Result<()> {
        let level = self.suggested.start + self.input as i64;
        let (start, end) = (level - new.len() as i64, level.min(self.suggested.end));
        let first = self.segments.all.partition_point(|it| it.text.end <= start);
        for number in first..self.segments.all.partition_point(|it| it.text.start < end) {
            let segment = &self.segments.all[number];
            if (!segment.has_keys || segment.len() < RELIABLE_SKETCH)
                && segment.len() <= WORTHWHILE_DIVISOR * self.input
                && self.take(number, 0, new)?
            {
                self.follow_known(new)?;
            }
        }
        Ok(())
    }

    fn take_hits(&mut self, new: &mut Encoding) -> Result<()> {
        for own in self.new_hits(new.anchors)?.chunk_by(|one, other| one.segment == other.segment) {
            let (number, unknown) =
                (own[0].segment, own.iter().filter(|it| !self.known.contains_key(&it.key)));
            let (segment, shared) =
                (&self.segments.all[number], unknown.map(|it| it.weight).sum::<u64>());
            if shared.min(new.len()) * WORTHWHILE_DIVISOR < segment.len() {
                continue;
            }
            let is_suggested = self.suggested.contains(&segment.text.start);
            let least =
                if is_suggested { 0 } else { segment.len().min(new.len()) / ALIGNED_DIVISOR };
            if shared >= least && self.take(number, least, new)? {
                self.follow_known(new)?;
            } else {
                self.hit.try_push(number)?;
            }
        }
        Ok(())
    }

    /// Makes a segment a delta base, if the input has paid for that, and it turns out to share about `least` bytes with
    /// the new one that no other delta base has.
    fn take(&mut self, number: usize, least: u64, new: &mut Encoding) -> Result<bool> {
        let segment = &mut self.segments.all[number];
        if segment.is_indexed
            || self.bases > BASES_PER_INPUT * self.input + FREE_BASES
            || new.distant.update_pressure() != Pressure::None
        {
            return Ok(false);
        }
        self.bases += segment.len();
        new.distant.make_room_for_base(segment.len());
        let mut bytes = memory::zeroed(segment.len() as usize)?;
        new.distant.read(segment.text.start, &mut bytes)?;
        let own = sparse_anchors(&bytes, Cpu::detect())?;
        let is_gained = |old: &&Anchor| {
            !self.known.contains_key(&old.key)
                && new.anchors.binary_search_by_key(&old.key, |it| it.key).is_ok()
        };
        if (((own.iter().filter(is_gained).count() + 1) * SPACING) as u64) < least {
            return Ok(false);
        }
        segment.is_indexed = true;
        new.depth_policy.note_delta_base(new.text.start, segment.depth);
        new.distant.readers().base_text.insert(segment.text.start, bytes)?;
        self.taken.try_push(number)?;
        self.learn(number, &own).map(|()| true)
    }

    /// Notes the keys of a segment. If there are too many, half of them are forgotten.
    fn learn(&mut self, number: usize, anchors: &[Anchor]) -> Result<()> {
        if self.known.len() > self.segments.most_keys {
            self.known.retain(|key, _| key >> (number % 16) & 1 == 0);
        }
        self.known.try_reserve(anchors.len())?;
        for anchor in anchors {
            self.known.entry(anchor.key).or_insert(number as u32);
        }
        Ok(())
    }

    /// Lets the new segment copy only from the few that it shares most with.
    fn limit_reach(&mut self, new: &mut Encoding) -> Result<()> {
        let mut ranked = self.shared_with_known(new.anchors)?;
        for own in self.new_hits(new.anchors)?.chunk_by(|one, other| one.segment == other.segment) {
            // Without delta bases a segment is only of use for its new data, which the count of hits measures.
            ranked.try_push((own[0].segment, (own.len() * SPACING) as u64))?;
        }
        ranked.sort_unstable_by_key(|&(number, shared)| Reverse((shared, number)));
        let (mut reach, mut cost) = (memory::filled(0..self.segments.keyless_end, 1)?, 0);
        for (number, _) in ranked {
            let segment = &self.segments.all[number];
            if cost >= REACH_PER_INPUT * new.len() {
                break;
            }
            cost += segment.len().max(segment.chunk);
            reach.try_push(segment.text.clone())?;
            self.hit.try_push(number)?;
        }
        new.distant.reach = Some(reach);
        Ok(())
    }

    /// Indexes the segments that have just been taken, in the order of the text. The parser's forks lead from a repeat's
    /// first occurrence to its later ones, and in another order versions of a JSON file take a fifth more.
    fn index_taken(
        &mut self,
        Encoding { distant, parser, params, .. }: &mut Encoding,
    ) -> Result<()> {
        self.taken.sort_unstable();
        for number in self.taken.drain(..) {
            if !matches!(parser.dictionaries, Dictionaries::Growing(_)) {
                let sampler = Sampler::new(params.level.search, params.dictionary_bytes())?;
                parser.dictionaries = Dictionaries::Growing(sampler);
            }
            let range = self.segments.all[number].text.clone();
            let before = Text { origin: range.end, distant: Some(*distant), ..Text::plain(&[], 0) };
            let bytes = before.tail(range.start - range.end)?;
            if let Dictionaries::Growing(sampler) = &mut parser.dictionaries {
                let origin = range.end - bytes.len() as i64;
                sampler.parse(&Text { bytes: &bytes, origin, ..before }, 0, &[], &Team::ALONE)?;
            }
            distant.check()?;
        }
        Ok(())
    }

    /// Indexes the residual of the segments that were hit or have no keys, and of the latest blocks that the input has
    /// paid for, if all of the archive's fits in memory.
    fn index_residual(&mut self, Encoding { distant, parser, .. }: &mut Encoding) -> Result<()> {
        let (Segments { all, blocks, residual, .. }, mut due) =
            (&mut self.segments, std::mem::take(&mut self.hit));
        let paid =
            if *residual <= distant.ample_residual() { RESIDUAL_PER_INPUT * self.input } else { 0 };
        while let Some(block) =
            blocks.pop_if(|it| self.residual + it.residual + BLOCK_COST <= paid + FREE_RESIDUAL)
        {
            self.residual += block.residual + BLOCK_COST;
            block.segments.into_iter().try_for_each(|number| due.try_push(number))?;
        }
        due.sort_unstable();
        for number in due {
            let segment = &mut all[number];
            if let Some(sampler) = parser.sampler.as_mut().filter(|_| !segment.is_indexed)
                && !std::mem::replace(&mut segment.is_residual_indexed, true)
            {
                distant.for_each_gap(segment.text.clone(), |at, bytes| sampler.note(bytes, at))?;
                distant.update_pressure();
            }
        }
        Ok(())
    }
}
