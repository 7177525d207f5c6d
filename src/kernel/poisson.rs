//! The vector arithmetic of a sixteen-way log-linear model that learns by Poisson regression.
//!
//! A symbol's cost is a sum of weights, and its frequency is 2 to the power of minus that cost.
//! Learning pulls each frequency towards [`CERTAIN`] times the symbol's probability, so the total
//! stays near `CERTAIN` by itself. That spares the maximum and the reciprocal of a softmax.
//!
//! The model is written once against [`Math`], and [`with_math`] compiles the whole of it for each
//! instruction set. The format freezes every result.

use super::{Cpu, LANES, Row};

/// The cost that halves a frequency.
const OCTAVE: i16 = 1 << 10;

/// The frequency of a symbol that always comes. Its cost is one [`OCTAVE`].
const CERTAIN: i16 = 1 << 14;

/// From this cost on a frequency is 0.
const MAX_COST: i16 = 16 * OCTAVE - 1;

/// A total of frequencies that leaves room for 1 more in each lane.
const MAX_TOTAL: i16 = i16::MAX - LANES as i16;

/// A gradient is in eighths of [`CERTAIN`].
const GRADIENT_SHIFT: i32 = 11;

/// The arithmetic of rows, lane by lane unless stated.
pub trait Math: Copy {
    fn splat(self, value: i16) -> Row;

    /// The saturated sum.
    fn add(self, a: Row, b: Row) -> Row;

    fn wrapping_add(self, a: Row, b: Row) -> Row;

    fn wrapping_sub(self, a: Row, b: Row) -> Row;

    fn max(self, a: Row, b: Row) -> Row;

    /// The low half of the product.
    fn times(self, row: Row, factor: i16) -> Row;

    /// The product over 2^15, rounded to nearest.
    fn scale(self, a: Row, b: Row) -> Row;

    /// Powers of two, with a straight line between whole exponents.
    fn frequencies(self, costs: Row) -> Row;

    /// The saturated running sums of lanes that are not negative.
    fn sums(self, frequencies: Row) -> Row;

    /// The running sums, with a frequency of at least 1 for every symbol.
    fn cdf(self, frequencies: Row) -> Row;

    /// The first lane of running sums that exceeds `slot` / 2^16 of the last, which is positive.
    fn find(self, sums: Row, slot: u16) -> usize;

    /// How far each frequency was too high, given the symbol that came. `dither` decides the
    /// rounding, so that small errors count on average.
    fn gradient(self, frequencies: Row, symbol: usize, dither: Row) -> Row;

    /// `amount` in the lanes that hold `value`, and 0 in the others.
    fn where_equal(self, row: Row, value: i16, amount: i16) -> Row;

    /// The first lane that holds `value`, or [`LANES`].
    fn position(self, row: Row, value: i16) -> usize;

    /// Drops a lane, moves the lanes before it up, and puts `value` first.
    fn push_front(self, row: Row, dropped: usize, value: i16) -> Row;

    /// Replaces one lane.
    fn with_lane(self, row: Row, lane: usize, value: i16) -> Row;
}

/// Work that runs on either kind of [`Math`].
pub trait Job {
    type Output;

    /// Does the work. Only what is inlined here is compiled for the wider instruction set.
    fn run(self, math: impl Math) -> Self::Output;
}

/// Runs `job` on the fastest arithmetic that `cpu` allows.
pub fn with_math<J: Job>(cpu: Cpu, job: J) -> J::Output {
    match cpu {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the processor has AVX2, BMI2 and POPCNT.
        _ if cpu.has_avx2() => unsafe { avx2::run(job) },
        _ => job.run(Portable),
    }
}

#[derive(Clone, Copy)]
struct Portable;

#[inline(always)]
fn each(lane: impl Fn(usize) -> i16) -> Row {
    let mut row = Row::default();
    for at in 0..LANES {
        row.0[at] = lane(at);
    }
    row
}

impl Math for Portable {
    #[inline(always)]
    fn splat(self, value: i16) -> Row {
        Row([value; LANES])
    }

    #[inline(always)]
    fn add(self, a: Row, b: Row) -> Row {
        each(|at| a.0[at].saturating_add(b.0[at]))
    }

