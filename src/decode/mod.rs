//! Decompression: a block's streams are decoded side by side, then copied into place and verified.

mod blocks;
mod needs;
mod stream;
mod unpack;
mod whole;

pub use needs::{Gauge, Needs, most_memory};
pub use stream::StreamDecoder;
pub use whole::{decode_whole, decoded_size};
