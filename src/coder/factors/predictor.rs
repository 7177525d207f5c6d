//! Adaptive coding of small symbols and numbers under `N` contexts.
//!
//! A symbol of up to four bits is a path down a binary tree of counters, which fills one slot of a
//! hash table. With one context its counter is the prediction. With more, their log-odds are summed
//! under weights that depend on how often each counter has been used, so a context that has never
//! been seen has no say.

use crate::coder::arithmetic::BitCoder;
use crate::coder::logistic::{squash, stretch};
use crate::error::Result;
use crate::memory;

/// The kinds of symbol that have their own weights.
pub const FIELDS: usize = 32;

/// A counter holds a probability in its top twelve bits and its number of uses in the low four.
const FRESH: u16 = 0x8000;
const USES: u16 = 15;

/// By number of uses, the share of the error that a counter corrects, in units of 2^-8.
const RATES: [i32; 16] = [150, 96, 70, 56, 46, 38, 32, 27, 23, 19, 16, 14, 12, 10, 8, 6];

/// A check value, then a tree of 15 counters.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Slot([u16; 16]);

/// In units of 2^-16, by context and by number of uses.
type Weights<const N: usize> = [[i32; 16]; N];

const MAX_WEIGHT: i32 = 1 << 18;

pub struct Predictor<C, const N: usize> {
    pub coder: C,
    slots: Vec<Slot>,
    slot_bits: u32,
    weights: Vec<Weights<N>>,
}

/// The table's size for a stream of `factors`.
fn slot_bits(contexts: usize, factors: usize) -> u32 {
    let bits = usize::BITS - factors.leading_zeros();
    if contexts == 1 { (bits + 4).min(12) } else { (bits + 4).min(18) }
}

/// The memory of a predictor.
pub fn memory(contexts: usize, factors: usize) -> usize {
    (size_of::<Slot>() << slot_bits(contexts, factors))
        + FIELDS * contexts * size_of::<Weights<1>>()
}

/// Folds one more value into a context.
#[inline]
pub fn combine(context: u32, value: u32) -> u32 {
    (context.rotate_left(15) ^ value).wrapping_add(1).wrapping_mul(0x9E37_79B1)
}

impl<C: BitCoder, const N: usize> Predictor<C, N> {
    pub fn new(coder: C, factors: usize) -> Result<Self> {
        let slot_bits = slot_bits(N, factors);
        let slots = memory::filled(Slot([FRESH; 16]), 1 << slot_bits)?;
        let weights = memory::filled([[(5 << 14) / N as i32; 16]; N], FIELDS)?;
        Ok(Self { coder, slots, slot_bits, weights })
    }

    /// Codes a symbol of `bits` bits, at most four. `step` tells apart the symbols of one field.
    #[inline]
    pub fn symbol(
        &mut self,
        field: usize,
        step: u32,
        contexts: &[u32],
        bits: u32,
        value: u32,
    ) -> u32 {
        let slots: [usize; N] = std::array::from_fn(|i| {
            let hash = combine(combine((field * 8 + i) as u32 + (step << 8), 0), contexts[i]);
            self.claim_slot(hash)
        });
        let mut node = 1;
        for shift in (0..bits).rev() {
            let bit = self.bit(field, slots, node & 15, value >> shift & 1 == 1);
            node = node << 1 | usize::from(bit);
        }
        node as u32 - (1 << bits)
    }

    /// The slot of a context, emptied if another context held it.
    #[inline]
    fn claim_slot(&mut self, hash: u32) -> usize {
        let index = (hash >> (32 - self.slot_bits)) as usize;
        let slot = &mut self.slots[index].0;
        if N > 1 && slot[0] != hash as u16 {
            *slot = [FRESH; 16];
            slot[0] = hash as u16;
        }
        index
    }

    #[inline(always)]
    fn bit(&mut self, field: usize, slots: [usize; N], node: usize, bit: bool) -> bool {
        let counters = slots.map(|slot| self.slots[slot].0[node]);
        let bit = if N == 1 {
            self.coder.bit(bit, u32::from(counters[0] & !USES | 8))
        } else {
            let weights = &mut self.weights[field];
            let inputs = counters.map(stretch);
            let uses = counters.map(|counter| usize::from(counter & USES));
            let sum: i32 = (0..N).map(|i| (weights[i][uses[i]] * inputs[i]) >> 8).sum();
            let one = squash(sum >> 8);
            let bit = self.coder.bit(bit, one);
            let error = (i32::from(bit) << 16) - one as i32;
            for i in 0..N {
                let weight = &mut weights[i][uses[i]];
                *weight = (*weight + ((error * inputs[i] + (1 << 15)) >> 16))
                    .clamp(-MAX_WEIGHT, MAX_WEIGHT);
            }
            bit
        };
        for (slot, counter) in slots.into_iter().zip(counters) {
            self.slots[slot].0[node] = updated(counter, bit);
        }
        bit
    }

    /// Codes a number below 2^46 as its bit length, then its leading bits, then the rest raw. It
    /// takes the fields `field` and `field + 1`.
    #[inline]
    pub fn number(&mut self, field: usize, contexts: &[u32], value: u64) -> u64 {
        let width = u64::BITS - value.leading_zeros();
        let mut decoded_width = self.symbol(field, 0, contexts, 4, width.min(15));
        if decoded_width == 15 {
            decoded_width += self.symbol(field, 1, contexts, 4, width.saturating_sub(15).min(15));
        }
        if decoded_width == 30 {
            decoded_width += self.symbol(field, 2, contexts, 4, width.saturating_sub(30));
        }
        let Some(mut left) = decoded_width.checked_sub(1) else { return 0 };
        let mut number = 1;
        let modelled_bits = if N == 1 { 3 } else { 8 };
        while left > 0 {
            let modelled_left = (left + modelled_bits + 1).saturating_sub(decoded_width).min(left);
            let bits = if modelled_left > 0 { modelled_left.min(4) } else { left.min(16) };
            left -= bits;
            let part = (value >> left) as u32 & ((1 << bits) - 1);
            let part = match modelled_left {
                0 => self.coder.raw(part, bits),
                _ => self.symbol(
                    field + 1,
                    (number as u32) << 6 | decoded_width,
                    contexts,
                    bits,
                    part,
                ),
            };
            number = number << bits | u64::from(part);
        }
        number
    }
}

#[inline(always)]
fn updated(counter: u16, bit: bool) -> u16 {
    let (one, uses) = (i32::from(counter >> 4), counter & USES);
    let error = if bit { 4095 - one } else { -one };
    let one = one + ((error * RATES[usize::from(uses)] + 128) >> 8);
    (one as u16) << 4 | (uses + 1).min(USES)
}
