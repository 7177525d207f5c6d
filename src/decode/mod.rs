//! Decompression: a block's streams are decoded side by side, then copied into place and verified.

mod admission;
mod ahead;
mod assemble;
mod blocks;
mod far;
mod framing;
mod history;
mod limits;
mod needs;
mod output;
mod paged;
mod stream;
mod unpack;
mod whole;

pub use blocks::{BlockDecoder, Target};
pub use needs::{MemoryTracker, most_memory};
pub use paged::{PagedBlock, PagedDecoder};
pub use stream::StreamDecoder;
pub use whole::{decode_whole, decoded_size};
