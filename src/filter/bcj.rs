//! The BCJ filter for x86: turns relative addresses in the residual into absolute ones, so that every
//! call of one function is the same five bytes.
//!
//! It runs on the residual and not on the text, because between versions relative addresses are the
//! ones that stay the same. To convert a gap, it needs only the gap's position in the block.

use std::ops::Range;

use crate::block::Census;
use crate::error::Result;
use crate::memory::TryGrow;

/// The unit in which the residual is judged to be code.
const PIECE: usize = 16 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    ToAbsolute,
    ToRelative,
}

/// The stretches of `residual` that look like x86 code.
pub fn find_code(residual: &[u8]) -> Result<Vec<Range<usize>>> {
    let mut stretches: Vec<Range<usize>> = Vec::new();
    for (index, piece) in residual.chunks(PIECE).enumerate() {
        let range = index * PIECE..index * PIECE + piece.len();
        let last = stretches.last_mut().filter(|last| last.end == range.start);
        if Census::of(&piece[..piece.len().min(PIECE / 4)]).is_x86(last.is_some()) {
            match last {
                Some(last) => last.end = range.end,
                None => stretches.try_push(range)?,
            }
        }
    }
    Ok(stretches)
}

/// Frozen: in a paged block a run ends at each multiple of this in the residual, so that reading one
/// byte converts at most this many.
pub const PAGED_RUN: usize = 1 << 10;

/// The part of a block's residual that is filtered.
#[derive(Clone, Copy)]
pub struct Code<'a> {
    /// In order.
    pub stretches: &'a [Range<usize>],
    pub paged: bool,
}

impl Code<'_> {
    /// The stretches that end after `offset`.
    fn after(&self, offset: usize) -> &[Range<usize>] {
        &self.stretches[self.stretches.partition_point(|stretch| stretch.end <= offset)..]
    }

    /// Whether any of these bytes of the residual are filtered.
    pub fn overlaps(&self, range: &Range<usize>) -> bool {
        self.after(range.start).first().is_some_and(|stretch| stretch.start < range.end)
    }

    /// Converts the addresses in `bytes`, which lie at `offset` in the residual and fill these gaps of
    /// the block.
    pub fn convert(
        &self,
        bytes: &mut [u8],
        offset: usize,
        gaps: impl Iterator<Item = Range<usize>>,
        direction: Direction,
    ) {
        let (mut stretches, mut start) = (self.after(offset), offset);
        for gap in gaps {
            let end = start + gap.len();
            while let [stretch, later @ ..] = stretches {
                let (mut from, to) = (stretch.start.max(start), stretch.end.min(end));
                while from < to {
                    let cut = if self.paged {
                        to.min((from + 1).next_multiple_of(PAGED_RUN))
                    } else {
                        to
                    };
                    convert_run(
                        &mut bytes[from - offset..],
                        cut - from,
                        gap.start + from - start,
                        direction,
                    );
                    from = cut;
                }
                if stretch.end > end {
                    break;
                }
                stretches = later;
            }
            if stretches.is_empty() {
                break;
            }
            start = end;
        }
    }
}

/// Whether an address with this top byte is within 16 MiB.
#[inline]
fn is_near(top: u8) -> bool {
    top.wrapping_add(1) <= 1
}

/// Whether the four bytes after `byte` are an address: it is a call, or ends a lea or mov whose operand is
/// relative to the instruction pointer.
#[inline(always)]
fn is_addressed(before: u8, byte: u8) -> bool {
    let is_move = (before == 0x89) | (before == 0x8B) | (before == 0x8D);
    (byte == 0xE8) | ((byte & 0xC7 == 0x05) & is_move)
}

/// The positions that are tested at once, one for each bit of a mask.
const BATCH: usize = 64;

/// A bit for each of the first bytes of `code` that [`is_addressed`]. The first has no byte before it.
#[inline(always)]
fn addressed_in(code: &[u8]) -> u64 {
    let mut padded = [0; BATCH + 1];
    let bytes = code.first_chunk().unwrap_or_else(|| {
        padded[..code.len()].copy_from_slice(code);
        &padded
    });
    let flags: [u8; BATCH] =
        std::array::from_fn(|at| is_addressed(bytes[at], bytes[at + 1]).into());
    // The product gathers the low bits of eight bytes in its top one.
    let gathered =
        |word: &[u8; 8]| u64::from_le_bytes(*word).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    let later = flags.as_chunks().0.iter().rfold(0, |mask, word| mask << 8 | gathered(word));
    later << 1 | u64::from(is_addressed(0, bytes[0]))
}

