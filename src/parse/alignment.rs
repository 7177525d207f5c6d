//! Tells the factors that align two versions of something from the *stray* ones, which repeat a phrase,
//! a line or a record.
//!
//! An *alignment* is a sequence of factors on nearly one diagonal. It aligns versions if it is long,
//! and its source is too far back to be a neighbouring record.

use crate::block::BlockFactor;
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// What an alignment must cover, and how far back its source must lie. A factor this long is never stray.
pub const MIN_ALIGNMENT: usize = 16 << 10;

/// The longest gap in an alignment, and the longest insertion or deletion.
const SLACK: usize = 1 << 10;

/// How many alignments are tracked at once.
const OPEN: usize = 8;

/// For each of the factors, which are in position order, whether it is stray.
pub fn strays(factors: &[BlockFactor]) -> Result<Vec<bool>> {
    // The latest factor of each open alignment, latest first, and the alignment's index.
    let mut open: [Option<(BlockFactor, u32)>; OPEN] = [None; OPEN];
    let (mut covered, mut alignments) = (Vec::<u32>::new(), memory::with_capacity(factors.len())?);
    for &factor in factors {
        let distance = (factor.start() as i64 - factor.source()) as u64;
        let is_linked = |last: BlockFactor| {
            factor.start() - last.end() < SLACK
                && last.diagonal.separation(factor.diagonal) < (distance / 64).min(SLACK as u64)
        };
        let slot = open.iter().position(|open| open.is_some_and(|(last, _)| is_linked(last)));
        let alignment = match slot.and_then(|slot| open[slot]) {
            Some((_, alignment)) => alignment,
            None => covered.try_push(0).map(|()| covered.len() as u32 - 1)?,
        };
        open.copy_within(..slot.unwrap_or(OPEN - 1), 1);
        open[0] = Some((factor, alignment));
        if distance >= MIN_ALIGNMENT as u64 {
            covered[alignment as usize] += factor.len() as u32;
        }
        alignments.try_push(alignment)?;
    }
    let lengths = factors.iter().zip(alignments);
    memory::collect(lengths.map(|(factor, alignment)| {
        factor.len().max(covered[alignment as usize] as usize) < MIN_ALIGNMENT
    }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::Diagonal;

    #[test]
    fn drifting_factors_align_and_neighbouring_records_do_not() {
        let factor = |index: usize, distance: usize| {
            let start = 1_000_000 + 500 * index;
            BlockFactor::new(start, start + 400, Diagonal::through(0, -(distance as i64), false))
        };
        let drifting = |index| factor(index, if index == 7 { 70_000 } else { 900_000 + 3 * index });
        let found = strays(&(0..100).map(drifting).collect::<Vec<_>>()).unwrap();
        assert_eq!(found, (0..100).map(|index| index == 7).collect::<Vec<_>>());
        let records: Vec<_> = (0..100).map(|index| factor(index, 500)).collect();
        assert_eq!(strays(&records).unwrap(), [true; 100]);
    }
}
