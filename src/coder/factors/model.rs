//! The model of one factor: its gap, its source, its patch and its length, in that order.
//!
//! The mixed model also looks at the factors that built the source. Successive versions tend to
//! change in the same places, so a copy often ends where one of those did, and is then followed by a
//! gap and a patch like theirs. Nothing depends on the text, so factors decode beside the residual.

use super::predictor::{Predictor, combine};
use super::sources::{Recents, Source};
use crate::block::{BlockFactor, Diagonal, PatchRule};
use crate::coder::arithmetic::BitCoder;
use crate::error::{Error, Result};
use crate::memory::TryGrow;

// Each kind of symbol has a field; a number takes two.
const GAP: usize = 0;
const SAME: usize = 2;
const NAMING: usize = 3;
const RANK: usize = 4;
const SIGN: usize = 5;
const SHIFT: usize = 6;
const DISTANCE: usize = 8;
const PATCH: usize = 10;
const ECHO: usize = 14;
const LENGTH: usize = 15;

/// How many factor ends after its source's start a factor's end can be named by.
const ECHO_ENDS: usize = 15;

/// No source lies further back than the largest window and block together.
const MAX_DISTANCE: u64 = 1 << 40;

/// What later factors may use as context from an earlier one.
#[derive(Clone, Copy, Default)]
pub struct Trace {
    end: u32,
    length: u32,
    /// The gap before it, at most 255.
    gap: u8,
    /// 0 on the same diagonal as the factor before, else 1 more than the naming symbol.
    naming: u8,
    /// Which end it echoed, or 0.
    echo: u8,
    /// The first four bytes of the patch before it.
    patch: u32,
}

pub struct Model<C, const N: usize> {
    pub predictor: Predictor<C, N>,
    rule: PatchRule,
    block_len: usize,
    recents: Recents,
    /// Every factor so far, in the mixed model.
    traces: Vec<Trace>,
    /// The last two factors, latest first.
    last: [Trace; 2],
    /// The factor that followed the end which the last one echoed.
    expected: Trace,
    /// The first trace that ended after the last factor's source began.
    cursor: usize,
    /// The last three different patches, latest first.
    patches: [u32; 3],
    /// The size of the last shift from a recent diagonal.
    last_shift: u32,
}

/// A few classes of size.
#[inline]
fn magnitude(number: u32) -> u32 {
    u32::BITS - number.leading_zeros()
}

#[inline]
fn hash<const K: usize>(values: [u32; K]) -> u32 {
    values.into_iter().fold(0, combine)
}

impl<C: BitCoder, const N: usize> Model<C, N> {
    pub fn new(coder: C, rule: PatchRule, count: usize, block_len: usize) -> Result<Self> {
        Ok(Self {
            predictor: Predictor::new(coder, count)?,
            rule,
            block_len,
            recents: Recents::new(),
            traces: Vec::new(),
            last: [Trace::default(); 2],
            expected: Trace::default(),
            cursor: 0,
            patches: [0; 3],
            last_shift: 0,
        })
    }

    /// Codes the next factor and returns it with the length of its patch. The encoder passes the
    /// factor and its patch; the decoder passes `None`, and finds the patch at the front of `patch`.
    #[inline]
    pub fn code(
        &mut self,
        given: Option<BlockFactor>,
        patch: &mut [u8; 255],
    ) -> Result<(BlockFactor, usize)> {
        const OUTSIDE: Error = Error::Corrupt("a factor lies outside its block");
        let from = self.last[0].end as usize;
        let gap = self.code_gap(given.map_or(0, |factor| factor.start() - from));
        if gap >= (self.block_len - from) as u64 {
            return Err(OUTSIDE);
        }
        let start = from + gap as usize;
        let mut trace = Trace { gap: gap.min(255) as u8, ..Trace::default() };

        let source = given.map_or(Source::Recent { rank: 0 }, |factor| self.recents.name(factor));
        let source = self.code_source(source, &mut trace);
        let before = self.recents.latest();
        let diagonal = self.recents.resolve(source, start);
        if diagonal.source(start).unsigned_abs() > MAX_DISTANCE {
            return Err(Error::Corrupt("a factor copies from outside the window"));
        }

        let patched = from > 0 && diagonal == before && gap <= self.rule.longest.into();
        let patch = &mut patch[..if patched { gap as usize } else { 0 }];
        self.code_patch(patch, &mut trace);

        let length =
            self.code_length(start, diagonal, given.map_or(1, |factor| factor.len()), &mut trace);
        if length > (self.block_len - start) as u64 {
            return Err(OUTSIDE);
        }
        let end = start + length as usize;
        (trace.end, trace.length) = (end as u32, length as u32);
        self.recents.ended_at(end);
        self.last = [trace, self.last[0]];
        if N > 1 {
            self.traces.try_push(trace)?;
        }
        Ok((BlockFactor::new(start, end, diagonal), patch.len()))
    }

