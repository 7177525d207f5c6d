//! Whole calls, with the vector kernels and with their portable twins.

use std::time::{Duration, Instant};
use std::{env, fs};

use crate::kernel::Cpu;
use crate::samples::{Frozen, Random};
use crate::{Result, Settings, compress, decompress};

#[test]
fn holding_back_chooses_the_portable_kernels() {
    assert_eq!(Cpu::held_back(Cpu::detect), Cpu::PORTABLE);
    #[cfg(target_arch = "x86_64")]
    assert_eq!(Cpu::detect().has_avx2(), is_x86_feature_detected!("avx2"));
}

#[test]
fn every_level_writes_the_same_bytes_and_reads_them() {
    if Cpu::vector_or_skip().is_none() {
        return;
    }
    // Each kind is long enough for a chunk and a coder of its own.
    let archive = Random(1).archive(70_000);
    for settings in (1..=9).map(|level| Settings::new().level(level)) {
        let packed = compress(&archive, &settings).unwrap();
        Cpu::held_back(|| {
            assert!(compress(&archive, &settings).unwrap() == packed, "{settings:?}");
            assert!(decompress(&packed, &settings).unwrap() == archive, "{settings:?}");
        });
    }
}

#[test]
fn the_frozen_frames_decode() {
    for frame in Frozen::quick("good") {
        let reference = frame.reference().unwrap_or_default();
        let settings = Settings::new().window(128 << 30).reference(&reference);
        frame.assert_output(&Cpu::held_back(|| decompress(&frame.bytes, &settings)).unwrap());
    }
}

/// Prints for each input and level the least seconds of compressing and then of decompressing, each
/// with the vector kernels and then with their twins.
#[test]
#[ignore = "it needs real inputs, which benches/compare/portable.py names"]
fn print_times() {
    /// Turns go on until this much time is spent, so that a change of pace falls on both sides.
    const TURNS_FOR: Duration = Duration::from_secs(4);
    assert_ne!(Cpu::detect(), Cpu::PORTABLE, "this processor runs only the portable kernels");
    let timed = |least: &mut Duration, expected: &[u8], call: &dyn Fn() -> Result<Vec<u8>>| {
        let start = Instant::now();
        let made = call().unwrap();
        *least = start.elapsed().min(*least);
        assert!(made == expected);
    };
    for path in env::split_paths(&env::var_os("LZLFS_MEASURED_INPUTS").unwrap()) {
        let text = fs::read(&path).unwrap();
        for level in [1, 6, 9] {
            let settings = Settings::new().level(level).threads(1);
            let packed = compress(&text, &settings).unwrap();
            let (pack, unpack) = (|| compress(&text, &settings), || decompress(&packed, &settings));
            let (start, mut least) = (Instant::now(), [Duration::MAX; 4]);
            while start.elapsed() < TURNS_FOR {
                timed(&mut least[0], &packed, &pack);
                Cpu::held_back(|| timed(&mut least[1], &packed, &pack));
                timed(&mut least[2], &text, &unpack);
                Cpu::held_back(|| timed(&mut least[3], &text, &unpack));
            }
            let seconds = least.map(|time| time.as_secs_f64().to_string()).join("\t");
            println!("row\t{}\t{level}\t{}\t{seconds}", path.display(), text.len());
        }
    }
}
