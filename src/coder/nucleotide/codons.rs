//! A hidden Markov model that finds the reading frame by itself.
//!
//! Most of a bacterial genome is genes, where the odds of a base depend on its codon position and on
//! the strand. Of eight hidden states, two cycles of three follow the codon positions on either strand,
//! and two stand still for what lies between genes. Each state has its own statistics for the last few
//! bases. The prediction is their average, weighted by the belief in each state; a base then shifts the
//! beliefs by Bayes' rule, and trains each state in proportion to its belief.
//!
//! Frozen: every number and rule here.

use crate::coder::modelling::{Table, table};
use crate::error::Result;
use crate::kernel::{U16x8, U16x8Math};

/// For each state, the probabilities of a code below 0, 1, 2, 3 and 4, as fractions of 2^16. The first
/// and the last never change: they are there so that every code lies between two bounds.
type Bounds = [U16x8; 5];

/// The most that the beliefs add up to, which leaves every base a part of the coder's range.
const MAX_BELIEF: u32 = 65532;

/// The belief that each state gains at every base: a gene ends about once in a thousand bases.
const SWITCH: u16 = 20;

/// What is added to the rate of learning at first, and the visits to each context that halve it.
const FIRST_BOOST: usize = 2000;
const BOOST_VISITS: usize = 400;

/// Sixteenths of A, C, T and G that each state starts with. They only need to tell the states
/// apart: a codon tends to start with a purine and to avoid G in the middle, the second cycle is the
/// reverse complement of the first, and the still states are poor and rich in G and C.
const FIRST_ODDS: [[u16; 4]; 8] = [
    [4, 3, 3, 6],
    [5, 4, 5, 2],
    [3, 4, 5, 4],
    [5, 3, 5, 3],
    [5, 4, 3, 4],
    [5, 2, 5, 4],
    [3, 6, 4, 3],
    [4, 4, 4, 4],
];

/// The statistics of every state, for each of `ROWS` contexts: a power of four.
pub struct CodonModel<const ROWS: usize> {
    rows: Table<Bounds, ROWS>,
    rate: u16,
    last_rate: u16,
    seen: usize,
}

/// Where the model stands in one stretch of bases.
#[derive(Clone, Copy)]
pub struct Track {
    beliefs: U16x8,
    /// The last codes, the newest lowest.
    context: usize,
}

impl Track {
    pub const START: Self = Self { beliefs: [8000; 8], context: 0 };

    /// The state that is believed most.
    #[inline(always)]
    pub fn state(&self) -> usize {
        let keyed = self.beliefs.iter().zip(0..).map(|(belief, state)| belief & !7 | state);
        usize::from(keyed.fold(0, u16::max) & 7)
    }
}

/// The belief in a code below 1, 2, 3 and 4, in 16 bits each from the low end up.
#[derive(Clone, Copy)]
pub struct Prediction(u64);

impl Prediction {
    /// The probabilities of a code below 1, 2 and 3, which rise strictly.
    #[inline(always)]
    pub fn bounds(self) -> [u32; 3] {
        [0, 1, 2].map(|at| u32::from((self.0 >> (16 * at)) as u16) + at + 1)
    }
}

impl<const ROWS: usize> CodonModel<ROWS> {
    /// A model whose rate of learning settles at `last_rate`, a fraction of 2^16.
    pub fn new(last_rate: u16) -> Result<Self> {
        let below = |code| FIRST_ODDS.map(|odds| odds[..code].iter().sum::<u16>() << 12);
        let first = [[0; 8], below(1), below(2), below(3), [u16::MAX; 8]];
        Ok(Self { rows: table(first)?, rate: 0, last_rate, seen: 0 })
    }

    /// Sets the rate of learning for the next `len` bases.
    pub fn pace(&mut self, len: usize) {
        let boost = FIRST_BOOST * BOOST_VISITS / (BOOST_VISITS + self.seen / ROWS);
        self.rate = self.last_rate + boost as u16;
        self.seen += len;
    }

    #[inline(always)]
    pub fn predict(&self, math: impl U16x8Math, track: &Track) -> Prediction {
        let bounds = &self.rows[track.context % ROWS];
        let weighed = |at: usize| math.mul_high(track.beliefs, bounds[at]);
        Prediction(math.totals([weighed(1), weighed(2), weighed(3), weighed(4)]))
    }

    /// Moves `track` past the code that came after `prediction`. The statistics learn from it if `TEACH`.
    #[inline(always)]
    pub fn advance<const TEACH: bool>(
        &mut self,
        math: impl U16x8Math,
        track: &mut Track,
        prediction: Prediction,
        code: usize,
    ) {
        /// From index `3 - code` on: all ones for each bound that the code lies below.
        static FLIPS: [U16x8; 6] = [[0; 8], [0; 8], [0; 8], [!0; 8], [!0; 8], [!0; 8]];
        let (code, bounds) = (code % 4, &mut self.rows[track.context % ROWS]);
        // Bayes' rule: each belief is weighed by its state's probability of the code, and then all are
        // scaled back to their total, by a factor in units of 2^-8.
        let probabilities = prediction.0.wrapping_sub(prediction.0 << 16);
        let evidence = u32::from((probabilities >> (16 * code)) as u16);
        let scale = (((MAX_BELIEF - 8 * u32::from(SWITCH)) << 8) / evidence.max(256)) as u16;
        let weighed = |at: usize| math.mul_high(track.beliefs, bounds[at]);
        let beliefs = math.mul_middle(math.minus(weighed(code + 1), weighed(code)), [scale; 8]);
        if TEACH {
            let rates = math.mul_high(beliefs, [self.rate; 8]);
            for (bound, &flip) in bounds[1..4].iter_mut().zip(&FLIPS[3 - code..]) {
                let distance = math.xor(*bound, flip);
                *bound = math.xor(math.minus(distance, math.mul_high(distance, rates)), flip);
            }
        }
        // The states of a gene step to the next codon position.
        track.beliefs = math.plus(math.rotate_triples(beliefs), [SWITCH; 8]);
        track.context = track.context << 2 | code;
    }
}
