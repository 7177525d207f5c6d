//! A move-to-front list of the recent symbols, with each one's exponentially decaying counts.
//!
//! Time is counted in runs. Counts are kept as logarithms, in which decay is one subtraction for the
//! whole list, and which are the features that a log-linear model needs.
//!
//! Frozen: every number and rule here.

use crate::coder::logistic::squash;
use crate::kernel::poisson::PoissonMath;
use crate::kernel::{LANES, Row};

/// The rank of a symbol that is not in the list. Its lane counts the escapes.
pub const ESCAPE: usize = LANES - 1;

/// How a count changes, in 1/4096 of an octave.
struct Decay {
    /// What it loses with each run.
    loss: i16,
    floor: i16,
    /// About what it is after a single run.
    single: i16,
}

/// A fast count, which halves in 7 runs, and a slow one, which halves in 170.
const DECAYS: [Decay; 2] = [
    Decay { loss: 570, floor: -27_500, single: 2800 },
    Decay { loss: 24, floor: -28_500, single: -15_000 },
];

/// The tables of a [`MoveToFront`]. They are apart so that the list itself can stay in registers.
pub struct Tables {
    /// What a run adds to each kind of count, by the count's high byte.
    gains: [[i16; 256]; 2],
    /// The slow count with which each symbol left the list, and when.
    left: [(i16, u32); 256],
}

impl Tables {
    pub fn new() -> Self {
        // Adding to a number is a soft maximum of the logarithms. Above 20,000 a run adds less than the
        // decay takes, so counts cannot overflow.
        let gains = DECAYS.map(|decay| {
            std::array::from_fn(|high| {
                let below = i32::from(decay.single) - (i32::from(high as i8) << 8);
                let gain = below.max(0) + (squash(-(below.abs() / 22)) / 8) as i32;
                gain.min(i16::MAX.into()) as i16
            })
        });
        Self { gains, left: [(DECAYS[1].floor, 0); 256] }
    }

    #[inline(always)]
    fn raised(&self, kind: usize, count: i16) -> i16 {
        count + self.gains[kind][usize::from((count >> 8) as u8)]
    }
}

pub struct MoveToFront {
    /// The symbol of the last run, which cannot come next and so is not in the list.
    pub latest: u8,
    /// Its counts before that run.
    pub latest_counts: [i16; 2],
    /// The other symbols by rank, and a value that is no symbol.
    pub symbols: Row,
    pub counts: [Row; 2],
    pub time: u32,
}

impl MoveToFront {
    /// The list starts as symbols 0 to 15.
    pub fn new() -> Self {
        Self {
            latest: 0,
            latest_counts: DECAYS.map(|decay| decay.floor),
            symbols: Row(std::array::from_fn(|at| if at < ESCAPE { 1 + at as i16 } else { -1 })),
            counts: DECAYS.map(|decay| Row([decay.floor; LANES])),
            time: 0,
        }
    }

    /// Takes in a run of a symbol in the list.
    #[inline(always)]
    pub fn promote(&mut self, math: impl PoissonMath, tables: &Tables, rank: usize) {
        let (symbols, [fast, slow]) = (self.symbols, self.counts);
        let (symbol, counts) = (symbols.0[rank] as u8, [fast.0[rank], slow.0[rank]]);
        self.advance(math, tables, rank, symbol, counts);
    }

    /// The symbol that an escape pushes out, and the octaves by which its slow count is above the floor.
    #[inline(always)]
    pub fn oldest(&self) -> (u8, u32) {
        let height = self.counts[1].0[ESCAPE - 1].abs_diff(DECAYS[1].floor);
        (self.symbols.0[ESCAPE - 1] as u8, u32::from(height >> 12))
    }

    /// Takes in a run of a symbol from outside the list.
    #[inline(always)]
    pub fn admit(&mut self, math: impl PoissonMath, tables: &mut Tables, symbol: u8) {
        tables.left[usize::from(self.oldest().0)] = (self.counts[1].0[ESCAPE - 1], self.time);
        let (count, since) = tables.left[usize::from(symbol)];
        let lost = (self.time - since) as i32 * i32::from(DECAYS[1].loss);
        let slow = (i32::from(count) - lost).max(DECAYS[1].floor.into()) as i16;
        for (kind, counts) in self.counts.iter_mut().enumerate() {
            *counts = math.with_lane(*counts, ESCAPE, tables.raised(kind, counts.0[ESCAPE]));
        }
        let counts = [DECAYS[0].floor, slow];
        self.advance(math, tables, ESCAPE - 1, symbol, counts);
    }

    #[inline(always)]
    fn advance(
        &mut self,
        math: impl PoissonMath,
        tables: &Tables,
        dropped: usize,
        symbol: u8,
        counts: [i16; 2],
    ) {
        self.symbols = math.push_front(self.symbols, dropped, self.latest.into());
        self.latest = symbol;
        for (kind, decay) in DECAYS.iter().enumerate() {
            let moved = math.push_front(
                self.counts[kind],
                dropped,
                tables.raised(kind, self.latest_counts[kind]),
            );
            let decayed = math.wrapping_add(moved, math.splat(-decay.loss));
            self.counts[kind] = math.max(decayed, math.splat(decay.floor));
        }
        self.latest_counts = counts;
        self.time += 1;
    }
}
