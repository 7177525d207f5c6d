//! Chooses what of an archive a batch is compared with, so that the cost of an append follows its input.
//!
//! Before each new segment is parsed, its sparse anchors are looked up in those that the archive stores. An old
//! segment that they hit becomes a *delta base*: its text is rebuilt, indexed and held. Later segments go first, and
//! an earlier one only counts for the keys that no delta base has yet. So each version copies from the one before it,
//! whatever their names and whatever lies between them.
//!
//! Shorter repeats are found in the archive's residual, of which as much is indexed as the input pays for.

mod segments;
mod sketch;

use std::cmp::Reverse;
use std::ops::Range;

use self::segments::Segment;
pub use self::segments::{Segments, VerifiedBlock};
use self::sketch::SPACING;
pub use self::sketch::{put_row, sparse_anchors};
use super::dictionary::Dictionaries;
use super::distant::DistantText;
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

/// Delta bases may have so many times the input's length, and so many bytes more. Each byte that one turns out to
/// share with the input pays for `REFUND` of them.
const BASES_PER_INPUT: u64 = 3;
const FREE_BASES: u64 = 4 << 20;
const REFUND: u64 = 16;

/// The same for the residual that is indexed. A block counts for `BLOCK_COST` bytes more than it has.
const RESIDUAL_PER_INPUT: u64 = 8;
const FREE_RESIDUAL: u64 = 1 << 20;
const BLOCK_COST: u64 = 8 << 10;

/// A sketch of less text has too few keys to rely on.
const RELIABLE_SKETCH: u64 = 1 << 20;

/// A shorter input has nothing to gain from the blocks that have no keys, all of which would be decoded.
const LEAST_INPUT: u64 = 256;

pub struct DeltaBases {
    segments: Segments,
    /// For each sparse key of the text that is indexed, a segment that has it.
    known: NumberMap<u32, u32>,
    /// The text that the names suggest, such as that of the latest entry of the same name.
    suggested: Range<i64>,
    /// The delta bases that are still to be indexed, and the segments whose residual is.
    taken: Vec<usize>,
    hit: Vec<usize>,
    /// Whether the residual of the segments without keys is indexed.
    has_keyless: bool,
    /// The bytes of input, and how many bytes of delta bases and of residual they have paid for.
    input: u64,
    bases: u64,
    residual: u64,
}

/// The parts of the encoder that the choice changes.
pub struct Encoding<'e, 'a> {
    pub distant: &'e DistantText<'a>,
    pub depth_policy: &'e mut DepthPolicy,
    pub parser: &'e mut SegmentParser<'a>,
    pub params: &'e Params,
    /// The range of the new segment, and where the plain text starts.
    pub segment: Range<i64>,
    pub plain: i64,
}

impl DeltaBases {
    pub fn new(segments: Segments, suggested: Range<i64>) -> Self {
        let (known, taken, hit) = Default::default();
        Self {
            segments,
            known,
            suggested,
            taken,
            hit,
            has_keyless: false,
            input: 0,
            bases: 0,
            residual: 0,
        }
    }

