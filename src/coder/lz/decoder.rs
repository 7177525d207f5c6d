//! Reads tokens and carries them out. Each gives at least one byte, which bounds the work.

use super::context::{Context, HIGH};
use super::model::{code_kind, code_length, code_literal, code_offset};
use super::ranks::Sources;
use super::token::{Kind, State, Token};
use super::weights::{self, Weights};
use crate::block::copy_forward;
use crate::coder::arithmetic::{BitCoder, BitDecoder};
use crate::coder::modelling::Pacer;
use crate::error::{Error, Result};
use crate::kernel::{Cpu, RowJob, RowMath, with_row_math};
use crate::progress::Tick;

const NO_SOURCE: Error = Error::Corrupt("a match starts before its chunk");

/// Restores the chunk that fills `out`.
pub fn decode(coded: &[u8], out: &mut [u8], tick: Tick) -> Result<()> {
    with_row_math(Cpu::detect(), Decode(coded, out, tick))
}

/// The most that [`decode`] allocates.
pub fn decode_memory(len: usize) -> u64 {
    weights::memory(len) + Sources::memory(len)
}

struct Decode<'a>(&'a [u8], &'a mut [u8], Tick<'a>);

impl RowJob for Decode<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, math: impl RowMath) -> Result<()> {
        let Self(coded, out, tick) = self;
        let mut coder = BitDecoder::new(coded);
        let mut weights = Weights::new(math, out.len())?;
        let mut sources = Sources::new(out.len())?;
        let mut pacer = Pacer::new(tick);
        let (mut at, mut state) = (0, State::START);
        while at < out.len() {
            let context = Context::new(out, at, &state);
            weights.prefetch(context.literal_by_pair(HIGH));
            weights.prefetch(context.literal_by_pair(0));
            let kind = code_kind(&mut coder, &mut weights, &context, Kind::LITERAL);
            let token = if kind == Kind::LITERAL {
                out[at] = code_literal(&mut coder, &mut weights, &context, 0);
                Token::LITERAL
            } else {
                let len = code_length(&mut coder, &mut weights, &context, kind, 0);
                let distance = match state.distances.get(kind.place()) {
                    Some(&distance) => distance,
                    None => match code_offset(&mut coder, &mut weights, kind, len, 0) {
                        rank if kind == Kind::RANKED => {
                            sources.distance(&out[..at], rank).ok_or(NO_SOURCE)?
                        }
                        offset => offset + 1,
                    },
                };
                copy_match(out, at, distance as usize, len as usize)?;
                Token { kind, len, distance }
            };
            coder.check()?;
            state = state.after(token);
            at += token.len as usize;
            pacer.reach(at)?;
        }
        pacer.finish(at)
    }
}

#[inline(always)]
fn copy_match(out: &mut [u8], at: usize, distance: usize, len: usize) -> Result<()> {
    let source = at.checked_sub(distance).ok_or(NO_SOURCE)?;
    if len > out.len() - at {
        return Err(Error::Corrupt("a match passes the end of its chunk"));
    }
    copy_forward(out, source, at, len);
    Ok(())
}
