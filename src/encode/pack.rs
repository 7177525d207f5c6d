//! From a parsed block to its payload: the factor stream and the chunks are coded side by side.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::ops::Range;

use super::Budget;
use crate::block::{BlockFactor, Content, Factored, PatchKind, PatchRule, Text};
use crate::coder::{Chunk, Coder, FactorCounts};
use crate::error::Result;
use crate::filter::branches::{self, Direction};
use crate::frame::{FactorStream, FastaStreams, Payload, Span, Stream};
use crate::memory::{self, TryGrow};
use crate::parallel;
use crate::progress::{Callback, Meter, Tick};

/// The stated length of a payload takes at most this many bytes, which coding must win back.
const STORED_LEN_BYTES: usize = 5;

/// A changed address has at most four bytes; a longer gap is new data.
const NUMBER_PATCHES: PatchRule = PatchRule { kind: PatchKind::Numbers, longest: 4 };

/// Even between close mutations, half of the bases are unchanged.
const BASE_PATCHES: PatchRule = PatchRule { kind: PatchKind::Bases, longest: 10 };

/// A block whose parse is complete.
pub struct ParsedBlock<'a> {
    pub text: Text<'a>,
    pub factors: Vec<BlockFactor>,
    /// The FASTA layout, if the text was filtered.
    pub layout: Option<&'a [u8]>,
    /// Where the block lies in the uncompressed stream.
    pub span: Range<u64>,
}

enum Job<'j, 'a> {
    Factors(&'j mut Vec<u8>),
    Bytes(&'j mut Packed<'a>),
}

/// Some stretches of `source`, and once they are coded, the result.
struct Packed<'a> {
    source: &'a [u8],
    chunk: &'a Chunk,
    coder: Coder,
    coded: Cow<'a, [u8]>,
}

impl<'a> Packed<'a> {
    fn new(source: &'a [u8], chunk: &'a Chunk) -> Self {
        Self { source, chunk, coder: Coder::Stored, coded: Cow::Borrowed(&[]) }
    }

    fn encode(&mut self, tick: Tick) -> Result<()> {
        let bytes = self.chunk.gather(self.source)?;
        (self.coder, self.coded) = match self.chunk.method.encode(&bytes, tick)? {
            Some((coder, coded)) => (coder, Cow::Owned(coded)),
            None => (Coder::Stored, bytes),
        };
        Ok(())
    }

    fn stream(&self) -> Stream<'_> {
        Stream { coder: self.coder, len: self.chunk.len(), coded: &self.coded }
    }
}

/// The payload of the block, or `None` if it would be no shorter than the block stored.
pub fn pack(
    block: ParsedBlock,
    budget: &Budget,
    progress: Option<Callback>,
) -> Result<Option<Vec<u8>>> {
    let (level, text) = (&budget.level, block.text.block());
    let rule = patch_rule(text, &block.factors);
    let factored = Factored::new(&block.text, block.factors, rule)?;
    let mut residual = factored.residual(text)?;
    let code = branches::find_code(&residual)?;
    if !code.is_empty() {
        let bytes = memory::make_owned(&mut residual)?;
        branches::convert(bytes, &code, &factored, text.len(), Direction::ToAbsolute);
    }
    let chunks = level.recipe_for(residual.len()).plan(&residual)?;
    let layout_chunk =
        block.layout.map(|layout| Chunk::whole(level.recipe.text, layout.len())).transpose()?;

    let mut packed = memory::collect(chunks.iter().map(|chunk| Packed::new(&residual, chunk)))?;
    let mut layout =
        block.layout.zip(layout_chunk.as_ref()).map(|(bytes, chunk)| Packed::new(bytes, chunk));
    let mut coded_factors = Vec::new();
    let mut jobs = memory::collect(packed.iter_mut().chain(&mut layout).map(Job::Bytes))?;
    // The longest jobs start first, so that the threads end together.
    jobs.sort_unstable_by_key(|job| match job {
        Job::Bytes(packed) => Reverse(packed.chunk.len() * packed.chunk.method.slowness()),
        Job::Factors(_) => Reverse(0),
    });
    if !factored.factors.is_empty() {
        jobs.try_push(Job::Factors(&mut coded_factors))?;
    }
    let raw_len = (block.span.end - block.span.start) as usize;
    let meter = Meter::new(progress, block.span, residual.len());
    meter.for_each(
        parallel::worthwhile(budget.threads, text.len()),
        &mut jobs,
        |job, worker| match job {
            Job::Bytes(packed) => packed.encode(&|work| meter.advance(work, worker)),
            Job::Factors(coded) => {
                level.factor_coder.encode(&factored, text.len()).map(|bytes| **coded = bytes)
            }
        },
    )?;

    let counts =
        FactorCounts { factors: factored.factors.len(), patch_bytes: factored.patches.len() };
    let factors = FactorStream { coder: level.factor_coder, rule, counts, coded: &coded_factors };
    let payload = Payload {
        fasta: layout
            .as_ref()
            .map(|layout| FastaStreams { text_len: text.len(), layout: layout.stream() }),
        factors: (counts.factors > 0).then_some(factors),
        code,
        chunks: memory::collect(packed.iter().map(Packed::stream))?,
        spans: spans_of(&chunks)?,
    };
    payload.write(raw_len.saturating_sub(STORED_LEN_BYTES))
}

/// Differences of bases if most factors end in DNA.
fn patch_rule(text: &[u8], factors: &[BlockFactor]) -> PatchRule {
    let sample = factors.iter().step_by(factors.len() / 256 + 1);
    let in_bases =
        sample.clone().filter(|factor| Content::at_start(&text[factor.end()..]) == Content::Bases);
    if 2 * in_bases.count() > sample.len() { BASE_PATCHES } else { NUMBER_PATCHES }
}

/// How the chunks interleave in the residual; nothing if they simply follow each other.
fn spans_of(chunks: &[Chunk]) -> Result<Vec<Span>> {
    let all = chunks.iter().enumerate().flat_map(|(chunk, Chunk { spans, .. })| {
        spans.iter().map(move |span| (span.start, Span { chunk, len: span.len() }))
    });
    let mut all = memory::collect(all)?;
    if all.is_sorted_by_key(|&(start, _)| start) {
        return Ok(Vec::new());
    }
    all.sort_unstable_by_key(|&(start, _)| start);
    memory::collect(all.into_iter().map(|(_, span)| span))
}
