//! The public calls. The C functions and the command line are built on these.

mod adapters;
mod factorize;
mod factorizer;
mod inspect;
mod one_shot;
mod seeking;
mod streaming;

pub use adapters::{Reader, Writer};
pub use factorize::factorize;
pub use factorizer::Factorizer;
pub(crate) use inspect::inspect_source;
pub use inspect::{Summary, inspect, inspect_into};
pub use one_shot::{
    compress, compress_bound, compress_into, compress_memory, decompress, decompress_into,
    decompress_memory, decompressed_size,
};
pub(crate) use one_shot::{compress_to, decompress_to};
pub use seeking::SeekReader;
pub use streaming::{Decoder, Encoder, Step};
