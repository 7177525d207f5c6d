//! The parse as a part for other compressors.

use std::ffi::c_void;
use std::mem::take;
use std::ptr;

use super::buffers::{
    NULL_ARGUMENT, Out, Output, check_array, check_struct, copy_out, input, transform,
};
use super::context::{guard, guard_stateful, lzlfs_ctx};
use super::status::lzlfs_status;
use crate::error::{Error, Result};
use crate::sink::Sink;
use crate::{Factor, FactorKind, Factorizer, Pair, Triple, memory};

/// The symbol that stands for a factor in a triple's text. No byte equals it.
pub const LZLFS_MARKER: u16 = 256;
const _: () = assert!(LZLFS_MARKER == Triple::MARKER);

/// `length` bytes at `position` equal those at `source`, which is smaller. Positions count from 0 in
/// the original text, and the two stretches may overlap.
#[repr(C)]
pub struct lzlfs_factor {
    pub position: usize,
    pub length: usize,
    pub source: usize,
    /// The paper's type of occurrence: 1, 2 or 3.
    pub r#type: u32,
}

/// An entry of the paper's list Factors.
#[repr(C)]
pub struct lzlfs_pair {
    /// For Type 1, the distance back to the source; else the source's position, counted from 1.
    pub reference: usize,
    pub length: usize,
}

/// The paper's output (w', Factors, F), in the caller's arrays.
#[repr(C)]
pub struct lzlfs_triple {
    /// w': bytes, and LZLFS_MARKER in place of each factor.
    pub symbols: *mut u16,
    pub symbol_count: usize,
    /// Factors: a pair for each Type 1 or 2 occurrence, and for the first Type 3 one of each repeat.
    pub pairs: *mut lzlfs_pair,
    pub pair_count: usize,
    /// F: for each marker 1, 2, or 2 + j for the j-th repeat that has Type 3 occurrences.
    pub types: *mut usize,
    pub type_count: usize,
}

impl lzlfs_ctx {
    /// The factors of the last parse, whose text must have `text_len` bytes if that is given.
    fn factors(&self, text_len: Option<usize>) -> Result<&[Factor]> {
        match &self.parse {
            Some((factors, len)) if text_len.is_none() || text_len == *len => Ok(factors),
            Some((_, None)) => {
                Err(Error::BadArgument("a triple needs a whole text: call lzlfs_parse"))
            }
            Some(_) => Err(Error::BadArgument("this is not the text that was parsed")),
            None => Err(Error::BadArgument("the context holds no parse: call lzlfs_parse first")),
        }
    }
}

/// Parses `src` with the context's parser, minimum length and cost rule; the defaults give the paper's
/// parse. The sampled parser also follows the level. The reference, the window and the threads play no
/// part. It reports the number of factors and of bytes that they leave, and keeps the factors in the
/// context until the next parse, even one that fails, or lzlfs_reset. `src` is not kept.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_parse(
    ctx: *mut lzlfs_ctx,
    src: *const c_void,
    src_len: usize,
    factor_count: *mut usize,
    residual_len: *mut usize,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        let stateless = ctx.is_null();
        guard(ctx, |ctx| {
            ctx.parse = None;
            let (factor_count, residual_len) = (Out::new(factor_count), Out::new(residual_len));
            let (factor_count, residual_len) = (factor_count?, residual_len?);
            if stateless {
                return Err(NULL_ARGUMENT);
            }
            let factors = crate::factorize(input(src.cast(), src_len)?, &ctx.settings)?;
            factor_count.set(factors.len());
            residual_len.set(src_len - factors.iter().map(|factor| factor.length).sum::<usize>());
            ctx.parse = Some((factors, Some(src_len)));
            Ok(())
        })
    }
}

/// Parses `src` as the next piece of one long text, for a compressor that codes the factors itself.
/// lzlfs_get_factors gives this piece's factors until the next lzlfs_parse_next or lzlfs_parse, even one that
/// fails, or lzlfs_reset. The text is the reference, if there is one, and then every piece since lzlfs_reset;
/// positions and sources count from its start. Past SIZE_MAX bytes it gives LZLFS_OVER_LIMIT. A factor lies
/// within its piece, and its source is at most LZLFS_WINDOW bytes back. Pieces may have any length, though
/// few repeats are found in those under a few hundred bytes. `src` is not kept: the context holds about one
/// and a half windows, and the memory limit covers all but the factors. It follows the level, the minimum
/// length and the threads, and uses the sampled parser: another gives LZLFS_BAD_ARGUMENT. Once a text has
/// begun, any other error is repeated by every later call until lzlfs_reset.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_parse_next(
    ctx: *mut lzlfs_ctx,
    src: *const c_void,
    src_len: usize,
    factor_count: *mut usize,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        let factor_count = Out::new(factor_count);
        guard_stateful(ctx, |ctx| {
            ctx.parse = None;
            let (factor_count, piece) = (factor_count?, input(src.cast(), src_len)?);
            let factorizer = match &mut ctx.factorizer {
                Some(factorizer) => factorizer,
                none => none.insert(Factorizer::new(&ctx.settings)?),
            };
            let factors = factorizer.parse_next(piece)?;
            factor_count.set(factors.len());
            ctx.parse = Some((factors, None));
            Ok(())
        })
    }
}

