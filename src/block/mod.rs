//! The plain data that passes between the stages: a block's text, its factors and its residual.
//!
//! Positions count from the start of the block. The history that factors may copy from lies at
//! negative positions.

mod content;
mod factor;
mod patch;
mod rebuild;
mod residual;
mod text;

pub use content::{Content, complement, is_base};
pub use factor::{BlockFactor, Diagonal, push_joined};
pub use patch::{PatchKind, PatchRule};
pub use rebuild::{copy_forward, rebuild};
pub use residual::{Factored, gaps};
pub use text::Text;
