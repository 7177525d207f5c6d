//! Reads a range of parsed text, without recursion.
//!
//! A *request* asks for a range of the text to be copied to the output. Where it meets the residual it
//! is answered, and where it meets a factor it becomes a request for that factor's source. Sources lie
//! before their factors, and requests are served from the highest offset down, so one read visits each
//! page and each chunk once. A diff or the repeat of a period must wait for its source, so it goes on a
//! stack of *fixes* that is run at the end, innermost first.
//!
//! Requests for the same text meet on the way down, and all but one become copies of that one's answer.
//! So a long read follows each factor once, however many others copy from it.
//!
//! A byte takes at most one step for each level of its depth, which is bounded. If the requests and
//! fixes outgrow their memory, the read starts again in shorter strides.

use std::ops::Range;

use super::page::{Page, Piece, Role, first_period};
use super::queue::Queue;
use super::reference::ReferenceReader;
use super::text_cache::TextCache;
use crate::block::{DiffKind, OUT_OF_REACH, complement, copy_forward, reverse_complement};
use crate::error::{Error, Result};
use crate::memory::TryGrow;

/// Offsets in a stride fit in 32 bits.
const MAX_STRIDE: usize = 1 << 30;

/// A read that tolerates damage fetches the residual this many bytes at a time.
const LOSS_UNIT: usize = 512;

const NO_ROOM: Error = Error::Internal("a read of the history has too many pieces");

/// Parsed text, a page at a time.
pub trait Pages {
    /// The page that holds `abs_offset`.
    fn page(&mut self, abs_offset: i64) -> Result<&Page>;

    /// Passes the page that holds the request's last byte to [`Work::expand`], or the error from
    /// loading that page to [`Work::lose`].
    fn serve(&mut self, request: Request, work: &mut Work) -> Result<()>;

    /// Receives the text that has just been read, and may cache it.
    fn note_read(&mut self, _abs_offset: i64, _text: &[u8]) -> Result<()> {
        Ok(())
    }
}

/// Asks for the `len` bytes before the absolute offset `end` to be written to the output at `to`.
#[derive(Clone, Copy)]
pub struct Request {
    pub end: i64,
    len: u32,
    to: u32,
    /// Whether they go there as their reverse complement.
    reverse: bool,
    /// How many factors were followed to get here. The format allows 255.
    depth: u8,
}

impl Request {
    #[inline]
    fn start(self) -> i64 {
        self.end - i64::from(self.len)
    }

    #[inline]
    fn target(self) -> Range<usize> {
        self.to as usize..(self.to + self.len) as usize
    }

    /// The part of this request that covers `abs_range`.
    #[inline]
    fn part(self, abs_range: Range<i64>) -> Self {
        let offset =
            if self.reverse { self.end - abs_range.end } else { abs_range.start - self.start() };
        let len = (abs_range.end - abs_range.start) as u32;
        Self { end: abs_range.end, len, to: self.to + offset as u32, ..self }
    }
}

