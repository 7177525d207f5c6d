//! The encoder of the tabled factor coder.

use std::hint::select_unpredictable;

use super::bits::BitWriter;
use super::model::{
    self, DiffCache, ECHOES, Field, GAPS, LENGTHS, OFFSETS, RECENT, Recents, Word, head, width,
};
use super::part_len;
use super::rans::Encoder;
use crate::block::{BlockFactor, Diagonal, DiffKind, Factored};
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// The most symbols of a factor, without its diff, and the most bytes of its extra bits.
const FACTOR_SYMBOLS: usize = 4;
const FACTOR_BYTES: usize = 13;

/// The longest diff that the compressor makes.
const DIFF_SYMBOLS: usize = 10;

/// The most bytes that [`Ends`] has in its filter for each factor.
pub const FILTER_BYTES: usize = 4;

/// The memory of the buffers, for parts of `factors` factors.
pub fn memory(factors: usize, diff_bytes: usize) -> usize {
    let symbols = FACTOR_SYMBOLS * factors + diff_bytes.min(factors * DIFF_SYMBOLS);
    Encoder::memory(symbols, factors) + FACTOR_BYTES * factors + 8
}

pub fn encode(factored: &Factored) -> Result<Vec<u8>> {
    let (each, longest) = (part_len(factored.factors.len()), usize::from(factored.rule.longest));
    let mut diffs = &factored.diffs[..];
    let mut symbols = Encoder::new(FACTOR_SYMBOLS * each + diffs.len().min(each * longest), each)?;
    let (mut extra, mut out) = (memory::zeroed(FACTOR_BYTES * each + 8)?, Vec::new());
    let (mut sources, mut cache) = (Sources::new(), DiffCache::new());
    let mut ends = Ends::new(factored.factors.len())?;
    let (mut diagonal, mut end, mut head_context, mut length_symbol) =
        (model::no_diagonal(), 0, 0, 0);
    for part in factored.factors.chunks(each) {
        let (mut bits, mut tokens) = (BitWriter::new(&mut extra), symbols.tokens());
        for &factor in part {
            let (gap, mut word) = (factor.start() - end, Word::NONE);
            let mut head;
            if factor.diagonal == diagonal {
                let len = if gap <= longest { gap } else { 0 };
                let is_short = len > 0 && len < usize::from(head::REPEATED - head::SAME);
                head = head::SAME + if is_short { len as u8 } else { 0 };
                word = Word::new(diffs, len);
                if word != Word::NONE {
                    let mut prefer = |named: u8| {
                        head = select_unpredictable(cache.named(named) == word, named, head);
                    };
                    prefer(head::CACHED + word.slot());
                    // One mutation does not predict the next, so more heads for it would only split its count.
                    if factored.rule.kind != DiffKind::Bases {
                        prefer(head::SUCCESSOR);
                        prefer(head::REPEATED);
                    }
                    cache.note(word);
                }
                tokens.put(Field::Head, head_context, head);
                if head < head::REPEATED {
                    if head == head::SAME {
                        tokens.put(Field::Gap, head, GAPS.put(gap as u64, &mut bits));
                    }
                    for (index, &byte) in diffs[..len].iter().enumerate() {
                        let (field, context) = model::byte_context(index, len);
                        tokens.put(field, context, byte);
                    }
                }
                diffs = &diffs[len..];
            } else {
                let offset;
                (head, offset) = sources.switch(factor, end);
                tokens.put(Field::Head, head_context, head);
                tokens.put(Field::Gap, head, GAPS.put(gap as u64, &mut bits));
                if head >= head::SHIFTED {
                    let (field, context) = model::offset_context(head, gap);
                    tokens.put(field, context, OFFSETS.put(offset, &mut bits));
                }
            }

            let class = model::class(head, gap);
            let context = model::length_context(class, word, length_symbol);
            length_symbol = match ends.echo(factor) {
                Some(echo) => echo,
                None => ECHOES as u8 + LENGTHS.put(factor.len() as u64 - 1, &mut bits),
            };
            tokens.put(Field::Length, context, length_symbol);
            (diagonal, end) = (factor.diagonal, factor.end());
            head_context = model::head_context(class, length_symbol);
            ends.push(end)?;
        }
        let len = tokens.len();
        symbols.finish_part(len, part.len(), &mut out)?;
        bits.append_to(&mut out)?;
    }
    Ok(out)
}

