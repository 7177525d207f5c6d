//! The contexts of the next byte, and the predictions of the match models.
//!
//! All of this depends on the bytes alone and not on the model, so the encoder works it out ahead and
//! prefetches. Each segment type has its own list of contexts, of which the normal effort takes the
//! first half. A context keeps its lane from list to list, so that its statistics carry over.
//!
//! Frozen: every number and rule here.

use super::hash::hash;
use super::matches::MatchModel;
use super::segment::SegmentType;
use super::text::TextState;
use super::x86::Instruction;
use crate::coder::modelling::{Table, table};
use crate::error::Result;

/// The contexts in each list.
const CONTEXTS: usize = 14;

/// Columns beyond a usual line's end are not told apart.
const MAX_COLUMN: usize = 80;

/// All that the model needs to know to code one byte, with `H` contexts and `M` matches.
pub struct Cue<const H: usize, const M: usize> {
    pub keys: [u32; H],
    pub expected: [u8; M],
    pub strengths: [u8; M],
    /// A class of the latest bytes, under 64, and two bytes: each selects a set of weights.
    pub selectors: [u8; 3],
}

pub struct Contexts<const H: usize, const M: usize> {
    /// The last eight bytes, the newest lowest.
    recent: u64,
    /// For each pair of bytes, the last two that followed it.
    followers: Table<u16, { 1 << 16 }>,
    text: TextState,
    instruction: Instruction,
    matches: [MatchModel; M],
}

impl<const H: usize, const M: usize> Contexts<H, M> {
    pub fn new(matches: [MatchModel; M]) -> Result<Self> {
        let (text, instruction) = Default::default();
        Ok(Self { recent: 0, followers: table(0)?, text, instruction, matches })
    }

    /// Starts loading what [`Self::cue`] will need for `past`.
    #[inline(always)]
    pub fn prefetch(&self, past: &[u8]) {
        for model in &self.matches {
            model.prefetch(past);
        }
    }

    /// Takes in the last byte of `past`, and gives the keys of the next one.
    #[inline(never)]
    pub fn advance(&mut self, segment_type: SegmentType, past: &[u8]) -> [u32; H] {
        if let Some(&byte) = past.last() {
            let followers = &mut self.followers[usize::from(self.recent as u16)];
            *followers = *followers << 8 | u16::from(byte);
            match segment_type {
                SegmentType::Text => self.text.advance(self.recent as u8, byte, past.len()),
                SegmentType::Code => self.instruction.advance(byte),
                SegmentType::Records { .. } => {}
            }
            self.recent = self.recent << 8 | u64::from(byte);
        }
        let contexts = match segment_type {
            SegmentType::Text => self.of_text(past),
            SegmentType::Code => self.of_code(),
            SegmentType::Records { stride } => self.of_records(past, stride),
        };
        std::array::from_fn(|lane| hash(contexts[lane], lane as u32 + 1))
    }

    /// Completes what [`Self::advance`] began. The decoder prefetches the keys in between.
    #[inline(always)]
    pub fn cue(&mut self, segment_type: SegmentType, past: &[u8], keys: [u32; H]) -> Cue<H, M> {
        for model in &mut self.matches {
            model.advance(past);
        }
        let [last, second, _, fourth, ..] = self.recent.to_le_bytes();
        let (class, byte) = match segment_type {
            SegmentType::Text => (8 * character_class(last) + character_class(second), last),
            SegmentType::Code => {
                (self.instruction.phase() as u8, (self.instruction.head >> 16) as u8)
            }
            SegmentType::Records { .. } => {
                (magnitude(last) + 4 * magnitude(second) + 16 * magnitude(fourth), last)
            }
        };
        Cue {
            keys,
            expected: self.matches.each_ref().map(|model| model.expected),
            strengths: self.matches.each_ref().map(|model| model.strength),
            selectors: [class, byte, second],
        }
    }

    /// The last 1, 2, 3, 4 and 6 bytes.
    #[inline(always)]
    fn orders(&self) -> [u32; 5] {
        let four = self.recent as u32;
        [
            four & 0xFF,
            four & 0xFFFF,
            four & 0xFF_FFFF,
            four,
            hash(four, (self.recent >> 32) as u32 & 0xFFFF),
        ]
    }

    /// What followed the last two bytes before, with the last byte.
    #[inline(always)]
    fn indirect(&self) -> u32 {
        u32::from(self.followers[usize::from(self.recent as u16)]) << 8 | self.recent as u32 & 0xFF
    }

