use super::*;
use crate::kernel::row::portable::each;
use crate::kernel::{Cpu, Isa, Job};

/// Every operation, on every value in some lane and on the extremes side by side.
#[derive(Clone, Copy)]
struct Sweep;

impl Job for Sweep {
    type Output = Vec<([Row; 13], [usize; 2])>;

    fn run(self, isa: impl Isa) -> Self::Output {
        sweep(isa)
    }
}

fn sweep(math: impl PoissonMath) -> <Sweep as Job>::Output {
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

#[test]
fn vector_arithmetic_equals_portable() {
    Cpu::assert_twins_agree(Sweep);
}
