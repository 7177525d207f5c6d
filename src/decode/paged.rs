//! Decodes a range of a seekable block from the few pages and chunks that it depends on.

use crate::error::{Error, Result};
use crate::frame::FrameHeader;
use crate::history::{CacheLimits, Chain, FileHistory, PageCache, ReferenceReader, Resolver, Slot};
use crate::memory::{self, FIXED_MEMORY};
use crate::settings::Settings;
use crate::storage::Source;

/// The cache when no memory limit is set.
const DEFAULT_CACHE: u64 = 192 << 20;

/// Filtered text is read into a buffer of at most this length.
const MAX_TEXT: u64 = 8 << 20;

/// A read this long needs most chunks of the blocks that it enters, so it decodes them on all threads.
const LONG_READ: usize = 1 << 20;

const UNFILTERED: Error = Error::Internal("a block lost its layout");

/// A block of a seekable frame, in a file of `size` bytes.
#[derive(Clone, Copy)]
pub struct PagedBlock<'b> {
    pub source: &'b dyn Source,
    pub size: u64,
    pub frame: &'b FrameHeader,
    pub chain: &'b Chain,
    pub slot: Slot,
}

impl<'b> PagedBlock<'b> {
    /// The history of the block's chain of frames, with `reference` before it.
    fn history(
        self,
        cache: &'b mut PageCache,
        reference: Option<&ReferenceReader>,
    ) -> FileHistory<'b> {
        let reference_len = reference.map_or(0, ReferenceReader::text_len);
        let Self { source, size, chain, .. } = self;
        FileHistory { source, size, chain, cache, reference_len, latest: None }
    }
}

/// Reads the blocks of seekable frames.
pub struct PagedDecoder<'a> {
    settings: Settings<'a>,
    cache: PageCache,
    resolver: Resolver,
    reference: Option<ReferenceReader<'a>>,
    max_text: usize,
}

impl<'a> PagedDecoder<'a> {
    /// Of what the memory limit leaves after `held` bytes, half is for the cache, and a quarter for
    /// decoding one part.
    pub fn new(settings: &Settings<'a>, held: u64) -> Self {
        let outside = FIXED_MEMORY + held + ReferenceReader::memory(settings.reference_len());
        settings.spares_beside(|| u64::MAX);
        let free = settings.memory_limit.map(|limit| limit.saturating_sub(outside));
        let (cache, work) = free.map_or((DEFAULT_CACHE, u64::MAX), |free| (free / 2, free / 4));
        let (resolver, max_text) =
            (Resolver::new(cache / 8), (cache / 16).clamp(4096, MAX_TEXT) as usize);
        let cache = PageCache::new(CacheLimits { cache, work, outside });
        Self { settings: *settings, cache, resolver, reference: None, max_text }
    }

    /// Where in the file the last error lies.
    pub fn offset(&self) -> u64 {
        self.cache.offset
    }

    /// After a read of this block, how many of its bytes from `offset` on are lost for certain.
    pub fn damaged_len(&mut self, block: PagedBlock, offset: usize) -> usize {
        let reference = block.frame.reference.and(self.reference.as_ref());
        let (mut history, slot) = (block.history(&mut self.cache, reference), block.slot);
        match history.restorer(slot) {
            Ok(None) => history.damaged_len(slot.at.text as i64 + offset as i64),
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
            .map(|id| ReferenceReader::verify_and_open(&mut self.reference, given, id))
            .transpose()?
            .map(|reader| &*reader);
        let (mut history, slot) = (block.history(&mut self.cache, reference), block.slot);
        let abs_offset = slot.at.text as i64;
        if history.restorer(slot)?.is_none() {
            return self.resolver.read(
                &mut history,
                reference,
                abs_offset + offset as i64,
                out,
                lost,
            );
        }
        for (index, out) in out.chunks_mut(self.max_text).enumerate() {
            let (done, restorer) =
                (index * self.max_text, history.restorer(slot)?.ok_or(UNFILTERED)?);
            let (start, end) = (
                restorer.text_before(offset + done)?,
                restorer.text_before(offset + done + out.len())?,
            );
            let mut text = memory::zeroed(end - start)?;
            let mut marks = lost.as_ref().map(|_| memory::zeroed(end - start)).transpose()?;
            self.resolver.read(
                &mut history,
                reference,
                abs_offset + start as i64,
                &mut text,
                marks.as_deref_mut(),
            )?;
            let restorer = history.restorer(slot)?.ok_or(UNFILTERED)?;
            restorer.restore(offset + done, &text, out)?;
            if let (Some(lost), Some(marks)) = (&mut lost, marks) {
                // The loss marks are laid out like the text, and a restored line break does not count as lost.
                let lost = &mut lost[done..done + out.len()];
                restorer.restore(offset + done, &marks, lost)?;
                lost.iter_mut().for_each(|mark| *mark = u8::from(*mark == 1));
            }
        }
        Ok(())
    }
}
