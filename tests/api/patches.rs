//! Compression against a reference.

use lzlfs::{Error, Parser, Reference, compress, decompress};

use crate::disk::Disk;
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

/// Records of sequence in many shapes, with other data between them.
fn mixture(random: &mut Random) -> Vec<u8> {
    let mut file = Vec::new();
    for _ in 0..=random.below(5) {
        let alphabet = random.pick(&[
            &b"ACGT"[..],
            b"acgt",
            b"ACGU",
            b"ACGTacgtN",
            b"ACDEFGHIKLMNPQRSTVWY",
            b"acdefghiklmnpqrstvwy",
        ]);
        let (len, longest) = (1 + random.below(150_000), random.pick(&[90, 300, 3000, 200_000]));
        let mut sequences = Vec::new();
        while sequences.iter().map(Vec::len).sum::<usize>() < len {
            let len = longest / 2 + random.below(longest / 2);
            sequences.push(random.letters(len, alphabet));
        }
        match random.below(9) {
            0 => file.extend(random.prose(len)),
            1 => file.extend(random.noise(len)),
            2 => file.extend(vec![0; len]),
            3 => file.extend(random.records(len)),
            4 => {
                for (number, read) in sequences.iter().enumerate() {
                    let qualities = random.letters(read.len(), b"FFFFFFFFFFFFFFFFFF:,");
                    file.extend(
                        [format!("@run.{number}\n").as_bytes(), read, b"\n+\n", &qualities, b"\n"]
                            .concat(),
                    );
                }
            }
            _ => file.extend(fasta(
                &sequences,
                &[random.pick(&[60, 80, 9999])],
                random.pick(&["\n", "\r\n"]),
            )),
        }
    }
    file
}

#[test]
fn a_copy_with_a_stretch_cut_out_is_a_tiny_patch() {
    for seed in 0..180 {
        let mut random = Random(seed);
        let old = mixture(&mut random);
        let start = random.below(old.len());
        let longest = random.pick(&[1, 100, 5000, usize::MAX]).min(old.len() - start);
        let new = [&old[..start], &old[start + random.below(longest + 1)..]].concat();
        let size = round_trip(&new, &level(1 + seed as u32 % 9).reference(&old)).len();
        assert!(size < 1000, "{size} bytes with seed {seed}");
    }
}

#[test]
fn a_reference_in_storage_gives_the_same_patch_and_is_indexed_once() {
    let mut random = Random(8);
    let (genomes, text) = (random.genomes(100_000), random.versions(100_000, 2));
    let old = [&fasta(&genomes[..1], &[60], "\n")[..], &text].concat();
    let new = [&text[999..], &fasta(&genomes[1..3], &[75], "\r\n")].concat();
    let disk = Disk::holding(&old);
    let reference = Reference::from_source(&disk).unwrap();
    // The index is kept for the first settings, and others make their own.
    for settings in [level(6), level(1), level(6).memory_limit(20 << 20)] {
        let patch = round_trip(&new, &settings.patch_from(&reference));
        assert!(patch.len() < 4000 && patch == round_trip(&new, &settings.reference(&old)));
    }
    disk.0.lock().unwrap().bytes_read = 0;
    assert!(compress(&text[..5000], &level(6).patch_from(&reference)).unwrap().len() < 100);
    assert!(disk.0.lock().unwrap().bytes_read < old.len() / 5);
}

#[test]
fn a_reference_that_is_long_enough_for_stripes_gives_the_same_patch_from_storage() {
    let (mut random, mut old, mut new) = (Random(9), Vec::new(), Vec::new());
    while old.len() < 6 << 20 {
        old.extend(random.noise(50_000));
        let start = random.below(old.len() - 3000);
        old.extend_from_within(start..start + 3000);
    }
    for _ in 0..1000 {
        new.extend(&old[random.below(old.len() - 400)..][..random.below(400)]);
    }
    let (disk, settings) = (Disk::holding(&old), level(1));
    let patch = round_trip(&new, &settings.patch_from(&Reference::from_source(&disk).unwrap()));
    assert!(patch == round_trip(&new, &settings.reference(&old)));
}

#[test]
fn a_reference_that_changes_or_fails_is_named() {
    let old = Random(9).prose(100_000);
    let changes: [fn(&mut Vec<u8>); 2] =
        [|bytes| bytes[60_000] ^= 1, |bytes| bytes.truncate(99_999)];
    for change in changes {
        let disk = Disk::holding(&old);
        let reference = Reference::from_source(&disk).unwrap();
        let settings = level(3).patch_from(&reference);
        let patch = round_trip(&old[7..], &settings);
        change(&mut disk.0.lock().unwrap().bytes);
        assert_eq!(compress(&old[7..], &settings), Err(Error::ReferenceChanged));
        assert_eq!(decompress(&patch, &settings), Err(Error::ReferenceChanged));
    }
    for successes in 0.. {
        let disk = Disk::holding(&old);
        disk.0.lock().unwrap().until_failure = Some(successes);
        let result = Reference::from_source(&disk).and_then(|reference| {
            let settings = level(3).patch_from(&reference);
            decompress(&compress(&old[7..], &settings)?, &settings)
        });
        match result {
            Ok(new) => {
                return assert!(new == old[7..] && disk.0.lock().unwrap().until_failure.is_some());
            }
            Err(error) => assert!(matches!(error, Error::Io { action: "read", .. }), "{error}"),
        }
    }
}
