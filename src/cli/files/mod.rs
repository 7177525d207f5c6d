//! The inputs and outputs: finding, opening, replacing and removing them, and telling of their progress.

pub mod attributes;
pub mod destination;
pub mod input;
pub mod notes;
pub mod output;
pub mod progress;
pub mod reference;
pub mod removal;
pub mod slice;
pub mod walk;
