//! Decodes any range of a file, with whichever decoder suits the frame and the order of the reads.
//!
//! A frame that is not seekable has only the sequential decoder. A seekable one has the paged decoder too,
//! which needs little memory and puts up with damage elsewhere, but takes longer over a whole file. So reads
//! that go through a seekable run in order get the sequential decoder, for as long as that can go on.

use super::sequential::{FrameDecoder, decode_all};
use crate::archive::{Catalog, Run};
use crate::buffered::Extents;
use crate::decode::{PagedBlock, PagedDecoder};
use crate::error::{Error, LocatedError, Result};
use crate::history::MISSING;
use crate::memory;
use crate::progress;
use crate::settings::Settings;
use crate::sink::Emit;
use crate::storage::{self, Source};

/// Reads count as a scan once they have covered this much from the start of a run, and this share of its
/// first block. A client such as `tar` reads a header before its first seek, and must not pay for a block.
const MIN_SCAN: u64 = 256 << 10;
const SCAN_DIVISOR: u64 = 32;

/// Each read decodes the chunks that it needs once, so a whole file is read in pieces this long.
const PIECE: u64 = 16 << 20;

/// Only one decoder is kept, so that each may use all the memory.
#[allow(clippy::large_enum_variant, reason = "a box would be one more allocation that can fail")]
enum Decoder<'a> {
    None,
    Paged(PagedDecoder<'a>),
    Sequential(FrameDecoder<'a>),
}

pub struct RangeDecoder<'a> {
    settings: Settings<'a>,
    pub catalog: Catalog,
    extents: Extents,
    decoder: Decoder<'a>,
    /// Where the last read ended, if the reads have come in order from the start of a run.
    scanned: Option<u64>,
    /// Whether the sequential decoder has failed on a seekable run, which it would do again.
    is_paged_only: bool,
    /// Where in the file the last error lies.
    pub error_offset: u64,
}

impl<'a> RangeDecoder<'a> {
    /// It fails if nothing at all of the file can be read.
    pub fn open(source: &dyn Source, settings: &Settings<'a>) -> Result<Self, LocatedError> {
        settings.check()?;
        // What opening has read is not kept, so that the first read sees the file as it is by then.
        let (limit, len) = (settings.memory_limit, storage::size(source)?);
        let catalog = Catalog::read(&Extents::new(limit).over(source, len), limit)?;
        if let Some(fault) =
            catalog.fault.filter(|fault| catalog.runs.is_empty() && fault.error != Error::Truncated)
        {
            return Err(fault.error.at(fault.offset));
        }
        let error_offset = catalog.fault.or(catalog.bypassed).map_or(0, |fault| fault.offset);
        let (settings, decoder) = (*settings, Decoder::None);
        Ok(Self {
            settings,
            catalog,
            extents: Extents::new(limit),
            decoder,
            scanned: None,
            is_paged_only: false,
            error_offset,
        })
    }

    /// Reads from `offset` until `out` is full or the data ends, and returns the length. After some good
    /// bytes an error is left to the next call.
    pub fn read(&mut self, source: &dyn Source, offset: u64, out: &mut [u8]) -> Result<usize> {
        let mut done = 0;
        while done < out.len() {
            match self.read_some(source, offset + done as u64, &mut out[done..]) {
                Ok(0) => break,
                Ok(len) => done += len,
                Err(error) if done > 0 && error.is_damage() => break,
                Err(error) => return Err(error),
            }
        }
        Ok(done)
    }

    /// Hands all the output to `emit`. Unlike a read, this verifies every header and index on its way.
    pub fn read_all(&mut self, source: &dyn Source, emit: Emit) -> Result<()> {
        let Catalog { complete, file_len, .. } = self.catalog;
        let end = self.catalog.end_fault().map_or(complete, |_| file_len);
        let mut offset = 0;
        self.decoder = Decoder::None;
        let file = self.extents.over(source, file_len);
        let Err(located) = decode_all((&file, end), &self.beside_catalog(), &mut |bytes| {
            emit(bytes).map(|()| offset += bytes.len() as u64)
        }) else {
            return Ok(());
        };
        if !matches!(located.error, Error::MemoryLimit { .. } | Error::ArchiveTooLarge { .. }) {
            return Err(self.note(located));
        }
        // The history does not fit in memory, so the rest is read with the file in its place.
        self.is_paged_only = true;
        let piece = self.settings.memory_limit.map_or(PIECE, |limit| (limit / 16).clamp(1, PIECE));
        let mut buffer = memory::zeroed(piece as usize)?;
        while let len @ 1.. = self.read(source, offset, &mut buffer)? {
            emit(&buffer[..len])?;
            offset += len as u64;
            progress::report(self.settings.progress, offset)?;
        }
        Ok(())
    }

