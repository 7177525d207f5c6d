//! Where the frames, blocks and entries of a file lie.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::frame::{FrameHeader, FrameRecord, Member, Offsets};
use crate::history::{Chain, Slot};
use crate::memory::{FIXED_MEMORY, TryGrow};

/// A named part of an archive.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Any bytes. Several entries may have the same name.
    pub name: Vec<u8>,
    /// Where it starts in the decompressed data.
    pub offset: u64,
    /// Its length.
    pub size: u64,
    /// The level that it was compressed at. A placeholder's is unknown, and given as the default.
    pub level: u32,
    /// Its share of the file. Entries that lie in one block share that by their sizes.
    pub stored: u64,
    /// If it is the last entry of its batch, where that ends in the file. A file that is cut there is the archive
    /// as it was after that batch.
    pub batch_end: Option<u64>,
    /// Whether it stands for one or more entries whose names and bounds damage has cost. Its own name is then empty,
    /// and the entries after it may have lower numbers than they had in the sound archive.
    pub is_placeholder: bool,
}

/// Frames that share one history: an archive's, or else just one.
pub struct Run {
    /// The header of the first frame.
    pub frame: FrameHeader,
    /// Its part of the decompressed data.
    pub output: Range<u64>,
    /// It has no slots unless it is paged.
    pub chain: Chain,
    /// Its complete frames, if it is paged.
    pub frames: Vec<FrameEnd>,
}

impl Run {
    /// Where its last complete frame ends, if it is paged.
    pub fn end(&self) -> Offsets {
        self.frames.last().map(|frame| frame.end).unwrap_or_default()
    }
}

/// What a [`FrameRecord`] has beside the slots and the entries.
#[derive(Clone, Copy)]
pub struct FrameEnd {
    pub end: Offsets,
    pub index_len: usize,
    pub listed: usize,
}

/// Why the rest of a file is not in its catalog.
#[derive(Clone, Copy)]
pub struct Fault {
    pub error: Error,
    pub offset: u64,
    /// Whether the rest of the file is just the start of a batch, as an unfinished append leaves it.
    pub is_torn: bool,
}

#[derive(Default)]
pub struct Catalog {
    pub runs: Vec<Run>,
    pub entries: Vec<Entry>,
    /// The length of the file.
    pub file_len: u64,
    /// Where its last complete frame ends.
    pub complete: u64,
    pub fault: Option<Fault>,
    /// The first damage, if frames were found beyond it.
    pub bypassed: Option<Fault>,
    /// The number of the first entry that is a placeholder.
    pub first_placeholder: Option<usize>,
    /// The memory that it takes, and may take.
    memory: u64,
    pub(super) limit: u64,
}

impl Catalog {
    pub(super) fn empty(file_len: u64, limit: u64) -> Self {
        Self { file_len, limit, ..Self::default() }
    }

    /// The length of the decompressed data.
    pub fn len(&self) -> u64 {
        self.runs.last().map_or(0, |run| run.output.end)
    }

    pub fn memory(&self) -> u64 {
        self.memory
    }

    /// The number of the latest entry of this name. It fails if damage may hide a later one, since an older entry must
    /// not pass for the latest.
    pub fn latest(&self, name: &[u8]) -> Result<usize, (Error, u64)> {
        let found =
            self.entries.iter().rposition(|entry| entry.is_placeholder || entry.name == name);
        let bypassed =
            self.bypassed.filter(|_| found.is_some_and(|it| self.entries[it].is_placeholder));
        match self.end_fault().or(bypassed) {
            Some(fault) => Err((fault.error, fault.offset)),
            None => found.ok_or((Error::NoSuchEntry, 0)),
        }
    }

    /// The fault that a read past the end meets. An unfinished append after a complete entry is not a fault.
    pub fn end_fault(&self) -> Option<Fault> {
        self.fault.filter(|fault| !fault.is_torn || self.entries.is_empty())
    }

    /// Charges an item of `size` bytes to the memory limit, twice, since its list doubles as it grows.
    fn count(&mut self, size: usize) -> Result<()> {
        self.memory += 2 * size as u64;
        self.check_room(0)
    }

