//! Uncoded bits, lowest first, and numbers as a symbol with extra bits, as in Deflate.

use crate::error::{Error, Result};
use crate::memory::TryGrow;

/// Writes into a buffer that is already allocated.
pub struct BitWriter<'a> {
    bytes: &'a mut [u8],
    position: usize,
    /// The bits of the byte that `position` lies in.
    pending: u64,
}

impl<'a> BitWriter<'a> {
    /// `bytes` must be eight bytes longer than what will be written.
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, position: 0, pending: 0 }
    }

    /// Writes `value`, which has `count` bits, at most 56.
    #[inline(always)]
    pub fn put(&mut self, value: u64, count: u32) {
        let used = self.position as u32 % 8;
        let bits = self.pending | value << used;
        self.bytes[self.position / 8..][..8].copy_from_slice(&bits.to_le_bytes());
        self.pending = bits >> ((used + count) & !7);
        self.position += count as usize;
    }

    /// Writes an Exp-Golomb code.
    #[inline]
    pub fn put_golomb(&mut self, number: u32) {
        let zeros = (number + 1).ilog2();
        let rest = u64::from(number + 1 - (1 << zeros));
        self.put((rest << 1 | 1) << zeros, 2 * zeros + 1);
    }

    pub fn append_to(self, out: &mut Vec<u8>) -> Result<()> {
        out.try_extend(&self.bytes[..self.position.div_ceil(8)])
    }
}

/// Reads zeros after the end, which [`BitReader::rest`] then reports.
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// At least the next 57 bits.
    #[inline(always)]
    fn peek(&self) -> u64 {
        #[cold]
        fn padded(bytes: &[u8], at: usize) -> [u8; 8] {
            std::array::from_fn(|index| bytes.get(at + index).copied().unwrap_or(0))
        }
        let at = self.position / 8;
        let word = self.bytes.get(at..at + 8).and_then(|word| word.try_into().ok());
        u64::from_le_bytes(word.unwrap_or_else(|| padded(self.bytes, at))) >> (self.position % 8)
    }

    #[inline(always)]
    pub fn take(&mut self, count: u32) -> u64 {
        let bits = self.peek() & ((1 << count) - 1);
        self.position += count as usize;
        bits
    }

    /// Reads an Exp-Golomb code of a number that may be at most `max`, which is below 2^16.
    #[inline]
    pub fn golomb(&mut self, max: usize) -> Result<usize> {
        let zeros = self.peek().trailing_zeros().min(17);
        let number = (self.take(2 * zeros + 1) >> (zeros + 1)) as usize + (1 << zeros) - 1;
        if number <= max { Ok(number) } else { Err(super::DAMAGED) }
    }

    /// The bytes after the last one that was read from.
    pub fn rest(&self) -> Result<&'a [u8]> {
        let rest = self.bytes.get(self.position.div_ceil(8)..);
        rest.ok_or(Error::Corrupt("a coded stream ends early"))
    }
}

/// A code for numbers. The small ones have a symbol each, and each further power of two has four.
pub struct Buckets {
    exact_bits: u32,
    /// For each symbol, its least number times 256, plus its count of extra bits.
    ranges: [u64; 256],
}

impl Buckets {
    /// Numbers below 2^`exact_bits` have no extra bits.
    pub const fn new(exact_bits: u32) -> Self {
        /// A symbol with this many extra bits is out of range in every field, and so stands for all later ones.
        const TOO_MANY_BITS: u32 = 44;
        let (mut ranges, mut symbol, mut least) = ([0; 256], 0, 0_u64);
        while symbol < 256 {
            let extra = if least >> exact_bits == 0 { 0 } else { least.ilog2() - 2 };
            ranges[symbol] = least << 8 | extra as u64;
            if extra < TOO_MANY_BITS {
                least += 1 << extra;
            }
            symbol += 1;
        }
        Self { exact_bits, ranges }
    }

    /// Writes the extra bits of `number`, and returns its symbol.
    #[inline(always)]
    pub fn put(&self, number: u64, bits: &mut BitWriter) -> u8 {
        let (exact, log) = (self.exact_bits, (number | 1 << self.exact_bits).ilog2());
        let split = (log - 2, (1 << exact) + 4 * (log - exact) - 4);
        let (extra, base) = std::hint::select_unpredictable(number >> exact == 0, (0, 0), split);
        bits.put(number & ((1 << extra) - 1), extra);
        (base + (number >> extra) as u32) as u8
    }

    /// The number that has `symbol` and the next extra bits.
    #[inline(always)]
    pub fn take(&self, symbol: u8, bits: &mut BitReader) -> u64 {
        let range = self.ranges[usize::from(symbol)];
        (range >> 8) + bits.take(range as u32 % 64)
    }
}
