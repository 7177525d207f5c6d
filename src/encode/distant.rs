//! The history that is no longer plain text, as the parsers compare with it.

use std::ops::Range;
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::spans::Spans;
use crate::block::Distant;
use crate::error::Result;
use crate::history::{Chain, PageCache, Pages, Parsed, ReferenceReader, Resolver, Stored};
use crate::storage::Source;

/// The longest span of a job's own reader, and the memory for its lists. It reads little past its end.
const OWN_SPAN: usize = 32 << 10;
const OWN_RESOLVER: u64 = 256 << 10;

const NO_ARCHIVE: &[u8] = &[];

/// Where the parsed history lies.
#[allow(clippy::large_enum_variant, reason = "there is one for each stream")]
pub enum Past {
    Memory(Parsed),
    Archive { chain: Chain, cache: PageCache },
}

impl Past {
    /// Where in an archive the part lies that was last asked for.
    pub fn last_offset(&self) -> u64 {
        if let Self::Archive { cache, .. } = self { cache.offset } else { 0 }
    }

    /// Runs `work` on the pages.
    fn with_pages<T>(&mut self, archive: &dyn Source, work: impl FnOnce(&mut dyn Pages) -> T) -> T {
        match self {
            Self::Memory(parsed) => work(&mut &*parsed),
            Self::Archive { chain, cache } => work(&mut stored(archive, chain, cache)),
        }
    }
}

/// An archive whose blocks have all been found, so that none passes the end of the file.
pub fn stored<'s>(
    source: &'s dyn Source,
    chain: &'s Chain,
    cache: &'s mut PageCache,
) -> Stored<'s> {
    Stored { source, size: u64::MAX, chain, cache, reference_len: 0 }
}

/// What a read changes. It borrows nothing, since a lifetime inside a lock would make the public
/// `Encoder` and `Writer` invariant in theirs.
pub struct Readers {
    pub past: Past,
    /// The places of the frame's own text that can be read.
    pub text: Range<i64>,
    resolver: Resolver,
    spans: Spans,
}

pub struct DistantText<'a> {
    /// The plain form of a reference that is in memory, which is compared with in place.
    plain: &'a [u8],
    pub reference: Option<ReferenceReader<'a>>,
    /// The file of a [`Past::Archive`], and otherwise empty.
    pub archive: &'a dyn Source,
    /// Whether an archive has outgrown its cache, or a history in memory is large. Most sources that
    /// a large one offers are short, and each takes microseconds to read.
    pub is_crowded: bool,
    readers: RwLock<Readers>,
}

impl<'a> DistantText<'a> {
    pub fn new(past: Past, plain: &'a [u8], max_span: usize, resolver: Resolver) -> Self {
        let spans = Spans::new(max_span);
        let readers = Readers { past, text: 0..0, resolver, spans };
        let archive = &NO_ARCHIVE;
        Self { plain, reference: None, archive, is_crowded: false, readers: RwLock::new(readers) }
    }

    pub fn readers(&self) -> RwLockWriteGuard<'_, Readers> {
        self.readers.write().unwrap_or_else(PoisonError::into_inner)
    }

    fn shared(&self) -> RwLockReadGuard<'_, Readers> {
        self.readers.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// The parsed history in `readers`, if it is in memory and there is no other.
    fn parsed_alone<'r>(&self, readers: &'r Readers) -> Option<&'r Parsed> {
        if let (Past::Memory(parsed), None) = (&readers.past, &self.reference) {
            Some(parsed)
        } else {
            None
        }
    }

    pub fn reference_places(&self) -> u64 {
        self.reference.as_ref().map_or(0, ReferenceReader::places)
    }

    /// Runs `work` on the pages.
    pub fn with_pages<T>(&self, work: impl FnOnce(&mut dyn Pages) -> T) -> T {
        self.readers().past.with_pages(self.archive, work)
    }

    /// Fills `out` with the history from `place` on.
    pub fn read(&self, place: i64, out: &mut [u8]) -> Result<()> {
        let Readers { past, resolver, .. } = &mut *self.readers();
        let reference = self.reference.as_ref();
        past.with_pages(self.archive, |pages| resolver.read(pages, reference, place, out, None))
    }

    /// Whether a read may reach the caller's storage, which is for the caller's thread alone.
    pub fn reads_storage(&self) -> bool {
        let readers = self.shared();
        let is_archive = matches!(readers.past, Past::Archive { .. }) && !readers.text.is_empty();
        is_archive || (self.reference.is_some() && self.plain.is_empty())
    }

    /// Whether threads can read it side by side, without waiting for each other.
    pub fn is_shareable(&self) -> bool {
        let readers = self.shared();
        self.parsed_alone(&readers).is_some()
            || (readers.text.is_empty() && self.reference_places() == self.plain.len() as u64)
    }

    /// Fails if a read has.
    pub fn check(&self) -> Result<()> {
        self.shared().spans.failure.map_or(Ok(()), Err)
    }
}

impl Distant for DistantText<'_> {
    fn around(&self, place: i64, look: &mut dyn FnMut(&[u8], usize) -> usize) -> usize {
        if let Ok(index) = usize::try_from(place + self.plain.len() as i64)
            && place < 0
        {
            return look(self.plain, index);
        }
        let readers = &mut *self.readers();
        let region =
            if place < 0 { -(self.reference_places() as i64)..0 } else { readers.text.clone() };
        let (Readers { past, resolver, spans, .. }, reference) = (readers, self.reference.as_ref());
        let read = |place, out: &mut [u8]| {
            past.with_pages(self.archive, |pages| resolver.read(pages, reference, place, out, None))
        };
        spans.around(place, region, read, look)
    }

    fn is_costly(&self) -> bool {
        self.is_crowded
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
        let spans = Spans::new(readers.spans.max_span.min(OWN_SPAN));
        let lists = Mutex::new((spans, Resolver::new(OWN_RESOLVER)));
        let own =
            OwnReader { parsed, text: readers.text.clone(), is_costly: self.is_crowded, lists };
        work(&own)?;
        own.lists.into_inner().unwrap_or_else(PoisonError::into_inner).0.failure.map_or(Ok(()), Err)
    }
}

/// One job's reader of a history that is all in memory.
struct OwnReader<'a> {
    parsed: &'a Parsed,
    text: Range<i64>,
    is_costly: bool,
    lists: Mutex<(Spans, Resolver)>,
}

impl Distant for OwnReader<'_> {
    fn around(&self, place: i64, look: &mut dyn FnMut(&[u8], usize) -> usize) -> usize {
        let (spans, resolver) = &mut *self.lists.lock().unwrap_or_else(PoisonError::into_inner);
        let read =
            |place, out: &mut [u8]| resolver.read(&mut { self.parsed }, None, place, out, None);
        spans.around(place, self.text.clone(), read, look)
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
    /// Forgets all of the frame's own text before `place`.
    pub fn restart(&mut self, place: i64) {
        (self.past, self.text) = (Past::Memory(Parsed::default()), place..place);
        self.spans = Spans::new(self.spans.max_span);
    }
}
