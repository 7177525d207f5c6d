//! Repeats at any distance, in memory that follows the new data.

use std::io::Write;

use lzlfs::{Encoder, Error, Settings, Writer, compress, compress_memory, decompress_memory};

use crate::samples::{Frozen, Random, fasta};
use crate::streams::decode_in_pieces;
use crate::{level, round_trip};

const LIMIT: u64 = 28 << 20;

/// Compresses `plain` as a stream, checks that it is the frame of one call, and that it decodes as a
/// stream under the same limit and under the lowest. Returns its length and its restarts.
fn through_streams(plain: &[u8], settings: &Settings) -> (usize, u64) {
    let (packed, mut again) = (round_trip(plain, settings), Vec::new());
    let mut writer = Writer::new(&mut again, settings).unwrap();
    writer.write_all(plain).unwrap();
    let (len, restarts) = (packed.len(), writer.restarts());
    assert!(*writer.finish().unwrap() == packed);
    let lowest = decompress_memory(&packed).unwrap();
    assert!(lowest <= compress_memory(settings).unwrap());
    for settings in [*settings, settings.memory_limit(lowest)] {
        assert!(decode_in_pieces(&packed, 1 << 20, &settings) == (plain.to_vec(), Ok(())));
    }
    let (_, refused) = decode_in_pieces(&packed, 1 << 20, &settings.memory_limit(lowest - 1));
    assert!(matches!(refused, Err(Error::MemoryLimit { .. })));
    (len, restarts)
}

#[test]
fn a_repeat_is_found_from_further_back_than_memory_reaches() {
    let mut random = Random(1);
    let start = [random.archive(60_000), fasta(&random.genomes(50_000), &[60], "\n")].concat();
    let filler = random.prose(50_000).repeat(600);
    let plain = [&start[..], &filler, &random.edited(&start, 20_000, b"xyz")].concat();
    for settings in [level(1), level(6), level(3).seekable(true)] {
        let settings = settings.memory_limit(LIMIT);
        let without = compress(&plain[..start.len() + filler.len()], &settings).unwrap().len();
        let (len, restarts) = through_streams(&plain, &settings);
        assert!(plain.len() as u64 > LIMIT && restarts == 0);
        assert!(len - without < without / 10, "{len} against {without} with {settings:?}");
    }
}

#[test]
fn default_settings_reach_past_the_plain_text_that_they_hold() {
    let mut random = Random(6);
    let start = [
        random.versions(30_000, 40),
        random.records(300_000),
        fasta(&random.genomes(100_000), &[60], "\n"),
    ]
    .concat();
    let (edited, filler) = (random.edited(&start, 20_000, b"xyz"), random.prose(1 << 20));
    let plain = [&start[..], &filler.repeat(260), &edited].concat();
    let without = compress(&[&start[..], &filler].concat(), &level(1)).unwrap().len();
    let (mut encoder, mut packed) = (Encoder::new(&level(1)).unwrap(), vec![0; 4 << 20]);
    let len = encoder.encode(&plain, &mut packed, true).unwrap().written;
    assert!(len - without < without / 20, "{len} against {without}");
    assert!(decode_in_pieces(&packed[..len], 1 << 20, &level(1)) == (plain, Ok(())));
}

#[test]
fn chains_of_any_length_stay_within_the_depth_that_decoders_follow() {
    let mut random = Random(2);
    let records = random.records(1_500_000);
    let plain = [&records[..], &random.versions(3000, 700), &random.prose(9000).repeat(300)]
        .concat()
        .repeat(2);
    let (len, _) = through_streams(&plain, &level(3).memory_limit(LIMIT));
    let first_half =
        compress(&plain[..plain.len() / 2], &level(3).memory_limit(LIMIT)).unwrap().len();
    assert!(len - first_half < plain.len() / 600, "{len} against {first_half}");
}

#[test]
fn compression_carries_on_when_the_budget_runs_out() {
    let (old, mut random) = (Random(3).noise(100_000), Random(4));
    let parts: Vec<_> = (0..40).map(|_| random.noise(150_000).repeat(2)).collect();
    let plain = [&parts.concat()[..], &old].concat();
    for settings in [level(1), level(1).seekable(true)] {
        let (len, restarts) =
            through_streams(&plain, &settings.memory_limit(LIMIT).reference(&old));
        assert!(restarts > 0 && len < plain.len() * 4 / 5, "{len} after {restarts}");
        // The reference outlasts every restart.
        let without =
            compress(&parts.concat(), &settings.memory_limit(LIMIT).reference(&old)).unwrap();
        assert!(len < without.len() + 1000);
    }
}

#[test]
fn zeros_take_no_memory() {
    let mut random = Random(5);
    let mut image = vec![0; 80 << 20];
    for _ in 0..40 {
        let (at, len) = (random.below(image.len() - 9000), random.below(9000));
        image[at..at + len].copy_from_slice(&random.prose(len));
    }
    for settings in [level(1), level(6).seekable(true)] {
        let packed = round_trip(&image, &settings);
        assert!(packed.len() < 80_000 && decompress_memory(&packed).unwrap() < 16 << 20);
        crate::ranges::assert_ranges(&packed, &image, &Settings::new().memory_limit(32 << 20));
    }
}

#[test]
fn a_reader_with_the_default_window_accepts_what_any_memory_limit_writes() {
    let reader = Settings::new().window(1 << 30);
    for limit in [LIMIT, 8 << 30, 64 << 30] {
        let (mut encoder, mut out) =
            (Encoder::new(&level(1).memory_limit(limit)).unwrap(), [0; 99]);
        let flushed = encoder.flush(b"one", &mut out).unwrap().written;
        let len = flushed + encoder.encode(b"two", &mut out[flushed..], true).unwrap().written;
        assert!(lzlfs::inspect(&out[..len]).unwrap().window <= 1 << 30);
        assert_eq!(lzlfs::decompress(&out[..len], &reader).unwrap(), b"onetwo");
    }
    let widened = Frozen::all("good", "far-widened").pop().unwrap();
    assert_eq!(lzlfs::inspect(&widened.bytes[..]).unwrap().window, 4 << 30);
    widened.assert_output(&lzlfs::decompress(&widened.bytes, &reader).unwrap());
}

#[test]
fn a_long_history_under_a_limit_is_as_small_as_with_a_window() {
    let mut random = Random(9);
    let table = random.rows(600);
    let plain = random.revisions(table, 300, 3).concat();
    for settings in [level(1), level(6)].map(|settings| settings.memory_limit(LIMIT)) {
        let (len, restarts) = through_streams(&plain, &settings);
        let window = compress(&plain, &settings.window(4 << 20)).unwrap().len();
        assert!(restarts == 0 && 100 * len <= 103 * window, "{len} against {window}");
    }
}

#[test]
fn one_call_and_a_stream_agree_when_the_history_is_large() {
    let (start, block) = (Random(7).prose(1 << 20), Random(8).noise(1 << 20));
    let noise = (0..=255).flat_map(|mask| block.iter().map(move |byte| byte ^ mask));
    let mut plain: Vec<_> = start.iter().copied().chain(noise).collect();
    plain.extend(block.repeat(130));
    plain.extend(start.chunks(200).rev().flatten());
    let packed = compress(&plain, &level(1)).unwrap();
    let mut streamed = Writer::new(Vec::new(), &level(1)).unwrap();
    streamed.finish_from(&plain[..]).unwrap();
    assert!(streamed.finish().unwrap() == packed);
    assert!(decode_in_pieces(&packed, 1 << 20, &level(1)) == (plain, Ok(())));
}
