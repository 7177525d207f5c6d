//! Parts that the block-sorting and the LZ model share.

use super::arithmetic::BitCoder;
use crate::error::{Error, Result};
use crate::memory;

/// `ROWS` rows of weights. The size is in the type, so that most indexes need no check.
pub type Table<Row, const ROWS: usize> = Box<[Row; ROWS]>;

/// A table whose rows all start as `row`.
pub fn table<Row: Clone, const ROWS: usize>(row: Row) -> Result<Table<Row, ROWS>> {
    memory::filled(row, ROWS)?.try_into().map_err(|_| Error::Internal("a table has the wrong size"))
}

/// Codes the low `count` bits of `value` as equally likely, at most 32, the high ones first.
#[inline(always)]
pub fn code_raw(coder: &mut impl BitCoder, value: u32, count: u32) -> u32 {
    let value = value & ((1u64 << count) - 1) as u32;
    if count <= 16 {
        return coder.raw(value, count);
    }
    coder.raw(value >> 16, count - 16) << 16 | coder.raw(value & 0xffff, 16)
}