    /// Fails unless the memory limit has room for it and for listings of this weight.
    pub(super) fn check_room(&self, weight: u64) -> Result<()> {
        let needed = 2 * (self.memory + 2 * weight) + FIXED_MEMORY;
        if needed <= self.limit { Ok(()) } else { Err(Error::MemoryLimit { needed: 2 * needed }) }
    }

    /// Starts the run whose first frame lies at `offset` in the file.
    pub(super) fn start_run(&mut self, frame: FrameHeader, offset: u64) -> Result<()> {
        self.count(size_of::<Run>() + 2 * size_of::<Slot>())?;
        let (output, chain) = (self.len()..self.len(), Chain { start: offset, slots: Vec::new() });
        self.runs.try_push(Run { frame, output, chain, frames: Vec::new() })
    }

    fn last_run(&mut self) -> Result<&mut Run> {
        self.runs.last_mut().ok_or(Error::Internal("a block has no frame"))
    }

    /// Adds a block of `len` bytes to the last run, with its slot if it is paged.
    pub(super) fn add_block(&mut self, len: u64, slot: Option<Slot>) -> Result<()> {
        self.count(slot.map_or(0, |_| size_of::<Slot>()))?;
        let run = self.last_run()?;
        run.output.end = run.output.end.saturating_add(len);
        slot.map_or(Ok(()), |slot| run.chain.slots.try_push(slot))
    }

    /// Ends a seekable frame of the last run, whose blocks have been added. Its index ends at `position` in the file.
    pub(super) fn end_frame(&mut self, frame: FrameRecord, position: u64) -> Result<()> {
        let names: usize = frame.members.iter().map(|member| member.name.len()).sum();
        self.count(size_of::<FrameEnd>() + frame.members.len() * size_of::<Entry>() + names)?;
        let (end, run) = (frame.end(), self.last_run()?);
        run.frames.try_push(FrameEnd { end, index_len: frame.index_len, listed: frame.listed })?;
        run.output.end = run.output.start.saturating_add(end.output);
        let (origin, count) = (run.output.start, frame.members.len());
        let FrameRecord { start, bounds, level, members, .. } = frame;
        let first = bounds.first().map_or(0, |first| first.file);
        let (blocks, all) = (bounds.last().map_or(0, |it| it.file) - first, end.file - start.file);
        let (mut output, mut shared) = (start.output, 0);
        for (number, Member { name, size }) in (1..).zip(members) {
            let overhead = scaled(all - blocks, number as u64, count as u64);
            let so_far = overhead + file_offset_of(output + size, &bounds) - first;
            self.entries.try_push(Entry {
                name,
                offset: origin.saturating_add(output),
                size,
                level: level.into(),
                stored: so_far - shared,
                batch_end: (number == count).then_some(position),
                is_placeholder: false,
            })?;
            (output, shared) = (output + size, so_far);
        }
        self.complete = position;
        Ok(())
    }

    /// Drops the blocks of a batch that has no commit, since its entries count only once that is written.
    pub(super) fn drop_open_batch(&mut self) {
        if let Some(run) = self.runs.last_mut().filter(|run| run.frame.kind.is_archive()) {
            let end = run.end();
            run.chain.slots.retain(|slot| slot.at.file < end.file);
            run.output.end = run.output.start + end.output;
        }
    }
}

/// The file offset that is as far through its block as the `output` offset is.
fn file_offset_of(output: u64, bounds: &[Offsets]) -> u64 {
    match bounds[bounds.partition_point(|bound| bound.output <= output).saturating_sub(1)..] {
        [start, end, ..] => {
            start.file
                + scaled(end.file - start.file, output - start.output, end.output - start.output)
        }
        [index] => index.file,
        [] => 0,
    }
}

/// The share `part / whole` of `value`.
pub(super) fn scaled(value: u64, part: u64, whole: u64) -> u64 {
    (u128::from(value) * u128::from(part) / u128::from(whole.max(1))) as u64
}
