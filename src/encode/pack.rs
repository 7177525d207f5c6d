//! From a parsed block to its payload: the factors and the chunks are coded side by side.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::ops::Range;

use super::Budget;
use crate::block::{BlockFactor, Content, Factored, PatchKind, PatchRule, Text, gaps};
use crate::coder::{Chunk, Coder, FactorCoder, FactorCounts};
use crate::error::Result;
use crate::filter::branches::{self, Code, Direction};
use crate::frame::{BlockKind, Body, Directory, FactorPage, LayoutStream, Span, Stream};
use crate::frame::{directory_check, history_cost};
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::progress::{Callback, Meter, Tick};

/// The stated length of a payload takes at most this many bytes, which coding must win back.
const STORED_LEN_BYTES: usize = 5;

/// A changed address has at most four bytes; a longer gap is new data.
const NUMBER_PATCHES: PatchRule = PatchRule { kind: PatchKind::Numbers, longest: 4 };

/// Even between close mutations, half of the bases are unchanged.
const BASE_PATCHES: PatchRule = PatchRule { kind: PatchKind::Bases, longest: LONGEST_PATCH };

pub const LONGEST_PATCH: u8 = 10;

/// The share of the payload from which the factors are tried with a slower coder, what that must save of
/// the payload, and the share from which they are tried with a quicker one.
const HEAVY_DIVISOR: usize = 3;
const SAVING_DIVISOR: usize = 100;
const NOTABLE_DIVISOR: usize = 4;

/// The chunks of a paged block that is stored.
const STORED_CHUNK: usize = 256 << 10;

/// A block whose parse is complete.
pub struct ParsedBlock<'a> {
    pub text: Text<'a>,
    /// They are lent to the one page of a block that is not paged, and not copied.
    pub factors: &'a mut Vec<BlockFactor>,
    pub depths: &'a [u8],
    /// The layout if the text was filtered, and whether that has holes.
    pub layout: Option<(&'a [u8], bool)>,
    /// Where the block lies in the uncompressed stream.
    pub span: Range<u64>,
    /// Where the header of a paged block goes.
    pub file: u64,
}

/// A payload, with what the block's header and the history need to know of it.
pub struct Packed {
    pub kind: BlockKind,
    /// `None` if it is the text.
    pub payload: Option<Vec<u8>>,
    pub directory_len: usize,
    pub directory_check: u32,
    pub cost: u64,
    pub residual_len: usize,
}

impl Packed {
    /// A block that holds its text as it is.
    pub fn stored(text: &[u8], budget: &Budget, file: u64) -> Result<Self> {
        let residual_len = text.len();
        if !budget.kind.is_paged() {
            let (kind, cost) = (BlockKind::Stored, history_cost(residual_len, 0, 1));
            return Ok(Self {
                kind,
                payload: None,
                directory_len: 0,
                directory_check: 0,
                cost,
                residual_len,
            });
        }
        let mut bodies = Bodies { all: Vec::new(), len: 0, file: Some(file) };
        let mut chunks = Vec::new();
        for chunk in text.chunks(STORED_CHUNK) {
            chunks.try_push(Stream {
                coder: Coder::Stored,
                len: chunk.len(),
                body: bodies.add(chunk)?,
            })?;
        }
        let counts = FactorCounts { factors: 0, patch_bytes: 0 };
        let all = 0..residual_len;
        let page = FactorPage {
            text: all.clone(),
            residual: all,
            counts,
            depth: 0,
            body: Body::default(),
        };
        bodies.after(&Directory {
            len: 0,
            text_len: residual_len,
            layout: None,
            factor_coder: FactorCoder::Plain,
            rule: PatchRule::NONE,
            pages: memory::filled(page, 1)?,
            code: Vec::new(),
            chunks,
            spans: Vec::new(),
        })
    }
}

/// The bodies of a payload, in order.
struct Bodies<'a> {
    all: Vec<&'a [u8]>,
    len: usize,
    /// Where the block's header goes, if it is paged.
    file: Option<u64>,
}

impl<'a> Bodies<'a> {
    fn add(&mut self, bytes: &'a [u8]) -> Result<Body> {
        let body = Body { start: self.len, len: bytes.len(), check: 0 };
        self.all.try_push(bytes)?;
        self.len += bytes.len();
        Ok(Body { check: self.file.map_or(0, |file| body.check_of(bytes, file)), ..body })
    }

    /// The payload in which they follow `directory`.
    fn after(&self, directory: &Directory) -> Result<Packed> {
        let mut payload = Vec::new();
        directory.write(self.file.is_some(), &mut payload)?;
        let (directory_len, len) = (payload.len(), directory.floor().max(payload.len() + self.len));
        let directory_check = self.file.map_or(0, |file| directory_check(&payload, file));
        memory::reserve_exact(&mut payload, len - directory_len)?;
        self.all.iter().try_for_each(|body| payload.try_extend(body))?;
        payload.resize(len, 0);
        let kind = if self.file.is_some() { BlockKind::Paged } else { BlockKind::Coded };
        let (cost, residual_len) = (directory.history_cost(), directory.residual_len());
        Ok(Packed {
            kind,
            payload: Some(payload),
            directory_len,
            directory_check,
            cost,
            residual_len,
        })
    }
}

