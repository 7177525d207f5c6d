//! Takes repeats longest first.
//!
//! A repeat that overlaps taken ones is cut down to its free part, which is queued again by its new
//! length. Every taken repeat is at least as long as the current one, so none lies strictly inside it:
//! the free part is one piece.
//!
//! Repeats come roughly in position order, so the list falls into short *clusters* that do not overlap each
//! other. Order matters only within one, which spares a sort of the whole list.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::block::{BlockFactor, Diagonal};
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// Longest first, then leftmost, then nearest.
type Priority = (u64, Reverse<Diagonal>);

fn priority(repeat: BlockFactor) -> Priority {
    ((repeat.len() as u64) << 32 | u64::from(!(repeat.start() as u32)), Reverse(repeat.diagonal))
}

/// The factors, in position order, that the repeats within `range` give. A cut repeat is dropped
/// unless it is `worth_keeping`.
pub fn longest_first(
    mut repeats: Vec<BlockFactor>,
    range: Range<usize>,
    worth_keeping: impl Fn(BlockFactor) -> bool,
) -> Result<Vec<BlockFactor>> {
    // For each repeat, the least start among the later ones.
    let (mut later, mut least) = (memory::filled(0, repeats.len())?, u32::MAX);
    for (later, repeat) in later.iter_mut().zip(&repeats).rev() {
        (*later, least) = (least, least.min(repeat.start() as u32));
    }
    let (mut taken, mut pieces) = (Taken::new(range)?, BinaryHeap::new());
    let (mut factors, mut first, mut end) = (memory::with_capacity(repeats.len())?, 0, 0);
    for (last, later) in later.into_iter().enumerate() {
        end = end.max(repeats[last].end());
        if end <= later as usize {
            match &mut repeats[std::mem::replace(&mut first, last + 1)..=last] {
                [only] => factors.try_push(*only)?,
                cluster => {
                    select(cluster, (&mut taken, &mut pieces), &worth_keeping, &mut factors)?
                }
            }
        }
    }
    Ok(factors)
}

/// Appends the factors of a cluster, in position order. `pieces` is an empty queue.
fn select(
    mut repeats: &mut [BlockFactor],
    (taken, pieces): (&mut Taken, &mut BinaryHeap<Priority>),
    worth_keeping: impl Fn(BlockFactor) -> bool,
    factors: &mut Vec<BlockFactor>,
) -> Result<()> {
    let first = factors.len();
    repeats.sort_unstable_by_key(|&repeat| priority(repeat));
    loop {
        let whole = repeats.last().map(|&repeat| priority(repeat));
        let next = match pieces.peek() > whole.as_ref() {
            true => pieces.pop(),
            false => repeats.split_off_last_mut().and(whole),
        };
        let Some((rank, Reverse(diagonal))) = next else { break };
        let (start, len) = (!rank as u32 as usize, (rank >> 32) as usize);
        let free = taken.free_part(start..start + len);
        let piece = BlockFactor::new(free.start, free.end, diagonal);
        if free.len() == len {
            taken.take(free);
            factors.try_push(piece)?;
        } else if worth_keeping(piece) {
            pieces.try_reserve(1)?;
            pieces.push(priority(piece));
        }
    }
    factors[first..].sort_unstable_by_key(|factor| factor.start());
    Ok(())
}

/// A bit for each position of a range.
struct Taken {
    words: Vec<u64>,
    first: usize,
}

impl Taken {
    fn new(range: Range<usize>) -> Result<Self> {
        Ok(Self { words: memory::filled(0, range.len() / 64 + 1)?, first: range.start })
    }

    /// The first stretch of `range` that is free. Nothing shorter than `range` has been taken.
    fn free_part(&self, range: Range<usize>) -> Range<usize> {
        let is_free = |at: usize| self.next(at, at + 1, false) == at;
        if is_free(range.start) && is_free(range.end - 1) {
            return range;
        }
        let start = self.next(range.start, range.end, false);
        start..self.next(start, range.end, true)
    }

    /// The first position from `from` whose bit is `wanted`, or `end`.
    fn next(&self, from: usize, end: usize, wanted: bool) -> usize {
        let flip = if wanted { 0 } else { u64::MAX };
        let (from, end) = (from - self.first, end - self.first);
        let mut index = from / 64;
        let mut word = (self.words[index] ^ flip) & u64::MAX << (from % 64);
        while word == 0 && index < end / 64 {
            index += 1;
            word = self.words[index] ^ flip;
        }
        self.first + end.min(index * 64 + word.trailing_zeros() as usize)
    }

    fn take(&mut self, range: Range<usize>) {
        let (start, end) = (range.start - self.first, range.end - self.first);
        let (head, tail) = (u64::MAX << (start % 64), !(u64::MAX << (end % 64)));
        match &mut self.words[start / 64..=end / 64] {
            [first, middle @ .., last] => {
                *first |= head;
                middle.fill(u64::MAX);
                *last |= tail;
            }
            only => only[0] |= head & tail,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn repeat(start: usize, end: usize, distance: i64) -> BlockFactor {
        BlockFactor::new(start, end, Diagonal::through(0, -distance, false))
    }

    #[test]
    fn a_cut_repeat_waits_for_longer_ones() {
        // The second repeat is cut to 300..350, and then loses 330..350 to the shorter third.
        let repeats =
            vec![repeat(100, 300, 1), repeat(200, 350, 2), repeat(330, 400, 3), repeat(95, 150, 4)];
        let factors = longest_first(repeats, 90..400, |piece| piece.len() >= 10).unwrap();
        assert_eq!(factors, [repeat(100, 300, 1), repeat(300, 330, 2), repeat(330, 400, 3)]);
    }

    #[test]
    fn clusters_give_the_factors_that_the_whole_list_does() {
        let random = &mut crate::samples::Random(1);
        for _ in 0..200 {
            let mut repeats: Vec<_> = (1..60)
                .map(|at| {
                    let end = 1000 + 40 * at + random.below(60);
                    let most = if random.below(20) == 0 { 1000 } else { 50 };
                    repeat(end - 1 - random.below(most), end, at as i64)
                })
                .collect();
            let is_long = |piece: BlockFactor| piece.len() >= 10;
            let clustered = longest_first(repeats.clone(), 0..4000, is_long).unwrap();
            let (taken, mut whole) = (&mut Taken::new(0..4000).unwrap(), Vec::new());
            select(&mut repeats, (taken, &mut BinaryHeap::new()), is_long, &mut whole).unwrap();
            assert_eq!(clustered, whole);
        }
    }
}
