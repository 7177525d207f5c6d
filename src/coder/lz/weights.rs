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

/// Log-odds are read by their top ten bits, in steps of 1/16. Finer steps save under 0.02%.
pub const STEPS: usize = 1024;

/// The probability in the middle of a step.
pub fn chance(step: usize) -> u32 {
    squash(i32::from((step << 6) as i16 >> 2) + 8)
}

/// What a use adds to a row. Lane 0 saturates, and then reads as 4095 uses.
const USE: Row = Row([8, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]);

/// For each count of uses, how new a row is. It falls as the square root, which suits gradient
/// steps better than the 1 / uses of a mean.
static NOVELTY: [u8; 4096] = {
    let mut table = [0; 4096];
    let mut uses = 0;
    while uses < table.len() {
        table[uses] = ((1 << 18) / (uses + 16)).isqrt() as u8;
        uses += 1;
    }
    table
};

/// The rows of all tables. Weights are in 1/4096.
pub struct Weights {
    /// A power of two of them.
    rows: Vec<Row>,
    chances: [u16; STEPS],
}

/// The log-odds at each node, in 1/1024.
#[derive(Clone, Copy, Default)]
pub struct Odds(Row);

impl Odds {
    #[inline(always)]
    pub fn step(&self, node: usize) -> usize {
        usize::from(self.0.0[node % LANES] as u16 >> 6)
    }
}

impl Weights {
    /// Rows for a chunk of `len` bytes.
    pub fn new(len: usize) -> Result<Self> {
        let rows = memory::filled(Row::default(), row_count(len))?;
        Ok(Self { rows, chances: std::array::from_fn(|step| chance(step) as u16) })
    }

    pub fn memory(len: usize) -> u64 {
        (row_count(len) * size_of::<Row>()) as u64
    }

    #[inline(always)]
    fn index(&self, key: Key) -> usize {
        key.row as usize & (self.rows.len() - 1)
    }

    #[inline(always)]
    pub fn prefetch(&self, key: Key) {
        prefetch(&self.rows, self.index(key));
    }

    /// Adds the rows of `keys` to `odds`.
    #[inline(always)]
    pub fn add<const N: usize>(&self, mut odds: Odds, keys: [Key; N]) -> Odds {
        for key in keys {
            odds.0 = odds.0.plus_quarter(&self.rows[self.index(key)]);
        }
        odds
    }

    /// Starts coding a symbol.
    #[inline(always)]
    pub fn symbol<const N: usize>(&mut self, keys: [Key; N]) -> Symbol<'_, N> {
        let odds = self.add(Odds::default(), keys);
        Symbol { rows: &mut self.rows, chances: &self.chances, keys, odds, errors: Row::default() }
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
    (4 * len).min(ROWS).next_power_of_two()
}

/// One symbol on its way through the coder.
pub struct Symbol<'a, const N: usize> {
    rows: &'a mut [Row],
    chances: &'a [u16; STEPS],
    keys: [Key; N],
    odds: Odds,
    /// In 1/32768, and 0 off the symbol's path.
    errors: Row,
}

impl<const N: usize> Symbol<'_, N> {
    /// Codes the branch taken at a node.
    #[inline(always)]
    pub fn bit(&mut self, coder: &mut impl BitCoder, node: usize, bit: bool) -> bool {
        let one = self.chances[self.odds.step(node)];
        let bit = coder.bit(bit, one.into());
        self.errors.0[node % LANES] = (((i32::from(bit) << 16) - i32::from(one)) >> 1) as i16;
        bit
    }

    /// Trains every row on the branches taken.
    #[inline(always)]
    pub fn learn(self) {
        let mask = self.rows.len() - 1;
        for Key { table, row } in self.keys {
            let row = &mut self.rows[row as usize & mask];
            let novelty = NOVELTY[(row.0[0] >> 3) as usize % NOVELTY.len()];
            let rate = 16 * table.rate + u16::from(novelty) * table.novelty;
            *row = row.plus_scaled(&self.errors, rate as i16).plus(&USE);
        }
    }
}
