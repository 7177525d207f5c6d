//! The left-greedy parse on a suffix array, by divide and conquer over the repeat lengths.
//!
//! To finish a range of lengths, once all longer ones are finished: narrow the list of suffixes to
//! the candidates at the range's shortest length, split the range, finish the upper part and then
//! the lower. A range of one length is a sweep that makes the steps.
//!
//! A finished range leaves at most one live suffix in each class, so its candidates are at most four
//! times the bytes that it replaces. The ranges at one depth are disjoint, so their lists hold O(n)
//! entries in all, and the depth is O(log n). docs/algorithm.md has the full argument.
//!
//! The lists of the ranges in progress form a stack in one vector. The lowest part of a list's range
//! is the last to need it, and narrows it in place. Any other part copies its candidates to the top
//! of the stack, unless they are so many that it may as well work on the list that it was given.

mod sieve;
mod sweep;

use std::ops::RangeInclusive;

use self::sieve::{CHUNK, Entry, Sieve};
use super::ledger::Ledger;
use super::{CostRule, libsais};
use crate::error::Result;
use crate::kernel::prefetch;
use crate::memory;

/// The longest input.
pub const MAX_INPUT: usize = libsais::MAX_LEN;

/// Bytes of memory for each input byte, at worst, beside the ledger: 16 for the stack of lists, and
/// 9 for a sweep's visits or for suffix sorting.
pub const MEMORY_PER_BYTE: u64 = 25;

/// A copied list is at most this fraction of its parent, which keeps the copies in the memory that
/// suffix sorting has given back.
const COPY_FRACTION: usize = 3;

/// A split aims to give the upper part this fraction of a list. Less means more passes over the
/// list; more means copying suffixes that the longest repeats are about to remove.
const SPLIT_FRACTION: usize = 6;

/// A split is chosen on this many evenly spaced runs of the list, of this many entries each.
const SAMPLE_RUNS: usize = 32;
const SAMPLE_RUN_LEN: usize = 64;

/// Below this many entries, sampling costs more than a good split saves.
const MIN_SAMPLED_LEN: usize = 1 << 16;

/// Replaces the repeats of the given lengths. No longer repeat that passes `rule` may be left.
pub fn parse(
    text: &[u8],
    lengths: RangeInclusive<u32>,
    rule: CostRule,
    ledger: &mut Ledger,
) -> Result<()> {
    let (stack, longest) = sorted_suffixes(text)?;
    let (low, high) = (*lengths.start(), longest.min(*lengths.end()));
    if low > high {
        return Ok(());
    }
    let mut parse = Parse { stack, sieve: Sieve::new()?, ledger, rule, text_len: text.len() };
    let list = List { start: 0, shortest: low, stale: false };
    if low == high { parse.finish(list, low, high) } else { parse.split(list, low, high) }
}

/// The list of all suffixes, with room for the lists above it, and the longest repeat's length.
fn sorted_suffixes(text: &[u8]) -> Result<(Vec<Entry>, u32)> {
    /// Entries between the prefetch of a count and its use.
    const LOOKAHEAD: usize = 64;
    let len = text.len();
    // Each copy is under half of the list below it, but for a sweep's, which is at most all of it.
    let mut stack: Vec<Entry> = memory::with_capacity(len.saturating_mul(2))?;
    stack.resize(len, [0, 0]);
    // The suffix array starts out in the upper half of the list, which overtakes it only at the end.
    let words = stack.as_flattened_mut();
    let shared = libsais::sort_suffixes(text, &mut words[len..])?;
    let mut longest = 0;
    for rank in 0..len {
        if let Some(&ahead) = words.get(len + rank + LOOKAHEAD) {
            prefetch(&shared, ahead as usize);
        }
        let position = words[len + rank];
        let count = shared[position as usize];
        words[2 * rank..][..2].copy_from_slice(&[position, count]);
        longest = longest.max(count);
    }
    Ok((stack, longest))
}

/// The list on top of the stack.
#[derive(Clone, Copy)]
struct List {
    start: usize,
    /// The shortest length that will need it.
    shortest: u32,
    /// Whether its last narrowing in place was put off.
    stale: bool,
}

