//! [`PoissonMath`] in plain Rust.

use super::*;
use crate::kernel::dispatch::Portable;

impl PoissonMath for Portable {
    #[inline(always)]
    fn splat(self, value: i16) -> Row {
        Row([value; LANES])
    }

    #[inline(always)]
    fn add(self, a: Row, b: Row) -> Row {
        each(|at| a.0[at].saturating_add(b.0[at]))
    }

    #[inline(always)]
    fn wrapping_add(self, a: Row, b: Row) -> Row {
        each(|at| a.0[at].wrapping_add(b.0[at]))
    }

    #[inline(always)]
    fn wrapping_sub(self, a: Row, b: Row) -> Row {
        each(|at| a.0[at].wrapping_sub(b.0[at]))
    }

    #[inline(always)]
    fn max(self, a: Row, b: Row) -> Row {
        each(|at| a.0[at].max(b.0[at]))
    }

    #[inline(always)]
    fn times(self, row: Row, factor: i16) -> Row {
        each(|at| row.0[at].wrapping_mul(factor))
    }

    // Out of line, compilers turn this into vector code; inlined, they often do not.
    #[inline(never)]
    fn scale(self, a: Row, b: Row) -> Row {
        each(|at| ((i32::from(a.0[at]) * i32::from(b.0[at]) + (1 << 14)) >> 15) as i16)
    }

    #[inline(never)]
    fn frequencies(self, costs: Row) -> Row {
        each(|at| {
            let cost = costs.0[at].clamp(0, MAX_COST);
            (i16::MAX - 16 * (cost % OCTAVE)) >> (cost / OCTAVE)
        })
    }

    #[inline(always)]
    fn sums(self, mut frequencies: Row) -> Row {
        let mut sum = 0;
        for lane in &mut frequencies.0 {
            sum += i32::from(*lane);
            *lane = sum.min(i16::MAX.into()) as i16;
        }
        frequencies
    }

    #[inline(always)]
    fn cdf(self, frequencies: Row) -> Row {
        let sums = self.sums(frequencies);
        each(|at| sums.0[at].min(MAX_TOTAL) + 1 + at as i16)
    }

    #[inline(always)]
    fn find(self, sums: Row, slot: u16) -> usize {
        let point = ((i32::from(sums.0[LANES - 1]) * i32::from(slot)) >> 16) as i16;
        usize::from(sums.0.iter().map(|&sum| u16::from(sum <= point)).sum::<u16>())
    }

    #[inline(never)]
    fn gradient(self, frequencies: Row, symbol: usize, dither: Row) -> Row {
        each(|at| {
            let dither = (dither.0[at] as u16 >> (16 - GRADIENT_SHIFT)) as i16;
            let target = if at as i16 == symbol as i16 { CERTAIN } else { 0 };
            (frequencies.0[at].saturating_add(dither) - target) >> GRADIENT_SHIFT
        })
    }

    #[inline(always)]
    fn where_equal(self, row: Row, value: i16, amount: i16) -> Row {
        each(|at| if row.0[at] == value { amount } else { 0 })
    }

    #[inline(always)]
    fn position(self, row: Row, value: i16) -> usize {
        let places = each(|at| if row.0[at] == value { at as i16 } else { LANES as i16 });
        places.0.into_iter().fold(i16::MAX, i16::min) as usize
    }

    #[inline(always)]
    fn push_front(self, row: Row, dropped: usize, value: i16) -> Row {
        let moved = each(|at| if at == 0 { value } else { row.0[at - 1] });
        each(|at| if at as i16 <= dropped as i16 { moved.0[at] } else { row.0[at] })
    }

    #[inline(always)]
    fn with_lane(self, mut row: Row, lane: usize, value: i16) -> Row {
        row.0[lane] = value;
        row
    }
}
