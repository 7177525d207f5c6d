//! Each property on its seeds, and on seeded changes of them.

use std::path::Path;
use std::{env, fs, panic};

use super::seal::seal;
use super::{coders, seeds};
use crate::frame::FrameKind;
use crate::samples::Random;
use crate::{Error, Settings};

/// With `LZLFS_WRITE_SEEDS` set to a folder, it also puts the seeds there for the fuzzers.
fn check(name: &str, property: fn(&[u8]), seeds: &[Vec<u8>], changes: usize) {
    if let Some(folder) = env::var_os("LZLFS_WRITE_SEEDS") {
        let folder = Path::new(&folder).join(name);
        fs::create_dir_all(&folder).unwrap();
        for (index, seed) in seeds.iter().enumerate() {
            fs::write(folder.join(format!("seed-{index}")), seed).unwrap();
        }
    }
    let mut random = Random(seeds.len() as u64);
    let changed = (0..changes).map(|round| changed(&seeds[round % seeds.len()], &mut random));
    for case in seeds.iter().cloned().chain(changed) {
        assert!(panic::catch_unwind(|| property(&case)).is_ok(), "the case is {case:?}");
    }
}

/// A few edits, half of them near the start, where the headers are.
fn changed(seed: &[u8], random: &mut Random) -> Vec<u8> {
    let mut case = seed.to_vec();
    for _ in 0..=random.below(3) {
        let reach = random.pick(&[48, usize::MAX]);
        let at = random.below(case.len().min(reach) + 1);
        let (removed, added) =
            random.pick(&[(1, 1), (1, 1), (1, 1), (1, 0), (0, 1), (8, 8), (99, 0)]);
        let near = case.get(at).map_or(0, |byte| byte.wrapping_add(random.pick(&[1, 255])));
        let (any, end) = (random.noise(1)[0], case.len().min(at + removed));
        case.splice(at..end, vec![random.pick(&[near, near, any, any, 0, 0x7F, 0xFF]); added]);
    }
    case
}

#[test]
fn one_shot() {
    check("one_shot", super::one_shot, &seeds::files(), 2000);
}

#[test]
fn streaming() {
    check("streaming", super::streaming, &seeds::streams(), 2000);
}

#[test]
fn ranges() {
    check("ranges", super::ranges, &seeds::streams(), 3000);
}

#[test]
fn far_frames() {
    let is_far =
        |case: &Vec<u8>| case.get(9).is_some_and(|flags| flags / 8 == FrameKind::Far as u8);
    let streams: Vec<_> =
        seeds::streams().into_iter().filter(|case| is_far(case) && case.len() < 2000).collect();
    assert!(streams.len() >= 10);
    check("streaming-far", super::streaming, &streams, 4000);
}

#[test]
fn archive() {
    check("archive", super::archive, &seeds::round_trips(), 120);
}

#[test]
fn zstd() {
    check("zstd", super::zstd, &seeds::chunks(coders::ZSTD), 300);
}

#[test]
fn dna() {
    check("dna", super::dna, &seeds::chunks(coders::DNA), 300);
}

#[test]
fn bwt() {
    check("bwt", super::bwt, &seeds::chunks(coders::BWT), 500);
}

#[test]
fn lz() {
    check("lz", super::lz, &seeds::chunks(coders::LZ), 300);
}

#[test]
fn mixing() {
    check("mixing", super::mixing, &seeds::chunks(coders::MIXING), 100);
}

#[test]
fn factors() {
    check("factors", super::factors, &seeds::factors(), 3000);
}

#[test]
fn triple() {
    check("triple", super::triple, &seeds::triples(), 20_000);
}

#[test]
fn fasta() {
    check("fasta", super::fasta, &seeds::fasta(), 5000);
}

#[test]
fn round_trip() {
    check("round_trip", super::round_trip, &seeds::round_trips(), 120);
}

#[test]
fn sealing_gets_a_change_past_the_checksums() {
    let settings = Settings::new().raw(true);
    let mut file = crate::compress(&b"abcd".repeat(100), &settings).unwrap();
    let at = file.windows(4).position(|bytes| bytes == b"abcd").unwrap();
    file[at] = b'x';
    assert_eq!(
        crate::decompress(&file, &settings),
        Err(Error::Corrupt("a block fails its checksum"))
    );
    let sealed = seal(&mut file, &settings, 400).unwrap();
    assert!(sealed.starts_with(b"xbcd"));
    assert_eq!(crate::decompress(&file, &settings), Ok(sealed));
}