struct Parse<'a> {
    stack: Vec<Entry>,
    sieve: Sieve,
    ledger: &'a mut Ledger,
    rule: CostRule,
    text_len: usize,
}

impl Parse<'_> {
    /// Finishes the lengths from `high` down to `low`, whose candidates are all in `list`.
    fn finish(&mut self, list: List, low: u32, high: u32) -> Result<()> {
        let end = self.stack.len();
        let len = end - list.start;
        let start = if low == list.shortest {
            // A sampled split removes little, so narrowing after every other one is enough.
            if low < high && len >= MIN_SAMPLED_LEN && !list.stale {
                return self.split(List { stale: true, ..list }, low, high);
            }
            self.narrow_in_place(list.start, low);
            list.start
        } else {
            let limit = if low == high { len } else { len / COPY_FRACTION };
            if !self.copy_candidates(list.start, low, limit)? {
                return self.split(list, low, high);
            }
            end
        };
        if start == self.stack.len() {
            return Ok(());
        }
        if low == high {
            let needed = self.rule.occurrences_needed(low);
            sweep::replace_all(&mut self.stack[start..], low, needed, self.text_len, self.ledger)?;
        } else {
            self.split(List { start, shortest: low, stale: false }, low, high)?;
        }
        self.stack.truncate(start);
        Ok(())
    }

    fn split(&mut self, list: List, low: u32, high: u32) -> Result<()> {
        let middle = self.choose_split(list.start, low, high);
        self.finish(list, middle, high)?;
        self.finish(list, low, middle - 1)
    }

    /// The shortest length of the upper part. It decides the speed, never the result.
    fn choose_split(&mut self, start: usize, low: u32, high: u32) -> u32 {
        if self.stack.len() - start < MIN_SAMPLED_LEN {
            return low.midpoint(high) + 1;
        }
        // These bounds keep the depth logarithmic whatever the sample says.
        let mut least = (u64::from(low) * u64::from(high)).isqrt() as u32 + 1;
        let mut most = (high - (high - low) / 8).max(least);
        // The sample is too coarse to be worth asking for the last few per cent.
        while most - least > (least - low) / 16 {
            let length = least.midpoint(most);
            if self.sample(start, length) > SAMPLE_RUNS * SAMPLE_RUN_LEN / SPLIT_FRACTION {
                least = length + 1;
            } else {
                most = length;
            }
        }
        least
    }

    /// Counts the candidates at `length` in a sample of the top list.
    fn sample(&mut self, start: usize, length: u32) -> usize {
        let list = &self.stack[start..];
        let mut count = 0;
        for stretch in list.chunks_exact(list.len() / SAMPLE_RUNS) {
            self.sieve.start(length);
            count += self.sieve.feed(&stretch[..SAMPLE_RUN_LEN], self.ledger.replaced()).len();
        }
        count
    }

    /// Leaves only the candidates at `length` in the top list.
    fn narrow_in_place(&mut self, start: usize, length: u32) {
        let (end, mut kept) = (self.stack.len(), start);
        self.sieve.start(length);
        for from in (start..end).step_by(CHUNK).chain([end]) {
            let chunk = &self.stack[from..end.min(from + CHUNK)];
            let candidates = self.sieve.feed(chunk, self.ledger.replaced());
            let slots = &mut self.stack[kept..][..candidates.len()];
            kept += slots.len();
            slots.iter_mut().zip(candidates).for_each(|(slot, entry)| *slot = entry);
        }
        self.stack.truncate(kept);
    }

    /// Pushes the top list's candidates at `length` as a new list, unless they exceed `limit`.
    fn copy_candidates(&mut self, start: usize, length: u32, limit: usize) -> Result<bool> {
        let end = self.stack.len();
        self.sieve.start(length);
        for from in (start..end).step_by(CHUNK).chain([end]) {
            let chunk = &self.stack[from..end.min(from + CHUNK)];
            let candidates = self.sieve.feed(chunk, self.ledger.replaced());
            if self.stack.len() - end + candidates.len() > limit {
                self.stack.truncate(end);
                return Ok(false);
            }
            self.stack.try_reserve(candidates.len())?;
            self.stack.extend(candidates);
        }
        Ok(true)
    }
}
