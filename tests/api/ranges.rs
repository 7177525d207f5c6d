//! Any range of any file reads as it does within the whole.

use std::io::{Cursor, Read, Seek, SeekFrom};

use lzlfs::{Error, Parser, SeekReader, Settings};

use crate::samples::{Frozen, Random, fasta, fibonacci};
use crate::{level, round_trip};

/// Reads ranges of many lengths at random, and then all of it.
pub fn assert_ranges(file: &[u8], plain: &[u8], settings: &Settings) {
    let mut reader = SeekReader::new(Cursor::new(file), settings).unwrap();
    assert_eq!(reader.size(), Ok(plain.len() as u64));
    let mut random = Random(plain.len() as u64);
    for round in 0..60 {
        let (offset, mut out) =
            (random.below(plain.len() + 2), vec![0xA5; 1 + random.below(1 << (round % 18))]);
        let expected = plain.get(offset..).unwrap_or_default();
        let len = reader.read_at(offset as u64, &mut out).unwrap();
        assert!(
            out[..len] == expected[..expected.len().min(out.len())],
            "{len} at {offset}, {settings:?}"
        );
    }
    let mut all = Vec::new();
    reader.read_to_end(&mut all).unwrap();
    assert!(all == plain);
    // A read that starts at the second byte is no scan, and so follows the factors in the file.
    let mut reader = SeekReader::new(Cursor::new(file), settings).unwrap();
    let len = reader.read_at(1, &mut all).unwrap();
    assert!(all[..len] == plain[plain.len().min(1)..]);
}

#[test]
fn every_level_and_every_kind_of_content() {
    let plain = Random(1).archive(40_000);
    let others = [
        level(1).raw(true),
        level(3).parser(Parser::Exact),
        level(3).min_length(4),
        level(1).memory_limit(18 << 20),
    ];
    for settings in (1..=9).map(level).chain(others) {
        let settings = settings.seekable(true);
        assert_ranges(&round_trip(&plain, &settings), &plain, &Settings::new());
    }
}

#[test]
fn patches_periods_and_the_other_strand_nest() {
    let mut random = Random(2);
    let mut genome = [
        random.letters(9000, b"ACGT"),
        b"ACGGT".repeat(300),
        random.letters(77, b"ACGT").repeat(20),
    ]
    .concat();
    let mut genomes = Vec::new();
    for _ in 0..40 {
        genomes.push(genome.clone());
        let start = random.below(genome.len() / 2);
        genome[start..].reverse();
        genome[start..].iter_mut().for_each(|base| {
            *base = b"TGCA"[b"ACGT".iter().position(|other| other == base).unwrap()]
        });
        genome = random.edited(&genome, 400, b"ACGT");
    }
    let mut masked = fasta(&genomes, &[60, 71], "\r\n");
    masked[100_000..130_000].make_ascii_lowercase();
    let builds = (0..30).flat_map(|build| Random(3).machine_code(20_000, 16 * build)).collect();
    for plain in [masked, builds, random.records(400_000), fibonacci(300_000)] {
        let file = round_trip(&plain, &level(3).seekable(true));
        // Without their factors these inputs take more than a third of their length.
        assert!(file.len() < plain.len() / 3, "{} of {}", file.len(), plain.len());
        assert_ranges(&file, &plain, &Settings::new());
    }
}

#[test]
fn a_long_chain_of_versions_stays_readable_and_small() {
    let mut random = Random(4);
    let first = random.prose(6000);
    let edit = |text: &Vec<u8>| {
        let (mut text, at) = (text.clone(), random.below(6000));
        text.splice(at..at, random.letters(3, b"xyz"));
        Some(text)
    };
    let plain: Vec<u8> = std::iter::successors(Some(first), edit).take(900).flatten().collect();
    let file = round_trip(&plain, &level(3).seekable(true));
    assert!(file.len() < 900 * 20, "{}", file.len());
    assert_ranges(&file, &plain, &Settings::new());
}