    /// Indexes what the new segment with these `anchors` may copy from.
    pub fn choose(&mut self, anchors: &[Anchor], encoding: &mut Encoding) -> Result<()> {
        let len = (encoding.segment.end - encoding.segment.start) as u64;
        self.input += len;
        encoding.distant.readers().base_text.tick();
        self.follow_known(anchors, encoding)?;
        self.take_suggested(anchors, encoding)?;
        let mut hits = Vec::new();
        for anchor in anchors.iter().filter(|anchor| !self.known.contains_key(&anchor.key)) {
            self.segments.find(anchor.key, &mut hits)?;
        }
        let (all, suggested) = (&self.segments.all, &self.suggested);
        hits.sort_unstable_by_key(|hit| {
            (!suggested.contains(&all[hit.segment].text.start), Reverse(hit.segment))
        });
        for own in hits.chunk_by(|one, other| one.segment == other.segment) {
            let (number, new) =
                (own[0].segment, own.iter().filter(|hit| !self.known.contains_key(&hit.key)));
            let (segment, shared) =
                (&self.segments.all[number], new.map(|hit| hit.weight).sum::<u64>().min(len));
            if shared * WORTHWHILE_DIVISOR < segment.len() {
                continue;
            }
            // Beside a large archive only the text that is held can be compared with.
            let is_trusted =
                self.suggested.contains(&segment.text.start) || encoding.distant.is_costly;
            let least = if is_trusted { 0 } else { segment.len().min(len) / ALIGNED_DIVISOR };
            if shared >= least && self.take(number, (anchors, least), encoding)? {
                self.follow_known(anchors, encoding)?;
            } else if !encoding.distant.is_costly {
                self.hit.try_push(number)?;
            }
        }
        self.index_taken(encoding)?;
        self.index_residual(encoding)?;
        let own = Segment {
            text: encoding.segment.clone(),
            depth: 0,
            has_keys: true,
            starts_frame: true,
            is_indexed: true,
            is_residual_indexed: true,
        };
        self.segments.all.try_push(own)?;
        self.learn(self.segments.all.len() - 1, anchors)
    }

    /// Takes the suggested segments that the input has come level with, unless their keys can speak for them.
    fn take_suggested(&mut self, anchors: &[Anchor], encoding: &mut Encoding) -> Result<()> {
        let end = self.suggested.end.min(self.suggested.start + self.input as i64);
        let before = self.input as i64 - (encoding.segment.end - encoding.segment.start);
        let first =
            self.segments.all.partition_point(|it| it.text.end <= self.suggested.start + before);
        for number in first..self.segments.all.partition_point(|it| it.text.start < end) {
            let segment = &self.segments.all[number];
            if !segment.is_indexed
                && (!segment.has_keys || segment.len() < RELIABLE_SKETCH)
                && segment.len() <= WORTHWHILE_DIVISOR * self.input
                && self.take(number, (anchors, 0), encoding)?
            {
                self.follow_known(anchors, encoding)?;
            }
        }
        Ok(())
    }

