//! Reading a file at any offset: its ranges, and what is left of it after damage.

mod paged;
mod ranges;
mod recover;
mod sequential;
mod unreadable;

pub use ranges::RangeDecoder;
pub use recover::{Recovered, recover};
