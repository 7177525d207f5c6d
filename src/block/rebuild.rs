//! From factors and residual back to the text: one pass of copies, left to right.

use std::ops::Range;

use super::diff::word_at;
use super::{BlockFactor, DiffRule, Factored, complement, reverse_complement};
use crate::error::Result;
use crate::kernel::prefetch;

/// Short copies move this many bytes whatever their length, which is one vector load and store. The
/// surplus lands on bytes that are written later.
const WIDE: usize = 32;

/// How many factors ahead a source is prefetched: about one memory latency's worth of short copies.
const LOOKAHEAD: usize = 8;

/// How many bytes ahead a long copy prefetches.
pub const PREFETCHED: usize = 4 << 10;

/// Fills a buffer with history from an index on. The index counts from the start of the bytes that are
/// being rebuilt, and is negative, since the whole range lies before them.
pub type Fetch<'a> = &'a mut dyn FnMut(i64, &mut [u8]) -> Result<()>;

/// Rebuilds one page of text in steps. Its factors must have passed [`Factored::check_sources`], and
/// its residual and diffs must fill the gaps between them exactly.
pub struct Rebuilder<'a> {
    factored: &'a Factored,
    /// Where the page lies among the bytes that are being rebuilt, and how much of it is done.
    page: Range<usize>,
    at: usize,
    /// The first factor that is not done, and the residual and diffs that are not yet used.
    next: usize,
    residual: &'a [u8],
    diffs: &'a [u8],
    carry: bool,
}

impl<'a> Rebuilder<'a> {
    pub fn new(factored: &'a Factored, residual: &'a [u8], page: Range<usize>) -> Self {
        Self { factored, page, at: 0, next: 0, residual, diffs: &factored.diffs, carry: false }
    }

    /// Where the page starts.
    pub fn start(&self) -> usize {
        self.page.start
    }

    /// The ranges that [`Self::fill`] will fetch, in order, if the next step goes as far as `end`.
    pub fn far_reads(&self, end: usize) -> impl Iterator<Item = Range<i64>> {
        let (start, end) = (self.page.start as i64, end - self.page.start);
        let factors =
            self.factored.factors[self.next..].iter().take_while(move |it| it.start() < end);
        factors.filter_map(move |factor| {
            let sources =
                factor.diagonal.sources(factor.start().max(self.at)..factor.end().min(end));
            (start + sources.start < 0).then(|| start + sources.start..(start + sources.end).min(0))
        })
    }

    /// Rebuilds up to the end of `fresh`, and returns whether the page is then complete. The bytes that
    /// are being rebuilt are `known` and then `fresh`, which holds the point where the last step ended.
    pub fn fill(&mut self, fetch: Fetch, known: &[u8], fresh: &mut [u8]) -> Result<bool> {
        let Self { factored, mut at, mut next, mut residual, mut carry, .. } = *self;
        // Adding this to a position of the page gives its index in `fresh`.
        let shift = self.page.start as i64 - known.len() as i64;
        let index = |position: usize| (position as i64 + shift) as usize;
        let end = self.page.len().min((fresh.len() as i64 - shift) as usize);
        let (factors, mut text) = (&factored.factors[..], Sources { fetch, known, fresh });
        while at < end {
            if next > 0 && at == factors[next - 1].end() {
                let diffs = self.diffs;
                let (count, diff_bytes) =
                    text.follow(&factors[next - 1..], factored.rule, diffs, shift);
                (next, self.diffs) = (next + count, &diffs[diff_bytes..]);
                at = factors[next - 1].end();
            }
            let Some(&factor) = factors.get(next) else {
                text.fresh[index(at)..index(end)].copy_from_slice(&residual[..end - at]);
                (residual, at) = (&residual[end - at..], end);
                break;
            };
            if let Some(coming) = factors.get(next + LOOKAHEAD) {
                prefetch(known, (coming.source() + self.page.start as i64).max(0) as usize);
            }
            let (diagonal, gap_end) = (factor.diagonal, factor.start().clamp(at, end));
            if next > 0 && factored.rule.applies(factors[next - 1], factor) {
                for (position, &diff) in (at..gap_end).zip(self.diffs) {
                    let byte = text.byte(diagonal.source(position) + shift)?;
                    let byte = if diagonal.is_reverse() { complement(byte) } else { byte };
                    text.fresh[index(position)] = factored.rule.kind.apply(diff, byte, &mut carry);
                }
                self.diffs = &self.diffs[gap_end - at..];
            } else {
                copy_apart(&mut text.fresh[index(at)..], residual, gap_end - at);
                residual = &residual[gap_end - at..];
            }
            at = factor.end().min(end);
            let (source, target) = (diagonal.source(gap_end) + shift, index(gap_end)..index(at));
            match diagonal.is_reverse() {
                _ if target.is_empty() => {}
                true => text.copy_reverse(source, target)?,
                false => text.copy(source, target)?,
            }
            if at == factor.end() {
                (next, carry) = (next + 1, false);
            }
        }
        (self.at, self.next, self.residual, self.carry) = (at, next, residual, carry);
        Ok(at == self.page.len())
    }
}

/// All that a factor may copy. Indexes count from the start of `fresh`.
struct Sources<'a> {
    fetch: Fetch<'a>,
    known: &'a [u8],
    fresh: &'a mut [u8],
}

