//! A parsed history that lies in a seekable file, and is decoded a page and a chunk at a time.

use std::ops::Range;

use super::cache::Cache;
use super::chunks::Chunks;
use super::page::{Page, Piece, Role};
use super::resolve::{Pages, Request, Work};
use crate::block::Reach;
use crate::error::{Error, Result};
use crate::filter::bcj::{Code, Direction, PAGED_RUN};
use crate::filter::layout::Restorer;
use crate::frame::{BlockHeader, BlockKind, Body, Directory, Offsets, PAGED_HEADER, Stream};
use crate::memory::{self, THREAD_MEMORY, TryGrow};
use crate::parallel::Team;
use crate::storage::{self, Source};

/// If the cache cannot hold a block's residual, reading the whole block may decode it at most this many
/// times over. The encoder's spans are a thirty-second of a chunk or more.
const MAX_REREADS: u64 = 64;

/// The part that exceeds a limit may be small, so the limit that the error suggests fits a default-level chunk.
const USUAL_WORK: u64 = 16 << 20;

pub const MISSING: Error = Error::Corrupt("a block is missing");

/// Where a paged block starts and ends.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Slot {
    pub at: Offsets,
    pub end: Offsets,
    /// How far its start and its end have moved in the file, where bytes were inserted or removed.
    pub shifts: [i64; 2],
}

impl Slot {
    /// The slot of a block that lies where its header says.
    pub fn of(header: &BlockHeader) -> Self {
        Self { at: header.paging.at, end: header.end(), shifts: [0; 2] }
    }
}

/// The blocks that share one history: a seekable frame's, or an archive's.
#[derive(Default)]
pub struct Chain {
    /// The offset in the file from which the slots count.
    pub start: u64,
    /// In order. After damage, some may be missing.
    pub slots: Vec<Slot>,
}

/// A block's header and directory.
struct Contents {
    header: BlockHeader,
    directory: Directory,
    /// For each span: its offset in the residual, its chunk, and its offset in that chunk.
    spans: Vec<[usize; 3]>,
}

/// How the memory under a limit is shared out.
#[derive(Clone, Copy)]
pub struct CacheLimits {
    pub cache: u64,
    /// The most memory for decoding one part.
    pub work: u64,
    /// The memory that is in use for other things.
    pub outside: u64,
}

impl CacheLimits {
    fn chunks(self) -> u64 {
        self.cache / 4 * 3
    }

    /// The error for a part that needs `needed` bytes of memory.
    fn refusal(self, needed: u64) -> Error {
        Error::MemoryLimit { needed: self.outside.saturating_add(4 * needed.max(USUAL_WORK)) }
    }
}

/// The decoded parts of the blocks of one file.
pub struct PageCache {
    contents: Cache<Contents>,
    pages: Cache<Page>,
    pub chunks: Chunks,
    layouts: Cache<Restorer>,
    room: CacheLimits,
    /// How many chunks of a block are decoded in parallel when one of them is asked for.
    pub threads: usize,
    /// The file offset of the part that was asked for last.
    pub offset: u64,
}

impl PageCache {
    pub fn new(room: CacheLimits) -> Self {
        let capacity = room.cache;
        Self {
            contents: Cache::new(capacity / 32),
            pages: Cache::new(capacity / 16 * 3),
            chunks: Chunks::new(room.chunks()),
            layouts: Cache::new(capacity / 32),
            room,
            threads: 1,
            offset: 0,
        }
    }

    /// How many bytes of residual it can hold.
    pub fn residual_capacity(&self) -> u64 {
        self.room.chunks()
    }
}

/// The history of a chain of frames, read from its file through a [`PageCache`].
pub struct FileHistory<'a> {
    pub source: &'a dyn Source,
    /// The length of the source.
    pub size: u64,
    pub chain: &'a Chain,
    pub cache: &'a mut PageCache,
    /// How many bytes of text the reference has.
    pub reference_len: u64,
    /// The page of an encoder's last block, which may not be in the file yet.
    pub latest: Option<&'a Page>,
}

/// Reads and decodes the parts of one block.
#[derive(Clone, Copy)]
struct Loader<'a> {
    source: &'a dyn Source,
    size: u64,
    /// Where the block's header lies in the file.
    file: u64,
    /// How much further its end has moved than its start.
    drift: i64,
    room: CacheLimits,
    threads: usize,
}

