//! The word model: the words, punctuation, lines and brackets that the contexts of text are made of.
//!
//! Words are hashes that ignore case, and 0 stands for no word. Bytes above 127 count as small
//! letters, which serves for UTF-8.
//!
//! Frozen: every number and rule here.

use super::hash::hash;

/// Brackets nested deeper than this overwrite the outermost.
const BRACKETS: usize = 16;

#[derive(Default)]
pub struct TextState {
    /// The current run of letters, digits and underscores, and the one before.
    pub word: u32,
    pub last_word: u32,
    /// The current run of letters, cut where a capital follows a small letter, and the one before.
    pub part: u32,
    pub last_part: u32,
    /// The latest bytes that are neither in a word nor spaces, the newest lowest.
    pub punctuation: u32,
    /// The latest classes of bytes, the newest lowest and none twice in a row.
    pub shape: u64,
    pub line: Line,
    /// Where the line above starts, and the indent and first word of the last that was not blank.
    pub above: Line,
    /// The indent of each open bracket's line, times 256, plus the bracket.
    brackets: [u32; BRACKETS],
    depth: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Line {
    pub start: usize,
    pub indent: u32,
    /// Whether the indent is over.
    pub begun: bool,
    pub first_word: u32,
}

impl TextState {
    /// Takes in the byte that comes after `before` and ends at `end`.
    #[inline(always)]
    pub fn advance(&mut self, before: u8, byte: u8, end: usize) {
        let class = match byte {
            b'a'..=b'z' | 0x80.. => b'a',
            b'A'..=b'Z' => b'A',
            b'0'..=b'9' => b'0',
            _ => byte,
        };
        if class != self.shape as u8 {
            self.shape = self.shape << 8 | u64::from(class);
        }

        let (letter, folded) = (matches!(class, b'a' | b'A'), byte.to_ascii_lowercase().into());
        if self.part != 0 && (!letter || (class == b'A' && before.is_ascii_lowercase())) {
            self.last_part = std::mem::take(&mut self.part);
        }
        if letter {
            self.part = hash(self.part, folded);
        }
        if letter || matches!(class, b'0' | b'_') {
            self.word = hash(self.word, folded);
        } else {
            self.separate(byte);
        }

        if byte == b'\n' {
            if self.line.begun {
                self.above = self.line;
            }
            self.above.start = self.line.start;
            self.line = Line { start: end, ..Line::default() };
        } else if byte > b' ' {
            self.line.begun = true;
        } else if !self.line.begun {
            self.line.indent = (self.line.indent + 1).min(255);
        }
    }

    /// Takes in a byte that is no part of a word.
    #[inline(always)]
    fn separate(&mut self, byte: u8) {
        if self.word != 0 {
            self.last_word = std::mem::take(&mut self.word);
            if self.line.first_word == 0 {
                self.line.first_word = self.last_word;
            }
        }
        if byte != b' ' {
            self.punctuation = self.punctuation << 8 | u32::from(byte);
        }
        match byte {
            b'(' | b'[' | b'{' => {
                self.depth = (self.depth + 1) % BRACKETS;
                self.brackets[self.depth] = self.line.indent << 8 | u32::from(byte);
            }
            b')' | b']' | b'}' => self.depth = (self.depth + BRACKETS - 1) % BRACKETS,
            _ => {}
        }
    }

    /// The innermost open bracket; or, within an indent, how far that bracket's line was indented
    /// beyond here.
    #[inline(always)]
    pub fn enclosure(&self) -> u32 {
        let bracket = self.brackets[self.depth % BRACKETS];
        if self.line.begun {
            bracket & 0xFF
        } else {
            (bracket >> 8).wrapping_sub(self.line.indent) << 8
        }
    }
}
