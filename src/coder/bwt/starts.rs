//! Sampled rows of the inverse suffix array, at which the walks of the inverse transform begin.

use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};
use crate::wire::Cursor;

/// Frozen: sixteen walks for each of sixteen threads.
const MAX_WALKS: usize = 256;

/// Frozen: the least distance between two starts.
const MIN_STRIDE: usize = 1 << 12;

/// A start costs three bytes, which is under a thousandth of the cost of this many runs.
const RUNS_PER_WALK: usize = 4096;

/// The row of the suffix at each multiple of the stride.
pub struct Starts {
    /// A power of two.
    pub stride: usize,
    pub rows: Vec<u32>,
}

fn least_stride(len: usize) -> usize {
    len.div_ceil(MAX_WALKS).next_power_of_two().max(MIN_STRIDE)
}

/// The bytes of a row in the stream.
fn width(len: usize) -> usize {
    len.ilog2() as usize / 8 + 1
}

impl Starts {
    /// Room for as many starts as a text of this length may have.
    pub fn new(len: usize) -> Result<Self> {
        let stride = least_stride(len);
        Ok(Self { stride, rows: memory::filled(0, len.div_ceil(stride))? })
    }

    /// Doubles the stride until the starts cost little relative to the runs, and returns the number of doublings.
    pub fn thin(&mut self, runs: usize) -> u8 {
        // However few the runs, one thread needs enough walks to overlap its misses.
        let needed = ((self.rows.len() * self.stride) >> 17).clamp(1, 32);
        let mut doublings = 0;
        while self.rows.len() > needed.max(runs / RUNS_PER_WALK) {
            let mut keep = false;
            self.rows.retain(|_| {
                keep = !keep;
                keep
            });
            self.stride *= 2;
            doublings += 1;
        }
        doublings
    }

    pub fn write(&self, out: &mut Vec<u8>, len: usize) -> Result<()> {
        self.rows.iter().try_for_each(|row| out.try_extend(&row.to_le_bytes()[..width(len)]))
    }

    /// Reads the rows, and checks that each is from 1 to `len`.
    pub fn read(input: &mut Cursor, len: usize, doublings: u8) -> Result<Self> {
        if u32::from(doublings) > len.div_ceil(least_stride(len)).next_power_of_two().ilog2() {
            return Err(Error::Corrupt("a stride is too long"));
        }
        let stride = least_stride(len) << doublings;
        let rows = input.bytes(len.div_ceil(stride) * width(len))?.chunks(width(len));
        let rows = memory::collect(
            rows.map(|row| row.iter().rfold(0, |row, &byte| row << 8 | u32::from(byte))),
        )?;
        if rows.iter().any(|&row| !(1..=len).contains(&(row as usize))) {
            return Err(Error::Corrupt("a chain starts outside its chunk"));
        }
        Ok(Self { stride, rows })
    }
}
