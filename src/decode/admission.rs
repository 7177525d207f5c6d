//! Admits blocks in file order: works out where each lies in the text, and how much memory it may use.
//!
//! This needs headers and directories alone, so it can run some blocks ahead of the decoding.

use super::limits::{Allowance, Limits};
use super::needs::{MemoryTracker, Needs, directory_of};
use crate::block::Reach;
use crate::error::Result;
use crate::frame::{Block, Directory, FrameKind};
use crate::settings::Settings;

pub struct Admission<'a> {
    limits: Limits<'a>,
    tracker: MemoryTracker,
    /// The next block's absolute offset, and how far back it could copy from if the window were unlimited.
    abs_offset: i64,
    reach: Reach,
}

/// A block that may be decoded.
pub struct Admitted {
    pub block: Block,
    pub directory: Option<Directory>,
    pub text_len: usize,
    pub abs_offset: i64,
    /// What its factors may copy from, and where the text of its history starts.
    pub reach: Reach,
    pub origin: i64,
    pub allowance: Allowance,
    /// The memory charged for the parsed history before it.
    pub parsed: u64,
}

impl<'a> Admission<'a> {
    pub fn new(settings: &Settings<'a>) -> Self {
        let (limits, tracker, reach) =
            (Limits::new(settings), MemoryTracker::default(), Reach::default());
        Self { limits, tracker, abs_offset: 0, reach }
    }

    /// Starts a new history, which begins with `reference` bytes of reference text.
    pub fn start_history(&mut self, reference: u64) {
        (self.abs_offset, self.reach) = (0, Reach { reference: -(reference as i64), text: 0 });
    }

    /// Accepts a block by its header, before its payload is held.
    pub fn header(&mut self, block: &Block, holds_text: bool) -> Result<Admitted> {
        self.tracker.enter(block)?;
        if block.header.restart {
            self.reach.text = self.abs_offset - self.tracker.last_text as i64;
        }
        self.allow(block, None, Needs::of_header(block), holds_text)
    }

    /// Accepts the same block with its payload, and moves past it.
    pub fn payload(&mut self, block: &Block, payload: &[u8], holds_text: bool) -> Result<Admitted> {
        let directory = directory_of(block, payload)?;
        let needs = Needs::of(block, directory.as_ref());
        let admitted = self.allow(block, directory, needs, holds_text)?;
        self.tracker.leave(block, needs);
        self.abs_offset += needs.text_len as i64;
        Ok(admitted)
    }

    fn allow(
        &self,
        block: &Block,
        directory: Option<Directory>,
        needs: Needs,
        holds_text: bool,
    ) -> Result<Admitted> {
        let (window, reference) = (block.frame.window.bytes(), self.reach.reference.unsigned_abs());
        let is_sliding = block.frame.kind == FrameKind::Sliding;
        Ok(Admitted {
            block: *block,
            directory,
            text_len: needs.text_len,
            abs_offset: self.abs_offset,
            reach: if is_sliding {
                Reach::window(self.abs_offset, window, reference)
            } else {
                self.reach
            },
            origin: self.reach.text,
            allowance: self.limits.allow(block, needs, &self.tracker, holds_text)?,
            parsed: self.tracker.parsed,
        })
    }
}