    #[inline(always)]
    fn wrapping_add(self, a: Row, b: Row) -> Row {
        each(|at| a.0[at].wrapping_add(b.0[at]))
    }

    #[inline(always)]
    fn wrapping_sub(self, a: Row, b: Row) -> Row {
        each(|at| a.0[at].wrapping_sub(b.0[at]))
    }

    #[inline(always)]
    fn max(self, a: Row, b: Row) -> Row {
        each(|at| a.0[at].max(b.0[at]))
    }

    #[inline(always)]
    fn times(self, row: Row, factor: i16) -> Row {
        each(|at| row.0[at].wrapping_mul(factor))
    }

    // Out of line, compilers turn this into vector code; inlined, they often do not.
    #[inline(never)]
    fn scale(self, a: Row, b: Row) -> Row {
        each(|at| ((i32::from(a.0[at]) * i32::from(b.0[at]) + (1 << 14)) >> 15) as i16)
    }

    #[inline(never)]
    fn frequencies(self, costs: Row) -> Row {
        each(|at| {
            let cost = costs.0[at].clamp(0, MAX_COST);
            (i16::MAX - 16 * (cost % OCTAVE)) >> (cost / OCTAVE)
        })
    }

    #[inline(always)]
    fn sums(self, mut frequencies: Row) -> Row {
        let mut sum = 0;
        for lane in &mut frequencies.0 {
            sum += i32::from(*lane);
            *lane = sum.min(i16::MAX.into()) as i16;
        }
        frequencies
    }

    #[inline(always)]
    fn cdf(self, frequencies: Row) -> Row {
        let sums = self.sums(frequencies);
        each(|at| sums.0[at].min(MAX_TOTAL) + 1 + at as i16)
    }

    #[inline(always)]
    fn find(self, sums: Row, slot: u16) -> usize {
        let point = ((i32::from(sums.0[LANES - 1]) * i32::from(slot)) >> 16) as i16;
        usize::from(sums.0.iter().map(|&sum| u16::from(sum <= point)).sum::<u16>())
    }

    #[inline(never)]
    fn gradient(self, frequencies: Row, symbol: usize, dither: Row) -> Row {
        each(|at| {
            let dither = (dither.0[at] as u16 >> (16 - GRADIENT_SHIFT)) as i16;
            let target = if at as i16 == symbol as i16 { CERTAIN } else { 0 };
            (frequencies.0[at].saturating_add(dither) - target) >> GRADIENT_SHIFT
        })
    }

    #[inline(always)]
    fn where_equal(self, row: Row, value: i16, amount: i16) -> Row {
        each(|at| if row.0[at] == value { amount } else { 0 })
    }

    #[inline(always)]
    fn position(self, row: Row, value: i16) -> usize {
        let places = each(|at| if row.0[at] == value { at as i16 } else { LANES as i16 });
        places.0.into_iter().fold(i16::MAX, i16::min) as usize
    }

    #[inline(always)]
    fn push_front(self, row: Row, dropped: usize, value: i16) -> Row {
        let moved = each(|at| if at == 0 { value } else { row.0[at - 1] });
        each(|at| if at as i16 <= dropped as i16 { moved.0[at] } else { row.0[at] })
    }

    #[inline(always)]
    fn with_lane(self, mut row: Row, lane: usize, value: i16) -> Row {
        row.0[lane] = value;
        row
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::*;
    use std::arch::x86_64::*;
    use std::mem::transmute;

    /// Made only by [`run`], so a value proves that the processor has AVX2.
    #[derive(Clone, Copy)]
    struct Avx2 {
        /// The shuffle that fills each half with its last lane. A compiler that knows this value
        /// chooses slower instructions.
        last_lanes: __m256i,
    }

    #[target_feature(enable = "avx2,bmi2,popcnt")]
    pub fn run<J: Job>(job: J) -> J::Output {
        job.run(Avx2 { last_lanes: std::hint::black_box(_mm256_set1_epi16(0x0F0E)) })
    }

    #[inline(always)]
    fn vector(row: Row) -> __m256i {
        // SAFETY: both types are 32 bytes in which any bits are valid.
        unsafe { transmute(row) }
    }

    #[inline(always)]
    fn lanes(vector: __m256i) -> Row {
        // SAFETY: both types are 32 bytes in which any bits are valid.
        unsafe { transmute(vector) }
    }

    /// For each lane, a row that holds `before` up to that lane, `at` in it, and 0 after it.
    /// Loading one is quicker than comparing with a number that must first reach a vector.
    const fn marks(before: i16, at: i16) -> [Row; LANES] {
        let mut rows = [Row([0; LANES]); LANES];
        let mut cell = 0;
        while cell < LANES * LANES {
            let (marked, lane) = (cell / LANES, cell % LANES);
            if lane <= marked {
                rows[marked].0[lane] = if lane < marked { before } else { at };
            }
            cell += 1;
        }
        rows
    }

    impl Math for Avx2 {
        #[inline(always)]
        fn splat(self, value: i16) -> Row {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe { _mm256_set1_epi16(value) })
        }

        #[inline(always)]
        fn add(self, a: Row, b: Row) -> Row {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe { _mm256_adds_epi16(vector(a), vector(b)) })
        }

