//! Decodes the streams of a payload side by side, and checks that they fit together.

use super::admission::Admitted;
use crate::block::{Factored, gaps};
use crate::error::Result;
use crate::filter::bcj::{Code, Direction};
use crate::frame::{BlockKind, Directory, FactorPage, Span, Stream};
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::progress::Meter;

/// What the rebuilding and the text filter need to restore a block.
#[derive(Default)]
pub struct Unpacked {
    /// The factors of each page.
    pub pages: Vec<Factored>,
    /// It is empty if it has been decoded in the text's place.
    pub residual: Vec<u8>,
    pub layout: Vec<u8>,
}

enum Job<'a> {
    Factors(&'a FactorPage, &'a mut Factored),
    Bytes(Stream, &'a mut [u8]),
}

/// Needs no history. Fails unless the factors fit the text's length and copy only from within reach. If the text is
/// one chunk, it may be decoded `in_place`.
pub fn unpack(
    admitted: &Admitted,
    (payload, in_place): (&[u8], Option<&mut [u8]>),
    team: &Team,
    meter: &Meter,
) -> Result<Unpacked> {
    let Admitted { abs_offset, reach, .. } = *admitted;
    let header = &admitted.block.header;
    let Some(directory) = &admitted.directory else {
        return meter.advance(header.decoded_len as u64).map(|()| Unpacked::default());
    };
    let mut pages =
        memory::collect(directory.pages.iter().map(|_| Factored::empty(directory.rule)))?;
    let mut residual = if in_place.is_some() {
        Vec::new()
    } else {
        team.spares.filled(directory.residual_len())?
    };
    let chunks = in_place.unwrap_or(&mut residual);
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
    for (page, factored) in directory.pages.iter().zip(&mut pages) {
        jobs.try_push(Job::Factors(page, factored))?;
    }
    // The longest jobs start first, so that the threads end together. The pages stay in order.
    let longest_page = directory.pages.iter().map(|page| page.body.len).max();
    jobs.sort_unstable_by_key(|job| match job {
        Job::Factors(page, _) => (!longest_page.unwrap_or(0), page.text.start),
        Job::Bytes(stream, _) => (!stream.body.len, 0),
    });
    meter.block(header.decoded_len, directory.residual_len(), |tick| {
        team.for_len(directory.text_len).for_each(&mut jobs, |job, team| match job {
            Job::Bytes(stream, out) => {
                stream.coder.decode(directory.body(stream.body, payload, header)?, out, team, tick)
            }
            Job::Factors(page, factored) => {
                let body =
                    (page.counts.factors > 0).then(|| directory.body(page.body, payload, header));
                let (coded, abs_offset) =
                    (body.transpose()?.unwrap_or_default(), abs_offset + page.text.start as i64);
                directory.decode_page(page, coded, abs_offset, reach).map(|it| **factored = it)
            }
        })
    })?;

    let mut interleaved =
        (!directory.spans.is_empty()).then(|| interleave(chunks, directory)).transpose()?;
    let all_gaps = directory
        .pages
        .iter()
        .zip(&pages)
        .flat_map(|(page, factored)| gaps(factored, page.text.clone()));
    let code = Code { stretches: &directory.code, paged: header.kind == BlockKind::Paged };
    code.convert(interleaved.as_deref_mut().unwrap_or(chunks), 0, all_gaps, Direction::ToRelative);
    Ok(Unpacked { pages, residual: interleaved.unwrap_or(residual), layout })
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
