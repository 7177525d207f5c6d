//! The thorough effort: logistic mixing of four codon models and the approximate matches.
//!
//! A base is two decisions, the high bit of its code first. The codon models range from one that
//! follows the local composition to one that knows pairs of codons. A match votes for its base with
//! log-odds that are learnt from how it has fared lately and from the codon position. Two sets of
//! weights are added, one chosen by the codon position and one by the matches.
//!
//! Frozen: every number and rule here.

use std::hint::select_unpredictable;

use super::base::{LETTERS, code_of};
use super::codons::{CodonModel, Prediction, Track};
use super::matches::{MATCHES, Match, MatchModel};
use crate::coder::arithmetic::BitCoder;
use crate::coder::logistic::{squash, stretch};
use crate::coder::modelling::{Table, table};
use crate::error::Result;
use crate::kernel::{I32x8, MixerMath, U16x8Math};

/// The fraction bits in the high half of a weight.
const WEIGHT_BITS: u32 = 13;

/// Each set starts with half of this: the codon models are averaged, and the votes count in full.
const FIRST_WEIGHTS: I32x8 =
    [1 << 26, 1 << 26, 1 << 26, 1 << 26, 1 << 28, 1 << 28, 1 << 28, 1 << 28];

/// The model of one base follows the composition within a gene; the others, that of a genome.
const LAST_RATES: [u16; 4] = [1600, 500, 400, 400];

/// The steps down the gradient, for weights and for votes. The size changes by under 0.1% at half
/// or twice these.
const WEIGHT_RATE: i32 = 2000;
const VOTE_RATE: i32 = 8;

/// The misses that lie a whole number of codons before the next base.
const SAME_PLACE: u64 = 0x0410_4104_1041_0410;

pub struct ThoroughModel {
    codons: (CodonModel<4>, CodonModel<16>, CodonModel<256>, CodonModel<1024>),
    tracks: [Track; 4],
    matches: MatchModel,
    /// The two parts of a vote: by the base and its codon position, and by the pattern of misses.
    by_place: Table<[i32; 3], 512>,
    by_pattern: Table<[i32; 3], 1024>,
    /// For each decision, 8 sets by hidden state and 85 by the approximate matches.
    sets: Table<[[I32x8; 1]; 3], 93>,
}

