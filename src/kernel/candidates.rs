//! Branch-free tests of a match finder's candidates.

use super::dispatch::Portable;
use super::vectorise::from_lanes;

/// The bytes that [`CandidateMath::short_prefix`] compares.
pub const WINDOW: usize = 32;

pub trait CandidateMath: Copy {
    /// The length of the common prefix of two windows.
    fn short_prefix(self, a: &[u8; WINDOW], b: &[u8; WINDOW]) -> usize;

    /// A bit for each of `values` that is below `bound`.
    fn mask_below(self, values: &[i32; 16], bound: i32) -> u32;
}

impl CandidateMath for Portable {
    #[inline(always)]
    fn short_prefix(self, a: &[u8; WINDOW], b: &[u8; WINDOW]) -> usize {
        super::compare::prefix_by_words(a, b)
    }

    #[inline(always)]
    fn mask_below(self, values: &[i32; 16], bound: i32) -> u32 {
        let bits: [u32; 16] = from_lanes(|at| if values[at] < bound { 1 << at } else { 0 });
        bits.into_iter().sum()
    }
}

#[cfg(target_arch = "x86_64")]
impl CandidateMath for super::dispatch::Avx2 {
    #[inline(always)]
    fn short_prefix(self, a: &[u8; WINDOW], b: &[u8; WINDOW]) -> usize {
        use std::arch::x86_64::*;
        // SAFETY: `self` proves AVX2, and a vector is 32 bytes in which any bits are valid.
        let equal = unsafe {
            let [a, b] = std::mem::transmute::<[[u8; 32]; 2], [__m256i; 2]>([*a, *b]);
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(a, b))
        };
        equal.trailing_ones() as usize
    }

    #[inline(always)]
    fn mask_below(self, values: &[i32; 16], bound: i32) -> u32 {
        use std::arch::x86_64::*;
        // SAFETY: `self` proves AVX2, and four vectors are 64 bytes in which any bits are valid.
        unsafe {
            let quarters = std::mem::transmute::<[i32; 16], [__m128i; 4]>(*values);
            let [a, b, c, d] =
                quarters.map(|quarter| _mm_cmplt_epi32(quarter, _mm_set1_epi32(bound)));
            _mm_movemask_epi8(_mm_packs_epi16(_mm_packs_epi32(a, b), _mm_packs_epi32(c, d))) as u32
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{Cpu, Isa, Job};

    #[derive(Clone, Copy)]
    struct EveryPlace;

    impl Job for EveryPlace {
        type Output = ();

        fn run(self, isa: impl Isa) {
            for at in 0..=WINDOW {
                let changed = std::array::from_fn(|place| u8::from(place >= at) << 7);
                assert_eq!(isa.short_prefix(&[0; _], &changed), at);
            }
            for low in 0..16 {
                let mut values = [i32::MAX, 70_000].repeat(8);
                values[low] = 69_999;
                assert_eq!(isa.mask_below(&values.try_into().unwrap(), 70_000), 1 << low);
            }
        }
    }

    #[test]
    fn both_twins_find_each_difference_and_each_low_value() {
        Cpu::assert_twins_agree(EveryPlace);
    }
}
