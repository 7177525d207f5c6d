//! The strong model: four codon models and the related stretches, mixed.
//!
//! A base is two decisions, the high bit of its code first. The codon models range from one that
//! follows the local composition to one that knows pairs of codons. A related stretch votes for its
//! base with log-odds that are learnt from how it has fared lately and from the place in the codon.
//! Two sets of weights are added, one chosen by that place and one by the stretches.

use super::base::{LETTERS, code_of};
use super::codons::{Codons, Forecast, Track};
use super::relatives::{RELATIVES, Relative, Relatives};
use crate::coder::arithmetic::BitCoder;
use crate::coder::logistic::{squash, stretch};
use crate::coder::modelling::{Table, table};
use crate::error::Result;
use crate::kernel::{Neuron, Octet};

/// The fraction bits in the high half of a weight.
const WEIGHT_BITS: u32 = 13;

/// Each set starts with half of this: the codon models are averaged, and the votes count in full.
const FIRST_WEIGHTS: Octet =
    [1 << 26, 1 << 26, 1 << 26, 1 << 26, 1 << 28, 1 << 28, 1 << 28, 1 << 28];

/// The model of one base follows the composition within a gene; the others, that of a genome.
const LAST_RATES: [u16; 4] = [1600, 500, 400, 400];

/// The steps down the gradient, for weights and for votes. The size changes by under 0.1% at half
/// or twice these.
const WEIGHT_RATE: i32 = 2000;
const VOTE_RATE: i32 = 8;

/// The misses that lie a whole number of codons before the next base.
const SAME_PLACE: u64 = 0x0410_4104_1041_0410;

pub struct Strong {
    codons: (Codons<4>, Codons<16>, Codons<256>, Codons<4096>),
    tracks: [Track; 4],
    relatives: Relatives,
    /// The two parts of a vote: by the base and its place, and by the pattern of misses.
    by_place: Table<[i32; 3], 512>,
    by_pattern: Table<[i32; 3], 1024>,
    /// For each decision, 8 sets by hidden state and 85 by the related stretches.
    sets: Table<[[Octet; 1]; 3], 93>,
}

impl Strong {
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self {
            codons: (
                Codons::new(LAST_RATES[0])?,
                Codons::new(LAST_RATES[1])?,
                Codons::new(LAST_RATES[2])?,
                Codons::new(LAST_RATES[3])?,
            ),
            tracks: [Track::START; 4],
            relatives: Relatives::new(len)?,
            by_place: table([0; 3])?,
            by_pattern: table([0; 3])?,
            sets: table([[FIRST_WEIGHTS]; 3])?,
        })
    }

    /// Codes a block of letters; the decoder writes them.
    #[inline(always)]
    pub fn code_block(&mut self, neuron: impl Neuron, coder: &mut impl BitCoder, block: &mut [u8]) {
        self.codons.0.pace(block.len());
        self.codons.1.pace(block.len());
        self.codons.2.pace(block.len());
        self.codons.3.pace(block.len());
        for letter in block {
            *letter = LETTERS[self.code(neuron, coder, code_of(*letter))];
        }
    }

    #[inline(always)]
    fn code(&mut self, neuron: impl Neuron, coder: &mut impl BitCoder, code: usize) -> usize {
        let Self { codons, tracks, .. } = self;
        let forecasts = [
            codons.0.predict(&tracks[0]),
            codons.1.predict(&tracks[1]),
            codons.2.predict(&tracks[2]),
            codons.3.predict(&tracks[3]),
        ];
        let state = tracks[1].state();
        let followed = self.relatives.followed;
        let fewest =
            followed.iter().fold(32, |fewest, other| other.misses.count_ones().min(fewest));
        let count = followed.iter().filter(|relative| relative.exists()).count();
        let sets = [state, 8 + 5 * (fewest as usize / 2) + count];

        let mut node = 0;
        for shift in [1, 0] {
            let mut inputs = [0; 8];
            for (input, forecast) in inputs.iter_mut().zip(forecasts) {
                *input = log_odds(forecast, node) << 16;
            }
            let votes = followed.map(|relative| Vote::of(relative, state, node));
            for (input, vote) in inputs[8 - RELATIVES..].iter_mut().zip(&votes) {
                if let Some(Vote { place, pattern, case, sign }) = *vote {
                    let sureness =
                        self.by_place[place][case].wrapping_add(self.by_pattern[pattern][case]);
                    *input = sureness.wrapping_mul(sign);
                }
            }
            let mut weights = self.sets[sets[0]][node];
            neuron.add(&mut weights, &self.sets[sets[1]][node]);
            let one = squash(neuron.weigh(&weights, &[inputs]) >> WEIGHT_BITS);
            let bit = coder.bit(code >> shift & 1 == 1, one);

            let error = (i32::from(bit) << 16) - one as i32;
            let step = (error * WEIGHT_RATE + (1 << 15)) >> 16;
            for set in sets {
                neuron.train(&mut self.sets[set][node], &[inputs], step as i16);
            }
            for Vote { place, pattern, case, sign } in votes.into_iter().flatten() {
                for part in [&mut self.by_place[place][case], &mut self.by_pattern[pattern][case]] {
                    *part = part.wrapping_add(sign * error * VOTE_RATE);
                }
            }
            node = 2 * node + 1 + usize::from(bit);
        }

        let code = node - 3;
        self.relatives.advance(code);
        codons.0.advance::<true>(&mut tracks[0], forecasts[0], code);
        codons.1.advance::<true>(&mut tracks[1], forecasts[1], code);
        codons.2.advance::<true>(&mut tracks[2], forecasts[2], code);
        codons.3.advance::<true>(&mut tracks[3], forecasts[3], code);
        code
    }
}

/// The log-odds of a one at the first decision (node 0), or at the second after a 0 or a 1.
#[inline(always)]
fn log_odds(forecast: Forecast, node: usize) -> i32 {
    let [a, b, c] = forecast.bounds();
    let (low, middle, high) = [(0, b, 1 << 16), (0, a, b), (b, c, 1 << 16)][node];
    stretch((((high - middle) << 16) / (high - low)) as u16)
}

/// Where the two parts of a vote are kept, and which bit it is for.
#[derive(Clone, Copy)]
struct Vote {
    place: usize,
    pattern: usize,
    /// 0 at the first decision; at the second, 1 if the first went against the vote and 2 if not.
    case: usize,
    sign: i32,
}

impl Vote {
    #[inline(always)]
    fn of(relative: Relative, state: usize, node: usize) -> Option<Self> {
        let count = |mask: u64| (relative.misses & mask).count_ones() as usize;
        let (high, low) = (relative.expected / 2, relative.expected % 2);
        let (case, bit) =
            if node == 0 { (0, high) } else { (1 + usize::from(high == node - 1), low) };
        relative.exists().then(|| Self {
            place: (count(!0) / 2 * 8 + state) * 4 + relative.expected,
            pattern: (count(!0) * 8 + count(SAME_PLACE).min(7)) * 4 + count(0xFFFF).min(3),
            case,
            sign: 2 * bit as i32 - 1,
        })
    }
}
