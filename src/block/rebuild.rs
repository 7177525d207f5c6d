//! From factors and residual back to the text: one pass of copies, left to right.

use super::{BlockFactor, Factored, complement};
use crate::kernel::prefetch;

/// Short copies move this many bytes whatever their length, which is one vector load and store. The
/// surplus lands on bytes that are written later.
const WIDE: usize = 32;

/// How many factors ahead a source is prefetched: about one memory latency's worth of short copies.
const LOOKAHEAD: usize = 8;

/// Fills `bytes[start..]`, whose history is `reference` and then `bytes[..start]`. The factors lie
/// within the block and have passed [`Factored::check_sources`], and the residual and the patches have
/// the lengths that they leave.
pub fn rebuild(
    reference: &[u8],
    bytes: &mut [u8],
    start: usize,
    factored: &Factored,
    mut residual: &[u8],
) {
    let mut patches = factored.patches.iter();
    let mut previous: Option<BlockFactor> = None;
    let mut at = start;
    // Sources count from the start of `bytes`, so those in the reference are negative.
    let source_of = |factor: BlockFactor| factor.source() as isize + start as isize;
    for (index, &factor) in factored.factors.iter().enumerate() {
        if let Some(&coming) = factored.factors.get(index + LOOKAHEAD) {
            match source_of(coming) {
                source @ 0.. => prefetch(bytes, source as usize),
                source => prefetch(reference, reference.len().wrapping_add_signed(source)),
            }
        }
        let (source, target) = (source_of(factor), start + factor.start());
        let reverse = factor.diagonal.is_reverse();
        if previous.is_some_and(|previous| factored.rule.applies(previous, factor)) {
            let mut carry = false;
            for (to, &patch) in (at..target).zip(&mut patches) {
                let byte = match reverse {
                    true => complement(byte_at(reference, bytes, source + (target - to) as isize)),
                    false => byte_at(reference, bytes, source - (target - to) as isize),
                };
                bytes[to] = factored.rule.kind.apply(patch, byte, &mut carry);
            }
        } else {
            copy_apart(&mut bytes[at..], residual, target - at);
            residual = &residual[target - at..];
        }
        match (reverse, source) {
            (true, _) => copy_reverse(reference, bytes, source, target, factor.len()),
            (false, 0..) => copy_forward(bytes, source as usize, target, factor.len()),
            (false, _) => {
                let from = &reference[reference.len().wrapping_add_signed(source)..];
                let len = factor.len().min(from.len());
                copy_apart(&mut bytes[target..], from, len);
                if len < factor.len() {
                    copy_forward(bytes, 0, target + len, factor.len() - len);
                }
            }
        }
        (previous, at) = (Some(factor), target + factor.len());
    }
    bytes[at..].copy_from_slice(residual);
}

#[inline]
fn byte_at(reference: &[u8], bytes: &[u8], source: isize) -> u8 {
    match source {
        0.. => bytes[source as usize],
        _ => reference[reference.len().wrapping_add_signed(source)],
    }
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

fn copy_reverse(reference: &[u8], bytes: &mut [u8], source: isize, target: usize, len: usize) {
    let (known, rest) = bytes.split_at_mut(target);
    let own = &known[..(source + 1).max(0) as usize];
    let earlier = &reference[..reference.len().wrapping_add_signed((source + 1).min(0))];
    let (first, second) = rest[..len].split_at_mut(len.min(own.len()));
    for (part, from) in [(first, own), (second, earlier)] {
        for (to, &from) in part.iter_mut().zip(from.iter().rev()) {
            *to = complement(from);
        }
    }
}
