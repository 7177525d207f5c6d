//! A binary decomposition of sixteen symbols, with all fifteen nodes in one vector.
//!
//! A row holds a score for each node. The scores become probabilities and those a CDF without a table
//! or a division, so that four binary decisions take one step of the arithmetic coder. The format
//! freezes all of this arithmetic.
//!
//! Lane 0 is the root. Lanes 1 to 7 are the subtree of symbols 0 to 7 in heap order, and lanes 9 to 15
//! that of the others, because AVX2 shuffles within halves. Lane 8 is the row's age.

use super::Cpu;
use super::row::{LANES, Row};

/// The lane that is no node.
const AGE: usize = 8;

/// The error of that lane: a row ages by 1/32 of the rate at which it learns.
const AGEING: i16 = 1024;

/// A learning rate, in 1/32768 and below 8192, for each value of the high byte of a row's age.
pub type Rates = [i16; 256];

/// The lane of the node that decides a bit of a symbol. Level 0 is the highest bit.
#[inline(always)]
pub const fn node(symbol: usize, level: usize) -> usize {
    if level == 0 { 0 } else { symbol & 8 | (8 | symbol & 7) >> (4 - level) }
}

/// The decisions that make a symbol.
#[derive(Clone, Copy)]
pub struct Path {
    /// All ones at the nodes that are passed.
    passed: Row,
    /// What half the probability of a 0 should have been there.
    targets: Row,
}

impl Path {
    pub const EMPTY: Self = {
        let mut targets = Row([0; LANES]);
        targets.0[AGE] = AGEING;
        Self { passed: Row([0; LANES]), targets }
    };

    /// The path with one more decision.
    pub const fn then(mut self, lane: usize, bit: bool) -> Self {
        self.passed.0[lane] = -1;
        self.targets.0[lane] = if bit { 0 } else { i16::MAX };
        self
    }

    #[inline(always)]
    pub fn of(symbol: u32) -> &'static Self {
        static PATHS: [Path; LANES] = {
            let mut paths = [Path::EMPTY; LANES];
            let mut step = 0;
            while step < 4 * LANES {
                let (symbol, level) = (step / 4, step % 4);
                paths[symbol] = paths[symbol].then(node(symbol, level), symbol << level & 8 != 0);
                step += 1;
            }
            paths
        };
        &PATHS[symbol as usize % LANES]
    }
}

/// Where the share of each symbol starts, in 1/65536, and where the last one ends. None is empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cdf {
    starts: Row,
    total: u16,
}

impl Cdf {
    /// The least total, at which every symbol has one count.
    pub const LEAST: u16 = LANES as u16;

    /// The start and the end of a symbol's share.
    #[inline(always)]
    pub fn share(&self, symbol: usize) -> (u64, u64) {
        let [start, next] = [symbol, symbol + 1].map(|lane| self.starts.0[lane % LANES] as u16);
        let end = std::hint::select_unpredictable(symbol == LANES - 1, self.total, next);
        (start.into(), end.into())
    }
}

/// The probability of a 0 at a score, in 1/65536.
///
/// The less likely bit has half the fourth power of the score's distance from its limit. That is close
/// to the logistic function of score / 4096, and takes two multiplications.
#[inline(always)]
pub const fn chance(score: i16) -> u16 {
    let distance = score ^ i16::MIN;
    let square = scale(distance, distance);
    (scale(square, square) ^ distance >> 15) as u16
}

/// The product in units of 1/32768, rounded to nearest.
#[inline(always)]
const fn scale(a: i16, b: i16) -> i16 {
    ((a as i32 * b as i32 + (1 << 14)) >> 15) as i16
}

/// The arithmetic of trees.
pub trait TreeMath: Copy {
    /// The saturating sum of scores.
    fn add(self, sum: Row, row: &Row) -> Row;

    /// The [`chance`] of each score.
    fn chances(self, scores: Row) -> Row;

    /// The products of the chances along each path, summed, and scaled to a `total` of at least
    /// [`Cdf::LEAST`].
    fn cdf(self, chances: Row, total: u16) -> Cdf;