/// Converts the first `len` bytes of `code`, a run that starts at `position` in the block. The four bytes after
/// an opcode are skipped whether they are converted or not, so both directions see the same opcodes.
fn convert_run(code: &mut [u8], len: usize, position: usize, direction: Direction) {
    // The first byte that is no part of an operand. It has no byte before it.
    let (mut resumed, mut batch) = (0, 0);
    while batch + 5 <= len {
        let mut mask = addressed_in(&code[batch..]);
        while mask != 0 {
            let at = batch + mask.trailing_zeros() as usize;
            mask &= mask - 1;
            if at + 5 > len {
                return;
            }
            if at >= resumed + usize::from(!is_addressed(0, code[at])) {
                resumed = at + 5;
                convert_operand(&mut code[at + 1..resumed], (position + resumed) as u32, direction);
            }
        }
        // Batches overlap by a byte, so that each byte is seen once with the one before it.
        batch = (batch + BATCH - 1).max(resumed);
    }
}

/// Converts an address, if it is near. The instruction ends at `next`.
#[inline(always)]
fn convert_operand(bytes: &mut [u8], next: u32, direction: Direction) {
    let operand: [u8; 4] = std::array::from_fn(|at| bytes[at]);
    // Sums wrap at 25 bits, so a near address stays near. Absolute ones are written with their
    // high bytes first, which are the ones that the bytes before predict.
    let wrapped = |address: u32| ((address << 7) as i32 >> 7).to_le_bytes();
    let swapped = |[low, middle, high, top]: [u8; 4]| [high, middle, low, top];
    let converted = match direction {
        Direction::ToAbsolute => swapped(wrapped(u32::from_le_bytes(operand).wrapping_add(next))),
        Direction::ToRelative => wrapped(u32::from_le_bytes(swapped(operand)).wrapping_sub(next)),
    };
    bytes.copy_from_slice(if is_near(operand[3]) { &converted } else { &operand });
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Random;

    #[test]
    fn calls_of_one_function_become_equal_and_convert_back() {
        let mut code = Vec::new();
        for _ in 0..3 {
            let relative = 0x1234 - (1000 + code.len() as i32 + 6);
            code.extend([0x90, 0xE8].into_iter().chain(relative.to_le_bytes()));
        }
        let original = code.clone();
        convert_run(&mut code, 18, 1000, Direction::ToAbsolute);
        assert_eq!(code, [0x90, 0xE8, 0, 0x12, 0x34, 0].repeat(3));
        convert_run(&mut code, 18, 1000, Direction::ToRelative);
        assert_eq!(code, original);
    }

    #[test]
    fn batches_find_the_opcodes_that_a_walk_byte_by_byte_does() {
        for len in 0..2000 {
            let original =
                Random(len as u64).letters(len % 300, b"\xE8\x8D\x89\x05\x0D\0\0\xFF\x90");
            let (mut batched, mut walked, end) = (original.clone(), original, len % 300 / 8 * 7);
            convert_run(&mut batched, end, 77, Direction::ToAbsolute);
            let (mut at, mut before) = (0, 0);
            while at + 5 <= end {
                (at, before) = if is_addressed(before, walked[at]) {
                    convert_operand(
                        &mut walked[at + 1..at + 5],
                        82 + at as u32,
                        Direction::ToAbsolute,
                    );
                    (at + 5, 0)
                } else {
                    (at + 1, walked[at])
                };
            }
            assert_eq!(batched, walked, "{len}");
        }
    }

    #[test]
    fn overlapping_opcodes_convert_back() {
        let alphabet = [0xE8, 0x8D, 0x05, 0x00, 0xFF];
        for number in 0..5_usize.pow(8) {
            let original: [u8; 8] =
                std::array::from_fn(|i| alphabet[number / 5_usize.pow(i as u32) % 5]);
            let mut code = original;
            convert_run(&mut code, 8, 0xE7_FF00 + number, Direction::ToAbsolute);
            convert_run(&mut code, 8, 0xE7_FF00 + number, Direction::ToRelative);
            assert_eq!(code, original);
        }
    }
}
