//! What the model needs of a predictor: symbols of four bits, and numbers made of them.
//!
//! Frozen: every number and rule here.

use crate::coder::arithmetic::BitCoder;
use crate::hash::hash32;

/// Hashes of what is known before a symbol, the most general first.
pub type Contexts = [u32; 4];

/// The kinds of symbol, each with statistics of its own.
#[derive(Clone, Copy)]
pub enum Field {
    Head,
    Rank,
    DiffHigh,
    DiffLow,
    Echo,
    Gap,
    Shift,
    Distance,
    Length,
}

pub const FIELDS: usize = Field::Length as usize + 1;

/// The widths of the numbers that have two symbols of leading bits.
const SHORT_WIDTHS: std::ops::RangeInclusive<u32> = 6..=9;

/// Folds some values into a context.
#[inline(always)]
pub fn hash<const K: usize>(values: [u32; K]) -> u32 {
    values
        .into_iter()
        .fold(0, |hash, value| (hash.rotate_left(15) ^ value).wrapping_mul(0x2C1B_3C6D))
}

/// The hash that places the `index`-th context of a symbol in a table. Its high bits are good.
#[inline(always)]
pub fn place(field: Field, step: u32, index: usize, context: u32) -> u32 {
    let kind = step << 6 | (field as u32) << 2 | index as u32;
    hash32(context ^ (kind + 1).wrapping_mul(0x632B_E5AB))
}

pub trait Predictor {
    fn coder(&mut self) -> &mut impl BitCoder;

    /// Codes a symbol below 16. `step` tells apart the symbols that make up one value; it is 0 for
    /// the first, and at least 64 for the leading bits of a number.
    fn symbol(&mut self, field: Field, step: u32, contexts: &Contexts, value: u32) -> u32;

    /// Codes a number below 2^45 as its bit length, then a symbol or two of its leading bits,
    /// then the rest raw.
    #[inline]
    fn number(&mut self, field: Field, contexts: &Contexts, value: u64) -> u64 {
        let (given_width, mut width) = (u64::BITS - value.leading_zeros(), 0);
        for round in 0..3 {
            let part =
                self.symbol(field, round, contexts, given_width.saturating_sub(width).min(15));
            width += part;
            if part < 15 {
                break;
            }
        }
        let Some(mut left) = width.checked_sub(1) else { return 0 };
        // The low bits of long numbers are noise, and the leading bits are learned fastest without a context.
        let mut modelled = if SHORT_WIDTHS.contains(&width) { 2 } else { 1 };
        let (mut number, contexts) = (1, [0, contexts[1], contexts[2], contexts[3]]);
        while left > 0 {
            let bits = left.min(if modelled > 0 { 4 } else { 16 });
            left -= bits;
            let mask = (1 << bits) - 1;
            let mut part = (value >> left) as u32 & mask;
            if modelled > 0 {
                part = self.symbol(field, (number as u32) << 6 | width, &contexts, part) & mask;
                modelled -= 1;
            } else {
                part = self.coder().raw(part, bits);
            }
            number = number << bits | u64::from(part);
        }
        number
    }
}