    /// The symbol whose share holds `value`.
    fn find(self, cdf: &Cdf, value: u16) -> usize;

    /// By how much the chances missed a path, in 1/32768.
    fn errors(self, chances: Row, path: &Path) -> Row;

    /// One step of gradient descent, at the rate for the row's age.
    fn update(self, row: &mut Row, errors: &Row, rates: &Rates);
}

/// Work that runs on either kind of [`TreeMath`].
pub trait TreeJob {
    /// What the work gives.
    type Output;

    /// Does the work. Only what is inlined here is compiled for the wider instruction set.
    fn run(self, math: impl TreeMath) -> Self::Output;
}

/// Runs `job` on the fastest arithmetic that `cpu` allows.
pub fn with_tree_math<J: TreeJob>(cpu: Cpu, job: J) -> J::Output {
    match cpu {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: the processor has AVX2, BMI2 and POPCNT.
        _ if cpu.has_avx2() => unsafe { avx2::run(job) },
        _ => job.run(Portable),
    }
}

/// Rows whose numbers wrap around, so that finding one needs no check.
pub struct Rows {
    /// [`Rows::SPARE`] more than `mask + 1`.
    rows: Vec<Row>,
    mask: u32,
}

impl Rows {
    /// The rows after the last group's first.
    pub const SPARE: usize = 32;

    /// `rows` are a power of two and [`Rows::SPARE`] more.
    pub fn new(rows: Vec<Row>) -> Self {
        assert!(rows.len() > Self::SPARE);
        Self { mask: ((rows.len() - Self::SPARE - 1) * size_of::<Row>()) as u32, rows }
    }

    /// In bytes, which saves a shift for each row.
    #[inline(always)]
    fn offset(&self, group: u32, member: u32) -> usize {
        let size = size_of::<Row>();
        (group.wrapping_mul(size as u32) & self.mask) as usize
            + member as usize % Self::SPARE * size
    }

    /// The row that is `member` after the one that `group` wraps to.
    #[inline(always)]
    pub fn get(&self, group: u32, member: u32) -> &Row {
        // SAFETY: the offset is a whole number of rows, and less than `SPARE` rows past the mask.
        unsafe { &*self.rows.as_ptr().byte_add(self.offset(group, member)) }
    }

    /// As [`Rows::get`].
    #[inline(always)]
    pub fn get_mut(&mut self, group: u32, member: u32) -> &mut Row {
        // SAFETY: as in `get`.
        unsafe { &mut *self.rows.as_mut_ptr().byte_add(self.offset(group, member)) }
    }
}

#[inline(always)]
fn rate(row: &Row, rates: &Rates) -> i16 {
    rates[usize::from(row.0[AGE].to_le_bytes()[1])]
}

/// The high half of the product, with both read as unsigned.
#[inline(always)]
fn high_product(a: i16, b: i16) -> i16 {
    ((u32::from(a as u16) * u32::from(b as u16)) >> 16) as i16
}

/// For each level, the chance at each symbol's node.
#[inline(never)]
fn spread(chances: &Row) -> [Row; 4] {
    let mut levels = [Row::default(); 4];
    for (level, zeros) in levels.iter_mut().enumerate() {
        for (symbol, zero) in zeros.0.iter_mut().enumerate() {
            *zero = chances.0[node(symbol, level)];
        }
    }
    levels
}

/// From each symbol's start within a child of a node to its start within that node.
#[inline(never)]
fn climb(zeros: &Row, ones: &Row, starts: &mut Row) {
    for lane in 0..LANES {
        let (zero, one) = (zeros.0[lane], ones.0[lane]);
        starts.0[lane] = (zero & one).wrapping_add(high_product(zero ^ one, starts.0[lane]));
    }
}

/// Scales starts to a total, and gives each symbol one more count.
#[inline(never)]
fn fit(starts: &mut Row, total: u16) {
    for (lane, start) in (0..).zip(&mut starts.0) {
        *start = high_product(*start, (total - Cdf::LEAST) as i16).wrapping_add(lane);
    }
}

const LEVELS: [(Row, Row); 4] = [level(0), level(1), level(2), level(3)];

