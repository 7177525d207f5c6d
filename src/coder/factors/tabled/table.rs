//! A table for decoding, and the default one of each field.

use std::sync::LazyLock;

use super::model::FIELDS;
use super::weights::{Intervals, PRECISION, Weights};

/// Frozen: the default weights of each field, as (count, weight) runs of symbols. They cover every
/// symbol that the field can need, and serve where a table would not pay for itself.
const DEFAULT_WEIGHTS: [&[(u8, u8)]; FIELDS] = [
    &[
        (4, 7),
        (12, 3),
        (1, 24),
        (15, 4),
        (1, 10),
        (15, 1),
        (1, 32),
        (6, 11),
        (7, 3),
        (2, 12),
        (64, 2),
    ],
    &[(1, 32), (7, 10), (40, 7), (16, 4), (60, 1)],
    &[(88, 6), (16, 3), (104, 1)],
    &[(64, 1), (16, 4), (64, 6), (64, 1)],
    &[(1, 12), (135, 4), (16, 10), (16, 6), (52, 2)],
    &[(4, 3), (252, 1)],
    &[(4, 3), (252, 1)],
];

/// Made once, so that a stream of a few factors builds no table at all.
pub static DEFAULTS: LazyLock<[DecodeTable; FIELDS]> = LazyLock::new(|| {
    DEFAULT_WEIGHTS.map(|runs| {
        let mut table = DecodeTable::EMPTY;
        table.fill(&Weights::from_runs(runs));
        table
    })
});

/// Frozen: a part of fewer factors has no tables but the defaults.
pub const FEWEST_FACTORS: usize = 8;

/// Frozen: the most tables that a part of `factors` factors may state.
pub fn most_tables(factors: usize) -> usize {
    if factors < FEWEST_FACTORS { 0 } else { (FIELDS + factors / 32).min(256) }
}

pub struct DecodeTable {
    /// The symbol whose interval holds each slot.
    pub symbols: [u8; 1 << PRECISION],
    pub intervals: Intervals,
}

impl DecodeTable {
    pub const EMPTY: Self = Self { symbols: [0; _], intervals: [[0; 2]; 256] };

    /// Writes every slot, and the interval of every symbol that a slot names.
    pub fn fill(&mut self, weights: &Weights) {
        weights.for_each_interval(|symbol, start, size| {
            self.intervals[usize::from(symbol)] = [start, size];
            // One short fill of a fixed length serves most symbols. Later ones overwrite the surplus.
            let slots = &mut self.symbols[usize::from(start)..];
            match slots.first_chunk_mut::<32>() {
                Some(slots) if size <= 32 => slots.fill(symbol),
                _ => slots[..size.into()].fill(symbol),
            }
        });
    }
}