#[test]
fn frames_of_every_kind_can_be_joined() {
    let (old, parts) =
        (Random(5).prose(30_000), [Random(6).archive(9000), Random(7).versions(70_000, 3)]);
    let patch = [&old[100..], &parts[0]].concat();
    let settings = level(2).reference(&old);
    let frames = [
        (&parts[0], level(1).seekable(true)),
        (&parts[1], level(1).window(64 << 10)),
        (&Vec::new(), level(1).seekable(true)),
        (&patch, settings.seekable(true)),
        (&patch, settings),
        (&parts[1], level(6).seekable(true)),
    ];
    let file: Vec<u8> =
        frames.iter().flat_map(|(plain, settings)| round_trip(plain, settings)).collect();
    let plain: Vec<u8> = frames.iter().flat_map(|(plain, _)| plain.iter().copied()).collect();
    assert_ranges(&file, &plain, &settings);
    assert_ranges(&[file, vec![0; 999]].concat(), &plain, &settings);
}

#[test]
fn frozen_frames_have_ranges_too() {
    for frame in Frozen::all("good", "tiny-") {
        crate::frozen::with_settings(&frame, |settings| {
            assert_ranges(
                &frame.bytes,
                &lzlfs::decompress(&frame.bytes, settings).unwrap(),
                settings,
            );
        });
    }
}

struct Counting<'a>(Cursor<&'a [u8]>, usize);

impl Read for Counting<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(out).inspect(|len| self.1 += len)
    }
}

impl Seek for Counting<'_> {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn a_read_takes_little_of_the_file_and_fits_a_limit() {
    let plain = Random(8).letters(12 << 20, b"0123456789abcdef");
    let file = round_trip(&plain, &level(1).seekable(true));
    let mut reader = SeekReader::new(Counting(Cursor::new(&file), 0), &Settings::new()).unwrap();
    let mut out = [0; 100];
    assert_eq!(reader.seek(SeekFrom::End(-100)).unwrap(), plain.len() as u64 - 100);
    reader.read_exact(&mut out).unwrap();
    assert!(plain.ends_with(&out) && reader.into_inner().1 < file.len() / 10);

    let read = |limit| {
        SeekReader::new(Cursor::new(&file), &Settings::new().memory_limit(limit))?
            .read_at(9, &mut [0])
    };
    let Err(Error::MemoryLimit { needed }) = read(9 << 20) else { panic!() };
    assert!(needed < 80 << 20 && read(needed) == Ok(1));
    assert_ranges(&file, &plain, &Settings::new().memory_limit(16 << 20));
}

#[test]
fn a_long_read_on_many_threads_minds_only_the_damage_that_it_needs() {
    let plain = Random(10).letters(3 << 20, b"0123456789abcdef");
    let mut file = round_trip(&plain, &level(1).seekable(true));
    let at = file.len() / 12 * 11;
    file[at] ^= 1;
    for limit in [20 << 20, 1 << 30] {
        let settings = Settings::new().threads(8).memory_limit(limit);
        let mut reader = SeekReader::new(Cursor::new(&file), &settings).unwrap();
        let mut out = vec![0; 2 << 20];
        assert_eq!(reader.read_at(0, &mut out), Ok(out.len()));
        assert!(plain.starts_with(&out));
        assert!(reader.read_at(1 << 20, &mut out).unwrap_err().is_damage());
        assert!((at - file.len() / 6..=at).contains(&(reader.error_offset() as usize)));
    }
}

#[test]
fn no_changed_byte_gives_wrong_bytes() {
    let mut random = Random(9);
    let plain = [random.versions(600, 3), fasta(&random.genomes(200), &[60], "\n")].concat();
    let file = round_trip(&plain, &level(1).seekable(true));
    for at in 0..file.len() {
        let mut damaged = file.clone();
        damaged[at] ^= 1 << (at % 8);
        assert!(lzlfs::decompress(&damaged, &Settings::new()).is_err());
        let Ok(mut reader) = SeekReader::new(Cursor::new(damaged), &Settings::new()) else {
            continue;
        };
        for (offset, expected) in (0..).step_by(300).zip(plain.chunks(300)) {
            let mut out = [0; 300];
            match reader.read_at(offset, &mut out) {
                Ok(len) => assert!(len > 0 && out[..len] == expected[..len]),
                Err(error) => assert!(
                    error.is_damage() && reader.error_offset() <= at as u64,
                    "{at}: {error}"
                ),
            }
        }
    }
}