/// The byte shuffle that gives every symbol its node at a level, and all ones where its bit there is 1.
const fn level(level: usize) -> (Row, Row) {
    let (mut nodes, mut ones, mut symbol) = ([0; LANES], [0; LANES], 0);
    while symbol < LANES {
        nodes[symbol] = (node(symbol, level) % 8 * 0x0202 + 0x0100) as i16;
        ones[symbol] = -((symbol << level & 8 != 0) as i16);
        symbol += 1;
    }
    (Row(nodes), Row(ones))
}

#[derive(Clone, Copy)]
struct Portable;

// Out of line, compilers turn the longer of these into vector code; inlined, they often do not.
impl TreeMath for Portable {
    #[inline(always)]
    fn add(self, sum: Row, row: &Row) -> Row {
        Row(std::array::from_fn(|lane| sum.0[lane].saturating_add(row.0[lane])))
    }

    #[inline(never)]
    fn chances(self, scores: Row) -> Row {
        Row(scores.0.map(|score| chance(score) as i16))
    }

    #[inline(always)]
    fn cdf(self, chances: Row, total: u16) -> Cdf {
        let mut cdf = Cdf { starts: Row::default(), total };
        let by_level = spread(&chances);
        for level in [3, 2, 1, 0] {
            climb(&by_level[level], &LEVELS[level].1, &mut cdf.starts);
        }
        fit(&mut cdf.starts, total);
        cdf
    }

    #[inline(always)]
    fn find(self, cdf: &Cdf, value: u16) -> usize {
        let passed: u16 = cdf.starts.0.iter().map(|&start| u16::from(start as u16 <= value)).sum();
        usize::from(passed - 1)
    }

    #[inline(never)]
    fn errors(self, chances: Row, path: &Path) -> Row {
        Row(std::array::from_fn(|lane| {
            path.targets.0[lane] - ((chances.0[lane] as u16 >> 1) as i16 & path.passed.0[lane])
        }))
    }

