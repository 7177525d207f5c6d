//! Compression: bytes are filtered and parsed a segment at a time, and coded a block at a time.

mod budget;
mod distant;
#[cfg(test)]
mod fitting;
mod frame;
mod history;
mod learn;
mod output;
mod pack;
mod parser;
mod strays;
mod text;

pub use budget::{Budget, MIN_BLOCK};
pub use frame::FrameEncoder;
pub use learn::Archive;
