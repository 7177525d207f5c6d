//! The text that factors copy from: one buffer that grows with the data and slides at the window.

use crate::error::Result;
use crate::filter::fasta;
use crate::frame::{Reference, Window};
use crate::memory::{self, TryGrow};

/// The buffer slides once it holds this share of a window too much. Sliding moves the whole window,
/// so the share trades memory against time.
const SLACK_DIVISOR: u64 = 4;

/// The most history that is held when a block starts.
pub fn most_held(window: Window) -> u64 {
    window.bytes() + window.bytes() / SLACK_DIVISOR
}

/// Forgets what lies before the window if it is time to, and returns how many bytes that was.
pub fn slide(history: &mut Vec<u8>, window: Window) -> usize {
    if history.len() as u64 <= most_held(window) {
        return 0;
    }
    let forgotten = history.len() - window.len();
    history.drain(..forgotten);
    forgotten
}

/// Makes room for `additional` bytes in a buffer that will never hold more than `most`.
pub fn reserve(history: &mut Vec<u8>, additional: usize, most: u64) -> Result<()> {
    let needed = history.len() + additional;
    if needed <= history.capacity() {
        return Ok(());
    }
    // Room that is not yet filled is not resident, so steps are long unless address space is short.
    let generous = (4 * history.capacity() as u64).min(most).try_into().unwrap_or(0).max(needed);
    memory::reserve_exact(history, generous - history.len())
        .or_else(|_| memory::reserve_exact(history, additional))
}

/// Appends as much of the end of a reference as the window reaches.
pub fn append_reference(
    history: &mut Vec<u8>,
    bytes: &[u8],
    reference: Reference,
    window: Window,
) -> Result<()> {
    let len = if reference.flattened { fasta::flatten(bytes).count() } else { bytes.len() };
    let skipped = len.saturating_sub(window.len());
    memory::reserve_exact(history, len - skipped)?;
    match reference.flattened {
        true => fasta::flatten(bytes).skip(skipped).try_for_each(|byte| history.try_push(byte)),
        false => history.try_extend(&bytes[skipped..]),
    }
}
