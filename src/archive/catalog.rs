//! Where the frames, blocks and entries of a file lie.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::frame::{BlockHeader, FrameHeader, FrameKind, Index, Offsets};
use crate::history::{Chain, Slot};
use crate::memory::{self, FIXED_MEMORY, TryGrow};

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
    /// The level that it was compressed at.
    pub level: u32,
    /// Its range in the archive's text, in absolute offsets.
    pub(crate) text: Range<i64>,
}

/// Frames that share one history: an archive's, or else just one.
pub struct Run {
    /// The header of the first frame.
    pub frame: FrameHeader,
    /// Its part of the decompressed data.
    pub output: Range<u64>,
    /// It has no slots unless it is paged.
    pub chain: Chain,
    /// Where its last complete frame ends, if it is paged.
    pub end: Offsets,
}

/// Why the rest of a file is not in its catalog.
#[derive(Clone, Copy)]
pub struct Fault {
    pub error: Error,
    pub offset: u64,
    /// Whether the rest of the file is just the start of an entry, as an unfinished append leaves it.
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
    /// The memory that it takes, and may take.
    memory: u64,
    limit: u64,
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

    /// The number of the latest entry of this name.
    pub fn find(&self, name: &[u8]) -> Option<usize> {
        self.entries.iter().rposition(|entry| entry.name == name)
    }

    /// Like [`Self::find`], but fails if damage may hide later entries: an older one must not pass for the latest.
    pub fn latest(&self, name: &[u8]) -> Result<usize> {
        self.end_fault().map_or(self.find(name).ok_or(Error::NoSuchEntry), |fault| Err(fault.error))
    }

    /// The fault that a read past the end meets. An unfinished append after a complete entry is not a fault.
    pub fn end_fault(&self) -> Option<Fault> {
        self.fault.filter(|fault| !fault.is_torn || self.entries.is_empty())
    }

    /// Charges an item of `size` bytes to the memory limit, twice, since its list doubles as it grows.
    fn count(&mut self, size: usize) -> Result<()> {
        self.memory += 2 * size as u64;
        let needed = 2 * self.memory + FIXED_MEMORY;
        if needed <= self.limit { Ok(()) } else { Err(Error::MemoryLimit { needed: 2 * needed }) }
    }

    /// Starts the frame that lies at `offset` in the file, and returns its offsets in its run.
    pub(super) fn start_frame(&mut self, frame: FrameHeader, offset: u64) -> Result<Offsets> {
        if frame.kind == FrameKind::LaterEntry {
            let goes_on =
                |run: &&Run| run.frame.kind.is_entry() && run.chain.start + run.end.file == offset;
            let lone = Error::Corrupt("an entry does not follow its archive");
            return self.runs.last().filter(goes_on).map(|run| run.end).ok_or(lone);
        }
        self.count(size_of::<Run>() + 2 * size_of::<Slot>())?;
        let (output, chain) = (self.len()..self.len(), Chain { start: offset, slots: Vec::new() });
        self.runs.try_push(Run { frame, output, chain, end: Offsets::default() })?;
        Ok(Offsets::default())
    }

    /// Adds a block of `len` bytes to the last run, with its slot if it is paged.
    pub(super) fn add_block(&mut self, len: u64, slot: Option<Slot>) -> Result<()> {
        self.count(slot.map_or(0, |_| size_of::<Slot>()))?;
        let run = self.runs.last_mut().ok_or(Error::Internal("a block has no frame"))?;
        run.output.end = run.output.end.saturating_add(len);
        slot.map_or(Ok(()), |slot| run.chain.slots.try_push(slot))
    }

    /// Ends a seekable frame of this kind with its index.
    pub(super) fn end_frame(
        &mut self,
        kind: FrameKind,
        header: &BlockHeader,
        index: &Index,
    ) -> Result<()> {
        let label = index.label(kind)?;
        self.count(label.map_or(0, |label| size_of::<Entry>() + label.name.len()))?;
        let run = self.runs.last_mut().ok_or(Error::Internal("an index has no frame"))?;
        let (start, end) = (run.end, header.end());
        if let Some(label) = label {
            self.entries.try_push(Entry {
                name: memory::copy(label.name)?,
                offset: run.output.start + start.output,
                size: end.output - start.output,
                level: label.level.into(),
                text: start.text as i64..end.text as i64,
            })?;
        }
        (run.end, self.complete) = (end, run.chain.start + end.file);
        Ok(())
    }

    /// Drops the blocks of an entry that has no index, since an entry counts only once its index is written.
    pub(super) fn drop_open_entry(&mut self) {
        if let Some(run) = self.runs.last_mut().filter(|run| run.frame.kind.is_entry()) {
            run.chain.slots.retain(|slot| slot.at.file < run.end.file);
            run.output.end = run.output.start + run.end.output;
        }
    }
}
