//! Fibonacci hashing: a multiplication by the word's range over the golden ratio.
//!
//! Only the high bits of a result depend on the whole key, so a table takes its index from those.
//!
//! Frozen: the models place their contexts with these multipliers.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};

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

/// A map whose keys are integers. Its hash is quick, since every step of a read looks up several keys.
pub type NumberMap<K, V> = HashMap<K, V, BuildHasherDefault<NumberHasher>>;

#[derive(Default)]
pub struct NumberHasher(u64);

impl Hasher for NumberHasher {
    fn finish(&self) -> u64 {
        self.0
    }

    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    #[inline]
    fn write_u64(&mut self, value: u64) {
        self.0 = hash64(self.0 ^ value).rotate_left(32);
    }
}
