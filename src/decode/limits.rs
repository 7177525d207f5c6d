//! Holds each block to the caller's limits on the window and on memory.

use super::needs::{MemoryTracker, Needs};
use crate::error::{Error, Result};
use crate::frame::{Block, FrameKind, Window};
use crate::history::{Parsed, RECENT};
use crate::settings::Settings;

/// The most history that is held when the caller sets no limit. It bounds what an untrusted file can cost.
const DEFAULT_MAX_HISTORY: u64 = 4 << 30;

pub struct Limits<'a> {
    settings: Settings<'a>,
    threads: usize,
    /// The caller's window limit, which applies to the window that a frame declares.
    window: Option<Window>,
    /// The limit if the caller sets neither. It applies to the history that a frame actually needs.
    default_window: Window,
}

/// How a block is to be decoded.
pub struct Allowance {
    pub threads: usize,
    /// The memory that is left for plain text, the block's own included.
    pub text: u64,
    /// Whether there is memory for one largest block per thread, on top of all the plain text worth keeping.
    pub has_room_ahead: bool,
}

impl<'a> Limits<'a> {
    pub fn new(settings: &Settings<'a>) -> Self {
        Self {
            settings: *settings,
            threads: settings.thread_count(),
            window: settings.window.map(Window::covering),
            default_window: Window::covering(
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
        let memory = self.settings.memory_limit;
        let is_refused = match (self.window, memory) {
            // Release 0.2.0 declared a wider budget under a generous memory limit, whether it needed it or not.
            (Some(window), _) if block.frame.kind == FrameKind::LegacyFar => {
                declared > window && tracker.parsed > window.bytes()
            }
            (Some(window), _) => declared > window,
            (None, None) => declared > self.default_window && history > self.default_window.bytes(),
            (None, Some(_)) => false,
        };
        if is_refused {
            return Err(Error::WindowLimit { needed: declared.bytes() });
        }
        let (limit, least) = (memory.unwrap_or(u64::MAX), history + needs.with_threads(1));
        // An archive's history never restarts, so only the reader's limits bound it.
        let is_outgrown = match memory {
            Some(limit) => least > limit && least.saturating_sub(tracker.parsed) <= limit,
            None => tracker.parsed > self.window.unwrap_or(declared).bytes(),
        };
        if is_outgrown && holds_text && block.frame.kind.is_archive() {
            return Err(Error::ArchiveTooLarge { needed: least });
        }
        let plain = if holds_text { RECENT as u64 + Parsed::CACHE_MEMORY } else { 0 };
        let ahead = self.threads as u64 * tracker.largest(needs).with_threads(1);
        self.settings.spares_beside(|| history + plain + ahead);
        let used = |threads| history + needs.with_threads(threads);
        match (1..=self.threads).rev().find(|&threads| used(threads) <= limit) {
            Some(threads) => Ok(Allowance {
                threads,
                has_room_ahead: history + plain + ahead <= limit,
                text: limit - (used(threads) - history.min(needs.text_len as u64)),
            }),
            None => Err(Error::MemoryLimit { needed: needs.suggested_limit(block, history) }),
        }
    }
}
