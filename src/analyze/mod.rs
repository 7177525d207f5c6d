//! The encoder's choices that depend on the content: which factors to keep, and which coder gets which bytes.
//!
//! Each is made for one *group* of similar pieces, from its features, and by one trial where those do not
//! decide. None is part of the format, and none is remembered for other data.

mod chunks;
mod cluster;
mod codecs;
mod group;
mod histogram;
mod repeats;
mod sample;
mod select;
mod strays;

pub use chunks::{Chunk, plan_chunks};
pub use codecs::CodecSet;
pub use select::{Candidates, has_few_long_repeats};
pub use strays::StrayTrial;
