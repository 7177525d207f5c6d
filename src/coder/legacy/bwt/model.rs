//! The model of a last column, as runs of one symbol.
//!
//! A run's symbol is found by asking, for each recent symbol from the latest back, "is it this
//! one?"; if none is, the symbol is spelled out. Its length class is found by asking the same of
//! each class from the shortest up. The log-odds of every answer are a sum of weights, one from each
//! of several tables, and each weight then takes a gradient step. Unlike counters and a mixer, that
//! costs a load and a store for each context, and no multiplication before the answer is known.
//!
//! Frozen: every number and rule here.

use super::history::{CANDIDATES, CLASSES, LEVELS, NEAR, RANK_KINDS, RunHistory, level, rank_kind};
use crate::coder::arithmetic::{BitCoder, BitDecoder};
use crate::coder::logistic::squash;
use crate::coder::modelling::{Table, code_raw, table};
use crate::error::Result;
use crate::memory;

/// Weights have this many more bits than log-odds, so that small errors still move them.
const WEIGHT_SHIFT: u32 = 12;

/// The top bits of a length within its class are skewed; the others are not.
const MODELLED_BITS: u32 = 2;

// The learning rate of each weight of a decision, in the order in which they are summed. Those of a
// symbol follow the column's changes of context and are high; those of a count or a rank are stable.
const LEADER_RATES: [i32; 4] = [40, 40, 16, 16];
const FOLLOWER_RATES: [i32; 3] = [48, 48, 16];
const THOROUGH_CANDIDATE_RATES: [i32; 9] = [26, 40, 16, 14, 12, 14, 5, 5, 5];
const SPELLING_RATES: [i32; 2] = [64, 60];
const CLASS_RATES: [i32; 3] = [32, 24, 8];
const THOROUGH_CLASS_RATES: [i32; 6] = [18, 24, 12, 8, 8, 5];
const LOW_BIT_RATES: [i32; 1] = [12];

/// The weights and what selects them. Only the `THOROUGH` model uses the tables marked so.
pub struct Model<const THOROUGH: bool> {
    history: RunHistory,
    symbol: SymbolWeights,
    length: LengthWeights,
}

/// A row of weights for each earlier symbol. A short column has fewer rows, which symbols share.
struct Pairs(Vec<[i32; 256]>);

impl Pairs {
    fn new(len: usize) -> Result<Self> {
        memory::filled([0; 256], Self::rows(len)).map(Self)
    }

    fn rows(len: usize) -> usize {
        (len / 128).next_power_of_two().min(256)
    }

    #[inline(always)]
    fn row(&mut self, symbol: u8) -> &mut [i32; 256] {
        let mask = self.0.len() - 1;
        &mut self.0[usize::from(symbol) & mask]
    }
}

struct SymbolWeights {
    after_latest: Pairs,
    identity: Table<[i32; RANK_KINDS], 256>,
    near: Table<[[i32; RANK_KINDS]; NEAR + 1], { NEAR + 1 }>,
    middle: Table<[[i32; RANK_KINDS]; LEVELS], LEVELS>,
    spelled: Table<[i32; 256], 2>,
    spelled_after_latest: Pairs,
    /// Thorough, as are the rest.
    after_second: Pairs,
    far: Table<[[i32; RANK_KINDS]; LEVELS], LEVELS>,
    lengths: Table<[[i32; RANK_KINDS]; 64], 8>,
    ranks: Table<[i32; CANDIDATES + 1], 64>,
    ages: Table<[[i32; RANK_KINDS]; LEVELS], LEVELS>,
}

struct LengthWeights {
    identity: Table<[i32; CLASSES], 256>,
    habit: Table<[[i32; CLASSES]; LEVELS], 16>,
    neighbours: Table<[[i32; CLASSES]; RANK_KINDS], 64>,
    low_bits: [[i32; 1 << MODELLED_BITS]; CLASSES],
    /// Thorough, as are the rest.
    bias: [i32; CLASSES],
    own: Table<[[i32; CLASSES]; RANK_KINDS], 64>,
    counts: Table<[[i32; CLASSES]; LEVELS], { NEAR + 1 }>,
}

