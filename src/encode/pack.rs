//! From a draft to its payload: the factors and the chunks are coded side by side, and then laid out.

use std::cmp::Reverse;

use super::draft::{Draft, DraftPage};
use crate::analyze::{Candidates, Chunk, plan_chunks};
use crate::block::DiffRule;
use crate::coder::{Coder, FactorCoder, FactorCounts};
use crate::error::Result;
use crate::frame::{BlockHeader, BlockKind, Body, Checkpoints, Directory, FactorPage};
use crate::frame::{LayoutStream, Offsets, Paging, Span, Stream, directory_check};
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::progress::{Meter, Tick};
use crate::workspace::Spares;

/// The stated length of a payload takes at most this many bytes, which coding must win back.
const STORED_LEN_BYTES: usize = 5;

/// Where the factors exceed this fraction of the payload, the slow mixed coder is tried on them.
/// That gains 3% on releases of a JSON file.
const HEAVY_DIVISOR: usize = 3;

/// The chunk length in a paged block that is stored.
const STORED_CHUNK: usize = 256 << 10;

/// A block whose bodies are coded. Only its offsets in the file are missing.
pub struct CodedBlock {
    draft: Draft,
    /// Its bodies have no checks yet.
    directory: Directory,
    pages: Vec<Vec<u8>>,
    layout: Option<CodedChunk>,
    chunks: Vec<CodedChunk>,
}

/// A chunk's stretches of its source, and their coded form, which is `None` if they are stored.
struct CodedChunk {
    chunk: Chunk,
    coded: Option<(Coder, Vec<u8>)>,
}

impl CodedChunk {
    fn new(chunk: Chunk) -> Self {
        Self { chunk, coded: None }
    }

    fn encode(&mut self, source: &[u8], team: &Team, tick: Tick) -> Result<()> {
        self.coded = self.chunk.candidates.encode(&self.chunk.gather(source)?, team, tick)?;
        Ok(())
    }

    fn body_len(&self) -> usize {
        self.coded.as_ref().map_or(self.chunk.len(), |(_, coded)| coded.len())
    }

    /// Its directory entry, with the body starting at `end`. Advances `end` past the body.
    fn stream(&self, end: &mut usize) -> Stream {
        let coder = self.coded.as_ref().map_or(Coder::Stored, |&(coder, _)| coder);
        Stream { coder, len: self.chunk.len(), body: next_body(end, self.body_len()) }
    }

    fn write(&self, source: &[u8], out: &mut Vec<u8>) -> Result<()> {
        match &self.coded {
            Some((_, coded)) => out.try_extend(coded),
            None => {
                self.chunk.spans.iter().try_for_each(|span| out.try_extend(&source[span.clone()]))
            }
        }
    }
}

fn next_body(end: &mut usize, len: usize) -> Body {
    Body { start: std::mem::replace(end, *end + len), len, check: 0 }
}