    #[inline]
    fn code_gap(&mut self, gap: usize) -> u64 {
        let ([last, older], expected) = (self.last, self.expected);
        let contexts = [
            u32::from(last.naming.min(2)) << 8 | u32::from(last.gap.min(5)),
            hash([
                last.echo.min(2).into(),
                expected.gap.into(),
                expected.naming.into(),
                expected.patch,
            ]),
            hash([last.length.min(256), last.gap.into(), last.end & 3]),
            hash([last.patch, older.gap.into(), last.gap.into(), magnitude(last.length)]),
        ];
        self.predictor.number(GAP, &contexts, gap as u64)
    }

    #[inline]
    fn code_source(&mut self, source: Source, trace: &mut Trace) -> Source {
        let ([last, older], expected) = (self.last, self.expected);
        let gap = magnitude(trace.gap.into());
        let contexts = [
            gap << 8 | u32::from(last.naming),
            hash([
                last.echo.min(2).into(),
                expected.naming.into(),
                (expected.gap == trace.gap).into(),
                gap,
            ]),
            hash([magnitude(last.length), gap, last.naming.into()]),
            hash([trace.gap.min(16).into(), last.naming.into(), older.naming.into()]),
        ];
        let predictor = &mut self.predictor;
        if predictor.symbol(SAME, 0, &contexts, 1, (source == Source::Recent { rank: 0 }).into())
            == 1
        {
            return Source::Recent { rank: 0 };
        }
        let (naming, rank, by, distance) = match source {
            Source::Recent { rank } => (0, rank, 0, 0),
            Source::Shifted { rank, by } => (1, rank, by, 0),
            Source::Resumed { rank, by } => (2, rank, by, 0),
            Source::Fresh { distance, reverse } => (3, reverse.into(), 0, distance),
        };
        let naming = predictor.symbol(NAMING, 0, &contexts, 2, naming);
        trace.naming = naming as u8 + 1;
        let rank =
            predictor.symbol(RANK, naming, &contexts, if naming == 3 { 1 } else { 4 }, rank as u32);
        if naming == 0 {
            return Source::Recent { rank: rank as usize };
        }
        if naming == 3 {
            let contexts = [0, last.end >> 16, hash([last.naming.into(), gap]), last.end >> 20];
            return Source::Fresh {
                distance: predictor.number(DISTANCE, &contexts, distance),
                reverse: rank == 1,
            };
        }
        let kind = naming << 1 | rank.min(1);
        let contexts = [
            kind,
            hash([kind, trace.gap.into()]),
            hash([kind, self.last_shift]),
            hash([naming, rank, gap]),
        ];
        let size = predictor.number(SHIFT, &contexts, by.unsigned_abs()) as i64;
        self.last_shift = size as u32;
        let contexts = contexts.map(|context| combine(context, magnitude(size as u32)));
        let negative = size != 0 && predictor.symbol(SIGN, 0, &contexts, 1, (by < 0).into()) == 1;
        let (rank, by) = (rank as usize, if negative { -size } else { size });
        if naming == 1 { Source::Shifted { rank, by } } else { Source::Resumed { rank, by } }
    }

