//! Logistic mixing without a mixer: a prediction is a sum of learned scores, which are close to
//! log-odds.
//!
//! A symbol is a path in a binary tree of up to 15 nodes, and a row holds a weight for each node.
//! Every context selects a row. The rows' sum gives the probabilities at all nodes at once, and one
//! gradient step on a whole row trains it, so a context costs a few vector operations for each
//! symbol and nothing for each bit. A short chunk folds the rows onto fewer, which only adds noise.
//!
//! Frozen: every number and rule here but the parser's `STEPS`.

use super::context::{Key, ROWS};
use crate::coder::arithmetic::BitCoder;
use crate::error::Result;
use crate::kernel::tree::{Path, TreeMath};
use crate::kernel::{LANES, Row, RowTable, prefetch};
use crate::memory;

/// The parser reads scores by their top ten bits.
pub const STEPS: usize = 1024;

/// The rows of all tables.
pub struct Weights<M> {
    pub math: M,
    rows: RowTable,
}

/// The sum of some rows.
#[derive(Clone, Copy, Default)]
pub struct Odds(Row);

impl Odds {
    /// The top bits of a node's score.
    #[inline(always)]
    pub fn step(&self, node: usize) -> usize {
        usize::from(self.0.0[node % LANES] as u16 >> 6)
    }
}

impl<M: TreeMath> Weights<M> {
    /// Rows for a chunk of `len` bytes.
    pub fn new(math: M, len: usize) -> Result<Self> {
        Ok(Self { math, rows: RowTable::new(memory::aligned(Row::default(), row_count(len))?) })
    }

    #[inline(always)]
    pub fn prefetch(&self, key: Key) {
        prefetch(std::slice::from_ref(self.rows.get(key.group, key.member)), 0);
    }

    /// Adds the rows of `keys` to `odds`.
    #[inline(always)]
    pub fn add<const N: usize>(&self, mut odds: Odds, keys: [Key; N]) -> Odds {
        for key in keys {
            odds.0 = self.math.add(odds.0, self.rows.get(key.group, key.member));
        }
        odds
    }

    /// The probability of a 0 at each node.
    #[inline(always)]
    pub fn probabilities<const N: usize>(&self, keys: [Key; N]) -> Row {
        self.math.probabilities(self.add(Odds::default(), keys).0)
    }

    /// Moves the rows that gave `probabilities` towards the path that was taken.
    #[inline(always)]
    pub fn update<const N: usize>(&mut self, keys: [Key; N], probabilities: Row, path: &Path) {
        let errors = self.math.errors(probabilities, path);
        for key in keys {
            self.math.update(self.rows.get_mut(key.group, key.member), &errors, key.rates);
        }
    }

    /// Codes the low four bits of `value` within the first `total` counts of the range, and learns
    /// nothing.
    #[inline(always)]
    pub fn code_by(
        &self,
        coder: &mut impl BitCoder,
        probabilities: Row,
        value: u32,
        total: u16,
    ) -> u32 {
        coder.nibble(value as usize % LANES, &self.math.cdf(probabilities, total), self.math) as u32
    }

    /// Codes the low four bits of `value`, and learns them.
    #[inline(always)]
    pub fn code_nibble<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        keys: [Key; N],
        value: u32,
    ) -> u32 {
        let probabilities = self.probabilities(keys);
        let symbol = self.code_by(coder, probabilities, value, u16::MAX);
        self.update(keys, probabilities, Path::of(symbol));
        symbol
    }
}

/// What the weights for a chunk of `len` bytes take.
pub fn memory(len: usize) -> u64 {
    (row_count(len) * size_of::<Row>()) as u64
}

fn row_count(len: usize) -> usize {
    (4 * len).min(ROWS).next_power_of_two() + RowTable::SPARE
}
