//! Gives the parsers access to the history that is no longer plain text.

use std::ops::Range;
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::base_text::BaseText;
use super::params::Params;
use super::read_cache::ReadCache;
use crate::block::Distant;
use crate::buffered::Extents;
use crate::error::Result;
use crate::history::{
    Chain, FileHistory, Page, PageCache, Pages, Parsed, ReferenceReader, Resolver, Slot,
};
use crate::memory::TryGrow;
use crate::storage::Source;

/// The longest span of a job's own reader, and its resolver's memory. A job reads little past its own end.
const OWN_SPAN: usize = 32 << 10;
const OWN_RESOLVER: u64 = 256 << 10;

const NO_ARCHIVE: &[u8] = &[];

/// Where the parsed history lies.
#[allow(clippy::large_enum_variant, reason = "there is one for each stream")]
pub enum ParsedHistory {
    Memory(Parsed),
    /// The `latest` block may still be with its coders, so its page is read from memory. Its text is plain.
    Archive {
        chain: Chain,
        cache: PageCache,
        latest: Option<Page>,
    },
}

impl ParsedHistory {
    /// Runs `work` on the pages.
    fn with_pages<T>(
        &mut self,
        archive: &ArchiveFile,
        work: impl FnOnce(&mut dyn Pages) -> T,
    ) -> T {
        match self {
            Self::Memory(parsed) => work(&mut &*parsed),
            Self::Archive { chain, cache, latest } => archive.with_history(chain, cache, |file| {
                work(&mut FileHistory { latest: latest.as_ref(), ..file })
            }),
        }
    }
}

/// The file of a [`ParsedHistory::Archive`], and otherwise an empty one.
struct ArchiveFile<'a> {
    source: &'a dyn Source,
    extents: Extents,
}

impl ArchiveFile<'_> {
    fn with_history<T>(
        &self,
        chain: &Chain,
        cache: &mut PageCache,
        work: impl FnOnce(FileHistory) -> T,
    ) -> T {
        let len = chain.slots.last().map_or(0, |last| last.end.file);
        work(FileHistory::complete(&self.extents.over(self.source, len), chain, cache))
    }
}

/// How far the chunks that an append has used exceed the memory for them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pressure {
    None,
    /// They fit only if they are packed.
    Packed,
    Overflowing,
}

/// The state that reading mutates. It borrows nothing, since a lifetime inside a lock would make the
/// public `Encoder` and `Writer` invariant in theirs.
pub struct Readers {
    pub past: ParsedHistory,
    /// The range of the frame's own text that can be read, in absolute offsets.
    pub text: Range<i64>,
    pub base_text: BaseText,
    resolver: Resolver,
    read_cache: ReadCache,
}

pub struct DistantText<'a> {
    /// The plain form of a reference that is in memory. Matches are compared with it directly.
    plain: &'a [u8],
    pub reference: Option<ReferenceReader<'a>>,
    archive: ArchiveFile<'a>,
    /// While an archive overflows its memory, the only text in which a new repeat may be found.
    pub reach: Option<Vec<Range<i64>>>,
    /// Whether an archive has outgrown its cache, or a history in memory is large. Most candidates in a
    /// large history are short matches, and each takes microseconds to read.
    pub is_costly: bool,
    readers: RwLock<Readers>,
}

impl<'a> DistantText<'a> {
    pub fn new(past: ParsedHistory, plain: &'a [u8], params: &Params) -> Self {
        let (read_cache, resolver) =
            (ReadCache::new(params.max_span()), Resolver::new(params.resolver_memory()));
        let readers =
            Readers { past, text: 0..0, base_text: BaseText::default(), resolver, read_cache };
        let archive = ArchiveFile { source: &NO_ARCHIVE, extents: Extents::new(None) };
        Self {
            plain,
            reference: None,
            archive,
            reach: None,
            is_costly: false,
            readers: RwLock::new(readers),
        }
    }

