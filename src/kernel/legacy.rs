//! The arithmetic of the legacy LZ model, which adds rows of log-odds. All sums saturate.
//!
//! Frozen: every result.

use super::Row;
use super::dispatch::Portable;
use super::row::portable::{add, each, signed_high};

/// The arithmetic of rows, lane by lane.
pub trait LegacyMath: Copy {
    /// `sum` plus a quarter of `row`, rounded down.
    fn add_quarter(self, sum: Row, row: &Row) -> Row;

    /// Adds to `row` its `errors` times `rate` / 2^17, rounded to nearest, and then `constant`.
    fn descend(self, row: &mut Row, errors: &Row, rate: i16, constant: &Row);
}

impl LegacyMath for Portable {
    #[inline(always)]
    fn add_quarter(self, sum: Row, row: &Row) -> Row {
        each(|at| sum.0[at].saturating_add(row.0[at] >> 2))
    }

    #[inline(always)]
    fn descend(self, row: &mut Row, errors: &Row, rate: i16, constant: &Row) {
        let doubled = signed_high(*errors, each(|_| rate));
        *row = add(add(*row, each(|at| (doubled.0[at] + 1) >> 1)), *constant);
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{LegacyMath, Row};
    use crate::kernel::dispatch::Avx2;
    use crate::kernel::row::avx2::{lanes, vector};
    use std::arch::x86_64::*;

    impl LegacyMath for Avx2 {
        #[inline(always)]
        fn add_quarter(self, sum: Row, row: &Row) -> Row {
            // SAFETY: `self` proves AVX2.
            unsafe { lanes(_mm256_adds_epi16(vector(sum), _mm256_srai_epi16::<2>(vector(*row)))) }
        }

        #[inline(always)]
        fn descend(self, row: &mut Row, errors: &Row, rate: i16, constant: &Row) {
            // SAFETY: `self` proves AVX2.
            *row = unsafe {
                let doubled = _mm256_mulhi_epi16(vector(*errors), _mm256_set1_epi16(rate));
                // A rounding multiplication by one half.
                let step = _mm256_mulhrs_epi16(doubled, _mm256_set1_epi16(1 << 14));
                let trained = _mm256_adds_epi16(vector(*row), step);
                lanes(_mm256_adds_epi16(trained, vector(*constant)))
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{Cpu, Isa, Job};

    /// Both operations on every pair of some edge values.
    #[derive(Clone, Copy)]
    struct Edges;

    impl Job for Edges {
        type Output = Vec<Row>;

        fn run(self, math: impl Isa) -> Vec<Row> {
            let values = [i16::MIN, -32767, -4097, -3, -1, 0, 1, 2, 5, 4096, 21845, i16::MAX];
            let from =
                |first| Row(std::array::from_fn(|lane| values[(first + lane) % values.len()]));
            let mut results = Vec::new();
            for turn in 0..values.len() {
                results.push(math.add_quarter(from(0), &from(turn)));
                for rate in values {
                    let mut row = from(0);
                    math.descend(&mut row, &from(turn), rate, &from(3));
                    results.push(row);
                }
            }
            results
        }
    }

    #[test]
    fn vector_rows_equal_portable_ones() {
        Cpu::assert_twins_agree(Edges);
    }
}
