//! The payload of a coded block: a directory, then the bytes of the streams that it lists.
//!
//! Reading checks every size against the block's, and all of them against the payload's own length,
//! so nothing later is sized by an unchecked claim.

use std::ops::Range;

use crate::block::{PatchKind, PatchRule};
use crate::coder::{Coder, FactorCoder, FactorCounts, MAX_CHUNK};
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};
use crate::wire::{Cursor, put_number};

const NO_FILTER: u8 = 0;
const FASTA_FILTER: u8 = 1;
const X86_FILTER: u8 = 1;

/// The longest list in a directory, which bounds the memory of reading one.
const MAX_ENTRIES: usize = 1 << 16;

/// A payload has a byte for every so many bytes of streams, factors and bytes of patches. An adaptive
/// model can spell megabytes from nothing, and its tables follow what it spells; with this floor the
/// time and memory that a hostile payload takes are bounded by its own length. Real residuals shrink
/// far less, since their long repeats are gone.
const ITEMS_PER_BYTE: usize = 256;

/// What setting up a stream's coder counts for, in those items.
const SETUP_ITEMS: usize = 8192;

const MISFIT: Error = Error::Corrupt("a block's directory does not fit its payload");

/// Coded bytes that decode to `len`.
#[derive(Clone, Copy)]
pub struct Stream<'a> {
    pub coder: Coder,
    pub len: usize,
    pub coded: &'a [u8],
}

#[derive(Clone, Copy)]
pub struct FastaStreams<'a> {
    /// The length of the block's text, which is what the filter left.
    pub text_len: usize,
    pub layout: Stream<'a>,
}

#[derive(Clone, Copy)]
pub struct FactorStream<'a> {
    pub coder: FactorCoder,
    pub rule: PatchRule,
    pub counts: FactorCounts,
    pub coded: &'a [u8],
}

/// The next `len` bytes of the residual are the next ones of this chunk.
#[derive(Clone, Copy)]
pub struct Span {
    pub chunk: usize,
    pub len: usize,
}

pub struct Payload<'a> {
    pub fasta: Option<FastaStreams<'a>>,
    pub factors: Option<FactorStream<'a>>,
    /// The stretches of the residual whose x86 addresses are absolute.
    pub code: Vec<Range<usize>>,
    pub chunks: Vec<Stream<'a>>,
    /// Empty if the residual is the chunks in order.
    pub spans: Vec<Span>,
}

impl<'a> Payload<'a> {
    /// Whether a payload's text differs from its decoded bytes.
    pub fn is_filtered(bytes: &[u8]) -> bool {
        bytes.first() != Some(&NO_FILTER)
    }

    pub fn text_len(&self, decoded_len: usize) -> usize {
        self.fasta.map_or(decoded_len, |fasta| fasta.text_len)
    }

    pub fn residual_len(&self) -> usize {
        self.chunks.iter().map(|chunk| chunk.len).sum()
    }

    /// The layout, if there is one, and the chunks.
    pub fn streams(&self) -> impl Iterator<Item = &Stream<'a>> {
        self.fasta.iter().map(|fasta| &fasta.layout).chain(&self.chunks)
    }

    /// The length to which a shorter payload is padded.
    fn floor(&self) -> usize {
        let setup = |stream: &Stream| if stream.coder == Coder::Stored { 0 } else { SETUP_ITEMS };
        let streams: usize = self.streams().map(|stream| stream.len + setup(stream)).sum();
        let counts = self.factors.map(|factors| factors.counts);
        (streams + counts.map_or(0, |counts| counts.factors + counts.patch_bytes)) / ITEMS_PER_BYTE
    }

    /// The payload's bytes, unless there would be more than `most`.
    pub fn write(&self, most: usize) -> Result<Option<Vec<u8>>> {
        let mut out = Vec::new();
        self.write_directory(&mut out)?;
        let bodies = || {
            let first = [
                self.fasta.map(|fasta| fasta.layout.coded),
                self.factors.map(|factors| factors.coded),
            ];
            first.into_iter().flatten().chain(self.chunks.iter().map(|chunk| chunk.coded))
        };
        let directory_len = out.len();
        let len = self.floor().max(directory_len + bodies().map(<[u8]>::len).sum::<usize>());
        if len > most {
            return Ok(None);
        }
        memory::reserve_exact(&mut out, len - directory_len)?;
        bodies().try_for_each(|body| out.try_extend(body))?;
        out.resize(len, 0);
        Ok(Some(out))
    }

    fn write_directory(&self, out: &mut Vec<u8>) -> Result<()> {
        let put_stream = |out: &mut Vec<u8>, stream: &Stream| {
            out.try_push(stream.coder as u8)?;
            put_number(out, stream.len)?;
            if stream.coder == Coder::Stored { Ok(()) } else { put_number(out, stream.coded.len()) }
        };
        out.try_push(if self.fasta.is_some() { FASTA_FILTER } else { NO_FILTER })?;
        if let Some(fasta) = &self.fasta {
            put_number(out, fasta.text_len)?;
            put_stream(out, &fasta.layout)?;
        }
        put_number(out, self.factors.map_or(0, |factors| factors.counts.factors))?;
        if let Some(factors) = &self.factors {
            out.try_extend(&[factors.coder as u8, factors.rule.kind as u8, factors.rule.longest])?;
            put_number(out, factors.counts.patch_bytes)?;
            put_number(out, factors.coded.len())?;
        }
        out.try_push(if self.code.is_empty() { NO_FILTER } else { X86_FILTER })?;
        if !self.code.is_empty() {
            put_number(out, self.code.len())?;
            let mut end = 0;
            for stretch in &self.code {
                put_number(out, stretch.start - end)?;
                put_number(out, stretch.len())?;
                end = stretch.end;
            }
        }
        put_number(out, self.chunks.len())?;
        self.chunks.iter().try_for_each(|chunk| put_stream(out, chunk))?;
        put_number(out, self.spans.len())?;
        self.spans
            .iter()
            .flat_map(|span| [span.chunk, span.len])
            .try_for_each(|n| put_number(out, n))
    }

    /// Reads the payload of a block that decodes to `decoded_len` bytes.
    pub fn read(bytes: &'a [u8], decoded_len: usize) -> Result<Self> {
        // The bodies start where the directory ends, which a first pass finds.
        let mut first_pass =
            Reader { directory: Cursor::new(bytes, MISFIT), bodies: Cursor::new(bytes, MISFIT) };
        first_pass.payload(decoded_len)?;
        let mut reader =
            Reader { directory: Cursor::new(bytes, MISFIT), bodies: first_pass.directory };
        let payload = reader.payload(decoded_len)?;
        let (floor, padding) = (payload.floor(), reader.bodies.rest());
        if bytes.len() < floor {
            return Err(Error::Corrupt("a block claims more than its payload can hold"));
        }
        let is_padding = bytes.len() == floor && padding.iter().all(|&byte| byte == 0);
        if padding.is_empty() || is_padding { Ok(payload) } else { Err(MISFIT) }
    }
}

