//! Unpacks the next blocks on other threads, while the calling thread reads input and completes earlier blocks.
//!
//! Errors come in the order of the file: all that lies before a fault is handed out first.

use std::borrow::Cow;

use super::admission::Admitted;
use super::blocks::{BlockDecoder, Streams, Target};
use super::unpack::{Unpacked, unpack};
use crate::error::{Error, Result};
use crate::frame::Block;
use crate::parallel::{Pipeline, Team};
use crate::progress::Meter;
use crate::workspace::Spares;

/// An error, and the offset of the block that has it.
pub type Fault = (Error, u64);

/// A block with its payload and its offset.
type Job<'p> = (Admitted, Cow<'p, [u8]>, u64);

/// Takes the blocks of a file in order: each one's header, and then its payload.
pub struct Ahead<'r, 'a, 't, 'p> {
    decoder: &'r mut BlockDecoder<'a>,
    target: &'r mut Target<'t>,
    stage: &'r Pipeline<'r, Job<'p>, (Job<'p>, Result<Unpacked>)>,
    team: &'r Team<'r>,
    meter: &'r Meter<'r>,
    has_failed: bool,
}

impl<'a> BlockDecoder<'a> {
    /// Decodes the blocks that `feed` gives. When this returns, none is left half done.
    pub fn run<'t, 'p>(
        &mut self,
        target: &mut Target<'t>,
        feed: impl FnOnce(&mut Ahead<'_, 'a, 't, 'p>) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let meter = &self.meter();
        let work = |job: Job<'p>, team: &Team| {
            let unpacked = unpack(&job.0, (&job.1, None), team, meter);
            Ok((job, unpacked))
        };
        meter.with_team(self.settings.thread_count(), |team| {
            let team = &team.with_spares(Spares(self.settings.workspace));
            team.pipeline(work, |stage| {
                let ahead =
                    &mut Ahead { decoder: self, target, stage, team, meter, has_failed: false };
                let fed = feed(ahead);
                let result = if ahead.has_failed { fed } else { ahead.drain_to(0).and(fed) };
                result.inspect_err(|_| meter.cancel())
            })
        })
    }
}

impl<'p> Ahead<'_, '_, '_, 'p> {
    /// Accepts the header that lies at `offset`.
    pub fn header(&mut self, block: &Block, offset: u64) -> Result<(), Fault> {
        let (holds_text, at) = (self.target.holds_text(), |error| (error, offset));
        if self.stage.len() == 0 || block.starts_history() || block.header.restart {
            self.drain_to(0)?;
            return self.decoder.admit(block, holds_text).map_err(at);
        }
        let admitted = self.decoder.admission.header(block, holds_text).map_err(at)?;
        if admitted.allowance.has_room_ahead {
            return Ok(());
        }
        self.drain_to(0)?;
        self.decoder.make_room(&admitted, holds_text, self.team).map_err(at)
    }

    /// Takes the payload of the block whose header came last.
    pub fn payload(
        &mut self,
        block: &Block,
        payload: Cow<'p, [u8]>,
        offset: u64,
    ) -> Result<(), Fault> {
        let (holds_text, at) = (self.target.holds_text(), |error| (error, offset));
        let admitted = self.decoder.admission.payload(block, &payload, holds_text).map_err(at)?;
        let is_worthwhile = self.stage.len() > 0
            || (self.team.for_len(admitted.text_len).size() > 1 && !block.header.last);
        if is_worthwhile && admitted.allowance.has_room_ahead {
            self.stage.push((admitted, payload, offset)).map_err(at)?;
            return self.drain_to(self.team.size() - 1);
        }
        self.drain_to(0)?;
        self.decoder.decode_admitted(&admitted, &payload, self.target, self.meter).map_err(at)
    }

    /// Completes blocks until at most `left` are under way.
    fn drain_to(&mut self, left: usize) -> Result<(), Fault> {
        while self.stage.len() > left
            && let Some(popped) = self.stage.pop()
        {
            self.has_failed = true;
            let ((admitted, payload, offset), unpacked) = popped.map_err(|error| (error, 0))?;
            let complete = |unpacked| {
                self.decoder.make_room(&admitted, self.target.holds_text(), self.team)?;
                self.decoder.complete(
                    &admitted,
                    (&payload, Streams::Unpacked(unpacked)),
                    self.target,
                    self.team,
                )?;
                self.meter.advance(0)
            };
            unpacked.and_then(complete).map_err(|error| (error, offset))?;
            self.has_failed = false;
        }
        Ok(())
    }
}
