//! Arithmetic on eight unsigned 16-bit lanes. All of it wraps.

use super::dispatch::Portable;
use super::vectorise::{from_lanes, in_registers};

pub type U16x8 = [u16; 8];

/// Lane by lane unless stated.
pub trait U16x8Math: Copy {
    fn plus(self, a: U16x8, b: U16x8) -> U16x8;

    fn minus(self, a: U16x8, b: U16x8) -> U16x8;

    fn xor(self, a: U16x8, b: U16x8) -> U16x8;

    /// Bits 16 to 31 of the product.
    fn mul_high(self, a: U16x8, b: U16x8) -> U16x8;

    /// Bits 8 to 23 of the product.
    fn mul_middle(self, a: U16x8, b: U16x8) -> U16x8;

    /// The sum of each vector's lanes, in 16 bits each from the low end up.
    fn totals(self, vectors: [U16x8; 4]) -> u64;

    /// In each half, moves lane 0 to 1, 1 to 2 and 2 to 0.
    fn rotate_triples(self, lanes: U16x8) -> U16x8;
}

/// Interleaves two vectors in groups of `GROUP` lanes, and adds the two halves of the result.
#[inline(always)]
fn fold_pair<const GROUP: usize>(a: U16x8, b: U16x8) -> U16x8 {
    let lane = |at: usize| [a, b][at / GROUP % 2][at / (2 * GROUP) * GROUP + at % GROUP];
    Portable.plus(from_lanes(lane), from_lanes(|at| lane(at + 8)))
}

impl U16x8Math for Portable {
    #[inline(always)]
    fn plus(self, a: U16x8, b: U16x8) -> U16x8 {
        from_lanes(|at| a[at].wrapping_add(b[at]))
    }

    #[inline(always)]
    fn minus(self, a: U16x8, b: U16x8) -> U16x8 {
        from_lanes(|at| a[at].wrapping_sub(b[at]))
    }

    #[inline(always)]
    fn xor(self, a: U16x8, b: U16x8) -> U16x8 {
        from_lanes(|at| a[at] ^ b[at])
    }

    #[inline(always)]
    fn mul_high(self, a: U16x8, b: U16x8) -> U16x8 {
        let (a, b) = (in_registers(a), in_registers(b));
        from_lanes(|at| ((u32::from(a[at]) * u32::from(b[at])) >> 16) as u16)
    }

    #[inline(always)]
    fn mul_middle(self, a: U16x8, b: U16x8) -> U16x8 {
        let high = self.mul_high(a, b);
        from_lanes(|at| high[at] << 8 | a[at].wrapping_mul(b[at]) >> 8)
    }

    #[inline(always)]
    fn totals(self, vectors: [U16x8; 4]) -> u64 {
        // Each step interleaves two vectors and adds the halves, so the sums end up side by side.
        let [a, b, c, d] = vectors;
        let (ab, cd) = (fold_pair::<1>(a, b), fold_pair::<1>(c, d));
        let all = fold_pair::<2>(ab, cd);
        let sums = self.plus(all, from_lanes(|at| all[at ^ 4]));
        (0..4).fold(0, |packed, at| packed | u64::from(sums[at]) << (16 * at))
    }