struct Reader<'a> {
    directory: Cursor<'a>,
    bodies: Cursor<'a>,
}

impl<'a> Reader<'a> {
    fn payload(&mut self, decoded_len: usize) -> Result<Payload<'a>> {
        let mut fasta = None;
        if self.filter(FASTA_FILTER, "text filter")? {
            let text_len = self.directory.number(decoded_len)?;
            fasta = Some(FastaStreams { text_len, layout: self.stream(decoded_len)? });
        }
        let text_len = fasta.map_or(decoded_len, |fasta| fasta.text_len);
        let factors = self.factors(text_len)?;
        let (mut code, mut end) = (Vec::new(), 0);
        if self.filter(X86_FILTER, "residual filter")? {
            for _ in 0..self.directory.number(MAX_ENTRIES)? {
                let start = end + self.directory.number(text_len - end)?;
                end = start + self.directory.number(text_len - start)?;
                code.try_push(start..end)?;
            }
        }
        let (mut chunks, mut residual_len) = (Vec::new(), 0);
        for _ in 0..self.directory.number(MAX_ENTRIES)? {
            let chunk = self.stream(text_len - residual_len)?;
            residual_len += chunk.len;
            chunks.try_push(chunk)?;
        }
        if end > residual_len {
            return Err(MISFIT);
        }
        let spans = self.spans(&chunks)?;
        Ok(Payload { fasta, factors, code, chunks, spans })
    }

    /// Whether the filter's number is `known` and not none.
    fn filter(&mut self, known: u8, what: &'static str) -> Result<bool> {
        match self.directory.byte()? {
            NO_FILTER => Ok(false),
            number if number == known => Ok(true),
            number => Err(Error::Unsupported { what, number: number.into() }),
        }
    }

    fn body(&mut self) -> Result<&'a [u8]> {
        self.bodies.bytes(self.directory.number(usize::MAX)?)
    }

    fn stream(&mut self, most: usize) -> Result<Stream<'a>> {
        let coder = Coder::from_number(self.directory.byte()?)?;
        let len = self.directory.number(most.min(MAX_CHUNK))?;
        let coded = if coder == Coder::Stored { self.bodies.bytes(len)? } else { self.body()? };
        if len == 0 { Err(MISFIT) } else { Ok(Stream { coder, len, coded }) }
    }

    fn factors(&mut self, text_len: usize) -> Result<Option<FactorStream<'a>>> {
        let factors = self.directory.number(text_len)?;
        if factors == 0 {
            return Ok(None);
        }
        let coder = FactorCoder::from_number(self.directory.byte()?)?;
        let kind = match self.directory.byte()? {
            0 => PatchKind::Numbers,
            1 => PatchKind::Bases,
            number => return Err(Error::Unsupported { what: "patch kind", number: number.into() }),
        };
        let rule = PatchRule { kind, longest: self.directory.byte()? };
        let counts =
            FactorCounts { factors, patch_bytes: self.directory.number(text_len - factors)? };
        Ok(Some(FactorStream { coder, rule, counts, coded: self.body()? }))
    }

    /// The spans, which use up every chunk exactly.
    fn spans(&mut self, chunks: &[Stream]) -> Result<Vec<Span>> {
        let mut left = memory::collect(chunks.iter().map(|chunk| chunk.len))?;
        let mut spans = Vec::new();
        for _ in 0..self.directory.number(MAX_ENTRIES)? {
            let chunk = self.directory.number(MAX_ENTRIES)?;
            let left = left.get_mut(chunk).ok_or(MISFIT)?;
            let len = self.directory.number(*left)?;
            *left -= len;
            spans.try_push(Span { chunk, len })?;
        }
        if spans.is_empty() || left.iter().all(|&left| left == 0) { Ok(spans) } else { Err(MISFIT) }
    }
}
