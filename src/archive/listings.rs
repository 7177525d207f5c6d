//! Reads the indexes of a chain of frames, from the last to the first.
//!
//! A commit lists its own frame and some before it. The commit of the first of those lists more, and so on, so a few
//! reads reach the start. Any other index lists only its own frame, and leads to the one before.

use super::catalog::Catalog;
use crate::error::{Error, Result};
use crate::frame::{
    ARCHIVE_HEADER, BlockHeader, BlockKind, Commit, FOOTER, FrameHeader, FrameRecord, Index,
    MAX_FRAME_HEADER, MAX_INDEX, Member, Offsets, PAGED_HEADER, ROW_WEIGHT, Scanner,
};
use crate::memory::{self, TryGrow};
use crate::storage::{self, Source};

pub(super) const NO_INDEX: Error = Error::Corrupt("the file does not end with an index");

/// So much is read before the end of an index, which is all of nearly any, so that storage is asked once.
const TAIL: u64 = 16 << 10;

/// Reads the indexes of a file within the memory limit of its `catalog`.
pub(super) struct Listings<'a> {
    source: &'a dyn Source,
    catalog: &'a Catalog,
    /// The weight of the listings that it has read, and the length of their payloads.
    weight: u64,
    read: u64,
}

/// Finds what ends at some offsets.
type Lookup<'f, 'a, T> = &'f mut dyn FnMut(&mut Listings<'a>, Offsets) -> Result<Option<T>>;

/// The frames of a chain, the last first.
pub(super) struct ListedChain {
    /// Where it starts in the file, with this header.
    pub start: u64,
    pub header: FrameHeader,
    pub frames: Vec<FrameRecord>,
}

impl<'a> Listings<'a> {
    pub fn new(source: &'a dyn Source, catalog: &'a Catalog) -> Self {
        Self { source, catalog, weight: 0, read: 0 }
    }

    fn admit(&mut self, weight: u64) -> Result<()> {
        self.weight += weight;
        self.catalog.check_room(self.weight)
    }

    /// The payload of the index whose header lies at `offset`.
    pub fn payload(&self, header: &BlockHeader, offset: u64) -> Result<Vec<u8>> {
        if header.stored_len > MAX_INDEX {
            header.paging.in_batch.then_some(()).ok_or(NO_INDEX)?;
            self.catalog.check_room(header.stored_len as u64)?;
        }
        let body = offset + PAGED_HEADER as u64;
        if body + header.stored_len as u64 > self.catalog.file_len {
            return Err(Error::Truncated);
        }
        storage::read_vec(self.source, body, header.stored_len)
    }

    /// The frames that the index at `offset` lists, its own last.
    pub fn at(&mut self, header: &BlockHeader, offset: u64) -> Result<Vec<FrameRecord>> {
        // Forged headers could have the same bytes hashed again and again.
        self.read += header.stored_len as u64;
        if self.read / 2 > self.catalog.file_len {
            return Err(NO_INDEX);
        }
        let payload = self.payload(header, offset)?;
        if header.paging.in_batch {
            return Commit::read(header, &payload)?.frames(|weight| self.admit(weight));
        }
        let index = Index::read(header, &payload)?;
        let mut sum = Offsets::default();
        for row in index.rows() {
            self.admit(ROW_WEIGHT)?;
            sum = sum.plus(row?);
        }
        let first = header.paging.at.minus(sum).ok_or(NO_INDEX)?;
        let mut bounds = memory::filled(first, 1)?;
        for row in index.rows() {
            bounds.try_push(bounds[bounds.len() - 1].plus(row?))?;
        }
        let start = Offsets { file: header.paging.at.file - index.frame_len, ..first };
        let frame = labelled(start, bounds, header, &index)?;
        let is_entry = !frame.members.is_empty();
        if first.file <= start.file || (is_entry && first.file - start.file != ARCHIVE_HEADER) {
            return Err(NO_INDEX);
        }
        self.admit(frame.weight())?;
        memory::collect([frame])
    }

    /// The same for the index that ends at `end`.
    fn ending_at(&mut self, end: u64) -> Result<Vec<FrameRecord>> {
        let tail = storage::read_vec(self.source, end - end.min(TAIL), end.min(TAIL) as usize)?;
        let len = u32::from_le_bytes(*tail.last_chunk::<FOOTER>().ok_or(NO_INDEX)?);
        let offset = end.checked_sub(PAGED_HEADER as u64 + u64::from(len)).ok_or(NO_INDEX)?;
        let header =
            BlockHeader::read_paged(&storage::read_vec(self.source, offset, PAGED_HEADER)?)?;
        if (header.kind, header.stored_len) != (BlockKind::Index, len as usize) {
            return Err(NO_INDEX);
        }
        self.at(&header, offset)
    }

