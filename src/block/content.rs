//! What kind of data some bytes are, which decides what a repeat in them is worth.

/// The kinds of data that the stages treat differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    /// Prose and source code, in any encoding without zero bytes.
    Text,
    /// Machine code and tables of numbers.
    Binary,
    /// DNA.
    Bases,
}

impl Content {
    /// A guess from up to 32 bytes at the start of `bytes`.
    #[inline]
    pub fn at_start(bytes: &[u8]) -> Self {
        bytes.first_chunk::<32>().map_or(Self::Text, |sample| Census::of(sample).content())
    }
}

/// Counts of the sorts of byte that tell the kinds of data apart. Every stage judges by these: the parse
/// and the bridges on 32 bytes, the mixer on a kilobyte, and the choice of coders on a sample of a piece.
#[derive(Clone, Copy)]
pub struct Census<'a>(&'a [u8]);

impl<'a> Census<'a> {
    #[inline(always)]
    pub fn of(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// Summing in `u8` gives the widest vector loop.
    #[inline(always)]
    fn count(self, test: impl Fn(u8) -> bool) -> usize {
        let mut count = 0;
        for part in self.0.chunks(224) {
            count += usize::from(part.iter().fold(0, |sum, &byte| sum + u8::from(test(byte))));
        }
        count
    }

    #[inline(always)]
    pub fn content(self) -> Content {
        let len = self.0.len();
        // Base64 of sparse data is nearly all `A`, but is not DNA.
        let is_varied =
            || b"ACGT".iter().all(|&base| 4 * self.count(|byte| byte == base) <= 3 * len);
        if 32 * self.count(|byte| byte < b'\t') >= len {
            Content::Binary
        } else if 8 * self.count(is_base) > 7 * len && is_varied() {
            Content::Bases
        } else {
            Content::Text
        }
    }

    /// The percentage of bytes that text in ASCII or UTF-8 has no use for.
    pub fn controls(self) -> usize {
        self.percentage(|byte| matches!(byte, ..9 | 14..32 | 0xF8..))
    }

    /// The percentage of bytes from 128 up.
    pub fn high(self) -> usize {
        self.percentage(|byte| byte >= 128)
    }

    /// Whether this is x86 code; `was` says whether the bytes before it were. The seven commonest bytes
    /// of x86 are about a fifth of compiled code, and 3% of random bytes.
    pub fn is_x86(self, was: bool) -> bool {
        let is_common = |byte| matches!(byte, 0x0F | 0x48 | 0x83 | 0x89 | 0x8B | 0x8D | 0xE8);
        self.percentage(is_common) >= if was { 6 } else { 10 }
    }

    fn percentage(self, test: impl Fn(u8) -> bool) -> usize {
        100 * self.count(test) / self.0.len().max(1)
    }
}

/// Whether the byte is one of `ACGT`.
#[inline(always)]
pub fn is_base(byte: u8) -> bool {
    (byte == b'A') | (byte == b'C') | (byte == b'G') | (byte == b'T')
}

/// The base on the other strand. Any other byte is its own complement.
#[inline]
pub fn complement(byte: u8) -> u8 {
    let weak = (byte == b'A') | (byte == b'T');
    let strong = (byte == b'C') | (byte == b'G');
    byte ^ (u8::from(weak) * (b'A' ^ b'T')) ^ (u8::from(strong) * (b'C' ^ b'G'))
}

/// Turns bytes into those of the other strand.
#[inline(never)]
pub fn reverse_complement(bytes: &mut [u8]) {
    bytes.reverse();
    bytes.iter_mut().for_each(|byte| *byte = complement(*byte));
}
