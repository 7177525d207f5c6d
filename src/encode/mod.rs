//! Compression: bytes are filtered and parsed a segment at a time, and coded a block at a time.

mod base_text;
mod blocks;
mod delta_base;
mod dictionary;
mod distant;
mod draft;
mod frame;
mod history;
mod input;
mod output;
mod pack;
mod params;
mod parser;
mod read_cache;
mod text;

pub use delta_base::{DeltaBases, Segments, VerifiedBlock};
pub use distant::ParsedHistory;
pub use frame::{FrameEncoder, Then};
pub use input::Input;
pub use params::{DEFAULT_WINDOW, MIN_BLOCK, Params};