    /// Keeps the indexed segments that the new one shares keys with at hand, and takes their neighbours. A version
    /// goes on in those, and their sketches may have no key in the part that is needed.
    fn follow_known(&mut self, anchors: &[Anchor], encoding: &mut Encoding) -> Result<()> {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            let numbers = anchors.iter().filter_map(|anchor| self.known.get(&anchor.key).copied());
            let mut numbers = memory::collect(numbers)?;
            numbers.sort_unstable();
            let groups = || {
                numbers.chunk_by(u32::eq).map(|it| (it[0] as usize, (it.len() * SPACING) as u64))
            };
            let mut missing = Vec::new();
            for (number, shared) in groups() {
                let segment = &self.segments.all[number];
                let is_held = encoding.distant.readers().base_text.touch(segment.text.start);
                // While all of the residual fits in the cache, text that is not held is still quick to read.
                if !is_held
                    && encoding.distant.is_costly
                    && segment.text.end <= encoding.plain
                    && shared * WORTHWHILE_DIVISOR >= segment.len()
                {
                    missing.try_push(number)?;
                }
            }
            missing
                .into_iter()
                .try_for_each(|it| self.take(it, (anchors, 0), encoding).map(drop))?;
            for (number, shared) in groups() {
                for (neighbour, later) in
                    [(number + 1, number + 1), (number.wrapping_sub(1), number)]
                {
                    let all = &self.segments.all;
                    let is_wanted = all.get(neighbour).is_some_and(|it| {
                        !it.is_indexed
                            && !all[later].starts_frame
                            && shared * ALIGNED_DIVISOR >= it.len()
                    });
                    has_grown |= is_wanted && self.take(neighbour, (anchors, 0), encoding)?;
                }
            }
        }
        Ok(())
    }

    /// Makes a segment a delta base of the one with these `anchors`, if the input has paid for that, there is room, and
    /// they share at least `least` bytes that no other delta base has.
    fn take(
        &mut self,
        number: usize,
        (anchors, least): (&[Anchor], u64),
        encoding: &mut Encoding,
    ) -> Result<bool> {
        let Segment { ref text, depth, is_indexed, .. } = self.segments.all[number];
        let (start, len, distant) = (text.start, self.segments.all[number].len(), encoding.distant);
        if self.bases > BASES_PER_INPUT * self.input + FREE_BASES
            || !distant.make_room_for_base(len)?
        {
            return Ok(false);
        }
        let mut bytes = memory::zeroed(len as usize)?;
        distant.read(start, &mut bytes)?;
        let own = sparse_anchors(&bytes, Cpu::detect())?;
        let is_gained = |key: &&Anchor| {
            self.known.get(&key.key).is_none_or(|&it| it as usize == number)
                && anchors.binary_search_by_key(&key.key, |anchor| anchor.key).is_ok()
        };
        let gained = (own.iter().filter(is_gained).count() * SPACING) as u64;
        self.bases += len.saturating_sub(REFUND * gained);
        if gained < least.saturating_sub(SPACING as u64) {
            return Ok(false);
        }
        if !is_indexed {
            self.taken.try_push(number)?;
            encoding.depth_policy.note_delta_base(encoding.segment.start, depth);
            self.segments.all[number].is_indexed = true;
            self.learn(number, &own)?;
        }
        distant.readers().base_text.insert(start, bytes).map(|()| true)
    }

    /// Indexes the segments that have just been taken, in the order of the text. The parser's forks lead from a repeat's
    /// first occurrence to its later ones, and in another order versions of a JSON file take a third more.
    fn index_taken(&mut self, encoding: &mut Encoding) -> Result<()> {
        let Encoding { distant, parser, params, .. } = encoding;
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

    /// Notes the keys of an indexed segment. One that is known stays with the segment that had it first.
    fn learn(&mut self, number: usize, anchors: &[Anchor]) -> Result<()> {
        if self.known.len() > self.segments.most_keys {
            self.known.retain(|key, _| key.rotate_right(number as u32 % 16) % 2 == 0);
        }
        self.known.try_reserve(anchors.len())?;
        for anchor in anchors {
            self.known.entry(anchor.key).or_insert(number as u32);
        }
        Ok(())
    }

    /// Indexes the residual of the latest blocks that the input has paid for, of all that have no keys, and of the
    /// segments that were hit.
    fn index_residual(&mut self, encoding: &mut Encoding) -> Result<()> {
        let (Segments { all, blocks, .. }, distant) = (&mut self.segments, encoding.distant);
        let Some(sampler) = &mut encoding.parser.sampler else { return Ok(()) };
        let paid =
            if distant.is_costly { 0 } else { RESIDUAL_PER_INPUT * self.input + FREE_RESIDUAL };
        let mut due = std::mem::take(&mut self.hit);
        while let Some(block) = blocks.pop_if(|it| self.residual + it.residual + BLOCK_COST <= paid)
        {
            self.residual += block.residual + BLOCK_COST;
            block.segments.into_iter().try_for_each(|number| due.try_push(number))?;
        }
        if self.input >= LEAST_INPUT && !std::mem::replace(&mut self.has_keyless, true) {
            (0..all.len()).filter(|&it| !all[it].has_keys).try_for_each(|it| due.try_push(it))?;
        }
        due.sort_unstable();
        for number in due {
            let segment = &mut all[number];
            if !segment.is_indexed && !std::mem::replace(&mut segment.is_residual_indexed, true) {
                distant.for_each_gap(segment.text.clone(), |at, bytes| sampler.note(bytes, at))?;
            }
        }
        Ok(())
    }
}
