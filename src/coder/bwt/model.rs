//! The model of a last column, as runs of one symbol.
//!
//! A run is a move-to-front rank and a length. Each is one sixteen-way step of a log-linear model,
//! so the usual run is coded without a branch. The rank is predicted mainly from how often each
//! candidate came lately, and the length from the lengths of the symbol's earlier runs.
//!
//! Frozen: every number and rule here.

use std::array::from_fn;

use super::escapes::Escapes;
use super::mtf::{self, ESCAPE, MoveToFront};
use super::rans::{Interval, SymbolCoder};
use super::regression::Terms;
use super::weights::{LOGS, Weights};
use crate::coder::modelling::{Table, table};
use crate::error::Result;
use crate::kernel::poisson::PoissonMath;
use crate::kernel::{LANES, Row};
use crate::memory;

/// Lengths up to this have a class each. The last class stands for all longer ones.
pub const SHORT_RUN: usize = LANES - 1;

/// The coarse kind of each rank or length class, for use in contexts.
const KINDS: [u8; LANES] = [0, 1, 2, 2, 2, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3, 3];

/// 2^16 over the golden ratio, whose multiples spread evenly.
const DITHER_STEP: i16 = 40503_u16 as i16;

/// The feature of a candidate that followed the latest symbol last time, and the time before.
const FOLLOWED: [i16; 2] = [14_400, 11_500];

// How fast each moving average follows, in 1/2^15 of the distance.
const HABIT_RATE: i16 = 6100;
const RANK_TREND_RATE: i16 = 4800;
const CLASS_TREND_RATE: i16 = 8800;

/// A constant feature, which lets weights learn more slowly than a bias can.
const HALF: i16 = 1 << 14;

/// What a [`Model`] keeps in memory.
pub struct Tables {
    weights: Weights,
    /// For the thorough model, the weight of each candidate after each symbol.
    pairs: Vec<[i16; 256]>,
    recent: mtf::Tables,
    escapes: Escapes,
    /// For each rank or class, a row that peaks there and falls off to both sides. A moving average
    /// of such rows says for each lane how close to it the latest ranks or classes were.
    peaks: [Row; LANES],
    /// The moving average of `peaks` for each symbol's length classes.
    habits: Table<Row, 256>,
    /// The last two symbols that came after each symbol.
    successors: [[i16; 2]; 256],
}

impl Tables {
    /// The most that [`Self::new`] allocates.
    pub const MEMORY: usize = size_of::<[[i16; 256]; 256]>() + 3 * size_of::<[Row; 256]>();

    pub fn new(thorough: bool) -> Result<Self> {
        let height = |peak: usize, lane: usize| match (LOGS[lane] - LOGS[peak]).abs() {
            0 => 6000,
            distance => (5000 - 300 * distance).max(-15_000),
        };
        Ok(Self {
            weights: Weights::new()?,
            pairs: memory::filled([0; 256], if thorough { 256 } else { 0 })?,
            recent: mtf::Tables::new(),
            escapes: Escapes::new(),
            peaks: from_fn(|peak| Row(from_fn(|lane| height(peak, lane)))),
            habits: table(Row::default())?,
            successors: [[0; _]; _],
        })
    }
}

/// What changes with every run, and should stay in registers.
pub struct Model<'a, const THOROUGH: bool> {
    tables: &'a mut Tables,
    recent: MoveToFront,
    /// The kinds of the last ranks and classes, two bits each, the latest lowest.
    ranks: usize,
    classes: usize,
    /// Moving averages of [`Tables::peaks`].
    rank_trend: Row,
    class_trend: Row,
    dither: Row,
}

impl<'a, const THOROUGH: bool> Model<'a, THOROUGH> {
    #[inline(always)]
    pub fn new(tables: &'a mut Tables) -> Self {
        let [rank_trend, class_trend, dither] = [Row::default(); _];
        Self {
            tables,
            recent: MoveToFront::new(),
            ranks: 0,
            classes: 0,
            rank_trend,
            class_trend,
            dither,
        }
    }

    /// The symbol of the run whose length comes next.
    #[inline(always)]
    pub fn symbol(&self) -> u8 {
        self.recent.latest
    }

    /// The symbol of rank 0.
    #[inline(always)]
    pub fn first_candidate(&self) -> u8 {
        self.recent.symbols.0[0] as u8
    }

    /// Codes the length of one run and the symbol of the next, and returns the length. A decoder is
    /// given length 1 and any symbol.
    #[inline(always)]
    pub fn code<C: SymbolCoder>(
        &mut self,
        math: impl PoissonMath,
        coders: &mut [C; 2],
        len: u32,
        next: u8,
    ) -> u32 {
        self.dither = math.wrapping_add(self.dither, math.splat(DITHER_STEP));
        let rank = if C::DECODES { 0 } else { math.position(self.recent.symbols, next.into()) };
        let given = [rank.min(ESCAPE), (len as usize - 1).min(SHORT_RUN)];
        let [rank, class] = self.code_rank_and_class(math, coders, given);
        let [rank_coder, length_coder] = coders;

        let Self { recent, tables, .. } = self;
        let latest = usize::from(recent.latest);
        approach(math, &mut tables.habits[latest], tables.peaks[class], HABIT_RATE);
        approach(math, &mut self.rank_trend, tables.peaks[rank], RANK_TREND_RATE);
        if THOROUGH {
            approach(math, &mut self.class_trend, tables.peaks[class], CLASS_TREND_RATE);
        }
        self.ranks = self.ranks << 2 | usize::from(KINDS[rank]);
        self.classes = self.classes << 2 | usize::from(KINDS[class]);
        if rank < ESCAPE {
            recent.promote(math, &tables.recent, rank);
        } else {
            let symbol = tables.escapes.code(math, rank_coder, next, recent.oldest(), recent.time);
            recent.admit(math, &mut tables.recent, symbol);
        }
        tables.successors[latest] = [recent.latest.into(), tables.successors[latest][0]];
        if class < SHORT_RUN { class as u32 + 1 } else { self.code_long(math, length_coder, len) }
    }

