//! A parsed history that is held in memory.

use super::page::{Page, Role};
use super::resolve::{Pages, Request, Work};
use super::text_cache::TextCache;
use crate::block::OUT_OF_REACH;
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// Consecutive pages. A page is added as soon as it is known, but the bytes that its factors do not
/// cover are copied out only when its plain text is about to be dropped. Only then can the page be read.
#[derive(Default)]
pub struct Parsed {
    pages: Vec<Page>,
    /// For the first pages, their residual and the text of their diffs, in order.
    uncovered: Vec<Vec<u8>>,
    cache: Option<TextCache>,
}

impl Parsed {
    /// The memory that the cache of recently read text takes.
    pub const CACHE_MEMORY: u64 = TextCache::MEMORY;

    /// Turns the cache of recently read text on or off. Only speed depends on it.
    pub fn allow_cache(&mut self, is_allowed: bool) -> Result<()> {
        self.cache =
            is_allowed.then(|| self.cache.take().map_or_else(TextCache::new, Ok)).transpose()?;
        Ok(())
    }

    pub fn push(&mut self, mut page: Page) -> Result<()> {
        page.factored.diffs = Vec::new();
        if page.len == 0 { Ok(()) } else { self.pages.try_push(page) }
    }

    /// Makes all text before `kept` readable. `text` starts at `origin`, which is
    /// the `kept` of the last call.
    pub fn gather(&mut self, text: &[u8], origin: i64, kept: i64) -> Result<()> {
        while let Some(page) = self.pages.get(self.uncovered.len()).filter(|page| page.start < kept)
        {
            let text = &text[(page.start - origin) as usize..];
            let mut bytes = memory::with_capacity(page.uncovered())?;
            page.for_each_piece(0..page.len, |piece| match piece.role {
                Role::Copy(_) => Ok(()),
                _ => bytes.try_extend(&text[piece.range]),
            })?;
            self.uncovered.try_push(bytes)?;
        }
        Ok(())
    }

    /// Whether any of it can be read yet.
    pub fn is_readable(&self) -> bool {
        !self.uncovered.is_empty()
    }

    #[inline]
    fn find(&self, abs_offset: i64) -> Result<usize> {
        let index = self.pages.partition_point(|page| page.end() <= abs_offset);
        self.pages
            .get(index)
            .filter(|page| page.start <= abs_offset)
            .map(|_| index)
            .ok_or(OUT_OF_REACH)
    }
}

/// Several threads may read at once.
impl Pages for &Parsed {
    fn page(&mut self, abs_offset: i64) -> Result<&Page> {
        Ok(&self.pages[self.find(abs_offset)?])
    }

    fn serve(&mut self, request: Request, work: &mut Work) -> Result<()> {
        let index = self.find(request.end - 1)?;
        let uncovered = self.uncovered.get(index).ok_or(OUT_OF_REACH)?;
        work.expand(&self.pages[index], self.cache.as_ref(), request, |piece, out| {
            let before = (piece.before.residual + piece.before.diffs) as usize;
            out.copy_from_slice(
                &uncovered[before + piece.range.start - piece.whole.start..][..out.len()],
            );
            Ok(())
        })
    }

    fn note_read(&mut self, abs_offset: i64, text: &[u8]) -> Result<()> {
        match (&self.cache, u64::try_from(abs_offset)) {
            (Some(cache), Ok(abs_offset)) => cache.put(abs_offset, text),
            _ => Ok(()),
        }
    }
}
