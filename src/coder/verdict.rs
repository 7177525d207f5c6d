//! Which method codes the pieces of one kind: cheap signs where they are decisive, and else a trial.
//!
//! A sample misleads in two known ways. Block sorting needs more text than the other coders before it
//! does well, and no sample shows the repeats that lie far apart. So a trial overturns the signs only by
//! a margin, and far repeats are counted apart (`repeats`).

use std::ops::Range;

use super::recipe::Recipe;
use super::repeats::Repeats;
use super::survey::PieceKind;
use super::trial::Sample;
use super::{Coder, Method};
use crate::block::Census;
use crate::error::Result;
use crate::memory;
use crate::parallel::Team;
use crate::progress::Tick;

/// A trial takes this share of the bytes, within these bounds. A longer one seldom changes a verdict.
const SAMPLE_DIVISOR: usize = 16;
const MIN_SAMPLE: usize = 32 << 10;
const MAX_SAMPLE: usize = 192 << 10;

/// The same for DNA and noise, whose own coders are much faster than the ones on trial.
const RARE_DIVISOR: usize = 256;
const MIN_RARE_SAMPLE: usize = 4 << 10;

/// Below this length the LZ coder's faster learning decides.
const SHORT_TEXT: usize = 2 << 10;

/// From this length on, the LZ coder does better at its higher effort on any ordinary text.
const STEADY_TEXT: usize = 1 << 20;

/// From this score (`choose`) on, a small sample is enough to confirm block sorting.
const CLEAR_SCORE: i32 = 40;

/// Block sorting is taken if its size on the sample is under so many thousandths of the LZ coder's: where
/// the signs clearly favour it, or the text is long; in other text that repeats enough for it to gain from
/// more; in text that is mostly repeats, of which the signs know nothing; and anywhere else.
const HANDICAPS: [usize; 4] = [1055, 1020, 1000, 975];
const LONG_TEXT: usize = 16 << 20;

/// The percentage of control bytes from which a sample is no text. The headers of a tar add fewer.
const BINARY_CONTROLS: usize = 20;

/// The percentage of nucleotides from which a text is records of sequence.
const SEQUENCE_LETTERS: usize = 40;

/// The percentage of its own coder's size that the general one must come under to take DNA or noise.
const GENERAL_OVERTURNS: usize = 97;

/// The same for the mixer, against the others, to be the only one that is run.
const MIXER_IS_SURE: usize = 92;

/// Thousandths of the sampled words that are repeats. With few there is nothing to find. With many, DNA or
/// noise is no longer just that. Until they are common, they may all lie too far apart for a sample to
/// show. And where there are mostly repeats, the mixer's two matches are too few to choose from.
const FEW_REPEATS: usize = 2;
const MANY_REPEATS: usize = 100;
const COMMON_REPEATS: usize = 300;
const MOSTLY_REPEATS: usize = 750;

/// The percentage of control bytes from which data is taken for a table of numbers, and the levels of zstd
/// that are then run beside a higher one.
const TABLE_CONTROLS: usize = 55;
const LOWER_ZSTD: [u8; 2] = [3, 6];

/// A method, and perhaps rivals that are run too, for the shortest result to be kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Choice {
    pub method: Method,
    rivals: [Option<Method>; 2],
}

impl From<Method> for Choice {
    fn from(method: Method) -> Self {
        Self { method, rivals: [None; 2] }
    }
}

impl Choice {
    fn against(mut self, rival: Method) -> Self {
        if self.methods().all(|method| method != rival) {
            self.rivals = [Some(rival), self.rivals[0]];
        }
        self
    }

    pub fn methods(self) -> impl Iterator<Item = Method> {
        [self.method].into_iter().chain(self.rivals.into_iter().flatten())
    }

    /// The coder and its output, or `None` if the chunk is best stored. The rivals can be cancelled, but
    /// count as no progress.
    pub fn encode(self, chunk: &[u8], team: &Team, tick: Tick) -> Result<Option<(Coder, Vec<u8>)>> {
        let mut best = self.method.encode(chunk, team, tick)?;
        for rival in self.methods().skip(1) {
            // The copy has no spare room, so that it takes no more than the chunk does.
            if let Some((_, coded)) = &mut best {
                *coded = memory::copy(coded)?;
            }
            let both = best.into_iter().chain(rival.encode(chunk, team, &|_| tick(0))?);
            best = both.min_by_key(|(_, coded)| coded.len());
        }
        Ok(best)
    }
}

fn total(pieces: &[Range<usize>]) -> usize {
    pieces.iter().map(Range::len).sum()
}

/// The method for pieces that look like DNA or noise, or `None` if they are better taken as any others.
pub fn special(
    recipe: &Recipe,
    kind: PieceKind,
    residual: &[u8],
    pieces: &[Range<usize>],
) -> Result<Option<Method>> {
    let is_noise = kind == PieceKind::Noise;
    let own = if is_noise { Method::Store } else { recipe.bases };
    if pieces.is_empty() || recipe.binary == Method::Store {
        return Ok(Some(own));
    }
    let count = if is_noise { Repeats::count::<8> } else { Repeats::count::<16> };
    let (repeats, len) = (count(residual, pieces, pieces.len())?.share(), total(pieces));
    // Tables of hashes or keys have even byte counts too. In DNA many words recur by chance.
    if repeats > if is_noise { MANY_REPEATS } else { MOSTLY_REPEATS } {
        return Ok(None);
    }
    let wanted = match repeats > MANY_REPEATS {
        true => (len / SAMPLE_DIVISOR).clamp(MIN_SAMPLE, MAX_SAMPLE),
        false => (len / RARE_DIVISOR).clamp(MIN_RARE_SAMPLE, MIN_SAMPLE),
    };
    let sample = Sample::of(residual, pieces, wanted.min(recipe.sight()))?;
    if 100 * sample.size(recipe.binary)? < GENERAL_OVERTURNS * sample.size(own)? {
        return Ok(None);
    }
    Ok(Some(if is_noise && repeats >= FEW_REPEATS { recipe.noise } else { own }))
}