        #[inline(always)]
        fn wrapping_add(self, a: Row, b: Row) -> Row {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe { _mm256_add_epi16(vector(a), vector(b)) })
        }

        #[inline(always)]
        fn wrapping_sub(self, a: Row, b: Row) -> Row {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe { _mm256_sub_epi16(vector(a), vector(b)) })
        }

        #[inline(always)]
        fn max(self, a: Row, b: Row) -> Row {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe { _mm256_max_epi16(vector(a), vector(b)) })
        }

        #[inline(always)]
        fn times(self, row: Row, factor: i16) -> Row {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe { _mm256_mullo_epi16(vector(row), _mm256_set1_epi16(factor)) })
        }

        #[inline(always)]
        fn scale(self, a: Row, b: Row) -> Row {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe { _mm256_mulhrs_epi16(vector(a), vector(b)) })
        }

        #[inline(always)]
        fn frequencies(self, costs: Row) -> Row {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe {
                let costs = _mm256_max_epi16(vector(costs), _mm256_setzero_si256());
                let costs = _mm256_min_epi16(costs, _mm256_set1_epi16(MAX_COST));
                // Lanes cannot shift by different counts, but they can multiply by a power from a
                // table. Its high and its low byte are the same table eight places apart.
                let exponent = _mm256_srli_epi16::<10>(costs);
                let low_place = _mm256_xor_si256(exponent, _mm256_set1_epi16(8));
                let places = _mm256_or_si256(_mm256_slli_epi16::<8>(exponent), low_place);
                let powers = _mm256_set_epi64x(0, 0x0102_0408_1020_4080, 0, 0x0102_0408_1020_4080);
                let fraction = _mm256_srli_epi16::<1>(_mm256_slli_epi16::<6>(costs));
                let doubled = _mm256_xor_si256(fraction, _mm256_set1_epi16(-1));
                _mm256_mulhi_epu16(doubled, _mm256_shuffle_epi8(powers, places))
            })
        }

        #[inline(always)]
        fn sums(self, frequencies: Row) -> Row {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe {
                let mut sums = vector(frequencies);
                sums = _mm256_adds_epi16(sums, _mm256_slli_si256::<2>(sums));
                sums = _mm256_adds_epi16(sums, _mm256_slli_si256::<4>(sums));
                sums = _mm256_adds_epi16(sums, _mm256_slli_si256::<8>(sums));
                let halves = _mm256_shuffle_epi8(sums, self.last_lanes);
                _mm256_adds_epi16(sums, _mm256_permute2x128_si256::<0x08>(halves, halves))
            })
        }

        #[inline(always)]
        fn cdf(self, frequencies: Row) -> Row {
            let (sums, floor) = (vector(self.sums(frequencies)), each(|at| 1 + at as i16));
            // SAFETY: `self` proves AVX2.
            let sums = unsafe { _mm256_min_epi16(sums, _mm256_set1_epi16(MAX_TOTAL)) };
            self.wrapping_add(lanes(sums), floor)
        }

        #[inline(always)]
        fn find(self, sums: Row, slot: u16) -> usize {
            // SAFETY: `self` proves AVX2.
            let above = unsafe {
                let halves = _mm256_shuffle_epi8(vector(sums), self.last_lanes);
                let total = _mm256_permute2x128_si256::<0x11>(halves, halves);
                let point = _mm256_mulhi_epu16(total, _mm256_set1_epi16(slot as i16));
                _mm256_movemask_epi8(_mm256_cmpgt_epi16(vector(sums), point))
            };
            above.trailing_zeros() as usize / 2 % LANES
        }

        #[inline(always)]
        fn gradient(self, frequencies: Row, symbol: usize, dither: Row) -> Row {
            static TARGETS: [Row; LANES] = marks(0, CERTAIN);
            // SAFETY: `self` proves AVX2.
            lanes(unsafe {
                let dither = _mm256_srli_epi16::<{ 16 - GRADIENT_SHIFT }>(vector(dither));
                let dithered = _mm256_adds_epi16(vector(frequencies), dither);
                let errors = _mm256_sub_epi16(dithered, vector(TARGETS[symbol]));
                _mm256_srai_epi16::<GRADIENT_SHIFT>(errors)
            })
        }

        #[inline(always)]
        fn where_equal(self, row: Row, value: i16, amount: i16) -> Row {
            // SAFETY: `self` proves AVX2.
            lanes(unsafe {
                let equal = _mm256_cmpeq_epi16(vector(row), _mm256_set1_epi16(value));
                _mm256_and_si256(equal, _mm256_set1_epi16(amount))
            })
        }

        #[inline(always)]
        fn position(self, row: Row, value: i16) -> usize {
            // SAFETY: `self` proves AVX2.
            let equal = unsafe {
                _mm256_movemask_epi8(_mm256_cmpeq_epi16(vector(row), _mm256_set1_epi16(value)))
            };
            equal.trailing_zeros() as usize / 2
        }

        #[inline(always)]
        fn push_front(self, row: Row, dropped: usize, value: i16) -> Row {
            static MOVED: [Row; LANES] = marks(-1, -1);
            // SAFETY: `self` proves AVX2.
            lanes(unsafe {
                let row = vector(row);
                let below = _mm256_permute2x128_si256::<0x20>(_mm256_set1_epi16(value), row);
                let moved = _mm256_alignr_epi8::<14>(row, below);
                _mm256_blendv_epi8(row, moved, vector(MOVED[dropped]))
            })
        }

        #[inline(always)]
        fn with_lane(self, row: Row, lane: usize, value: i16) -> Row {
            static ONLY: [Row; LANES] = marks(0, -1);
            let value = vector(self.splat(value));
            // SAFETY: `self` proves AVX2.
            lanes(unsafe { _mm256_blendv_epi8(vector(row), value, vector(ONLY[lane])) })
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Every operation, on every value in some lane and on the extremes side by side.
    struct Sweep;

    impl Job for Sweep {
        type Output = Vec<([Row; 13], [usize; 2])>;

        fn run(self, math: impl Math) -> Self::Output {
            let edges = [i16::MIN, -1, 0, 1, MAX_COST, i16::MAX];
            let results = (0..=u16::MAX).map(|seed| {
                let (value, lane) = (seed as i16, usize::from(seed) % LANES);
                let a = each(|at| value.wrapping_mul(2 * at as i16 + 1) >> (at % 3));
                let b = each(|at| edges[(at + usize::from(seed)) % edges.len()]);
                let frequencies = math.frequencies(a);
                let small = each(|at| frequencies.0[at] >> lane);
                let rows = [
                    math.add(a, b),
                    math.wrapping_add(a, math.splat(value)),
                    math.wrapping_sub(a, b),
                    math.where_equal(b, value, 77),
                    math.max(a, b),
                    math.times(b, value),
                    math.scale(a, b),
                    frequencies,
                    math.sums(small),
                    math.cdf(small),
                    math.gradient(frequencies, lane, a),
                    math.push_front(a, lane, value),
                    math.with_lane(a, lane, value),
                ];
                (rows, [math.find(math.cdf(small), seed), math.position(a, value >> 1)])
            });
            results.collect()
        }
    }

    #[test]
    fn vector_arithmetic_equals_portable() {
        assert!(with_math(Cpu::detect(), Sweep) == with_math(Cpu::PORTABLE, Sweep));
    }
}