    #[inline]
    fn code_patch(&mut self, patch: &mut [u8], trace: &mut Trace) {
        let [latest, second, third] = self.patches;
        let mut before = 0;
        for (index, byte) in patch.iter_mut().enumerate() {
            let place = index.min(4) as u32;
            let shift = 8 * (index % 4);
            let contexts = [
                if index == 0 { latest & 0xFF } else { 0x100 | before & 0xFF },
                hash([before, place, self.expected.patch, self.last[0].length.min(64)]),
                hash([before, place, trace.gap.into()]),
                hash([
                    before,
                    place,
                    latest >> shift & 0xFF,
                    second >> shift & 0xFF,
                    third >> shift & 0xFF,
                ]),
            ];
            let field = PATCH + 2 * index.min(1);
            let high = self.predictor.symbol(field, 0, &contexts, 4, u32::from(*byte >> 4));
            let low = self.predictor.symbol(field + 1, high, &contexts, 4, u32::from(*byte & 15));
            *byte = (high << 4 | low) as u8;
            before = before << 8 | u32::from(*byte);
            if index < 4 {
                trace.patch |= u32::from(*byte) << shift;
            }
        }
        if !patch.is_empty() && trace.patch != latest {
            self.patches =
                [trace.patch, latest, if trace.patch == second { third } else { second }];
        }
    }

    #[inline]
    fn code_length(
        &mut self,
        start: usize,
        diagonal: Diagonal,
        length: usize,
        trace: &mut Trace,
    ) -> u64 {
        let [last, older] = self.last;
        let shape = u32::from(trace.naming) << 8 | u32::from(trace.gap.min(3));
        let mut to_next_end = 0;
        self.expected = Trace::default();
        if let Some(source) = self.seek_source(start, diagonal) {
            let ends = &self.traces[self.cursor..self.traces.len().min(self.cursor + ECHO_ENDS)];
            to_next_end = ends[0].end - source;
            let following = ends.get(1).copied().unwrap_or_default();
            let contexts = [
                hash([last.echo.min(3).into(), older.echo.min(3).into(), shape]),
                hash([magnitude(to_next_end), last.echo.min(2).into(), trace.naming.min(1).into()]),
                hash([following.patch, following.gap.into(), following.naming.into(), trace.patch]),
                hash([
                    ends[0].echo.min(3).into(),
                    last.echo.into(),
                    following.naming.into(),
                    following.gap.min(4).into(),
                ]),
            ];
            let echoed = |end: &Trace| (end.end - source) as usize == length;
            let echo = if C::DECODES { None } else { ends.iter().position(echoed) };
            let echo = self.predictor.symbol(
                ECHO,
                0,
                &contexts,
                4,
                echo.map_or(0, |echo| echo as u32 + 1),
            );
            if echo > 0 {
                trace.echo = echo as u8;
                self.cursor += echo as usize - 1;
                self.expected = self.traces.get(self.cursor + 1).copied().unwrap_or_default();
                return self
                    .traces
                    .get(self.cursor)
                    .map_or(u64::MAX, |end| (end.end - source).into());
            }
        }
        let contexts = [
            if N == 1 && trace.naming == 0 { 1 << 16 | last.length.min(64) } else { shape },
            hash([last.length + u32::from(last.gap), trace.gap.into(), start as u32 & 3]),
            hash([last.length.min(256), older.length.min(256), trace.gap.into()]),
            hash([
                magnitude(to_next_end),
                magnitude(last.length),
                trace.patch,
                trace.naming.into(),
            ]),
        ];
        self.predictor.number(LENGTH, &contexts, length as u64 - 1) + 1
    }

    /// Moves the cursor to the first factor that ends after the source of `start`, and returns that
    /// source, if there is such a factor and the copy is a forward one from inside the block.
    #[inline]
    fn seek_source(&mut self, start: usize, diagonal: Diagonal) -> Option<u32> {
        let source = u32::try_from(diagonal.source(start)).ok()?;
        if N == 1 || diagonal.is_reverse() || source >= self.last[0].end {
            return None;
        }
        // The source is seldom far beyond the last one.
        let near = self.traces.get(self.cursor..self.cursor + 32);
        self.cursor = match near {
            Some(near) if near[0].end <= source && source < near[31].end => {
                self.cursor + near.partition_point(|trace| trace.end <= source)
            }
            _ => self.traces.partition_point(|trace| trace.end <= source),
        };
        Some(source)
    }
}
