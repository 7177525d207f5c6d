//! The LZ coder, for machine code, tables and text whose repeats are local: LZ77 with rep matches as
//! in LZMA and with ROLZ, an optimal parse, and logistic mixing of every symbol.
//!
//! A chunk is a sequence of literals and matches. A match names its source by a recent distance, by a
//! ROLZ index or by an explicit distance. Every part of a token is range-coded a nibble at a time,
//! under several contexts at once. `docs/format/lz.md` specifies the stream.

mod arrival;
pub(super) mod context;
pub(super) mod decoder;
mod encoder;
mod finder;
pub(super) mod model;
mod parser;
mod prices;
pub(super) mod rolz;
pub(super) mod token;
mod weights;

pub use decoder::{decode, decode_memory};
pub use encoder::{encode, encode_memory};
