//! Fibonacci hashing: a multiplication by the word's range over the golden ratio.
//!
//! Only the high bits of a result depend on the whole key, so a table takes its index from those.
//!
//! Frozen: the models place their contexts with these multipliers.

pub const GOLDEN_32: u32 = 0x9E37_79B1;
const GOLDEN_64: u64 = 0x9E37_79B9_7F4A_7C15;

#[inline(always)]
pub const fn hash32(key: u32) -> u32 {
    key.wrapping_mul(GOLDEN_32)
}

#[inline(always)]
pub const fn hash64(key: u64) -> u64 {
    key.wrapping_mul(GOLDEN_64)
}
