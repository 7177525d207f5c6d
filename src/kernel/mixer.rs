//! The steps of a logistic mixer, as in PAQ: a dot product, and a gradient step on the weights.
//!
//! Weights and inputs are 32 bits wide, so that small corrections add up, and only their high halves
//! are multiplied. All sums wrap.
//!
//! Frozen: every result.

use super::dispatch::Portable;
use super::vectorise::{from_lanes, in_registers};

/// Eight weights or inputs.
pub type I32x8 = [i32; 8];

/// The arithmetic of a mixer with `V` vectors of inputs.
pub trait MixerMath: Copy {
    /// Adds a set of weights to `totals`.
    fn add<const V: usize>(self, totals: &mut [I32x8; V], set: &[I32x8; V]);

    /// The sum of each weight's high half times its input's high half.
    fn dot<const V: usize>(self, weights: &[I32x8; V], inputs: &[I32x8; V]) -> i32;

    /// Adds `step` times the high half of each input to its weight.
    fn train<const V: usize>(self, weights: &mut [I32x8; V], inputs: &[I32x8; V], step: i16);
}

impl MixerMath for Portable {
    #[inline(always)]
    fn add<const V: usize>(self, totals: &mut [I32x8; V], set: &[I32x8; V]) {
        for (totals, set) in totals.iter_mut().zip(set) {
            *totals = from_lanes(|at| totals[at].wrapping_add(set[at]));
        }
    }

    #[inline(always)]
    fn dot<const V: usize>(self, weights: &[I32x8; V], inputs: &[I32x8; V]) -> i32 {
        let mut sums = [0_i32; 8];
        for (weights, &inputs) in weights.iter().zip(inputs) {
            let inputs = in_registers(inputs);
            sums = from_lanes(|at| sums[at].wrapping_add((weights[at] >> 16) * (inputs[at] >> 16)));
        }
        sums.into_iter().fold(0, i32::wrapping_add)
    }

    #[inline(always)]
    fn train<const V: usize>(self, weights: &mut [I32x8; V], inputs: &[I32x8; V], step: i16) {
        let steps: I32x8 = from_lanes(|_| i32::from(step) << 16);
        for (weights, &inputs) in weights.iter_mut().zip(inputs) {
            let inputs = in_registers(inputs);
            *weights =
                from_lanes(|at| weights[at].wrapping_add((inputs[at] >> 16) * (steps[at] >> 16)));
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{I32x8, MixerMath};
    use crate::kernel::dispatch::Avx2;
    use std::arch::x86_64::*;
    use std::mem::transmute;

    #[inline(always)]
    fn vector(lanes: I32x8) -> __m256i {
        // SAFETY: any 32 bytes are a valid vector.
        unsafe { transmute(lanes) }
    }

    #[inline(always)]
    fn lanes(vector: __m256i) -> I32x8 {
        // SAFETY: any 32 bytes are valid lanes.
        unsafe { transmute(vector) }
    }

    impl MixerMath for Avx2 {
        #[inline(always)]
        fn add<const V: usize>(self, totals: &mut [I32x8; V], set: &[I32x8; V]) {
            for (totals, &set) in totals.iter_mut().zip(set) {
                // SAFETY: `self` proves AVX2.
                *totals = lanes(unsafe { _mm256_add_epi32(vector(*totals), vector(set)) });
            }
        }

        #[inline(always)]
        fn dot<const V: usize>(self, weights: &[I32x8; V], inputs: &[I32x8; V]) -> i32 {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let mut sums = _mm256_setzero_si256();
                for (&weights, &inputs) in weights.iter().zip(inputs) {
                    let high = _mm256_and_si256(vector(inputs), _mm256_set1_epi32(-1 << 16));
                    sums = _mm256_add_epi32(sums, _mm256_madd_epi16(vector(weights), high));
                }
                let upper = _mm256_extracti128_si256::<1>(sums);
                let four = _mm_add_epi32(_mm256_castsi256_si128(sums), upper);
                let two = _mm_add_epi32(four, _mm_shuffle_epi32::<0b1110>(four));
                _mm_cvtsi128_si32(_mm_add_epi32(two, _mm_shuffle_epi32::<1>(two)))
            }
        }

        #[inline(always)]
        fn train<const V: usize>(self, weights: &mut [I32x8; V], inputs: &[I32x8; V], step: i16) {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let step = _mm256_set1_epi32(i32::from(step) << 16);
                for (weights, &inputs) in weights.iter_mut().zip(inputs) {
                    let change = _mm256_madd_epi16(vector(inputs), step);
                    *weights = lanes(_mm256_add_epi32(vector(*weights), change));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{Cpu, Isa, Job};

    /// Weighs and trains on numbers of every size, so that the sums wrap.
    #[derive(Clone, Copy)]
    struct Exercise;

    impl Job for Exercise {
        type Output = Vec<i32>;

        fn run(self, math: impl Isa) -> Vec<i32> {
            let mut seed = 1_i32;
            let mut next = || {
                seed = seed.wrapping_mul(747_796_405).wrapping_add(12_345);
                seed
            };
            let mut weights = [[i32::MIN; 8], [0; 8], [i32::MAX; 8]];
            let mut sums = vec![math.dot(&weights, &[[i32::MIN; 8]; 3])];
            for _ in 0..1000 {
                let inputs = [(); 3].map(|()| [(); 8].map(|()| next()));
                math.train(&mut weights, &inputs, (next() >> 16) as i16);
                MixerMath::add(math, &mut weights, &inputs);
                sums.push(math.dot(&weights, &inputs));
            }
            sums
        }
    }

    #[test]
    fn the_twins_agree() {
        Cpu::assert_twins_agree(Exercise);
    }
}
