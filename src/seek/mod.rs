//! Reading a file at any offset: its ranges, its entries, and what is left of it after damage.

mod catalog;
mod landmarks;
mod ranges;
mod recover;
mod unreadable;
mod walk;

pub use catalog::{Catalog, Entry, Fault};
pub use ranges::RangeDecoder;
pub use recover::{Recovered, recover};