    pub fn readers(&self) -> RwLockWriteGuard<'_, Readers> {
        self.readers.write().unwrap_or_else(PoisonError::into_inner)
    }

    fn shared(&self) -> RwLockReadGuard<'_, Readers> {
        self.readers.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// The parsed history in `readers`, if it is in memory and there is no reference.
    fn parsed_alone<'r>(&self, readers: &'r Readers) -> Option<&'r Parsed> {
        if let (ParsedHistory::Memory(parsed), None) = (&readers.past, &self.reference) {
            Some(parsed)
        } else {
            None
        }
    }

    pub fn reference_len(&self) -> u64 {
        self.reference.as_ref().map_or(0, ReferenceReader::text_len)
    }

    pub fn set_archive(&mut self, source: &'a dyn Source, memory_limit: Option<u64>) {
        self.archive = ArchiveFile { source, extents: Extents::new(memory_limit) };
    }

    /// How much of an archive's residual is held as plain bytes. The delta bases get the rest of the chunks' memory.
    pub fn ample_residual(&self) -> u64 {
        match &self.shared().past {
            ParsedHistory::Archive { cache, .. } => cache.residual_capacity() / 4 * 3,
            ParsedHistory::Memory(_) => 0,
        }
    }

    /// Makes room for `len` more bytes of delta bases.
    pub fn make_room_for_base(&self, len: u64) {
        let (ample, Readers { past, base_text, .. }) =
            (self.ample_residual(), &mut *self.readers());
        if let ParsedHistory::Archive { cache, .. } = past {
            base_text.shrink_to((cache.residual_capacity() - ample).saturating_sub(len));
            cache.chunks.plain.set_capacity(ample);
        }
    }

    /// How the chunks of an archive that have been used so far compare with their memory. Once they outgrow it, the delta
    /// bases give theirs up, and chunks are packed.
    pub fn update_pressure(&mut self) -> Pressure {
        let ample = self.ample_residual();
        let Readers { past, base_text, .. } =
            self.readers.get_mut().unwrap_or_else(PoisonError::into_inner);
        let ParsedHistory::Archive { cache, .. } = past else { return Pressure::None };
        let (used, capacity) = (cache.chunks.used_bytes, cache.residual_capacity());
        if used > ample && !std::mem::replace(&mut self.is_costly, true) {
            base_text.shrink_to(0);
            cache.chunks.start_packing(capacity);
        }
        match used {
            _ if used <= ample => Pressure::None,
            // Text packs to half of its size.
            _ if used <= capacity / 3 * 5 => Pressure::Packed,
            _ => Pressure::Overflowing,
        }
    }

    /// Calls `each` with the absolute offset and the bytes of every stretch of an archive's residual in a range.
    pub fn for_each_gap(
        &self,
        abs_range: Range<i64>,
        each: impl FnMut(i64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        let ParsedHistory::Archive { chain, cache, .. } = &mut self.readers().past else {
            return Ok(());
        };
        self.archive.with_history(chain, cache, |mut file| file.for_each_gap(abs_range, each))
    }

    /// Sets how many threads the reader of an archive may decode on.
    pub fn share_threads(&self, threads: usize) {
        if let ParsedHistory::Archive { cache, .. } = &mut self.readers().past {
            cache.threads = threads;
        }
    }

    /// Notes where in an archive the next block lies.
    pub fn add_slot(&self, slot: Slot) -> Result<()> {
        match &mut self.readers().past {
            ParsedHistory::Archive { chain, .. } => chain.slots.try_push(slot),
            ParsedHistory::Memory(_) => Ok(()),
        }
    }

    /// Runs `work` on the pages.
    pub fn with_pages<T>(&self, work: impl FnOnce(&mut dyn Pages) -> T) -> T {
        self.readers().past.with_pages(&self.archive, work)
    }

    /// Fills `out` with the history from `abs_offset` on.
    pub fn read(&self, abs_offset: i64, out: &mut [u8]) -> Result<()> {
        let Readers { past, resolver, .. } = &mut *self.readers();
        let reference = self.reference.as_ref();
        past.with_pages(&self.archive, |pages| {
            resolver.read(pages, reference, abs_offset, out, None)
        })
    }

    /// Whether a read may reach the caller's storage, which only the calling thread may use.
    pub fn reads_storage(&self) -> bool {
        let readers = self.shared();
        let is_archive =
            matches!(readers.past, ParsedHistory::Archive { .. }) && !readers.text.is_empty();
        is_archive || (self.reference.is_some() && self.plain.is_empty())
    }

    /// Whether threads can read it side by side, without waiting for each other.
    pub fn is_shareable(&self) -> bool {
        let readers = self.shared();
        self.parsed_alone(&readers).is_some()
            || (readers.text.is_empty() && self.reference_len() == self.plain.len() as u64)
    }

    /// Returns the error of an earlier read, if one has failed.
    pub fn check(&self) -> Result<()> {
        self.shared().read_cache.failure.map_or(Ok(()), Err)
    }
}