    /// Neither prediction uses the other's result, and their stages alternate, so that the processor
    /// works on one while it waits for the other.
    #[inline(always)]
    fn code_rank_and_class<C: SymbolCoder>(
        &mut self,
        math: impl PoissonMath,
        [rank_coder, length_coder]: &mut [C; 2],
        [rank, class]: [usize; 2],
    ) -> [usize; 2] {
        let Tables {
            weights: Weights { rank: r, class: c, .. }, pairs, habits, successors, ..
        } = self.tables;
        let MoveToFront { symbols, counts: [fast, slow], latest_counts, .. } = self.recent;
        let latest = usize::from(self.recent.latest);
        // A candidate's pair weight, and how short its runs tend to be, are gathered into its lane.
        let candidate = |rank: usize| usize::from(symbols.0[rank] as u8);
        let [mut pair, mut shortness] = [Row::default(); _];
        if THOROUGH {
            for rank in 0..ESCAPE {
                pair.0[rank] = pairs[latest][candidate(rank)];
                shortness.0[rank] = habits[candidate(rank)].0[0];
            }
        }
        let [last, before] = successors[latest];
        let followed = math.add(
            math.where_equal(symbols, last, FOLLOWED[0]),
            math.where_equal(symbols, before, FOLLOWED[1]),
        );

        let rank_terms = Terms {
            biases: [
                (&mut r.bias, 1),
                (&mut r.by_history[self.ranks % 16 * 4 + self.classes % 4], 2),
            ],
            slopes: [
                (&mut r.trend, 128, self.rank_trend),
                (&mut r.fast, 16, fast),
                (&mut r.slow, 32, slow),
                (&mut r.followed, 16, followed),
            ],
        };
        let thorough_rank_terms = Terms {
            biases: [(&mut pair, 6)],
            slopes: [
                (&mut r.shortness, 32, shortness),
                (&mut r.by_symbol[latest], 4, math.splat(HALF)),
            ],
        };
        let class_terms = Terms {
            biases: [
                (&mut c.by_history[self.classes % 16 * 4 + self.ranks % 4], 4),
                (&mut c.by_symbol[latest], 4),
            ],
            slopes: [
                (&mut c.habit, 256, habits[latest]),
                (&mut c.fast, 4, math.splat(latest_counts[0])),
            ],
        };
        let thorough_class_terms = Terms {
            biases: [],
            slopes: [(&mut c.bias, 4, math.splat(HALF)), (&mut c.trend, 64, self.class_trend)],
        };

        let mut rank_costs = rank_terms.costs(math, Row::default());
        let mut class_costs = class_terms.costs(math, Row::default());
        if THOROUGH {
            rank_costs = thorough_rank_terms.costs(math, rank_costs);
            class_costs = thorough_class_terms.costs(math, class_costs);
        }
        let rank_frequencies = math.frequencies(rank_costs);
        let class_frequencies = math.frequencies(class_costs);
        let (rank_cdf, class_cdf) = (math.cdf(rank_frequencies), math.cdf(class_frequencies));
        let rank = rank_coder.peek(math, rank, rank_cdf);
        let class = length_coder.peek(math, class, class_cdf);

        let rank_gradient = math.gradient(rank_frequencies, rank, self.dither);
        let class_gradient = math.gradient(class_frequencies, class, self.dither);
        rank_terms.update(math, rank_gradient);
        class_terms.update(math, class_gradient);
        if THOROUGH {
            thorough_rank_terms.update(math, rank_gradient);
            thorough_class_terms.update(math, class_gradient);
            for rank in 0..ESCAPE {
                pairs[latest][candidate(rank)] = pair.0[rank];
            }
        }
        rank_coder.take(Interval::of(&rank_cdf, rank));
        length_coder.take(Interval::of(&class_cdf, class));
        [rank, class]
    }

    /// Codes a length above [`SHORT_RUN`] as its quarter of an octave and then the remaining bits.
    #[inline(always)]
    fn code_long(&mut self, math: impl PoissonMath, coder: &mut impl SymbolCoder, len: u32) -> u32 {
        let len = len.max(SHORT_RUN as u32 + 1);
        let bits = len.ilog2() - 2;
        let wanted = (4 * (bits - 2) + (len >> bits) % 4) as usize;
        let mut quarter = 0;
        for weights in &mut self.tables.weights.long {
            let frequencies = math.frequencies(*weights);
            let step = wanted.saturating_sub(quarter).min(LANES - 1);
            let step = coder.symbol(math, step, math.cdf(frequencies));
            let terms = Terms { biases: [(weights, 16)], slopes: [] };
            terms.update(math, math.gradient(frequencies, step, self.dither));
            quarter += step;
            if step < LANES - 1 {
                break;
            }
        }
        let (mut value, mut bits) = (4 + quarter as u32 % 4, quarter as u32 / 4 + 2);
        while bits > 0 {
            let count = bits.min(16);
            bits -= count;
            value = value << count | coder.raw(len >> bits & ((1 << count) - 1), count);
        }
        value
    }
}

/// Moves an average towards `target` by `rate` / 2^15 of the distance.
#[inline(always)]
fn approach(math: impl PoissonMath, average: &mut Row, target: Row, rate: i16) {
    *average =
        math.add(*average, math.scale(math.wrapping_sub(target, *average), math.splat(rate)));
}
