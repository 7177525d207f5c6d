//! Sorts the pieces of a text into *groups* of similar content, so that each group gets its own decisions.
//!
//! A piece is DNA, noise or general data, by a sample of its bytes. General data is then split where its byte
//! histogram changes for good, as it does between two files that are joined. Content that alternates, as the
//! members of a tar do, stays together: coded apart it loses 1 to 2%, since the parts cannot refer to each other.

use std::ops::Range;

use crate::block::{Census, Content};
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// Long enough to judge from a sample, and short enough to follow the files of a tar.
pub const PIECE: usize = 32 << 10;

/// A piece is judged by so many runs of so many bytes.
const RUNS: usize = 64;
const RUN: usize = 64;

/// General data is split if these thousandths of the bytes on one side would have to change to give it the
/// histogram of the other. Without the split, the second of two joined files can cost half as much again. With
/// a bound of 120, single files grow by up to 5%.
const DISTINCT: u64 = 200;

/// Each group costs a trial and a cold model, so it has at least this many pieces.
const MIN_GROUP: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    General,
    Dna,
    /// Compressed, encrypted or random.
    Noise,
}

/// Two splits in a row give up to four groups of general data.
pub const SPLITS: usize = 2;

/// Some pieces of a text, in order.
pub struct Group {
    pub class: Class,
    pub pieces: Vec<Range<usize>>,
}

impl Group {
    pub fn len(&self) -> usize {
        self.pieces.iter().map(Range::len).sum()
    }
}

/// The groups of `text`, which together cover it once. General data is split, and its parts again, to this `depth`.
pub fn groups(text: &[u8], depth: usize) -> Result<Vec<Group>> {
    let [mut dna, mut noise, mut general] = [const { Vec::new() }; 3];
    let mut histograms = Vec::new();
    for start in (0..text.len()).step_by(PIECE) {
        let piece = start..text.len().min(start + PIECE);
        with_sample(&text[piece.clone()], |sample| match classify(sample) {
            Class::Dna => dna.try_push(piece),
            Class::Noise => noise.try_push(piece),
            Class::General if depth == 0 => general.try_push(piece),
            Class::General => general
                .try_push(piece)
                .and(histograms.try_push(Histogram::of(sample.iter().copied()))),
        })?;
    }
    let special = [(Class::Dna, dna), (Class::Noise, noise)];
    let mut groups = memory::collect(special.map(|(class, pieces)| Group { class, pieces }))?;
    let mut bounds = memory::collect([0, text.len()])?;
    split(text, (&general, &histograms), depth, &mut bounds)?;
    bounds.sort_unstable();
    for part in bounds.windows(2) {
        let clipped = general.iter().map(|piece| piece.start.max(part[0])..piece.end.min(part[1]));
        let pieces = memory::collect(clipped.filter(|piece| !piece.is_empty()))?;
        groups.try_push(Group { class: Class::General, pieces })?;
    }
    groups.retain(|group| !group.pieces.is_empty());
    Ok(groups)
}

/// Adds the offsets at which these pieces are split, by binary segmentation: the best split is the one whose
/// sides differ most, weighted by their lengths.
fn split(
    text: &[u8],
    (pieces, histograms): (&[Range<usize>], &[Histogram]),
    depth: usize,
    bounds: &mut Vec<usize>,
) -> Result<()> {
    if depth == 0 {
        return Ok(());
    }
    let (mut left, all, count) = (Histogram::EMPTY, Histogram::sum(histograms), histograms.len());
    let splits = (1..).zip(histograms).filter_map(|(at, histogram)| {
        left.add(histogram);
        let gaps = (at.min(count - at) >= MIN_GROUP).then(|| left.against_rest(&all))?;
        let distance = gaps.map(|(own, rest)| own.abs_diff(rest)).sum::<u64>() * 500 / WHOLE;
        Some((distance.pow(2) * (at * (count - at)) as u64, distance, at))
    });
    let Some((.., at)) = splits.max().filter(|&(_, distance, _)| distance >= DISTINCT) else {
        return Ok(());
    };
    // Each byte near the split votes for the side where it is the commoner. A few kilobytes of prose at the
    // start of a log would mislead its coder for long after.
    let mut votes = [0; 256];
    for (vote, (own, rest)) in
        votes.iter_mut().zip(Histogram::sum(&histograms[..at]).against_rest(&all))
    {
        *vote = 100 * (own as i64 - rest as i64) / (own + rest + 1) as i64;
    }
    let leads = pieces[at - 1..=at].iter().cloned().flatten().scan(0, |lead, offset| {
        *lead += votes[usize::from(text[offset])];
        Some((*lead, offset + 1))
    });
    bounds.try_push(leads.max().map_or(0, |(_, offset)| offset))?;
    split(text, (&pieces[..at], &histograms[..at]), depth - 1, bounds)?;
    split(text, (&pieces[at..], &histograms[at..]), depth - 1, bounds)
}

