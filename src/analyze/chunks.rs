//! Cuts a residual into chunks, each with its coder.
//!
//! Each group has its own chunks, of equal length, unless the groups share so many words that they are better
//! coded as one. Only the bytes and the level decide the cuts, never the number of threads.

use std::borrow::Cow;
use std::ops::Range;

use super::codecs::CodecSet;
use super::group::{Class, Group, PIECE, SPLITS, groups};
use super::repeats::Repeats;
use super::select::{Candidates, select};
use crate::error::Result;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;

/// Some stretches of the residual, coded as one.
pub struct Chunk {
    pub candidates: Candidates,
    pub spans: Vec<Range<usize>>,
}

impl Chunk {
    /// All of `len` bytes as one chunk.
    pub fn whole(candidates: Candidates, len: usize) -> Result<Self> {
        Ok(Self { candidates, spans: memory::filled(0..len, 1)? })
    }

    /// The chunk's bytes.
    pub fn gather<'a>(&self, residual: &'a [u8]) -> Result<Cow<'a, [u8]>> {
        if let [only] = &self.spans[..] {
            return Ok(Cow::Borrowed(&residual[only.clone()]));
        }
        let mut bytes = memory::with_capacity(self.len())?;
        self.spans.iter().try_for_each(|span| bytes.try_extend(&residual[span.clone()]))?;
        Ok(Cow::Owned(bytes))
    }

    pub fn len(&self) -> usize {
        self.spans.iter().map(Range::len).sum()
    }
}

/// The chunks of `residual`. Together their spans cover it once.
pub fn plan_chunks(codecs: &CodecSet, residual: &[u8], team: &Team) -> Result<Vec<Chunk>> {
    let mut chunks = Vec::new();
    for group in separable_groups(codecs, residual)? {
        let (candidates, pieces) = (select(codecs, &group, residual, team)?, group.pieces);
        for own in pieces.chunks(pieces_per_chunk(codecs, candidates, residual, &pieces)?) {
            let runs = own.chunk_by(|a, b| a.end == b.start);
            let spans = runs.map(|run| run[0].start..run[run.len() - 1].end);
            chunks.try_push(Chunk { candidates, spans: memory::collect(spans)? })?;
        }
    }
    Ok(chunks)
}

/// The finest groups that share few enough words to be coded apart.
fn separable_groups(codecs: &CodecSet, residual: &[u8]) -> Result<Vec<Group>> {
    // A split pays where each side can have its own coder. zstd starts new tables at a change by itself.
    let mut depth = if codecs.sorting == codecs.lz { 0 } else { SPLITS };
    loop {
        let found = groups(residual, depth)?;
        let general = found.iter().filter(|it| it.class == Class::General).map(|it| &it.pieces[..]);
        if general.clone().count() < 2 {
            return Ok(found);
        }
        // A group may be cut again for threads, so this cut may lose half as much. That gains 2% on versions of a database.
        let cuts = Repeats::count::<16>(residual, general)?;
        if !(Repeats { parted: 2 * cuts.parted, ..cuts }).forbids_cut() {
            return Ok(found);
        }
        depth -= 1;
    }
}

/// As many chunks as suit the coder and give two threads work, unless the cuts would lose too much.
fn pieces_per_chunk(
    codecs: &CodecSet,
    candidates: Candidates,
    residual: &[u8],
    pieces: &[Range<usize>],
) -> Result<usize> {
    let each = |most: usize| {
        let count = pieces.len().div_ceil((most / PIECE).max(1)).max(1);
        pieces.len().div_ceil(count).max(1)
    };
    let longest = candidates.methods().map(|method| codecs.longest_chunk(method)).min();
    let longest = each(longest.unwrap_or(PIECE));
    let usual = each(codecs.usual_chunk(candidates.first(), pieces.len() * PIECE)).min(longest);
    if usual == longest {
        return Ok(longest);
    }
    let mut cuts = Repeats::count::<16>(residual, pieces.chunks(usual))?;
    if longest < pieces.len() {
        let needed = Repeats::count::<16>(residual, pieces.chunks(longest))?;
        cuts.parted = cuts.parted.saturating_sub(needed.parted);
    }
    Ok(if cuts.forbids_cut() { longest } else { usual })
}

#[cfg(test)]
mod tests {
    use crate::coder::{Effort, Method};
    use crate::samples::Random;

    use super::*;

    #[test]
    fn a_cut_for_threads_is_made_only_where_it_parts_few_repeats() {
        let lz = Method::Lz(Effort::Normal);
        let codecs = CodecSet {
            sorting: lz,
            lz,
            dna: lz,
            noise: lz,
            mixer: None,
            max_chunk: 64 << 20,
            split_above: 8 * PIECE,
        };
        let [first, second] =
            [1, 2].map(|seed| Random(seed).letters(8 * PIECE, b"defhiklmnpqrsvwy"));
        let chunks =
            |parts: [&[u8]; 2]| plan_chunks(&codecs, &parts.concat(), &Team::ALONE).unwrap().len();
        assert_eq!(chunks([&first, &second]), 2);
        assert_eq!(chunks([&first, &Random(3).edited(&first, 20, b"xz")]), 1);
    }
}
