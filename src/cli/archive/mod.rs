//! Archives: choosing among their entries, and the commands that change one.

pub mod append;
pub mod batch;
pub mod copy;
pub mod entries;
mod locked;
pub mod truncate;
