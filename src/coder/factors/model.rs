//! The model of one factor: its head, its gap, its source, its diff and its length, in that order.
//!
//! The model also looks at the factors that built the source. Successive versions tend to change in the
//! same places, so a copy often *echoes* one of those factors: it ends where that factor did, and a similar
//! gap and diff follow. Nothing depends on the text, so factors decode in parallel with the residual.
//!
//! Frozen: every number and rule here but `NEARBY`.

use super::predictor::{Field, Predictor, hash};
use super::sources::{Naming, Recents, Source};
use super::{MAX_DISTANCE, OUTSIDE};
use crate::block::{BlockFactor, Diagonal, DiffRule};
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};

/// Heads 0 to 4 stay on the diagonal after a gap of 1 to 5, and this one after any other gap. Then
/// each [`Naming`] has two heads: without a gap and with one.
const SAME_AFTER_ANY_GAP: u32 = 5;

/// An echo can name one of this many factor ends: the first ones after the source's start.
const ECHO_ENDS: usize = 15;

/// What later factors may use as context from an earlier one.
#[derive(Clone, Copy, Default)]
pub struct Trace {
    end: u32,
    length: u32,
    /// The first four bytes of the diff before it.
    diff: u32,
    head: u8,
    /// The gap before it, at most 255.
    gap: u8,
    /// Which end it echoed, or 0.
    echo: u8,
}

pub struct Model<P> {
    pub predictor: P,
    rule: DiffRule,
    block_len: usize,
    recents: Recents,
    traces: Vec<Trace>,
    /// The last two factors, latest first.
    last: [Trace; 2],
    /// The factor that followed the end which the last one echoed.
    expected: Trace,
    /// Where the search of the traces stopped last.
    cursor: usize,
    /// The last three different diffs, latest first.
    diffs: [u32; 3],
    /// The last shift from a recent diagonal, as it was coded.
    shift: u32,
    /// The last rank of a recent diagonal.
    rank: u8,
}

/// The bit length of a number, as a coarse class of its size.
#[inline(always)]
fn width(number: u32) -> u32 {
    u32::BITS - number.leading_zeros()
}

/// Up to four small values side by side.
#[inline(always)]
fn pack<const K: usize>(values: [u8; K]) -> u32 {
    values.into_iter().fold(0, |packed, value| packed << 8 | u32::from(value))
}

impl<P: Predictor> Model<P> {
    pub fn new(predictor: P, rule: DiffRule, factors: usize, block_len: usize) -> Result<Self> {
        Ok(Self {
            predictor,
            rule,
            block_len,
            recents: Recents::new(),
            traces: memory::with_capacity(factors)?,
            last: [Trace::default(); 2],
            expected: Trace::default(),
            cursor: 0,
            diffs: [0; 3],
            shift: 0,
            rank: 0,
        })
    }

    /// Codes the next factor and returns it with the length of its diff. The encoder passes the
    /// factor and its diff; the decoder passes `None`, and finds the diff at the front of `diff`.
    #[inline]
    pub fn code(
        &mut self,
        given: Option<BlockFactor>,
        diff: &mut [u8; 255],
    ) -> Result<(BlockFactor, usize)> {
        let from = self.last[0].end as usize;
        let gap = given.map_or(0, |factor| factor.start() - from) as u64;
        let source = given.and_then(|factor| self.recents.name(factor));
        let (head, gap) = self.code_head(gap, source);
        if gap >= (self.block_len - from) as u64 {
            return Err(OUTSIDE);
        }
        let start = from + gap as usize;
        let mut trace = Trace { head: head as u8, gap: gap.min(255) as u8, ..Trace::default() };

        let before = self.recents.latest();
        if let Some(named) = head.checked_sub(SAME_AFTER_ANY_GAP + 1) {
            let source = self.code_source(
                Naming::ALL[named as usize / 2],
                source.unwrap_or_default(),
                trace,
            );
            self.recents.switch(source, start);
        }
        let diagonal = self.recents.latest();
        if diagonal.source(start).unsigned_abs() > MAX_DISTANCE {
            return Err(Error::Corrupt("a factor copies from outside the window"));
        }

        let is_diff = from > 0 && diagonal == before && gap <= self.rule.longest.into();
        let diff = &mut diff[..if is_diff { gap as usize } else { 0 }];
        self.code_diff(diff, &mut trace);

        let length = given.map(BlockFactor::len);
        let echoed = self.code_echo(start, diagonal, length, &mut trace);
        let length = echoed.unwrap_or_else(|to_next_end| {
            self.code_length(start, to_next_end, length.unwrap_or(1) as u64, trace)
        });
        if length > (self.block_len - start) as u64 {
            return Err(OUTSIDE);
        }
        let end = start + length as usize;
        (trace.end, trace.length) = (end as u32, length as u32);
        self.recents.ended_at(end);
        self.last = [trace, self.last[0]];
        self.traces.try_push(trace)?;
        Ok((BlockFactor::new(start, end, diagonal), diff.len()))
    }

