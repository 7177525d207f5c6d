//! Slides the buffer that factors copy from, so that it holds little more than the window.

use crate::frame::Window;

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
