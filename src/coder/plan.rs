//! Cuts a residual into chunks, and picks a method for each.
//!
//! The residual is sorted piece by piece into kinds of content, and each kind gets a method (`verdict`).
//! The pieces that share a method are gathered in order and cut into chunks of equal length. Only the
//! bytes and the level decide the cuts, never the number of threads.

use std::borrow::Cow;
use std::ops::Range;

use super::choose;
use super::recipe::Recipe;
use super::repeats::Repeats;
use super::survey::{KINDS, PIECE, PieceKind, sort_pieces};
use super::verdict::{self, Choice};
use crate::error::Result;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;

/// A cut that is made only for speed may part this many words from their last use, for each thousand
/// new words. That costs up to about 2%.
const MAX_PARTED: usize = 30;

/// Where a cut parts more than these thousandths of the repeats, they lie scattered, as among related
/// proteins. Each exact word then stands for a long approximate match, so fewer may be parted.
const SCATTERED: usize = 100;
const MAX_PARTED_SCATTERED: usize = 5;

/// Some stretches of the residual, coded as one.
pub struct Chunk {
    pub choice: Choice,
    pub spans: Vec<Range<usize>>,
}

impl Chunk {
    /// All of `len` bytes as one chunk.
    pub fn whole(choice: Choice, len: usize) -> Result<Self> {
        Ok(Self { choice, spans: memory::filled(0..len, 1)? })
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

impl Recipe {
    /// The chunks of `residual`. Together their spans cover it once.
    pub fn plan(&self, residual: &[u8], team: &Team) -> Result<Vec<Chunk>> {
        let mut kinds = sort_pieces(residual)?;
        let pieces = |kinds: &[PieceKind], wanted: &dyn Fn(PieceKind) -> bool| {
            let own = kinds.iter().enumerate().filter(|&(_, &kind)| wanted(kind));
            memory::collect(own.map(|(at, _)| at * PIECE..residual.len().min((at + 1) * PIECE)))
        };
        let mut choices = [Choice::from(self.text); KINDS.len()];
        for kind in [PieceKind::Bases, PieceKind::Noise] {
            match verdict::special(self, kind, residual, &pieces(&kinds, &|own| own == kind)?)? {
                Some(method) => choices[kind as usize] = method.into(),
                None => kinds.iter_mut().filter(|own| **own == kind).for_each(|own| {
                    *own =
                        if kind == PieceKind::Bases { PieceKind::Text } else { PieceKind::Binary }
                }),
            }
        }
        let mut scores = [0; 2];
        if self.text != self.binary {
            scores = choose::sort_by_coder(residual, &mut kinds, self.mixer.is_none())?;
        } else {
            kinds
                .iter_mut()
                .filter(|kind| **kind == PieceKind::Binary)
                .for_each(|kind| *kind = PieceKind::Text);
        }
        for (kind, score) in [PieceKind::Text, PieceKind::Binary].into_iter().zip(scores) {
            let own = pieces(&kinds, &|own| own == kind)?;
            choices[kind as usize] = verdict::general(self, score, residual, &own, team)?;
        }
        let mut chunks = Vec::new();
        for (index, &choice) in choices.iter().enumerate() {
            if !choices[..index].contains(&choice) {
                let own = pieces(&kinds, &|kind| choices[kind as usize] == choice)?;
                let each = self.pieces_per_chunk(choice, residual, &own)?;
                for group in own.chunks(each) {
                    let runs = group.chunk_by(|a, b| a.end == b.start);
                    let spans = runs.map(|run| run[0].start..run[run.len() - 1].end);
                    chunks.try_push(Chunk { choice, spans: memory::collect(spans)? })?;
                }
            }
        }
        Ok(chunks)
    }

    /// As many chunks as suit the coder and give two threads work, unless the cuts would lose too much.
    fn pieces_per_chunk(
        &self,
        choice: Choice,
        residual: &[u8],
        pieces: &[Range<usize>],
    ) -> Result<usize> {
        let each = |most: usize| {
            let count = pieces.len().div_ceil((most / PIECE).max(1)).max(1);
            pieces.len().div_ceil(count).max(1)
        };
        let longest = choice.methods().map(|method| self.longest_chunk(method)).min();
        let longest = each(longest.unwrap_or(PIECE));
        let usual = each(self.usual_chunk(choice.method, pieces.len() * PIECE)).min(longest);
        if usual == longest {
            return Ok(longest);
        }
        let cut = Repeats::count::<16>(residual, pieces, usual)?;
        let mut parted = cut.parted;
        if longest < pieces.len() {
            parted = parted.saturating_sub(Repeats::count::<16>(residual, pieces, longest)?.parted);
        }
        let is_scattered = 1000 * parted > SCATTERED * cut.repeated;
        let most = if is_scattered { MAX_PARTED_SCATTERED } else { MAX_PARTED };
        Ok(if 1000 * parted > most * cut.new { longest } else { usual })
    }
}

#[cfg(test)]
mod tests {
    use crate::coder::{Effort, Method};
    use crate::samples::Random;

    use super::*;

    #[test]
    fn a_cut_for_threads_is_made_only_where_it_parts_few_repeats() {
        let lz = Method::Lz(Effort::Normal);
        let recipe = Recipe {
            text: lz,
            binary: lz,
            bases: lz,
            noise: lz,
            mixer: None,
            max_chunk: 64 << 20,
            split_above: 8 * PIECE,
        };
        let [first, second] =
            [1, 2].map(|seed| Random(seed).letters(8 * PIECE, b"defhiklmnpqrsvwy"));
        let chunks = |parts: [&[u8]; 2]| recipe.plan(&parts.concat(), &Team::ALONE).unwrap().len();
        assert_eq!(chunks([&first, &second]), 2);
        assert_eq!(chunks([&first, &Random(3).edited(&first, 20, b"xz")]), 1);
    }
}
