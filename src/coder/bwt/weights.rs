//! The model's weights, and their starting values.
//!
//! The starting values are round numbers near those that prose and source code settle on, so that a
//! short chunk or a part has little to learn.
//!
//! Frozen: every number and rule here.

use crate::coder::modelling::{Table, table};
use crate::error::Result;
use crate::kernel::{LANES, Row};

/// About the logarithm of one more than each lane, in 1/16 of an octave. The last lane stands for
/// all that is beyond the others.
pub const LOGS: [i16; LANES] = [0, 16, 25, 32, 37, 41, 45, 48, 51, 53, 55, 57, 59, 61, 63, 80];

/// The steps, of fifteen quarters of an octave each, that reach the longest run.
const LONG_STEPS: usize = 6;

pub struct Weights {
    pub rank: RankWeights,
    pub class: ClassWeights,
    pub long: [Row; LONG_STEPS],
}

pub struct RankWeights {
    pub bias: Row,
    pub by_history: [Row; 64],
    pub trend: Row,
    pub fast: Row,
    pub slow: Row,
    pub followed: Row,
    /// Only the thorough model uses this field and those below it.
    pub by_symbol: Table<Row, 256>,
    pub shortness: Row,
}

pub struct ClassWeights {
    pub by_history: [Row; 64],
    pub by_symbol: Table<Row, 256>,
    pub habit: Row,
    pub fast: Row,
    /// Only the thorough model uses this field and those below it.
    pub bias: Row,
    pub trend: Row,
}

/// A row that runs from `first` to about `far` in proportion to [`LOGS`], and ends with `last`.
fn curve(first: i16, far: i16, last: i16) -> Row {
    let mut row = LOGS.map(|log| first + ((far - first) >> 6) * log);
    row[LANES - 1] = last;
    Row(row)
}

impl Weights {
    pub fn new() -> Result<Self> {
        let zero = Row::default();
        Ok(Self {
            rank: RankWeights {
                bias: curve(5800, 6200, 4900),
                by_history: [zero; _],
                trend: curve(-1000, -1200, -1000),
                fast: curve(-2800, -700, -2400),
                slow: curve(-2700, -6500, -1400),
                followed: curve(-500, -900, 0),
                by_symbol: table(zero)?,
                shortness: zero,
            },
            class: ClassWeights {
                by_history: [curve(2900, 8300, 3500); _],
                by_symbol: table(zero)?,
                habit: curve(-3000, -15600, -14400),
                fast: curve(100, -1700, -1700),
                bias: zero,
                trend: zero,
            },
            long: [curve(3000, 7200, 6800); _],
        })
    }
}
