//! Finds an archive's frames beyond damage that has stopped the walk through its headers.
//!
//! The last sound index in the file lists them, with those that it leads to. Their blocks are then looked for
//! wherever they lie, so bytes that were inserted or removed cost only what they touch.
//!
//! An entry may hold another archive, whose headers are as sound as this one's. So an index counts only if its
//! frames join those before the damage, and agree with the headers that have not moved. With neither to go by,
//! it must end the file. That archive may even state the same offsets as this one, so a header that fits the listing
//! must also lie where this archive's could: see [`Mark::may_precede`].

use super::catalog::Catalog;
use super::listings::{Listings, NO_INDEX, unless_damaged};
use super::marks::{Mark, marks_from};
use crate::error::Result;
use crate::frame::{ARCHIVE_HEADER, BlockHeader, BlockKind, FrameRecord, Member};
use crate::frame::{Offsets, PAGED_HEADER};
use crate::history::Slot;
use crate::memory::{self, TryGrow};
use crate::settings::Settings;
use crate::storage::Source;

/// At most so many indexes are tried, which bounds the time that a forged file takes.
const MOST_TRIES: usize = 16;

/// The frames after the damage, oldest first.
pub struct Salvage {
    pub frames: Vec<Salvaged>,
    /// Those of their blocks that were found.
    pub slots: Vec<Slot>,
}

pub struct Salvaged {
    pub record: FrameRecord,
    /// Where it ends in the file.
    pub position: u64,
    /// Whether it stands for frames that no sound index lists.
    pub is_placeholder: bool,
}

struct Search {
    /// Where the chain starts in the file, and where its known frames end.
    start: u64,
    known: Offsets,
    /// In the order of the file offsets that they state.
    marks: Vec<Mark>,
    /// Those of indexes, in the order of their ends.
    indexes: Vec<Mark>,
}

impl Salvage {
    /// What follows the frames up to `known` of the archive at `start`, if any of its indexes is found there.
    pub fn find(
        source: &dyn Source,
        catalog: &Catalog,
        (start, known): (u64, Offsets),
    ) -> Result<Option<Self>> {
        let (mut marks, len) = (marks_from(source, catalog, (start, known))?, catalog.file_len);
        let indexes = marks.iter().filter(|mark| mark.header.kind == BlockKind::Index);
        let indexes = memory::collect(indexes.copied())?;
        sort(&mut marks, |header| header.paging.at.file);
        let mut by_end = memory::copy(&indexes)?;
        sort(&mut by_end, |header| header.end().file);
        let (search, mut tries, mut refused) =
            (Search { start, known, marks, indexes: by_end }, 0, None);
        for &last in indexes.iter().rev() {
            // An index that seems stored is only tried if it ends the file.
            let is_at_end = search.end_of(last) == len;
            // The other indexes of a stored archive have the shift of its last.
            if tries == MOST_TRIES
                || refused == Some(last.shift)
                || (last.seems_stored && !is_at_end)
            {
                continue;
            }
            tries += 1;
            let listings = &mut Listings::new(source, catalog);
            let Some(frames) = search.listing(listings, last)? else { continue };
            match unless_damaged(search.back_from(listings, frames, (last, is_at_end)))? {
                Some(salvage) => return Ok(Some(salvage)),
                None => refused = Some(last.shift).filter(|&shift| shift != 0),
            }
        }
        Ok(None)
    }
}

/// Among equals, the mark that has moved least comes first.
fn sort(marks: &mut [Mark], offset: fn(&BlockHeader) -> u64) {
    marks.sort_unstable_by_key(|mark| (offset(&mark.header), mark.shift.unsigned_abs()));
}

impl Search {
    /// The last few indexes that end before this file offset, the last first.
    fn indexes_before(&self, file: u64) -> impl Iterator<Item = &Mark> {
        let end = self.indexes.partition_point(|index| index.header.end().file < file);
        self.indexes[..end].iter().rev().take(MOST_TRIES * MOST_TRIES)
    }

    /// Where the block of a mark ends in the file.
    fn end_of(&self, mark: Mark) -> u64 {
        (self.start + mark.header.end().file).saturating_add_signed(mark.shift)
    }

    /// The marks that state a file offset from `from` on, and before `to`.
    fn between(&self, from: u64, to: u64) -> &[Mark] {
        let bound = |file| self.marks.partition_point(|mark| mark.header.paging.at.file < file);
        &self.marks[bound(from)..bound(to.max(from))]
    }

    /// The mark of the block that lies between these offsets, and before the `next`.
    fn mark_of(&self, at: Offsets, end: Offsets, next: &Mark) -> Option<Mark> {
        let is_it = |mark: &&Mark| {
            (mark.header.paging.at, mark.header.end()) == (at, end) && mark.may_precede(next)
        };
        self.between(at.file, at.file + 1).iter().find(is_it).copied()
    }

