//! The parse of a text in pieces, and sources that move forward into a window.

use lzlfs::{CostRule, Error, Factor, FactorKind, Factorizer, Reference, Settings};

use crate::disk::Disk;
use crate::samples::Random;
use crate::{level, round_trip};

/// The factors of `text` from `start` on, each checked against the text, its piece and the window.
fn checked(
    text: &[u8],
    mut start: usize,
    (settings, window): (Settings, usize),
    mut next_len: impl FnMut() -> usize,
) -> Vec<Factor> {
    let (mut factorizer, mut all) =
        (Factorizer::new(&settings.window(window as u64)).unwrap(), Vec::new());
    while start < text.len() {
        let (end, mut covered) = (text.len().min(start + next_len()), start);
        for factor in factorizer.parse_next(&text[start..end]).unwrap() {
            let Factor { position, length, source, kind } = factor;
            assert!(position >= covered && length > 0 && position + length <= end, "{factor:?}");
            assert!(source < position && position - source <= window, "{factor:?}");
            assert!(text[position..][..length] == text[source..][..length], "{factor:?}");
            assert_eq!(kind == FactorKind::Overlapping, source + length > position);
            covered = position + length;
            all.push(factor);
        }
        start = end;
    }
    all
}

fn uncovered(len: usize, factors: &[Factor]) -> usize {
    len - factors.iter().map(|factor| factor.length).sum::<usize>()
}

#[test]
fn every_factor_is_true_and_in_its_piece_and_its_window() {
    let mut random = Random(1);
    for _ in 0..60 {
        let (unit, window) = (500 << random.below(7), (64 << 10) + random.below(200_000));
        let text = [random.archive(unit), random.versions(unit, 6), random.archive(unit)]
            .concat()
            .repeat(2);
        let (start, most) =
            (random.below(2) * random.below(text.len()), 1 << random.pick(&[5, 12, 17, 22]));
        let (min_length, disk) =
            (random.pick(&[0, 0, 2, 5, 20, 300]), Disk::holding(&text[..start]));
        let stored = Reference::from_source(&disk).unwrap();
        let mut settings = level(1 + random.below(9) as u32).threads(1 + random.below(3));
        settings = if random.below(2) == 0 {
            settings.reference(&text[..start])
        } else {
            settings.patch_from(&stored)
        };
        settings = if min_length > 0 { settings.min_length(min_length) } else { settings };
        let factors = checked(&text, start, (settings, window), || random.below(most));
        assert!(factors.iter().all(|factor| factor.length >= min_length));
    }
}

#[test]
fn the_reference_is_copied_from_and_threads_change_nothing() {
    let random = &mut Random(2);
    let (old, fresh) = (random.prose(3 << 20), random.prose(3 << 20));
    let text = [&old[..], &fresh, &random.edited(&old, 5000, b"xyz")].concat();
    let [one, three] = [1, 3].map(|threads| {
        checked(&text, old.len(), (level(1).reference(&old).threads(threads), 16 << 20), || 5 << 20)
    });
    assert!(one == three && uncovered(text.len() - old.len(), &one) < fresh.len() + 30_000);
}

/// Versions whose parts move, so that a diagonal soon ends and each part must be found through the index.
fn shuffled_versions(count: usize) -> Vec<u8> {
    let random = &mut Random(3);
    let mut parts: Vec<_> = (0..200).map(|_| random.noise(3000)).collect();
    let version = |_| {
        for _ in 0..60 {
            let at = random.below(parts.len() - 20);
            parts.swap(at, at + random.below(20));
        }
        parts.concat()
    };
    (0..count).flat_map(version).collect()
}

#[test]
fn a_window_of_a_version_and_a_half_keeps_every_part_in_reach() {
    let (text, version) = (shuffled_versions(12), 600_000);
    let factors = checked(&text, 0, (level(1), version * 3 / 2), || 128 << 10);
    assert!(uncovered(text.len(), &factors) < version + version / 20);
    for n in [1, 6] {
        let size = round_trip(&text, &level(n).window(version as u64 * 3 / 2)).len();
        assert!(size < version + version / 20, "{size} at level {n}");
    }
}

#[test]
fn sources_follow_long_chains_of_short_copies() {
    let mut record = Random(5).noise(256);
    let text: Vec<u8> = (0..40_000u32)
        .flat_map(|count| {
            record[..4].copy_from_slice(&count.to_le_bytes());
            record.clone()
        })
        .collect();
    let factors = checked(&text, 0, (level(1), 4 << 20), || 128 << 10);
    assert!(uncovered(text.len(), &factors) < text.len() / 20);
}

#[test]
fn an_unset_window_fits_the_limit_and_a_set_one_must() {
    let limited = level(1).memory_limit(20 << 20);
    let text = Random(4).noise(1 << 20).repeat(2);
    let factors = Factorizer::new(&limited).unwrap().parse_next(&text).unwrap();
    assert_eq!(uncovered(text.len(), &factors), 1 << 20);
    let Err(Error::MemoryLimit { needed }) = Factorizer::new(&limited.window(64 << 20)).map(drop)
    else {
        panic!("a window over the limit was taken");
    };
    // Two windows and 64 MiB.
    assert!(needed <= 3 * (64 << 20), "{needed}");
    assert!(Factorizer::new(&limited.window(64 << 20).memory_limit(needed)).is_ok());
    let rule = Factorizer::new(&level(1).cost_rule(CostRule { alpha: 30, beta: 80 })).map(drop);
    assert!(matches!(rule, Err(Error::BadArgument(_))));
}
