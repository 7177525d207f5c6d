//! The decoder of the first block-sorting coder, number 3, which release 0.1.0 wrote. Its column is
//! one stream of binary decisions. `docs/format/bwt-legacy.md` specifies it.

mod history;
mod inverse;
mod model;
mod starts;

use crate::coder::arithmetic::{BitCoder, BitDecoder};
use crate::coder::modelling::Pacer;
use crate::error::{Error, Result};
use crate::progress::Tick;
use model::Model;
use starts::Starts;

/// Restores the chunk that fills `out`.
pub fn decode(coded: &[u8], out: &mut [u8], tick: Tick) -> Result<()> {
    let mut coder = BitDecoder::new(coded);
    let starts = Starts::read(&mut coder, out.len())?;
    match coder.raw(0, 1) {
        0 => decode_column::<false>(coder, out, tick)?,
        _ => decode_column::<true>(coder, out, tick)?,
    }
    inverse::restore(out, &starts)
}

/// The most that [`decode`] allocates.
pub fn decode_memory(len: usize) -> u64 {
    model::memory(len).max(inverse::memory(len))
}

fn decode_column<const THOROUGH: bool>(
    mut coder: BitDecoder,
    mut rest: &mut [u8],
    tick: Tick,
) -> Result<()> {
    /// Most runs are this short, and one store of a fixed size is faster than the call that `fill` makes.
    const SHORT_RUN: usize = 16;
    let mut model = Model::<THOROUGH>::new(rest.len())?;
    let (mut pacer, total) = (Pacer::new(tick), rest.len());
    while !rest.is_empty() {
        pacer.reach(total - rest.len())?;
        let (symbol, len) = model.decode_run(&mut coder);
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