pub fn is_general(piece: &[u8]) -> bool {
    with_sample(piece, classify) == Class::General
}

/// Calls `judge` with the sample of a piece.
fn with_sample<T>(piece: &[u8], judge: impl FnOnce(&[u8]) -> T) -> T {
    if piece.len() <= RUNS * RUN {
        return judge(piece);
    }
    let stride = piece.len() / RUNS;
    let runs: [[u8; RUN]; RUNS] = std::array::from_fn(|index| {
        // Without this, records as long as the stride would all be seen at one field.
        let start = index * stride + (index * 157 % 256) * (stride - RUN) / 256;
        piece[start..].first_chunk().copied().unwrap_or([0; RUN])
    });
    judge(runs.as_flattened())
}

fn classify(sample: &[u8]) -> Class {
    let census = Census::of(sample);
    // The bytes of a 16-bit counter are even too, but their differences are not, and it shrinks to a third.
    let has_even_steps = |head: &[u8; 1024]| {
        let steps = |lag: usize| head[lag..].iter().zip(head).map(|(a, b)| a.wrapping_sub(*b));
        (2..=4).all(|lag| Histogram::of(steps(lag)).is_even(224))
    };
    // Counting the high bytes rules out most data in a tenth of a histogram's time.
    let is_noise = (40..60).contains(&census.high())
        && Histogram::of(sample.iter().copied()).is_even(248)
        && sample.first_chunk().is_some_and(has_even_steps);
    match census.content() {
        Content::Bases => Class::Dna,
        _ if is_noise => Class::Noise,
        _ => Class::General,
    }
}

/// A share of 1, in fixed point.
const WHOLE: u64 = 1 << 40;

/// How often each byte occurs.
struct Histogram([u32; 256]);

impl Histogram {
    const EMPTY: Self = Self([0; 256]);

    fn of(bytes: impl Iterator<Item = u8>) -> Self {
        let mut counts = Self::EMPTY;
        bytes.for_each(|byte| counts.0[usize::from(byte)] += 1);
        counts
    }

    fn sum(parts: &[Self]) -> Self {
        let mut sum = Self::EMPTY;
        parts.iter().for_each(|part| sum.add(part));
        sum
    }

    fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }

    fn total(&self) -> u64 {
        self.0.iter().sum::<u32>().into()
    }

    /// Whether two of the bytes are equal less than once in `pairs`. Random ones are once in 256, and once
    /// in 248 leaves under 1% to gain.
    fn is_even(&self, pairs: u64) -> bool {
        let equal: u32 = self.0.iter().map(|&count| count * count.saturating_sub(1)).sum();
        u64::from(equal) * pairs < self.total().pow(2)
    }

    /// For each byte, its share of this histogram and of what else is in `all`, in units of [`WHOLE`].
    fn against_rest(&self, all: &Self) -> impl Iterator<Item = (u64, u64)> + use<> {
        let [own, rest] =
            [self.total(), all.total() - self.total()].map(|total| WHOLE / total.max(1));
        let counts = self.0.into_iter().zip(all.0);
        counts
            .map(move |(count, of_all)| (u64::from(count) * own, u64::from(of_all - count) * rest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Random;

    /// The class, the first part and the number of parts of each group.
    fn summary(parts: &[&[u8]], depth: usize) -> Vec<(Class, usize, usize)> {
        let (len, groups) = (parts[0].len(), groups(&parts.concat(), depth).unwrap());
        let nearest = |bytes: usize| (bytes + 100) / len;
        groups.iter().map(|it| (it.class, nearest(it.pieces[0].start), nearest(it.len()))).collect()
    }

    #[test]
    fn joined_kinds_of_content_are_told_apart_and_alternating_ones_are_not() {
        let (random, len, general) = (&mut Random(1), MIN_GROUP * PIECE, Class::General);
        let (prose, digits) = (random.prose(len), random.letters(len, b"0123456789,"));
        let parts =
            [&prose[..], &random.noise(len), &prose, &random.letters(len, b"ACGT"), &digits];
        let special = [(Class::Dna, 3, 1), (Class::Noise, 1, 1)];
        assert_eq!(
            summary(&parts, 2),
            [&special[..], &[(general, 0, 2), (general, 4, 1)]].concat()
        );
        assert_eq!(summary(&parts, 0), [&special[..], &[(general, 0, 3)]].concat());
        let members = [&prose[..PIECE], &digits[..PIECE]].repeat(20);
        assert_eq!(summary(&members, 2), [(general, 0, 40)]);
    }
}