impl Loader<'_> {
    /// Fails unless there is memory to decode a part, and to keep it even if it overfills its cache.
    fn allow(&self, needed: u64) -> Result<()> {
        if needed <= self.room.work { Ok(()) } else { Err(self.room.refusal(needed)) }
    }

    fn read(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        if offset + len as u64 > self.size {
            return Err(Error::Truncated);
        }
        self.allow(len as u64)?;
        storage::read_vec(self.source, offset, len)
    }

    fn contents(&self, slot: Slot) -> Result<(Contents, usize)> {
        let header = BlockHeader::read_paged(&self.read(self.file, PAGED_HEADER)?)?;
        if (header.kind, header.paging.at, header.end()) != (BlockKind::Paged, slot.at, slot.end) {
            return Err(Error::Corrupt("a block is not the one that the index lists"));
        }
        // A parsed directory takes at most 32 bytes for each of its coded bytes.
        let size = 32 * header.paging.directory_len as u64;
        let bytes = self.read(self.file + PAGED_HEADER as u64, header.paging.directory_len)?;
        self.allow(size)?;
        let directory = Directory::read(&bytes, &header)?;
        // Even a truncated block must have enough bytes left to pay for all that its directory claims.
        if directory.floor() as u64 > self.size - self.file {
            return Err(Error::Truncated);
        }
        let residual = directory.residual_len() as u64;
        let reread: u64 =
            directory.spans.iter().map(|span| directory.chunks[span.chunk].len as u64).sum();
        if residual > self.room.chunks() && reread > MAX_REREADS * residual {
            return Err(self.room.refusal(residual));
        }
        let mut used = memory::filled(0, directory.chunks.len())?;
        let whole = directory.chunks.iter().enumerate().map(|(chunk, stream)| (chunk, stream.len));
        let listed = directory.spans.iter().map(|span| (span.chunk, span.len));
        let (mut spans, mut start) = (Vec::new(), 0);
        for (chunk, len) in whole.filter(|_| directory.spans.is_empty()).chain(listed) {
            spans.try_push([start, chunk, used[chunk]])?;
            (start, used[chunk]) = (start + len, used[chunk] + len);
        }
        // A directory that is sound has lists of bounded length, so its size fits in 32 bits.
        Ok((Contents { header, directory, spans }, size as usize))
    }

    fn offset_of(&self, contents: &Contents, body: Body) -> u64 {
        self.file + (PAGED_HEADER + contents.directory.len + body.start) as u64
    }

    fn body(&self, contents: &Contents, body: Body) -> Result<Vec<u8>> {
        let read = |shift| {
            let offset = self.offset_of(contents, body).saturating_add_signed(shift);
            let bytes = self.read(offset, body.len)?;
            body.verify(&bytes, &contents.header).map(|()| bytes)
        };
        match read(0) {
            Err(error) if error.is_damage() && self.drift != 0 => read(self.drift),
            result => result,
        }
    }

    fn stream(&self, contents: &Contents, stream: Stream) -> Result<Vec<u8>> {
        self.allow(work_for(stream))?;
        decode(stream, &self.body(contents, stream.body)?, &Team::ALONE)
    }

    /// Decodes the uncached chunk `wanted` in parallel with others of its block, as far as memory allows.
    /// Only this thread reads the caller's storage. A damaged chunk is reported only when it is needed.
    fn decode_ahead(&self, contents: &Contents, cache: &mut Chunks, wanted: usize) -> Result<()> {
        let chunks = &contents.directory.chunks;
        // A range read moves to lower offsets, and the scan of an archive to higher ones.
        let others = (0..wanted)
            .rev()
            .take(self.threads)
            .chain((wanted + 1..chunks.len()).take(self.threads));
        let missing = others.filter(|&index| !cache.holds((self.file, index)));
        let (mut jobs, mut work) = (Vec::new(), 0_u64);
        for index in std::iter::once(wanted).chain(missing).take(self.threads) {
            work = work.saturating_add(work_for(chunks[index]) + THREAD_MEMORY);
            if work > self.room.work.min(self.room.chunks()) {
                break;
            }
            jobs.try_push((index, self.body(contents, chunks[index].body)))?;
        }
        Team::scope(self.threads, &|| (), |team| {
            team.for_each(&mut jobs, |(index, bytes), team| {
                let coded = bytes.as_ref().map_err(|error| *error);
                *bytes = coded.and_then(|coded| decode(chunks[*index], coded, team));
                Ok(())
            })
        })?;
        for (index, bytes) in jobs.into_iter().rev() {
            match cache.plain.get((self.file, index), || Ok((bytes?, chunks[index].len))) {
                Err(error) if !error.is_damage() => return Err(error),
                _ => {}
            }
        }
        Ok(())
    }

    fn page(&self, contents: &Contents, index: usize, reference_len: u64) -> Result<(Page, usize)> {
        let (directory, listed) = (&contents.directory, &contents.directory.pages[index]);
        self.allow(listed.body.len as u64 + 2 * directory.factor_coder.memory(listed.counts))?;
        let coded =
            if listed.counts.factors > 0 { self.body(contents, listed.body)? } else { Vec::new() };
        let start = (contents.header.paging.at.text + listed.text.start as u64) as i64;
        let reach = Reach { reference: -(reference_len as i64), text: 0 };
        let mut page = Page::new(
            start,
            listed.text.len(),
            directory.decode_page(listed, &coded, start, reach)?,
        )?;
        page.deepest = listed.depth;
        let size = page.memory();
        Ok((page, size))
    }

    /// Fills `out` with the residual from `offset` on, before the x86 filter is undone.
    fn residual(
        &self,
        contents: &Contents,
        (chunks, last_offset): (&mut Chunks, &mut u64),
        mut offset: usize,
        mut out: &mut [u8],
    ) -> Result<()> {
        while !out.is_empty() {
            let next = contents.spans.partition_point(|span| span[0] <= offset);
            let [start, index, skipped] = contents.spans[next - 1];
            let len =
                contents.spans.get(next).map_or(out.len(), |next| out.len().min(next[0] - offset));
            let stream = contents.directory.chunks[index];
            *last_offset = self.offset_of(contents, stream.body);
            if self.threads > 1 && !chunks.holds((self.file, index)) {
                self.decode_ahead(contents, chunks, index)?;
            }
            let wanted = (skipped + offset - start, &mut out[..len]);
            chunks
                .read(((self.file, index), stream.len), wanted, || self.stream(contents, stream))?;
            (offset, out) = (offset + len, &mut out[len..]);
        }
        Ok(())
    }

    /// Fills `out` with a piece of the residual of page `index`, with the x86 filter undone.
    fn piece(
        &self,
        contents: &Contents,
        chunks: (&mut Chunks, &mut u64),
        (index, piece): (usize, &Piece),
        out: &mut [u8],
    ) -> Result<()> {
        let listed = &contents.directory.pages[index];
        let gap = listed.residual.start + piece.before.residual as usize;
        let start = gap + piece.range.start - piece.whole.start;
        let wanted = start..start + out.len();
        let code = Code { stretches: &contents.directory.code, paged: true };
        if !code.overlaps(&wanted) {
            return self.residual(contents, chunks, start, out);
        }
        // Addresses are converted a whole run at a time.
        let runs = gap.max(start - start % PAGED_RUN)
            ..(gap + piece.whole.len()).min(wanted.end.next_multiple_of(PAGED_RUN));
        let mut bytes = memory::zeroed(runs.len())?;
        self.residual(contents, chunks, runs.start, &mut bytes)?;
        let position = listed.text.start + piece.whole.start + runs.start - gap;
        let positions = std::iter::once(position..position + runs.len());
        code.convert(&mut bytes, runs.start, positions, Direction::ToRelative);
        out.copy_from_slice(&bytes[start - runs.start..][..out.len()]);
        Ok(())
    }
}