impl ThoroughModel {
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self {
            codons: (
                CodonModel::new(LAST_RATES[0])?,
                CodonModel::new(LAST_RATES[1])?,
                CodonModel::new(LAST_RATES[2])?,
                CodonModel::new(LAST_RATES[3])?,
            ),
            tracks: [Track::START; 4],
            matches: MatchModel::new(len)?,
            by_place: table([0; 3])?,
            by_pattern: table([0; 3])?,
            sets: table([[FIRST_WEIGHTS]; 3])?,
        })
    }

    /// Codes a block of letters; the decoder writes them.
    #[inline(always)]
    pub fn code_block(
        &mut self,
        math: impl MixerMath + U16x8Math,
        coder: &mut impl BitCoder,
        block: &mut [u8],
    ) {
        self.codons.0.pace(block.len());
        self.codons.1.pace(block.len());
        self.codons.2.pace(block.len());
        self.codons.3.pace(block.len());
        for letter in block {
            *letter = LETTERS[self.code(math, coder, code_of(*letter))];
        }
    }

    #[inline(always)]
    fn code(
        &mut self,
        math: impl MixerMath + U16x8Math,
        coder: &mut impl BitCoder,
        code: usize,
    ) -> usize {
        let Self { codons, tracks, .. } = self;
        let predictions = [
            codons.0.predict(math, &tracks[0]),
            codons.1.predict(math, &tracks[1]),
            codons.2.predict(math, &tracks[2]),
            codons.3.predict(math, &tracks[3]),
        ];
        let state = tracks[1].state();
        let mut votes = [Vote::default(); MATCHES];
        let (mut fewest, mut count) = (32, 0);
        for (vote, candidate) in votes.iter_mut().zip(&self.matches.followed) {
            *vote = Vote::of(candidate, state);
            fewest = candidate.misses.count_ones().min(fewest);
            count += usize::from(candidate.exists());
        }
        let sets = [state, 8 + 5 * (fewest as usize / 2) + count];

        let mut node = 0;
        for shift in [1, 0] {
            let mut inputs = [0; 8];
            for (input, &prediction) in inputs.iter_mut().zip(&predictions) {
                *input = log_odds(prediction, node) << 16;
            }
            for (input, vote) in inputs[8 - MATCHES..].iter_mut().zip(&votes) {
                let (case, sign) = vote.at(node);
                let parts = (self.by_place[vote.place][case], self.by_pattern[vote.pattern][case]);
                *input = parts.0.wrapping_add(parts.1).wrapping_mul(sign);
            }
            let mut weights = self.sets[sets[0]][node];
            math.add(&mut weights, &self.sets[sets[1]][node]);
            let one = squash(math.dot(&weights, &[inputs]) >> WEIGHT_BITS);
            let bit = coder.bit(code >> shift & 1 == 1, one);

            let error = (i32::from(bit) << 16) - one as i32;
            let step = (error * WEIGHT_RATE + (1 << 15)) >> 16;
            for set in sets {
                math.train(&mut self.sets[set][node], &[inputs], step as i16);
            }
            for vote in &votes {
                let (case, sign) = vote.at(node);
                for parts in [&mut self.by_place[vote.place], &mut self.by_pattern[vote.pattern]] {
                    parts[case] = parts[case].wrapping_add(sign * error * VOTE_RATE);
                }
            }
            node = 2 * node + 1 + usize::from(bit);
        }

        let code = node - 3;
        self.matches.advance(code);
        codons.0.advance::<true>(math, &mut tracks[0], predictions[0], code);
        codons.1.advance::<true>(math, &mut tracks[1], predictions[1], code);
        codons.2.advance::<true>(math, &mut tracks[2], predictions[2], code);
        codons.3.advance::<true>(math, &mut tracks[3], predictions[3], code);
        code
    }
}

/// The log-odds of a one at the first decision (node 0), or at the second after a 0 or a 1.
#[inline(always)]
fn log_odds(prediction: Prediction, node: usize) -> i32 {
    let [a, b, c] = prediction.bounds();
    let (low, middle, high) = match node {
        0 => (0, b, 1 << 16),
        _ => select_unpredictable(node == 1, (0, a, b), (b, c, 1 << 16)),
    };
    stretch((((high - middle) << 16) / (high - low)) as u16)
}

/// Where the two parts of a vote are kept, and which base it is for.
#[derive(Clone, Copy, Default)]
struct Vote {
    place: usize,
    pattern: usize,
    expected: usize,
    cast: bool,
}

impl Vote {
    #[inline(always)]
    fn of(candidate: &Match, state: usize) -> Self {
        let count = |mask: u64| (candidate.misses & mask).count_ones() as usize;
        let misses = count(!0).min(31);
        Self {
            place: (misses / 2 * 8 + state) * 4 + candidate.expected,
            pattern: (misses * 8 + count(SAME_PLACE).min(7)) * 4 + count(0xFFFF).min(3),
            expected: candidate.expected,
            cast: candidate.exists(),
        }
    }

    /// The case of a decision, and the vote's sign: 1 for a one, -1 for a zero, 0 if not cast. The
    /// first decision is case 0; the second is 2 if the first went with the vote and 1 if not.
    #[inline(always)]
    fn at(&self, node: usize) -> (usize, i32) {
        let (high, low) = (self.expected / 2, self.expected % 2);
        let (case, bit) =
            if node == 0 { (0, high) } else { (1 + usize::from(high == node - 1), low) };
        (case, (2 * bit as i32 - 1) * i32::from(self.cast))
    }
}