/// The queue gives the request with the highest end first, and of those the longest.
impl Ord for Request {
    #[inline]
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        // One wide comparison has no branch to miss.
        let key = |it: &Self| i128::from(it.end) << 64 | i128::from(it.len);
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for Request {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Request {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Request {}

enum Fix {
    Diff { at: u32, byte: u8, kind: DiffKind, reverse: bool },
    Copy { from: u32, to: u32, len: u32, reverse: bool },
    Repeat { at: u32, len: u32, period: u32, reverse: bool },
}

/// Reads parsed text. Its lists of requests and fixes are reused from one read to the next.
pub struct Resolver {
    requests: Queue<Request>,
    fixes: Vec<Fix>,
    /// The most entries in both lists together.
    room: usize,
    /// How many bytes are read at once.
    stride: usize,
}

impl Resolver {
    /// A resolver whose lists take about `memory` bytes at most.
    pub fn new(memory: u64) -> Self {
        // One byte may need a fix for each level of its depth. The lists double as they grow.
        let room = (memory
            / (2 * (2 * size_of::<Request>()).max(size_of::<Request>() + size_of::<Fix>())) as u64)
            .clamp(1 << 10, 1 << 20);
        Self { requests: Queue::new(), fixes: Vec::new(), room: room as usize, stride: MAX_STRIDE }
    }

    /// Fills `out` with the bytes from `abs_offset` on. If `lost` is given, it must be as long as `out`, and
    /// damage is not an error: `lost` gets a 1 for each byte that depends on damage, and a 0 for the others.
    pub fn read(
        &mut self,
        pages: &mut dyn Pages,
        reference: Option<&ReferenceReader>,
        abs_offset: i64,
        out: &mut [u8],
        mut lost: Option<&mut [u8]>,
    ) -> Result<()> {
        let mut done = 0;
        while done < out.len() {
            let len = self.stride.min(out.len() - done);
            let mut lost = lost.as_deref_mut().map(|lost| &mut lost[done..done + len]);
            lost.iter_mut().for_each(|lost| lost.fill(0));
            let out = &mut out[done..done + len];
            let mut work = Work { lists: self, out, lost, newest: None, fullest: 0 };
            match work.run(pages, reference, abs_offset + done as i64) {
                Err(NO_ROOM) if len > 1 => self.stride = len.div_ceil(4),
                Err(error) => return Err(error),
                Ok(()) => {
                    if work.fullest < self.room / 4 {
                        self.stride = self.stride.max(2 * len).min(MAX_STRIDE);
                    }
                    pages.note_read(abs_offset + done as i64, out)?;
                    done += len;
                }
            }
        }
        Ok(())
    }
}

/// One stride of a read.
pub struct Work<'a> {
    lists: &'a mut Resolver,
    out: &'a mut [u8],
    lost: Option<&'a mut [u8]>,
    /// The last request is held back, since the next often continues it across a diff.
    newest: Option<Request>,
    fullest: usize,
}

impl Work<'_> {
    fn run(
        &mut self,
        pages: &mut dyn Pages,
        reference: Option<&ReferenceReader>,
        abs_offset: i64,
    ) -> Result<()> {
        self.lists.requests.clear();
        self.lists.fixes.clear();
        let len = self.out.len() as u32;
        self.newest = Some(Request {
            end: abs_offset + i64::from(len),
            len,
            to: 0,
            reverse: false,
            depth: 0,
        });
        while let Some(request) = self.next_above(i64::MIN)? {
            if request.end > 0 {
                pages.serve(request, self)?;
            } else {
                self.answer(request, |out| {
                    reference.ok_or(OUT_OF_REACH)?.read(request.start(), out)
                })?;
            }
        }
        while let Some(fix) = self.lists.fixes.pop() {
            self.apply(fix);
        }
        Ok(())
    }

    /// Takes the highest request, if it ends after `abs_offset`.
    #[inline]
    fn next_above(&mut self, abs_offset: i64) -> Result<Option<Request>> {
        let highest = self.lists.requests.peek();
        if self.newest >= highest {
            return Ok(self.newest.take_if(|newest| newest.end > abs_offset));
        }
        if highest.is_none_or(|highest| highest.end <= abs_offset) {
            return Ok(None);
        }
        let highest = self.lists.requests.pop();
        self.newest
            .take()
            .map_or(Ok(()), |newest| self.lists.requests.push(newest))
            .map(|()| highest)
    }

    /// Queues the part of a request that lies before `served`, if there is any.
    #[inline]
    fn queue_rest(&mut self, request: Request, served: i64) -> Result<()> {
        if served > request.start() {
            self.queue(request.part(request.start()..served))
        } else {
            Ok(())
        }
    }

    /// Turns the queued requests that end where `request` does into copies of its answer. Returns the
    /// part of `request` that lies above all other requests.
    #[inline]
    fn merged(&mut self, request: Request) -> Result<Request> {
        while let Some(other) = self.lists.requests.peek() {
            if other.end < request.end {
                return Ok(request.part(other.end.max(request.start())..request.end));
            }
            self.lists.requests.pop();
            let (from, reverse) =
                (request.part(other.start()..other.end).to, request.reverse ^ other.reverse);
            self.defer(Fix::Copy { from, to: other.to, len: other.len, reverse })?;
        }
        Ok(request)
    }

    /// Serves the parts of `request`, and of all queued requests, that lie in `page`. `fetch` fills a
    /// buffer with a piece of the residual, or with a diff's text if the page holds no diff bytes. A
    /// source that is in `cache` is not followed.
    #[inline]
    pub fn expand(
        &mut self,
        page: &Page,
        cache: Option<&TextCache>,
        request: Request,
        mut fetch: impl FnMut(&Piece, &mut [u8]) -> Result<()>,
    ) -> Result<()> {
        // Many requests in a row lie in one factor between two versions, and are only moved along it.
        let (mut next, mut copy) = (Some(request), (0..0, 0));
        while let Some(request) = next {
            let top = self.merged(request)?;
            let served = if copy.0.start <= top.start()
                && top.end <= copy.0.end
                && top.depth < u8::MAX
            {
                self.ask(Request { end: top.end - copy.1, depth: top.depth + 1, ..top }, cache)?;
                top.start()
            } else {
                self.follow(page, cache, top, (&mut fetch, &mut copy))?
            };
            self.queue_rest(request, served)?;
            next = self.next_above(page.start)?;
        }
        Ok(())
    }

    /// Follows the part of a request that lies in `page` one step, and returns where that part starts. If
    /// it starts in a plain copy, `copy` becomes that factor's range and distance.
    #[inline]
    fn follow(
        &mut self,
        page: &Page,
        cache: Option<&TextCache>,
        request: Request,
        (fetch, copy): (&mut impl FnMut(&Piece, &mut [u8]) -> Result<()>, &mut (Range<i64>, i64)),
    ) -> Result<i64> {
        let from = request.start().max(page.start);
        let part = |range: &Range<usize>| {
            request.part(page.start + range.start as i64..page.start + range.end as i64)
        };
        let diffs = &page.factored.diffs;
        page.for_each_piece(
            (from - page.start) as usize..(request.end - page.start) as usize,
            |piece| {
                let own = part(&piece.range);
                let diagonal = match piece.role {
                    Role::Copy(diagonal) => diagonal,
                    Role::Diff(diagonal) if !diffs.is_empty() => diagonal,
                    _ if self.lost.is_none() => return self.answer(own, |out| fetch(&piece, out)),
                    // A long piece may lie in several chunks, of which only one is damaged.
                    _ => {
                        return piece.range.clone().step_by(LOSS_UNIT).try_for_each(|start| {
                            let range = start..piece.range.end.min(start + LOSS_UNIT);
                            let piece = Piece { range, whole: piece.whole.clone(), ..piece };
                            self.answer(part(&piece.range), |out| fetch(&piece, out))
                        });
                    }
                };
                let Some(depth) = request.depth.checked_add(1) else {
                    return Err(Error::Corrupt("a chain of factors is too deep"));
                };
                let (mut period, start) = (0, piece.whole.start);
                let distance = start as i64 - diagonal.source(start);
                if matches!(piece.role, Role::Copy(_))
                    && !diagonal.is_reverse()
                    && distance >= piece.whole.len() as i64
                    && own.start() == from
                {
                    *copy =
                        (page.start + start as i64..page.start + piece.whole.end as i64, distance);
                }
                for (range, source) in first_period(&piece, diagonal) {
                    if !range.is_empty() {
                        let end = page.start + source + range.len() as i64;
                        let reverse = request.reverse ^ diagonal.is_reverse();
                        self.ask(Request { end, reverse, depth, ..part(&range) }, cache)?;
                        period += range.len() as u32;
                    }
                }
                let (reverse, kind) = (own.reverse, page.factored.rule.kind);
                if let Role::Diff(_) = piece.role {
                    let first = piece.before.diffs as usize + piece.range.start - piece.whole.start;
                    for (index, &byte) in (0..own.len).zip(&diffs[first..]) {
                        let at = own.to + if reverse { own.len - 1 - index } else { index };
                        self.defer(Fix::Diff { at, byte, kind, reverse })?;
                    }
                } else if period < own.len {
                    self.defer(Fix::Repeat { at: own.to, len: own.len, period, reverse })?;
                }
                Ok(())
            },
        )?;
        Ok(from)
    }

    /// Marks the part of a request from `from` on as lost. Fails with `error` instead, unless the error
    /// is damage and the read tolerates damage.
    pub fn lose(&mut self, request: Request, from: i64, error: Error) -> Result<()> {
        let lost = self.lost.as_mut().filter(|_| error.is_damage()).ok_or(error)?;
        lost[request.part(from.max(request.start())..request.end).target()].fill(1);
        self.queue_rest(request, from)
    }

    #[inline]
    fn answer(
        &mut self,
        request: Request,
        fetch: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<()> {
        let out = &mut self.out[request.target()];
        match fetch(out) {
            Ok(()) if request.reverse => reverse_complement(out),
            Ok(()) => {}
            Err(error) => self.lose(request, request.start(), error)?,
        }
        Ok(())
    }

    /// Answers a request from the cache, or else queues it.
    #[inline]
    fn ask(&mut self, request: Request, cache: Option<&TextCache>) -> Result<()> {
        if cache.is_some_and(|cache| cache.get(request.start(), &mut self.out[request.target()])) {
            self.answer(request, |_| Ok(()))
        } else {
            self.queue(request)
        }
    }

    #[inline]
    fn queue(&mut self, request: Request) -> Result<()> {
        if let Some(last) = &mut self.newest
            && (last.reverse, last.depth) == (request.reverse, request.depth)
        {
            let (low, high) =
                if last.to < request.to { (*last, request) } else { (request, *last) };
            let (first, second) = if request.reverse { (high, low) } else { (low, high) };
            if low.to + low.len == high.to && first.end == second.start() {
                *last = Request { end: second.end, len: low.len + high.len, ..low };
                return Ok(());
            }
        }
        if let Some(last) = self.newest.replace(request) {
            self.check_room()?;
            self.lists.requests.push(last)?;
        }
        Ok(())
    }

    fn defer(&mut self, fix: Fix) -> Result<()> {
        self.check_room()?;
        self.lists.fixes.try_push(fix)
    }

    #[inline]
    fn check_room(&mut self) -> Result<()> {
        self.fullest = self.fullest.max(self.lists.requests.len() + self.lists.fixes.len());
        if self.fullest < self.lists.room { Ok(()) } else { Err(NO_ROOM) }
    }

    fn apply(&mut self, fix: Fix) {
        match fix {
            Fix::Diff { at, byte, kind, reverse } => {
                let strand = |byte| if reverse { complement(byte) } else { byte };
                let at = &mut self.out[at as usize];
                *at = strand(kind.apply(byte, strand(*at), &mut false));
            }
            Fix::Copy { from, to, len, reverse } => {
                for bytes in [Some(&mut *self.out), self.lost.as_deref_mut()].into_iter().flatten()
                {
                    bytes.copy_within(from as usize..(from + len) as usize, to as usize);
                    if reverse {
                        reverse_complement(&mut bytes[to as usize..][..len as usize]);
                    }
                }
            }
            Fix::Repeat { at, len, period, reverse } => {
                for bytes in [Some(&mut *self.out), self.lost.as_deref_mut()].into_iter().flatten()
                {
                    let (bytes, period) =
                        (&mut bytes[at as usize..][..len as usize], period as usize);
                    // On the reverse strand, the period that has been read is the last one.
                    if reverse {
                        let (len, phase) = (bytes.len(), bytes.len() % period);
                        bytes.copy_within(len - period.., 0);
                        bytes[..period].rotate_right(phase);
                    }
                    copy_forward(bytes, 0, period, bytes.len() - period);
                }
            }
        }
    }
}
