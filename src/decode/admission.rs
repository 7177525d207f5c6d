//! Admits blocks in the order of their file: works out where each lies, and what it may take.
//!
//! This needs headers and directories alone, so it can run some blocks ahead of the decoding.

use super::limits::{Allowance, Limits};
use super::needs::{Gauge, Needs, directory_of};
use crate::block::Reach;
use crate::error::Result;
use crate::frame::{Block, Directory, FrameKind};
use crate::settings::Settings;

pub struct Admission {
    limits: Limits,
    gauge: Gauge,
    /// The place of the next block, and the earliest one that it could copy from with any window.
    place: i64,
    reach: Reach,
}

/// A block that may be decoded.
pub struct Admitted {
    pub block: Block,
    pub directory: Option<Directory>,
    pub text_len: usize,
    pub place: i64,
    /// What its factors may copy from, and where the text of its history starts.
    pub reach: Reach,
    pub origin: i64,
    pub allowance: Allowance,
    /// What the parsed history before it counts for.
    pub parsed: u64,
}

impl Admission {
    pub fn new(settings: &Settings) -> Self {
        let (limits, gauge, reach) = (Limits::new(settings), Gauge::default(), Reach::default());
        Self { limits, gauge, place: 0, reach }
    }

    /// Turns to a new history, which starts with so many places of a reference.
    pub fn start_history(&mut self, reference: u64) {
        (self.place, self.reach) = (0, Reach { reference: -(reference as i64), text: 0 });
    }

    /// Accepts a block by its header, before its payload is held.
    pub fn header(&mut self, block: &Block, holds_text: bool) -> Result<Admitted> {
        self.gauge.enter(block)?;
        if block.header.restart {
            self.reach.text = self.place - self.gauge.last_text as i64;
        }
        self.allow(block, None, Needs::of_header(block), holds_text)
    }

    /// Accepts the same block with its payload, and moves past it.
    pub fn payload(&mut self, block: &Block, payload: &[u8], holds_text: bool) -> Result<Admitted> {
        let directory = directory_of(block, payload)?;
        let needs = Needs::of(block, directory.as_ref());
        let admitted = self.allow(block, directory, needs, holds_text)?;
        self.gauge.leave(block, needs);
        self.place += needs.text_len as i64;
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
            place: self.place,
            reach: if is_sliding {
                Reach::window(self.place, window, reference)
            } else {
                self.reach
            },
            origin: self.reach.text,
            allowance: self.limits.allow(block, needs, &self.gauge, holds_text)?,
            parsed: self.gauge.parsed,
        })
    }
}
