//! Holds each block to the caller's limits on the window and on memory.

use super::needs::{MemoryTracker, Needs};
use crate::error::{Error, Result};
use crate::frame::{Block, FrameKind, Window};
use crate::history::{Parsed, RECENT};
use crate::settings::Settings;

/// The most history that is held unasked: what a file can make an unwary reader hold.
const DEFAULT_MAX_HISTORY: u64 = 4 << 30;

pub struct Limits {
    threads: usize,
    memory: Option<u64>,
    /// The caller's, which frames are held to by what they declare.
    window: Option<Window>,
    /// With neither of those, frames are held to this by what they come to need.
    unasked: Window,
}

/// How a block is to be decoded.
pub struct Allowance {
    pub threads: usize,
    /// The memory that is left for plain text, the block's own included.
    pub text: u64,
    /// Whether as many of the largest blocks as there are threads fit beside all the text that is of use.
    pub has_room_ahead: bool,
}

impl Limits {
    pub fn new(settings: &Settings) -> Self {
        Self {
            threads: settings.thread_count(),
            memory: settings.memory_limit,
            window: settings.window.map(Window::covering),
            unasked: Window::covering(
                DEFAULT_MAX_HISTORY.max(settings.reference_len().saturating_mul(2)),
            ),
        }
    }

    pub fn allow(
        &self,
        block: &Block,
        needs: Needs,
        tracker: &MemoryTracker,
        holds_text: bool,
    ) -> Result<Allowance> {
        let (declared, history) = (block.frame.window, tracker.history(needs, holds_text));
        let is_refused = match (self.window, self.memory) {
            // Release 0.2.0 declared a wider budget under a generous memory limit, whether it needed it or not.
            (Some(window), _) if block.frame.kind == FrameKind::LegacyFar => {
                declared > window && tracker.parsed > window.bytes()
            }
            (Some(window), _) => declared > window,
            (None, None) => declared > self.unasked && history > self.unasked.bytes(),
            (None, Some(_)) => false,
        };
        if is_refused {
            return Err(Error::WindowLimit { needed: declared.bytes() });
        }
        let (limit, least) = (self.memory.unwrap_or(u64::MAX), history + needs.with_threads(1));
        // An archive never starts afresh, so only the reader bounds its history.
        let is_outgrown = match self.memory {
            Some(limit) => least > limit && least.saturating_sub(tracker.parsed) <= limit,
            None => tracker.parsed > self.window.unwrap_or(declared).bytes(),
        };
        if is_outgrown && holds_text && block.frame.kind.is_entry() {
            return Err(Error::ArchiveTooLarge { needed: least });
        }
        let plain = if holds_text { RECENT as u64 + Parsed::CACHE_MEMORY } else { 0 };
        let ahead = self.threads as u64 * tracker.largest(needs).with_threads(1);
        let used = |threads| history + needs.with_threads(threads);
        match (1..=self.threads).rev().find(|&threads| used(threads) <= limit) {
            Some(threads) => Ok(Allowance {
                threads,
                has_room_ahead: history + plain + ahead <= limit,
                text: limit - (used(threads) - history.min(needs.text_len as u64)),
            }),
            None => Err(Error::MemoryLimit { needed: needs.enough(block, history) }),
        }
    }
}
