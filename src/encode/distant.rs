//! The history that is no longer plain text, as the parsers compare with it.
//!
//! They read a few bytes here and there, and now and then megabytes on end. So a few *spans* of it are
//! kept. A span starts short, and one that is read to its end is followed by one twice as long.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::block::Distant;
use crate::error::{Error, Result};
use crate::history::{Chain, PageCache, Pages, Parsed, ReferenceReader, Resolver, Stored};
use crate::memory;
use crate::storage::Source;

const SPANS: usize = 24;

/// So many of them may be longer than [`SHORT`].
pub const LONG_SPANS: usize = 4;
const SHORT: usize = 2 << 10;

/// A new span reaches this far behind and ahead of the byte that is asked for.
const BEHIND: i64 = 32;
const AHEAD: i64 = 64;

/// Where the parsed history lies.
#[allow(clippy::large_enum_variant, reason = "there is one for each stream")]
pub enum Past<'a> {
    Memory(Parsed),
    Archive { source: &'a dyn Source, chain: Chain, cache: PageCache },
}

impl<'a> Past<'a> {
    /// Where in an archive the part lies that was last asked for.
    pub fn last_offset(&self) -> u64 {
        if let Self::Archive { cache, .. } = self { cache.offset } else { 0 }
    }

    /// Runs `work` on the pages.
    pub fn with_pages<T>(&mut self, work: impl FnOnce(&mut dyn Pages) -> T) -> T {
        match self {
            Self::Memory(parsed) => work(parsed),
            Self::Archive { source, chain, cache } => work(&mut stored(*source, chain, cache)),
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

#[derive(Default)]
struct Span {
    start: i64,
    bytes: Vec<u8>,
}

impl Span {
    fn end(&self) -> i64 {
        self.start + self.bytes.len() as i64
    }
}

pub struct Readers<'a> {
    pub past: Past<'a>,
    pub reference: Option<ReferenceReader<'a>>,
    /// The places of the frame's own text that can be read.
    pub text: Range<i64>,
    resolver: Resolver,
    /// The most recently used first.
    spans: [Span; SPANS],
    max_span: usize,
    /// A comparison cannot fail, so it finds no match, and the error waits here.
    failure: Option<Error>,
}

pub struct DistantText<'a> {
    /// The plain form of a reference that is in memory, which is compared with in place.
    plain: &'a [u8],
    /// Whether an archive has outgrown its cache, or a history in memory is large. Most sources that
    /// a large one offers are short, and each takes microseconds to read.
    pub is_crowded: bool,
    readers: Mutex<Readers<'a>>,
}

impl<'a> DistantText<'a> {
    pub fn new(past: Past<'a>, plain: &'a [u8], max_span: usize, resolver: Resolver) -> Self {
        let spans = Default::default();
        let readers =
            Readers { past, reference: None, text: 0..0, resolver, spans, max_span, failure: None };
        Self { plain, is_crowded: false, readers: Mutex::new(readers) }
    }

    pub fn readers(&self) -> MutexGuard<'_, Readers<'a>> {
        self.readers.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether a read may reach the caller's storage, which is for the caller's thread alone.
    pub fn reads_storage(&self) -> bool {
        let readers = self.readers();
        let is_archive = matches!(readers.past, Past::Archive { .. }) && !readers.text.is_empty();
        is_archive || (readers.reference.is_some() && self.plain.is_empty())
    }

    /// Whether threads can read it side by side, without waiting for each other.
    pub fn is_shareable(&self) -> bool {
        let readers = self.readers();
        readers.text.is_empty() && readers.reference_places() == self.plain.len() as u64
    }

    /// Fails if a read has.
    pub fn check(&self) -> Result<()> {
        self.readers().failure.map_or(Ok(()), Err)
    }
}

impl Distant for DistantText<'_> {
    fn around(&self, place: i64, look: &mut dyn FnMut(&[u8], usize) -> usize) -> usize {
        if let Ok(index) = usize::try_from(place + self.plain.len() as i64)
            && place < 0
        {
            return look(self.plain, index);
        }
        self.readers()
            .span_at(place)
            .map_or(0, |span| look(&span.bytes, (place - span.start) as usize))
    }

    fn is_costly(&self) -> bool {
        self.is_crowded
    }
}

impl Readers<'_> {
    pub fn reference_places(&self) -> u64 {
        self.reference.as_ref().map_or(0, ReferenceReader::places)
    }

    /// Fills `out` with the history from `place` on.
    pub fn read(&mut self, place: i64, out: &mut [u8]) -> Result<()> {
        self.past.with_pages(|pages| {
            self.resolver.read(pages, self.reference.as_mut(), place, out, None)
        })
    }

    /// Forgets all of the frame's own text before `place`.
    pub fn restart(&mut self, place: i64) {
        (self.past, self.text) = (Past::Memory(Parsed::default()), place..place);
        self.spans = Default::default();
    }

    fn span_at(&mut self, place: i64) -> Option<&Span> {
        let holds = |span: &Span| (span.start..span.end()).contains(&place);
        let index = match self.spans.iter().position(holds) {
            Some(index) => index,
            None => self.load(place)?,
        };
        self.spans[..=index].rotate_right(1);
        Some(&self.spans[0])
    }

    /// Reads a span that holds `place`, and returns its index.
    fn load(&mut self, place: i64) -> Option<usize> {
        let region =
            if place < 0 { -(self.reference_places() as i64)..0 } else { self.text.clone() };
        if !region.contains(&place) || self.failure.is_some() {
            return None;
        }
        let doubled =
            |span: &Span| (2 * span.bytes.len()).min(self.max_span).max(AHEAD as usize) as i64;
        let ahead = self.spans.iter().filter(|span| span.end() == place).map(doubled).max();
        let behind = self.spans.iter().filter(|span| span.start == place + 1).map(doubled).max();
        let wanted = match (ahead, behind) {
            (Some(len), _) => place..place + len,
            (_, Some(len)) => place + 1 - len..place + 1,
            _ => place - BEHIND..place + AHEAD,
        };
        let start = wanted.start.max(region.start);
        let len = (wanted.end.min(region.end) - start) as usize;

        // Short spans come and go, and must not push out a long one.
        let is_long = |span: &Span| span.bytes.capacity() > SHORT;
        let evicts_long =
            len > SHORT && self.spans.iter().filter(|span| is_long(span)).count() == LONG_SPANS;
        let index = self.spans.iter().rposition(|span| is_long(span) == evicts_long)?;
        let mut bytes = std::mem::take(&mut self.spans[index]).bytes;
        let additional = len.max(SHORT).saturating_sub(bytes.len());
        let read = memory::reserve_exact(&mut bytes, additional).and_then(|()| {
            bytes.resize(len, 0);
            self.read(start, &mut bytes)
        });
        self.failure = read.err();
        self.spans[index] = Span { start, bytes: if read.is_ok() { bytes } else { Vec::new() } };
        read.ok().map(|()| index)
    }
}
