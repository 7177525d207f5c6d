//! Compression against a reference.

use lzlfs::{Error, Parser, decompress};

use crate::samples::{Random, fasta};
use crate::{level, round_trip};

#[test]
fn a_patch_is_small_at_every_level_and_with_every_parser() {
    let mut random = Random(1);
    let old = random.prose(200_000);
    let new = random.edited(&old, 2000, b"xyz");
    let parsers = [Parser::Exact, Parser::Simplified].map(|parser| level(4).parser(parser));
    for settings in (1..=9).map(level).chain(parsers) {
        let size = round_trip(&new, &settings.reference(&old)).len();
        assert!(size < 1000, "{size} bytes with {settings:?}");
    }
}

#[test]
fn a_wrong_or_missing_reference_is_named() {
    let old = Random(2).prose(5000);
    let patch = round_trip(&old[100..], &level(1).reference(&old));
    let mut changed = old.clone();
    changed[0] ^= 1;
    assert_eq!(decompress(&patch, &level(1)), Err(Error::MissingReference { length: 5000 }));
    for other in [&changed[..], &old[1..], &[]] {
        assert_eq!(
            decompress(&patch, &level(1).reference(other)),
            Err(Error::WrongReference { length: 5000 })
        );
    }
}

#[test]
fn an_empty_reference_is_none() {
    let text = Random(6).prose(5000);
    assert!(round_trip(&text, &level(6).reference(&[])) == round_trip(&text, &level(6)));
}

#[test]
fn a_window_shorter_than_the_reference_reaches_its_end() {
    let old = Random(3).noise(300_000);
    let settings = level(1).window(64 << 10).reference(&old);
    assert!(round_trip(&old[250_000..], &settings).len() < 100);
    assert!(round_trip(&old[..50_000], &settings).len() > 50_000);
}

#[test]
fn a_memory_limit_never_cuts_the_reference() {
    let old = Random(5).noise(4 << 20);
    let limited = |limit| level(6).reference(&old).memory_limit(limit);
    let Err(Error::MemoryLimit { needed }) = lzlfs::compress(&old, &limited(1)) else { panic!() };
    for limit in [needed, needed + (5 << 20), 2 * needed] {
        assert!(round_trip(&old, &limited(limit)).len() < old.len() / 100);
    }
}

#[test]
fn a_patch_against_sequence_decodes_under_its_own_limit() {
    let old = fasta(&[Random(7).letters(100_000, b"ACGT").repeat(120)], &[80], "\n");
    let (new, limited) = (old.repeat(2), |limit| level(1).reference(&old).memory_limit(limit));
    let Err(Error::MemoryLimit { needed }) = lzlfs::compress(&new, &limited(1)) else { panic!() };
    let patch = round_trip(&new, &limited(needed));
    assert!(lzlfs::decompress_memory(&patch).unwrap() <= needed);
}

#[test]
fn patches_and_plain_frames_can_be_joined() {
    let old = Random(4).prose(5000);
    let settings = level(1).reference(&old);
    let frames = [
        round_trip(&old, &settings),
        round_trip(b"plain", &level(1)),
        round_trip(&old[9..], &settings),
    ];
    assert_eq!(
        decompress(&frames.concat(), &settings).unwrap(),
        [&old, &b"plain"[..], &old[9..]].concat()
    );
}
