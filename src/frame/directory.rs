//! The directory that starts the payload of a coded block, and lists the bodies that follow it.
//!
//! Reading checks every size against the block's, and all of them against the payload's own length, so
//! nothing later is sized by an unchecked claim. In a paged block the directory and each body have a
//! check of their own, which is seeded by their offset in the file.

use std::ops::Range;

use super::{BlockHeader, BlockKind, Checkpoints};
use crate::block::{DiffKind, DiffRule, Factored, Reach};
use crate::checksum::xxh3_with_seed;
use crate::coder::{Coder, FactorCoder, FactorCounts, MAX_CHUNK};
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};
use crate::wire::{Cursor, put_varint};

/// Frozen: the numbers of the filters.
const NO_FILTER: u8 = 0;
const FASTA_FILTER: u8 = 1;
const HOLES_FILTER: u8 = 2;
/// This goes in the text filter's field, since only an unfiltered block has checkpoints.
const CHECKPOINTS: u8 = 3;
const X86_FILTER: u8 = 1;

/// Frozen: the longest list in a directory, which bounds the memory of reading one.
pub const MAX_ENTRIES: usize = 1 << 16;

/// Frozen: a payload has at least one byte for this many *items*: stream bytes, factors and diff bytes.
/// An adaptive model can decode megabytes from almost nothing, and its tables grow with its output;
/// this floor bounds the time and memory that a hostile payload takes by its own length. Real residuals
/// shrink far less, since their long repeats are gone.
pub const ITEMS_PER_BYTE: usize = 256;

/// Frozen: how many items are charged for setting up a stream's coder.
const SETUP_ITEMS: usize = 8192;

/// Frozen: what a factor, and a page of factors, are charged against a frame's budget.
const FACTOR_COST: u64 = 20;
const PAGE_COST: u64 = 512;

const MISFIT: Error = Error::Corrupt("a block's directory does not fit its payload");

/// What a block is charged against its frame's budget. `uncovered` counts the bytes that no factor covers.
pub fn history_cost(uncovered: usize, factors: usize, pages: usize) -> u64 {
    uncovered as u64 + FACTOR_COST * factors as u64 + PAGE_COST * pages as u64
}

/// Frozen: what snapshots add to [`history_cost`]. Each may cut a factor in two.
pub fn snapshot_cost(snapshots: &[Range<usize>]) -> u64 {
    history_cost(snapshots.iter().map(Range::len).sum(), snapshots.len(), 0)
}

/// The check of a paged block's directory, whose header lies at the offset `file`.
pub fn directory_check(directory: &[u8], file: u64) -> u32 {
    xxh3_with_seed(directory, file) as u32
}

/// Coded bytes in a payload.
#[derive(Clone, Copy, Default)]
pub struct Body {
    /// How many bytes of other bodies come before it.
    pub start: usize,
    pub len: usize,
    /// Only in a paged block.
    pub check: u32,
}

impl Body {
    /// The check of these bytes, in a block whose header lies at the offset `file`.
    pub fn check_of(&self, bytes: &[u8], file: u64) -> u32 {
        xxh3_with_seed(bytes, file + 1 + self.start as u64) as u32
    }

    /// Fails if the block is paged and `bytes` are not this body's.
    pub fn verify(&self, bytes: &[u8], header: &BlockHeader) -> Result<()> {
        if header.kind == BlockKind::Paged
            && self.check_of(bytes, header.paging.at.file) != self.check
        {
            return Err(Error::Corrupt("a part of a block fails its check"));
        }
        Ok(())
    }
}

/// A body that decodes to `len` bytes.
#[derive(Clone, Copy)]
pub struct Stream {
    pub coder: Coder,
    pub len: usize,
    pub body: Body,
}

/// The layout of a block whose text is filtered.
#[derive(Clone, Copy)]
pub struct LayoutStream {
    pub holes: bool,
    pub stream: Stream,
}

