//! Sixteen 16-bit numbers as one vector.

/// The number of lanes in a row.
pub const LANES: usize = 16;

/// A row of weights. It never straddles a cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(32))]
pub struct Row(pub [i16; LANES]);

/// The steps that the portable kernels on rows share.
pub(super) mod portable {
    use super::{LANES, Row};
    use crate::kernel::vectorise::{from_lanes, reduce};

    #[inline(always)]
    pub fn each(lane: impl Fn(usize) -> i16) -> Row {
        Row(from_lanes(lane))
    }

    /// The saturated sum.
    #[inline(always)]
    pub fn add(a: Row, b: Row) -> Row {
        each(|at| a.0[at].saturating_add(b.0[at]))
    }

    /// The product over 2^15, rounded to nearest.
    #[inline(always)]
    pub fn scale(a: Row, b: Row) -> Row {
        if cfg!(target_feature = "sse2") {
            // SSE2 has no rounding shift that narrows, and is quicker with the product in halves.
            let high = signed_high(a, b);
            let low = each(|at| (a.0[at].wrapping_mul(b.0[at]) as u16 >> 14) as i16);
            let rounded = each(|at| ((u32::from(low.0[at] as u16) + 1) >> 1) as i16);
            return each(|at| (high.0[at] << 1).wrapping_add(rounded.0[at]));
        }
        each(|at| ((i32::from(a.0[at]) * i32::from(b.0[at]) + (1 << 14)) >> 15) as i16)
    }

    /// The high half of the product.
    #[inline(always)]
    pub fn signed_high(a: Row, b: Row) -> Row {
        each(|at| ((i32::from(a.0[at]) * i32::from(b.0[at])) >> 16) as i16)
    }

    /// The saturated running sums of lanes that are not negative: a parallel prefix sum in each half, and
    /// then the total of the first half added to the second.
    #[inline(always)]
    pub fn running_sums(mut row: Row) -> Row {
        const HALF: usize = LANES / 2;
        row = add(row, each(|at| if at % HALF >= 1 { row.0[at - 1] } else { 0 }));
        row = add(row, each(|at| if at % HALF >= 2 { row.0[at - 2] } else { 0 }));
        row = add(row, each(|at| if at % HALF >= 4 { row.0[at - 4] } else { 0 }));
        add(row, each(|at| if at >= HALF { row.0[HALF - 1] } else { 0 }))
    }

    /// How many lanes pass a test.
    #[inline(always)]
    pub fn count(row: Row, test: impl Fn(i16) -> bool) -> usize {
        let passed = each(|at| -i16::from(test(row.0[at])));
        usize::from(reduce_row(passed, i16::wrapping_add).wrapping_neg() as u16)
    }

    /// Joins all lanes, in any order.
    #[inline(always)]
    pub fn reduce_row(row: Row, join: impl Fn(i16, i16) -> i16) -> i16 {
        reduce(from_lanes(|at| join(row.0[at], row.0[at + LANES / 2])), join)
    }
}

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
