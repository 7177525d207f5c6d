//! The frames of an archive that is being appended to, and how many of them its next commit lists.

use std::ops::Range;

use super::catalog::{Catalog, Fault, scaled};
use crate::error::{Error, LocatedError, Result};
use crate::frame::{FrameRecord, Member, Offsets, PAGED_HEADER, commit_payload};
use crate::memory::{self, TryGrow};

/// A commit takes in the listing of an earlier one that has at most this many times its own rows. So the listings that
/// a reader needs grow sixfold, and a row is written a few times for each such step.
const GROWTH: u64 = 5;

/// Commits within this distance are read with the last, so nothing is gained by taking them in.
const NEAR: u64 = 32 << 10;

/// The most weight of a batch, and of a listing that takes in more than the batch before it.
pub const MOST_WEIGHT: u64 = 256 << 20;

/// A batch up to this long is one segment, and so can only be a delta base whole.
const SHORT_BATCH: u64 = 2 << 20;

#[derive(Default)]
pub struct Frames(Vec<FrameRecord>);

impl Frames {
    /// The frames of a file that is one archive, or none yet.
    pub fn of(mut catalog: Catalog) -> Result<Self, LocatedError> {
        if let Some(Fault { error, offset, .. }) = catalog.bypassed {
            return Err(error.at(offset));
        }
        let is_archive = match &catalog.runs[..] {
            [] => catalog.complete == 0 && catalog.fault.is_some_and(|fault| fault.is_torn),
            [run] => {
                let last = catalog.entries.last().and_then(|entry| entry.batch_end).unwrap_or(0);
                run.frame.kind.is_archive() && run.chain.start == 0 && last == catalog.complete
            }
            _ => false,
        };
        match catalog.fault.filter(|fault| !fault.is_torn) {
            Some(Fault { error, offset, .. })
                if is_archive || matches!(error, Error::Corrupt(_) | Error::Unsupported { .. }) =>
            {
                return Err(error.at(offset));
            }
            _ if !is_archive => return Err(Error::NotArchive.into()),
            _ => {}
        }
        let Some(run) = catalog.runs.pop() else { return Ok(Self::default()) };
        let (mut slots, mut entries) = (&run.chain.slots[..], catalog.entries.into_iter());
        let (mut records, mut start) = (Vec::new(), Offsets::default());
        for frame in run.frames {
            let (own, later) =
                slots.split_at(slots.partition_point(|it| it.at.file < frame.end.file));
            let file = frame.end.file - (PAGED_HEADER + frame.index_len) as u64;
            let bounds = own.iter().map(|slot| slot.at).chain([Offsets { file, ..frame.end }]);
            let (mut members, mut level) = (Vec::new(), 0);
            for entry in entries.by_ref() {
                level = entry.level as u8;
                members.try_push(Member { name: entry.name, size: entry.size })?;
                if entry.batch_end.is_some() {
                    break;
                }
            }
            let (bounds, index_len, listed) =
                (memory::collect(bounds)?, frame.index_len, frame.listed);
            records.try_push(FrameRecord { start, bounds, index_len, level, members, listed })?;
            (slots, start) = (later, frame.end);
        }
        Ok(Self(records))
    }

    /// Where the last one ends.
    pub fn end(&self) -> Offsets {
        self.0.last().map(FrameRecord::end).unwrap_or_default()
    }

    pub fn last_level(&self) -> Option<u32> {
        self.0.last().map(|frame| frame.level.into())
    }

    /// Where their blocks start and end.
    pub fn blocks(&self) -> impl Iterator<Item = (Offsets, Offsets)> {
        self.0.iter().flat_map(|frame| frame.bounds.windows(2).map(|pair| (pair[0], pair[1])))
    }

    /// About where the text lies from the latest entry of this name to the end of its batch. Without one it is that of the
    /// last entry, or of the last batch if that is short.
    pub fn text_like(&self, name: &[u8]) -> Range<i64> {
        let named = self.0.iter().rev().find_map(|frame| {
            Some((frame, frame.members.iter().rposition(|member| member.name == name)?))
        });
        let last = self.0.last().map(|last| {
            let is_short = last.end().output - last.start.output <= SHORT_BATCH;
            (last, if is_short { 0 } else { last.members.len() - 1 })
        });
        let Some((frame, number)) = named.or(last) else { return 0..0 };
        let before: u64 = frame.members[..number].iter().map(|member| member.size).sum();
        let (start, end) = (frame.start, frame.end());
        let skipped = scaled(end.text - start.text, before, end.output - start.output);
        (start.text + skipped) as i64..end.text as i64
    }

    /// Adds a batch, and gives the payload of its commit.
    ///
    /// That always lists the batch before it too, so that one damaged commit hides nothing.
    pub fn commit(&mut self, own: FrameRecord) -> Result<Vec<u8>> {
        let (position, mut first) = (own.index().file, self.0.len().saturating_sub(1));
        self.0.try_push(own)?;
        let total = |frames: &[FrameRecord], of: fn(&FrameRecord) -> u64| {
            frames.iter().map(of).sum::<u64>()
        };
        let mut rows = total(&self.0[first..], FrameRecord::rows);
        let (mut weight, mut next) = (total(&self.0[first..], FrameRecord::weight), first);
        // These are the commits that a reader would visit next.
        while next > 0 {
            let earlier = next - (self.0[next].listed - 1).clamp(1, next);
            let more = total(&self.0[earlier..next], FrameRecord::rows);
            weight += total(&self.0[earlier..next], FrameRecord::weight);
            if more <= GROWTH * rows
                && self.0[next].end().file + NEAR < position
                && weight <= MOST_WEIGHT
            {
                first = earlier;
            }
            (rows, next) = (rows + more, earlier);
        }
        commit_payload(&self.0[first..])
    }
}
