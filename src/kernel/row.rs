//! Sixteen 16-bit numbers as one vector.

/// The number of lanes in a row.
pub const LANES: usize = 16;

/// A row of weights. It never straddles a cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(32))]
pub struct Row(pub [i16; LANES]);

#[cfg(target_arch = "x86_64")]
pub(super) mod avx2 {
    use super::Row;
    use std::arch::x86_64::__m256i;
    use std::mem::transmute;

    #[inline(always)]
    pub fn vector(row: Row) -> __m256i {
        // SAFETY: both types are 32 bytes in which any bits are valid.
        unsafe { transmute(row) }
    }

    #[inline(always)]
    pub fn lanes(vector: __m256i) -> Row {
        // SAFETY: as above.
        unsafe { transmute(vector) }
    }
}