/// Codes a draft. The block's `text` is needed only if the residual is the whole text.
pub fn code(mut draft: Draft, text: &[u8], team: &Team, meter: &Meter) -> Result<CodedBlock> {
    let code = draft.filter_code(text)?;
    let (level, team) = (&draft.level, &team.for_len(draft.header.paging.text_len));
    let residual = draft.residual.as_deref().unwrap_or(text);
    let (mut chunks, mut layout, mut pages) = (Vec::new(), None, Vec::new());
    meter.block(draft.header.decoded_len, residual.len(), |tick| {
        let code_residual = |team: &Team| {
            let planned = plan_chunks(&level.codecs_for(residual.len()), residual, team)?;
            chunks = memory::collect(planned.into_iter().map(CodedChunk::new))?;
            let mut jobs = memory::collect(chunks.iter_mut())?;
            // The longest jobs start first, so that the threads end together.
            jobs.sort_unstable_by_key(|job| {
                Reverse(job.chunk.len() * job.chunk.candidates.first().slowness())
            });
            team.for_each(&mut jobs, |job, team| job.encode(residual, team, tick))
        };
        team.join(code_residual, |team| {
            if let Some((bytes, _)) = &draft.layout {
                let chunk = Chunk::whole(Candidates::of([level.codecs.for_layout()]), bytes.len())?;
                layout.insert(CodedChunk::new(chunk)).encode(bytes, team, &|_| tick(0))?;
            }
            code_pages(&draft.pages, level.factor_coder, team).map(|coded| pages = coded)
        })
    })?;
    let others = chunks.iter().chain(&layout).map(CodedChunk::body_len).sum();
    let factor_coder = recode_pages(&draft, &mut pages, others, team)?;

    let (mut end, mut residual_end) = (0, 0);
    let holes = draft.layout.as_ref().is_some_and(|layout| layout.1);
    let listed =
        layout.as_ref().map(|layout| LayoutStream { holes, stream: layout.stream(&mut end) });
    let factor_pages = draft.pages.iter().zip(&pages).map(|(page, coded)| {
        let len = page.factored.residual_len(page.text.len());
        residual_end += len;
        FactorPage {
            text: page.text.clone(),
            residual: residual_end - len..residual_end,
            counts: page.counts(),
            depth: page.depth,
            body: next_body(&mut end, coded.len()),
        }
    });
    let factor_pages = memory::collect(factor_pages)?;
    let streams = memory::collect(chunks.iter().map(|chunk| chunk.stream(&mut end)))?;
    let checkpoints = std::mem::take(&mut draft.checkpoints);
    let directory = Directory {
        len: 0,
        text_len: draft.header.paging.text_len,
        layout: listed,
        checkpoints: checkpoints.thinned(if listed.is_none() { end } else { 0 }),
        factor_coder,
        rule: draft.pages[0].factored.rule,
        pages: factor_pages,
        code,
        chunks: streams,
        spans: spans_of(&chunks)?,
        snapshots: std::mem::take(&mut draft.snapshots),
        anchors: next_body(&mut end, draft.anchors.len()),
    };
    Ok(CodedBlock { directory: directory.measured(&draft.header)?, draft, pages, layout, chunks })
}

fn code_pages(pages: &[DraftPage], coder: FactorCoder, team: &Team) -> Result<Vec<Vec<u8>>> {
    let mut coded = memory::filled(Vec::new(), pages.len())?;
    let jobs = pages.iter().zip(&mut coded).filter(|(page, _)| page.counts().factors > 0);
    team.for_each(&mut memory::collect(jobs)?, |(page, coded), _| {
        coder.encode(&page.factored, page.text.len()).map(|bytes| **coded = bytes)
    })?;
    Ok(coded)
}

/// Tries a second coder if the factors are large enough relative to the payload's `others` bytes, and
/// returns the coder whose result is kept.
fn recode_pages(
    draft: &Draft,
    pages: &mut Vec<Vec<u8>>,
    others: usize,
    team: &Team,
) -> Result<FactorCoder> {
    let total = |pages: &[Vec<u8>]| pages.iter().map(Vec::len).sum::<usize>();
    let (level, len) = (&draft.level, total(pages));
    // An adaptive coder's output has no useful bound, and `is_sure_to_shrink` relies on the plain one.
    let is_swollen = len > draft.pages.iter().map(DraftPage::plain_bound).sum();
    let second = if is_swollen { Some(FactorCoder::Plain) } else { level.second_factor_coder };
    let is_heavy = len > (len + others) / HEAVY_DIVISOR;
    if let Some(second) = second.filter(|&it| is_heavy || it != FactorCoder::Mixed) {
        let recoded = code_pages(&draft.pages, second, team)?;
        // The mixed coder decodes more slowly, so it must save a hundredth of the payload.
        let price = if second == FactorCoder::Mixed { (len + others) / 100 } else { 0 };
        if total(&recoded) + price < len {
            *pages = recoded;
            return Ok(second);
        }
    }
    Ok(level.factor_coder)
}

impl CodedBlock {
    /// Whether coding makes the block shorter than storing it.
    pub fn is_shorter(&self) -> bool {
        self.directory.payload_len() + STORED_LEN_BYTES <= self.draft.header.decoded_len
    }

    pub fn into_draft(self) -> Draft {
        Draft { snapshots: self.directory.snapshots, ..self.draft }
    }

