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
use crate::kernel::{LANES, Row, RowMath, prefetch};
use crate::memory;

/// Log-odds are read by their top ten bits, in steps of 1/16. Finer steps save under 0.1%.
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
pub struct Weights<M> {
    math: M,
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

impl<M: RowMath> Weights<M> {
    /// Rows for a chunk of `len` bytes.
    pub fn new(math: M, len: usize) -> Result<Self> {
        let rows = memory::filled(Row::default(), row_count(len))?;
        Ok(Self { math, rows, chances: std::array::from_fn(|step| chance(step) as u16) })
    }

    #[inline(always)]
    fn index(&self, key: Key) -> usize {
        // Saying that there are rows lets the compiler drop every check of an index.
        assert!(!self.rows.is_empty());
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
            odds.0 = self.math.add_quarter(odds.0, &self.rows[self.index(key)]);
        }
        odds
    }

    /// Has `walk` code one symbol's branches, and then trains every row on them.
    #[inline(always)]
    pub fn code<T, const N: usize>(
        &mut self,
        keys: [Key; N],
        walk: impl FnOnce(&mut Path) -> T,
    ) -> T {
        let (odds, mut errors) = (self.add(Odds::default(), keys), Row::default());
        let symbol = walk(&mut Path { chances: &self.chances, odds: &odds, errors: &mut errors });
        for key in keys {
            let index = self.index(key);
            let row = &mut self.rows[index];
            let novelty = NOVELTY[(row.0[0] >> 3) as usize % NOVELTY.len()];
            let rate = 16 * key.table.rate + u16::from(novelty) * key.table.novelty;
            self.math.train(row, &errors, rate as i16, &USE);
        }
        symbol
    }

    /// Codes the low `count` bits of `value`, at most four, as one symbol.
    #[inline(always)]
    pub fn code_bits<const N: usize>(
        &mut self,
        coder: &mut impl BitCoder,
        keys: [Key; N],
        value: u32,
        count: u32,
    ) -> u32 {
        self.code(
            keys,
            #[inline(always)]
            |path| {
                let mut node = 1;
                for place in (0..count).rev() {
                    node = node << 1 | usize::from(path.bit(coder, node, value >> place & 1 == 1));
                }
                node as u32 - (1 << count)
            },
        )
    }
}

/// What the weights for a chunk of `len` bytes take.
pub fn memory(len: usize) -> u64 {
    (row_count(len) * size_of::<Row>()) as u64
}

fn row_count(len: usize) -> usize {
    (4 * len).min(ROWS).next_power_of_two()
}

/// One symbol on its way through the coder.
pub struct Path<'a> {
    chances: &'a [u16; STEPS],
    odds: &'a Odds,
    /// In 1/32768, and 0 off the path.
    errors: &'a mut Row,
}

impl Path<'_> {
    /// Codes the branch taken at a node.
    #[inline(always)]
    pub fn bit(&mut self, coder: &mut impl BitCoder, node: usize, bit: bool) -> bool {
        let one = self.chances[self.odds.step(node)];
        let bit = coder.bit(bit, one.into());
        self.errors.0[node % LANES] = (((i32::from(bit) << 16) - i32::from(one)) >> 1) as i16;
        bit
    }
}
