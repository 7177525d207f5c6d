//! [`PoissonMath`] in plain Rust.

use super::*;
use crate::kernel::dispatch::Portable;
use crate::kernel::row::portable::{add, count, each, reduce_row, running_sums, scale};

impl PoissonMath for Portable {
    #[inline(always)]
    fn splat(self, value: i16) -> Row {
        Row([value; LANES])
    }

    #[inline(always)]
    fn add(self, a: Row, b: Row) -> Row {
        add(a, b)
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

    #[inline(always)]
    fn scale(self, a: Row, b: Row) -> Row {
        scale(a, b)
    }

    #[inline(always)]
    fn frequencies(self, costs: Row) -> Row {
        let costs = each(|at| costs.0[at].clamp(0, MAX_COST));
        let mantissas = each(|at| i16::MAX - 16 * (costs.0[at] & (OCTAVE - 1)));
        each(|at| (mantissas.0[at] as u16 >> (costs.0[at] as u16 / OCTAVE as u16 % 16)) as i16)
    }

    #[inline(always)]
    fn sums(self, frequencies: Row) -> Row {
        running_sums(frequencies)
    }

    #[inline(always)]
    fn cdf(self, frequencies: Row) -> Row {
        let sums = self.sums(frequencies);
        each(|at| sums.0[at].min(MAX_TOTAL) + 1 + at as i16)
    }

    #[inline(always)]
    fn find(self, sums: Row, slot: u16) -> usize {
        let point = ((i32::from(sums.0[LANES - 1]) * i32::from(slot)) >> 16) as i16;
        count(sums, |sum| sum <= point)
    }

    #[inline(always)]
    fn gradient(self, frequencies: Row, symbol: usize, dither: Row) -> Row {
        each(|at| {
            let dither = (dither.0[at] as u16 >> (16 - GRADIENT_SHIFT)) as i16;
            (frequencies.0[at].saturating_add(dither) - TARGETS[symbol].0[at]) >> GRADIENT_SHIFT
        })
    }

    #[inline(always)]
    fn where_equal(self, row: Row, value: i16, amount: i16) -> Row {
        each(|at| if row.0[at] == value { amount } else { 0 })
    }

    #[inline(always)]
    fn position(self, row: Row, value: i16) -> usize {
        let places = each(|at| if row.0[at] == value { at as i16 } else { LANES as i16 });
        usize::from(reduce_row(places, i16::min) as u16)
    }

    #[inline(always)]
    fn push_front(self, row: Row, dropped: usize, value: i16) -> Row {
        let moved = each(|at| if at == 0 { value } else { row.0[at - 1] });
        let up_to = &UP_TO[dropped].0;
        each(|at| row.0[at] & !up_to[at] | moved.0[at] & up_to[at])
    }

    #[inline(always)]
    fn with_lane(self, row: Row, lane: usize, value: i16) -> Row {
        let only = &ONLY[lane].0;
        each(|at| row.0[at] & !only[at] | value & only[at])
    }
}
