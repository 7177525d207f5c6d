//! Codec selection: which method codes a group.
//!
//! Two features narrow the level's methods down: the group's class, and the share of its words that are
//! repeats, which is counted over all of it. If several candidates are left, one trial settles it. That codes a
//! sample, or the chunk itself where a sample cannot tell. At levels 8 and 9 a sample picks a rival for the
//! mixer, and both then code the chunk.

use super::codecs::CodecSet;
use super::group::{Class, Group, PIECE, is_general};
use super::repeats::Repeats;
use super::sample::{MIN_SAMPLE, Sample};
use crate::block::Census;
use crate::coder::{Coder, Method};
use crate::error::Result;
use crate::memory;
use crate::parallel::Team;
use crate::progress::Tick;

/// Thousandths of a group's words that are repeats. With fewer than few, there is nothing to find. zstd's
/// long-distance matcher gains 7% on compressed files that have more. With many, noise is a table of hashes or
/// keys, and DNA may be overlapping reads.
const FEW_REPEATS: usize = 2;
const MANY_REPEATS: usize = 100;

/// Among more repeats than this the mixer's two matches are too few to choose from, and it loses 3% on reads.
const MOSTLY_REPEATS: usize = 750;

/// Below this length the LZ coder's faster learning decides, and a trial would double the time.
const SHORT_TEXT: usize = 2 << 10;

/// The levels of zstd that are run beside a higher one on a table of numbers, or where nothing repeats. There short
/// matches are mostly chance, and a search that finds more of them can lose a third. zstd searches a sample differently.
const LOWER_ZSTD: [u8; 2] = [3, 6];

/// The methods that code a chunk. The shortest result is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Candidates([Option<Method>; 3]);

impl Candidates {
    /// The first three distinct `methods`, of which there is at least one.
    pub fn of(methods: impl IntoIterator<Item = Method>) -> Self {
        let mut list = [None; 3];
        for method in methods {
            if let Some(slot) = list.iter_mut().find(|slot| slot.is_none_or(|it| it == method)) {
                *slot = Some(method);
            }
        }
        Self(list)
    }

    pub fn first(self) -> Method {
        self.0[0].unwrap_or(Method::Store)
    }

    pub fn methods(self) -> impl Iterator<Item = Method> {
        self.0.into_iter().flatten()
    }

    /// The coder and its output, or `None` if the chunk is best stored. Only the first method's work counts
    /// as progress.
    pub fn encode(self, chunk: &[u8], team: &Team, tick: Tick) -> Result<Option<(Coder, Vec<u8>)>> {
        let mut best = None::<(Coder, Vec<u8>)>;
        for (index, method) in self.methods().enumerate() {
            // The copy has no spare room, so that it takes no more than the chunk does.
            if let Some((_, coded)) = &mut best {
                *coded = memory::copy(coded)?;
            }
            let coded =
                method.encode(chunk, team, &|len| tick(if index == 0 { len } else { 0 }))?;
            best = best.into_iter().chain(coded).min_by_key(|(_, coded)| coded.len());
        }
        Ok(best)
    }
}

/// The candidates for a group of `text`.
pub fn select(codecs: &CodecSet, group: &Group, text: &[u8], team: &Team) -> Result<Candidates> {
    // Raw mode and level 1 have no choice to make, and no time to count repeats in vain.
    if codecs.lz == Method::Store
        || (codecs.lz == Method::QuickZstd && group.class == Class::General)
    {
        return Ok(Candidates::of([codecs.lz]));
    }
    let repeats = match group.class {
        Class::Noise => Repeats::share_in::<8>(text, &group.pieces)?,
        _ => Repeats::share_in::<16>(text, &group.pieces)?,
    };
    let (len, has_repeats) = (group.len(), repeats >= FEW_REPEATS);
    let CodecSet { sorting, lz, dna, noise, .. } = *codecs;
    let only = |method| Ok(Candidates::of([method]));
    let on_whole = |methods: &[Method]| Ok(Candidates::of(methods.iter().copied()));
    let sample = || Sample::of(text, &group.pieces, Sample::len_for(len).min(codecs.max_chunk));
    let on_sample = |methods: &[_]| best_on(&sample()?, methods, team);
    match group.class {
        Class::Noise if !has_repeats => return only(Method::Store),
        Class::Noise if repeats <= MANY_REPEATS => return only(noise),
        Class::Dna if repeats <= MANY_REPEATS => return only(dna),
        // The DNA coder is much the faster, so it may lose by 3%.
        Class::Dna if repeats <= MOSTLY_REPEATS => {
            return only(on_sample(&[(dna, 1030), (lz, 1000)])?);
        }
        _ => {}
    }
    // Block sorting is the faster, and where words repeat it gains more from the whole than from a sample.
    // Without an allowance, releases of a JSON file are 4% larger. With the most, proteins are 15% larger.
    let pair = [(sorting, (990 + repeats as u64 / 10).min(1025)), (lz, 1000)];
    match (codecs.mixer.map(Method::Mixing), lz) {
        (Some(mixer), _) if len <= MIN_SAMPLE => on_whole(&[mixer, lz]),
        // No sample shows where the mixer loses, so it runs alone only if it wins by 8%.
        (Some(mixer), _) if has_repeats && repeats <= MOSTLY_REPEATS => {
            on_whole(&[mixer, on_sample(&[(mixer, 920), pair[0], pair[1]])?])
        }
        (Some(mixer), _) => on_whole(&[mixer, on_sample(&pair)?]),
        (_, Method::Zstd { level }) if !has_repeats || is_binary_table(&sample()?) => on_whole(
            &[level, LOWER_ZSTD[0], LOWER_ZSTD[1].min(level)].map(|level| Method::Zstd { level }),
        ),
        _ if sorting == lz || len < SHORT_TEXT => only(lz),
        _ if len <= MIN_SAMPLE => on_whole(&[lz, sorting]),
        // On base64 of random bytes a model has nothing to learn, and zstd takes a fifth of its time.
        _ if !has_repeats => only(on_sample(&[(noise, 1000), pair[0], pair[1]])?),
        _ => only(on_sample(&pair)?),
    }
}

/// Whether `text` is all for the general coders, and under a fifth of it is in long repeats. A parse would then
/// gain 2% on source code, and take as long as zstd does.
pub fn has_few_long_repeats(text: &[u8]) -> Result<bool> {
    if !text.chunks(PIECE).all(is_general) {
        return Ok(false);
    }
    let Repeats { new, repeated, .. } =
        Repeats::count::<64>(text, [std::slice::from_ref(&(0..text.len()))].into_iter())?;
    // Runs and short periods have no sampled words, and they are long repeats too.
    Ok(4 * repeated < new && 4 * Repeats::spacing::<64>(text.len()) * (new + 1) > text.len())
}

/// Whether most bytes are ones that text has no use for, as in a table of numbers.
fn is_binary_table(sample: &Sample) -> bool {
    Census::of(&sample.0).controls() >= 55
}

/// The method whose size on the sample is least, if each is divided by its allowance.
fn best_on(sample: &Sample, methods: &[(Method, u64)], team: &Team) -> Result<Method> {
    let mut scores =
        memory::collect(methods.iter().map(|&(method, allowance)| (method, allowance, 0)))?;
    team.for_each(&mut scores, |(method, allowance, score), _| {
        // Every level judges at the same effort, or a higher one could choose worse than a lower one.
        sample.size(method.fast()).map(|size| *score = ((size as u64) << 20) / *allowance)
    })?;
    Ok(scores.into_iter().min_by_key(|it| it.2).map_or(Method::Store, |it| it.0))
}
