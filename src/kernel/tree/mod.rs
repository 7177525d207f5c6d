//! A binary decomposition of sixteen symbols, with all fifteen nodes in one vector.
//!
//! A row holds a score for each node. The scores become probabilities and those a CDF without a table
//! or a division, so that four binary decisions take one step of the arithmetic coder.
//!
//! Lane 0 is the root. Lanes 1 to 7 are the subtree of symbols 0 to 7 in heap order, and lanes 9 to 15
//! that of the others, because AVX2 shuffles within halves. Lane 8 is the row's age.
//!
//! Frozen: every result.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;
#[cfg(test)]
mod tests;

use super::{LANES, Row};

/// The lane that is no node.
const AGE: usize = 8;

/// The error of that lane: a row ages by 1/32 of the rate at which it learns.
const AGEING: i16 = 1024;

/// A learning rate, in 1/32768 and below 8192, for each value of the high byte of a row's age.
pub type Rates = [i16; 256];

/// The lane of the node that decides a bit of a symbol. Level 0 is the highest bit.
#[inline(always)]
pub const fn node(symbol: usize, level: usize) -> usize {
    if level == 0 { 0 } else { symbol & 8 | (8 | symbol & 7) >> (4 - level) }
}

/// The decisions that make a symbol.
#[derive(Clone, Copy)]
pub struct Path {
    /// All ones at the nodes that are passed.
    passed: Row,
    /// What half the probability of a 0 should have been there.
    targets: Row,
}

impl Path {
    pub const EMPTY: Self = {
        let mut targets = Row([0; LANES]);
        targets.0[AGE] = AGEING;
        Self { passed: Row([0; LANES]), targets }
    };

    /// The path with one more decision.
    pub const fn then(mut self, lane: usize, bit: bool) -> Self {
        self.passed.0[lane] = -1;
        self.targets.0[lane] = if bit { 0 } else { i16::MAX };
        self
    }

    #[inline(always)]
    pub fn of(symbol: u32) -> &'static Self {
        static PATHS: [Path; LANES] = {
            let mut paths = [Path::EMPTY; LANES];
            let mut step = 0;
            while step < 4 * LANES {
                let (symbol, level) = (step / 4, step % 4);
                paths[symbol] = paths[symbol].then(node(symbol, level), symbol << level & 8 != 0);
                step += 1;
            }
            paths
        };
        &PATHS[symbol as usize % LANES]
    }
}

/// Where the interval of each symbol starts, in 1/65536, and where the last one ends. None is empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cdf {
    starts: Row,
    total: u16,
}

impl Cdf {
    /// The least total, at which every symbol has one count.
    pub const LEAST: u16 = LANES as u16;

    /// The start and the end of a symbol's interval.
    #[inline(always)]
    pub fn interval(&self, symbol: usize) -> (u64, u64) {
        let [start, next] = [symbol, symbol + 1].map(|lane| self.starts.0[lane % LANES] as u16);
        let end = std::hint::select_unpredictable(symbol == LANES - 1, self.total, next);
        (start.into(), end.into())
    }
}

/// The probability of a 0 at a score, in 1/65536.
///
/// The less likely bit has half the fourth power of the score's distance from its limit. That is close
/// to the logistic function of score / 4096, and takes two multiplications.
#[inline(always)]
pub const fn probability(score: i16) -> u16 {
    let distance = score ^ i16::MIN;
    let square = scale(distance, distance);
    (scale(square, square) ^ distance >> 15) as u16
}

/// The product in units of 1/32768, rounded to nearest.
#[inline(always)]
const fn scale(a: i16, b: i16) -> i16 {
    ((a as i32 * b as i32 + (1 << 14)) >> 15) as i16
}

/// The arithmetic of trees.
pub trait TreeMath: Copy {
    /// The saturating sum of scores.
    fn add(self, sum: Row, row: &Row) -> Row;

    /// The [`probability`] of each score.
    fn probabilities(self, scores: Row) -> Row;

    /// The products of the probabilities along each path, summed, and scaled to a `total` of at least
    /// [`Cdf::LEAST`].
    fn cdf(self, probabilities: Row, total: u16) -> Cdf;

    /// The symbol whose interval holds `value`.
    fn find(self, cdf: &Cdf, value: u16) -> usize;

    /// By how much the probabilities missed a path, in 1/32768.
    fn errors(self, probabilities: Row, path: &Path) -> Row;

    /// One step of gradient descent, at the rate for the row's age.
    fn update(self, row: &mut Row, errors: &Row, rates: &Rates);
}

#[inline(always)]
fn rate(row: &Row, rates: &Rates) -> i16 {
    rates[usize::from(row.0[AGE].to_le_bytes()[1])]
}

const LEVELS: [(Row, Row); 4] = [level(0), level(1), level(2), level(3)];

/// The byte shuffle that gives every symbol its node at a level, and all ones where its bit there is 1.
const fn level(level: usize) -> (Row, Row) {
    let (mut nodes, mut ones, mut symbol) = ([0; LANES], [0; LANES], 0);
    while symbol < LANES {
        nodes[symbol] = (node(symbol, level) % 8 * 0x0202 + 0x0100) as i16;
        ones[symbol] = -((symbol << level & 8 != 0) as i16);
        symbol += 1;
    }
    (Row(nodes), Row(ones))
}
