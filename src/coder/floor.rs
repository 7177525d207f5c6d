//! The least length of a stream that a slow model decodes.
//!
//! An adaptive model can spell megabytes from a few bytes, and its tables follow the length of the
//! output. With a floor under the stream's length, the time and memory that a hostile stream takes
//! are bounded by its own size. Real residuals shrink far less, since their long repeats are gone.

use crate::error::{Error, Result};
use crate::memory;

/// The most decoded bytes for each coded byte.
const MAX_RATIO: usize = 1024;

/// Brings an arithmetic code of `len` bytes up to the floor, with the zeros that its decoder
/// would supply anyway.
pub fn pad(coded: &mut Vec<u8>, len: usize) -> Result<()> {
    let missing = (len / MAX_RATIO).saturating_sub(coded.len());
    memory::reserve_exact(coded, missing)?;
    coded.resize(coded.len() + missing, 0);
    Ok(())
}

/// Refuses a code that is too short for `len` bytes.
pub fn check(coded: &[u8], len: usize) -> Result<()> {
    if coded.len() < len / MAX_RATIO {
        return Err(Error::Corrupt("a coded stream is too short for its chunk"));
    }
    Ok(())
}
