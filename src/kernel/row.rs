//! Sixteen 16-bit weights as one vector, for the legacy LZ model, which adds log-odds.
//!
//! The model is written once against [`RowMath`], and [`with_row_math`] compiles the whole of it for
//! each instruction set. All sums saturate.

use super::Cpu;

/// The number of weights in a row.
pub const LANES: usize = 16;

/// A row of weights. It never straddles a cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, align(32))]
pub struct Row(pub [i16; LANES]);

/// The arithmetic of rows, lane by lane.
pub trait RowMath: Copy {
    /// `sum` plus a quarter of `row`, rounded down.
    fn add_quarter(self, sum: Row, row: &Row) -> Row;

    /// Adds to `row` its `errors` times `rate` / 2^17, rounded to nearest, and then `constant`.
    fn train(self, row: &mut Row, errors: &Row, rate: i16, constant: &Row);
}

/// Work that runs on either kind of [`RowMath`].
pub trait RowJob {
    /// What the work gives.
    type Output;

    /// Does the work. Only what is inlined here is compiled for the wider instruction set.
    fn run(self, math: impl RowMath) -> Self::Output;
}

/// Runs `job` on the fastest arithmetic that `cpu` allows.
pub fn with_row_math<J: RowJob>(cpu: Cpu, job: J) -> J::Output {
    match cpu {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the processor has AVX2 and BMI2.
        _ if cpu.has_avx2() => unsafe { avx2::run(job) },
        _ => job.run(Portable),
    }
}

#[derive(Clone, Copy)]
struct Portable;

impl RowMath for Portable {
    #[inline(always)]
    fn add_quarter(self, sum: Row, row: &Row) -> Row {
        Row(std::array::from_fn(|lane| sum.0[lane].saturating_add(row.0[lane] >> 2)))
    }

    // Out of line, compilers turn this into vector code; inlined, they often do not.
    #[inline(never)]
    fn train(self, row: &mut Row, errors: &Row, rate: i16, constant: &Row) {
        for lane in 0..LANES {
            let doubled = ((i32::from(errors.0[lane]) * i32::from(rate)) >> 16) as i16;
            let trained = row.0[lane].saturating_add((doubled + 1) >> 1);
            row.0[lane] = trained.saturating_add(constant.0[lane]);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::{Row, RowJob, RowMath};
    use std::arch::x86_64::*;
    use std::mem::transmute;

    /// Made only by [`run`], so a value proves that the processor has AVX2.
    #[derive(Clone, Copy)]
    struct Avx2(());

    #[target_feature(enable = "avx2,bmi2")]
    pub fn run<J: RowJob>(job: J) -> J::Output {
        job.run(Avx2(()))
    }

    #[inline(always)]
    fn vector(row: &Row) -> __m256i {
        // SAFETY: both types are 32 bytes in which any bits are valid.
        unsafe { transmute(*row) }
    }

    impl RowMath for Avx2 {
        #[inline(always)]
        fn add_quarter(self, sum: Row, row: &Row) -> Row {
            // SAFETY: `self` proves AVX2, and any 32 bytes are a row.
            unsafe {
                transmute(_mm256_adds_epi16(vector(&sum), _mm256_srai_epi16::<2>(vector(row))))
            }
        }

        #[inline(always)]
        fn train(self, row: &mut Row, errors: &Row, rate: i16, constant: &Row) {
            // SAFETY: `self` proves AVX2, and any 32 bytes are a row.
            *row = unsafe {
                let doubled = _mm256_mulhi_epi16(vector(errors), _mm256_set1_epi16(rate));
                // A rounding multiplication by one half.
                let step = _mm256_mulhrs_epi16(doubled, _mm256_set1_epi16(1 << 14));
                let trained = _mm256_adds_epi16(vector(row), step);
                transmute::<__m256i, Row>(_mm256_adds_epi16(trained, vector(constant)))
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Both operations on every pair of some edge values.
    struct Edges;

    impl RowJob for Edges {
        type Output = Vec<Row>;

        fn run(self, math: impl RowMath) -> Vec<Row> {
            let values = [i16::MIN, -32767, -4097, -3, -1, 0, 1, 2, 5, 4096, 21845, i16::MAX];
            let from =
                |first| Row(std::array::from_fn(|lane| values[(first + lane) % values.len()]));
            let mut results = Vec::new();
            for turn in 0..values.len() {
                results.push(math.add_quarter(from(0), &from(turn)));
                for rate in values {
                    let mut row = from(0);
                    math.train(&mut row, &from(turn), rate, &from(3));
                    results.push(row);
                }
            }
            results
        }
    }

    #[test]
    fn vector_rows_equal_portable_ones() {
        assert_eq!(with_row_math(Cpu::detect(), Edges), with_row_math(Cpu::PORTABLE, Edges));
    }
}
