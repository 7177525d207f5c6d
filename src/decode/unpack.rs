//! Decodes the streams of a payload side by side, and checks that they fit together.

use crate::block::{Factored, Reach, gaps};
use crate::error::Result;
use crate::filter::branches::{Code, Direction};
use crate::frame::{BlockHeader, BlockKind, Directory, Span, Stream};
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::progress::Tick;
use crate::sink::Sink;

/// What [`crate::block::rebuild`] and the text filter need to restore a block.
pub struct Unpacked {
    /// The factors of each page.
    pub pages: Vec<Factored>,
    pub residual: Vec<u8>,
    pub layout: Vec<u8>,
}

enum Job<'a> {
    Factors(&'a mut Vec<Factored>, &'a mut dyn Sink),
    Bytes(Stream, &'a mut [u8]),
}

/// Also adds room for the block's text to `text`, once the factors bear its length out and, from the
/// block's `place`, copy only what is within `reach`.
pub fn unpack(
    header: &BlockHeader,
    payload: &[u8],
    directory: &Directory,
    (place, reach): (i64, Reach),
    text: &mut dyn Sink,
    team: &Team,
    tick: Tick,
) -> Result<Unpacked> {
    let mut pages = memory::with_capacity(directory.pages.len())?;
    let mut chunks = memory::zeroed(directory.residual_len())?;
    let mut layout = memory::zeroed(directory.layout.map_or(0, |layout| layout.stream.len))?;

    let (mut jobs, mut rest) = (Vec::new(), &mut chunks[..]);
    for &chunk in &directory.chunks {
        let (out, after) = rest.split_at_mut(chunk.len);
        jobs.try_push(Job::Bytes(chunk, out))?;
        rest = after;
    }
    if let Some(listed) = directory.layout {
        jobs.try_push(Job::Bytes(listed.stream, &mut layout))?;
    }
    jobs.try_push(Job::Factors(&mut pages, text))?;
    // The longest jobs start first, so that the threads end together.
    jobs.sort_unstable_by_key(|job| match job {
        Job::Factors(..) => !directory.pages.iter().map(|page| page.body.len).sum::<usize>(),
        Job::Bytes(stream, _) => !stream.body.len,
    });
    team.for_len(directory.text_len).for_each(&mut jobs, |job, team| match job {
        Job::Bytes(stream, out) => {
            let coded = directory.body(stream.body, payload, header)?;
            stream.coder.decode(coded, out, team, tick)
        }
        Job::Factors(pages, text) => {
            for page in &directory.pages {
                let has_body = page.counts.factors > 0;
                let coded =
                    if has_body { directory.body(page.body, payload, header)? } else { &[] };
                pages.try_push(directory.decode_page(
                    page,
                    coded,
                    place + page.text.start as i64,
                    reach,
                    team,
                )?)?;
            }
            // Fresh pages take long enough to clear that this is worth doing beside the chunks.
            text.grow(directory.text_len).map(drop)
        }
    })?;

    let mut residual =
        if directory.spans.is_empty() { chunks } else { interleave(&chunks, directory)? };
    let all_gaps = directory
        .pages
        .iter()
        .zip(&pages)
        .flat_map(|(page, factored)| gaps(factored, page.text.clone()));
    let code = Code { stretches: &directory.code, paged: header.kind == BlockKind::Paged };
    code.convert(&mut residual, 0, all_gaps, Direction::ToRelative);
    Ok(Unpacked { pages, residual, layout })
}

/// The residual, from its chunks laid end to end.
fn interleave(chunks: &[u8], directory: &Directory) -> Result<Vec<u8>> {
    let starts = directory
        .chunks
        .iter()
        .scan(0, |end, chunk| Some(std::mem::replace(end, *end + chunk.len)));
    let mut next = memory::collect(starts)?;
    let mut residual = memory::with_capacity(chunks.len())?;
    for &Span { chunk, len } in &directory.spans {
        residual.try_extend(&chunks[next[chunk]..][..len])?;
        next[chunk] += len;
    }
    Ok(residual)
}
