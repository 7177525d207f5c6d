//! Finds the sound headers beyond damage, and notes which of them seem to belong to an archive that an entry holds.
//!
//! Headers that follow each other with one shift are a *series*. Inserted or removed bytes start a new one, and so does
//! a stored archive. Nothing in a header tells them apart, so a series is taken for stored in three cases:
//!
//! - It goes back over offsets that the file has passed, and does not just repeat a part of the file.
//! - The series before and after it have one shift. Otherwise as many bytes were removed as were inserted.
//! - It has moved further than both of those, and headers are lost after it, in whose blocks it may lie.
//!
//! An archive with two separate faults can lose the entries between them this way. That is better than wrong bytes.

use super::catalog::Catalog;
use super::landmarks::for_each_paged_header;
use crate::error::Result;
use crate::frame::{ARCHIVE_HEADER, BlockHeader, MAX_BLOCK, Offsets, PAGED_HEADER, ROW_WEIGHT};
use crate::memory::TryGrow;
use crate::storage::{self, Source};

/// At most so many headers are compared with earlier ones, which bounds the reads that a forged file takes.
const MOST_COMPARISONS: usize = 256;

/// A sound header, and how much later in the file it lies than it says.
#[derive(Clone, Copy)]
pub struct Mark {
    pub header: BlockHeader,
    pub shift: i64,
    pub seems_stored: bool,
}

impl Mark {
    /// Its distance from the start of the chain.
    pub fn position(&self) -> u64 {
        self.header.paging.at.file.saturating_add_signed(self.shift)
    }

    /// Whether it can belong to the same archive as the `next` header that has been accepted.
    pub fn may_precede(&self, next: &Self) -> bool {
        self.position() <= next.position() && (!self.seems_stored || self.shift == next.shift)
    }
}

/// The marks that may follow the frames up to `known` of the archive at `start`, in the order of the file.
pub fn marks_from(
    source: &dyn Source,
    catalog: &Catalog,
    (start, known): (u64, Offsets),
) -> Result<Vec<Mark>> {
    // A first block that has moved on counts as going back, since the real one may be lost.
    let passed = known.file.max(ARCHIVE_HEADER + 1);
    let mut trail =
        Trail { source, start, passed, passed_shift: 0, series: Series::default(), comparisons: 0 };
    // No file of this length could have held more output.
    let most = (catalog.file_len / PAGED_HEADER as u64).saturating_mul(MAX_BLOCK as u64);
    let mut marks = Vec::new();
    for_each_paged_header(source, start + known.file..catalog.file_len, |position, header| {
        let (mark, at) = (trail.mark(position, header, &mut marks)?, header.paging.at);
        if at.minus(known).is_none() || at.output > most {
            return Ok(());
        }
        catalog.check_room(3 * ROW_WEIGHT * marks.len() as u64)?;
        marks.try_push(mark)
    })?;
    Ok(marks)
}

#[derive(Clone, Copy, Default)]
struct Series {
    shift: i64,
    shift_before: i64,
    goes_back: bool,
    /// The number of its first mark, and the file offset at which its last header says that its block ends.
    first: usize,
    end: u64,
}

struct Trail<'a> {
    source: &'a dyn Source,
    start: u64,
    /// The offsets below this have been passed by blocks that lie in no other's payload. The last of those that did
    /// not go back had this shift.
    passed: u64,
    passed_shift: i64,
    series: Series,
    comparisons: usize,
}

impl Trail<'_> {
    /// The mark of the next header. If that ends a series, it may show that some `earlier` marks are stored.
    fn mark(&mut self, position: u64, header: BlockHeader, earlier: &mut [Mark]) -> Result<Mark> {
        let (at, end, last) = (header.paging.at.file, header.end().file, self.series);
        let shift = position as i64 - (self.start + at) as i64;
        if shift != last.shift {
            let is_astray =
                last.shift > shift.max(last.shift_before) && last.end + ARCHIVE_HEADER < at;
            if last.shift != 0 && (shift == last.shift_before || is_astray) {
                earlier[last.first..].iter_mut().for_each(|mark| mark.seems_stored = true);
            }
            let (shift_before, first) = (last.shift, earlier.len());
            self.series = Series { shift, shift_before, goes_back: false, first, end };
        }
        // A stored copy of this archive repeats its first headers, and may go on differently, so each one is compared.
        let is_behind = shift != 0 && shift > self.passed_shift && at < self.passed;
        if is_behind && !self.series.goes_back && !self.is_repeated(position, at)? {
            self.series.goes_back = true;
            earlier[self.series.first..].iter_mut().for_each(|mark| mark.seems_stored = true);
        }
        self.series.end = end;
        let mark = Mark { header, shift, seems_stored: self.series.goes_back };
        let is_beyond = mark.position() >= self.passed.saturating_add_signed(self.passed_shift);
        if shift == 0 || (is_beyond && !mark.seems_stored) {
            (self.passed, self.passed_shift) = (end, shift);
        } else if is_beyond {
            self.passed = self.passed.max(end);
        }
        Ok(mark)
    }

    /// Whether the header at `position` also lies where it says, as it does if a part of the file comes twice.
    fn is_repeated(&mut self, position: u64, at: u64) -> Result<bool> {
        self.comparisons += 1;
        if self.comparisons > MOST_COMPARISONS {
            return Ok(false);
        }
        let (mut stated, mut found) = ([0; PAGED_HEADER], [0; PAGED_HEADER]);
        let place = (self.start + at).saturating_add_signed(self.passed_shift);
        Ok(storage::read_some(self.source, place, &mut stated)?
            == storage::read_some(self.source, position, &mut found)?)
    }
}
