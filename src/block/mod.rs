//! The plain data that passes between the stages: a block's text, its factors and its residual.
//!
//! A *position* counts from the start of a block, so its history lies at negative ones. An *absolute offset*
//! counts from the start of the frame's text, or of the archive's, and a reference lies at negative offsets.

mod content;
mod diff;
mod factor;
mod reach;
mod rebuild;
mod residual;
mod text;

pub use content::{Census, Content, complement, is_base, reverse_complement};
pub use diff::{DiffKind, DiffRule};
pub use factor::{BlockFactor, Diagonal, outside, push_joined};
pub use reach::{OUT_OF_REACH, Reach};
pub use rebuild::{PREFETCHED, Rebuilder, copy_forward};
pub use residual::{Factored, gaps};
pub use text::{Distant, Text};
