//! The block-sorting coder, for text: a Burrows-Wheeler transform, then an adaptive model of the
//! runs in its last column. `docs/format/bwt.md` specifies the stream.

mod alphabet;
mod forward;
mod history;
mod inverse;
mod model;
mod starts;

use super::arithmetic::{BitCoder, BitDecoder, BitEncoder};
use super::effort::Effort;
use super::modelling::{Pacer, stream_memory};
use crate::error::{Error, Result};
use crate::memory;
use crate::parallel::Team;
use crate::progress::Tick;
use model::Model;
use starts::Starts;

/// Codes a chunk of at least one byte, or gives up if the stream outgrows it.
pub fn encode(chunk: &[u8], effort: Effort, _: &Team, tick: Tick) -> Result<Option<Vec<u8>>> {
    let mut column = memory::with_capacity(chunk.len())?;
    column.extend(chunk.iter().map(|&byte| alphabet::PLACES[usize::from(byte)]));
    let mut starts = forward::transform(&mut column)?;
    let mut coder = BitEncoder::new();
    starts.code(&mut coder, chunk.len())?;
    coder.raw((effort == Effort::Thorough).into(), 1);
    match effort {
        Effort::Normal => encode_column::<false>(coder, &column, tick),
        Effort::Thorough => encode_column::<true>(coder, &column, tick),
    }
}

/// Restores the chunk that fills `out`.
pub fn decode(coded: &[u8], out: &mut [u8], _: &Team, tick: Tick) -> Result<()> {
    let mut coder = BitDecoder::new(coded);
    let mut starts = Starts::new(out.len());
    starts.code(&mut coder, out.len())?;
    match coder.raw(0, 1) {
        0 => decode_column::<false>(coder, out, tick)?,
        _ => decode_column::<true>(coder, out, tick)?,
    }
    inverse::restore(out, &starts)
}

/// The most that [`encode`] allocates. The sort frees its memory before the model starts.
pub fn encode_memory(len: usize) -> u64 {
    len as u64 + forward::memory(len as u64).max(model::memory(len) + stream_memory(len))
}

/// The most that [`decode`] allocates.
pub fn decode_memory(len: usize) -> u64 {
    model::memory(len).max(inverse::memory(len))
}

fn encode_column<const STRONG: bool>(
    mut coder: BitEncoder,
    column: &[u8],
    tick: Tick,
) -> Result<Option<Vec<u8>>> {
    let mut model = Model::<STRONG>::new(column.len())?;
    let (mut pacer, mut done) = (Pacer::new(tick), 0);
    for run in column.chunk_by(|a, b| a == b) {
        model.code_run(&mut coder, run[0], run.len() as u32);
        if coder.len() > column.len() {
            return pacer.finish(column.len()).map(|()| None);
        }
        done += run.len();
        pacer.reach(done)?;
    }
    pacer.finish(done)?;
    coder.finish().map(Some)
}

fn decode_column<const STRONG: bool>(
    mut coder: BitDecoder,
    mut rest: &mut [u8],
    tick: Tick,
) -> Result<()> {
    /// Most runs are this short, and one store of a fixed size is faster than the call that `fill` makes.
    const SHORT_RUN: usize = 16;
    let mut model = Model::<STRONG>::new(rest.len())?;
    let (mut pacer, total) = (Pacer::new(tick), rest.len());
    while !rest.is_empty() {
        pacer.reach(total - rest.len())?;
        let (symbol, len) = model.code_run(&mut coder, 0, 1);
        coder.check()?;
        if let Some(ahead) = rest.first_chunk_mut::<SHORT_RUN>()
            && len as usize <= SHORT_RUN
        {
            *ahead = (u128::MAX / 255 * u128::from(symbol)).to_ne_bytes();
            rest = &mut rest[len as usize..];
        } else {
            let run = rest.split_off_mut(..len as usize);
            run.ok_or(Error::Corrupt("a run passes the end of its chunk"))?.fill(symbol);
        }
    }
    pacer.finish(total)
}
