//! From factors and residual back to the text: one pass of copies, left to right.

use super::{BlockFactor, Factored, complement};
use crate::error::{Error, Result};
use crate::kernel::prefetch;

/// Short copies move this many bytes whatever their length, which is one vector load and store. The
/// surplus lands on bytes that are written later.
const WIDE: usize = 32;

/// How many factors ahead a source is prefetched: about one memory latency's worth of short copies.
const LOOKAHEAD: usize = 8;

const BAD_SOURCE: Error = Error::Corrupt("a factor copies from outside the window");

/// Fills `bytes[start..]`, whose history is `bytes[..start]`. The factors lie within the block, and
/// the residual and the patches have the lengths that they leave; sources are checked here.
pub fn rebuild(bytes: &mut [u8], start: usize, factored: &Factored, residual: &[u8]) -> Result<()> {
    let (mut residual, mut patches) = (residual, factored.patches.iter());
    let mut previous: Option<BlockFactor> = None;
    let mut at = start;
    for (index, &factor) in factored.factors.iter().enumerate() {
        if let Some(coming) = factored.factors.get(index + LOOKAHEAD) {
            prefetch(bytes, (coming.source() + start as i64) as usize);
        }
        let target = start + factor.start();
        let source = usize::try_from(factor.source() + start as i64).map_err(|_| BAD_SOURCE)?;
        let reverse = factor.diagonal.is_reverse();
        if source >= target || (reverse && source + 1 < factor.len()) {
            return Err(BAD_SOURCE);
        }
        if previous.is_some_and(|previous| factored.rule.applies(previous, factor)) {
            // These sources lie between those of the two factors, which are both checked.
            let mut carry = false;
            for (to, &patch) in (at..target).zip(&mut patches) {
                let byte = match reverse {
                    true => complement(bytes[source + (target - to)]),
                    false => bytes[source - (target - to)],
                };
                bytes[to] = factored.rule.kind.apply(patch, byte, &mut carry);
            }
        } else {
            copy_gap(&mut bytes[at..], residual, target - at);
            residual = &residual[target - at..];
        }
        match reverse {
            true => copy_reverse(bytes, source, target, factor.len()),
            false => copy_forward(bytes, source, target, factor.len()),
        }
        (previous, at) = (Some(factor), target + factor.len());
    }
    bytes[at..].copy_from_slice(residual);
    Ok(())
}

#[inline]
fn copy_gap(to: &mut [u8], from: &[u8], len: usize) {
    match (to.first_chunk_mut::<WIDE>(), from.first_chunk()) {
        (Some(to), Some(from)) if len <= WIDE => *to = *from,
        _ => to[..len].copy_from_slice(&from[..len]),
    }
}

#[inline]
fn copy_forward(bytes: &mut [u8], source: usize, target: usize, len: usize) {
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

fn copy_reverse(bytes: &mut [u8], source: usize, target: usize, len: usize) {
    let (known, rest) = bytes.split_at_mut(target);
    for (to, &from) in rest[..len].iter_mut().zip(known[source + 1 - len..=source].iter().rev()) {
        *to = complement(from);
    }
}
