//! Decodes the streams of a payload side by side, and checks that they fit together.

use crate::block::{Factored, PatchKind, PatchRule};
use crate::error::{Error, Result};
use crate::filter::branches::{self, Direction};
use crate::frame::{Payload, Span, Stream};
use crate::memory::{self, TryGrow};
use crate::parallel;
use crate::progress::Meter;
use crate::sink::Sink;

/// What [`crate::block::rebuild`] and the FASTA filter need to restore a block.
pub struct Unpacked {
    pub factored: Factored,
    pub residual: Vec<u8>,
    pub layout: Vec<u8>,
}

enum Job<'a> {
    Factors(&'a mut Factored, &'a mut dyn Sink),
    Bytes(Stream<'a>, &'a mut [u8]),
}

/// Also adds room for the block's `text_len` bytes to `text`, once the factors bear that length out and
/// copy from no more than `history_len` bytes before it.
pub fn unpack(
    payload: &Payload,
    text_len: usize,
    history_len: usize,
    text: &mut dyn Sink,
    threads: usize,
    meter: &Meter,
) -> Result<Unpacked> {
    const MISFIT: Error =
        Error::Corrupt("the factors and the residual do not add up to their block");

    let rule = PatchRule { kind: PatchKind::Numbers, longest: 0 };
    let mut factored = Factored { factors: Vec::new(), rule, patches: Vec::new() };
    let mut chunks = memory::zeroed(payload.residual_len())?;
    let mut layout = memory::zeroed(payload.fasta.map_or(0, |fasta| fasta.layout.len))?;

    let mut jobs = Vec::new();
    let mut rest = &mut chunks[..];
    for &chunk in &payload.chunks {
        jobs.try_push(Job::Bytes(chunk, rest.split_off_mut(..chunk.len).ok_or(MISFIT)?))?;
    }
    if let Some(fasta) = payload.fasta {
        jobs.try_push(Job::Bytes(fasta.layout, &mut layout))?;
    }
    jobs.try_push(Job::Factors(&mut factored, text))?;
    // The longest jobs start first, so that the threads end together.
    jobs.sort_unstable_by_key(|job| match job {
        Job::Factors(..) => !payload.factors.map_or(0, |stream| stream.coded.len()),
        Job::Bytes(stream, _) => !stream.coded.len(),
    });
    meter.for_each(
        parallel::worthwhile(threads, text_len),
        &mut jobs,
        |job, worker| match job {
            Job::Bytes(stream, out) => {
                stream.coder.decode(stream.coded, out, &|work| meter.advance(work, worker))
            }
            Job::Factors(factored, text) => {
                if let Some(stream) = payload.factors {
                    **factored =
                        stream.coder.decode(stream.coded, stream.rule, stream.counts, text_len)?;
                }
                if factored.residual_len(text_len) != payload.residual_len() {
                    return Err(MISFIT);
                }
                factored.check_sources(history_len)?;
                // Fresh pages take long enough to clear that this is worth doing beside the chunks.
                text.grow(text_len).map(drop)
            }
        },
    )?;

    let mut residual =
        if payload.spans.is_empty() { chunks } else { interleave(&chunks, payload)? };
    branches::convert(&mut residual, &payload.code, &factored, text_len, Direction::ToRelative);
    Ok(Unpacked { factored, residual, layout })
}

/// The residual, from its chunks laid end to end.
fn interleave(chunks: &[u8], payload: &Payload) -> Result<Vec<u8>> {
    let starts =
        payload.chunks.iter().scan(0, |end, chunk| Some(std::mem::replace(end, *end + chunk.len)));
    let mut next = memory::collect(starts)?;
    let mut residual = memory::with_capacity(chunks.len())?;
    for &Span { chunk, len } in &payload.spans {
        residual.try_extend(&chunks[next[chunk]..][..len])?;
        next[chunk] += len;
    }
    Ok(residual)
}