/// The choice for any other pieces, whose signs have this mean `score`.
pub fn general(
    recipe: &Recipe,
    score: i32,
    residual: &[u8],
    pieces: &[Range<usize>],
    team: &Team,
) -> Result<Choice> {
    match recipe.text {
        method if pieces.is_empty() => Ok(method.into()),
        Method::Zstd { level } => among_zstd(level, residual, pieces),
        method if method == recipe.binary => Ok(method.into()),
        _ => among_models(recipe, score, residual, pieces, team),
    }
}

/// In a table of numbers short matches are mostly chance, and a search that finds more may do worse. A
/// sample cannot tell, since zstd searches a short input differently.
fn among_zstd(level: u8, residual: &[u8], pieces: &[Range<usize>]) -> Result<Choice> {
    let choice = Choice::from(Method::Zstd { level });
    if level <= LOWER_ZSTD[0] {
        return Ok(choice);
    }
    let is_table = Census::of(&Sample::of(residual, pieces, MIN_SAMPLE)?.0).controls()
        >= TABLE_CONTROLS
        || Repeats::count::<16>(residual, pieces, pieces.len())?.share() < FEW_REPEATS;
    let lower = LOWER_ZSTD.into_iter().filter(|&lower| is_table && lower < level);
    Ok(lower.fold(choice, |choice, level| choice.against(Method::Zstd { level })))
}

fn among_models(
    recipe: &Recipe,
    score: i32,
    residual: &[u8],
    pieces: &[Range<usize>],
    team: &Team,
) -> Result<Choice> {
    let (len, mixer) = (total(pieces), recipe.mixer.map(Method::Mixing));
    let (sorting, lz) = (recipe.text, recipe.binary);
    match mixer {
        Some(mixer) if len <= MIN_SAMPLE => return Ok(Choice::from(mixer).against(lz)),
        None if len < SHORT_TEXT => return Ok(lz.into()),
        None if len <= MIN_SAMPLE => return Ok(Choice::from(lz).against(sorting)),
        _ => {}
    }
    let repeats = Repeats::count::<16>(residual, pieces, pieces.len())?.share();
    // Among four letters every word is familiar, and the signs mean nothing.
    let is_sequence =
        Census::of(&Sample::of(residual, pieces, MIN_SAMPLE)?.0).nucleotides() >= SEQUENCE_LETTERS;
    let is_clear = score >= CLEAR_SCORE && !is_sequence && repeats <= MOSTLY_REPEATS;
    let wanted = match is_clear && mixer.is_none() {
        true => (len / SAMPLE_DIVISOR / 8).clamp(MIN_SAMPLE / 2, MAX_SAMPLE / 3),
        false => (len / SAMPLE_DIVISOR).clamp(MIN_SAMPLE, MAX_SAMPLE),
    };
    let sample = Sample::of(residual, pieces, wanted.min(recipe.sight()))?;
    // Every level judges alike, or a higher one could choose worse than a lower one.
    let mut trials = [(sorting.hasty(), 0), (lz.hasty(), 0)];
    team.for_each(&mut trials, |(method, size), _| sample.size(*method).map(|it| *size = it))?;
    let sizes = trials.map(|(_, size)| size);
    let least = sizes[0].min(sizes[1]);
    let handicap = match repeats {
        _ if is_clear => HANDICAPS[0],
        _ if Census::of(&sample.0).controls() >= BINARY_CONTROLS => HANDICAPS[3],
        MOSTLY_REPEATS.. => HANDICAPS[2],
        _ if is_sequence => HANDICAPS[3],
        COMMON_REPEATS.. if len >= LONG_TEXT => HANDICAPS[0],
        COMMON_REPEATS.. => HANDICAPS[1],
        _ => HANDICAPS[3],
    };
    let best = if 1000 * sizes[0] < handicap * sizes[1] { sorting } else { lz };
    let is_ordinary = (FEW_REPEATS..=MOSTLY_REPEATS).contains(&repeats);
    let choice = match mixer {
        // Base64 of random bytes, say, leaves a model nothing to learn but the counts of its letters.
        None if repeats < FEW_REPEATS && sample.size(recipe.noise)? <= least => {
            return Ok(recipe.noise.into());
        }
        None => best.into(),
        Some(mixer) if is_ordinary && 100 * sample.size(mixer)? < MIXER_IS_SURE * least => {
            return Ok(mixer.into());
        }
        Some(mixer) => Choice::from(mixer).against(best),
    };
    // The LZ coder's more thorough search may do worse on a table too, and where it has many equally good
    // matches to choose from, and so learns none of them well. On a short text chance decides.
    let is_unsteady = len <= STEADY_TEXT || !is_ordinary;
    Ok(if best == lz && is_unsteady { choice.against(lz.hasty()) } else { choice })
}
