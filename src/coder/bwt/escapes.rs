//! The model of symbols that are not recent: adaptive order-0 counts, with exclusion of the recent
//! symbols. A symbol is coded as its high four bits and then its low four.
//!
//! Frozen: every number and rule here.

use super::rans::SymbolCoder;
use crate::kernel::poisson::PoissonMath;
use crate::kernel::{LANES, Row};

/// The symbols of ASCII text, which start with a higher count than the others.
const TEXT_SYMBOLS: usize = 98;
const FIRST_TEXT_COUNT: i16 = 24;

/// Above this total the counts lose a quarter. One escape more cannot take it past 15 bits.
const MAX_TOTAL: i32 = 28_000;
const MAX_BONUS: i32 = 2000;

pub struct Escapes {
    /// Each symbol's count, which is negated while the symbol is recent.
    counts: [Row; LANES],
    /// The sum of the positive counts in each row.
    open: Row,
    /// The sum of all counts, taken as positive.
    total: i32,
    /// When the last escape was, and a moving average of the time between two, in 1/256.
    time: u32,
    gap: u32,
}

impl Escapes {
    /// The symbols of the first row start as the recent ones.
    pub fn new() -> Self {
        let count = |symbol| if symbol < TEXT_SYMBOLS { FIRST_TEXT_COUNT } else { 1 };
        let mut counts = [Row::default(); LANES];
        for (high, row) in counts.iter_mut().enumerate() {
            let sign = if high == 0 { -1 } else { 1 };
            row.0 = std::array::from_fn(|low| sign * count(LANES * high + low));
        }
        let mut escapes = Self { counts, open: Row::default(), total: 0, time: 0, gap: 1024 };
        escapes.add_up();
        escapes
    }

    #[inline(always)]
    fn add_up(&mut self) {
        self.total = 0;
        for (open, row) in self.open.0.iter_mut().zip(&self.counts) {
            *open = row.0.iter().map(|&count| count.max(0)).sum();
            self.total += i32::from(row.0.iter().map(|count| count.abs()).sum::<i16>());
        }
    }

    /// Takes a quarter off each count, rounded to nearest, so that none becomes 0.
    #[inline(always)]
    fn decay(&mut self) {
        for row in &mut self.counts {
            row.0 = row.0.map(|count| count - ((count + 1 + i16::from(count > 0)) >> 2));
        }
        self.add_up();
    }

    /// Codes a symbol that is not recent. It replaces `evicted` among the recent ones; the slow count
    /// of `evicted` is `octaves` above its floor.
    #[inline(always)]
    pub fn code(
        &mut self,
        math: impl PoissonMath,
        coder: &mut impl SymbolCoder,
        symbol: u8,
        (evicted, octaves): (u8, u32),
        time: u32,
    ) -> u8 {
        let high = coder.symbol(math, usize::from(symbol) / LANES, math.sums(self.open));
        let open = math.max(self.counts[high], math.splat(0));
        let low = coder.symbol(math, usize::from(symbol) % LANES, math.sums(open));

        // Where escapes are frequent the data is close to random, and slow learning suits it.
        self.gap = self.gap - self.gap / 128 + 2 * (time - self.time).min(16);
        self.time = time;
        let increment = (self.gap / 32) as i16;
        let count = self.counts[high].0[low];
        self.set(math, high, low, -count - increment, -count);
        let (row, lane) = (usize::from(evicted) / LANES, usize::from(evicted) % LANES);
        // A symbol that came often while it was recent is likely to come back.
        let bonus = ((i32::from(increment) << octaves) / 64).min(MAX_BONUS) as i16;
        let count = bonus - self.counts[row].0[lane];
        self.set(math, row, lane, count, count);
        self.total += i32::from(increment + bonus);
        if self.total > MAX_TOTAL {
            self.decay();
        }
        (LANES * high + low) as u8
    }

    /// Writes whole rows, since loading a row just after a store to one lane would stall.
    #[inline(always)]
    fn set(&mut self, math: impl PoissonMath, row: usize, lane: usize, count: i16, opened: i16) {
        self.counts[row] = math.with_lane(self.counts[row], lane, count);
        self.open = math.add(self.open, math.with_lane(math.splat(0), row, opened));
    }
}
