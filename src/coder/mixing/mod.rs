//! Context mixing in the manner of PAQ and lpaq, for levels 8 and 9.
//!
//! A byte is coded as a few binary decisions (`tree`). For each decision, several contexts
//! (`contexts`) look up their bit histories (`history`) in a hash table (`slots`), and match models
//! (`matches`) predict the bit of the byte that they expect. A logistic mixer (`mixer`) turns all
//! that into one probability, which an APM (`apm`) may refine. The type of the segment (`segment`)
//! decides which contexts are used.
//!
//! The normal effort has seven contexts and one match model. The thorough one has fourteen, two match
//! models and the APM. `docs/format/mixing.md` specifies the stream.

mod apm;
mod contexts;
mod hash;
mod history;
mod matches;
mod mixer;
mod model;
mod segment;
mod slots;
#[cfg(test)]
mod tests;
mod text;
mod tree;
mod x86;

use self::contexts::Contexts;
use self::matches::MatchModel;
use self::model::Model;
use self::segment::{SEGMENT_LEN, SegmentType};
use self::slots::HistoryTable;
use self::tree::Tree;
use super::Effort;
use super::arithmetic::{BitCoder, BitDecoder, BitEncoder};
use crate::error::{Error, Result};
use crate::kernel::{Cpu, Isa, Job, MixerMath};
use crate::memory::{self, TryGrow};
use crate::progress::Tick;

/// Frozen: the bytes that a match must share. A single match model does best with a middle order; of
/// two, the long one is seldom wrong and the short one seldom lacks a match.
const NORMAL_ORDER: u32 = 5;
const LONG_ORDER: u32 = 8;
const SHORT_ORDER: u32 = 4;

/// How many bytes ahead the encoder prefetches for the matches: about one memory latency.
const MATCH_LEAD: usize = 8;

/// The bytes between reports of progress, a whole number of segments.
const TICK_LEN: usize = 64 * SEGMENT_LEN;

/// More than the tables that do not grow with the chunk, and the output of one segment.
const FIXED_MEMORY: u64 = 1 << 20;

/// Codes a chunk, or gives up if the stream outgrows it.
pub fn encode(chunk: &[u8], effort: Effort, tick: Tick) -> Result<Option<Vec<u8>>> {
    let Some(code) = run(effort, Encoding { chunk, tick })? else { return Ok(None) };
    let mut coded = memory::with_capacity(1 + code.len())?;
    coded.try_push(u8::from(effort == Effort::Thorough))?;
    coded.try_extend(&code)?;
    Ok(Some(coded))
}

/// Restores the chunk that fills `out`.
pub fn decode(coded: &[u8], out: &mut [u8], tick: Tick) -> Result<()> {
    match *coded {
        [0, ref code @ ..] => run(Effort::Normal, Decoding { code, out, tick }),
        [1, ref code @ ..] => run(Effort::Thorough, Decoding { code, out, tick }),
        [number, ..] => Err(Error::Unsupported { what: "mixing model", number: number.into() }),
        [] => Err(Error::Corrupt("a mixed chunk is empty")),
    }
}

/// The most memory that encoding `len` bytes takes, with the output.
pub fn encode_memory(len: usize, effort: Effort) -> u64 {
    // While a vector grows, its old and new buffers briefly take three times its length.
    model_memory(len, effort) + 3 * len as u64
}

/// The most memory that decoding `len` bytes takes, without the output.
pub fn decode_memory(len: usize) -> u64 {
    model_memory(len, Effort::Thorough)
}

fn model_memory(len: usize, effort: Effort) -> u64 {
    let vectors = if effort == Effort::Thorough { 2 } else { 1 };
    (HistoryTable::memory(7 * vectors, len) + vectors * MatchModel::memory(len)) as u64
        + FIXED_MEMORY
}

/// One direction of coding, for a model of `H` contexts and `M` matches in `V` vectors.
trait Direction {
    type Output;

    fn len(&self) -> usize;

    fn code<const H: usize, const M: usize, const V: usize>(
        self,
        math: impl MixerMath,
        contexts: Contexts<H, M>,
    ) -> Result<Self::Output>;
}

struct Coding<D, const H: usize, const M: usize, const V: usize>(D, Contexts<H, M>);

impl<D: Direction, const H: usize, const M: usize, const V: usize> Job for Coding<D, H, M, V> {
    type Output = Result<D::Output>;

