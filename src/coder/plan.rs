//! Cuts a residual into chunks, and picks a method for each.
//!
//! The residual is sorted piece by piece into kinds of content. The pieces that share a method are
//! gathered in order and cut into chunks of equal length. Only the bytes and the level decide the
//! cuts, never the number of threads.

use std::borrow::Cow;
use std::ops::Range;

use super::Method;
use super::choose::{self, Piece};
use super::survey::{KINDS, Kind, PIECE, sort_pieces};
use crate::error::Result;
use crate::memory::{self, TryGrow};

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
