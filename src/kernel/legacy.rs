//! The arithmetic of the legacy LZ model, which adds rows of log-odds. All sums saturate.
//!
//! It has no AVX2 version, which would be in every program that decodes, for the sake of few files.
//!
//! Frozen: every result.

use super::Row;
use super::row::portable::{add, each, signed_high};

/// `sum` plus a quarter of `row`, rounded down.
#[inline(always)]
pub fn add_quarter(sum: Row, row: &Row) -> Row {
    each(|at| sum.0[at].saturating_add(row.0[at] >> 2))
}

/// Adds to `row` its `errors` times `rate` / 2^17, rounded to nearest, and then `constant`.
#[inline(always)]
pub fn descend(row: &mut Row, errors: &Row, rate: i16, constant: &Row) {
    let doubled = signed_high(*errors, each(|_| rate));
    *row = add(add(*row, each(|at| (doubled.0[at] + 1) >> 1)), *constant);
}
