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
        let Some(sample) = bytes.first_chunk::<32>() else { return Self::Text };
        let count = |test: fn(u8) -> bool| sample.iter().map(|&b| u8::from(test(b))).sum::<u8>();
        if count(|byte| byte < b'\t') > 0 {
            Self::Binary
        } else if count(is_base) >= 30 {
            Self::Bases
        } else {
            Self::Text
        }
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
pub fn reverse_complement(bytes: &mut [u8]) {
    bytes.reverse();
    bytes.iter_mut().for_each(|byte| *byte = complement(*byte));
}
