//! Decompression: a block's streams are decoded side by side, then copied into place and verified.

mod blocks;
mod needs;
mod reference;
mod stream;
mod unpack;
mod whole;

#[cfg(any(test, fuzzing))]
pub use blocks::BlockDecoder;
pub use needs::{Gauge, most_memory};
pub use stream::StreamDecoder;
pub use whole::{decode_whole, decoded_size};
