//! The calls in which reading, coding and writing overlap give the bytes and the errors of those in which
//! they do not.

use std::io::{self, BufReader, ErrorKind, Read, Write};

use lzlfs::{Appender, Encoder, Reader, Settings, Writer};

use crate::archives::archive_of;
use crate::disk::Disk;
use crate::samples::{Random, fasta};
use crate::streams::decode_in_pieces;
use crate::{level, round_trip};

/// Gives its bytes in pieces, and between some of them says that it would block.
struct Halting<'a>(&'a [u8], Random);

impl Read for Halting<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        match self.1.below(24) {
            0 => Err(ErrorKind::WouldBlock.into()),
            1 => Err(ErrorKind::Interrupted.into()),
            _ => (&mut self.0).take(1 + self.1.below(70_000) as u64).read(out),
        }
    }
}

fn until_done(mut call: impl FnMut() -> io::Result<()>) -> io::Result<()> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            result => return result,
        }
    }
}

/// What [`Reader::write_to`] writes, and the offset of its error.
fn written(file: &[u8], settings: &Settings) -> (Vec<u8>, Option<u64>) {
    let mut reader = Reader::new(BufReader::new(Halting(file, Random(9))), settings).unwrap();
    let mut out = Vec::new();
    let result = until_done(|| reader.write_to(&mut out));
    (out, result.err().map(|_| reader.error_offset()))
}

/// Blocks that are coded, stored and filtered follow each other, so that each kind is read ahead of each.
fn mixture() -> Vec<u8> {
    let random = &mut Random(1);
    let genomes = fasta(&random.genomes(100_000), &[60], "\n");
    let (versions, noise) = (random.versions(150_000, 8), random.noise(700_000));
    [&versions[..], &noise, &genomes, &[0; 300_000], &noise[..200_000], &versions, &genomes]
        .concat()
}

#[test]
fn a_stream_that_is_poured_gives_the_bytes_of_one_that_is_pushed() {
    let plain = mixture();
    let small = [level(1).window(256 << 10), level(6).window(512 << 10)];
    let seekable = level(2).seekable(true);
    for settings in [level(1), level(1).memory_limit(24 << 20), seekable].into_iter().chain(small) {
        let mut writer = Writer::new(Vec::new(), &settings).unwrap();
        plain.chunks(50_000).for_each(|piece| writer.write_all(piece).unwrap());
        let packed = writer.finish().unwrap();
        for settings in [1, 2, 5].map(|threads| settings.threads(threads)) {
            assert!(round_trip(&plain, &settings) == packed);
            let mut writer = Writer::new(Vec::new(), &settings).unwrap();
            let (start, rest) = plain.split_at(1000);
            let mut rest = Halting(rest, Random(2));
            writer.write_all(start).unwrap();
            until_done(|| writer.finish_from(&mut rest)).unwrap();
            assert_eq!(writer.write(b"more").unwrap_err().kind(), ErrorKind::InvalidInput);
            assert!(writer.finish().unwrap() == packed);
            assert!(written(&packed.repeat(2), &settings) == (plain.repeat(2), None));
        }
    }
}

#[test]
fn all_blocks_before_a_fault_are_written_however_far_ahead_it_is_met() {
    let (plain, settings) = (Random(3).versions(200_000, 12), level(1).window(256 << 10));
    let packed = round_trip(&plain, &settings);
    for at in (1..12).map(|step| packed.len() * step / 12).chain([packed.len() - 1]) {
        let mut damaged = packed.clone();
        damaged[at] ^= 0x10;
        for file in [&damaged[..], &packed[..at]] {
            let (good, error) = decode_in_pieces(file, 100_000, &settings);
            let (out, offset) = written(file, &settings);
            assert!(out == good && plain.starts_with(&out) && offset.is_some() == error.is_err());
            assert!(written(file, &settings.threads(4)) == (out, offset));
        }
    }
}

#[test]
fn a_damaged_block_is_written_up_to_its_last_sound_checkpoint() {
    // The noise is stored, so a change to it passes every coder and is found by the checksum alone.
    let noise = Random(4).noise(3 << 20);
    let plain = [&noise[..1 << 20], &noise[..1 << 20], &noise[1 << 20..2 << 20]].concat();
    let mut packed = round_trip(&plain, &level(1));
    assert_eq!(lzlfs::inspect(&packed[..]).unwrap().blocks, 1);
    let at = packed.len() - 100_000;
    packed[at] ^= 1;
    for threads in [1, 3] {
        let (out, offset) = written(&packed, &level(1).threads(threads));
        assert!(offset.is_some() && out == plain[..5 << 19], "{} bytes", out.len());
    }
}

