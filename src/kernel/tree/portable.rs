//! [`TreeMath`] in plain Rust.

use super::*;
use crate::kernel::dispatch::Portable;
use crate::kernel::row::portable::{add, count, each, scale, signed_high};

/// The high half of the product, with both read as unsigned.
#[inline(always)]
fn high_product(a: Row, b: Row) -> Row {
    each(|at| ((u32::from(a.0[at] as u16) * u32::from(b.0[at] as u16)) >> 16) as i16)
}

/// From each symbol's start within a child of its node at a level to its start within that node.
#[inline(always)]
fn climb<const LEVEL: usize>(probabilities: Row, starts: Option<Row>) -> Row {
    let (zeros, ones) = (each(|symbol| probabilities.0[node(symbol, LEVEL)]), LEVELS[LEVEL].1);
    let within = match starts {
        Some(starts) => high_product(each(|at| zeros.0[at] ^ ones.0[at]), starts),
        None => Row::default(),
    };
    each(|at| (zeros.0[at] & ones.0[at]).wrapping_add(within.0[at]))
}

impl TreeMath for Portable {
    #[inline(always)]
    fn add(self, sum: Row, row: &Row) -> Row {
        add(sum, *row)
    }

    #[inline(always)]
    fn probabilities(self, scores: Row) -> Row {
        let distances = each(|at| scores.0[at] ^ i16::MIN);
        let squares = scale(distances, distances);
        let fourths = scale(squares, squares);
        each(|at| fourths.0[at] ^ distances.0[at] >> 15)
    }

    #[inline(always)]
    fn cdf(self, probabilities: Row, total: u16) -> Cdf {
        let starts = climb::<3>(probabilities, None);
        let starts = climb::<2>(probabilities, Some(starts));
        let starts = climb::<1>(probabilities, Some(starts));
        let starts = climb::<0>(probabilities, Some(starts));
        // Scaled to the total, with one more count for each symbol.
        let starts = high_product(starts, each(|_| (total - Cdf::LEAST) as i16));
        Cdf { starts: each(|at| starts.0[at].wrapping_add(at as i16)), total }
    }

    #[inline(always)]
    fn find(self, cdf: &Cdf, value: u16) -> usize {
        (count(cdf.starts, |start| start as u16 <= value) - 1) % LANES
    }

    #[inline(always)]
    fn errors(self, probabilities: Row, path: &Path) -> Row {
        each(|at| {
            path.targets.0[at] - ((probabilities.0[at] as u16 >> 1) as i16 & path.passed.0[at])
        })
    }

    #[inline(always)]
    fn update(self, row: &mut Row, errors: &Row, rates: &Rates) {
        // This equals `scale`, and stays within 16 bits.
        let rate = 4 * rate(row, rates);
        let doubled = signed_high(*errors, each(|_| rate));
        *row = each(|at| row.0[at].saturating_add((doubled.0[at] + 1) >> 1));
    }
}
