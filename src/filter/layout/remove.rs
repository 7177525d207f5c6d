//! Takes line breaks, lower case and holes out of a block, and notes where they were.

use std::ops::Range;

use super::holes::{is_sparse, next_hole};
use super::sequence::{holds_sequence, next_region};
use crate::error::Result;
use crate::memory::{self, TryGrow};
use crate::wire::put_varint;

/// What one segment may add to a layout, so that the whole fits in one stream.
const MAX_GROWTH: usize = 16 << 20;

/// The layout of the part of a block that has been filtered so far.
#[derive(Default)]
pub struct Layout {
    lines: Vec<u8>,
    cases: Vec<u8>,
    /// Where in the raw block the entries of each list end.
    lines_end: usize,
    cases_end: usize,
    holes: bool,
}

/// Whether a sample of `raw` shows enough sequence or zeros to justify a full pass of the filter.
pub fn is_worth_filtering(raw: &[u8]) -> bool {
    holds_sequence(raw) || is_sparse(raw)
}

/// Neighbouring lines of one width and one kind of break.
#[derive(Clone, Copy)]
struct Lines {
    width: usize,
    count: usize,
    crlf: bool,
}

impl Layout {
    pub fn len(&self) -> usize {
        self.lines.len() + self.cases.len()
    }

    pub fn has_holes(&self) -> bool {
        self.holes
    }

    /// The text of `raw`, which lies at `offset` in its block, or `None` if it is better left alone.
    /// The `kept` parts of it, which are in order, stay as they are.
    pub fn filter(
        &mut self,
        raw: &[u8],
        offset: usize,
        kept: &[Range<usize>],
    ) -> Result<Option<Vec<u8>>> {
        let before =
            (self.lines.len(), self.cases.len(), self.lines_end, self.cases_end, self.holes);
        let (start_len, sparse, sequence) = (self.len(), is_sparse(raw), holds_sequence(raw));
        let most = start_len + MAX_GROWTH.min(raw.len() / 4);
        let mut text = memory::with_capacity(raw.len())?;
        let mut at = 0;
        for kept in kept.iter().cloned().chain(std::iter::once(raw.len()..raw.len())) {
            while at < kept.start {
                let hole = sparse.then(|| next_hole(&raw[..kept.start], at)).flatten();
                let hole = hole.unwrap_or(kept.start..kept.start);
                match sequence {
                    true => self.unwrap_all(&raw[at..hole.start], offset + at, &mut text, most)?,
                    false => text.try_extend(&raw[at..hole.start])?,
                }
                if !hole.is_empty() {
                    self.put_entry(offset + hole.start..offset + hole.end, 0, hole.len() - 1)?;
                    self.holes = true;
                }
                at = hole.end;
            }
            text.try_extend(&raw[kept.clone()])?;
            at = kept.end;
        }
        if self.len() == start_len || self.len() > most {
            self.lines.truncate(before.0);
            self.cases.truncate(before.1);
            (self.lines_end, self.cases_end, self.holes) = (before.2, before.3, before.4);
            return Ok(None);
        }
        Ok(Some(text))
    }

    /// Appends `raw` to `text`, with every stretch of sequence unwrapped and in upper case.
    fn unwrap_all(
        &mut self,
        raw: &[u8],
        offset: usize,
        text: &mut Vec<u8>,
        most: usize,
    ) -> Result<()> {
        let mut copied = 0;
        while let Some(region) = next_region(raw, copied).filter(|_| self.len() <= most) {
            text.try_extend(&raw[copied..region.range.start])?;
            copied = region.range.end;
            let (sequence, start) = (&raw[region.range.clone()], offset + region.range.start);
            let unwrapped = text.len();
            self.unwrap(sequence, start, text, most)?;
            if region.masked {
                text[unwrapped..].make_ascii_uppercase();
                self.note_lower_case(sequence, start, most)?;
            }
        }
        text.try_extend(&raw[copied..])
    }

    /// Appends the letters of `sequence` to `text`. It gives up once the layout is longer than `most`.
    fn unwrap(
        &mut self,
        sequence: &[u8],
        mut start: usize,
        text: &mut Vec<u8>,
        most: usize,
    ) -> Result<()> {
        let mut open: Option<(usize, Lines)> = None;
        for line in sequence.split_inclusive(|&byte| byte == b'\n') {
            let letters = line.trim_ascii_end();
            text.try_extend(letters)?;
            if letters.len() == line.len() || self.len() > most {
                break;
            }
            let (width, crlf) = (letters.len(), line.len() - letters.len() == 2);
            match &mut open {
                Some((_, lines)) if (lines.width, lines.crlf) == (width, crlf) => lines.count += 1,
                _ => self.put_lines(open.replace((start, Lines { width, count: 1, crlf })))?,
            }
            start += line.len();
        }
        self.put_lines(open)
    }

    /// Adds the entry for some lines, given with their start in the raw block.
    fn put_lines(&mut self, lines: Option<(usize, Lines)>) -> Result<()> {
        let Some((start, Lines { width, count, crlf })) = lines else { return Ok(()) };
        let end = start + count * (width + 1 + usize::from(crlf));
        self.put_entry(start..end, width, (count - 1) << 1 | usize::from(crlf))
    }

    /// Adds a line entry for this part of the raw block.
    fn put_entry(&mut self, part: Range<usize>, width: usize, more: usize) -> Result<()> {
        for number in [part.start - self.lines_end, width, more] {
            put_varint(&mut self.lines, number)?;
        }
        self.lines_end = part.end;
        Ok(())
    }

    fn note_lower_case(&mut self, sequence: &[u8], start: usize, most: usize) -> Result<()> {
        let find = |from: usize, test: fn(&u8) -> bool| {
            sequence[from..].iter().position(test).map_or(sequence.len(), |found| from + found)
        };
        let mut from = find(0, u8::is_ascii_lowercase);
        while from < sequence.len() && self.len() <= most {
            let to = find(from, u8::is_ascii_uppercase);
            put_varint(&mut self.cases, start + from - self.cases_end)?;
            put_varint(&mut self.cases, to - from)?;
            self.cases_end = start + to;
            from = find(to, u8::is_ascii_lowercase);
        }
        Ok(())
    }

    /// The layout as a block stores it.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = memory::with_capacity(self.len() + 9)?;
        put_varint(&mut bytes, self.lines.len())?;
        bytes.try_extend(&self.lines)?;
        bytes.try_extend(&self.cases)?;
        Ok(bytes)
    }
}