enum Job<'j, 'a> {
    Factors(&'j mut CodedPage),
    Bytes(&'j mut CodedChunk<'a>),
}

/// The factors of a part of the text, and once they are coded, the result.
struct CodedPage {
    text: Range<usize>,
    factored: Factored,
    depth: u8,
    coded: Vec<u8>,
}

impl CodedPage {
    /// Tries a second coder if the factors weigh enough beside the `others` bytes of the payload, and
    /// returns whether its result was kept.
    fn recode(&mut self, rival: FactorCoder, others: usize) -> Result<bool> {
        let (len, is_slower) = (self.coded.len(), rival == FactorCoder::Mixed);
        if len <= (len + others) / if is_slower { HEAVY_DIVISOR } else { NOTABLE_DIVISOR } {
            return Ok(false);
        }
        let coded = rival.encode(&self.factored, self.text.len(), &Team::ALONE)?;
        let is_kept = coded.len() + usize::from(is_slower) * (len + others) / SAVING_DIVISOR < len;
        if is_kept {
            self.coded = coded;
        }
        Ok(is_kept)
    }
}

/// Some stretches of `source`, and once they are coded, the result.
struct CodedChunk<'a> {
    source: &'a [u8],
    chunk: &'a Chunk,
    coder: Coder,
    coded: Cow<'a, [u8]>,
}

impl<'a> CodedChunk<'a> {
    fn new(source: &'a [u8], chunk: &'a Chunk) -> Self {
        Self { source, chunk, coder: Coder::Stored, coded: Cow::Borrowed(&[]) }
    }

    fn encode(&mut self, team: &Team, tick: Tick) -> Result<()> {
        let bytes = self.chunk.gather(self.source)?;
        (self.coder, self.coded) = match self.chunk.choice.encode(&bytes, team, tick)? {
            Some((coder, coded)) => (coder, Cow::Owned(coded)),
            None => (Coder::Stored, bytes),
        };
        Ok(())
    }

    fn add_to<'b>(&'b self, bodies: &mut Bodies<'b>) -> Result<Stream> {
        Ok(Stream { coder: self.coder, len: self.chunk.len(), body: bodies.add(&self.coded)? })
    }
}

/// The payload of the block, or `None` if it would be no shorter than the block stored.
pub fn pack(
    block: ParsedBlock,
    budget: &Budget,
    progress: Option<Callback>,
) -> Result<Option<Packed>> {
    let (level, text, paged) = (&budget.level, block.text.block(), budget.kind.is_paged());
    let rule = patch_rule(text, block.factors, paged);
    let mut pages = cut_into_pages(
        &block.text,
        block.factors,
        block.depths,
        rule,
        paged.then_some(level.paging.factors),
    )?;
    let (residual, code) = residual_of(text, &pages, paged)?;
    let chunks = level.recipe_for(residual.len()).plan(&residual)?;
    let layout_chunk = block
        .layout
        .map(|(layout, _)| Chunk::whole(level.recipe.for_layout(), layout.len()))
        .transpose()?;

    let mut coded = memory::collect(chunks.iter().map(|chunk| CodedChunk::new(&residual, chunk)))?;
    let mut layout = block
        .layout
        .zip(layout_chunk.as_ref())
        .map(|((bytes, _), chunk)| CodedChunk::new(bytes, chunk));
    let with_factors = pages.iter_mut().filter(|page| !page.factored.factors.is_empty());
    let jobs =
        coded.iter_mut().chain(&mut layout).map(Job::Bytes).chain(with_factors.map(Job::Factors));
    let mut jobs = memory::collect(jobs)?;
    // The longest jobs start first, so that the threads end together.
    jobs.sort_unstable_by_key(|job| match job {
        Job::Bytes(coded) => Reverse(1 + coded.chunk.len() * coded.chunk.choice.method.slowness()),
        Job::Factors(_) => Reverse(0),
    });
    let raw_len = (block.span.end - block.span.start) as usize;
    Meter::scope((progress, block.span.start), budget.threads, |team, meter| {
        meter.block(raw_len, residual.len(), |tick| {
            team.for_len(text.len()).for_each(&mut jobs, |job, team| match job {
                Job::Bytes(coded) => coded.encode(team, tick),
                Job::Factors(page) => level
                    .factor_coder
                    .encode(&page.factored, page.text.len(), team)
                    .map(|bytes| page.coded = bytes),
            })
        })
    })?;

    let mut factor_coder = level.factor_coder;
    if let (Some(rival), [page]) = (level.rival_factor_coder, &mut pages[..]) {
        let others = coded.iter().chain(&layout).map(|chunk| chunk.coded.len()).sum();
        if page.recode(rival, others)? {
            factor_coder = rival;
        }
    }

    let mut bodies = Bodies { all: Vec::new(), len: 0, file: paged.then_some(block.file) };
    let (holes, mut listed, mut streams) =
        (block.layout.is_some_and(|layout| layout.1), Vec::new(), Vec::new());
    let layout = layout.as_ref().map(|layout| layout.add_to(&mut bodies)).transpose()?;
    let mut end = 0;
    for CodedPage { text, factored, depth, coded } in &pages {
        let counts =
            FactorCounts { factors: factored.factors.len(), patch_bytes: factored.patches.len() };
        let residual = end..end + factored.residual_len(text.len());
        end = residual.end;
        listed.try_push(FactorPage {
            text: text.clone(),
            residual,
            counts,
            depth: *depth,
            body: bodies.add(coded)?,
        })?;
    }
    coded.iter().try_for_each(|chunk| streams.try_push(chunk.add_to(&mut bodies)?))?;
    let most = raw_len.saturating_sub(STORED_LEN_BYTES);
    if bodies.len > most {
        return Ok(None);
    }
    let packed = bodies.after(&Directory {
        len: 0,
        text_len: text.len(),
        layout: layout.map(|stream| LayoutStream { holes, stream }),
        factor_coder,
        rule,
        pages: listed,
        code,
        chunks: streams,
        spans: spans_of(&chunks)?,
    })?;
    if !paged {
        *block.factors = pages.swap_remove(0).factored.factors;
    }
    Ok(packed.payload.as_ref().is_some_and(|payload| payload.len() <= most).then_some(packed))
}