    #[inline(always)]
    fn rotate_triples(self, lanes: U16x8) -> U16x8 {
        from_lanes(|at| lanes[[2, 0, 1, 3, 6, 4, 5, 7][at]])
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{U16x8, U16x8Math};
    use crate::kernel::dispatch::Avx2;
    use std::arch::asm;
    use std::arch::x86_64::*;
    use std::mem::transmute;

    #[inline(always)]
    fn vector(lanes: U16x8) -> __m128i {
        // SAFETY: any 16 bytes are a valid vector.
        unsafe { transmute(lanes) }
    }

    #[inline(always)]
    fn lanes(vector: __m128i) -> U16x8 {
        // SAFETY: any 16 bytes are valid lanes.
        unsafe { transmute(vector) }
    }

    /// The same vector, but the compiler does not know that.
    #[inline(always)]
    fn opaque(mut vector: __m128i) -> __m128i {
        // SAFETY: the assembly is empty.
        unsafe {
            asm!("/* {} */", inout(xmm_reg) vector, options(nomem, nostack, preserves_flags))
        };
        vector
    }

    /// The high halves of the products. The compiler breaks the intrinsic into 32-bit steps, and
    /// fails to join them again once it has merged them with their neighbours, so those are hidden.
    #[inline(always)]
    fn times(a: __m128i, b: __m128i) -> __m128i {
        // SAFETY: every x86-64 processor has SSE2.
        opaque(unsafe { _mm_mulhi_epu16(opaque(a), opaque(b)) })
    }

    impl U16x8Math for Avx2 {
        #[inline(always)]
        fn plus(self, a: U16x8, b: U16x8) -> U16x8 {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe { _mm_add_epi16(vector(a), vector(b)) })
        }

        #[inline(always)]
        fn minus(self, a: U16x8, b: U16x8) -> U16x8 {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe { _mm_sub_epi16(vector(a), vector(b)) })
        }

        #[inline(always)]
        fn xor(self, a: U16x8, b: U16x8) -> U16x8 {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe { _mm_xor_si128(vector(a), vector(b)) })
        }

        #[inline(always)]
        fn mul_high(self, a: U16x8, b: U16x8) -> U16x8 {
            lanes(times(vector(a), vector(b)))
        }

        #[inline(always)]
        fn mul_middle(self, a: U16x8, b: U16x8) -> U16x8 {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe {
                let (high, low) =
                    (times(vector(a), vector(b)), _mm_mullo_epi16(vector(a), vector(b)));
                _mm_or_si128(_mm_slli_epi16::<8>(high), _mm_srli_epi16::<8>(low))
            })
        }

        #[inline(always)]
        fn totals(self, vectors: [U16x8; 4]) -> u64 {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let [a, b, c, d] = vectors.map(vector);
                let ab = _mm_add_epi16(_mm_unpacklo_epi16(a, b), _mm_unpackhi_epi16(a, b));
                let cd = _mm_add_epi16(_mm_unpacklo_epi16(c, d), _mm_unpackhi_epi16(c, d));
                let all = _mm_add_epi16(_mm_unpacklo_epi32(ab, cd), _mm_unpackhi_epi32(ab, cd));
                _mm_cvtsi128_si64(_mm_add_epi16(all, _mm_unpackhi_epi64(all, all))) as u64
            }
        }

        #[inline(always)]
        fn rotate_triples(self, all: U16x8) -> U16x8 {
            const ORDER: i32 = 0b11_01_00_10;
            // SAFETY: `self` proves AVX2.
            lanes(unsafe {
                _mm_shufflehi_epi16::<ORDER>(_mm_shufflelo_epi16::<ORDER>(vector(all)))
            })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{Cpu, Isa, Job};
    use crate::samples::Random;
    use std::array::from_fn;

    /// Every operation on random lanes.
    #[derive(Clone, Copy)]
    struct Noise;

    impl Job for Noise {
        type Output = Vec<([U16x8; 6], u64)>;

        fn run(self, isa: impl Isa) -> Self::Output {
            let mut random = Random(1);
            let step = |_| {
                let vectors: [U16x8; 4] = from_fn(|_| from_fn(|_| random.below(1 << 16) as u16));
                let [a, b, ..] = vectors;
                let lanes = [
                    isa.plus(a, b),
                    isa.minus(a, b),
                    isa.xor(a, b),
                    isa.mul_high(a, b),
                    isa.mul_middle(a, b),
                    isa.rotate_triples(a),
                ];
                (lanes, isa.totals(vectors))
            };
            (0..10_000).map(step).collect()
        }
    }

    #[test]
    fn the_twins_agree() {
        Cpu::assert_twins_agree(Noise);
    }
}
