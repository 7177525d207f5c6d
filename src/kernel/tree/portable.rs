//! [`TreeMath`] in plain Rust.

use super::*;
use crate::kernel::dispatch::Portable;

/// The high half of the product, with both read as unsigned.
#[inline(always)]
fn high_product(a: i16, b: i16) -> i16 {
    ((u32::from(a as u16) * u32::from(b as u16)) >> 16) as i16
}

/// For each level, the probability at each symbol's node.
#[inline(never)]
fn spread(probabilities: &Row) -> [Row; 4] {
    let mut levels = [Row::default(); 4];
    for (level, zeros) in levels.iter_mut().enumerate() {
        for (symbol, zero) in zeros.0.iter_mut().enumerate() {
            *zero = probabilities.0[node(symbol, level)];
        }
    }
    levels
}

/// From each symbol's start within a child of a node to its start within that node.
#[inline(never)]
fn climb(zeros: &Row, ones: &Row, starts: &mut Row) {
    for lane in 0..LANES {
        let (zero, one) = (zeros.0[lane], ones.0[lane]);
        starts.0[lane] = (zero & one).wrapping_add(high_product(zero ^ one, starts.0[lane]));
    }
}

/// Scales starts to a total, and gives each symbol one more count.
#[inline(never)]
fn fit(starts: &mut Row, total: u16) {
    for (lane, start) in (0..).zip(&mut starts.0) {
        *start = high_product(*start, (total - Cdf::LEAST) as i16).wrapping_add(lane);
    }
}

// Out of line, compilers turn the longer of these into vector code; inlined, they often do not.
impl TreeMath for Portable {
    #[inline(always)]
    fn add(self, sum: Row, row: &Row) -> Row {
        Row(std::array::from_fn(|lane| sum.0[lane].saturating_add(row.0[lane])))
    }

    #[inline(never)]
    fn probabilities(self, scores: Row) -> Row {
        Row(scores.0.map(|score| probability(score) as i16))
    }

    #[inline(always)]
    fn cdf(self, probabilities: Row, total: u16) -> Cdf {
        let mut cdf = Cdf { starts: Row::default(), total };
        let by_level = spread(&probabilities);
        for level in [3, 2, 1, 0] {
            climb(&by_level[level], &LEVELS[level].1, &mut cdf.starts);
        }
        fit(&mut cdf.starts, total);
        cdf
    }

    #[inline(always)]
    fn find(self, cdf: &Cdf, value: u16) -> usize {
        let passed: u16 = cdf.starts.0.iter().map(|&start| u16::from(start as u16 <= value)).sum();
        usize::from(passed - 1)
    }

    #[inline(never)]
    fn errors(self, probabilities: Row, path: &Path) -> Row {
        Row(std::array::from_fn(|lane| {
            path.targets.0[lane]
                - ((probabilities.0[lane] as u16 >> 1) as i16 & path.passed.0[lane])
        }))
    }

    #[inline(never)]
    fn update(self, row: &mut Row, errors: &Row, rates: &Rates) {
        // This equals `scale`, and stays within 16 bits.
        let rate = 4 * rate(row, rates);
        for (score, error) in row.0.iter_mut().zip(errors.0) {
            let doubled = ((i32::from(error) * i32::from(rate)) >> 16) as i16;
            *score = score.saturating_add((doubled + 1) >> 1);
        }
    }
}