/// Differences of bases if most factors end in DNA.
pub fn patch_rule(text: &[u8], factors: &[BlockFactor], paged: bool) -> PatchRule {
    let sample = factors.iter().step_by(factors.len() / 256 + 1);
    let in_bases =
        sample.clone().filter(|factor| Content::at_start(&text[factor.end()..]) == Content::Bases);
    match 2 * in_bases.count() > sample.len() {
        true => BASE_PATCHES,
        false if paged => PatchRule { kind: PatchKind::Bytes, ..NUMBER_PATCHES },
        false => NUMBER_PATCHES,
    }
}

/// Pages of equal counts, of at `most` so many factors. Each but the last ends with its last factor.
fn cut_into_pages(
    text: &Text,
    factors: &mut Vec<BlockFactor>,
    depths: &[u8],
    rule: PatchRule,
    most: Option<usize>,
) -> Result<Vec<CodedPage>> {
    let page = |range: Range<usize>, factors, depths: &[u8]| {
        let factored =
            Factored::new(&Text { start: text.start + range.start, ..*text }, factors, rule)?;
        let depth = depths.iter().max().copied().unwrap_or(0);
        Ok::<_, crate::Error>(CodedPage { text: range, factored, depth, coded: Vec::new() })
    };
    let len = text.block().len();
    let Some(most) = most.filter(|_| !factors.is_empty()) else {
        return memory::collect([page(0..len, std::mem::take(factors), &[])?]);
    };
    let each = factors.len().div_ceil(factors.len().div_ceil(most));
    let (mut pages, mut start) = (Vec::new(), 0);
    for (index, (own, depths)) in factors.chunks(each).zip(depths.chunks(each)).enumerate() {
        let end = if (index + 1) * each < factors.len() { own[each - 1].end() } else { len };
        let own = memory::collect(own.iter().map(|factor| factor.counted_from(start)))?;
        pages.try_push(page(start..end, own, depths)?)?;
        start = end;
    }
    Ok(pages)
}

type Stretches = Vec<Range<usize>>;

/// The bytes that neither a factor nor a patch covers, and the stretches of them that are x86 code.
fn residual_of<'a>(
    text: &'a [u8],
    pages: &[CodedPage],
    paged: bool,
) -> Result<(Cow<'a, [u8]>, Stretches)> {
    let all_gaps = || pages.iter().flat_map(|page| gaps(&page.factored, page.text.clone()));
    let len = pages.iter().map(|page| page.factored.residual_len(page.text.len())).sum();
    let mut residual = Cow::Borrowed(text);
    if len < text.len() {
        let mut bytes = memory::with_capacity(len)?;
        all_gaps().try_for_each(|gap| bytes.try_extend(&text[gap]))?;
        residual = Cow::Owned(bytes);
    }
    let stretches = branches::find_code(&residual)?;
    if !stretches.is_empty() {
        let code = Code { stretches: &stretches, paged };
        code.convert(memory::make_owned(&mut residual)?, 0, all_gaps(), Direction::ToAbsolute);
    }
    Ok((residual, stretches))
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