/// The factors of a part of the text, which are coded as if that part were a block.
#[derive(Clone)]
pub struct FactorPage {
    pub text: Range<usize>,
    /// The part of the residual that fills its gaps.
    pub residual: Range<usize>,
    pub counts: FactorCounts,
    /// In a paged block, no byte of the page is deeper.
    pub depth: u8,
    pub body: Body,
}

/// The next `len` bytes of the residual are the next unused bytes of `chunk`.
#[derive(Clone, Copy)]
pub struct Span {
    pub chunk: usize,
    pub len: usize,
}

pub struct Directory {
    /// Its own length, once it has been read or measured.
    pub len: usize,
    pub text_len: usize,
    pub layout: Option<LayoutStream>,
    /// Empty if there is a layout.
    pub checkpoints: Checkpoints,
    pub factor_coder: FactorCoder,
    pub rule: DiffRule,
    /// They cover the text. An unpaged block has one page, and a page may lack factors only if it is the only one.
    pub pages: Vec<FactorPage>,
    /// The stretches of the residual whose x86 addresses are absolute.
    pub code: Vec<Range<usize>>,
    pub chunks: Vec<Stream>,
    /// Empty if the residual is the chunks in order.
    pub spans: Vec<Span>,
    /// The stretches of the text that a parsed history holds as plain bytes.
    pub snapshots: Vec<Range<usize>>,
    /// In a batch, the table of anchors that an append reads. It is the last body, and may be empty.
    pub anchors: Body,
}

impl Directory {
    /// Whether the text of a coded or paged block differs from its decoded bytes.
    pub fn is_filtered(payload: &[u8]) -> bool {
        !matches!(payload, [NO_FILTER | CHECKPOINTS, ..])
    }

    pub fn residual_len(&self) -> usize {
        self.chunks.iter().map(|chunk| chunk.len).sum()
    }

    /// The factors and diff bytes of all pages.
    #[inline(never)]
    pub fn counts(&self) -> FactorCounts {
        let sum = |of: fn(&FactorPage) -> usize| self.pages.iter().map(of).sum();
        FactorCounts {
            factors: sum(|page| page.counts.factors),
            diff_bytes: sum(|page| page.counts.diff_bytes),
        }
    }

    /// What the block is charged against its frame's budget.
    pub fn history_cost(&self) -> u64 {
        let counts = self.counts();
        history_cost(self.residual_len() + counts.diff_bytes, counts.factors, self.pages.len())
            + snapshot_cost(&self.snapshots)
    }

    /// The layout, if there is one, and the chunks.
    pub fn streams(&self) -> impl Iterator<Item = &Stream> {
        self.layout.iter().map(|layout| &layout.stream).chain(&self.chunks)
    }

    /// The length to which a shorter payload is padded.
    pub fn floor(&self) -> usize {
        let setup = |stream: &Stream| if stream.coder == Coder::Stored { 0 } else { SETUP_ITEMS };
        let streams: usize = self.streams().map(|stream| stream.len + setup(stream)).sum();
        let counts = self.counts();
        (streams + counts.factors + counts.diff_bytes) / ITEMS_PER_BYTE
    }

    /// All its bodies.
    pub fn bodies_mut(&mut self) -> impl Iterator<Item = &mut Body> {
        let streams =
            self.layout.iter_mut().map(|layout| &mut layout.stream).chain(&mut self.chunks);
        streams
            .map(|stream| &mut stream.body)
            .chain(self.pages.iter_mut().map(|page| &mut page.body))
            .chain([&mut self.anchors])
    }

    /// This directory with `len` set to its serialised length under this header.
    pub fn measured(self, header: &BlockHeader) -> Result<Self> {
        let mut bytes = Vec::new();
        self.write(header, &mut bytes)?;
        Ok(Self { len: bytes.len(), ..self })
    }

    /// The length of the directory, the bodies and the padding.
    pub fn payload_len(&self) -> usize {
        let streams = self.streams().map(|stream| stream.body.len);
        let bodies: usize = streams.chain(self.pages.iter().map(|page| page.body.len)).sum();
        self.floor().max(self.len + bodies + self.anchors.len)
    }