    /// Whether the index of an archive's frame ends at `end`.
    pub fn is_archive_end(&mut self, end: u64) -> Result<bool> {
        let frames = unless_damaged(self.ending_at(end))?;
        Ok(frames.is_some_and(|frames| frames.iter().any(|frame| !frame.members.is_empty())))
    }

    /// The chain that ends at `end`. It fails unless the indexes that it needs are sound, and add up.
    pub fn chain_ending_at(&mut self, end: u64) -> Result<ListedChain> {
        let mut frames = self.ending_at(end)?;
        frames.reverse();
        let start = end.checked_sub(frames[0].end().file).ok_or(NO_INDEX)?;
        self.follow(
            &mut frames,
            Offsets::default(),
            &mut |it, end| unless_damaged(it.ending_at(start + end.file)),
            &mut |_, _| Ok(None),
        )?;
        let mut bytes = [0; MAX_FRAME_HEADER];
        let (header, len) =
            Scanner::frame_header(storage::read_some(self.source, start, &mut bytes)?)?;
        let is_archive = frames.iter().all(|frame| !frame.members.is_empty());
        let is_whole = header.kind.is_paged()
            && !header.kind.is_later()
            && header.kind.is_archive() == is_archive
            && (is_archive || frames.len() == 1)
            && frames[frames.len() - 1].bounds[0].file == len as u64;
        if is_whole { Ok(ListedChain { start, header, frames }) } else { Err(NO_INDEX) }
    }

    /// Adds the frames before `frames`, which are the last first, down to the one that starts at `first`.
    ///
    /// `listing` gives those of the index that ends at some offsets, if that is sound. Where no index leads on,
    /// `bridge` may give a frame that ends there.
    #[inline(never)]
    pub fn follow(
        &mut self,
        frames: &mut Vec<FrameRecord>,
        first: Offsets,
        listing: Lookup<'_, 'a, Vec<FrameRecord>>,
        bridge: Lookup<'_, 'a, FrameRecord>,
    ) -> Result<()> {
        let mut is_own_read = frames.len() == 1;
        loop {
            let kept = frames.partition_point(|frame| frame.start.file >= first.file);
            // A frame that straddles `first` belongs to another chain.
            if frames.get(kept).is_some_and(|frame| frame.end().file > first.file) {
                return Err(NO_INDEX);
            }
            frames.truncate(kept);
            let oldest = frames.last_mut().ok_or(NO_INDEX)?;
            let (start, end) = (oldest.start, oldest.end());
            if start.file == first.file {
                return if start == first { Ok(()) } else { Err(NO_INDEX) };
            }
            let mut ending = |it: &mut Self, end| {
                let found = listing(it, end)?;
                Ok::<_, Error>(found.filter(|it| it.last().is_some_and(|own| own.end() == end)))
            };
            let mut earlier =
                if is_own_read { None } else { ending(self, end)? }.unwrap_or_default();
            if earlier.pop_if(|own| own.start == start).is_some() {
                oldest.listed = earlier.len() + 1;
            } else {
                earlier.clear();
            }
            is_own_read = false;
            if earlier.is_empty() {
                earlier = match ending(self, start)? {
                    Some(found) => found,
                    None => memory::collect([bridge(self, start)?.ok_or(NO_INDEX)?])?,
                };
                is_own_read = earlier.len() == 1;
            }
            frames.try_reserve(earlier.len())?;
            frames.extend(earlier.into_iter().rev());
        }
    }
}

/// The record of a frame whose `index` is no commit.
pub(super) fn labelled(
    start: Offsets,
    bounds: Vec<Offsets>,
    header: &BlockHeader,
    index: &Index,
) -> Result<FrameRecord> {
    let (label, size) = (index.label()?, header.paging.at.output - start.output);
    let member = label.map(|(_, name)| memory::copy(name).map(|name| Member { name, size }));
    Ok(FrameRecord {
        start,
        bounds,
        index_len: header.stored_len,
        level: label.map_or(0, |(level, _)| level),
        members: memory::collect(member.transpose()?)?,
        listed: 1,
    })
}

/// `None` for damage. Any other error stays one.
pub(super) fn unless_damaged<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.is_damage() => Ok(None),
        result => result.map(Some),
    }
}
