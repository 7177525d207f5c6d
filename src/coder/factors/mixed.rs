//! Context mixing by softmax regression: each context has a row of scores, and their weighted sum
//! predicts the symbol.
//!
//! A new row is all zeros, so it has no effect, and it learns fast until it has been surprised a few
//! times. The weights learn which contexts are informative on this data and which only add noise.
//!
//! Frozen: every number and rule here.

use super::predictor::{Contexts, FIELDS, Field, Predictor, place};
use crate::coder::arithmetic::BitCoder;
use crate::error::Result;
use crate::kernel::softmax::{FULL_WEIGHT, Scores, Update, predict_and_update};
use crate::kernel::{AlignedVec, Cpu};
use crate::memory;

/// A larger table costs more in speed than it gains in size.
const MAX_ROW_BITS: u32 = 16;

/// By number of surprises, how far a score moves for a symbol that was thought impossible.
static RATES: [u16; 256] = {
    let mut rates = [0; 256];
    let mut surprises = 0;
    while surprises < 256 {
        rates[surprises] = 12_800 / (surprises as u16 + 16) + 32;
        surprises += 1;
    }
    rates
};

/// Near 2^16 over the golden ratio, so that successive dithers spread evenly.
const DITHER_STEP: u16 = 40_503;

/// What is known of a row beside its scores.
#[derive(Clone, Copy, Default)]
struct Owner {
    /// Some bits of its context's hash.
    check: u8,
    surprises: u8,
}

pub struct Mixed<C> {
    pub coder: C,
    cpu: Cpu,
    rows: AlignedVec<Scores>,
    owners: Vec<Owner>,
    row_bits: u32,
    /// For each field: its first symbol, its later ones, and the first and second of leading bits.
    weights: [[[i32; 4]; 4]; FIELDS],
    dither: u16,
}

fn row_bits(factors: usize) -> u32 {
    (usize::BITS - factors.leading_zeros() + 5).min(MAX_ROW_BITS)
}

/// The memory of the predictor for a stream of `factors`.
pub fn memory(factors: usize) -> usize {
    (size_of::<Scores>() + size_of::<Owner>()) << row_bits(factors)
}

impl<C> Mixed<C> {
    pub fn new(coder: C, factors: usize) -> Result<Self> {
        let row_bits = row_bits(factors);
        let rows = memory::aligned(Scores::default(), 1 << row_bits)?;
        let owners = memory::filled(Owner::default(), 1 << row_bits)?;
        let weights = [[[FULL_WEIGHT / 2; 4]; 4]; FIELDS];
        Ok(Self { coder, cpu: Cpu::detect(), rows, owners, row_bits, weights, dither: 0 })
    }
}

impl<C: BitCoder> Predictor for Mixed<C> {
    fn coder(&mut self) -> &mut impl BitCoder {
        &mut self.coder
    }

    fn symbol(&mut self, field: Field, step: u32, contexts: &Contexts, value: u32) -> u32 {
        self.dither = self.dither.wrapping_add(DITHER_STEP);
        let weights = &mut self.weights[field as usize]
            [usize::from(step > 0) + usize::from(step > 63) + usize::from(step > 127)];
        let mut update = Update { rows: [0; 4], rates: [0; 4], dither: self.dither, weights };
        for (index, &context) in contexts.iter().enumerate() {
            let hash = place(field, step, index, context);
            // Each context has a quarter of the table, so that rare contexts never evict general ones.
            let row = index << (self.row_bits - 2) | (hash >> (34 - self.row_bits)) as usize;
            let check = (hash >> 7) as u8;
            let owner = &mut self.owners[row];
            if owner.check != check {
                *owner = Owner { check, surprises: 0 };
                self.rows[row] = Scores::default();
            }
            (update.rows[index], update.rates[index]) = (row, RATES[usize::from(owner.surprises)]);
        }
        let (rows, mut surprised) = (update.rows, false);
        let symbol = predict_and_update(
            self.cpu,
            &mut self.rows,
            update,
            #[inline(always)]
            |cdf| {
                let symbol = self.coder.symbol(value as usize, cdf);
                surprised =
                    u32::from(cdf.0[symbol + 1] - cdf.0[symbol]) * 2 < u32::from(cdf.total());
                symbol
            },
        );
        for row in rows {
            let surprises = &mut self.owners[row].surprises;
            *surprises = surprises.saturating_add(surprised.into());
        }
        symbol as u32
    }
}