/// Copies the factors of the last parse, in position order, to an array with room for `capacity`. The
/// residual is the bytes of the text that they do not cover.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_get_factors(
    ctx: *mut lzlfs_ctx,
    factors: *mut lzlfs_factor,
    capacity: usize,
) -> lzlfs_status {
    let convert = |&Factor { position, length, source, kind }: &Factor| lzlfs_factor {
        position,
        length,
        source,
        r#type: kind as u32,
    };
    // SAFETY: the header states what the caller must uphold.
    unsafe { guard(ctx, |ctx| copy_out(ctx.factors(None)?.iter().map(convert), factors, capacity)) }
}

/// Fills the triple of `src`, the text of the last parse. On entry each count is the room in its array;
/// on return, also with LZLFS_OUTPUT_TOO_SMALL, it is the number of entries. There are
/// `factor_count + residual_len` symbols, `factor_count` types, and at most that many pairs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_get_triple(
    ctx: *mut lzlfs_ctx,
    src: *const c_void,
    src_len: usize,
    triple: *mut lzlfs_triple,
) -> lzlfs_status {
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        guard(ctx, |ctx| {
            check_struct(triple)?;
            let out = &mut *triple;
            let (symbol_room, pair_room, type_room) =
                (take(&mut out.symbol_count), take(&mut out.pair_count), take(&mut out.type_count));
            check_array(out.symbols, symbol_room)?;
            check_array(out.pairs, pair_room)?;
            check_array(out.types, type_room)?;
            let Triple { symbols, pairs, types } =
                Triple::new(input(src.cast(), src_len)?, ctx.factors(Some(src_len))?)?;
            (out.symbol_count, out.pair_count, out.type_count) =
                (symbols.len(), pairs.len(), types.len());
            let pairs = pairs
                .into_iter()
                .map(|Pair { reference, length }| lzlfs_pair { reference, length });
            copy_out(symbols.into_iter(), out.symbols, symbol_room)?;
            copy_out(pairs, out.pairs, pair_room)?;
            copy_out(types.into_iter(), out.types, type_room)
        })
    }
}

/// Restores a text from its factors and its residual; `type` is not read. Factors that are out of
/// order, overlap, copy from their own position or beyond, or do not fit the residual give
/// LZLFS_CORRUPT. `ctx` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_restore(
    ctx: *mut lzlfs_ctx,
    factors: *const lzlfs_factor,
    factor_count: usize,
    residual: *const c_void,
    residual_len: usize,
    dst: *mut c_void,
    dst_cap: usize,
    dst_len: *mut usize,
) -> lzlfs_status {
    let convert = |&lzlfs_factor { position, length, source, .. }| Factor {
        position,
        length,
        source,
        kind: FactorKind::Single,
    };
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        guard(ctx, |_| {
            transform((residual, residual_len), (dst, dst_cap, dst_len), |residual, dst| {
                let factors = memory::collect(input(factors, factor_count)?.iter().map(convert))?;
                fill(dst, |text| crate::parse::restore_into(&factors, residual, text))
            })
        })
    }
}

/// Restores a text from its triple, in linear time. A malformed triple gives LZLFS_CORRUPT. `ctx` may
/// be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzlfs_restore_triple(
    ctx: *mut lzlfs_ctx,
    triple: *const lzlfs_triple,
    dst: *mut c_void,
    dst_cap: usize,
    dst_len: *mut usize,
) -> lzlfs_status {
    let convert = |&lzlfs_pair { reference, length }| Pair { reference, length };
    // SAFETY: the header states what the caller must uphold.
    unsafe {
        guard(ctx, |_| {
            transform((ptr::null(), 0), (dst, dst_cap, dst_len), |_, dst| {
                check_struct(triple)?;
                let given = &*triple;
                let triple = Triple {
                    symbols: memory::copy(input(given.symbols, given.symbol_count)?)?,
                    pairs: memory::collect(
                        input(given.pairs, given.pair_count)?.iter().map(convert),
                    )?,
                    types: memory::copy(input(given.types, given.type_count)?)?,
                };
                fill(dst, |text| triple.decode_into(text))
            })
        })
    }
}

/// Asks `decode` for its size with an empty buffer, then has it fill that much of the output.
fn fill(dst: &mut Output, decode: impl Fn(&mut [u8]) -> Result<usize>) -> Result<()> {
    let needed = match decode(&mut []) {
        Err(Error::OutputTooSmall { needed }) => needed,
        result => return result.map(drop),
    };
    dst.check_fits(needed)?;
    decode(dst.grow(needed as usize)?).map(drop)
}
