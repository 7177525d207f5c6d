//! The steps of a logistic mixer: weigh the inputs, and move the weights along them.
//!
//! Weights and inputs are 32 bits wide, so that small corrections add up, and only their high halves
//! are multiplied. All sums wrap. A model is written once against [`Neuron`], and [`with_neuron`]
//! compiles the whole of it for each instruction set.

use super::Cpu;

/// Eight weights or inputs.
pub type Octet = [i32; 8];

/// The arithmetic of a mixer with `V` octets of inputs.
pub trait Neuron: Copy {
    /// Adds a set of weights to `totals`.
    fn add<const V: usize>(self, totals: &mut [Octet; V], set: &[Octet; V]);

    /// The sum of each weight's high half times its input's high half.
    fn weigh<const V: usize>(self, weights: &[Octet; V], inputs: &[Octet; V]) -> i32;

    /// Adds `step` times the high half of each input to its weight.
    fn train<const V: usize>(self, weights: &mut [Octet; V], inputs: &[Octet; V], step: i16);
}

/// Work that runs on either kind of [`Neuron`].
pub trait NeuronJob {
    /// What the work gives.
    type Output;

    /// Does the work. Only what is inlined here is compiled for the wider instruction set.
    fn run(self, neuron: impl Neuron) -> Self::Output;
}

/// Runs `job` on the fastest neuron that `cpu` allows.
pub fn with_neuron<J: NeuronJob>(cpu: Cpu, job: J) -> J::Output {
    #[cfg(target_arch = "x86_64")]
    if cpu.has_avx2() {
        // SAFETY: the processor has AVX2, BMI2 and POPCNT.
        return unsafe { avx2::run(job) };
    }
    let _ = cpu;
    job.run(Portable)
}

#[derive(Clone, Copy)]
struct Portable;

impl Neuron for Portable {
    #[inline(always)]
    fn add<const V: usize>(self, totals: &mut [Octet; V], set: &[Octet; V]) {
        for (total, weight) in totals.as_flattened_mut().iter_mut().zip(set.as_flattened()) {
            *total = total.wrapping_add(*weight);
        }
    }

    #[inline(always)]
    fn weigh<const V: usize>(self, weights: &[Octet; V], inputs: &[Octet; V]) -> i32 {
        let pairs = weights.as_flattened().iter().zip(inputs.as_flattened());
        pairs.fold(0, |sum, (weight, input)| sum.wrapping_add((weight >> 16) * (input >> 16)))
    }

    #[inline(always)]
    fn train<const V: usize>(self, weights: &mut [Octet; V], inputs: &[Octet; V], step: i16) {
        for (weight, input) in weights.as_flattened_mut().iter_mut().zip(inputs.as_flattened()) {
            *weight = weight.wrapping_add((input >> 16) * i32::from(step));
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{Neuron, NeuronJob, Octet};
    use std::arch::x86_64::*;
    use std::mem::transmute;

    /// Made only by [`run`], so a value proves that the processor has AVX2.
    #[derive(Clone, Copy)]
    struct Avx2;

    #[target_feature(enable = "avx2,bmi2,popcnt")]
    pub fn run<J: NeuronJob>(job: J) -> J::Output {
        job.run(Avx2)
    }

    #[inline(always)]
    fn vector(octet: Octet) -> __m256i {
        // SAFETY: any 32 bytes are a valid vector.
        unsafe { transmute(octet) }
    }

    #[inline(always)]
    fn octet(vector: __m256i) -> Octet {
        // SAFETY: any 32 bytes are a valid octet.
        unsafe { transmute(vector) }
    }

    impl Neuron for Avx2 {
        #[inline(always)]
        fn add<const V: usize>(self, totals: &mut [Octet; V], set: &[Octet; V]) {
            for (totals, &set) in totals.iter_mut().zip(set) {
                // SAFETY: `self` proves AVX2.
                *totals = octet(unsafe { _mm256_add_epi32(vector(*totals), vector(set)) });
            }
        }

        #[inline(always)]
        fn weigh<const V: usize>(self, weights: &[Octet; V], inputs: &[Octet; V]) -> i32 {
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
        fn train<const V: usize>(self, weights: &mut [Octet; V], inputs: &[Octet; V], step: i16) {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let step = _mm256_set1_epi32(i32::from(step) << 16);
                for (weights, &inputs) in weights.iter_mut().zip(inputs) {
                    let change = _mm256_madd_epi16(vector(inputs), step);
                    *weights = octet(_mm256_add_epi32(vector(*weights), change));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Weighs and trains on numbers of every size, so that the sums wrap.
    struct Exercise;

    impl NeuronJob for Exercise {
        type Output = Vec<i32>;

        fn run(self, neuron: impl Neuron) -> Vec<i32> {
            let mut seed = 1_i32;
            let mut next = || {
                seed = seed.wrapping_mul(747_796_405).wrapping_add(12_345);
                seed
            };
            let mut weights = [[i32::MIN; 8], [0; 8], [i32::MAX; 8]];
            let mut sums = vec![neuron.weigh(&weights, &[[i32::MIN; 8]; 3])];
            for _ in 0..1000 {
                let inputs = [(); 3].map(|()| [(); 8].map(|()| next()));
                neuron.train(&mut weights, &inputs, (next() >> 16) as i16);
                neuron.add(&mut weights, &inputs);
                sums.push(neuron.weigh(&weights, &inputs));
            }
            sums
        }
    }

    #[test]
    fn both_neurons_agree() {
        assert_eq!(with_neuron(Cpu::detect(), Exercise), with_neuron(Cpu::PORTABLE, Exercise));
    }
}
