//! What must hold for any bytes. Each function here reads its case from the bytes that it is given,
//! and panics if the library fails it. The fuzzers in `fuzz/` and the seeded tests both call them;
//! no other build has this module.

mod archive;
mod coders;
mod draw;
mod fasta;
mod frames;
mod parses;
#[cfg(test)]
mod portable;
mod round_trip;
mod seal;
#[cfg(test)]
mod seeds;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod thresholds;

pub use archive::archive;
pub use coders::{bwt, dna, factors, lz, mixing, zstd};
pub use fasta::fasta;
pub use frames::{one_shot, ranges, streaming};
pub use parses::triple;
pub use round_trip::round_trip;