    #[inline(always)]
    fn run(self, math: impl Isa) -> Self::Output {
        self.0.code::<H, M, V>(math, self.1)
    }
}

fn run<D: Direction>(effort: Effort, direction: D) -> Result<D::Output> {
    let (cpu, len) = (Cpu::detect(), direction.len());
    match effort {
        Effort::Normal => {
            let contexts = Contexts::new([MatchModel::new(NORMAL_ORDER, len)?])?;
            cpu.run(Coding::<D, 7, 1, 1>(direction, contexts))
        }
        Effort::Thorough => {
            let matches = [MatchModel::new(LONG_ORDER, len)?, MatchModel::new(SHORT_ORDER, len)?];
            cpu.run(Coding::<D, 14, 2, 2>(direction, Contexts::new(matches)?))
        }
    }
}

/// Reports progress if it is due after `done` bytes of `len`.
fn report(tick: Tick, done: usize, len: usize) -> Result<()> {
    if done == len || done.is_multiple_of(TICK_LEN) {
        tick((done - 1) % TICK_LEN + 1)
    } else {
        Ok(())
    }
}

struct Encoding<'a> {
    chunk: &'a [u8],
    tick: Tick<'a>,
}

impl Direction for Encoding<'_> {
    /// The arithmetic code, unless it is longer than the chunk.
    type Output = Option<Vec<u8>>;

    fn len(&self) -> usize {
        self.chunk.len()
    }

    #[inline(always)]
    fn code<const H: usize, const M: usize, const V: usize>(
        self,
        math: impl MixerMath,
        mut contexts: Contexts<H, M>,
    ) -> Result<Self::Output> {
        let Self { chunk, tick } = self;
        let mut coder = BitEncoder::new();
        let mut model = Model::<H, M, V>::new(Tree::code(&mut coder, chunk), chunk.len())?;
        let mut cues = memory::with_capacity(SEGMENT_LEN)?;
        let mut segment_type = SegmentType::Text;
        for (segment, start) in chunk.chunks(SEGMENT_LEN).zip((0..).step_by(SEGMENT_LEN)) {
            if coder.len() > chunk.len() {
                return tick(chunk.len() - start / TICK_LEN * TICK_LEN).map(|()| None);
            }
            segment_type = segment_type.code_next(&mut coder, segment);
            model.enter(segment_type)?;
            cues.clear();
            for at in start..start + segment.len() {
                contexts.prefetch(&chunk[..chunk.len().min(at + MATCH_LEAD)]);
                let keys = contexts.advance(segment_type, &chunk[..at]);
                cues.try_push(contexts.cue(segment_type, &chunk[..at], keys))?;
            }
            for (at, (cue, &byte)) in cues.iter().zip(segment).enumerate() {
                if let Some(next) = cues.get(at + 1) {
                    model.prefetch_path(&next.keys, segment[at + 1]);
                }
                model.code(math, &mut coder, cue, byte);
            }
            report(tick, start + segment.len(), chunk.len())?;
        }
        coder.finish().map(Some)
    }
}

struct Decoding<'a> {
    code: &'a [u8],
    out: &'a mut [u8],
    tick: Tick<'a>,
}

impl Direction for Decoding<'_> {
    type Output = ();

    fn len(&self) -> usize {
        self.out.len()
    }

    #[inline(always)]
    fn code<const H: usize, const M: usize, const V: usize>(
        self,
        math: impl MixerMath,
        mut contexts: Contexts<H, M>,
    ) -> Result<()> {
        let Self { code, out, tick } = self;
        let mut coder = BitDecoder::new(code);
        let mut model = Model::<H, M, V>::new(Tree::code(&mut coder, &[]), out.len())?;
        let mut segment_type = SegmentType::Text;
        for start in (0..out.len()).step_by(SEGMENT_LEN) {
            segment_type = segment_type.code_next(&mut coder, &[]);
            model.enter(segment_type)?;
            let end = out.len().min(start + SEGMENT_LEN);
            for at in start..end {
                let past = &out[..at];
                contexts.prefetch(past);
                let keys = contexts.advance(segment_type, past);
                model.prefetch_root(&keys);
                let cue = contexts.cue(segment_type, past, keys);
                out[at] = model.code(math, &mut coder, &cue, 0);
            }
            coder.check()?;
            report(tick, end, out.len())?;
        }
        Ok(())
    }
}
