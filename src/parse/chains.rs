//! Tells the factors that align two versions of something from the *stray* ones, which repeat a phrase,
//! a line or a record.
//!
//! A *chain* is a sequence of factors on nearly one diagonal. It aligns versions if it is long, and its
//! source is no neighbouring record.

use crate::block::BlockFactor;
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// What a chain must cover, and how far back its source must lie. A factor this long is never stray.
const LONG: usize = 16 << 10;

/// The longest gap in a chain, and the longest insertion or deletion.
const SLACK: usize = 1 << 10;

/// How many chains can run side by side.
const OPEN: usize = 8;

/// For each of the factors, which are in position order, whether it is stray.
pub fn strays(factors: &[BlockFactor]) -> Result<Vec<bool>> {
    // The latest factor of each open chain, latest first, and the chain's index.
    let mut open: [Option<(BlockFactor, u32)>; OPEN] = [None; OPEN];
    let (mut covered, mut chains) = (Vec::<u32>::new(), memory::with_capacity(factors.len())?);
    for &factor in factors {
        let distance = (factor.start() as i64 - factor.source()) as u64;
        let is_linked = |last: BlockFactor| {
            factor.start() - last.end() < SLACK
                && last.diagonal.separation(factor.diagonal) < (distance / 64).min(SLACK as u64)
        };
        let slot = open.iter().position(|open| open.is_some_and(|(last, _)| is_linked(last)));
        let chain = match slot.and_then(|slot| open[slot]) {
            Some((_, chain)) => chain,
            None => covered.try_push(0).map(|()| covered.len() as u32 - 1)?,
        };
        open.copy_within(..slot.unwrap_or(OPEN - 1), 1);
        open[0] = Some((factor, chain));
        if distance >= LONG as u64 {
            covered[chain as usize] += factor.len() as u32;
        }
        chains.try_push(chain)?;
    }
    let lengths = factors.iter().zip(chains);
    memory::collect(
        lengths.map(|(factor, chain)| factor.len().max(covered[chain as usize] as usize) < LONG),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::block::Diagonal;

    #[test]
    fn a_drifting_alignment_is_a_chain_and_neighbouring_records_are_not() {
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
