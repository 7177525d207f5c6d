//! Decodes any range of a file.
//!
//! In a seekable frame that takes the few pages and chunks that the range depends on. Any other frame
//! is decoded from its start, by a decoder that is kept for the next read.

use super::catalog::{Catalog, Run};
use super::walk::item_at;
use crate::decode::BlockDecoder;
use crate::error::{Error, LocatedError, Result};
use crate::frame::{Block, FrameHeader, Item, Scanner};
use crate::history::{Chain, PageCache, ReferenceReader, Resolver, Room, Slot, Stored};
use crate::memory::{self, FIXED_MEMORY};
use crate::settings::Settings;
use crate::storage::{self, Source};

/// The cache when no memory limit is set.
const DEFAULT_CACHE: u64 = 192 << 20;

/// Filtered text is read into a buffer of at most this length.
const MAX_TEXT: u64 = 8 << 20;

/// A read this long needs most chunks of the blocks that it enters, so it decodes them on all threads.
const LONG_READ: usize = 1 << 20;

const UNFILTERED: Error = Error::Internal("a block lost its layout");

/// A block of a seekable frame, in a file of `size` bytes.
#[derive(Clone, Copy)]
pub(super) struct PagedBlock<'b> {
    pub source: &'b dyn Source,
    pub size: u64,
    pub frame: &'b FrameHeader,
    pub chain: &'b Chain,
    pub slot: Slot,
}

impl<'b> PagedBlock<'b> {
    /// Its chain, which follows `reference`.
    fn stored(self, cache: &'b mut PageCache, reference: Option<&ReferenceReader>) -> Stored<'b> {
        let (Self { source, size, chain, .. }, places) = (self, reference.map(|it| it.places()));
        Stored { source, size, chain, cache, reference_len: places.unwrap_or(0) }
    }
}

/// Reads the blocks of seekable frames.
pub(super) struct PagedDecoder<'a> {
    settings: Settings<'a>,
    cache: PageCache,
    resolver: Resolver,
    reference: Option<ReferenceReader<'a>>,
    max_text: usize,
}

impl<'a> PagedDecoder<'a> {
    /// Of what the memory limit leaves beside `held` bytes, half is for the cache, and a quarter for
    /// decoding one part.
    pub fn new(settings: &Settings<'a>, held: u64) -> Self {
        let outside = FIXED_MEMORY + held + ReferenceReader::memory(settings.reference_len());
        let free = settings.memory_limit.map(|limit| limit.saturating_sub(outside));
        let (cache, work) = free.map_or((DEFAULT_CACHE, u64::MAX), |free| (free / 2, free / 4));
        let (resolver, max_text) =
            (Resolver::new(cache / 8), (cache / 16).clamp(4096, MAX_TEXT) as usize);
        let cache = PageCache::new(Room { cache, work, outside });
        Self { settings: *settings, cache, resolver, reference: None, max_text }
    }

    /// Where in the file the last error lies.
    pub fn offset(&self) -> u64 {
        self.cache.offset
    }

    /// After a read of this block, how many of its bytes from `offset` on are lost for certain.
    pub fn damaged_len(&mut self, block: PagedBlock, offset: usize) -> usize {
        let reference = block.frame.reference.and(self.reference.as_ref());
        let (mut stored, slot) = (block.stored(&mut self.cache, reference), block.slot);
        match stored.restorer(slot) {
            Ok(None) => stored.damaged_len(slot.at.text as i64 + offset as i64),
            Err(error) if error.is_damage() => (slot.end.output - slot.at.output) as usize - offset,
            _ => 0,
        }
    }

    /// Fills `out` with the bytes of a block from `offset` on. `lost` is as for [`Resolver::read`].
    pub fn read(
        &mut self,
        block: PagedBlock,
        offset: usize,
        out: &mut [u8],
        mut lost: Option<&mut [u8]>,
    ) -> Result<()> {
        let given = self.settings.reference;
        self.cache.threads = if out.len() < LONG_READ { 1 } else { self.settings.thread_count() };
        let reference = block
            .frame
            .reference
            .map(|id| ReferenceReader::match_up(&mut self.reference, given, id))
            .transpose()?
            .map(|reader| &*reader);
        let (mut stored, slot) = (block.stored(&mut self.cache, reference), block.slot);
        let place = slot.at.text as i64;
        if stored.restorer(slot)?.is_none() {
            return self.resolver.read(&mut stored, reference, place + offset as i64, out, lost);
        }
        for (index, out) in out.chunks_mut(self.max_text).enumerate() {
            let (done, restorer) =
                (index * self.max_text, stored.restorer(slot)?.ok_or(UNFILTERED)?);
            let (start, end) = (
                restorer.text_before(offset + done)?,
                restorer.text_before(offset + done + out.len())?,
            );
            let mut text = memory::zeroed(end - start)?;
            let mut marks = lost.as_ref().map(|_| memory::zeroed(end - start)).transpose()?;
            self.resolver.read(
                &mut stored,
                reference,
                place + start as i64,
                &mut text,
                marks.as_deref_mut(),
            )?;
            let restorer = stored.restorer(slot)?.ok_or(UNFILTERED)?;
            restorer.restore(offset + done, &text, out)?;
            if let (Some(lost), Some(marks)) = (&mut lost, marks) {
                // The marks move as the text does, and a line break is no mark.
                let lost = &mut lost[done..done + out.len()];
                restorer.restore(offset + done, &marks, lost)?;
                lost.iter_mut().for_each(|mark| *mark = u8::from(*mark == 1));
            }
        }
        Ok(())
    }
}