    #[inline]
    fn code_head(&mut self, gap: u64, source: Option<Source>) -> (u32, u64) {
        let ([last, older], expected) = (self.last, self.expected);
        let contexts = [
            pack([last.head, older.head, width(last.length) as u8]),
            hash([pack([last.echo.min(1), expected.gap, expected.head]), expected.diff]),
            hash([last.length.min(256), pack([last.gap, last.end as u8 & 3])]),
            hash([last.diff, pack([last.head, older.gap, last.gap])]),
        ];
        let head = match source {
            None => gap.wrapping_sub(1).min(SAME_AFTER_ANY_GAP.into()) as u32,
            Some(source) => SAME_AFTER_ANY_GAP + 1 + 2 * source.naming as u32 + u32::from(gap > 0),
        };
        let head = self.predictor.symbol(Field::Head, 0, &contexts, head);
        let gap = match head {
            ..SAME_AFTER_ANY_GAP => u64::from(head) + 1,
            _ if head % 2 == 0 => 0,
            _ => {
                let [_, echo, length, diff] = contexts;
                let contexts = [
                    head,
                    hash([echo, head.min(6)]),
                    hash([length, head.min(6)]),
                    hash([diff, head]),
                ];
                self.predictor.number(Field::Gap, &contexts, gap)
            }
        };
        (head, gap)
    }

    #[inline]
    fn code_source(&mut self, naming: Naming, given: Source, trace: Trace) -> Source {
        let last = self.last[0];
        let (head, gap) = (trace.head, width(trace.gap.into()) as u8);
        if let Naming::Forward | Naming::Reverse = naming {
            let contexts = [0, last.end >> 16, pack([last.head, gap]), self.shift];
            let offset = self.predictor.number(Field::Distance, &contexts, given.offset);
            self.shift = width(offset as u32);
            return Source { naming, rank: 0, offset };
        }
        let contexts = [
            pack([head, last.head]),
            pack([head, self.expected.head, self.rank]),
            pack([head, gap, width(last.length) as u8]),
            pack([head, last.head, self.last[1].head, self.rank]),
        ];
        let rank = self.predictor.symbol(Field::Rank, 0, &contexts, given.rank.into()) as u8;
        self.rank = rank;
        if naming == Naming::Recent {
            return Source { naming, rank, offset: 0 };
        }
        let kind = pack([naming as u8, rank.min(1)]);
        let contexts = [
            pack([head, rank]),
            hash([kind, trace.gap.into()]),
            hash([kind, self.shift]),
            hash([kind, last.length]),
        ];
        let offset = self.predictor.number(Field::Shift, &contexts, given.offset);
        self.shift = offset as u32;
        Source { naming, rank, offset }
    }

