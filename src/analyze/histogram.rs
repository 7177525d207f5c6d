//! Byte histograms, and how two of them differ.

/// A share of 1, in fixed point.
const WHOLE: u64 = 1 << 40;

/// How often each byte occurs.
pub struct Histogram([u32; 256]);

impl Histogram {
    pub const EMPTY: Self = Self([0; 256]);

    /// The histogram of a sample, which is shorter than 64 KiB.
    pub fn of(sample: &[u8]) -> Self {
        // With one table, each byte of a run would wait for the count of the one before.
        let (mut tables, (fours, rest)) = ([[0_u16; 256]; 4], sample.as_chunks::<4>());
        for four in fours {
            tables.iter_mut().zip(four).for_each(|(table, &byte)| table[usize::from(byte)] += 1);
        }
        rest.iter().for_each(|&byte| tables[0][usize::from(byte)] += 1);
        Self(std::array::from_fn(|byte| tables.iter().map(|table| u32::from(table[byte])).sum()))
    }

    pub fn sum<'a>(parts: impl Iterator<Item = &'a Self>) -> Self {
        let mut sum = Self::EMPTY;
        parts.for_each(|part| sum.add(part));
        sum
    }

    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }

    /// What is left without `part`, which it holds.
    pub fn less(&self, part: &Self) -> Self {
        Self(std::array::from_fn(|byte| self.0[byte] - part.0[byte]))
    }

    fn total(&self) -> u64 {
        self.0.iter().sum::<u32>().into()
    }

    /// Whether two of the bytes are equal less than once in `pairs`. Random ones are once in 256, and once
    /// in 248 leaves under 1% to gain.
    pub fn is_even(&self, pairs: u64) -> bool {
        let equal: u32 = self.0.iter().map(|&count| count * count.saturating_sub(1)).sum();
        u64::from(equal) * pairs < self.total().pow(2)
    }

    /// For each byte, its share of this histogram and of the other, in units of [`WHOLE`].
    fn shares(&self, other: &Self) -> [(u64, u64); 256] {
        let units = [self, other].map(|it| WHOLE / it.total().max(1));
        std::array::from_fn(|byte| {
            (u64::from(self.0[byte]) * units[0], u64::from(other.0[byte]) * units[1])
        })
    }

    /// The thousandths of its bytes that would have to change to make it the other.
    pub fn distance(&self, other: &Self) -> u64 {
        self.shares(other).iter().map(|&(own, other)| own.abs_diff(other)).sum::<u64>() * 500
            / WHOLE
    }

    /// What each byte says for this histogram against the other: from 100 if only this has it, to -100.
    pub fn votes(&self, other: &Self) -> [i32; 256] {
        let vote = |(own, other)| 100 * (own as i64 - other as i64) / (own + other + 1) as i64;
        self.shares(other).map(|shares| vote(shares) as i32)
    }

    /// The sum of the votes of a sample's bytes.
    pub fn tally(&self, votes: &[i32; 256]) -> i32 {
        self.0.iter().zip(votes).map(|(&count, vote)| count as i32 * vote).sum()
    }
}