    #[inline(never)]
    fn update(self, row: &mut Row, errors: &Row, rates: &Rates) {
        // This equals `scale`, and stays within 16 bits.
        let rate = 4 * rate(row, rates);
        for (score, error) in row.0.iter_mut().zip(errors.0) {
            let doubled = ((i32::from(error) * i32::from(rate)) >> 16) as i16;
            *score = score.saturating_add((doubled + 1) >> 1);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use super::*;
    use std::arch::x86_64::*;
    use std::mem::transmute;

    /// Made only by [`run`], so a value proves that the processor has AVX2.
    #[derive(Clone, Copy)]
    struct Avx2(());

    #[target_feature(enable = "avx2,bmi2,popcnt")]
    pub fn run<J: TreeJob>(job: J) -> J::Output {
        job.run(Avx2(()))
    }

    #[inline(always)]
    fn vector(row: Row) -> __m256i {
        // SAFETY: both types are 32 bytes in which any bits are valid.
        unsafe { transmute(row) }
    }

    #[inline(always)]
    fn row(vector: __m256i) -> Row {
        // SAFETY: as above.
        unsafe { transmute(vector) }
    }

    impl TreeMath for Avx2 {
        #[inline(always)]
        fn add(self, sum: Row, other: &Row) -> Row {
            // SAFETY: `self` proves AVX2.
            row(unsafe { _mm256_adds_epi16(vector(sum), vector(*other)) })
        }

        #[inline(always)]
        fn chances(self, scores: Row) -> Row {
            // SAFETY: `self` proves AVX2.
            row(unsafe {
                let distance = _mm256_xor_si256(vector(scores), _mm256_set1_epi16(i16::MIN));
                let square = _mm256_mulhrs_epi16(distance, distance);
                let fourth = _mm256_mulhrs_epi16(square, square);
                _mm256_xor_si256(fourth, _mm256_srai_epi16::<15>(distance))
            })
        }

        #[inline(always)]
        fn cdf(self, chances: Row, total: u16) -> Cdf {
            // SAFETY: `self` proves AVX2.
            let starts = row(unsafe {
                let (chances, mut starts) = (vector(chances), _mm256_setzero_si256());
                for level in [3, 2, 1, 0] {
                    let (nodes, ones) = (vector(LEVELS[level].0), vector(LEVELS[level].1));
                    let zeros = match level {
                        0 => _mm256_broadcastw_epi16(_mm256_castsi256_si128(chances)),
                        _ => _mm256_shuffle_epi8(chances, nodes),
                    };
                    let within = _mm256_mulhi_epu16(_mm256_xor_si256(zeros, ones), starts);
                    starts = _mm256_add_epi16(_mm256_and_si256(zeros, ones), within);
                }
                let lanes = vector(Row(std::array::from_fn(|lane| lane as i16)));
                let room = _mm256_set1_epi16((total - Cdf::LEAST) as i16);
                _mm256_add_epi16(_mm256_mulhi_epu16(starts, room), lanes)
            });
            Cdf { starts, total }
        }

        #[inline(always)]
        fn find(self, cdf: &Cdf, value: u16) -> usize {
            // SAFETY: `self` proves AVX2.
            let passed = unsafe {
                let least = _mm256_min_epu16(vector(cdf.starts), _mm256_set1_epi16(value as i16));
                _mm256_movemask_epi8(_mm256_cmpeq_epi16(least, vector(cdf.starts)))
            };
            (passed as u32 >> 2).count_ones() as usize / 2
        }

        #[inline(always)]
        fn errors(self, chances: Row, path: &Path) -> Row {
            // SAFETY: `self` proves AVX2.
            row(unsafe {
                let halves = _mm256_srli_epi16::<1>(vector(chances));
                _mm256_sub_epi16(
                    vector(path.targets),
                    _mm256_and_si256(halves, vector(path.passed)),
                )
            })
        }

        #[inline(always)]
        fn update(self, scores: &mut Row, errors: &Row, rates: &Rates) {
            // SAFETY: `self` proves AVX2.
            *scores = row(unsafe {
                let rate = _mm256_set1_epi16(rate(scores, rates));
                _mm256_adds_epi16(vector(*scores), _mm256_mulhrs_epi16(vector(*errors), rate))
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Codes and learns symbols from rows of edge values and of noise.
    struct Steps;

    impl TreeJob for Steps {
        type Output = Vec<(Cdf, Row)>;

        fn run(self, math: impl TreeMath) -> Self::Output {
            let edges = [i16::MIN, -32767, -30000, -1, 0, 1, 30000, i16::MAX];
            let rates = std::array::from_fn(|age| 32 * age as i16);
            let step = |step: u32| {
                let draw = |salt| xxhash_rust::xxh3::xxh3_64_with_seed(&step.to_le_bytes(), salt);
                let mut row = Row(std::array::from_fn(|lane| match draw(lane as u64) {
                    bits if step.is_multiple_of(2) => edges[bits as usize % edges.len()],
                    bits => bits as i16,
                }));
                let chances = math.chances(math.add(Row([draw(16) as i16 >> 4; _]), &row));
                let total = [Cdf::LEAST, u16::MAX, draw(17) as u16 | Cdf::LEAST][step as usize % 3];
                let (cdf, mut last) = (math.cdf(chances, total), 0);
                for symbol in 0..LANES {
                    let (start, end) = cdf.share(symbol);
                    assert!(start == last && start < end, "{cdf:?}");
                    assert_eq!(math.find(&cdf, start as u16), symbol);
                    assert_eq!(math.find(&cdf, end as u16 - 1), symbol);
                    last = end;
                }
                assert_eq!(last, total.into());
                math.update(&mut row, &math.errors(chances, Path::of(draw(18) as u32)), &rates);
                (cdf, row)
            };
            (0..20_000).map(step).collect()
        }
    }

    #[test]
    fn vector_and_portable_trees_agree_and_leave_no_share_empty() {
        assert!(with_tree_math(Cpu::detect(), Steps) == with_tree_math(Cpu::PORTABLE, Steps));
    }

    #[test]
    fn chances_rise_with_the_score() {
        assert!((i16::MIN..0).chain(1..=i16::MAX).map(chance).is_sorted());
        assert_eq!([i16::MIN, 0, i16::MAX].map(chance), [0, 32767, u16::MAX]);
    }
}
