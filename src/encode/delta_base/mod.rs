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

/// An old segment is rebuilt if the new one seems to share this fraction of its length.
const WORTHWHILE_DIVISOR: u64 = 256;

/// Its neighbours are, if it is known to share this fraction of theirs. A version goes on in them, and their
/// sketches may have no key in the part that is needed.
const NEIGHBOUR_DIVISOR: u64 = 16;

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
    /// The text that the names suggest: from the latest entry of the same name on, or else the last batch.
    suggested: Range<i64>,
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
        Self { segments, known: NumberMap::default(), suggested, input: 0, bases: 0, residual: 0 }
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
            let new = own.iter().filter(|hit| !self.known.contains_key(&hit.key));
            let shared = new.map(|hit| hit.weight).sum::<u64>().min(len);
            if shared * WORTHWHILE_DIVISOR >= self.segments.all[own[0].segment].len()
                && self.take(own[0].segment, anchors, encoding)?
            {
                self.follow_known(anchors, encoding)?;
            }
        }
        self.index_residual(encoding)?;
        let own = Segment {
            text: encoding.segment.clone(),
            depth: 0,
            has_keys: true,
            starts_frame: true,
            is_indexed: true,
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
                && self.take(number, anchors, encoding)?
            {
                self.follow_known(anchors, encoding)?;
            }
        }
        Ok(())
    }

    /// Keeps the indexed segments that the new one shares keys with at hand, and takes their neighbours.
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
            missing.into_iter().try_for_each(|it| self.take(it, anchors, encoding).map(drop))?;
            for (number, shared) in groups() {
                for (neighbour, later) in
                    [(number + 1, number + 1), (number.wrapping_sub(1), number)]
                {
                    let all = &self.segments.all;
                    let is_wanted = all.get(neighbour).is_some_and(|it| {
                        !it.is_indexed
                            && !all[later].starts_frame
                            && shared * NEIGHBOUR_DIVISOR >= it.len()
                    });
                    has_grown |= is_wanted && self.take(neighbour, anchors, encoding)?;
                }
            }
        }
        Ok(())
    }

    /// Makes a segment a delta base of the one with these `anchors`, if the input has paid for that, and there is room.
    fn take(&mut self, number: usize, anchors: &[Anchor], encoding: &mut Encoding) -> Result<bool> {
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
        if !is_indexed {
            let (parser, params) = (&mut *encoding.parser, encoding.params);
            if !matches!(parser.dictionaries, Dictionaries::Growing(_)) {
                let sampler = Sampler::new(params.level.search, params.dictionary_bytes())?;
                parser.dictionaries = Dictionaries::Growing(sampler);
            }
            if let Dictionaries::Growing(sampler) = &mut parser.dictionaries {
                let text = Text { origin: start, distant: Some(distant), ..Text::plain(&bytes, 0) };
                sampler.parse(&text, 0, &[], &Team::ALONE)?;
                distant.check()?;
            }
            encoding.depth_policy.note_delta_base(encoding.segment.start, depth);
            self.segments.all[number].is_indexed = true;
            self.learn(number, &own)?;
        }
        distant.readers().base_text.insert(start, bytes).map(|()| true)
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

    /// Indexes the residual of the latest blocks that the input has paid for, and of all that have no keys.
    fn index_residual(&mut self, encoding: &mut Encoding) -> Result<()> {
        let (Segments { all, blocks, .. }, distant) = (&mut self.segments, encoding.distant);
        let Some(sampler) = &mut encoding.parser.sampler else { return Ok(()) };
        let paid =
            if distant.is_costly { 0 } else { RESIDUAL_PER_INPUT * self.input + FREE_RESIDUAL };
        let mut first = blocks.len();
        while first > 0 && self.residual + blocks[first - 1].residual + BLOCK_COST <= paid {
            first -= 1;
            self.residual += blocks[first].residual + BLOCK_COST;
        }
        let (mut number, mut result) = (0, Ok(()));
        blocks.retain(|block| {
            let is_due = number >= first || (!block.has_keys && self.input >= LEAST_INPUT);
            let due = all[block.segments.clone()].iter().filter(|it| is_due && !it.is_indexed);
            for segment in due {
                result = result.and_then(|()| {
                    distant.for_each_gap(segment.text.clone(), |at, bytes| sampler.note(bytes, at))
                });
            }
            number += 1;
            !is_due
        });
        result
    }
}