    fn beside_catalog(&self) -> Settings<'a> {
        let limit = self.settings.memory_limit;
        let memory_limit = limit.map(|limit| limit.saturating_sub(self.catalog.memory()));
        Settings { memory_limit, ..self.settings }
    }

    fn note(&mut self, located: LocatedError) -> Error {
        self.error_offset = located.offset.unwrap_or(self.error_offset);
        located.error
    }

    /// Reads from one block.
    fn read_some(&mut self, source: &dyn Source, offset: u64, out: &mut [u8]) -> Result<usize> {
        let index = self.catalog.runs.partition_point(|run| run.output.end <= offset);
        let Some(run) = self.catalog.runs.get(index) else {
            let Some(fault) = self.catalog.end_fault() else { return Ok(0) };
            self.error_offset = fault.offset;
            return Err(fault.error);
        };
        let is_held = matches!(&self.decoder, Decoder::Sequential(it) if it.holds(offset));
        let is_in_order = is_held || offset == run.output.start || self.scanned == Some(offset);
        let is_scan = is_in_order && offset - run.output.start + out.len() as u64 > least_scan(run);
        let result = if !run.frame.kind.is_paged() {
            self.read_sequential(source, index, offset, out, self.settings)
        } else if (is_held || is_scan) && !self.is_paged_only {
            let result = self.read_sequential(source, index, offset, out, self.beside_catalog());
            match result.map_err(|located| located.error) {
                // A failed read is how a caller stops the work.
                Ok(_) | Err(Error::Io { .. }) => result,
                Err(_) => {
                    self.is_paged_only = true;
                    self.read_paged(source, index, offset, out)
                }
            }
        } else {
            self.read_paged(source, index, offset, out)
        };
        self.scanned = result.ok().filter(|_| is_in_order).map(|len| offset + len as u64);
        result.map_err(|located| self.note(located))
    }

    fn read_sequential(
        &mut self,
        source: &dyn Source,
        run: usize,
        offset: u64,
        out: &mut [u8],
        settings: Settings<'a>,
    ) -> Result<usize, LocatedError> {
        let Decoder::Sequential(decoder) = &mut self.decoder else {
            self.decoder = Decoder::Sequential(FrameDecoder::new(&settings)?);
            return self.read_sequential(source, run, offset, out, settings);
        };
        let (size, run) = (self.catalog.file_len, &self.catalog.runs[run]);
        let bytes = decoder.read((&self.extents.over(source, size), size), run, offset)?;
        let len = bytes.len().min(out.len());
        out[..len].copy_from_slice(&bytes[..len]);
        Ok(len)
    }

    fn read_paged(
        &mut self,
        source: &dyn Source,
        run: usize,
        offset: u64,
        out: &mut [u8],
    ) -> Result<usize, LocatedError> {
        let Decoder::Paged(decoder) = &mut self.decoder else {
            self.decoder = Decoder::Paged(PagedDecoder::new(&self.settings, self.catalog.memory()));
            return self.read_paged(source, run, offset, out);
        };
        let Run { frame, chain, output, .. } = &self.catalog.runs[run];
        let offset = offset - output.start;
        let next = chain.slots.partition_point(|slot| slot.end.output <= offset);
        let Some(&slot) = chain.slots.get(next).filter(|slot| slot.at.output <= offset) else {
            let before = next.checked_sub(1).map_or(0, |last| chain.slots[last].end.file);
            return Err(MISSING.at(chain.start + before));
        };
        let len = (slot.end.output - offset).min(out.len() as u64) as usize;
        let size = self.catalog.file_len;
        let block =
            PagedBlock { source: &self.extents.over(source, size), size, frame, chain, slot };
        let result = decoder.read(block, (offset - slot.at.output) as usize, &mut out[..len], None);
        result.map(|()| len).map_err(|error| error.at(decoder.offset()))
    }
}

fn least_scan(run: &Run) -> u64 {
    MIN_SCAN.max(run.chain.slots.first().map_or(0, |first| first.end.output / SCAN_DIVISOR))
}
