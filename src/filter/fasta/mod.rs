//! The FASTA filter: takes line breaks and lower case out of sequence data, so that the same
//! sequence is the same text however it was wrapped or masked.
//!
//! What is taken out goes into a *layout*, from which the bytes are restored exactly. Headers and
//! everything else that is not sequence stay as they are. Detection only decides what is worth
//! filtering: any bytes restore.

mod detect;
mod layout;

pub use detect::{holds_sequence, is_mostly_sequence};
pub use layout::{Layout, restore};

use crate::error::Result;
use crate::memory;

/// The last `most` bytes of a reference as the history holds it when the frame says that it is
/// sequence data: without any line break, and in upper case. Unlike the filter, this rule is part of
/// the format.
pub fn flatten(reference: &[u8], most: usize) -> Result<Vec<u8>> {
    let letters = reference.iter().rev().filter(|byte| !matches!(byte, b'\r' | b'\n'));
    let mut flat = memory::with_capacity(most.min(reference.len()))?;
    flat.extend(letters.take(most).map(u8::to_ascii_uppercase));
    flat.reverse();
    Ok(flat)
}
