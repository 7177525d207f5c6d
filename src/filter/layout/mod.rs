//! The text filter. It takes line breaks and lower case out of sequence data (FASTA), so that the same
//! sequence is the same text however it was wrapped or masked. It also takes out *holes*, the long runs
//! of zeros in a disk image, so that no history has to hold them.
//!
//! What is taken out goes into a *layout*, from which the bytes are restored exactly. Headers and
//! everything else stay as they are. Detection only decides what is worth filtering: any bytes restore.
//!
//! A layout has two lists of numbers. A *line* entry says: copy `plain` bytes, then `count` times copy
//! `width` bytes and add a line break; or, with a width of 0, add a hole. A *case* entry gives a number
//! of restored bytes to skip, and then a number to put into lower case.

mod holes;
mod remove;
mod restore;
mod sequence;

pub use remove::{Layout, is_worth_filtering};
pub use restore::Restorer;
pub use sequence::sequence_len;
