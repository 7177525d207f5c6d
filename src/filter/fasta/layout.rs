//! The layout of a block: where its line breaks and its lower case were.
//!
//! It has two lists of numbers. A *line* entry says: copy `plain` bytes, then `count` times copy
//! `width` bytes and add a line break. A *case* entry says: skip so many restored bytes, then put so
//! many into lower case.

use std::ops::Range;

use super::detect::next_region;
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};
use crate::wire::{Cursor, put_number};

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

    /// The text of `raw`, which lies at `offset` in its block, or `None` if it is better left alone.
    pub fn filter(&mut self, raw: &[u8], offset: usize) -> Result<Option<Vec<u8>>> {
        let before = (self.lines.len(), self.cases.len(), self.lines_end, self.cases_end);
        let most = self.len() + MAX_GROWTH.min(raw.len() / 4);
        let mut text = memory::with_capacity(raw.len())?;
        let mut copied = 0;
        while let Some(region) = next_region(raw, copied).filter(|_| self.len() <= most) {
            text.try_extend(&raw[copied..region.range.start])?;
            copied = region.range.end;
            let (sequence, start) = (&raw[region.range.clone()], offset + region.range.start);
            let unwrapped = text.len();
            self.unwrap(sequence, start, &mut text, most)?;
            if region.masked {
                text[unwrapped..].make_ascii_uppercase();
                self.note_lower_case(sequence, start, most)?;
            }
        }
        if copied == 0 || self.len() > most {
            self.lines.truncate(before.0);
            self.cases.truncate(before.1);
            (self.lines_end, self.cases_end) = (before.2, before.3);
            return Ok(None);
        }
        text.try_extend(&raw[copied..])?;
        Ok(Some(text))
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
        for number in [start - self.lines_end, width, (count - 1) << 1 | usize::from(crlf)] {
            put_number(&mut self.lines, number)?;
        }
        self.lines_end = start + count * (width + 1 + usize::from(crlf));
        Ok(())
    }

    fn note_lower_case(&mut self, sequence: &[u8], start: usize, most: usize) -> Result<()> {
        let find = |from: usize, test: fn(&u8) -> bool| {
            sequence[from..].iter().position(test).map_or(sequence.len(), |found| from + found)
        };
        let mut from = find(0, u8::is_ascii_lowercase);
        while from < sequence.len() && self.len() <= most {
            let to = find(from, u8::is_ascii_uppercase);
            put_number(&mut self.cases, start + from - self.cases_end)?;
            put_number(&mut self.cases, to - from)?;
            self.cases_end = start + to;
            from = find(to, u8::is_ascii_lowercase);
        }
        Ok(())
    }

    /// The layout as a block stores it.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut bytes = memory::with_capacity(self.len() + 9)?;
        put_number(&mut bytes, self.lines.len())?;
        bytes.try_extend(&self.lines)?;
        bytes.try_extend(&self.cases)?;
        Ok(bytes)
    }
}

const MISFIT: Error = Error::Corrupt("the FASTA layout does not fit its block");

/// The entries of a line list, each with the number of plain bytes before its lines.
fn entries(list: &[u8], raw_len: usize) -> impl Iterator<Item = Result<(usize, Lines)>> {
    let read = move |list: &mut Cursor| {
        let (plain, width) = (list.number(raw_len)?, list.number(raw_len)?);
        let more = list.number(2 * raw_len)?;
        Ok((plain, Lines { width, count: (more >> 1) + 1, crlf: more & 1 == 1 }))
    };
    let mut list = Cursor::new(list, MISFIT);
    std::iter::from_fn(move || (!list.rest().is_empty()).then(|| read(&mut list)))
}

/// The `raw_len` bytes that `text` and `layout` stand for.
pub fn restore(text: &[u8], layout: &[u8], raw_len: usize) -> Result<Vec<u8>> {
    let mut cases = Cursor::new(layout, MISFIT);
    let list = cases.counted_bytes()?;
    // Room is made only for a length that the layout bears out.
    let mut breaks = raw_len.checked_sub(text.len()).ok_or(MISFIT)?;
    let mut letters = text.len();
    for entry in entries(list, raw_len) {
        let (plain, Lines { width, count, crlf }) = entry?;
        letters =
            letters.checked_sub(width.saturating_mul(count).saturating_add(plain)).ok_or(MISFIT)?;
        breaks = breaks.checked_sub(count << usize::from(crlf)).ok_or(MISFIT)?;
    }
    if breaks != 0 {
        return Err(MISFIT);
    }
    let mut text = Cursor::new(text, MISFIT);
    let mut raw = memory::with_capacity(raw_len)?;
    for entry in entries(list, raw_len) {
        let (plain, Lines { width, count, crlf }) = entry?;
        raw.try_extend(text.bytes(plain)?)?;
        for _ in 0..count {
            raw.try_extend(text.bytes(width)?)?;
            if crlf {
                raw.try_push(b'\r')?;
            }
            raw.try_push(b'\n')?;
        }
    }
    raw.try_extend(text.rest())?;
    let mut lowered: Range<usize> = 0..0;
    while !cases.rest().is_empty() {
        lowered.start = lowered.end + cases.number(raw_len - lowered.end)?;
        lowered.end = lowered.start + cases.number(raw_len - lowered.start)?;
        raw[lowered.clone()].make_ascii_lowercase();
    }
    Ok(raw)
}
