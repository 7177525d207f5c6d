//! The parse itself, without any coding.

use crate::block::Text;
use crate::error::Result;
use crate::frame::MAX_BLOCK;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::parse::sampled::{Index, Sampler, SearchParams};
use crate::parse::{Factor, FactorKind, Parser, paper};
use crate::settings::{Level, Settings};

/// The factors that replace the repeats of `text`, in position order.
///
/// The parser, the minimum length and the cost rule apply, and by default give the paper's parse. The
/// sampled parser also follows the level. No filter runs, so positions are those of `text`.
///
/// ```
/// let factors = lzlfs::factorize(b"abcabcaabcdabcacabc", &lzlfs::Settings::new())?;
/// let places: Vec<_> = factors.iter().map(|f| (f.position, f.length, f.source)).collect();
/// assert_eq!(places, [(3, 4, 0), (7, 3, 0), (11, 4, 0), (16, 3, 0)]);
/// # Ok::<(), lzlfs::Error>(())
/// ```
pub fn factorize(text: &[u8], settings: &Settings) -> Result<Vec<Factor>> {
    settings.check()?;
    settings.parser.check_cost_rule(settings.cost_rule)?;
    let min_length = settings.min_length.unwrap_or(2);
    let (len, segment) = (text.len() as u64, text.len().clamp(1, MAX_BLOCK));
    if settings.parser != Parser::Sampled {
        if text.len() <= paper::max_input(settings.parser) {
            settings.check_memory(paper::memory(settings.parser, text.len()))?;
        }
        return paper::parse(text, settings.parser, min_length, settings.cost_rule);
    }
    let index_bytes = 2 * len;
    let most_factors = text.len().div_ceil(segment) * Sampler::most_factors(segment);
    let result = most_factors as u64 * size_of::<Factor>() as u64;
    settings
        .check_memory(Index::memory(index_bytes) + Sampler::segment_memory(segment) + result)?;
    let search = SearchParams {
        both_strands: false,
        ..Level::get(settings.level_number())?.search.with_min_length(min_length)
    };
    let mut factors = Vec::new();
    let mut sampler = Sampler::new(search, index_bytes)?;
    for offset in (0..text.len()).step_by(segment) {
        let block = Text::plain(&text[..text.len().min(offset + segment)], offset);
        let found = sampler.parse(&block, 0, &[], &Team::ALONE)?;
        memory::reserve_exact(&mut factors, found.len())?;
        for found in found {
            let (position, length) = (offset + found.start(), found.len());
            let source = (offset as i64 + found.source()) as usize;
            let overlaps = source + length > position;
            let kind = if overlaps { FactorKind::Overlapping } else { FactorKind::Single };
            factors.try_push(Factor { position, length, source, kind })?;
        }
    }
    Ok(factors)
}
