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

/// A reference as the history holds it when the frame says that it is sequence data: without any
/// line break, and in upper case. Unlike the filter, this rule is part of the format.
pub fn flatten(reference: &[u8]) -> impl Iterator<Item = u8> {
    reference.iter().filter(|byte| !matches!(byte, b'\r' | b'\n')).map(u8::to_ascii_uppercase)
}
