//! Whole calls, with the vector kernels and with their portable twins.

use crate::kernel::Cpu;
use crate::samples::{Frozen, Random};
use crate::{Settings, compress, decompress};

#[test]
fn holding_back_chooses_the_portable_kernels() {
    assert_eq!(Cpu::held_back(Cpu::detect), Cpu::PORTABLE);
    #[cfg(target_arch = "x86_64")]
    assert_eq!(Cpu::detect().has_avx2(), is_x86_feature_detected!("avx2"));
}

#[test]
fn every_level_writes_the_same_bytes_and_reads_them() {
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
