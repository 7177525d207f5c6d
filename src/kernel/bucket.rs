//! Tests all eight entries of a hash bucket at once.

/// A bit for each entry whose top `BITS` bits, at most 32, are those of `wanted`; and a bit for each that is 0.
#[inline(always)]
pub fn match_bucket<const BITS: u32>(entries: &[u64; 8], wanted: u64) -> (u32, u32) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has SSE2, and four vectors are 64 bytes in which any bits are valid.
    unsafe {
        use std::arch::x86_64::*;
        let [a, b, c, d] = std::mem::transmute::<[u64; 8], [__m128; 4]>(*entries);
        let top = _mm_set1_epi32((u32::MAX << (32 - BITS)) as i32);
        let wanted = _mm_and_si128(_mm_set1_epi32((wanted >> 32) as i32), top);
        let [front, back] = [(a, b), (c, d)].map(|(a, b)| {
            let high = _mm_castps_si128(_mm_shuffle_ps::<0b1101_1101>(a, b));
            let low = _mm_castps_si128(_mm_shuffle_ps::<0b1000_1000>(a, b));
            let is_empty = _mm_cmpeq_epi32(_mm_or_si128(high, low), _mm_setzero_si128());
            (_mm_cmpeq_epi32(_mm_and_si128(high, top), wanted), is_empty)
        });
        let (same, empty) = (_mm_packs_epi32(front.0, back.0), _mm_packs_epi32(front.1, back.1));
        let both = _mm_movemask_epi8(_mm_packs_epi16(same, empty)) as u32;
        (both & 0xFF, both >> 8)
    }
    #[cfg(not(target_arch = "x86_64"))]
    match_one_by_one::<BITS>(entries, wanted)
}

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn match_one_by_one<const BITS: u32>(entries: &[u64; 8], wanted: u64) -> (u32, u32) {
    entries.iter().rfold((0, 0), |(same, empty), &entry| {
        let is_same = (entry ^ wanted) >> (64 - BITS) == 0;
        (same << 1 | u32::from(is_same), empty << 1 | u32::from(entry == 0))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_top_bits_make_an_entry_the_same_and_any_bit_makes_it_full() {
        let wanted = 0xA5A5_A5A5_A5A5_A5A5;
        for (slot, bit) in (0..8).flat_map(|slot| (0..64).map(move |bit| (slot, bit))) {
            let (mut near, mut lone) = ([wanted; 8], [0; 8]);
            (near[slot], lone[slot]) = (wanted ^ 1 << bit, 1 << bit);
            let others = 0xFF ^ 1 << slot;
            for test in [match_bucket::<26>, match_one_by_one::<26>] {
                assert_eq!(test(&near, wanted), (if bit < 38 { 0xFF } else { others }, 0));
                assert_eq!(test(&lone, wanted), (0, others));
            }
        }
    }
}
