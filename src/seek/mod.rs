//! Reading a file at any offset: its ranges, and what is left of it after damage.

mod ranges;
mod recover;
mod sequential;
mod unreadable;

pub use ranges::RangeDecoder;
pub(crate) use recover::recover_to;
pub use recover::{Recovered, recover, recover_range};
pub(crate) use unreadable::Probed;