    /// The verified bytes of a body, in the payload that this directory was read from.
    pub fn body<'a>(
        &self,
        body: Body,
        payload: &'a [u8],
        header: &BlockHeader,
    ) -> Result<&'a [u8]> {
        let bytes = &payload[self.len + body.start..][..body.len];
        body.verify(bytes, header).map(|()| bytes)
    }

    /// Decodes the factors of a page that starts at `abs_offset`, and checks that they fit it and `reach`.
    pub fn decode_page(
        &self,
        page: &FactorPage,
        coded: &[u8],
        abs_offset: i64,
        reach: Reach,
    ) -> Result<Factored> {
        let factored = match page.counts.factors {
            0 => Factored::empty(self.rule),
            _ => self.factor_coder.decode(coded, self.rule, page.counts, page.text.len())?,
        };
        if factored.residual_len(page.text.len()) != page.residual.len() {
            return Err(Error::Corrupt(
                "the factors and the residual do not add up to their block",
            ));
        }
        factored.check_sources(abs_offset, reach).map(|()| factored)
    }

    pub fn write(&self, header: &BlockHeader, out: &mut Vec<u8>) -> Result<()> {
        let paged = header.kind == BlockKind::Paged;
        let put_body = |out: &mut Vec<u8>, body: Body, sized: bool| {
            if sized {
                put_varint(out, body.len)?;
            }
            if paged { out.try_extend(&body.check.to_le_bytes()) } else { Ok(()) }
        };
        let put_stream = |out: &mut Vec<u8>, stream: &Stream| {
            out.try_push(stream.coder as u8)?;
            put_varint(out, stream.len)?;
            put_body(out, stream.body, stream.coder != Coder::Stored)
        };
        match &self.layout {
            None if self.checkpoints.is_empty() => out.try_push(NO_FILTER)?,
            None => {
                out.try_push(CHECKPOINTS)?;
                self.checkpoints.write(out)?;
            }
            Some(layout) => {
                out.try_push(if layout.holes { HOLES_FILTER } else { FASTA_FILTER })?;
                put_varint(out, self.text_len)?;
                put_stream(out, &layout.stream)?;
            }
        }
        let factors = self.counts().factors;
        put_varint(out, if paged && factors > 0 { self.pages.len() } else { factors })?;
        if factors > 0 {
            out.try_extend(&[self.factor_coder as u8, self.rule.kind as u8, self.rule.longest])?;
            for page in &self.pages {
                if paged {
                    let numbers = [page.text.len(), page.residual.len(), page.counts.factors];
                    numbers.into_iter().try_for_each(|number| put_varint(out, number))?;
                    out.try_push(page.depth)?;
                }
                put_varint(out, page.counts.diff_bytes)?;
                put_body(out, page.body, true)?;
            }
        }
        out.try_push(if self.code.is_empty() { NO_FILTER } else { X86_FILTER })?;
        if !self.code.is_empty() {
            put_stretches(out, &self.code)?;
        }
        put_varint(out, self.chunks.len())?;
        self.chunks.iter().try_for_each(|chunk| put_stream(out, chunk))?;
        put_varint(out, self.spans.len())?;
        self.spans
            .iter()
            .flat_map(|span| [span.chunk, span.len])
            .try_for_each(|n| put_varint(out, n))?;
        match self.anchors.len {
            _ if !header.paging.in_batch => {}
            0 => out.try_push(0)?,
            _ => put_body(out, self.anchors, true)?,
        }
        if header.lists_snapshots { put_stretches(out, &self.snapshots) } else { Ok(()) }
    }

    /// Reads the directory from the payload of a coded or paged block. For a paged block, `payload` may
    /// hold just the directory; the padding then goes unchecked.
    pub fn read(payload: &[u8], header: &BlockHeader) -> Result<Self> {
        let (paged, paging) = (header.kind == BlockKind::Paged, header.paging);
        let bytes = if paged { &payload[..paging.directory_len] } else { payload };
        if paged && directory_check(bytes, paging.at.file) != paging.directory_check {
            return Err(Error::Corrupt("a block's directory fails its check"));
        }
        let mut reader = Reader {
            cursor: Cursor::new(bytes, MISFIT),
            paged,
            bodies: 0,
            most: header.stored_len,
        };
        let mut directory = reader.directory(header.decoded_len)?;
        if header.lists_snapshots {
            directory.snapshots = reader.stretches(directory.text_len)?;
        }
        if paging.in_batch
            && let len @ 1.. = reader.cursor.varint(usize::MAX)?
        {
            directory.anchors = reader.body(Some(len))?;
        }
        directory.len = bytes.len() - reader.cursor.rest().len();
        let (end, floor) = (directory.len + reader.bodies, directory.floor());
        let stated = (paging.directory_len, paging.text_len);
        if end > header.stored_len || (paged && (directory.len, directory.text_len) != stated) {
            return Err(MISFIT);
        }
        if header.stored_len < floor {
            return Err(Error::Corrupt("a block claims more than its payload can hold"));
        }
        let padding = payload.get(end..).unwrap_or_default();
        let is_padded = header.stored_len == floor && padding.iter().all(|&byte| byte == 0);
        if end == header.stored_len || is_padded { Ok(directory) } else { Err(MISFIT) }
    }
}