#[test]
fn a_failed_write_comes_back_as_it_was() {
    struct Full;
    impl Write for Full {
        fn write(&mut self, _: &[u8]) -> io::Result<usize> {
            Err(io::Error::other("no room"))
        }
        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }
    let (plain, settings) = (mixture(), level(1).window(256 << 10).threads(3));
    let mut writer = Writer::new(Full, &settings).unwrap();
    assert_eq!(writer.finish_from(&plain[..]).unwrap_err().to_string(), "no room");
    assert!(writer.finish().is_err());
    let packed = round_trip(&plain, &settings);
    let mut reader = Reader::new(&packed[..], &settings).unwrap();
    assert_eq!(reader.write_to(&mut Full).unwrap_err().to_string(), "no room");
    assert!(reader.write_to(&mut Vec::new()).is_err());
}

/// Takes 1000 bytes, says once that it would block, and then takes all.
struct Stalling(Vec<u8>, bool);

impl Write for Stalling {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.0.is_empty() || self.1 {
            return self.0.write(&bytes[..bytes.len().min(1000)]);
        }
        self.1 = true;
        Err(ErrorKind::WouldBlock.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_write_that_would_block_is_not_repeated_and_ends_the_retries() {
    let plain = Random(3).noise(10_000);
    let packed = round_trip(&plain, &level(1));
    for already_read in [0, 4] {
        let mut reader = Reader::new(&packed[..], &Settings::new()).unwrap();
        reader.read_exact(&mut [0; 4][..already_read]).unwrap();
        let mut out = Stalling(Vec::new(), false);
        let kinds = [(); 2].map(|()| reader.write_to(&mut out).unwrap_err().kind());
        assert_eq!(kinds, [ErrorKind::WouldBlock, ErrorKind::InvalidInput]);
        assert!(out.0 == plain[already_read..][..1000]);
    }
    let mut writer = Writer::new(Stalling(Vec::new(), false), &level(1)).unwrap();
    writer.finish_from(&plain[..]).unwrap_err();
    assert_eq!(writer.finish_from(io::empty()).unwrap_err().kind(), ErrorKind::InvalidInput);
}

#[test]
fn a_stream_call_with_many_blocks_and_little_room_loses_none() {
    let (plain, settings) = (mixture(), level(1).window(128 << 10).threads(3));
    for room in [1000, 100_000, plain.len()] {
        let (mut encoder, mut rest) = (Encoder::new(&settings).unwrap(), &plain[..]);
        let (mut packed, mut out, mut done) = (Vec::<u8>::new(), vec![0; room], false);
        while !done {
            let step = encoder.encode(rest, &mut out, true).unwrap();
            packed.extend(&out[..step.written]);
            (rest, done) = (&rest[step.read..], step.done);
        }
        assert!(packed == round_trip(&plain, &settings.threads(1)), "{room}");
    }
}

#[test]
fn an_entry_whose_blocks_overlap_has_the_bytes_of_one_whose_blocks_do_not() {
    let random = &mut Random(5);
    let page = random.prose(100_000);
    let mut grown = |count| -> Vec<u8> {
        let revisions = random.revisions(page.clone(), count, 3).into_iter();
        revisions.flat_map(|it| [it, random.noise(100_000)].concat()).collect()
    };
    let entries = [grown(70), grown(40)];
    let disk = Disk::holding(&[]);
    for (number, entry) in entries.iter().enumerate() {
        let name = number.to_string();
        let mut appender = Appender::new(&disk, name.as_bytes(), &level(1).threads(3)).unwrap();
        // The first entry comes at once, and the second in pieces.
        let (whole, halting) = entry.split_at(if number == 0 { entry.len() } else { 0 });
        let mut input = whole.chain(Halting(halting, Random(2)));
        until_done(|| appender.push_from(&mut input)).unwrap();
        appender.finish().unwrap();
    }
    assert!(disk.bytes() == archive_of(&entries, &level(1)));
    assert!(lzlfs::decompress(&disk.bytes(), &Settings::new()).unwrap() == entries.concat());
}
