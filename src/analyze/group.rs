//! Sorts the pieces of a text into *groups* of similar content, so that each group gets its own decisions.
//!
//! A piece is DNA, noise or general data, by a sample of its bytes. General data is then clustered by its byte
//! histograms.

use std::ops::Range;

use super::cluster::cluster;
use super::histogram::Histogram;
use crate::block::{Census, Content};
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// Long enough to judge from a sample, and short enough to follow the files of a tar.
pub const PIECE: usize = 32 << 10;

/// A piece is judged by so many runs of so many bytes.
const RUNS: usize = 64;
const RUN: usize = 64;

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
            Class::General => {
                general.try_push(piece).and(histograms.try_push(Histogram::of(sample)))
            }
        })?;
    }
    let special = [(Class::Dna, dna), (Class::Noise, noise)];
    let mut groups = memory::collect(special.map(|(class, pieces)| Group { class, pieces }))?;
    if depth == 0 {
        groups.try_push(Group { class: Class::General, pieces: general })?;
    } else {
        for pieces in split(text, (&general, &histograms), depth)? {
            groups.try_push(Group { class: Class::General, pieces })?;
        }
    }
    groups.retain(|group| !group.pieces.is_empty());
    Ok(groups)
}

/// The pieces of each cluster. Where two clusters meet, a piece is cut at the byte where the content changes: a few
/// kilobytes of prose at the start of a log would mislead its coder for long after.
fn split(
    text: &[u8],
    (pieces, histograms): (&[Range<usize>], &[Histogram]),
    depth: usize,
) -> Result<Vec<Vec<Range<usize>>>> {
    let labels = cluster(histograms, depth)?;
    let sums = memory::collect((0..1 << depth).map(|label| {
        Histogram::sum(histograms.iter().zip(&labels).filter(|it| *it.1 == label).map(|it| it.0))
    }))?;
    let mut clusters = memory::filled(Vec::new(), sums.len())?;
    // The stretch of one label starts at the offset `from`, which lies in the piece `first` or after it.
    let (mut from, mut first) = (0, 0);
    for (at, &label) in labels.iter().enumerate() {
        let to = match labels.get(at + 1) {
            Some(&next) if next == label => continue,
            Some(&next) => {
                let votes = sums[label].votes(&sums[next]);
                let parts = pieces[at..at + 2].iter().map(|it| it.start.max(from)..it.end);
                best_end(text, parts, &votes).unwrap_or(from)
            }
            None => text.len(),
        };
        for piece in pieces[first..].iter().take_while(|piece| piece.start < to) {
            let own = piece.start.max(from)..piece.end.min(to);
            if !own.is_empty() {
                clusters[label].try_push(own)?;
            }
        }
        (from, first) = (to, at);
    }
    Ok(clusters)
}

/// The offset in these parts of `text` at which the sum of their votes is highest, to within a few bytes.
fn best_end(
    text: &[u8],
    parts: impl Iterator<Item = Range<usize>>,
    votes: &[i32; 256],
) -> Option<usize> {
    let (mut lead, mut best) = (0, None);
    for part in parts {
        let mut end = part.start;
        for run in text[part].chunks(16) {
            lead += run.iter().map(|&byte| votes[usize::from(byte)]).sum::<i32>();
            end += run.len();
            best = best.max(Some((lead, end)));
        }
    }
    best.map(|(_, end)| end)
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
        let steps = |lag: usize| -> [u8; 1020] {
            std::array::from_fn(|at| head[at + lag].wrapping_sub(head[at]))
        };
        (2..=4).all(|lag| Histogram::of(&steps(lag)).is_even(224))
    };
    // Counting the high bytes rules out most data in a tenth of a histogram's time.
    let is_noise = (40..60).contains(&census.high())
        && Histogram::of(sample).is_even(248)
        && sample.first_chunk().is_some_and(has_even_steps);
    match census.content() {
        Content::Bases => Class::Dna,
        _ if is_noise => Class::Noise,
        _ => Class::General,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analyze::cluster::MIN_CLUSTER;
    use crate::samples::Random;

    /// The class, the first part and the number of parts of each group.
    fn summary(parts: &[&[u8]], depth: usize) -> Vec<(Class, usize, usize)> {
        let (len, groups) = (parts[0].len(), groups(&parts.concat(), depth).unwrap());
        let nearest = |bytes: usize| (bytes + 100) / len;
        groups.iter().map(|it| (it.class, nearest(it.pieces[0].start), nearest(it.len()))).collect()
    }

    #[test]
    fn kinds_of_content_are_told_apart_whether_joined_or_alternating() {
        let (random, len, general) = (&mut Random(1), MIN_CLUSTER * PIECE, Class::General);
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
        let mut found = summary(&members, 2);
        found.sort_by_key(|it| it.1);
        assert_eq!(found, [(general, 0, 20), (general, 1, 20)]);
    }

    #[test]
    fn the_groups_cover_the_text_once_however_its_members_lie() {
        let random = &mut Random(2);
        let kinds = [
            random.prose(PIECE * 3),
            random.letters(PIECE * 3, b"0123456789,"),
            random.noise(PIECE * 3),
            random.letters(PIECE * 3, b"XYZ <>/"),
        ];
        for _ in 0..20 {
            let members = (0..40).map(|_| &kinds[random.below(4)][..random.below(PIECE * 3)]);
            let text = members.collect::<Vec<_>>().concat();
            let found = groups(&text, SPLITS).unwrap();
            assert!(found.iter().filter(|it| it.class == Class::General).count() > 1);
            let mut pieces: Vec<_> = found.into_iter().flat_map(|it| it.pieces).collect();
            pieces.sort_by_key(|it| it.start);
            let end = pieces.iter().try_fold(0, |end, it| (it.start == end).then_some(it.end));
            assert_eq!(end, Some(text.len()));
        }
    }
}
