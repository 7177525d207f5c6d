//! A cache of distant history for the parsers to compare with.
//!
//! The parsers mostly read a few scattered bytes, and now and then megabytes in a row. So the cache keeps
//! a few *spans*. A span starts short, and one that is read to its end is followed by one twice as long.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::memory;

const SPANS: usize = 24;

/// At most this many spans may be longer than [`SHORT`].
pub const LONG_SPANS: usize = 4;
const SHORT: usize = 2 << 10;

/// A new span reaches this far behind and ahead of the byte that is asked for.
const BEHIND: i64 = 32;
const AHEAD: i64 = 64;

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

pub struct ReadCache {
    /// The most recently used first.
    spans: [Span; SPANS],
    pub max_span: usize,
    /// A comparison cannot return an error, so after a failed read it finds no match, and the error is kept here.
    pub failure: Option<Error>,
}

impl ReadCache {
    pub fn new(max_span: usize) -> Self {
        Self { spans: Default::default(), max_span, failure: None }
    }

    /// [`Distant::around`](crate::block::Distant::around) within `region`. On a miss, `read` fetches the bytes.
    pub fn around(
        &mut self,
        abs_offset: i64,
        region: Range<i64>,
        read: impl FnOnce(i64, &mut [u8]) -> Result<()>,
        look: &mut dyn FnMut(&[u8], usize) -> usize,
    ) -> usize {
        let holds = |span: &Span| (span.start..span.end()).contains(&abs_offset);
        let index =
            self.spans.iter().position(holds).or_else(|| self.load(abs_offset, region, read));
        let Some(index) = index else { return 0 };
        self.spans[..=index].rotate_right(1);
        look(&self.spans[0].bytes, (abs_offset - self.spans[0].start) as usize)
    }

    /// Reads a span that holds `abs_offset`, and returns its index.
    fn load(
        &mut self,
        abs_offset: i64,
        region: Range<i64>,
        read: impl FnOnce(i64, &mut [u8]) -> Result<()>,
    ) -> Option<usize> {
        if !region.contains(&abs_offset) || self.failure.is_some() {
            return None;
        }
        let doubled =
            |span: &Span| (2 * span.bytes.len()).min(self.max_span).max(AHEAD as usize) as i64;
        let ahead = self.spans.iter().filter(|span| span.end() == abs_offset).map(doubled).max();
        let behind =
            self.spans.iter().filter(|span| span.start == abs_offset + 1).map(doubled).max();
        let wanted = match (ahead, behind) {
            (Some(len), _) => abs_offset..abs_offset + len,
            (_, Some(len)) => abs_offset + 1 - len..abs_offset + 1,
            _ => abs_offset - BEHIND..abs_offset + AHEAD,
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
            read(start, &mut bytes)
        });
        self.failure = read.err();
        self.spans[index] = Span { start, bytes: if read.is_ok() { bytes } else { Vec::new() } };
        read.ok().map(|()| index)
    }
}