impl Distant for DistantText<'_> {
    fn around(&self, abs_offset: i64, look: &mut dyn FnMut(&[u8], usize) -> usize) -> usize {
        if let Ok(index) = usize::try_from(abs_offset + self.plain.len() as i64)
            && abs_offset < 0
        {
            return look(self.plain, index);
        }
        let readers = &mut *self.readers();
        if let Some((bytes, index)) = readers.base_text.around(abs_offset) {
            return look(bytes, index);
        }
        let region =
            if abs_offset < 0 { -(self.reference_len() as i64)..0 } else { readers.text.clone() };
        let (Readers { past, resolver, read_cache, .. }, reference) =
            (readers, self.reference.as_ref());
        let read = |abs_offset, out: &mut [u8]| {
            past.with_pages(&self.archive, |pages| {
                resolver.read(pages, reference, abs_offset, out, None)
            })
        };
        read_cache.around(abs_offset, region, read, look)
    }

    fn is_costly(&self) -> bool {
        self.is_costly
    }

    fn is_in_reach(&self, abs_offset: i64) -> bool {
        self.reach.as_ref().is_none_or(|reach| reach.iter().any(|text| text.contains(&abs_offset)))
    }

    fn has_own_readers(&self) -> bool {
        self.parsed_alone(&self.shared()).is_some()
    }

    fn with_own_reader(&self, work: &mut dyn FnMut(&dyn Distant) -> Result<()>) -> Result<()> {
        let readers = self.shared();
        let Some(parsed) = self.parsed_alone(&readers) else {
            drop(readers);
            return work(self);
        };
        let read_cache = ReadCache::new(readers.read_cache.max_span.min(OWN_SPAN));
        let lists = Mutex::new((read_cache, Resolver::new(OWN_RESOLVER)));
        let own =
            OwnReader { parsed, text: readers.text.clone(), is_costly: self.is_costly, lists };
        work(&own)?;
        own.lists.into_inner().unwrap_or_else(PoisonError::into_inner).0.failure.map_or(Ok(()), Err)
    }
}

/// One job's reader of a history that is all in memory.
struct OwnReader<'a> {
    parsed: &'a Parsed,
    text: Range<i64>,
    is_costly: bool,
    lists: Mutex<(ReadCache, Resolver)>,
}

impl Distant for OwnReader<'_> {
    fn around(&self, abs_offset: i64, look: &mut dyn FnMut(&[u8], usize) -> usize) -> usize {
        let (read_cache, resolver) =
            &mut *self.lists.lock().unwrap_or_else(PoisonError::into_inner);
        let read = |abs_offset, out: &mut [u8]| {
            resolver.read(&mut { self.parsed }, None, abs_offset, out, None)
        };
        read_cache.around(abs_offset, self.text.clone(), read, look)
    }

    fn is_costly(&self) -> bool {
        self.is_costly
    }

    fn has_own_readers(&self) -> bool {
        false
    }

    fn with_own_reader(&self, work: &mut dyn FnMut(&dyn Distant) -> Result<()>) -> Result<()> {
        work(self)
    }
}

impl Readers {
    /// Forgets all of the frame's own text before `abs_offset`.
    pub fn restart(&mut self, abs_offset: i64) {
        (self.past, self.text) = (ParsedHistory::Memory(Parsed::default()), abs_offset..abs_offset);
        self.read_cache = ReadCache::new(self.read_cache.max_span);
    }
}
