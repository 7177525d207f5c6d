//! From factors and residual back to the text: one pass of copies, left to right.

use super::{BlockFactor, Factored, complement, reverse_complement};
use crate::error::Result;
use crate::kernel::prefetch;

/// Short copies move this many bytes whatever their length, which is one vector load and store. The
/// surplus lands on bytes that are written later.
const WIDE: usize = 32;

/// How many factors ahead a source is prefetched: about one memory latency's worth of short copies.
const LOOKAHEAD: usize = 8;

/// Fills a buffer with the history from an index on, which counts from the start of the bytes that are
/// being rebuilt. All of it lies before them, so the index is negative.
pub type Fetch<'a> = &'a mut dyn FnMut(i64, &mut [u8]) -> Result<()>;

/// Fills `bytes[start..]`, whose history is what `fetch` gives and then `bytes[..start]`. The factors
/// lie within that part and have passed [`Factored::check_sources`], and the residual and the patches
/// have the lengths that they leave.
pub fn rebuild(
    fetch: Fetch,
    bytes: &mut [u8],
    start: usize,
    factored: &Factored,
    mut residual: &[u8],
) -> Result<()> {
    let mut patches = factored.patches.iter();
    let mut previous: Option<BlockFactor> = None;
    let mut at = start;
    let source_of = |factor: BlockFactor| factor.source() + start as i64;
    for (index, &factor) in factored.factors.iter().enumerate() {
        if let Some(&coming) = factored.factors.get(index + LOOKAHEAD) {
            prefetch(bytes, source_of(coming).max(0) as usize);
        }
        let (source, target) = (source_of(factor), start + factor.start());
        let reverse = factor.diagonal.is_reverse();
        if previous.is_some_and(|previous| factored.rule.applies(previous, factor)) {
            let mut carry = false;
            for (to, &patch) in (at..target).zip(&mut patches) {
                let byte = match reverse {
                    true => complement(byte_at(fetch, bytes, source + (target - to) as i64)?),
                    false => byte_at(fetch, bytes, source - (target - to) as i64)?,
                };
                bytes[to] = factored.rule.kind.apply(patch, byte, &mut carry);
            }
        } else {
            copy_apart(&mut bytes[at..], residual, target - at);
            residual = &residual[target - at..];
        }
        match (reverse, source) {
            (true, _) => copy_reverse(fetch, bytes, source, target, factor.len())?,
            (false, 0..) => copy_forward(bytes, source as usize, target, factor.len()),
            (false, _) => {
                let len = (factor.len() as i64).min(-source) as usize;
                fetch(source, &mut bytes[target..target + len])?;
                if len < factor.len() {
                    copy_forward(bytes, 0, target + len, factor.len() - len);
                }
            }
        }
        (previous, at) = (Some(factor), target + factor.len());
    }
    bytes[at..].copy_from_slice(residual);
    Ok(())
}

#[inline]
fn byte_at(fetch: Fetch, bytes: &[u8], source: i64) -> Result<u8> {
    if source >= 0 {
        return Ok(bytes[source as usize]);
    }
    let mut byte = [0];
    fetch(source, &mut byte).map(|()| byte[0])
}

#[inline]
fn copy_apart(to: &mut [u8], from: &[u8], len: usize) {
    match (to.first_chunk_mut::<WIDE>(), from.first_chunk()) {
        (Some(to), Some(from)) if len <= WIDE => *to = *from,
        _ => to[..len].copy_from_slice(&from[..len]),
    }
}

/// Copies `len` bytes as if one at a time from the left. It may also change bytes after them.
#[inline(always)]
pub fn copy_forward(bytes: &mut [u8], source: usize, target: usize, len: usize) {
    if len <= WIDE.min(target - source) && target + WIDE <= bytes.len() {
        return bytes.copy_within(source..source + WIDE, target);
    }
    // A factor that overlaps its source repeats a period, and each round doubles what can be copied.
    let mut done = 0;
    while done < len {
        let step = (len - done).min(target + done - source);
        bytes.copy_within(source..source + step, target + done);
        done += step;
    }
}

fn copy_reverse(
    fetch: Fetch,
    bytes: &mut [u8],
    source: i64,
    target: usize,
    len: usize,
) -> Result<()> {
    let (known, rest) = bytes.split_at_mut(target);
    let recent = &known[..(source + 1).max(0) as usize];
    let (first, second) = rest[..len].split_at_mut(len.min(recent.len()));
    for (to, &from) in first.iter_mut().zip(recent.iter().rev()) {
        *to = complement(from);
    }
    if !second.is_empty() {
        fetch(source + 1 - len as i64, second)?;
        reverse_complement(second);
    }
    Ok(())
}
