//! The logistic mixer: from the states of the lanes to the probability of a decision.
//!
//! Each lane's state looks up an input, a log-odds that starts from what the state means. Each
//! selector picks a set of weights, and the sets are added: a set holds only what is special to its
//! case, so a rare case starts from what the others have learnt, and one dot product serves all.
//! Weights and inputs both descend the gradient of the code length. Most decisions of compressible
//! data are foreseen so well that the gradient is negligible; these train nothing.
//!
//! Frozen: every number and rule here.

use super::apm::Apm;
use super::{history, matches};
use crate::coder::arithmetic::BitCoder;
use crate::coder::logistic::squash;
use crate::coder::modelling::{Table, table};
use crate::error::Result;
use crate::kernel::{I32x8, MixerMath};

/// The most selectors.
pub const MAX_SETS: usize = 6;

/// The fraction bits in the high half of a weight, which leave room for ±4.
const WEIGHT_BITS: u32 = 13;

/// The sum of all weights at first, 1.25: the lanes agree on much, but not on everything.
const FIRST_TOTAL: i32 = 5 << (16 + WEIGHT_BITS - 2);

/// Errors up to 1/128 teach nothing. Training on them too takes an eighth longer and gains nothing.
const NEGLIGIBLE_ERROR: i32 = 512;

/// The learning rates. Source code would do better with larger ones, and prose with smaller.
const WEIGHT_RATE: i32 = 1800;
const INPUT_RATE: i32 = 6;

/// A new set's extra learning rate, and about how many steps it takes to wear off.
const FIRST_BOOST: u16 = 7000;
const BOOST_LIFE: u16 = 512;

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Set<const V: usize>([I32x8; V]);

/// A mixer of `8 * V` lanes.
pub struct Mixer<const V: usize> {
    inputs: Table<[[i32; 256]; 8], V>,
    sets: Table<[Set<V>; 256], MAX_SETS>,
    /// What each set adds to [`WEIGHT_RATE`] while it is new.
    boosts: Table<[u16; 256], MAX_SETS>,
    apm: Apm,
}

impl<const V: usize> Mixer<V> {
    /// One vector of lanes gains too little from the APM and the last two selectors to pay for them.
    const THOROUGH: bool = V > 1;
    const SETS: usize = if Self::THOROUGH { MAX_SETS } else { 4 };

    /// The first `contexts` lanes hold bit histories and the rest the votes of matches.
    pub fn new(contexts: usize) -> Result<Self> {
        let priors = |prior: fn(u8) -> i32| std::array::from_fn(|state| prior(state as u8) << 16);
        let mut inputs = table([priors(history::prior); 8])?;
        inputs.as_flattened_mut()[contexts..].fill(priors(matches::prior));
        let first = Set([[FIRST_TOTAL / (8 * V * Self::SETS) as i32; 8]; V]);
        Ok(Self {
            inputs,
            sets: table([first; 256])?,
            boosts: table([FIRST_BOOST; 256])?,
            apm: Apm::new()?,
        })
    }

    /// Codes one decision and learns from it. The first selector is the node.
    #[inline(always)]
    pub fn code(
        &mut self,
        math: impl MixerMath,
        coder: &mut impl BitCoder,
        states: &[[u8; 8]; V],
        selectors: [u8; MAX_SETS],
        bit: bool,
    ) -> bool {
        let mut inputs = [[0; 8]; V];
        for (vector, lane) in (0..8 * V).map(|at| (at / 8, at % 8)) {
            inputs[vector][lane] = self.inputs[vector][lane][usize::from(states[vector][lane])];
        }
        let mut weights = [[0; 8]; V];
        for (sets, &selector) in self.sets.iter().zip(&selectors[..Self::SETS]) {
            math.add(&mut weights, &sets[usize::from(selector)].0);
        }
        let log_odds = math.dot(&weights, &inputs) >> WEIGHT_BITS;
        let one = squash(log_odds);
        let bit = if Self::THOROUGH {
            self.apm.refine(
                selectors[0],
                log_odds,
                #[inline(always)]
                |refined| coder.bit(bit, refined),
            )
        } else {
            coder.bit(bit, one)
        };

        let error = (i32::from(bit) << 16) - one as i32;
        if error.abs() > NEGLIGIBLE_ERROR {
            for (set, selector) in
                selectors.map(usize::from).into_iter().enumerate().take(Self::SETS)
            {
                let boost = &mut self.boosts[set][selector];
                let step = (error * (WEIGHT_RATE + i32::from(*boost)) + (1 << 15)) >> 16;
                *boost -= boost.div_ceil(BOOST_LIFE);
                math.train(&mut self.sets[set][selector].0, &inputs, step as i16);
            }
            math.train(&mut inputs, &weights, ((error * INPUT_RATE + 512) >> 10) as i16);
            for (vector, lane) in (0..8 * V).map(|at| (at / 8, at % 8)) {
                self.inputs[vector][lane][usize::from(states[vector][lane])] = inputs[vector][lane];
            }
        }
        bit
    }
}