impl Sources<'_> {
    /// The fast loop, for a run of short diffs along one diagonal whose source lies in `known`. The first of
    /// `factors` is done, and `shift` turns a position into an index. Returns how many more factors and how many
    /// bytes of `diffs` it got through, which may be none.
    #[inline(always)]
    fn follow(
        &mut self,
        factors: &[BlockFactor],
        rule: DiffRule,
        diffs: &[u8],
        shift: i64,
    ) -> (usize, usize) {
        let (diagonal, mut at) = (factors[0].diagonal, factors[0].end());
        let (source, target) =
            (diagonal.source(at) + shift + self.known.len() as i64, at as i64 + shift);
        let from =
            self.known.get(source as usize..).filter(|_| source >= 0 && !diagonal.is_reverse());
        let (from, to) = (from.unwrap_or_default(), &mut self.fresh[target as usize..]);
        let (first, room, longest) =
            (at, from.len().min(to.len()), usize::from(rule.longest).min(8));
        let (mut count, mut diff_bytes) = (0, 0);
        for factor in &factors[1..] {
            let (gap, start, end) = (at - first, factor.start() - first, factor.end() - first);
            if factor.diagonal != diagonal || start - gap > longest || end + WIDE > room {
                break;
            }
            let words = word_at(diffs, diff_bytes).zip(word_at(from, gap));
            let Some(word) = words.and_then(|(diff, old)| rule.kind.apply_word(diff, old)) else {
                break;
            };
            to[gap..gap + 8].copy_from_slice(&word.to_le_bytes());
            copy_apart(&mut to[start..], &from[start..], end - start);
            (at, count, diff_bytes) = (factor.end(), count + 1, diff_bytes + start - gap);
        }
        (count, diff_bytes)
    }

    #[inline(always)]
    fn byte(&mut self, source: i64) -> Result<u8> {
        match source + self.known.len() as i64 {
            _ if source >= 0 => Ok(self.fresh[source as usize]),
            index @ 0.. => Ok(self.known[index as usize]),
            index => {
                let mut byte = [0];
                (self.fetch)(index, &mut byte).map(|()| byte[0])
            }
        }
    }

    /// Copies from `source` to `target`. It may also change bytes after the target.
    #[inline(always)]
    fn copy(&mut self, source: i64, target: Range<usize>) -> Result<()> {
        let (index, len) = (source + self.known.len() as i64, target.len());
        if source >= 0 {
            copy_forward(self.fresh, source as usize, target.start, len);
        } else if index >= 0 && source + len as i64 <= 0 {
            copy_apart(&mut self.fresh[target.start..], &self.known[index as usize..], len);
        } else {
            let before = self.copy_earlier(source, target.clone())?;
            if before < len {
                copy_forward(self.fresh, 0, target.start + before, len - before);
            }
        }
        Ok(())
    }

    /// Copies the part of the source that lies before `fresh`, and returns its length.
    #[inline(never)]
    fn copy_earlier(&mut self, source: i64, target: Range<usize>) -> Result<usize> {
        let (index, len) = (source + self.known.len() as i64, target.len() as i64);
        let out = &mut self.fresh[target][..(-source).clamp(0, len) as usize];
        let (far, near) = out.split_at_mut((-index).clamp(0, len) as usize);
        if !far.is_empty() {
            (self.fetch)(index, far)?;
        }
        if !near.is_empty() {
            near.copy_from_slice(&self.known[index.max(0) as usize..][..near.len()]);
        }
        Ok(out.len())
    }

    /// Copies a reverse complement. `source` is the highest source index, and lies before the target.
    fn copy_reverse(&mut self, source: i64, target: Range<usize>) -> Result<()> {
        let first = source + 1 - target.len() as i64;
        let before = self.copy_earlier(first, target.clone())?;
        let rest = first.max(0) as usize..(source + 1).max(0) as usize;
        self.fresh.copy_within(rest, target.start + before);
        reverse_complement(&mut self.fresh[target]);
        Ok(())
    }
}

#[inline]
fn copy_apart(to: &mut [u8], from: &[u8], len: usize) {
    match (to.first_chunk_mut::<WIDE>(), from.first_chunk()) {
        (Some(to), Some(from)) if len <= WIDE => *to = *from,
        _ if len >= 64 => copy_long(&mut to[..len], &from[..len]),
        _ => to[..len].copy_from_slice(&from[..len]),
    }
}

/// Copies at least 64 bytes. The source is seldom in the cache, and nor is the target. The processor's own
/// prefetcher stops at the end of each page, and starts late after each edit.
#[inline(never)]
fn copy_long(to: &mut [u8], from: &[u8]) {
    for (to, from) in to.as_chunks_mut::<64>().0.iter_mut().zip(from.as_chunks().0) {
        prefetch(from, PREFETCHED);
        prefetch(to, PREFETCHED);
        *to = *from;
    }
    let last = to.len() - 64;
    to[last..].copy_from_slice(&from[last..last + 64]);
}

/// Copies `len` bytes as if one at a time from the left. It may also change bytes after them.
#[inline(always)]
pub fn copy_forward(bytes: &mut [u8], source: usize, target: usize, len: usize) {
    if len <= WIDE.min(target - source) && target + WIDE <= bytes.len() {
        return bytes.copy_within(source..source + WIDE, target);
    }
    // A factor that overlaps its source repeats a period, and each round doubles what can be copied.
    let mut done = 0;
    while done < len {
        let step = (len - done).min(target + done - source);
        bytes.copy_within(source..source + step, target + done);
        done += step;
    }
}
