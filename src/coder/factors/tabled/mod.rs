//! The tabled factor coder: a few byte symbols for each factor, under static rANS tables, with extra
//! bits as in Deflate and Zstandard.
//!
//! A factor is a *head*, which names its diagonal or its whole diff, then a gap and an offset or the
//! bytes of a diff if the head leaves those open, and last a length. A long list is cut into parts,
//! each with tables of its own, so that they follow the data. The model runs on from part to part.

mod bits;
mod choice;
mod decoder;
mod encoder;
mod model;
mod rans;
mod table;
#[cfg(test)]
mod tests;
mod weights;

pub use decoder::decode;
pub use encoder::encode;

use super::FactorCounts;
use crate::error::Error;

/// Frozen: the most factors in a part.
const PART: usize = 1 << 15;

const DAMAGED: Error = Error::Corrupt("the code of the factors is damaged");

/// The factors in each part but the last, which may have fewer.
fn part_len(factors: usize) -> usize {
    factors.div_ceil(factors.div_ceil(PART).max(1)).max(1)
}

/// The memory that either direction takes beside the factors and the diffs.
pub fn memory(counts: FactorCounts) -> u64 {
    let part = counts.factors.min(PART);
    let tables = encoder::memory(part, counts.diff_bytes).max(decoder::memory(part));
    counts.factors as u64 * (size_of::<u32>() + encoder::FILTER_BYTES) as u64 + tables as u64
}