#[test]
fn a_cut_file_reads_up_to_the_cut_and_then_reports_it() {
    let plain = Random(10).prose(200_000);
    for settings in [level(1).window(64 << 10), level(1).seekable(true).memory_limit(18 << 20)] {
        let file = round_trip(&plain, &settings);
        let cut = &file[..file.len() * 3 / 4];
        let (mut reader, mut out) =
            (SeekReader::new(Cursor::new(cut), &Settings::new()).unwrap(), plain.clone());
        assert_eq!(reader.size(), Err(Error::Truncated));
        out.fill(0);
        let len = reader.read_at(0, &mut out).unwrap();
        assert!(len >= 64 << 10 && out[..len] == plain[..len]);
        assert_eq!(reader.read_at(len as u64, &mut out), Err(Error::Truncated));
        assert_eq!(reader.error_offset(), cut.len() as u64);
    }
}

#[test]
fn a_file_that_cannot_be_opened_says_where_it_is_damaged() {
    let mut skippable = b"\x8cLFS\x00\x03".to_vec();
    skippable.extend(&xxhash_rust::xxh3::xxh3_64(&skippable).to_le_bytes()[..4]);
    skippable.extend(b"abc");
    let mut frame = lzlfs::compress(b"some text", &Settings::new().seekable(true)).unwrap();
    frame[6] ^= 1;
    let file = Cursor::new([&skippable[..], &frame].concat());
    let refusal = SeekReader::new(file, &Settings::new()).err().unwrap();
    assert_eq!(refusal.offset, Some(skippable.len() as u64));
    assert!(std::io::Error::from(refusal).to_string().ends_with("(at offset 13)"));
}

/// A file that counts the bytes that are read of it.
struct Tally<'a>(Cursor<&'a [u8]>, usize);

impl Read for Tally<'_> {
    fn read(&mut self, out: &mut [u8]) -> std::io::Result<usize> {
        self.0.read(out).inspect(|len| self.1 += len)
    }
}

impl Seek for Tally<'_> {
    fn seek(&mut self, to: SeekFrom) -> std::io::Result<u64> {
        self.0.seek(to)
    }
}

/// Twenty entries that each have a megabyte of new data, and copy from all over the earlier ones.
fn growing_archive() -> (Vec<u8>, Vec<u8>) {
    let (mut random, mut entries) = (Random(20), Vec::<Vec<u8>>::new());
    for count in 0..20 {
        let mut entry = random.noise(1 << 20);
        for _ in 0..50 * count.min(1) {
            entry.extend(&entries[random.below(count)][random.below(1_000_000)..][..2000]);
        }
        entries.push(entry);
    }
    (crate::archives::archive_of(&entries, &level(1)), entries.concat())
}

#[test]
fn reads_in_order_take_the_file_once_and_a_header_does_not_take_a_block() {
    let (file, plain) = growing_archive();
    // This limit holds the history in memory, but its cache would hold only half of the chunks.
    let settings = Settings::new().memory_limit(lzlfs::decompress_memory(&file).unwrap() + 50_000);
    let read_of = |len: usize| {
        let mut reader = SeekReader::new(Tally(Cursor::new(&file), 0), &settings).unwrap();
        for piece in plain[..len].chunks(100_000) {
            let mut out = vec![0; piece.len()];
            assert!(reader.read_exact(&mut out).is_ok() && out == piece);
        }
        reader.into_inner().1
    };
    assert!(read_of(plain.len()) < file.len() + 400_000);
    assert!(read_of(512) < 400_000);
}

#[test]
fn an_archive_that_outgrows_the_limit_is_still_read_in_order_and_written_whole() {
    let (file, plain) = growing_archive();
    let settings = Settings::new().memory_limit(lzlfs::decompress_memory(&file).unwrap() / 2);
    let open = || SeekReader::new(Cursor::new(&file), &settings).unwrap();
    let (mut read, mut written) = (Vec::new(), Vec::new());
    open().read_to_end(&mut read).unwrap();
    open().write_to(&mut written).unwrap();
    assert!(read == plain && written == plain);
}

#[test]
fn damage_costs_a_scan_only_what_it_costs_a_range_and_fails_the_whole() {
    let plain = Random(21).noise(2 << 20);
    let mut file = round_trip(&plain, &level(1).seekable(true));
    file[1_500_000] ^= 1;
    let mut reader = SeekReader::new(Cursor::new(&file), &Settings::new()).unwrap();
    let mut out = vec![0; 1 << 20];
    assert!(reader.read_at(0, &mut out) == Ok(out.len()) && out == plain[..out.len()]);
    assert_eq!(
        reader.write_to(&mut Vec::new()).unwrap_err().kind(),
        std::io::ErrorKind::InvalidData
    );
}
