//! What the parser expects a token to cost, in 1/64 bit.
//!
//! Kinds and literals are priced by the model itself. Lengths and offsets are priced many times at
//! each position, so they come from decaying counts of the tokens written, kept as tables.

use super::model::LOW_BITS;
use super::token::{TokenKind, bucket};
use super::weights::{Odds, STEPS};
use crate::coder::modelling::{Table, table};
use crate::error::Result;
use crate::kernel::tree::{node, probability};

/// The price of one bit.
pub const BIT: u32 = 64;

/// Offsets are priced by these classes of length, since short matches only pay nearby.
const LENGTH_CLASSES: [u8; 17] = [0, 0, 0, 0, 1, 2, 3, 3, 4, 4, 4, 4, 5, 5, 5, 5, 6];
const CLASS_COUNT: usize = 7;

/// 64 times the binary logarithm, rounded down or one less.
const fn log2(value: u32) -> u32 {
    static FRACTIONS: [u8; 256] = {
        let mut table = [0; 256];
        let mut index = 0;
        while index < 256 {
            // Each squaring moves one bit of the logarithm in front of the point.
            let (mut mantissa, mut bit) = ((256 + index as u64) << 22, 0);
            while bit < 6 {
                mantissa = (mantissa * mantissa) >> 30;
                let carry = mantissa >> 31;
                table[index] = table[index] << 1 | carry as u8;
                mantissa >>= carry;
                bit += 1;
            }
            index += 1;
        }
        table
    };
    let octave = value.ilog2();
    BIT * octave + FRACTIONS[(value << (31 - octave) >> 23) as usize % 256] as u32
}

/// The price of a 1, by the step of its score. None is above 14 bits.
static ONES: [u16; STEPS] = {
    let (mut prices, mut step) = ([0; STEPS], 0);
    while step < STEPS {
        let one = !probability((step << 6) as i16 + 32) as u32;
        prices[step] = (16 * BIT - log2(if one < 4 { 4 } else { one })) as u16;
        step += 1;
    }
    prices
};

/// Counts of up to 256 values, and their prices as of the last refresh.
#[derive(Clone)]
struct Tally {
    prices: [u16; 256],
    counts: [u16; 256],
    /// Values until the next refresh, and between refreshes. The first refreshes come sooner.
    due: u16,
    period: u16,
}

impl Tally {
    /// What a value adds to its count. Every count is read as one more, so that no price is infinite.
    const WEIGHT: u16 = 16;
    const MAX_PERIOD: u16 = 256;

    fn new(guess: impl Fn(u16) -> u16) -> Self {
        let counts = std::array::from_fn(|value| guess(value as u16));
        let mut tally = Self { prices: [0; 256], counts, due: 0, period: 4 };
        tally.refresh();
        tally
    }

    #[inline(always)]
    fn add(&mut self, value: u32) {
        self.counts[value.min(255) as usize] += Self::WEIGHT;
        self.due -= 1;
        if self.due == 0 {
            self.refresh();
        }
    }

    /// Counts lose an eighth, which keeps them below 9 * `MAX_PERIOD` * `WEIGHT`.
    fn refresh(&mut self) {
        let total = log2(self.counts.iter().map(|&count| u32::from(count) + 1).sum());
        for (price, count) in self.prices.iter_mut().zip(&mut self.counts) {
            *price = (total - log2(u32::from(*count) + 1)) as u16;
            *count -= *count / 8;
        }
        self.period = (2 * self.period).min(Self::MAX_PERIOD);
        self.due = self.period;
    }
}

pub struct Prices {
    lengths: Table<Tally, { TokenKind::GROUPS }>,
    /// For distances and then ROLZ indexes, by class of length.
    buckets: Table<Tally, { 2 * CLASS_COUNT }>,
    low_bits: Tally,
}

impl Prices {
    pub const MEMORY: u64 = ((TokenKind::GROUPS + 2 * CLASS_COUNT) * size_of::<Tally>()) as u64;

    pub fn new() -> Result<Self> {
        Ok(Self {
            lengths: table(Tally::new(|len| 200 / (len + 2)))?,
            buckets: table(Tally::new(|bucket| if bucket < 96 { 4 } else { 1 }))?,
            low_bits: Tally::new(|bits| if bits < 1 << LOW_BITS { 400 } else { 0 }),
        })
    }

    /// The price of a branch at a node.
    #[inline(always)]
    pub fn bit(&self, odds: &Odds, node: usize, bit: bool) -> u32 {
        // Inverting the bits of a step negates its score.
        ONES[odds.step(node) ^ if bit { 0 } else { STEPS - 1 }].into()
    }

    /// The price of the four bits of a symbol.
    #[inline(always)]
    pub fn nibble(&self, odds: &Odds, nibble: u32) -> u32 {
        let symbol = nibble as usize;
        (0..4).map(|level| self.bit(odds, node(symbol, level), symbol << level & 8 != 0)).sum()
    }

    #[inline(always)]
    pub fn lengths(&self, kind: TokenKind) -> &[u16; 256] {
        &self.lengths[kind.group()].prices
    }

    /// The price of a ROLZ index or a distance less one, as a function of the match's length.
    #[inline(always)]
    pub fn offset(&self, kind: TokenKind, offset: u32) -> impl Fn(usize) -> u32 {
        let (bucket, extra) = bucket(offset);
        let rest = if kind == TokenKind::EXPLICIT && extra >= LOW_BITS {
            (extra - LOW_BITS) * BIT
                + u32::from(self.low_bits.prices[offset as usize % (1 << LOW_BITS)])
        } else {
            extra * BIT
        };
        move |len| rest + u32::from(self.buckets[tally_of(kind, len)].prices[bucket as usize % 256])
    }

    #[inline(always)]
    pub fn record_length(&mut self, kind: TokenKind, len: u32) {
        self.lengths[kind.group()].add(len);
    }

    #[inline(always)]
    pub fn record_offset(&mut self, kind: TokenKind, len: u32, offset: u32) {
        let (bucket, extra) = bucket(offset);
        self.buckets[tally_of(kind, len as usize)].add(bucket);
        if kind == TokenKind::EXPLICIT && extra >= LOW_BITS {
            self.low_bits.add(offset % (1 << LOW_BITS));
        }
    }
}

#[inline(always)]
fn tally_of(kind: TokenKind, len: usize) -> usize {
    let class = LENGTH_CLASSES[len.min(LENGTH_CLASSES.len() - 1)];
    usize::from(kind == TokenKind::ROLZ) * CLASS_COUNT + usize::from(class)
}
