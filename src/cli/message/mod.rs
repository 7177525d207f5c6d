//! What the command prints: errors, names, sizes and tables.

pub mod escape;
pub mod failure;
pub mod listing;
pub mod size;
