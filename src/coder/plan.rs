//! Cuts a residual into chunks, and picks a method for each.
//!
//! The residual is sorted piece by piece into kinds of content. The pieces that share a method are
//! gathered in order and cut into chunks of equal length. Only the bytes and the level decide the
//! cuts, never the number of threads.

use std::borrow::Cow;
use std::ops::Range;

use super::Method;
use super::choose::{self, Piece};
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// Long enough to judge from a sample, and short enough to follow the files of an archive.
const PIECE: usize = 32 << 10;

/// A piece is judged by one run of [`SAMPLE_RUN`] bytes in this many.
const SAMPLE_STRIDE: usize = 512;
const SAMPLE_RUN: usize = 64;

/// Below this, a kind is not worth a chunk and a cold model of its own.
const MIN_KIND: usize = 64 << 10;

/// The LZ coder is slow and finds few matches further back, so its chunks are shorter than others.
const MAX_LZ_CHUNK: usize = 16 << 20;

/// How a level codes its residual.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub text: Method,
    pub binary: Method,
    pub bases: Method,
    /// The longest chunk.
    pub max_chunk: usize,
    /// More than this is cut in two even if it fits in one chunk, so that two threads have work.
    pub split_above: usize,
}

/// Some stretches of the residual, coded as one.
pub struct Chunk {
    pub method: Method,
    pub spans: Vec<Range<usize>>,
}

impl Chunk {
    /// All of `len` bytes as one chunk.
    pub fn whole(method: Method, len: usize) -> Result<Self> {
        Ok(Self { method, spans: memory::filled(0..len, 1)? })
    }

    /// The chunk's bytes.
    pub fn gather<'a>(&self, residual: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        if let [only] = &self.spans[..] {
            return Ok(Cow::Borrowed(&residual[only.clone()]));
        }
        let mut bytes = memory::with_capacity(self.len())?;
        self.spans.iter().try_for_each(|span| bytes.try_extend(&residual[span.clone()]))?;
        Ok(Cow::Owned(bytes))
    }

    pub fn len(&self) -> usize {
        self.spans.iter().map(Range::len).sum()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Text,
    Binary,
    Bases,
    /// Compressed, encrypted or random.
    Noise,
}

const KINDS: [Kind; 4] = [Kind::Text, Kind::Binary, Kind::Bases, Kind::Noise];

impl Recipe {
    fn method(&self, kind: Kind) -> Method {
        match kind {
            Kind::Text => self.text,
            Kind::Binary => self.binary,
            Kind::Bases => self.bases,
            Kind::Noise => Method::Store,
        }
    }

    fn longest_chunk(&self, method: Method) -> usize {
        match method {
            Method::Lz(_) => self.max_chunk.min(MAX_LZ_CHUNK),
            _ => self.max_chunk,
        }
    }

    /// The most memory that coding one chunk takes.
    pub fn memory(&self) -> u64 {
        let methods = KINDS.into_iter().map(|kind| self.method(kind));
        methods.map(|method| method.memory(self.longest_chunk(method))).max().unwrap_or(0)
    }

    /// The chunks of `residual`. Together their spans cover it once.
    pub fn plan(&self, residual: &[u8]) -> Result<Vec<Chunk>> {
        let mut kinds = sort_pieces(residual)?;
        if matches!((self.text, self.binary), (Method::Bwt(_), Method::Lz(_))) {
            sort_by_coder(residual, &mut kinds)?;
        }
        let mut chunks = Vec::new();
        for (index, kind) in KINDS.into_iter().enumerate() {
            let method = self.method(kind);
            if KINDS[..index].iter().any(|&earlier| self.method(earlier) == method) {
                continue;
            }
            let pieces = kinds.iter().enumerate().filter(|&(_, &kind)| self.method(kind) == method);
            let pieces = pieces.map(|(at, _)| at * PIECE..residual.len().min((at + 1) * PIECE));
            self.cut(method, &memory::collect(pieces)?, &mut chunks)?;
        }
        Ok(chunks)
    }

    fn cut(&self, method: Method, pieces: &[Range<usize>], chunks: &mut Vec<Chunk>) -> Result<()> {
        let mut count = pieces.len().div_ceil((self.longest_chunk(method) / PIECE).max(1)).max(1);
        // Block sorting is quick, and loses several percent to a cut.
        if pieces.len() * PIECE > self.split_above && !matches!(method, Method::Bwt(_)) {
            count = count.max(2);
        }
        for group in pieces.chunks(pieces.len().div_ceil(count).max(1)) {
            let runs = group.chunk_by(|a, b| a.end == b.start);
            let spans = memory::collect(runs.map(|run| run[0].start..run[run.len() - 1].end))?;
            chunks.try_push(Chunk { method, spans })?;
        }
        Ok(())
    }
}

/// The kind of each piece, with rare kinds counted as the commonest one that takes any bytes.
fn sort_pieces(residual: &[u8]) -> Result<Vec<Kind>> {
    let mut kinds = memory::collect(residual.chunks(PIECE).map(kind_of))?;
    let sizes = KINDS.map(|kind| kinds.iter().filter(|&&other| other == kind).count() * PIECE);
    let size = |kind: Kind| sizes[kind as usize];
    let general = if size(Kind::Binary) > size(Kind::Text) { Kind::Binary } else { Kind::Text };
    for kind in &mut kinds {
        if size(*kind) < MIN_KIND && 2 * size(*kind) < residual.len() {
            *kind = general;
        }
    }
    Ok(kinds)
}

/// Relabels text and binary pieces by what suits them: block sorting as text, LZ as binary.
fn sort_by_coder(residual: &[u8], kinds: &mut [Kind]) -> Result<()> {
    let is_general = |kind: Kind| matches!(kind, Kind::Text | Kind::Binary);
    let general = residual.chunks(PIECE).zip(&*kinds).filter(|&(_, &kind)| is_general(kind));
    let pieces = general.map(|(bytes, &kind)| Piece { bytes, is_binary: kind == Kind::Binary });
    let choices = choose::suit_lz(&memory::collect(pieces)?)?;
    for (kind, lz) in kinds.iter_mut().filter(|kind| is_general(**kind)).zip(choices) {
        *kind = if lz { Kind::Binary } else { Kind::Text };
    }
    Ok(())
}

fn kind_of(piece: &[u8]) -> Kind {
    let mut counts = [0_u32; 256];
    for run in piece.chunks(if piece.len() < PIECE { SAMPLE_RUN } else { SAMPLE_STRIDE }) {
        for &byte in &run[..run.len().min(SAMPLE_RUN)] {
            counts[usize::from(byte)] += 1;
        }
    }
    let count =
        |bytes: &[u8]| bytes.iter().map(|&byte| u64::from(counts[usize::from(byte)])).sum::<u64>();
    let total = counts.iter().copied().map(u64::from).sum::<u64>();
    // Two random bytes are equal once in 256 pairs; once in 248 leaves under 1% to gain.
    let equal_pairs: u64 =
        counts.iter().map(|&n| u64::from(n) * u64::from(n.saturating_sub(1))).sum();
    if total >= 1024 && equal_pairs * 248 < total * total {
        Kind::Noise
    } else if count(b"ACGT") * 8 > total * 7 {
        Kind::Bases
    } else if count(&[0, 1, 2, 3, 4, 5, 6, 7, 8]) * 32 > total {
        Kind::Binary
    } else {
        Kind::Text
    }
}
