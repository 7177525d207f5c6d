//! From a text and its factors to the residual, and back.
//!
//! A factor's source lies to its left, so one pass from left to right restores the text, whatever
//! order the factors were chosen in. Every factor is checked before the first byte is written.

use super::Factor;
use crate::block::copy_forward;
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};

/// The bytes of `text` that no factor covers, in order.
///
/// # Errors
///
/// [`Error::BadArgument`] unless the factors are in position order, disjoint, inside the text, and
/// each equal to its source.
pub fn residual(text: &[u8], factors: &[Factor]) -> Result<Vec<u8>> {
    let mut bytes = memory::with_capacity(residual_len(text, factors)?)?;
    let mut end = 0;
    for factor in factors {
        bytes.try_extend(&text[end..factor.position])?;
        end = factor.position + factor.length;
    }
    bytes.try_extend(&text[end..])?;
    Ok(bytes)
}

/// The text that `factors` and `residual` stand for, if it has at most `limit` bytes. The factors'
/// kinds are not read.
///
/// ```
/// use lzlfs::{Factor, FactorKind};
///
/// let factors = [Factor { position: 2, length: 5, source: 0, kind: FactorKind::Overlapping }];
/// assert_eq!(lzlfs::residual(b"abababa!", &factors)?, b"ab!");
/// assert_eq!(lzlfs::restore(&factors, b"ab!", 100)?, b"abababa!");
/// # Ok::<(), lzlfs::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::Corrupt`] if the factors are out of order, overlap, are empty, copy from their own
/// position or beyond, or leave gaps that the residual cannot fill. Otherwise
/// [`Error::OutputTooSmall`], with the text's length, if that is over `limit`.
pub fn restore(factors: &[Factor], residual: &[u8], limit: usize) -> Result<Vec<u8>> {
    let mut text = memory::zeroed(restored_len(factors, residual.len(), limit)?)?;
    expand(factors, residual, &mut text);
    Ok(text)
}

/// As [`restore`], but writes to the start of `output` and returns the length. An error leaves
/// `output` untouched.
pub(crate) fn restore_into(
    factors: &[Factor],
    residual: &[u8],
    output: &mut [u8],
) -> Result<usize> {
    let len = restored_len(factors, residual.len(), output.len())?;
    expand(factors, residual, &mut output[..len]);
    Ok(len)
}

/// Checks that `factors` are a parse of `text`, and counts the bytes that they leave.
pub(super) fn residual_len(text: &[u8], factors: &[Factor]) -> Result<usize> {
    let (end, gaps) = measure(factors).map_err(Error::BadArgument)?;
    let tail = text.get(end..).ok_or(Error::BadArgument("a factor ends beyond the text"))?;
    if factors.iter().any(|f| text[f.position..][..f.length] != text[f.source..][..f.length]) {
        return Err(Error::BadArgument("a factor differs from its source"));
    }
    Ok(gaps + tail.len())
}

fn restored_len(factors: &[Factor], residual_len: usize, limit: usize) -> Result<usize> {
    let (end, gaps) = measure(factors).map_err(Error::Corrupt)?;
    let tail = residual_len.checked_sub(gaps).ok_or(Error::Corrupt("the residual is too short"))?;
    let len = end.checked_add(tail).ok_or(Error::Corrupt(TOO_LONG))?;
    if len > limit {
        return Err(Error::OutputTooSmall { needed: len as u64 });
    }
    Ok(len)
}

/// Why a text whose length overflows is refused.
pub(super) const TOO_LONG: &str = "the text is longer than an address can count";

/// Where the last factor ends and how many bytes lie between the factors, or what is wrong with them.
fn measure(factors: &[Factor]) -> std::result::Result<(usize, usize), &'static str> {
    let (mut end, mut gaps) = (0, 0);
    for factor in factors {
        if factor.length == 0 {
            return Err("a factor is empty");
        }
        if factor.source >= factor.position {
            return Err("a factor's source is not before its position");
        }
        gaps +=
            factor.position.checked_sub(end).ok_or("the factors overlap or are out of order")?;
        end = factor.position.checked_add(factor.length).ok_or(TOO_LONG)?;
    }
    Ok((end, gaps))
}

/// Fills `text`, whose length [`restored_len`] gave.
fn expand(factors: &[Factor], mut residual: &[u8], text: &mut [u8]) {
    let mut filled = 0;
    for factor in factors {
        let gap;
        (gap, residual) = residual.split_at(factor.position - filled);
        text[filled..factor.position].copy_from_slice(gap);
        copy_forward(text, factor.source, factor.position, factor.length);
        filled = factor.position + factor.length;
    }
    text[filled..].copy_from_slice(residual);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parse::FactorKind;

    #[test]
    fn a_short_buffer_is_told_the_size_and_left_alone() {
        let factors = [Factor { position: 2, length: 4, source: 0, kind: FactorKind::Overlapping }];
        let mut output = [b'.'; 8];
        let result = restore_into(&factors, b"ab!", &mut output[..6]);
        assert_eq!((result, &output), (Err(Error::OutputTooSmall { needed: 7 }), b"........"));
        assert_eq!((restore_into(&factors, b"ab!", &mut output), &output), (Ok(7), b"ababab!."));
    }
}
