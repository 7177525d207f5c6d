//! The anchor scan: which of 64 positions start eight bytes that hash below a threshold.
//!
//! The hash does not roll, so positions do not depend on each other and fill vector lanes.

use super::dispatch::Portable;
use super::vectorise::from_lanes;
use super::{Cpu, Isa, Job};
use crate::hash::GOLDEN_32;

/// The bytes that one scan reads: 64 positions and the seven bytes after the last.
pub type Stretch = [u8; 71];

/// Odd, with well-spread bits, so that the high bits of a product depend on every input bit.
const FACTORS: [u32; 2] = [GOLDEN_32, 0x85EB_CA77];

/// Keeps runs of zeros, the commonest run, from being all anchors.
const OFFSET: u32 = 0xC000_0000;

/// The hash of the eight bytes at `at`.
#[inline]
pub fn anchor_hash(stretch: &Stretch, at: usize) -> u32 {
    let word = |at: usize| u32::from_le_bytes(std::array::from_fn(|i| stretch[at + i]));
    let (low, high) = (word(at).wrapping_mul(FACTORS[0]), word(at + 4).wrapping_mul(FACTORS[1]));
    low.wrapping_add(high).wrapping_add(OFFSET)
}

/// Bit `i` is set where `anchor_hash(stretch, i) < threshold`.
#[inline]
pub fn anchor_mask(cpu: Cpu, stretch: &Stretch, threshold: u32) -> u64 {
    struct Scan<'a>(&'a Stretch, u32);
    impl Job for Scan<'_> {
        type Output = u64;

        #[inline(always)]
        fn run(self, isa: impl Isa) -> u64 {
            isa.anchor_mask(self.0, self.1)
        }
    }
    cpu.run(Scan(stretch, threshold))
}

pub trait AnchorMath: Copy {
    /// As [`anchor_mask`].
    fn anchor_mask(self, stretch: &Stretch, threshold: u32) -> u64;
}

impl AnchorMath for Portable {
    #[inline(always)]
    fn anchor_mask(self, stretch: &Stretch, threshold: u32) -> u64 {
        u64::from(half_mask::<0>(stretch, threshold))
            | u64::from(half_mask::<32>(stretch, threshold)) << 32
    }
}

/// The 32 bits of the mask from `START` on.
#[inline(always)]
fn half_mask<const START: usize>(stretch: &Stretch, threshold: u32) -> u32 {
    let mut bits = [0_u32; 8];
    for phase in 0..4 {
        // A lane holds every fourth position, so that its words lie side by side.
        let low = products(&stretch[START + phase..], FACTORS[0]);
        let high = products(&stretch[START + phase + 4..], FACTORS[1]);
        let below: [u32; 8] = from_lanes(|lane| {
            let hash = low[lane].wrapping_add(high[lane]).wrapping_add(OFFSET);
            u32::from(hash < threshold).wrapping_neg()
        });
        bits = from_lanes(|lane| bits[lane] >> 1 | below[lane] & 8 << (4 * lane));
    }
    bits.into_iter().fold(0, |all, bits| all | bits)
}

/// The first eight words of `bytes`, each times `factor`.
#[inline(always)]
fn products(bytes: &[u8], factor: u32) -> [u32; 8] {
    let words = bytes[..32].as_chunks().0;
    let words: [u32; 8] = from_lanes(|lane| u32::from_le_bytes(words[lane]));
    from_lanes(|lane| words[lane].wrapping_mul(factor))
}

#[cfg(target_arch = "x86_64")]
impl AnchorMath for super::dispatch::Avx2 {
    #[inline(always)]
    fn anchor_mask(self, stretch: &Stretch, threshold: u32) -> u64 {
        // SAFETY: `self` proves AVX2.
        unsafe { anchor_mask_avx2(stretch, threshold) }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline]
#[target_feature(enable = "avx2")]
fn anchor_mask_avx2(stretch: &Stretch, threshold: u32) -> u64 {
    use std::arch::x86_64::*;
    // The comparison is signed, so both of its sides have their top bit flipped.
    const SIGN: u32 = 1 << 31;
    let splat = |value: u32| _mm256_set1_epi32(value as i32);
    let product = |at: usize, factor: u32| {
        // SAFETY: the slice is the 32 bytes that the load reads, and it needs no alignment.
        let words = unsafe { _mm256_loadu_si256(stretch[at..at + 32].as_ptr().cast()) };
        _mm256_mullo_epi32(words, splat(factor))
    };
    let mut mask = 0;
    for half in [0, 32] {
        // A lane holds every fourth position; its verdict goes to the byte where that position lies.
        let mut verdicts = _mm256_setzero_si256();
        for phase in 0..4 {
            let at = half + phase;
            let sum = _mm256_add_epi32(product(at, FACTORS[0]), product(at + 4, FACTORS[1]));
            let hash = _mm256_add_epi32(sum, splat(OFFSET ^ SIGN));
            let below = _mm256_cmpgt_epi32(splat(threshold ^ SIGN), hash);
            verdicts =
                _mm256_or_si256(verdicts, _mm256_and_si256(below, splat(0xFF << (8 * phase))));
        }
        mask |= u64::from(_mm256_movemask_epi8(verdicts) as u32) << half;
    }
    mask
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vector_and_portable_scans_agree() {
        let (vector, mut anchors) = (Cpu::vector_or_skip(), 0);
        for seed in 0..500_u64 {
            let stretch = std::array::from_fn(|i| {
                xxhash_rust::xxh3::xxh3_64_with_seed(&i.to_le_bytes(), seed) as u8
            });
            let threshold = u32::MAX >> (seed % 8);
            let mask = anchor_mask(Cpu::PORTABLE, &stretch, threshold);
            if let Some(cpu) = vector {
                assert_eq!(anchor_mask(cpu, &stretch, threshold), mask);
            }
            for at in 0..64 {
                assert_eq!(mask >> at & 1 == 1, anchor_hash(&stretch, at) < threshold);
            }
            anchors += mask.count_ones();
        }
        assert!((7000..9000).contains(&anchors), "{anchors} anchors where 8000 are expected");
    }
}
