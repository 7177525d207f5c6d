//! The Rust API, on generated inputs.

mod address_space;
mod archives;
mod batches;
mod damage;
mod decisions;
#[path = "../samples/disk.rs"]
mod disk;
mod far;
mod fasta;
mod frozen;
mod lifetimes;
mod limits;
mod overlap;
mod patches;
mod pieces;
mod ranges;
mod records;
mod recovery;
mod regression;
mod released;
mod rules;
mod salvage;
#[path = "../samples/mod.rs"]
mod samples;
mod sizes;
mod streams;

use lzlfs::Settings;

fn level(level: u32) -> Settings<'static> {
    Settings::new().level(level)
}

/// Compresses `plain`, checks that it comes back, and returns the frame.
fn round_trip(plain: &[u8], settings: &Settings) -> Vec<u8> {
    let packed = lzlfs::compress(plain, settings).unwrap();
    assert!(packed.len() <= lzlfs::compress_bound(plain.len()));
    assert_eq!(lzlfs::decompressed_size(&packed), Ok(plain.len() as u64));
    assert!(lzlfs::decompress(&packed, settings).unwrap() == plain, "{settings:?}");
    packed
}
