use super::*;
use crate::kernel::{Cpu, Isa, Job};

/// Codes and learns symbols from rows of edge values and of noise.
#[derive(Clone, Copy)]
struct Steps;

impl Job for Steps {
    type Output = Vec<(Cdf, Row)>;

    fn run(self, isa: impl Isa) -> Self::Output {
        steps(isa)
    }
}

fn steps(math: impl TreeMath) -> <Steps as Job>::Output {
    let edges = [i16::MIN, -32767, -30000, -1, 0, 1, 30000, i16::MAX];
    let rates = std::array::from_fn(|age| 32 * age as i16);
    let step = |step: u32| {
        let draw = |salt| xxhash_rust::xxh3::xxh3_64_with_seed(&step.to_le_bytes(), salt);
        let mut row = Row(std::array::from_fn(|lane| match draw(lane as u64) {
            bits if step.is_multiple_of(2) => edges[bits as usize % edges.len()],
            bits => bits as i16,
        }));
        let probabilities = math.probabilities(math.add(Row([draw(16) as i16 >> 4; _]), &row));
        let total = [Cdf::LEAST, u16::MAX, draw(17) as u16 | Cdf::LEAST][step as usize % 3];
        let (cdf, mut last) = (math.cdf(probabilities, total), 0);
        for symbol in 0..LANES {
            let (start, end) = cdf.interval(symbol);
            assert!(start == last && start < end, "{cdf:?}");
            assert_eq!(math.find(&cdf, start as u16), symbol);
            assert_eq!(math.find(&cdf, end as u16 - 1), symbol);
            last = end;
        }
        assert_eq!(last, total.into());
        math.update(&mut row, &math.errors(probabilities, Path::of(draw(18) as u32)), &rates);
        (cdf, row)
    };
    (0..20_000).map(step).collect()
}

#[test]
fn vector_and_portable_trees_agree_and_leave_no_interval_empty() {
    Cpu::assert_twins_agree(Steps);
}

#[test]
fn probabilities_rise_with_the_score() {
    assert!((i16::MIN..0).chain(1..=i16::MAX).map(probability).is_sorted());
    assert_eq!([i16::MIN, 0, i16::MAX].map(probability), [0, 32767, u16::MAX]);
}