/// The recent diagonals, with hash tables that save a linear search of them.
struct Sources {
    recents: Recents,
    /// The last switch to each diagonal, and to each band of diagonals.
    exact: [u8; 1024],
    near: [u8; 1024],
}

impl Sources {
    /// A shift of more bits than this is seldom cheaper than a distance.
    const BAND_BITS: u32 = 13;

    fn new() -> Self {
        Self { recents: Recents::new(), exact: [0; _], near: [0; _] }
    }

    /// Switches to the diagonal of `factor` from one that was left at `end`. Returns the head and the
    /// offset that are probably cheapest.
    #[inline(always)]
    fn switch(&mut self, factor: BlockFactor, end: usize) -> (u8, u64) {
        let (recents, reverse) = (&mut self.recents, factor.diagonal.is_reverse());
        recents.leave(end);
        let rank_in = |table: &mut [u8; 1024], key: Diagonal| {
            let last = &mut table[(key.hash() >> 54) as usize];
            recents.switches.wrapping_sub(std::mem::replace(last, recents.switches.wrapping_add(1)))
                % RECENT
        };
        let band = Diagonal::through(0, factor.diagonal.source(0) >> Self::BAND_BITS, reverse);
        let (exact, near) =
            (rank_in(&mut self.exact, factor.diagonal), rank_in(&mut self.near, band));

        // A choice is its cost, its head and its offset in one number, so the least is the best.
        let choice = |cost: u32, head: u8, offset: u64| {
            u64::from(cost) << 56 | u64::from(head) << 48 | offset
        };
        let shift = |first: u8, rank: u8| {
            let (diagonal, end) = recents.get(rank);
            let by = factor.source()
                - diagonal.source(if first == head::SHIFTED { factor.start() } else { end });
            let offset = (by << 1 ^ by >> 63) as u64;
            // A rank costs bits, and the width of a shift is less predictable than that of a distance.
            let cost = width(offset) + width(rank.into()) + 3;
            choice(cost + 64 * u32::from(diagonal.is_reverse() != reverse), first + rank, offset)
        };
        let distance = (factor.start() as i64 - factor.source()) as u64;
        let best = choice(width(distance), head::FORWARD + u8::from(reverse), distance)
            .min(shift(head::RESUMED, 0))
            .min(shift(head::SHIFTED, 0))
            .min(shift(head::SHIFTED, near));
        let is_recent = recents.get(exact).0 == factor.diagonal;
        recents.switch(factor.diagonal);
        (
            select_unpredictable(is_recent, head::REVISITED + exact, (best >> 48) as u8),
            best % (1 << 48),
        )
    }
}

/// The ends of the factors so far.
struct Ends {
    ends: Vec<u32>,
    /// A bit for each end, modulo the filter's size. Most copies echo nothing, and then need no search.
    filter: Vec<u8>,
    /// Where the last search stopped.
    guess: usize,
}

impl Ends {
    fn new(factors: usize) -> Result<Self> {
        let filter = memory::zeroed(1 << (FILTER_BYTES * factors.max(1)).ilog2())?;
        Ok(Self { ends: memory::with_capacity(factors)?, filter, guess: 0 })
    }

    #[inline(always)]
    fn push(&mut self, end: usize) -> Result<()> {
        let at = (end / 8) & (self.filter.len() - 1);
        self.filter[at] |= 1 << (end % 8);
        self.ends.try_push(end as u32)
    }

    /// The echo symbol of `factor`, if its source stops at one of the first few factor ends that follow its start.
    #[inline(always)]
    fn echo(&mut self, factor: BlockFactor) -> Option<u8> {
        let source =
            u32::try_from(factor.source()).ok().filter(|_| !factor.diagonal.is_reverse())?;
        let end = source as usize + factor.len();
        if self.filter[(end / 8) & (self.filter.len() - 1)] >> (end % 8) & 1 == 0 {
            return None;
        }
        let first = model::first_after(&self.ends, source, self.guess);
        let next = self.ends[first..].iter().take(ECHOES);
        let passed = next.take_while(|&&other| other as usize <= end).count();
        self.guess = (first + passed).saturating_sub(1);
        (passed > 0 && self.ends[self.guess] as usize == end).then(|| passed as u8 - 1)
    }
}
