//! The LZ coder, for machine code, tables and text whose repeats are local.
//!
//! A chunk is a sequence of literals and matches. A match names its source by a recent distance, by
//! a rank among the positions that follow the same two bytes, or by a new distance. Every part is
//! coded under several contexts at once. `docs/format/lz.md` specifies the stream, and
//! [`legacy`] reads its first version.

mod arrival;
mod context;
mod decoder;
mod encoder;
mod finder;
pub mod legacy;
mod model;
mod parser;
mod prices;
mod ranks;
mod token;
mod weights;

pub use decoder::{decode, decode_memory};
pub use encoder::{encode, encode_memory};
