//! Predictions as sums of learned log-odds.
//!
//! A symbol is a path in a binary tree of up to 15 nodes, and a row holds a weight for each node.
//! Every context selects a row. The rows' sum gives the log-odds at all nodes at once, and one
//! gradient step on a whole row trains it, so a context costs a few vector operations for each
//! symbol and nothing for each bit. Lane 0 is no node: it counts the row's uses, and a row learns
//! faster while it is new. A short chunk folds the rows onto fewer, which only adds noise.

use super::context::{Key, ROWS};
use crate::coder::arithmetic::BitCoder;
use crate::coder::logistic::squash;
use crate::error::Result;
use crate::kernel::{LANES, Row, prefetch};
use crate::memory;

const MAX_USES: usize = 4095;

/// For each count of uses, how new a row is. It falls as the square root, which suits gradient
/// steps better than the 1 / uses of a mean.
static NOVELTY: [u16; MAX_USES + 1] = {
    let mut table = [0; MAX_USES + 1];
    let mut uses = 0;
    while uses <= MAX_USES {
        table[uses] = ((1 << 18) / (uses + 16)).isqrt() as u16;
        uses += 1;
    }
    table
};

/// The rows of all tables. Weights are in 1/4096.
pub struct Weights {
    rows: Vec<Row>,
    mask: usize,
}

/// The log-odds at each node, in 1/1024.
#[derive(Clone, Copy, Default)]
pub struct Odds(Row);

impl Odds {
    #[inline(always)]
    pub fn at(&self, node: usize) -> i16 {
        self.0.0[node % LANES]
    }
}

impl Weights {
    /// Rows for a chunk of `len` bytes.
    pub fn new(len: usize) -> Result<Self> {
        let rows = memory::filled(Row::default(), row_count(len))?;
        Ok(Self { mask: rows.len().next_power_of_two() - 1, rows })
    }

    pub fn memory(len: usize) -> u64 {
        (row_count(len) * size_of::<Row>()) as u64
    }

    #[inline(always)]
    pub fn prefetch(&self, key: Key) {
        prefetch(&self.rows, key.row as usize & self.mask);
    }

    /// Adds the rows of `keys` to `odds`.
    #[inline(always)]
    pub fn add<const N: usize>(&self, mut odds: Odds, keys: [Key; N]) -> Odds {
        for key in keys {
            odds.0 = odds.0.plus_quarter(&self.rows[key.row as usize & self.mask]);
        }
        odds
    }

    /// Starts coding a symbol.
    #[inline(always)]
    pub fn symbol<const N: usize>(&mut self, keys: [Key; N]) -> Symbol<'_, N> {
        let odds = self.add(Odds::default(), keys);
        Symbol { rows: &mut self.rows, mask: self.mask, keys, odds, errors: Row::default() }
    }

    /// Codes the low `count` bits of `value`, at most four, and learns from them.
    #[inline(always)]
    pub fn code_bits<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        keys: [Key; N],
        value: u32,
        count: u32,
    ) -> u32 {
        let mut symbol = self.symbol(keys);
        let mut node = 1;
        for place in (0..count).rev() {
            node = node << 1 | usize::from(symbol.bit(coder, node, value >> place & 1 == 1));
        }
        symbol.learn();
        node as u32 - (1 << count)
    }
}

fn row_count(len: usize) -> usize {
    (4 * len).next_power_of_two().min(ROWS)
}

/// One symbol on its way through the coder.
pub struct Symbol<'a, const N: usize> {
    rows: &'a mut [Row],
    mask: usize,
    keys: [Key; N],
    odds: Odds,
    /// In 1/32768, and 0 off the symbol's path.
    errors: Row,
}

impl<const N: usize> Symbol<'_, N> {
    /// Codes the branch taken at a node.
    #[inline(always)]
    pub fn bit(&mut self, coder: &mut impl BitCoder, node: usize, bit: bool) -> bool {
        let one = squash((self.odds.at(node) >> 2).into());
        let bit = coder.bit(bit, one);
        self.errors.0[node % LANES] = (((i32::from(bit) << 16) - one as i32) >> 1) as i16;
        bit
    }

    /// Trains every row on the branches taken.
    #[inline(always)]
    pub fn learn(self) {
        for Key { table, row } in self.keys {
            let row = &mut self.rows[row as usize & self.mask];
            let uses = row.0[0] as usize & MAX_USES;
            let rate = 16 * table.rate + NOVELTY[uses] * table.novelty;
            let mut trained = row.plus_scaled(&self.errors, rate as i16);
            trained.0[0] += i16::from(uses < MAX_USES);
            *row = trained;
        }
    }
}
