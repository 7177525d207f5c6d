//! Puts back what the filter took out, for any part of a block.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::memory::TryGrow;
use crate::wire::Cursor;

const MISFIT: Error = Error::Corrupt("the FASTA layout does not fit its block");

/// Each list has a mark for this many entries, so that little of it is read to find a byte.
const ENTRIES_PER_MARK: usize = 64;

/// A point between two entries: in the layout, in the restored bytes and in the text.
#[derive(Clone, Copy, Default)]
struct Mark {
    list: u32,
    raw: u32,
    text: u32,
}

/// `count` times, `width` bytes of text and then `ending`. Plain text is one line with no ending, and
/// a hole has lines of no text that end in a zero.
#[derive(Clone, Copy)]
struct Lines {
    width: usize,
    count: usize,
    ending: &'static [u8],
}

impl Lines {
    fn plain(width: usize) -> Self {
        Self { width, count: 1, ending: b"" }
    }

    fn period(self) -> usize {
        self.width + self.ending.len()
    }

    /// How many of the first `len` restored bytes are text.
    fn text_within(self, len: usize) -> usize {
        len / self.period() * self.width + (len % self.period()).min(self.width)
    }

    /// Fills `out` with the restored bytes after the first `skip`, from the start of `text`.
    fn restore(self, skip: usize, text: &mut &[u8], mut out: &mut [u8]) {
        if let [byte] = *self.ending
            && self.width == 0
        {
            return out.fill(byte);
        }
        let mut column = skip % self.period();
        while !out.is_empty() {
            let (letters, rest) =
                out.split_at_mut(self.width.saturating_sub(column).min(out.len()));
            letters.copy_from_slice(&text[..letters.len()]);
            *text = &text[letters.len()..];
            let ending = &self.ending[column.saturating_sub(self.width)..];
            let (breaks, rest) = rest.split_at_mut(ending.len().min(rest.len()));
            breaks.iter_mut().zip(ending).for_each(|(to, from)| *to = *from);
            (column, out) = (0, rest);
        }
    }
}

/// A layout that has been checked against its block.
pub struct Restorer {
    layout: Vec<u8>,
    holes: bool,
    raw_len: usize,
    text_len: usize,
    /// Where the line list ends and the case list starts.
    cases_start: usize,
    line_marks: Vec<Mark>,
    case_marks: Vec<Mark>,
}

impl Restorer {
    /// If `holes` is set, a line entry of width 0 is a hole.
    pub fn new(layout: Vec<u8>, holes: bool, text_len: usize, raw_len: usize) -> Result<Self> {
        let mut cases = Cursor::new(&layout, MISFIT);
        let list_len = cases.counted_bytes()?.len();
        let cases_start = layout.len() - cases.rest().len();
        let (line_marks, case_marks) = (Vec::new(), Vec::new());
        let mut this =
            Self { layout, holes, raw_len, text_len, cases_start, line_marks, case_marks };

        let (mut at, mut count) =
            (Mark { list: (cases_start - list_len) as u32, raw: 0, text: 0 }, 0);
        while (at.list as usize) < cases_start || count == 0 {
            if count % ENTRIES_PER_MARK == 0 {
                this.line_marks.try_push(at)?;
            }
            count += 1;
            if list_len > 0 {
                this.next_lines(&mut at)?;
            }
        }
        if at.raw as usize + (text_len - at.text as usize) != raw_len {
            return Err(MISFIT);
        }
        let (mut at, mut count) = (Mark { list: cases_start as u32, raw: 0, text: 0 }, 0);
        while (at.list as usize) < this.layout.len() {
            if count % ENTRIES_PER_MARK == 0 {
                this.case_marks.try_push(at)?;
            }
            count += 1;
            this.next_case(&mut at)?;
        }
        Ok(this)
    }

    /// The most memory that a layout of `len` bytes takes with its marks.
    pub fn memory(len: usize) -> usize {
        len + len / 4
    }

