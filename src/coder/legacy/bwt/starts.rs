//! The rows at which the walks of the inverse transform begin.
//!
//! Frozen: every number and rule here.

use crate::coder::arithmetic::BitDecoder;
use crate::coder::modelling::code_raw;
use crate::error::{Error, Result};

/// The most walks that the inverse makes at once: about as many cache misses as a core overlaps.
pub const MAX_WALKS: usize = 32;

/// A start costs three bytes, which a shorter walk would not repay in time.
const MIN_STRIDE: usize = 1 << 16;

/// The row of the suffix at each multiple of the stride.
pub struct Starts {
    /// A power of two.
    pub stride: usize,
    pub rows: [u32; MAX_WALKS],
}

impl Starts {
    /// Reads the rows of a text of this length, and checks that each is from 1 to `len`.
    pub fn read(coder: &mut BitDecoder, len: usize) -> Result<Self> {
        let stride = len.div_ceil(MAX_WALKS).next_power_of_two().max(MIN_STRIDE);
        let mut rows = [0; MAX_WALKS];
        let bits = usize::BITS - len.leading_zeros();
        for row in &mut rows[..len.div_ceil(stride)] {
            *row = code_raw(coder, 0, bits);
            if !(1..=len).contains(&(*row as usize)) {
                return Err(Error::Corrupt("a chain starts outside its chunk"));
            }
        }
        Ok(Self { stride, rows })
    }
}
