//! The vector arithmetic of a sixteen-way log-linear model that learns by Poisson regression.
//!
//! A symbol's cost is a sum of weights, and its frequency is 2 to the power of minus that cost.
//! Learning pulls each frequency towards [`CERTAIN`] times the symbol's probability, so the total
//! stays near `CERTAIN` by itself. That spares the maximum and the reciprocal of a softmax.
//!
//! Frozen: every result.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;
#[cfg(test)]
mod tests;

use super::{LANES, Row};

/// The cost that halves a frequency.
const OCTAVE: i16 = 1 << 10;

/// The frequency of a symbol that always comes. Its cost is one [`OCTAVE`].
const CERTAIN: i16 = 1 << 14;

/// From this cost on a frequency is 0.
const MAX_COST: i16 = 16 * OCTAVE - 1;

/// A total of frequencies that leaves room for 1 more in each lane.
const MAX_TOTAL: i16 = i16::MAX - LANES as i16;

/// A gradient is in eighths of [`CERTAIN`].
const GRADIENT_SHIFT: i32 = 11;

/// The arithmetic of rows, lane by lane unless stated.
pub trait PoissonMath: Copy {
    fn splat(self, value: i16) -> Row;

    /// The saturated sum.
    fn add(self, a: Row, b: Row) -> Row;

    fn wrapping_add(self, a: Row, b: Row) -> Row;

    fn wrapping_sub(self, a: Row, b: Row) -> Row;

    fn max(self, a: Row, b: Row) -> Row;

    /// The low half of the product.
    fn times(self, row: Row, factor: i16) -> Row;

    /// The product over 2^15, rounded to nearest.
    fn scale(self, a: Row, b: Row) -> Row;

    /// Powers of two, with a straight line between whole exponents.
    fn frequencies(self, costs: Row) -> Row;

    /// The saturated running sums of lanes that are not negative.
    fn sums(self, frequencies: Row) -> Row;

    /// The running sums, with a frequency of at least 1 for every symbol.
    fn cdf(self, frequencies: Row) -> Row;

    /// The first lane of running sums that exceeds `slot` / 2^16 of the last, which is positive.
    fn find(self, sums: Row, slot: u16) -> usize;

    /// How far each frequency was too high, given the symbol that came. `dither` decides the
    /// rounding, so that small errors count on average.
    fn gradient(self, frequencies: Row, symbol: usize, dither: Row) -> Row;

    /// `amount` in the lanes that hold `value`, and 0 in the others.
    fn where_equal(self, row: Row, value: i16, amount: i16) -> Row;

    /// The first lane that holds `value`, or [`LANES`].
    fn position(self, row: Row, value: i16) -> usize;

    /// Drops a lane, moves the lanes before it up, and puts `value` first.
    fn push_front(self, row: Row, dropped: usize, value: i16) -> Row;

    /// Replaces one lane.
    fn with_lane(self, row: Row, lane: usize, value: i16) -> Row;
}

/// For each lane, a row that holds `before` up to that lane, `at` in it, and 0 after it.
/// Loading one is quicker than comparing with a number that must first reach a vector.
const fn marks(before: i16, at: i16) -> [Row; LANES] {
    let mut rows = [Row([0; LANES]); LANES];
    let mut cell = 0;
    while cell < LANES * LANES {
        let (marked, lane) = (cell / LANES, cell % LANES);
        if lane <= marked {
            rows[marked].0[lane] = if lane < marked { before } else { at };
        }
        cell += 1;
    }
    rows
}

static TARGETS: [Row; LANES] = marks(0, CERTAIN);
static UP_TO: [Row; LANES] = marks(-1, -1);
static ONLY: [Row; LANES] = marks(0, -1);
