//! The two steps of a hidden Markov model of eight states over four symbols.
//!
//! All numbers are fractions of 2^16, a lane for each state, and all arithmetic wraps. The vector
//! twins need only SSE2, which every x86-64 processor has.

/// One number for each hidden state.
pub type Lanes = [u16; 8];

/// For each state, the probabilities of a symbol below 0, 1, 2, 3 and 4. The first and the last
/// never change: they are there so that every symbol lies between two bounds.
pub type Bounds = [Lanes; 5];

/// What one symbol teaches.
#[derive(Clone, Copy)]
pub struct Observation {
    pub symbol: usize,
    /// Brings the beliefs back to their total, in units of 2^-8.
    pub scale: u16,
    /// How far a certain state moves its bounds.
    pub rate: u16,
    /// The belief that each state gets whatever was seen.
    pub floor: u16,
}

/// The last four bounds, each summed over the states by belief, from the low end up.
#[inline(always)]
pub fn blend(beliefs: &Lanes, bounds: &Bounds) -> u64 {
    #[cfg(target_arch = "x86_64")]
    if !super::Cpu::is_held_back() {
        return sse2::blend(beliefs, bounds);
    }
    portable::blend(beliefs, bounds)
}

/// Weighs the beliefs by a symbol, moves each state's bounds towards it as far as the state is
/// believed, and steps the states 0, 1, 2 and the states 4, 5, 6 round their cycles.
#[inline(always)]
pub fn observe(beliefs: &mut Lanes, bounds: &mut Bounds, seen: Observation) {
    #[cfg(target_arch = "x86_64")]
    if !super::Cpu::is_held_back() {
        return sse2::observe(beliefs, bounds, seen);
    }
    portable::observe(beliefs, bounds, seen)
}

mod portable {
    use super::{Bounds, Lanes, Observation};
    use std::array::from_fn;

    fn times(a: u16, b: u16) -> u16 {
        ((u32::from(a) * u32::from(b)) >> 16) as u16
    }

    fn shares(beliefs: &Lanes, bounds: &Bounds) -> Bounds {
        bounds.map(|bound| from_fn(|state| times(beliefs[state], bound[state])))
    }

    pub fn blend(beliefs: &Lanes, bounds: &Bounds) -> u64 {
        let shares = shares(beliefs, bounds);
        let sums = shares[1..].iter().map(|share| share.iter().copied().fold(0, u16::wrapping_add));
        sums.rev().fold(0, |all, sum| all << 16 | u64::from(sum))
    }

    pub fn observe(beliefs: &mut Lanes, bounds: &mut Bounds, seen: Observation) {
        let shares = shares(beliefs, bounds);
        for (state, next) in [1, 2, 0, 3, 5, 6, 4, 7].into_iter().enumerate() {
            let share = shares[seen.symbol + 1][state].wrapping_sub(shares[seen.symbol][state]);
            let belief = ((u32::from(share) * u32::from(seen.scale)) >> 8) as u16;
            let rate = times(belief, seen.rate);
            for (at, bound) in bounds[1..4].iter_mut().map(|bound| &mut bound[state]).enumerate() {
                let flip = if seen.symbol <= at { u16::MAX } else { 0 };
                *bound = ((*bound ^ flip) - times(*bound ^ flip, rate)) ^ flip;
            }
            beliefs[next] = belief.wrapping_add(seen.floor);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod sse2 {
    use super::{Bounds, Lanes, Observation};
    use std::arch::asm;
    use std::arch::x86_64::*;
    use std::mem::transmute;

    #[inline(always)]
    fn vector(lanes: Lanes) -> __m128i {
        // SAFETY: any 16 bytes are a valid vector.
        unsafe { transmute(lanes) }
    }

    #[inline(always)]
    fn lanes(vector: __m128i) -> Lanes {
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

    /// The twin of the portable `blend`.
    #[inline(always)]
    pub fn blend(beliefs: &Lanes, bounds: &Bounds) -> u64 {
        let [a, b, c, d] = [1, 2, 3, 4].map(|at| times(vector(*beliefs), vector(bounds[at])));
        // SAFETY: every x86-64 processor has SSE2.
        unsafe {
            let ab = _mm_add_epi16(_mm_unpacklo_epi16(a, b), _mm_unpackhi_epi16(a, b));
            let cd = _mm_add_epi16(_mm_unpacklo_epi16(c, d), _mm_unpackhi_epi16(c, d));
            let all = _mm_add_epi16(_mm_unpacklo_epi32(ab, cd), _mm_unpackhi_epi32(ab, cd));
            _mm_cvtsi128_si64(_mm_add_epi16(all, _mm_unpackhi_epi64(all, all))) as u64
        }
    }

    /// The twin of the portable `observe`.
    #[inline(always)]
    pub fn observe(beliefs: &mut Lanes, bounds: &mut Bounds, seen: Observation) {
        /// From the place `3 - symbol` on: all ones for each bound that the symbol lies below.
        static FLIPS: [Lanes; 6] = [[0; 8], [0; 8], [0; 8], [!0; 8], [!0; 8], [!0; 8]];
        let symbol = seen.symbol % 4;
        let [low, high] =
            [symbol, symbol + 1].map(|at| times(vector(*beliefs), vector(bounds[at])));
        let all = |number: u16| vector([number; 8]);
        // SAFETY: every x86-64 processor has SSE2.
        unsafe {
            let share = _mm_sub_epi16(high, low);
            let belief = _mm_or_si128(
                _mm_slli_epi16::<8>(times(share, all(seen.scale))),
                _mm_srli_epi16::<8>(_mm_mullo_epi16(share, all(seen.scale))),
            );
            if seen.rate != 0 {
                let rate = times(belief, all(seen.rate));
                for at in 0..3 {
                    let (bound, flip) = (&mut bounds[at + 1], FLIPS[3 - symbol + at]);
                    let distance = _mm_xor_si128(vector(*bound), vector(flip));
                    let nearer = _mm_sub_epi16(distance, times(distance, rate));
                    *bound = lanes(_mm_xor_si128(nearer, vector(flip)));
                }
            }
            const CYCLE: i32 = 0b11_01_00_10;
            let stepped = _mm_shufflehi_epi16::<CYCLE>(_mm_shufflelo_epi16::<CYCLE>(belief));
            *beliefs = lanes(_mm_add_epi16(stepped, all(seen.floor)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_twins_agree() {
        let mut seed = 1_u32;
        let mut next = || {
            seed = seed.wrapping_mul(747_796_405).wrapping_add(12_345);
            (seed >> 16) as u16
        };
        for symbol in (0..4).cycle().take(10_000) {
            let [beliefs, bounds @ ..] = [(); 6].map(|()| [(); 8].map(|()| next()));
            assert_eq!(blend(&beliefs, &bounds), portable::blend(&beliefs, &bounds));
            let seen = Observation { symbol, scale: next(), rate: next(), floor: next() };
            let (mut fast, mut plain) = ((beliefs, bounds), (beliefs, bounds));
            observe(&mut fast.0, &mut fast.1, seen);
            portable::observe(&mut plain.0, &mut plain.1, seen);
            assert_eq!(fast, plain);
        }
    }
}