impl<const THOROUGH: bool> Model<THOROUGH> {
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self {
            history: RunHistory::new(),
            symbol: SymbolWeights {
                after_latest: Pairs::new(len)?,
                identity: table([0; _])?,
                near: table([[0; _]; _])?,
                middle: table([[0; _]; _])?,
                spelled: table([0; _])?,
                spelled_after_latest: Pairs::new(len)?,
                after_second: Pairs::new(if THOROUGH { len } else { 0 })?,
                far: table([[0; _]; _])?,
                lengths: table([[0; _]; _])?,
                ranks: table([0; _])?,
                ages: table([[0; _]; _])?,
            },
            length: LengthWeights {
                identity: table([0; _])?,
                habit: table([[0; _]; _])?,
                neighbours: table([[0; _]; _])?,
                low_bits: [[0; _]; _],
                bias: [0; _],
                own: table([[0; _]; _])?,
                counts: table([[0; _]; _])?,
            },
        })
    }

    /// Returns a run's symbol and length.
    #[inline(always)]
    pub fn decode_run(&mut self, coder: &mut BitDecoder) -> (u8, u32) {
        let (symbol, rank) = self.decode_symbol(coder);
        let class = self.decode_class(coder, symbol, rank);
        let len = self.decode_length(coder, class);
        self.history.record::<THOROUGH>(symbol, rank, class);
        (symbol, len)
    }

    /// Returns the symbol and its rank.
    #[inline(always)]
    fn decode_symbol(&mut self, coder: &mut BitDecoder) -> (u8, usize) {
        let Self { history, symbol: weights, .. } = self;
        let after_latest = weights.after_latest.row(history.recent[0]);
        let after_second = weights.after_second.row(history.recent[1]);
        let lengths = &mut weights.lengths[usize::from(history.classes % 8)];
        let ranks = &mut weights.ranks[usize::from(history.ranks % 64)];
        let scattered = history.is_scattered();
        let mut rivals = history.rivals();
        let found = first_taken(
            scattered,
            #[inline(always)]
            |rank, kind| {
                let candidate = usize::from(history.recent[rank]);
                let past = &history.symbols[candidate];
                let counts = past.counts.map(usize::from);
                rivals = std::array::from_fn(|window| rivals[window].wrapping_sub(counts[window]));
                let identity = &mut weights.identity[candidate][kind];
                let pair = &mut after_latest[candidate];
                let near = &mut weights.near[counts[0] % (NEAR + 1)][rivals[0] % (NEAR + 1)][kind];
                let middle = &mut weights.middle[level(counts[1])][level(rivals[1])][kind];
                if THOROUGH {
                    let terms = [
                        identity,
                        pair,
                        near,
                        middle,
                        &mut weights.far[level(counts[2])][level(rivals[2])][kind],
                        &mut after_second[candidate],
                        &mut lengths[usize::from(past.classes % 64)][kind],
                        &mut ranks[rank],
                        &mut weights.ages[history.age(past)][usize::from(past.last_age)][kind],
                    ];
                    decide(coder, history.gain, terms, THOROUGH_CANDIDATE_RATES)
                } else if kind < RANK_KINDS - 1 {
                    decide(coder, history.gain, [identity, pair, near, middle], LEADER_RATES)
                } else {
                    // Most questions are of later ranks, which the near window seldom holds.
                    decide(coder, history.gain, [identity, pair, middle], FOLLOWER_RATES)
                }
            },
        );
        if let Some(rank) = found {
            return (history.recent[rank], rank);
        }

        let alone = &mut weights.spelled[usize::from(scattered)];
        let after_latest = weights.spelled_after_latest.row(history.recent[0]);
        let mut node = 1u8;
        for _ in 0..8 {
            let at = usize::from(node);
            let terms = [&mut alone[at], &mut after_latest[at]];
            node = node << 1 | u8::from(decide(coder, history.gain, terms, SPELLING_RATES));
        }
        (node, history.rank(node))
    }

    #[inline(always)]
    fn decode_class(&mut self, coder: &mut BitDecoder, symbol: u8, rank: usize) -> usize {
        let Self { history, length: weights, .. } = self;
        let past = &history.symbols[usize::from(symbol)];
        let kind = rank_kind(rank);
        let identity = &mut weights.identity[usize::from(symbol)];
        let habit = &mut weights.habit[usize::from(past.habit / 128).min(15)][history.age(past)];
        let neighbours = &mut weights.neighbours[usize::from(history.classes % 64)][kind];
        let own = &mut weights.own[usize::from(past.classes % 64)][kind];
        let counts = &mut weights.counts[usize::from(past.counts[0]) % (NEAR + 1)]
            [level(past.counts[1].into())];
        for offer in 0..CLASSES - 1 {
            let bias = &mut weights.bias[offer];
            let (identity, habit, neighbours) =
                (&mut identity[offer], &mut habit[offer], &mut neighbours[offer]);
            let hit = if THOROUGH {
                let terms =
                    [bias, identity, habit, neighbours, &mut own[offer], &mut counts[offer]];
                decide(coder, history.gain, terms, THOROUGH_CLASS_RATES)
            } else {
                let terms = [identity, habit, neighbours];
                decide(coder, history.gain, terms, CLASS_RATES)
            };
            if hit {
                return offer;
            }
        }
        CLASSES - 1
    }

    /// Decodes a length within its class.
    #[inline(always)]
    fn decode_length(&mut self, coder: &mut BitDecoder, class: usize) -> u32 {
        if class < 4 {
            return class as u32 + 1;
        }
        let mut bits = class as u32 - 2;
        if class == CLASSES - 1 {
            bits += coder.raw(0, 4);
        }
        let raw_bits = bits - MODELLED_BITS;
        let mut node = 1;
        for _ in 0..MODELLED_BITS {
            let terms = [&mut self.length.low_bits[class][node as usize]];
            let bit = decide(coder, self.history.gain, terms, LOW_BIT_RATES);
            node = node << 1 | u32::from(bit);
        }
        (node << raw_bits | code_raw(coder, 0, raw_bits)) + 1
    }
}