/// The memory that decoding a stream takes.
fn work_for(stream: Stream) -> u64 {
    (stream.body.len + 2 * stream.len) as u64 + stream.coder.memory(stream.len)
}

fn decode(stream: Stream, coded: &[u8], team: &Team) -> Result<Vec<u8>> {
    let mut bytes = memory::zeroed(stream.len)?;
    stream.coder.decode(coded, &mut bytes, team, &|_| Ok(())).map(|()| bytes)
}

/// A decoded page, with the state needed to read its residual.
struct Found<'a> {
    page: &'a Page,
    index: usize,
    loader: Loader<'a>,
    contents: &'a Contents,
    chunks: &'a mut Chunks,
    offset: &'a mut u64,
}

impl Found<'_> {
    fn fetch(&mut self, piece: &Piece, out: &mut [u8]) -> Result<()> {
        self.loader.piece(self.contents, (self.chunks, self.offset), (self.index, piece), out)
    }
}

impl<'a> FileHistory<'a> {
    /// An archive whose blocks have all been found, so that none passes the end of the file.
    pub fn complete(source: &'a dyn Source, chain: &'a Chain, cache: &'a mut PageCache) -> Self {
        Self { source, size: u64::MAX, chain, cache, reference_len: 0, latest: None }
    }

    fn loader(&mut self, slot: Slot) -> Loader<'a> {
        let [first, last] = slot.shifts;
        let file = (self.chain.start + slot.at.file).saturating_add_signed(first);
        self.cache.offset = file;
        let PageCache { room, threads, .. } = *self.cache;
        Loader { source: self.source, size: self.size, file, drift: last - first, room, threads }
    }

    /// The page that holds `abs_offset`, or else the error and the range of text that is lost with the page.
    fn find(&mut self, abs_offset: i64) -> std::result::Result<Found<'_>, (Error, Range<i64>)> {
        let slots = &self.chain.slots;
        let next = slots.partition_point(|slot| slot.end.text as i64 <= abs_offset);
        let Some(&slot) = slots.get(next).filter(|slot| slot.at.text as i64 <= abs_offset) else {
            let start = next.checked_sub(1).map_or(0, |last| slots[last].end.text as i64);
            return Err((MISSING, start..abs_offset + 1));
        };
        let (loader, start, reference_len) =
            (self.loader(slot), slot.at.text as i64, self.reference_len);
        let PageCache { contents, pages, chunks, offset, .. } = &mut *self.cache;
        let contents = contents
            .get((loader.file, 0), || loader.contents(slot))
            .map_err(|error| (error, start..slot.end.text as i64))?;
        let listed = &contents.directory.pages;
        let index = listed.partition_point(|page| page.text.end <= (abs_offset - start) as usize);
        *offset = loader.offset_of(contents, listed[index].body);
        match pages.get((loader.file, index), || loader.page(contents, index, reference_len)) {
            Ok(page) => Ok(Found { page, index, loader, contents, chunks, offset }),
            Err(error) => {
                let text = &listed[index].text;
                Err((error, start + text.start as i64..start + text.end as i64))
            }
        }
    }

    /// How much text from `abs_offset` on is lost with the page that holds it, if that is damaged.
    pub fn damaged_len(&mut self, abs_offset: i64) -> usize {
        let damage = self.find(abs_offset).err().filter(|(error, _)| error.is_damage());
        damage.map_or(0, |(_, lost)| (lost.end - abs_offset) as usize)
    }

    /// The restorer of a block's layout, if it has a layout.
    pub fn restorer(&mut self, slot: Slot) -> Result<Option<&Restorer>> {
        let loader = self.loader(slot);
        let contents = self.cache.contents.get((loader.file, 0), || loader.contents(slot))?;
        let Some(layout) = contents.directory.layout else { return Ok(None) };
        self.cache.offset = loader.offset_of(contents, layout.stream.body);
        let load = || {
            let (text_len, raw_len) = (contents.directory.text_len, contents.header.decoded_len);
            let bytes = loader.stream(contents, layout.stream)?;
            Ok((
                Restorer::new(bytes, layout.holes, text_len, raw_len)?,
                Restorer::memory(layout.stream.len),
            ))
        };
        self.cache.layouts.get((loader.file, 0), load).map(Some)
    }

    /// Calls `each` with the absolute offset and the bytes of every stretch of residual in `abs_range`.
    /// A long stretch comes in parts.
    pub fn for_each_gap(
        &mut self,
        abs_range: Range<i64>,
        mut each: impl FnMut(i64, &[u8]) -> Result<()>,
    ) -> Result<()> {
        const PART: usize = 256 << 10;
        let (mut at, mut bytes) = (abs_range.start, Vec::new());
        while at < abs_range.end {
            let mut found = self.find(at).map_err(|(error, _)| error)?;
            let page = found.page;
            let range =
                (at - page.start) as usize..(abs_range.end.min(page.end()) - page.start) as usize;
            page.for_each_piece(range, |mut piece| {
                let Role::Residual = piece.role else { return Ok(()) };
                let end = piece.range.end;
                for start in piece.range.clone().step_by(PART) {
                    piece.range = start..end.min(start + PART);
                    if bytes.len() < piece.range.len() {
                        bytes = memory::zeroed(piece.range.len())?;
                    }
                    found.fetch(&piece, &mut bytes[..piece.range.len()])?;
                    each(page.start + start as i64, &bytes[..piece.range.len()])?;
                }
                Ok(())
            })?;
            at = page.end();
        }
        Ok(())
    }
}

impl Pages for FileHistory<'_> {
    fn page(&mut self, abs_offset: i64) -> Result<&Page> {
        if let Some(latest) = self.latest.filter(|page| page.start <= abs_offset) {
            return Ok(latest);
        }
        self.find(abs_offset).map(|found| found.page).map_err(|(error, _)| error)
    }

    fn serve(&mut self, request: Request, work: &mut Work) -> Result<()> {
        match self.find(request.end - 1) {
            Ok(mut found) => {
                work.expand(found.page, None, request, |piece, out| found.fetch(piece, out))
            }
            Err((error, lost)) => work.lose(request, lost.start, error),
        }
    }
}
