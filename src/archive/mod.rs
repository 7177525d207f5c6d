//! Archives: the catalog of a file's frames and entries, and the appending of a batch.
//!
//! Any other file has a catalog too, with no entries, so range reads treat both alike.

mod append;
mod catalog;
mod frames;
mod landmarks;
mod listings;
mod marks;
mod resume;
mod salvage;
mod verify;
mod walk;

pub use append::Appender;
pub use catalog::{Catalog, Entry, Run};
pub use landmarks::Landmarks;
pub use walk::{are_zeros, item_at};
