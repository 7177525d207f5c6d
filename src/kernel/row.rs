//! Sixteen 16-bit weights as a vector, for models that add log-odds.
//!
//! Every x86-64 processor has SSE2, so these kernels are chosen when compiling and inline anywhere.

/// The number of weights in a vector.
pub const LANES: usize = 16;

/// A vector of weights. It never straddles a cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(32))]
pub struct Row(pub [i16; LANES]);

#[cfg(not(target_arch = "x86_64"))]
use portable as native;
#[cfg(target_arch = "x86_64")]
use sse2 as native;

impl Row {
    /// Adds each of `other`. Sums saturate.
    #[inline(always)]
    pub fn plus(self, other: &Self) -> Self {
        native::plus(self, other)
    }

    /// Adds a quarter of each of `other`, rounded down. Sums saturate.
    #[inline(always)]
    pub fn plus_quarter(self, other: &Self) -> Self {
        native::plus_quarter(self, other)
    }

    /// Adds each of `errors` times `rate` / 2^17, rounded to nearest. Sums saturate.
    #[inline(always)]
    pub fn plus_scaled(self, errors: &Self, rate: i16) -> Self {
        native::plus_scaled(self, errors, rate)
    }
}

#[cfg(any(test, not(target_arch = "x86_64")))]
mod portable {
    use super::Row;

    #[inline(always)]
    pub fn plus(sum: Row, other: &Row) -> Row {
        Row(std::array::from_fn(|lane| sum.0[lane].saturating_add(other.0[lane])))
    }

    #[inline(always)]
    pub fn plus_quarter(sum: Row, other: &Row) -> Row {
        Row(std::array::from_fn(|lane| sum.0[lane].saturating_add(other.0[lane] >> 2)))
    }

    #[inline(always)]
    pub fn plus_scaled(sum: Row, errors: &Row, rate: i16) -> Row {
        Row(std::array::from_fn(|lane| {
            let step = (i32::from(errors.0[lane]) * i32::from(rate) + (1 << 16)) >> 17;
            sum.0[lane].saturating_add(step as i16)
        }))
    }
}

#[cfg(target_arch = "x86_64")]
mod sse2 {
    use super::Row;
    use std::arch::x86_64::*;

    #[inline(always)]
    fn by_halves(sum: Row, other: &Row, term: impl Fn(__m128i) -> __m128i) -> Row {
        // SAFETY: both types are 32 bytes in which any bits are valid, and x86-64 has SSE2.
        unsafe {
            let sum = std::mem::transmute::<Row, [__m128i; 2]>(sum);
            let other = std::mem::transmute::<Row, [__m128i; 2]>(*other);
            let low = _mm_adds_epi16(sum[0], term(other[0]));
            let high = _mm_adds_epi16(sum[1], term(other[1]));
            std::mem::transmute::<[__m128i; 2], Row>([low, high])
        }
    }

    #[inline(always)]
    pub fn plus(sum: Row, other: &Row) -> Row {
        by_halves(sum, other, |half| half)
    }

    #[inline(always)]
    pub fn plus_quarter(sum: Row, other: &Row) -> Row {
        // SAFETY: x86-64 has SSE2.
        by_halves(sum, other, |half| unsafe { _mm_srai_epi16::<2>(half) })
    }

    #[inline(always)]
    pub fn plus_scaled(sum: Row, errors: &Row, rate: i16) -> Row {
        // SAFETY: x86-64 has SSE2.
        by_halves(sum, errors, |half| unsafe {
            let doubled = _mm_mulhi_epi16(half, _mm_set1_epi16(rate));
            _mm_srai_epi16::<1>(_mm_add_epi16(doubled, _mm_set1_epi16(1)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn native_rows_equal_portable_ones() {
        let values = [i16::MIN, -32767, -4097, -3, -1, 0, 1, 2, 5, 4096, 21845, i16::MAX];
        let from = |first: usize| Row(std::array::from_fn(|i| values[(first + i) % values.len()]));
        for (turn, rate) in (0..values.len()).flat_map(|turn| values.map(|rate| (turn, rate))) {
            let (sum, other) = (from(0), from(turn));
            assert_eq!(sum.plus(&other), portable::plus(sum, &other));
            assert_eq!(sum.plus_quarter(&other), portable::plus_quarter(sum, &other));
            assert_eq!(sum.plus_scaled(&other, rate), portable::plus_scaled(sum, &other, rate));
        }
    }
}