    #[inline]
    fn code_diff(&mut self, diff: &mut [u8], trace: &mut Trace) {
        let [latest, second, third] = self.diffs;
        for (index, byte) in diff.iter_mut().enumerate() {
            let shift = 8 * (index % 4);
            let known = hash([trace.diff, index.min(4) as u32]);
            let contexts = [
                hash([known, trace.gap.into()]),
                hash([known, self.expected.diff, self.last[0].length.min(64)]),
                hash([known, latest]),
                hash([known, pack([latest, second, third].map(|diff| (diff >> shift) as u8))]),
            ];
            let high = self.predictor.symbol(Field::DiffHigh, 0, &contexts, u32::from(*byte >> 4));
            let low = self.predictor.symbol(Field::DiffLow, high, &contexts, u32::from(*byte & 15));
            *byte = (high << 4 | low) as u8;
            trace.diff ^= u32::from(*byte) << shift;
        }
        if !diff.is_empty() && trace.diff != latest {
            self.diffs = [trace.diff, latest, if trace.diff == second { third } else { second }];
        }
    }

    /// The length if it is an echo; else `Err` with the bytes from the source to the next factor end, or 0.
    #[inline]
    fn code_echo(
        &mut self,
        start: usize,
        diagonal: Diagonal,
        length: Option<usize>,
        trace: &mut Trace,
    ) -> std::result::Result<u64, u32> {
        self.expected = Trace::default();
        let source = self.seek_source(start, diagonal).ok_or(0_u32)?;
        let [last, older] = self.last;
        let ends = &self.traces[self.cursor..self.traces.len().min(self.cursor + ECHO_ENDS)];
        let (to_next_end, following) =
            (ends[0].end - source, ends.get(1).copied().unwrap_or_default());
        let contexts = [
            pack([last.echo.min(3), older.echo.min(3), trace.head]),
            pack([width(to_next_end) as u8, last.echo.min(2), trace.head.clamp(5, 6)]),
            hash([following.diff, pack([following.gap, following.head]), trace.diff]),
            pack([ends[0].echo.min(3), last.echo, following.head, width(following.length) as u8]),
        ];
        let echo = length
            .and_then(|length| ends.iter().position(|end| (end.end - source) as usize == length));
        let echo = self.predictor.symbol(
            Field::Echo,
            0,
            &contexts,
            echo.map_or(0, |echo| echo as u32 + 1),
        );
        trace.echo = echo as u8;
        self.cursor += echo.checked_sub(1).ok_or(to_next_end)? as usize;
        self.expected = self.traces.get(self.cursor + 1).copied().unwrap_or_default();
        Ok(self.traces.get(self.cursor).map_or(u64::MAX, |end| (end.end - source).into()))
    }

    #[inline]
    fn code_length(&mut self, start: usize, to_next_end: u32, length: u64, trace: Trace) -> u64 {
        let [last, older] = self.last;
        let contexts = [
            pack([trace.head, last.head]),
            hash([last.length + u32::from(last.gap), pack([trace.gap, start as u8 & 3])]),
            hash([last.length.min(256), older.length.min(256), trace.gap.into()]),
            hash([
                pack([width(to_next_end) as u8, width(last.length) as u8, trace.head]),
                trace.diff,
            ]),
        ];
        self.predictor.number(Field::Length, &contexts, length - 1) + 1
    }

    /// Moves the cursor to the first factor that ends after the source of `start`, and returns that
    /// source, if there is such a factor and the copy is a forward one from inside the block.
    #[inline]
    fn seek_source(&mut self, start: usize, diagonal: Diagonal) -> Option<u32> {
        const NEARBY: usize = 8;
        let source = u32::try_from(diagonal.source(start)).ok()?;
        if diagonal.is_reverse() || source >= self.last[0].end {
            return None;
        }
        // The source is seldom far beyond the last one.
        self.cursor = match self
            .traces
            .get(self.cursor.saturating_sub(1)..)
            .and_then(<[_]>::first_chunk::<NEARBY>)
        {
            Some(near) if near[0].end <= source && source < near[NEARBY - 1].end => {
                self.cursor.saturating_sub(1)
                    + near.iter().filter(|trace| trace.end <= source).count()
            }
            _ => self.traces.partition_point(|trace| trace.end <= source),
        };
        Some(source)
    }
}