    /// Its header and payload, if the header goes `at` these offsets. `text` is as for [`code`].
    pub fn into_payload(
        self,
        text: &[u8],
        at: Offsets,
        spares: Spares,
    ) -> Result<(BlockHeader, Vec<u8>)> {
        let Self { draft, directory, pages, layout, chunks } = self;
        let laid = lay_out(draft.header, directory, at, |out| {
            let mut layout = layout.iter().zip(&draft.layout);
            layout.try_for_each(|(coded, (bytes, _))| coded.write(bytes, out))?;
            pages.iter().try_for_each(|page| out.try_extend(page))?;
            let residual = draft.residual.as_deref().unwrap_or(text);
            chunks.iter().try_for_each(|chunk| chunk.write(residual, out))?;
            out.try_extend(&draft.anchors)
        });
        let coded = chunks.into_iter().filter_map(|chunk| chunk.coded.map(|(_, coded)| coded));
        coded.chain(draft.residual).for_each(|buffer| spares.keep_buffer(buffer));
        laid
    }
}

/// The header and the payload of a block that holds its `text` as it is. `None` if the payload is the text.
pub fn stored(
    mut header: BlockHeader,
    (text, anchors): (&[u8], &[u8]),
    at: Offsets,
) -> Result<(BlockHeader, Option<Vec<u8>>)> {
    if header.kind != BlockKind::Paged {
        return Ok((
            BlockHeader { kind: BlockKind::Stored, stored_len: text.len(), ..header },
            None,
        ));
    }
    let (all, mut end) = (0..text.len(), 0);
    let chunks = text.chunks(STORED_CHUNK).map(|chunk| Stream {
        coder: Coder::Stored,
        len: chunk.len(),
        body: next_body(&mut end, chunk.len()),
    });
    let counts = FactorCounts { factors: 0, diff_bytes: 0 };
    let page =
        FactorPage { text: all.clone(), residual: all, counts, depth: 0, body: Body::default() };
    let directory = Directory {
        len: 0,
        text_len: text.len(),
        layout: None,
        checkpoints: Checkpoints::default(),
        factor_coder: FactorCoder::Plain,
        rule: DiffRule::NONE,
        pages: memory::filled(page, 1)?,
        code: Vec::new(),
        chunks: memory::collect(chunks)?,
        spans: Vec::new(),
        snapshots: Vec::new(),
        anchors: Body { start: text.len(), len: anchors.len(), check: 0 },
    };
    header.paging.text_len = text.len();
    let laid = lay_out(header, directory.measured(&header)?, at, |out| {
        out.try_extend(text).and_then(|()| out.try_extend(anchors))
    });
    laid.map(|(header, payload)| (header, Some(payload)))
}

/// Puts the directory before the bodies that `write` appends, and completes the checks and the header.
fn lay_out(
    mut header: BlockHeader,
    mut directory: Directory,
    at: Offsets,
    write: impl FnOnce(&mut Vec<u8>) -> Result<()>,
) -> Result<(BlockHeader, Vec<u8>)> {
    let (paged, start) = (header.kind == BlockKind::Paged, directory.len);
    header.stored_len = directory.payload_len();
    let mut payload = memory::with_capacity(header.stored_len)?;
    payload.resize(start, 0);
    write(&mut payload)?;
    payload.resize(header.stored_len, 0);
    for body in directory.bodies_mut().filter(|_| paged) {
        body.check = body.check_of(&payload[start + body.start..][..body.len], at.file);
    }
    let mut bytes = Vec::new();
    directory.write(&header, &mut bytes)?;
    payload[..start].copy_from_slice(&bytes);
    let directory_check = directory_check(&bytes, at.file);
    header.paging = Paging { at, directory_len: start, directory_check, ..header.paging };
    Ok((header, payload))
}

/// How the chunks interleave in the residual; nothing if they simply follow each other.
fn spans_of(chunks: &[CodedChunk]) -> Result<Vec<Span>> {
    let all = chunks.iter().enumerate().flat_map(|(chunk, coded)| {
        coded.chunk.spans.iter().map(move |span| (span.start, Span { chunk, len: span.len() }))
    });
    let mut all = memory::collect(all)?;
    if all.is_sorted_by_key(|&(start, _)| start) {
        return Ok(Vec::new());
    }
    all.sort_unstable_by_key(|&(start, _)| start);
    memory::collect(all.into_iter().map(|(_, span)| span))
}
