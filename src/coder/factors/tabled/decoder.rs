//! The decoder of the tabled factor coder.

use std::hint::select_unpredictable;

use super::bits::BitReader;
use super::model::{
    self, DiffCache, ECHOES, Field, GAPS, LENGTHS, OFFSETS, RECENT, Recents, Word, head,
};
use super::rans::{Decoder, default_map, read_tables};
use super::table::{DecodeTable, most_tables};
use super::{DAMAGED, part_len};
use crate::block::{BlockFactor, Diagonal, DiffRule, Factored};
use crate::coder::factors::{FactorCounts, MAX_DISTANCE, MISCOUNTED, OUTSIDE};
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};

/// A cached diff is written as a whole [`Word`], so the diffs need this much room after them.
const SLACK: usize = size_of::<Word>();

/// The memory of the tables, for parts of `factors` factors.
pub fn memory(factors: usize) -> usize {
    most_tables(factors) * size_of::<DecodeTable>() + SLACK
}

pub fn decode(
    mut coded: &[u8],
    rule: DiffRule,
    counts: FactorCounts,
    block_len: usize,
) -> Result<Factored> {
    let each = part_len(counts.factors);
    let (mut tables, mut recents, mut cache) = (Vec::new(), Recents::new(), DiffCache::new());
    let mut factors = memory::with_capacity::<BlockFactor>(counts.factors)?;
    let mut ends = memory::with_capacity(counts.factors)?;
    let mut diffs = memory::zeroed(counts.diff_bytes + SLACK)?;
    let (mut diagonal, mut end, mut diff_bytes, mut echoed) = (model::no_diagonal(), 0, 0, 0);
    let (mut head_context, mut length_symbol) = (0, 0);
    while factors.len() < counts.factors {
        let count = each.min(counts.factors - factors.len());
        let mut map = default_map();
        let code = read_tables(&mut tables, coded, count, &mut map)?;
        let (mut symbols, rest) = Decoder::new(&map, code)?;
        let mut bits = BitReader::new(rest);
        for _ in 0..count {
            let head = symbols.take(Field::Head, head_context);
            let (gap, mut word);
            if head >= head::REPEATED {
                word = cache.named(head);
                gap = word.len();
                let room = diffs.get_mut(diff_bytes..diff_bytes + SLACK).filter(|_| gap > 0);
                room.ok_or(DAMAGED)?.copy_from_slice(&word.0.to_le_bytes());
                diff_bytes += gap;
                cache.note(word);
            } else {
                word = Word::NONE;
                gap = match head {
                    ..=head::SAME => {
                        let gap = GAPS.take(symbols.take(Field::Gap, head), &mut bits);
                        gap.min(block_len as u64) as usize
                    }
                    _ => usize::from(head - head::SAME),
                };
                if head < head::SAME {
                    recents.leave(end);
                    diagonal = switch(head, gap, end + gap, &recents, &mut symbols, &mut bits)?;
                    recents.switch(diagonal);
                } else if gap <= rule.longest.into() {
                    let (diff, mut bytes) = (diffs.get_mut(diff_bytes..diff_bytes + gap), 0);
                    for (index, byte) in diff.ok_or(MISCOUNTED)?.iter_mut().enumerate() {
                        let (field, context) = model::byte_context(index, gap);
                        *byte = symbols.take(field, context);
                        bytes |= u64::from(*byte) << (8 * (index % 8));
                    }
                    diff_bytes += gap;
                    word = Word::new(&bytes.to_le_bytes(), gap);
                    if word != Word::NONE {
                        cache.note(word);
                    }
                }
            }

            let (start, class) = (end + gap, model::class(head, gap));
            length_symbol =
                symbols.take(Field::Length, model::length_context(class, word, length_symbol));
            let length = match length_symbol.checked_sub(ECHOES as u8) {
                Some(bucket) => LENGTHS.take(bucket, &mut bits) + 1,
                None => {
                    let source = u32::try_from(diagonal.source(start)).map_err(|_| DAMAGED)?;
                    echoed = model::first_after(&ends, source, echoed) + usize::from(length_symbol);
                    u64::from(ends.get(echoed).ok_or(DAMAGED)? - source)
                }
            };
            if start as u64 + length > block_len as u64 {
                return Err(OUTSIDE);
            }
            (end, head_context) =
                (start + length as usize, model::head_context(class, length_symbol));
            factors.try_push(BlockFactor::new(start, end, diagonal))?;
            ends.try_push(end as u32)?;
        }
        if !symbols.is_finished() {
            return Err(DAMAGED);
        }
        coded = bits.rest()?;
    }
    // A first factor that names no diagonal could have a diff, which the format does not allow it.
    if !coded.is_empty()
        || factors.first().is_some_and(|first| first.diagonal == model::no_diagonal())
    {
        return Err(DAMAGED);
    }
    diffs.truncate(counts.diff_bytes);
    if diff_bytes == diffs.len() { Ok(Factored { factors, rule, diffs }) } else { Err(MISCOUNTED) }
}

/// The new diagonal that `head` names for a factor at `start`.
#[inline(always)]
fn switch(
    head: u8,
    gap: usize,
    start: usize,
    recents: &Recents,
    symbols: &mut Decoder,
    bits: &mut BitReader,
) -> Result<Diagonal> {
    let (mut diagonal, end) = recents.get(head % RECENT);
    if head >= head::SHIFTED {
        let (field, context) = model::offset_context(head, gap);
        let offset = OFFSETS.take(symbols.take(field, context), bits) as i64;
        let near = diagonal.source(select_unpredictable(head < head::RESUMED, start, end));
        let shifted = (near + (offset >> 1 ^ -(offset & 1)), diagonal.is_reverse());
        let distant = (start as i64 - offset, head == head::REVERSE);
        let (source, reverse) = select_unpredictable(head < head::FORWARD, shifted, distant);
        if source.unsigned_abs() > MAX_DISTANCE {
            return Err(Error::Corrupt("a factor copies from outside the window"));
        }
        diagonal = Diagonal::through(start, source, reverse);
    }
    // A switch to the same diagonal is invalid: its gap could be a diff, which this head does not code.
    if diagonal == recents.get(0).0 { Err(DAMAGED) } else { Ok(diagonal) }
}
