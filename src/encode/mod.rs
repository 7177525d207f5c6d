//! Compression: bytes are filtered and parsed a segment at a time, and coded a block at a time.

mod budget;
mod frame;
mod pack;
mod parser;
mod text;

pub use budget::{Budget, MIN_BLOCK};
pub use frame::FrameEncoder;