    /// The frames that an index lists, if it is sound and an archive's.
    fn listing(&self, listings: &mut Listings, index: Mark) -> Result<Option<Vec<FrameRecord>>> {
        let frames = unless_damaged(listings.at(&index.header, self.start + index.position()))?;
        Ok(frames.filter(|frames| frames.iter().all(|frame| !frame.members.is_empty())))
    }

    /// The frames up to the last of `frames`, whose index is `last`, and may end the file.
    fn back_from(
        &self,
        listings: &mut Listings,
        mut frames: Vec<FrameRecord>,
        (last, is_at_end): (Mark, bool),
    ) -> Result<Salvage> {
        frames.reverse();
        let (shift, mut next, mut unlisted) = (last.shift, last, Vec::new());
        listings.follow(
            &mut frames,
            self.known,
            &mut |listings, end| {
                let own = self.indexes_before(end.file + 1).filter(|it| it.header.end() == end);
                let Some(&index) = own.filter(|it| it.may_precede(&next)).last() else {
                    return Ok(None);
                };
                next = index;
                self.listing(listings, index)
            },
            &mut |_, end| {
                let gap = (shift == 0 || is_at_end).then(|| self.gap_before(end, shift));
                let gap = gap.transpose()?.flatten();
                gap.iter().try_for_each(|gap| unlisted.try_push(gap.start.file))?;
                Ok(gap)
            },
        )?;
        let is_gap =
            |frame: &FrameRecord| unlisted.binary_search_by(|it| frame.start.file.cmp(it)).is_ok();
        // The first blocks of all archives start alike, so a block's end must agree too. That of a gap is made up.
        let lists = |frame: &FrameRecord, header: &BlockHeader| {
            let number = frame.bounds.iter().position(|&at| at == header.paging.at);
            let end = number.map(|it| frame.bounds.get(it + 1).copied().unwrap_or(frame.end()));
            end.is_some_and(|end| end == header.end() || is_gap(frame))
        };
        let is_own = match self.marks.iter().find(|mark| mark.shift == 0) {
            Some(unmoved) => frames.iter().any(|frame| lists(frame, &unmoved.header)),
            None => is_at_end || self.known.file > 0,
        };
        if !is_own {
            return Err(NO_INDEX);
        }
        // A header that is lost is taken to have moved as far as the next one.
        let (mut salvage, mut next) = (Salvage { frames: Vec::new(), slots: Vec::new() }, last);
        for record in frames {
            next = self.mark_of(record.index(), record.end(), &next).unwrap_or(next);
            let position = (self.start + record.end().file).saturating_add_signed(next.shift);
            for pair in record.bounds.windows(2).rev() {
                if let Some(mark) = self.mark_of(pair[0], pair[1], &next) {
                    let shifts = [mark.shift, next.shift];
                    salvage.slots.try_push(Slot { at: pair[0], end: pair[1], shifts })?;
                    next = mark;
                }
            }
            let is_placeholder = is_gap(&record);
            salvage.frames.try_push(Salvaged { record, position, is_placeholder })?;
        }
        salvage.frames.reverse();
        salvage.slots.reverse();
        Ok(salvage)
    }

    /// One frame with one entry for all that lies between `end` and the index before it. It has the blocks that have
    /// not moved, or as far as `shift`.
    fn gap_before(&self, end: Offsets, shift: i64) -> Result<Option<FrameRecord>> {
        let is_own = |mark: &&Mark| {
            [0, shift].contains(&mark.shift) && end.minus(mark.header.end()).is_some()
        };
        let index = self.indexes_before(end.file).find(is_own);
        let start = index.map_or(self.known, |index| index.header.end());
        let mut bounds = memory::filled(Offsets { file: start.file + ARCHIVE_HEADER, ..start }, 1)?;
        for mark in self.between(start.file, end.file).iter().filter(is_own) {
            let (at, last) = (mark.header.paging.at, bounds[bounds.len() - 1]);
            if at.minus(last).is_some() {
                bounds.try_extend(&[at][..usize::from(at != last)])?;
                bounds.try_extend(&[mark.header.end()][..usize::from(!mark.header.last)])?;
            }
        }
        let last = bounds[bounds.len() - 1];
        let index = Offsets { file: end.file.saturating_sub(PAGED_HEADER as u64), ..end };
        if index.minus(last).is_none() {
            return Ok(None);
        }
        bounds.try_extend(&[index][..usize::from(index.output > last.output)])?;
        let index_len = (end.file - bounds[bounds.len() - 1].file) as usize - PAGED_HEADER;
        let members =
            memory::collect([Member { name: Vec::new(), size: end.output - start.output }])?;
        let level = Settings::DEFAULT_LEVEL as u8;
        Ok(Some(FrameRecord { start, bounds, index_len, level, members, listed: 1 }))
    }
}
