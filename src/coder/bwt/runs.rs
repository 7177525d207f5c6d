//! Codes one part of a last column, with a model of its own.

use super::inverse::{Entry, Ranker};
use super::model::{Model, SHORT_RUN, Tables};
use super::parts::BYTES_PER_RUN;
use super::rans::{Decoder, Encoder};
use crate::coder::effort::Effort;
use crate::coder::modelling::Pacer;
use crate::error::{Error, Result};
use crate::kernel::{Cpu, Isa, Job};
use crate::progress::Tick;

/// The bytes between two checks of the streams and of progress. One for each run would cost 10%.
const BETWEEN_CHECKS: usize = 1024;

/// A coded part.
#[derive(Clone, Copy, Default)]
pub struct Coded<T> {
    pub is_thorough: bool,
    /// The ranks and the lengths. They are two streams so that neither waits for the other's state.
    pub streams: [T; 2],
}

impl Coded<Vec<u8>> {
    pub fn len(&self) -> usize {
        self.streams.iter().map(Vec::len).sum()
    }
}

/// Codes a part that has at most this many runs.
pub fn encode(
    cpu: Cpu,
    column: &[u8],
    runs: usize,
    effort: Effort,
    tick: Tick,
) -> Result<Coded<Vec<u8>>> {
    if effort == Effort::Normal {
        return encode_with::<false>(cpu, column, runs, tick);
    }
    // Where the thorough model has nothing more to find, its further weights only add noise.
    let normal = encode_with::<false>(cpu, column, runs, &|_| tick(0))?;
    let thorough = encode_with::<true>(cpu, column, runs, tick)?;
    Ok(if thorough.len() < normal.len() { thorough } else { normal })
}

fn encode_with<const THOROUGH: bool>(
    cpu: Cpu,
    column: &[u8],
    runs: usize,
    tick: Tick,
) -> Result<Coded<Vec<u8>>> {
    // An escape adds two symbols to a rank, and a long run adds at most one for every eight bytes.
    let coders = [Encoder::new(1 + 3 * runs)?, Encoder::new(1 + runs + column.len() / 8)?];
    let tables = &mut Tables::new(THOROUGH)?;
    let [ranks, lengths] = cpu.run(Encoding::<THOROUGH> { column, coders, tables, tick })?;
    Ok(Coded { is_thorough: THOROUGH, streams: [ranks.finish()?, lengths.finish()?] })
}

/// The most that [`encode`] allocates for a part with this much work.
pub fn encode_memory(work: usize) -> u64 {
    const { assert!(BYTES_PER_RUN <= 4 * 8) };
    let symbols = 4 * work + 2;
    (Tables::MEMORY + Encoder::memory(symbols) + Encoder::most_bytes(symbols)) as u64
}

/// Decodes a part into the entries of the inverse transform, and returns how often each byte came.
pub fn decode(
    cpu: Cpu,
    coded: Coded<&[u8]>,
    entries: &mut [Entry],
    tick: Tick,
) -> Result<[u32; 256]> {
    let (coders, tables) = (coded.streams.map(Decoder::new), &mut Tables::new(coded.is_thorough)?);
    match coded.is_thorough {
        false => cpu.run(Decoding::<false> { coders, entries, tables, tick }),
        true => cpu.run(Decoding::<true> { coders, entries, tables, tick }),
    }
}

struct Encoding<'a, const THOROUGH: bool> {
    column: &'a [u8],
    coders: [Encoder; 2],
    tables: &'a mut Tables,
    tick: Tick<'a>,
}

impl<const THOROUGH: bool> Job for Encoding<'_, THOROUGH> {
    type Output = Result<[Encoder; 2]>;

    #[inline(always)]
    fn run(self, math: impl Isa) -> Self::Output {
        let Self { column, mut coders, tables, tick } = self;
        let mut model = Model::<THOROUGH>::new(tables);
        let (mut pacer, mut done) = (Pacer::new(tick), run_length(column, model.symbol()));
        // The model starts within a run. Its length is coded as one more, since it may be empty.
        let mut len = done + 1;
        loop {
            let next = column.get(done).copied();
            model.code(math, &mut coders, len as u32, next.unwrap_or(model.first_candidate()));
            let Some(symbol) = next else { break };
            len = run_length(&column[done..], symbol);
            done += len;
            pacer.reach(done)?;
        }
        pacer.finish(done).map(|()| coders)
    }
}

/// How many of the first bytes are `symbol`.
#[inline(always)]
fn run_length(bytes: &[u8], symbol: u8) -> usize {
    let (words, rest) = bytes.as_chunks::<16>();
    for (at, word) in words.iter().enumerate() {
        let others = u128::from_le_bytes(*word) ^ u128::from_le_bytes([symbol; _]);
        if others != 0 {
            return 16 * at + others.trailing_zeros() as usize / 8;
        }
    }
    16 * words.len() + rest.iter().take_while(|&&byte| byte == symbol).count()
}

struct Decoding<'a, const THOROUGH: bool> {
    coders: [Decoder<'a>; 2],
    entries: &'a mut [Entry],
    tables: &'a mut Tables,
    tick: Tick<'a>,
}

impl<const THOROUGH: bool> Job for Decoding<'_, THOROUGH> {
    type Output = Result<[u32; 256]>;

    #[inline(always)]
    fn run(self, math: impl Isa) -> Self::Output {
        let Self { mut coders, entries: mut rest, tables, tick } = self;
        let mut model = Model::<THOROUGH>::new(tables);
        let (mut ranker, mut pacer, total) = (Ranker::new(), Pacer::new(tick), rest.len());
        let (mut excess, mut pause) = (1, total);
        while !rest.is_empty() {
            let symbol = model.symbol();
            let len = model.code(math, &mut coders, 1, 0) - std::mem::take(&mut excess);
            // Stores of a fixed size need no branch, and later runs write over the excess.
            if let Some(ahead) = rest.first_chunk_mut::<{ SHORT_RUN + 1 }>()
                && len as usize <= SHORT_RUN
            {
                ranker.fill(ahead, symbol, len);
                rest = &mut rest[len as usize..];
            } else {
                let run = rest.split_off_mut(..len as usize);
                ranker.fill(
                    run.ok_or(Error::Corrupt("a run passes the end of its part"))?,
                    symbol,
                    len,
                );
            }
            if rest.len() < pause {
                pacer.reach(total - rest.len())?;
                coders.iter().try_for_each(Decoder::check)?;
                pause = rest.len().saturating_sub(BETWEEN_CHECKS);
            }
        }
        coders.iter().try_for_each(Decoder::finish)?;
        pacer.finish(total).map(|()| ranker.counts())
    }
}
