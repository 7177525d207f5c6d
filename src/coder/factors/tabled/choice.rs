//! The encoder's choice of tables: a context gets its own if that saves more than the table takes.

use super::bits::BitWriter;
use super::model::FIELDS;
use super::table::{DEFAULTS, most_tables};
use super::weights::{Histogram, Intervals, PRECISION, Weights};
use crate::error::Result;
use crate::memory::{self, TryGrow};

/// A context with fewer uses is not considered for a table of its own.
const FEWEST_USES: usize = 48;

/// At most this many contexts are considered, which bounds the memory.
const MOST_WEIGHED: usize = 512;

/// A field with fewer symbols than this keeps its default table.
const FEWEST_SYMBOLS: u32 = 6;

/// A table must save this many bits beyond its weights, for its context's number and its time to build.
const TABLE_TOLL: u32 = 32;

/// Costs are in units of 2^-8 bits.
const BIT: u64 = 256;

/// A symbol, its context and its field, a byte each from the lowest.
pub type Token = u32;

/// The tables of a part, as the encoder needs them.
pub struct Choice {
    /// For each field and context, the index of its histogram, and later of its table.
    map: [[u16; 256]; FIELDS],
    /// First one for the rare contexts of each field, and then one for each common context.
    histograms: Vec<Histogram>,
    /// First the shared table of each field, and then those of single contexts.
    tables: Vec<Intervals>,
}

impl Choice {
    pub fn new() -> Self {
        Self { map: [[0; 256]; FIELDS], histograms: Vec::new(), tables: Vec::new() }
    }

    /// The memory for parts of at most `symbols` symbols and `factors` factors.
    pub fn memory(symbols: usize, factors: usize) -> usize {
        let histograms = FIELDS + (symbols / FEWEST_USES).min(MOST_WEIGHED);
        histograms * size_of::<Histogram>()
            + most_tables(factors).max(FIELDS) * size_of::<Intervals>()
    }

    /// The start and the size of the interval of a token's symbol.
    #[inline(always)]
    pub fn interval(&self, token: Token) -> [u16; 2] {
        let index = self.map.as_flattened()[token as usize >> 8];
        self.tables[usize::from(index)][token as usize % 256]
    }

    /// Chooses and writes the tables for `tokens`, which come from a part of `factors` factors.
    pub fn choose(&mut self, tokens: &[Token], factors: usize, bits: &mut BitWriter) -> Result<()> {
        self.map = std::array::from_fn(|field| [field as u16; 256]);
        let most = most_tables(factors);
        self.tables.clear();
        memory::reserve_exact(&mut self.tables, most.max(FIELDS))?;
        DEFAULTS.iter().try_for_each(|table| self.tables.try_push(table.intervals))?;
        if most == 0 {
            return Ok(());
        }
        self.count(tokens)?;
        for (field, map) in self.map.iter_mut().enumerate() {
            let (mut shared, mut next) = (self.histograms[field], 0);
            let is_common = |index: u16| usize::from(index) >= FIELDS;
            if map.iter().fold(false, |any, &index| any | is_common(index)) {
                let mut all = shared;
                for &index in map.iter().filter(|&&index| is_common(index)) {
                    add(&mut all, &self.histograms[usize::from(index)]);
                }
                let prices = prices(all.iter().sum(), all);
                for (context, index) in
                    map.iter_mut().enumerate().filter(|(_, index)| is_common(**index))
                {
                    let counts = &self.histograms[usize::from(*index)];
                    let has_room = self.tables.len() < most;
                    if let Some(weights) = paying(counts, &prices, TABLE_TOLL).filter(|_| has_room)
                    {
                        bits.put_golomb((context + 1 - next) as u32);
                        weights.write(bits);
                        (*index, next) = (self.tables.len() as u16, context + 1);
                        self.tables.try_push(weights.intervals())?;
                    } else {
                        add(&mut shared, counts);
                        *index = field as u16;
                    }
                }
            }
            let sizes = || self.tables[field].map(|[_, size]| size.into());
            let is_used = shared.iter().sum::<u32>() >= FEWEST_SYMBOLS;
            let weights =
                is_used.then(|| paying(&shared, &prices(1 << PRECISION, sizes()), 0)).flatten();
            bits.put_golomb(0);
            weights.as_ref().unwrap_or(&Weights::NONE).write(bits);
            if let Some(weights) = weights {
                self.tables[field] = weights.intervals();
            }
        }
        Ok(())
    }

    fn count(&mut self, tokens: &[Token]) -> Result<()> {
        let (mut uses, mut len) = ([0_u32; FIELDS * 256], FIELDS);
        for &token in tokens {
            uses[token as usize >> 8] += 1;
        }
        for (index, &uses) in self.map.as_flattened_mut().iter_mut().zip(&uses) {
            if uses as usize >= FEWEST_USES && len < FIELDS + MOST_WEIGHED {
                (*index, len) = (len as u16, len + 1);
            }
        }
        self.histograms.clear();
        memory::reserve_exact(&mut self.histograms, len)?;
        self.histograms.resize(len, [0; 256]);
        let (map, histograms) = (self.map.as_flattened(), &mut self.histograms[..]);
        for &token in tokens {
            histograms[usize::from(map[token as usize >> 8])][token as usize % 256] += 1;
        }
        Ok(())
    }
}

fn add(sums: &mut Histogram, counts: &Histogram) {
    sums.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
}

/// The base-2 logarithm as a cost, with a parabola between whole values.
#[inline(always)]
fn log(count: u32) -> u16 {
    const fn compute(count: u32) -> u16 {
        let whole = (count | 1).ilog2();
        let part = ((count as u64) << 8 >> whole) % 256;
        (BIT * whole as u64 + part + ((part * (256 - part) * 89) >> 16)) as u16
    }
    static SMALL: [u16; 256] = {
        let (mut logs, mut count) = ([0; 256], 0);
        while count < 256 {
            logs[count] = compute(count as u32);
            count += 1;
        }
        logs
    };
    SMALL.get(count as usize).copied().unwrap_or_else(|| compute(count))
}

/// The weights for `counts`, if their table and `toll` more bits cost less than coding them at `prices`.
fn paying(counts: &Histogram, prices: &[u16; 256], toll: u32) -> Option<Weights> {
    let saving =
        (cost(counts, prices).saturating_sub(entropy(counts)) / BIT).checked_sub(toll.into())?;
    // A weight seldom takes fewer than two bits, so this skips building most tables that would not pay.
    let used: u32 = counts.iter().map(|&count| u32::from(count > 0)).sum();
    let weights = (saving > (2 * used).into()).then(|| Weights::new(counts))?;
    (saving > weights.written_bits().into()).then_some(weights)
}

/// The cost of each symbol, given its count out of `total`.
fn prices(total: u32, counts: Histogram) -> [u16; 256] {
    let total = log(total);
    counts.map(|count| total.saturating_sub(log(count)))
}

fn cost(counts: &Histogram, prices: &[u16; 256]) -> u64 {
    counts.iter().zip(prices).map(|(&count, &price)| u64::from(count) * u64::from(price)).sum()
}

/// The cost of the symbols under a table of their own.
fn entropy(counts: &Histogram) -> u64 {
    let times_log = |count: u32| u64::from(count) * u64::from(log(count));
    let used = counts
        .as_chunks::<16>()
        .0
        .iter()
        .filter(|some| some.iter().fold(0, |any, count| any | count) > 0);
    let parts: u64 = used.map(|some| some.iter().map(|&count| times_log(count)).sum::<u64>()).sum();
    times_log(counts.iter().sum()).saturating_sub(parts)
}
