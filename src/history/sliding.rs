//! How much history is held as plain bytes.

use crate::frame::Window;

/// The buffer slides once it exceeds the window by this fraction of it. Sliding moves the whole window,
/// so the fraction trades memory against time.
const SLACK_DIVISOR: u64 = 4;

/// The plain bytes that are held in front of a parsed history, the block included. With the index and
/// the coders, a stream that has little new data then takes about half a gibibyte.
pub const RECENT: usize = 240 << 20;

/// Once a parsed history is larger than this, both sides save memory elsewhere.
pub const LARGE_HISTORY: u64 = 256 << 20;

/// The most history that a sliding window holds when a block starts.
pub fn most_held(window: Window) -> u64 {
    window.bytes() + window.bytes() / SLACK_DIVISOR
}

/// How many of the `held` bytes a sliding window keeps for the next block.
pub fn kept_in_window(held: usize, window: Window) -> usize {
    if held as u64 <= most_held(window) { held } else { window.len() }
}

/// How many of the `held` bytes a buffer of `capacity` bytes keeps for a block of `next` bytes. It
/// keeps at most half when it slides, so no byte is moved twice.
pub fn kept_in_buffer(held: usize, next: usize, capacity: usize) -> usize {
    if held + next <= capacity { held } else { capacity.saturating_sub(next).min(capacity / 2) }
}