/// Decodes one frame from its start, a block at a time.
pub(super) struct FrameDecoder<'a> {
    scanner: Scanner,
    pub blocks: BlockDecoder<'a>,
    /// Where the next header lies in the file.
    pub offset: u64,
}

impl<'a> FrameDecoder<'a> {
    /// It reports no progress, which would count from the start of the frame and not rise with the reads.
    pub fn new(settings: &Settings<'a>) -> Result<Self> {
        let blocks = BlockDecoder::new(&Settings { progress: None, ..*settings })?;
        Ok(Self { scanner: Scanner::default(), blocks, offset: 0 })
    }

    /// Turns to the frame at `offset`.
    pub fn start(&mut self, offset: u64) {
        (self.scanner, self.offset) = (Scanner::default(), offset);
    }

    /// Reads the next header and moves past its block, whose payload lies at the offset that it returns.
    pub fn next_header(&mut self, source: &dyn Source) -> Result<(Block, u64)> {
        let (Item::Block(block), body) = item_at(source, &mut self.scanner, self.offset)? else {
            return Err(Error::Corrupt("the file changed while it was read"));
        };
        self.offset = body + block.header.stored_len as u64;
        Ok((block, body))
    }

    pub fn decode(
        &mut self,
        (source, size): (&dyn Source, u64),
        (block, body): (Block, u64),
    ) -> Result<()> {
        if self.offset > size {
            return Err(Error::Truncated);
        }
        self.blocks.admit(&block, true)?;
        self.blocks.decode(&block, &storage::read_vec(source, body, block.header.stored_len)?)
    }
}

/// Only one kind of decoder is kept, so that each may use all the memory.
#[allow(clippy::large_enum_variant, reason = "a box would be one more allocation that can fail")]
enum Current<'a> {
    Paged(PagedDecoder<'a>),
    /// With the part of the output that its last block is, unless it failed.
    Whole(FrameDecoder<'a>, Option<std::ops::Range<u64>>),
}

pub struct RangeDecoder<'a> {
    settings: Settings<'a>,
    pub catalog: Catalog,
    current: Current<'a>,
    /// Where in the file the last error lies.
    pub error_offset: u64,
}

impl<'a> RangeDecoder<'a> {
    /// It fails if nothing at all of the file can be read.
    pub fn open(source: &dyn Source, settings: &Settings<'a>) -> Result<Self, LocatedError> {
        settings.check()?;
        let catalog = Catalog::read(source, settings.memory_limit)?;
        if let Some(fault) =
            catalog.fault.filter(|fault| catalog.runs.is_empty() && fault.error != Error::Truncated)
        {
            return Err(fault.error.at(fault.offset));
        }
        let current = Current::Paged(PagedDecoder::new(settings, catalog.memory()));
        let error_offset = catalog.fault.map_or(0, |fault| fault.offset);
        Ok(Self { settings: *settings, catalog, current, error_offset })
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

    /// Reads from one block.
    fn read_some(&mut self, source: &dyn Source, offset: u64, out: &mut [u8]) -> Result<usize> {
        let (runs, file) = (&self.catalog.runs, (source, self.catalog.file_len));
        let Some(run) = runs.get(runs.partition_point(|run| run.output.end <= offset)) else {
            let Some(fault) = self.catalog.end_fault() else { return Ok(0) };
            self.error_offset = fault.offset;
            return Err(fault.error);
        };
        let held = self.catalog.memory();
        match (&self.current, run.frame.kind.is_paged()) {
            (Current::Whole(..), true) => {
                self.current = Current::Paged(PagedDecoder::new(&self.settings, held))
            }
            (Current::Paged(_), false) => {
                self.current = Current::Whole(FrameDecoder::new(&self.settings)?, None)
            }
            _ => {}
        }
        match &mut self.current {
            Current::Paged(paged) => {
                let (slots, offset) = (&run.chain.slots, offset - run.output.start);
                let slot = slots[slots.partition_point(|slot| slot.end.output <= offset)];
                let len = (slot.end.output - offset).min(out.len() as u64) as usize;
                let ((source, size), Run { frame, chain, .. }) = (file, run);
                let block = PagedBlock { source, size, frame, chain, slot };
                let result =
                    paged.read(block, (offset - slot.at.output) as usize, &mut out[..len], None);
                result.map(|()| len).inspect_err(|_| self.error_offset = paged.offset())
            }
            Current::Whole(decoder, last) => {
                let block =
                    seek_block(decoder, last.take(), file, (run, offset), &mut self.error_offset)?;
                let (offset, blocks) = ((offset - block.start) as usize, &mut decoder.blocks);
                blocks.load(offset)?;
                let len = blocks.output(offset).len().min(out.len());
                out[..len].copy_from_slice(&blocks.output(offset)[..len]);
                *last = Some(block);
                Ok(len)
            }
        }
    }
}

/// Decodes up to the block that holds `offset`, from the `last` one if it can, and returns its part of
/// the output.
fn seek_block(
    decoder: &mut FrameDecoder,
    last: Option<std::ops::Range<u64>>,
    file: (&dyn Source, u64),
    (run, offset): (&Run, u64),
    error_offset: &mut u64,
) -> Result<std::ops::Range<u64>> {
    let mut block = last
        .filter(|last| (run.output.start..=offset).contains(&last.start))
        .unwrap_or_else(|| {
            decoder.start(run.chain.start);
            run.output.start..run.output.start
        });
    while block.end <= offset {
        *error_offset = decoder.offset;
        let next = decoder.next_header(file.0)?;
        decoder.decode(file, next)?;
        block = block.end..block.end + next.0.header.decoded_len as u64;
    }
    Ok(block)
}
