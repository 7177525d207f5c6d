//! Reads tokens and carries them out. Each gives at least one byte, which bounds the work.

use super::context::Context;
use super::model::{code_head, code_length, code_offset};
use super::rolz::RolzDecoder;
use super::token::{State, Token, TokenKind, bytes_before};
use super::weights::{self, Weights};
use crate::block::copy_forward;
use crate::coder::arithmetic::{BitCoder, BitDecoder};
use crate::coder::modelling::Pacer;
use crate::error::{Error, Result};
use crate::kernel::tree::TreeMath;
use crate::kernel::{Cpu, Isa, Job};
use crate::progress::Tick;

const NO_SOURCE: Error = Error::Corrupt("a match starts before its chunk");

/// The bytes between checks that the stream has not run out.
const CHECK_STEP: usize = 1024;

/// Restores the chunk that fills `out`.
pub fn decode(coded: &[u8], out: &mut [u8], tick: Tick) -> Result<()> {
    Cpu::detect().run(Decode(coded, out, tick))
}

/// The most that [`decode`] allocates.
pub fn decode_memory(len: usize) -> u64 {
    weights::memory(len) + RolzDecoder::memory(len)
}

/// Reads the parts of a token.
pub trait Model {
    /// The kind, and the byte of a literal.
    fn head(&mut self, coder: &mut BitDecoder, context: &Context) -> (TokenKind, u8);

    /// The length of a match, at least 1.
    fn length(&mut self, coder: &mut BitDecoder, context: &Context, kind: TokenKind) -> u32;

    /// A ROLZ index, or a distance less one, at most 2^31.
    fn offset(
        &mut self,
        coder: &mut BitDecoder,
        context: &Context,
        kind: TokenKind,
        len: u32,
    ) -> u32;
}

impl<M: TreeMath> Model for Weights<M> {
    #[inline(always)]
    fn head(&mut self, coder: &mut BitDecoder, context: &Context) -> (TokenKind, u8) {
        self.prefetch(context.literal_by_pair(0));
        code_head(coder, self, context, (TokenKind::LITERAL, 0))
    }

    #[inline(always)]
    fn length(&mut self, coder: &mut BitDecoder, context: &Context, kind: TokenKind) -> u32 {
        code_length(coder, self, context, kind, 0)
    }

    #[inline(always)]
    fn offset(
        &mut self,
        coder: &mut BitDecoder,
        context: &Context,
        kind: TokenKind,
        len: u32,
    ) -> u32 {
        code_offset(coder, self, context, kind, len, 0)
    }
}

struct Decode<'a>(&'a [u8], &'a mut [u8], Tick<'a>);

impl Job for Decode<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run(self, math: impl Isa) -> Result<()> {
        let Self(coded, out, tick) = self;
        decode_tokens(Weights::new(math, out.len())?, coded, out, tick)
    }
}

/// Fills `out` with the tokens that `model` reads.
#[inline(always)]
pub fn decode_tokens(
    mut model: impl Model,
    coded: &[u8],
    out: &mut [u8],
    tick: Tick,
) -> Result<()> {
    let mut coder = BitDecoder::new(coded);
    let mut rolz = RolzDecoder::new(out.len())?;
    let mut pacer = Pacer::new(tick);
    let (mut at, mut state) = (0, State::START);
    // Loading these right after a literal was stored would stall.
    let mut before = 0;
    while at < out.len() {
        let end = out.len().min(at + CHECK_STEP);
        while at < end {
            let context = Context::new(out, at, before, &state);
            let (kind, byte) = model.head(&mut coder, &context);
            if kind == TokenKind::LITERAL {
                out[at] = byte;
                before = before << 8 | u32::from(byte);
                (at, state) = (at + 1, state.after(Token::LITERAL));
                continue;
            }
            let len = model.length(&mut coder, &context, kind);
            let distance = match state.distances.get(kind.place()) {
                Some(&distance) => distance,
                None => match model.offset(&mut coder, &context, kind, len) {
                    index if kind == TokenKind::ROLZ => {
                        rolz.distance(&out[..at], index).ok_or(NO_SOURCE)?
                    }
                    offset => offset + 1,
                },
            };
            copy_match(out, at, distance as usize, len as usize)?;
            (at, state) = (at + len as usize, state.after(Token { kind, len, distance }));
            before = bytes_before(out, at);
        }
        coder.check()?;
        pacer.reach(at)?;
    }
    pacer.finish(at)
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
