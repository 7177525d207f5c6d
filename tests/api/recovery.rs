//! What is left of a damaged file, and that it is never wrong.

use std::io::{self, ErrorKind};
use std::ops::Range;

use lzlfs::{Recovered, Settings, Source, recover};

use crate::archives::archive_of;
use crate::samples::{Random, fasta};
use crate::{level, round_trip};

/// The bytes that are recovered, with `None` for each lost one, in parts between losses of unknown length.
fn recovered(file: &[u8]) -> Vec<Vec<Option<u8>>> {
    recovered_from(&file).unwrap()
}

fn recovered_from(source: &dyn Source) -> io::Result<Vec<Vec<Option<u8>>>> {
    let mut parts = vec![Vec::new()];
    let each = |part: Recovered| {
        let last = parts.last_mut().unwrap();
        match part {
            Recovered::Bytes(bytes) => last.extend(bytes.iter().copied().map(Some)),
            Recovered::Lost { len } => last.extend((0..len).map(|_| None)),
            Recovered::Unknown { .. } => parts.push(Vec::new()),
        }
        Ok(())
    };
    recover(source, &Settings::new(), each).map(|()| parts)
}

/// How many bytes of `plain` are recovered, all of them in their places.
fn saved(file: &[u8], plain: &[u8]) -> usize {
    let parts = recovered(file);
    assert!(
        parts[1..].iter().all(Vec::is_empty) && (parts.len() > 1 || parts[0].len() == plain.len())
    );
    assert!(
        parts[0]
            .iter()
            .zip(plain)
            .all(|(byte, expected)| byte.is_none_or(|byte| byte == *expected))
    );
    parts[0].iter().flatten().count()
}

#[test]
fn a_seekable_file_loses_only_what_depends_on_the_damage() {
    let mut random = Random(1);
    let genomes = (0..12).map(|_| random.letters(100_000, b"ACGT")).collect::<Vec<_>>();
    let plain = [random.prose(1_500_000), fasta(&genomes, &[60], "\n")].concat();
    let file = round_trip(&plain, &level(1).seekable(true).memory_limit(20 << 20));
    assert_eq!(saved(&file[..file.len() - 1], &plain), plain.len());
    assert!(saved(&file[..file.len() * 9 / 10], &plain) > plain.len() * 3 / 4);
    for at in (0..file.len() - 4096).step_by(file.len() / 9) {
        let mut damaged = file.clone();
        damaged[at..at + 4096].fill(0);
        // The index is not needed.
        damaged[file.len() - 300..].fill(0xFF);
        assert!((plain.len() / 2..plain.len()).contains(&saved(&damaged, &plain)), "{at}");
    }
}

#[test]
fn no_changed_byte_or_cut_gives_wrong_bytes() {
    let mut random = Random(2);
    let inner = round_trip(b"a frame inside an entry", &level(1));
    let entries = [
        random.versions(300, 3),
        [inner, random.noise(99)].concat(),
        fasta(&random.genomes(200), &[60], "\n"),
        b"ab".repeat(99),
    ];
    let (file, plain) = (archive_of(&entries, &level(1)), entries.concat());
    for at in 0..file.len() {
        let mut damaged = file.clone();
        damaged[at] ^= 0x10;
        assert!(saved(&damaged, &plain) >= entries[3].len().min(entries[0].len()), "{at}");
        // A cut between two entries leaves a sound archive.
        if at > 80
            && lzlfs::decompressed_size(&file[..at]).is_err()
            && recovered(&file[..at]).len() > 1
        {
            saved(&file[..at], &plain);
        }
    }
}

#[test]
fn other_frames_keep_the_blocks_before_the_damage_and_the_frames_after() {
    let (first, second) = (Random(3).prose(3 << 16), Random(4).prose(5000));
    let frames = [round_trip(&first, &level(1).window(64 << 10)), round_trip(&second, &level(6))];
    let known = |bytes: &[u8]| bytes.iter().copied().map(Some).collect::<Vec<_>>();

    let mut damaged = frames.concat();
    damaged[frames[0].len() / 2] ^= 1;
    assert!(
        recovered(&damaged)
            == [[known(&first[..1 << 16]), vec![None; 2 << 16], known(&second)].concat()]
    );

    damaged[9] ^= 1;
    damaged.extend([0; 500]);
    assert!(recovered(&damaged) == [vec![], known(&second)]);
}

#[test]
fn a_file_with_no_frame_is_an_error_and_so_is_the_callers() {
    let kind = |file: &[u8]| {
        recover(&file, &Settings::new(), |_| Err(ErrorKind::BrokenPipe.into())).unwrap_err().kind()
    };
    assert_eq!(kind(b"just some text"), ErrorKind::InvalidData);
    assert_eq!(kind(&round_trip(b"text", &level(1))), ErrorKind::BrokenPipe);
}

#[test]
fn one_damaged_chunk_of_a_long_gap_costs_that_chunk() {
    let plain = Random(5).letters(3 << 20, b"0123456789abcdef");
    let mut file = round_trip(&plain, &level(1).seekable(true));
    let middle = file.len() / 4;
    file[middle] ^= 1;
    assert!((1..=600_000).contains(&(plain.len() - saved(&file, &plain))));
}

/// A file on a disk that fails every read which touches the range, with this error number.
struct Failing<'a>(&'a [u8], Range<usize>, i32);

impl Source for Failing<'_> {
    fn size(&self) -> io::Result<u64> {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(file, bad, code) = self;
        if (offset as usize) < bad.end && offset as usize + buffer.len() > bad.start {
            return Err(io::Error::from_raw_os_error(*code));
        }
        file.read_at(offset, buffer)
    }
}

#[test]
fn an_unreadable_sector_costs_what_a_damaged_one_does() {
    let mut random = Random(6);
    let entries = [9000, 20_000, 9000, 99].map(|len| random.noise(len));
    let frames = entries.iter().flat_map(|entry| round_trip(entry, &level(1))).collect();
    for file in [archive_of(&entries, &level(1)), frames] {
        for start in (0..file.len()).step_by(4096) {
            let (bad, mut damaged) = (start..file.len().min(start + 4096), file.clone());
            damaged[bad.clone()].fill(b'x');
            let parts = recovered_from(&Failing(&file, bad, libc::EIO)).unwrap();
            assert!(parts == recovered(&damaged) && parts != recovered(&file), "{start}");
            assert!(parts.iter().flatten().flatten().count() >= 9000, "{start}");
        }
    }
}

#[test]
fn an_unreadable_last_frame_does_not_pass_for_padding() {
    let first = (4000..4096).map(|len| round_trip(&Random(7).noise(len), &level(1)));
    let first = first.into_iter().find(|frame| frame.len() == 4096).unwrap();
    let file = [first, round_trip(b"last", &level(1))].concat();
    assert_eq!(recovered_from(&Failing(&file, 4096..file.len(), libc::EIO)).unwrap().len(), 2);
}

#[test]
fn a_source_that_gives_nothing_or_fails_otherwise_is_an_error() {
    let file = archive_of(&[Random(8).noise(20_000)], &level(1));
    for (bad, code) in [(0..file.len(), libc::EIO), (8192..8193, libc::ESTALE)] {
        let error = recovered_from(&Failing(&file, bad, code)).unwrap_err();
        assert_eq!(error.raw_os_error(), Some(code));
    }
}
