//! Parses a stretch, writes its tokens, and goes on with what the model has learned from them.

use super::context::Context;
use super::model::{code_head, code_length, code_offset};
use super::parser::{Costs, Parser};
use super::prices::Prices;
use super::rolz::RolzEncoder;
use super::token::{State, TokenKind, bytes_before};
use super::weights::{self, Weights};
use crate::coder::arithmetic::BitEncoder;
use crate::coder::effort::Effort;
use crate::coder::modelling::{Pacer, stream_memory};
use crate::error::Result;
use crate::kernel::{Cpu, Isa, Job};
use crate::progress::Tick;

/// Arrivals at each position for the thorough effort. Half as many gain three quarters as much.
const THOROUGH_SLOTS: usize = 4;

/// Codes a chunk of at least one byte, or gives up if the stream outgrows it.
pub fn encode(chunk: &[u8], effort: Effort, tick: Tick) -> Result<Option<Vec<u8>>> {
    match effort {
        Effort::Normal => Cpu::detect().run(Encode::<1>(chunk, tick)),
        Effort::Thorough => Cpu::detect().run(Encode::<THOROUGH_SLOTS>(chunk, tick)),
    }
}

/// The most that [`encode`] allocates.
pub fn encode_memory(len: usize) -> u64 {
    let parser = Parser::<THOROUGH_SLOTS>::memory(len);
    parser + RolzEncoder::memory(len) + weights::memory(len) + Prices::MEMORY + stream_memory(len)
}

struct Encode<'a, const SLOTS: usize>(&'a [u8], Tick<'a>);

impl<const SLOTS: usize> Job for Encode<'_, SLOTS> {
    type Output = Result<Option<Vec<u8>>>;

    #[inline(always)]
    fn run(self, math: impl Isa) -> Self::Output {
        let Self(chunk, tick) = self;
        let mut parser = Parser::<SLOTS>::new(chunk)?;
        let rolz = RolzEncoder::new(chunk)?;
        let mut weights = Weights::new(math, chunk.len())?;
        let mut prices = Prices::new()?;
        let mut coder = BitEncoder::new();
        let mut pacer = Pacer::new(tick);
        let (mut at, mut state) = (0, State::START);
        while at < chunk.len() {
            let costs = Costs { weights: &weights, prices: &prices, rolz: &rolz };
            for &token in parser.parse(at, state, costs).iter().rev() {
                let (kind, len) = (token.kind, token.len);
                let context = Context::new(chunk, at, bytes_before(chunk, at), &state);
                code_head(&mut coder, &mut weights, &context, (kind, chunk[at]));
                if kind != TokenKind::LITERAL {
                    code_length(&mut coder, &mut weights, &context, kind, len);
                    prices.record_length(kind, len);
                }
                if kind == TokenKind::EXPLICIT || kind == TokenKind::ROLZ {
                    let offset = rolz.offset(kind, at, token.distance);
                    code_offset(&mut coder, &mut weights, &context, kind, len, offset);
                    prices.record_offset(kind, len, offset);
                }
                if coder.len() > chunk.len() {
                    return pacer.finish(chunk.len()).map(|()| None);
                }
                state = state.after(token);
                at += len as usize;
            }
            pacer.reach(at)?;
        }
        pacer.finish(at)?;
        coder.finish().map(Some)
    }
}