/// Writes a count, and for each stretch how far it starts after the last one, and its length.
fn put_stretches(out: &mut Vec<u8>, stretches: &[Range<usize>]) -> Result<()> {
    put_varint(out, stretches.len())?;
    let mut end = 0;
    for stretch in stretches {
        put_varint(out, stretch.start - end)?;
        put_varint(out, stretch.len())?;
        end = stretch.end;
    }
    Ok(())
}

struct Reader<'a> {
    cursor: Cursor<'a>,
    paged: bool,
    /// The length of the bodies so far, which may be at most `most`.
    bodies: usize,
    most: usize,
}

impl Reader<'_> {
    fn directory(&mut self, decoded_len: usize) -> Result<Directory> {
        let (mut layout, mut text_len, mut checkpoints) =
            (None, decoded_len, Checkpoints::default());
        let filter = self.filter(CHECKPOINTS, "text filter")?;
        if filter == CHECKPOINTS {
            checkpoints = Checkpoints::read(&mut self.cursor, decoded_len)?;
        } else if filter != NO_FILTER {
            text_len = self.cursor.varint(decoded_len)?;
            let stream = self.stream(decoded_len)?;
            layout = Some(LayoutStream { holes: filter == HOLES_FILTER, stream });
        }
        let (factor_coder, rule, mut pages) = self.factors(text_len)?;
        let is_filtered = self.filter(X86_FILTER, "residual filter")? != NO_FILTER;
        let code = if is_filtered { self.stretches(text_len)? } else { Vec::new() };
        let end = code.last().map_or(0, |stretch| stretch.end);
        let (mut chunks, mut residual_len) = (Vec::new(), 0);
        for _ in 0..self.cursor.varint(MAX_ENTRIES)? {
            let chunk = self.stream(text_len - residual_len)?;
            residual_len += chunk.len;
            chunks.try_push(chunk)?;
        }
        let last = pages.last_mut().ok_or(MISFIT)?;
        if !self.paged || last.counts.factors == 0 {
            last.residual.end = residual_len;
        }
        if end > residual_len || (last.text.end, last.residual.end) != (text_len, residual_len) {
            return Err(MISFIT);
        }
        let spans = self.spans(&chunks)?;
        Ok(Directory {
            len: 0,
            text_len,
            layout,
            checkpoints,
            factor_coder,
            rule,
            pages,
            code,
            chunks,
            spans,
            snapshots: Vec::new(),
            anchors: Body::default(),
        })
    }

    /// Reads an ordered list of stretches within `0..len`.
    fn stretches(&mut self, len: usize) -> Result<Vec<Range<usize>>> {
        let (mut stretches, mut end) = (Vec::new(), 0);
        for _ in 0..self.cursor.varint(MAX_ENTRIES)? {
            let start = end + self.cursor.varint(len - end)?;
            end = start + self.cursor.varint(len - start)?;
            stretches.try_push(start..end)?;
        }
        Ok(stretches)
    }

    /// A filter's number, of which `last` is the highest that is known.
    fn filter(&mut self, last: u8, what: &'static str) -> Result<u8> {
        match self.cursor.byte()? {
            number if number <= last => Ok(number),
            number => Err(Error::Unsupported { what, number: number.into() }),
        }
    }

    /// The next body, which states its size unless that is `known`.
    fn body(&mut self, known: Option<usize>) -> Result<Body> {
        let len = known.map_or_else(|| self.cursor.varint(usize::MAX), Ok)?;
        let check = if self.paged { u32::from_le_bytes(self.cursor.array()?) } else { 0 };
        if len > self.most - self.bodies {
            return Err(MISFIT);
        }
        self.bodies += len;
        Ok(Body { start: self.bodies - len, len, check })
    }

    fn stream(&mut self, most: usize) -> Result<Stream> {
        let coder = Coder::from_number(self.cursor.byte()?)?;
        let len = self.cursor.varint(most.min(MAX_CHUNK))?;
        let body = self.body((coder == Coder::Stored).then_some(len))?;
        if len == 0 { Err(MISFIT) } else { Ok(Stream { coder, len, body }) }
    }

    fn factors(&mut self, text_len: usize) -> Result<(FactorCoder, DiffRule, Vec<FactorPage>)> {
        let count = self.cursor.varint(if self.paged { MAX_ENTRIES } else { text_len })?;
        let counts = FactorCounts { factors: count, diff_bytes: 0 };
        let mut page = FactorPage {
            text: 0..text_len,
            residual: 0..0,
            counts,
            depth: 0,
            body: Body::default(),
        };
        if count == 0 {
            return Ok((FactorCoder::Plain, DiffRule::NONE, memory::filled(page, 1)?));
        }
        let coder = FactorCoder::from_number(self.cursor.byte()?)?;
        let kind = match (self.cursor.byte()?, self.paged) {
            (0, false) => DiffKind::Numbers,
            (1, _) => DiffKind::Bases,
            (2, true) => DiffKind::Bytes,
            (number, _) => {
                // The frozen frames hold this wording.
                return Err(Error::Unsupported { what: "patch kind", number: number.into() });
            }
        };
        let (rule, mut pages) = (DiffRule { kind, longest: self.cursor.byte()? }, Vec::new());
        for index in 0..if self.paged { count } else { 1 } {
            if self.paged {
                let start = if index == 0 { 0 } else { page.text.end };
                page.text = start..start + self.cursor.varint(text_len - start)?;
                let start = page.residual.end;
                page.residual = start..start + self.cursor.varint(page.text.len())?;
                page.counts.factors = self.cursor.varint(page.text.len())?;
                page.depth = self.cursor.byte()?;
            }
            page.counts.diff_bytes = self.cursor.varint(page.text.len() - page.counts.factors)?;
            page.body = self.body(None)?;
            if page.counts.factors == 0 {
                return Err(MISFIT);
            }
            pages.try_push(page.clone())?;
        }
        Ok((coder, rule, pages))
    }

    /// The spans, which use up every chunk exactly.
    fn spans(&mut self, chunks: &[Stream]) -> Result<Vec<Span>> {
        let mut left = memory::collect(chunks.iter().map(|chunk| chunk.len))?;
        let mut spans = Vec::new();
        for _ in 0..self.cursor.varint(MAX_ENTRIES)? {
            let chunk = self.cursor.varint(MAX_ENTRIES)?;
            let left = left.get_mut(chunk).ok_or(MISFIT)?;
            let len = self.cursor.varint(*left)?;
            *left -= len;
            spans.try_push(Span { chunk, len })?;
        }
        if spans.is_empty() || left.iter().all(|&left| left == 0) { Ok(spans) } else { Err(MISFIT) }
    }
}
