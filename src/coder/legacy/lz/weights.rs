//! Predictions as sums of learned log-odds.
//!
//! A symbol is a path in a binary tree of up to 15 nodes, and a row holds a weight for each node.
//! Every context selects a row. The rows' sum gives the log-odds at all nodes at once, and one
//! gradient step on a whole row trains it, so a context costs a few vector operations for each
//! symbol and nothing for each bit. Lane 0 is no node: it counts the row's uses, and a row learns
//! faster while it is new. A short chunk folds the rows onto fewer, which only adds noise.
//!
//! Frozen: every number and rule here.

use crate::coder::arithmetic::{BitCoder, BitDecoder};
use crate::coder::logistic::squash;
use crate::error::Result;
use crate::kernel::legacy::{add_quarter, descend};
use crate::kernel::{AlignedVec, LANES, Row, prefetch};
use crate::memory;

/// Log-odds are read by their top ten bits, in steps of 1/16.
const STEPS: usize = 1024;

/// A row, its lasting learning rate in 1/1024, and the extra rate of a new row in about 1/128.
pub type Key = (u32, u16, u16);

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
    rows: AlignedVec<Row>,
    probabilities: [u16; STEPS],
}

impl Weights {
    /// Rows for a chunk of `len` bytes.
    pub fn new(len: usize) -> Result<Self> {
        let rows = memory::aligned(Row::default(), row_count(len))?;
        let middle = |step: usize| i32::from((step << 6) as i16 >> 2) + 8;
        Ok(Self { rows, probabilities: std::array::from_fn(|step| squash(middle(step)) as u16) })
    }

    #[inline(always)]
    fn index(&self, row: u32) -> usize {
        // Saying that there are rows lets the compiler drop every check of an index.
        assert!(!self.rows.is_empty());
        row as usize & (self.rows.len() - 1)
    }

    #[inline(always)]
    pub fn prefetch(&self, row: u32) {
        prefetch(&self.rows, self.index(row));
    }

    /// Has `walk` read one symbol's branches, and then trains every row on them.
    #[inline(always)]
    pub fn read<T, const N: usize>(
        &mut self,
        keys: [Key; N],
        walk: impl FnOnce(&mut Path) -> T,
    ) -> T {
        let (mut odds, mut errors) = (Row::default(), Row::default());
        for (row, ..) in keys {
            odds = add_quarter(odds, &self.rows[self.index(row)]);
        }
        let symbol = walk(&mut Path {
            probabilities: &self.probabilities,
            odds: &odds,
            errors: &mut errors,
        });
        for (row, lasting, extra) in keys {
            let index = self.index(row);
            let row = &mut self.rows[index];
            let novelty = NOVELTY[(row.0[0] >> 3) as usize % NOVELTY.len()];
            let rate = 16 * lasting + u16::from(novelty) * extra;
            descend(row, &errors, rate as i16, &USE);
        }
        symbol
    }

    /// Reads `count` bits, at most four, as one symbol.
    #[inline(never)]
    pub fn read_bits<const N: usize>(
        &mut self,
        coder: &mut BitDecoder,
        keys: [Key; N],
        count: u32,
    ) -> u32 {
        self.read(
            keys,
            #[inline(always)]
            |path| {
                let mut node = 1;
                for _ in 0..count {
                    node = node << 1 | usize::from(path.bit(coder, node));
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
    (4 * len).min(1 << 16).next_power_of_two()
}

/// One symbol on its way through the coder.
pub struct Path<'a> {
    probabilities: &'a [u16; STEPS],
    /// In 1/1024.
    odds: &'a Row,
    /// In 1/32768, and 0 off the path.
    errors: &'a mut Row,
}

impl Path<'_> {
    /// Reads the branch taken at a node.
    #[inline(always)]
    pub fn bit(&mut self, coder: &mut BitDecoder, node: usize) -> bool {
        let one = self.probabilities[usize::from(self.odds.0[node % LANES] as u16 >> 6)];
        let bit = coder.bit(false, one.into());
        self.errors.0[node % LANES] = (((i32::from(bit) << 16) - i32::from(one)) >> 1) as i16;
        bit
    }
}