/// Offers ranks, each with its kind, until one is taken. The first three are written out so that
/// their kinds are constants.
#[inline(always)]
fn first_taken(only_first: bool, mut offer: impl FnMut(usize, usize) -> bool) -> Option<usize> {
    if offer(1, 0) {
        return Some(1);
    } else if only_first {
        return None;
    } else if offer(2, 1) {
        return Some(2);
    } else if offer(3, 2) {
        return Some(3);
    }
    let mut rank = RANK_KINDS;
    while rank <= CANDIDATES && !offer(rank, RANK_KINDS - 1) {
        rank += 1;
    }
    (rank <= CANDIDATES).then_some(rank)
}

/// The most that a model of a column of this length allocates.
pub fn memory(len: usize) -> u64 {
    /// The tables whose size is fixed, rounded up.
    const FIXED: usize = 132 << 10;
    (FIXED + 3 * Pairs::rows(len) * size_of::<[i32; 256]>()) as u64
}

/// Decodes one answer and learns from it. Sums wrap, since a damaged stream can push weights anywhere.
#[inline(always)]
fn decide<const N: usize>(
    coder: &mut BitDecoder,
    gain: i32,
    weights: [&mut i32; N],
    rates: [i32; N],
) -> bool {
    let sum = weights.iter().fold(0i32, |sum, weight| sum.wrapping_add(**weight));
    let chance = squash(sum >> WEIGHT_SHIFT);
    let yes = coder.bit(false, chance);
    let step = (((i32::from(yes) << 16) - chance as i32) * gain + 512) >> 10;
    for (weight, rate) in weights.into_iter().zip(rates) {
        *weight = weight.wrapping_add(step * rate);
    }
    yes
}