    #[inline(always)]
    fn of_text(&self, past: &[u8]) -> [u32; CONTEXTS] {
        let [o1, o2, o3, o4, o6] = self.orders();
        let TextState { word, part, punctuation, shape, line, above, .. } = self.text;
        let column = past.len() - line.start;
        let syntax = if line.begun {
            hash(word, punctuation & 0xFF_FFFF)
        } else {
            hash(line.indent << 8 | above.indent, punctuation & 0xFFFF)
        };
        let first_word = if line.first_word == 0 { above.first_word } else { line.first_word };
        [
            // Order 2.
            o2,
            // Order 3.
            o3,
            // Order 4.
            o4,
            // The letters of this word, or of its camel-case part.
            hash(part, o1),
            // Word bigram: those letters and the ones before.
            hash(part, self.text.last_part),
            // The word after the latest punctuation, or in an indent the indent above.
            syntax,
            // The last four classes of character, and the open bracket.
            hash(shape as u32, self.text.enclosure()),
            // Order 6.
            o6,
            // Order 1.
            o1,
            // Bigram of whole identifiers.
            hash(hash(word, o1), self.text.last_word),
            // Indirect: what followed the last two bytes before.
            self.indirect(),
            // The column, and the byte above it.
            hash(byte_at(past, above.start + column) << 8 | o1, column.min(MAX_COLUMN) as u32),
            // The word and the line's first word.
            hash(hash(word, o1), first_word),
            // The last eight classes of character.
            hash(shape as u32, (shape >> 32) as u32),
        ]
    }

    #[inline(always)]
    fn of_code(&self) -> [u32; CONTEXTS] {
        let [o1, o2, o3, o4, o6] = self.orders();
        let phase = self.instruction.phase();
        let head = hash(self.instruction.head, phase);
        let so_far = if self.instruction.in_operands() { hash(head, o1) } else { head };
        let [first, second, third] = self.instruction.earlier;
        [
            // Order 2.
            o2,
            // The field of the instruction.
            phase,
            // Order 4.
            o4,
            // The instruction so far.
            so_far,
            // That and the instruction before.
            hash(so_far, first),
            // The field and order 1.
            hash(phase, o1),
            // The instruction so far without operands, and the opcode before.
            hash(head, first >> 16 & 0xFF),
            // Order 6.
            o6,
            // Sparse: the field and bytes 2 to 4 back.
            hash(phase, o4 & 0xFFFF_FF00),
            // The instruction so far and the two before.
            hash(hash(so_far, first), second),
            // Indirect: what followed the last two bytes before.
            self.indirect(),
            // The instruction so far and the one before the last.
            hash(so_far, second),
            // The instruction so far without operands, and the three opcodes before.
            hash(hash(head, first >> 16), hash(second >> 16, third >> 16)),
            // Order 3.
            o3,
        ]
    }

    #[inline(always)]
    fn of_records(&self, past: &[u8], stride: usize) -> [u32; CONTEXTS] {
        let [o1, o2, o3, o4, o6] = self.orders();
        let back = |distance: usize| byte_at(past, past.len().wrapping_sub(distance));
        let (above, two_above) = (back(stride), back(2 * stride));
        let column = past.len() as u32 % stride as u32 + 64 * stride as u32;
        [
            // Order 2.
            o2,
            // Order 1.
            o1,
            // Order 4.
            o4,
            // The column, and its byte in the record above.
            hash(above, column),
            // Sparse: byte 2 back.
            o4 & 0xFF00,
            // Sparse: bytes 2 and 3 back.
            o4 & 0xFF_FF00,
            // The linear prediction from the two records above.
            hash((2 * above).wrapping_sub(two_above) & 0xFF, stride as u32),
            // Order 6.
            o6,
            // Sparse: bytes 3 and 4 back.
            o4 & 0xFFFF_0000,
            // The column and order 1.
            hash(column, o1),
            // The high nibbles of the last four bytes.
            o4 & 0xF0F0_F0F0,
            // The neighbours above, to the left and above left.
            hash(above << 8 | o1, back(stride + 1)),
            // Order 0.
            0,
            // Order 3.
            o3,
        ]
    }
}

#[inline(always)]
fn byte_at(past: &[u8], at: usize) -> u32 {
    past.get(at).map_or(0, |&byte| byte.into())
}

#[inline(always)]
fn character_class(byte: u8) -> u8 {
    static CLASSES: [u8; 256] = {
        let mut classes = [0; 256];
        let mut byte = 0;
        while byte < 256 {
            classes[byte] = match byte as u8 {
                b'a'..=b'z' => 0,
                b'A'..=b'Z' => 1,
                b'0'..=b'9' => 2,
                b' ' => 3,
                b'\n' => 4,
                0x80..0xC0 => 5,
                0xC0.. => 6,
                _ => 7,
            };
            byte += 1;
        }
        classes
    };
    CLASSES[usize::from(byte)]
}

#[inline(always)]
fn magnitude(byte: u8) -> u8 {
    u8::from(byte > 0) + u8::from(byte >= 16) + u8::from(byte >= 128)
}
