//! Branch-free tests of a match finder's candidates. They use SSE2, which every x86-64 processor has.

/// The bytes that [`short_prefix`] compares.
pub const WINDOW: usize = 32;

/// The length of the common prefix of two windows.
#[inline(always)]
pub fn short_prefix(a: &[u8; WINDOW], b: &[u8; WINDOW]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if !super::Cpu::is_held_back() {
        use std::arch::x86_64::*;
        // SAFETY: SSE2 is present, and two vectors are 32 bytes in which any bits are valid.
        let equal = unsafe {
            let [[a0, a1], [b0, b1]] =
                std::mem::transmute::<[[u8; 32]; 2], [[__m128i; 2]; 2]>([*a, *b]);
            _mm_movemask_epi8(_mm_cmpeq_epi8(a0, b0))
                | _mm_movemask_epi8(_mm_cmpeq_epi8(a1, b1)) << 16
        };
        return equal.trailing_ones() as usize;
    }
    super::common_prefix(super::Cpu::PORTABLE, a, b)
}

/// A bit for each of `values` that is below `bound`.
#[inline(always)]
pub fn mask_below(values: &[i32; 16], bound: i32) -> u32 {
    #[cfg(target_arch = "x86_64")]
    if !super::Cpu::is_held_back() {
        use std::arch::x86_64::*;
        // SAFETY: SSE2 is present, and four vectors are 64 bytes in which any bits are valid.
        return unsafe {
            let quarters = std::mem::transmute::<[i32; 16], [__m128i; 4]>(*values);
            let [a, b, c, d] =
                quarters.map(|quarter| _mm_cmplt_epi32(quarter, _mm_set1_epi32(bound)));
            _mm_movemask_epi8(_mm_packs_epi16(_mm_packs_epi32(a, b), _mm_packs_epi32(c, d))) as u32
        };
    }
    values.iter().enumerate().map(|(place, &value)| u32::from(value < bound) << place).sum()
}

#[cfg(test)]
mod tests {
    use super::super::Cpu;
    use super::*;

    #[test]
    fn both_twins_find_each_difference_and_each_low_value() {
        let check = || {
            for at in 0..=WINDOW {
                let changed = std::array::from_fn(|place| u8::from(place >= at) << 7);
                assert_eq!(short_prefix(&[0; _], &changed), at);
            }
            for low in 0..16 {
                let mut values = [i32::MAX, 70_000].repeat(8);
                values[low] = 69_999;
                assert_eq!(mask_below(&values.try_into().unwrap(), 70_000), 1 << low);
            }
        };
        check();
        Cpu::held_back(check);
    }
}
