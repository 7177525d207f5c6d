//! The predictor of factor coder 1, which release 0.1.0 wrote and which is now only decoded: an
//! adaptive CDF for each symbol, under its most general context.
//!
//! Frozen: every number and rule here.

use crate::coder::arithmetic::{BitCoder, BitDecoder};
use crate::coder::factors::predictor::{Contexts, Field, Predictor, place};
use crate::error::Result;
use crate::kernel::AlignedVec;
use crate::kernel::softmax::{Cdf, SYMBOLS};
use crate::memory;

/// The sum of a row's frequencies, before 1 is added to each.
const MASS: i16 = i16::MAX - SYMBOLS as i16;

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Row {
    /// Where each symbol's frequency ends.
    ends: [i16; SYMBOLS],
}

/// For each symbol, the row that is sure of it.
static CERTAIN: [Row; SYMBOLS] = {
    let mut rows = [Row { ends: [0; SYMBOLS] }; SYMBOLS];
    let mut at = 0;
    while at < SYMBOLS * SYMBOLS {
        rows[at / SYMBOLS].ends[at % SYMBOLS] = if at % SYMBOLS >= at / SYMBOLS { MASS } else { 0 };
        at += 1;
    }
    rows
};

/// By number of uses, the share of the way to certainty that a row moves, in units of 2^-16.
static RATES: [i16; 256] = {
    let mut rates = [0; 256];
    let mut uses = 0;
    while uses < 256 {
        rates[uses] = (65536 / (uses + 8)) as i16;
        uses += 1;
    }
    rates
};

pub struct Legacy<'a> {
    coder: BitDecoder<'a>,
    rows: AlignedVec<Row>,
    uses: Vec<u8>,
    row_bits: u32,
}

fn row_bits(factors: usize) -> u32 {
    (usize::BITS - factors.leading_zeros() + 6).min(15)
}

/// The memory of the predictor for a stream of `factors`.
pub fn memory(factors: usize) -> usize {
    (size_of::<Row>() + 1) << row_bits(factors)
}

impl<'a> Legacy<'a> {
    pub fn new(coder: BitDecoder<'a>, factors: usize) -> Result<Self> {
        let row_bits = row_bits(factors);
        let even =
            Row { ends: std::array::from_fn(|symbol| MASS - (SYMBOLS - 1 - symbol) as i16 * 2047) };
        let (rows, uses) =
            (memory::aligned(even, 1 << row_bits)?, memory::filled(0, 1 << row_bits)?);
        Ok(Self { coder, rows, uses, row_bits })
    }
}

impl Predictor for Legacy<'_> {
    fn coder(&mut self) -> &mut impl BitCoder {
        &mut self.coder
    }

    #[inline(never)]
    fn symbol(&mut self, field: Field, step: u32, contexts: &Contexts, _: u32) -> u32 {
        let at = (place(field, step, 0, contexts[0]) >> (32 - self.row_bits)) as usize;
        let (row, uses) = (&mut self.rows[at], &mut self.uses[at]);
        let mut cdf = Cdf([0; SYMBOLS + 1]);
        for symbol in 0..SYMBOLS {
            cdf.0[symbol + 1] = row.ends[symbol] as u16 + symbol as u16 + 1;
        }
        // The last end never moves, and a constant total spares a division.
        cdf.0[SYMBOLS] = i16::MAX as u16;
        let symbol = self.coder.symbol(0, &cdf);
        let rate = i32::from(RATES[usize::from(*uses)]);
        for (end, certain) in row.ends.iter_mut().zip(CERTAIN[symbol].ends) {
            *end += ((i32::from(certain - *end) * rate) >> 16) as i16;
        }
        *uses = uses.saturating_add(1);
        symbol as u32
    }
}
