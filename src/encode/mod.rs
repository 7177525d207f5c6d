//! Compression: bytes are filtered and parsed a segment at a time, and coded a block at a time.

mod blocks;
mod budget;
mod distant;
mod draft;
#[cfg(test)]
mod fitting;
mod frame;
mod history;
mod input;
mod learn;
mod output;
mod pack;
mod parser;
mod spans;
mod strays;
mod text;

pub use budget::{Budget, MIN_BLOCK};
pub use frame::FrameEncoder;
pub use input::Input;
pub use learn::Archive;