    /// Reads the line entry at `at`, and advances `at` past it.
    fn next_lines(&self, at: &mut Mark) -> Result<[Lines; 2]> {
        let mut list = Cursor::new(&self.layout[at.list as usize..self.cases_start], MISFIT);
        let (plain, width) = (list.varint(self.raw_len)?, list.varint(self.raw_len)?);
        let more = list.varint(2 * self.raw_len)?;
        let lines = match more % 2 {
            _ if self.holes && width == 0 => Lines { width, count: more + 1, ending: b"\0" },
            0 => Lines { width, count: more / 2 + 1, ending: b"\n" },
            _ => Lines { width, count: more / 2 + 1, ending: b"\r\n" },
        };
        let after = |from: u32, each: usize, most: usize| {
            let end = u64::from(from) + plain as u64 + each as u64 * lines.count as u64;
            if end <= most as u64 { Ok(end as u32) } else { Err(MISFIT) }
        };
        *at = Mark {
            list: (self.cases_start - list.rest().len()) as u32,
            raw: after(at.raw, lines.period(), self.raw_len)?,
            text: after(at.text, width, self.text_len)?,
        };
        Ok([Lines::plain(plain), lines])
    }

    /// Reads the case entry at `at`, advances `at` past it, and returns the range that is in lower case.
    fn next_case(&self, at: &mut Mark) -> Result<Range<usize>> {
        let mut list = Cursor::new(&self.layout[at.list as usize..], MISFIT);
        let start = at.raw as usize + list.varint(self.raw_len - at.raw as usize)?;
        let end = start + list.varint(self.raw_len - start)?;
        (at.list, at.raw) = ((self.layout.len() - list.rest().len()) as u32, end as u32);
        Ok(start..end)
    }

    /// Calls `each` with the lines that overlap `range`, and where they start in the restored bytes
    /// and in the text.
    fn for_each(
        &self,
        range: Range<usize>,
        mut each: impl FnMut(Lines, usize, usize),
    ) -> Result<()> {
        let mut at = mark_before(&self.line_marks, range.start).ok_or(MISFIT)?;
        loop {
            let (mut raw, mut text) = (at.raw as usize, at.text as usize);
            let is_last = at.list as usize == self.cases_start;
            let rest = [Lines::plain(self.text_len - text), Lines::plain(0)];
            for lines in if is_last { rest } else { self.next_lines(&mut at)? } {
                let end = raw + lines.count * lines.period();
                if raw.max(range.start) < end.min(range.end) {
                    each(lines, raw, text);
                }
                (raw, text) = (end, text + lines.count * lines.width);
            }
            if is_last || raw >= range.end {
                return Ok(());
            }
        }
    }

    /// How much text the restored bytes before `offset` hold.
    pub fn text_before(&self, offset: usize) -> Result<usize> {
        let mut before = self.text_len;
        self.for_each(offset..offset + 1, |lines, raw, text| {
            before = text + lines.text_within(offset - raw);
        })?;
        Ok(before)
    }

    /// Fills `out` with the restored bytes from `offset` on. `text` starts at [`Self::text_before`] that offset.
    pub fn restore(&self, offset: usize, mut text: &[u8], out: &mut [u8]) -> Result<()> {
        let end = offset + out.len();
        self.for_each(offset..end, |lines, raw, _| {
            let (from, to) = (raw.max(offset), end.min(raw + lines.count * lines.period()));
            lines.restore(from - raw, &mut text, &mut out[from - offset..to - offset]);
        })?;
        let Some(mut at) = mark_before(&self.case_marks, offset) else { return Ok(()) };
        while (at.list as usize) < self.layout.len() && (at.raw as usize) < end {
            let lower = self.next_case(&mut at)?;
            out[lower.start.clamp(offset, end) - offset..lower.end.clamp(offset, end) - offset]
                .make_ascii_lowercase();
        }
        Ok(())
    }
}

/// The last mark at or before an offset in the restored bytes.
fn mark_before(marks: &[Mark], offset: usize) -> Option<Mark> {
    marks[..marks.partition_point(|mark| mark.raw as usize <= offset)].last().copied()
}
