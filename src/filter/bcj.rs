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
                    let run = &mut bytes[from - offset..cut - offset];
                    convert_run(run, gap.start + from - start, direction);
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

/// Converts a run of code that starts at `position` in the block. The four bytes after an opcode are
/// skipped whether they are converted or not, so both directions see the same opcodes.
fn convert_run(code: &mut [u8], position: usize, direction: Direction) {
    let (mut at, mut before) = (0, 0);
    while at + 5 <= code.len() {
        let byte = code[at];
        // A call, or a lea or mov whose operand is relative to the instruction pointer.
        let addressed =
            (byte == 0xE8) | ((byte & 0xC7 == 0x05) & matches!(before, 0x8D | 0x8B | 0x89));
        (at, before) = (at + 1, byte);
        if !addressed {
            continue;
        }
        let operand: [u8; 4] = std::array::from_fn(|i| code[at + i]);
        let next = (position + at + 4) as u32;
        // Sums wrap at 25 bits, so a near address stays near. Absolute ones are written with their
        // high bytes first, which are the ones that the bytes before predict.
        let wrapped = |address: u32| ((address << 7) as i32 >> 7).to_le_bytes();
        let swapped = |[low, middle, high, top]: [u8; 4]| [high, middle, low, top];
        if is_near(operand[3]) {
            code[at..at + 4].copy_from_slice(&match direction {
                Direction::ToAbsolute => {
                    swapped(wrapped(u32::from_le_bytes(operand).wrapping_add(next)))
                }
                Direction::ToRelative => {
                    wrapped(u32::from_le_bytes(swapped(operand)).wrapping_sub(next))
                }
            });
        }
        (at, before) = (at + 4, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn calls_of_one_function_become_equal_and_convert_back() {
        let mut code = Vec::new();
        for _ in 0..3 {
            let relative = 0x1234 - (1000 + code.len() as i32 + 6);
            code.extend([0x90, 0xE8].into_iter().chain(relative.to_le_bytes()));
        }
        let original = code.clone();
        convert_run(&mut code, 1000, Direction::ToAbsolute);
        assert_eq!(code, [0x90, 0xE8, 0, 0x12, 0x34, 0].repeat(3));
        convert_run(&mut code, 1000, Direction::ToRelative);
        assert_eq!(code, original);
    }

    #[test]
    fn overlapping_opcodes_convert_back() {
        let alphabet = [0xE8, 0x8D, 0x05, 0x00, 0xFF];
        for number in 0..5_usize.pow(8) {
            let original: [u8; 8] =
                std::array::from_fn(|i| alphabet[number / 5_usize.pow(i as u32) % 5]);
            let mut code = original;
            convert_run(&mut code, 0xE7_FF00 + number, Direction::ToAbsolute);
            convert_run(&mut code, 0xE7_FF00 + number, Direction::ToRelative);
            assert_eq!(code, original);
        }
    }
}
