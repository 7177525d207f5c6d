//! The cheap signs for choosing between the block-sorting and the LZ coder, which a trial then checks.
//!
//! Block sorting gathers all uses of a context, wherever they are, so it wins by about a tenth where
//! a text keeps returning to one vocabulary. It loses as much or more on binary data, on numbers, on
//! lines that differ from an earlier one in a few places, and where the vocabulary keeps changing,
//! as in a set of translations. One pass over a sample of the text's six-byte words measures each of
//! these, and gives each piece a score: the thousandths that block sorting is expected to save.
//! Pieces that go to different coders cannot refer to each other, so every change of coder has a
//! price, and the cheapest sequence of choices is taken.

use super::survey::{PIECE, PieceKind};
use crate::error::Result;
use crate::hash::hash64;
use crate::memory;

/// The sorts of word that are counted: any, new, familiar, resumed and numeric ones.
pub const SIGNS: usize = 5;

/// The score of a piece whose sampled words are all of one sort. `tools/fit_signs.py` fits these.
const WEIGHTS: [i32; SIGNS] = [-8, -30, 403, -1537, -33];

/// The score of a binary piece, which also weighs more in the output than text does.
const BINARY: i32 = -300;

/// No word is familiar in the first bytes of a text, so they get the score of a typical one.
const WARM_UP: usize = 96 << 10;
const TYPICAL: i32 = 30;

/// What a change of coder costs.
const CHANGE: i32 = 60;

/// What using both coders costs: a cold model, and for each piece the repeats lost to the other.
const SECOND_CODER: i64 = 200;
const SECOND_CODER_PER_PIECE: i64 = 5;

/// One word in `1 << SAMPLE_BITS` is sampled, chosen by its hash so that its repeats are too.
const SAMPLE_BITS: u32 = 5;

/// The vocabulary covers about the last megabyte, so that scores do not drift with the length.
const MAX_WORDS: usize = 1 << 14;

/// A word is familiar once it has come up this often, at least `APART` bytes from its last use.
const FAMILIAR_USES: u8 = 3;
const APART: u32 = 2 << 10;

/// Relabels the text and binary pieces by what suits them: block sorting as text, LZ as binary. Unless
/// they `may_part`, all get one label. Returns the mean score of the pieces with each label.
pub fn sort_by_coder(residual: &[u8], kinds: &mut [PieceKind], may_part: bool) -> Result<[i32; 2]> {
    let is_general = |kind: PieceKind| matches!(kind, PieceKind::Text | PieceKind::Binary);
    let mut vocabulary = Vocabulary::new(residual.len())?;
    let general = residual.chunks(PIECE).zip(&*kinds).filter(|&(_, &kind)| is_general(kind));
    let score =
        |(piece, &kind)| if kind == PieceKind::Binary { BINARY } else { vocabulary.score(piece) };
    let scores = memory::collect(general.map(score))?;
    let mut choices = cheapest_choices(&scores)?;

    let total = |choices: &[bool], lz: bool| -> i64 {
        let chosen = scores.iter().zip(choices).filter(|&(_, &choice)| choice == lz);
        chosen.map(|(&score, _)| i64::from(score)).sum()
    };
    let (sorting_saves, lz_saves) = (total(&choices, false), -total(&choices, true));
    let second_coder = SECOND_CODER + SECOND_CODER_PER_PIECE * scores.len() as i64;
    if !may_part || sorting_saves.min(lz_saves) < second_coder {
        choices.fill(lz_saves > sorting_saves);
    }
    for (kind, &lz) in kinds.iter_mut().filter(|kind| is_general(**kind)).zip(&choices) {
        *kind = if lz { PieceKind::Binary } else { PieceKind::Text };
    }
    let count = |lz: bool| choices.iter().filter(|&&choice| choice == lz).count().max(1) as i64;
    Ok([false, true].map(|lz| (total(&choices, lz) / count(lz)) as i32))
}

/// The Viterbi path: `true` costs a piece's score, `false` nothing, and a change [`CHANGE`].
fn cheapest_choices(scores: &[i32]) -> Result<Vec<bool>> {
    // How much more the cheapest path costs if it takes LZ at a piece than if it does not.
    let excesses = memory::collect(scores.iter().scan(0, |excess: &mut i32, score| {
        *excess = (*excess).clamp(-CHANGE, CHANGE) + score;
        Some(*excess)
    }))?;
    let mut choices = memory::filled(false, scores.len())?;
    let mut threshold = 0;
    for (choice, &excess) in choices.iter_mut().zip(&excesses).rev() {
        *choice = excess < threshold;
        threshold = if *choice { CHANGE } else { -CHANGE };
    }
    Ok(choices)
}

#[derive(Clone, Copy, Default)]
struct Word {
    last_use: u32,
    check: u16,
    uses: u8,
}

pub struct Vocabulary {
    words: Vec<Word>,
    /// The bytes scored so far.
    seen: usize,
}

impl Vocabulary {
    pub fn new(len: usize) -> Result<Self> {
        let count = (len >> (SAMPLE_BITS - 1)).next_power_of_two().min(MAX_WORDS);
        Ok(Self { words: memory::filled(Word::default(), count)?, seen: 0 })
    }

    fn score(&mut self, piece: &[u8]) -> i32 {
        let is_warm = self.seen >= WARM_UP;
        let counts @ [samples, .., resumed, numeric] = self.count(piece);
        let counts = if is_warm { counts } else { [0, 0, 0, resumed, numeric] };
        let total: i32 = counts.iter().zip(WEIGHTS).map(|(count, weight)| count * weight).sum();
        total / samples.max(1) + TYPICAL * i32::from(!is_warm)
    }

    /// How many of the piece's sampled words are of each sort.
    pub fn count(&mut self, piece: &[u8]) -> [i32; SIGNS] {
        let [mut samples, mut new, mut familiar, mut resumed, mut numeric] = [0; SIGNS];
        // Where the last known word was, and how far before that it had been.
        let (mut last_at, mut last_distance) = (0_usize, 0);
        for (at, bytes, hash) in sampled_words(piece) {
            samples += 1;
            numeric += i32::from((bytes as u8).is_ascii_digit());
            let slot = (hash >> 40) as usize & (self.words.len() - 1);
            let word = &mut self.words[slot];
            let (now, check) = ((self.seen + at) as u32, (hash >> 24) as u16);
            if word.uses == 0 || word.check != check {
                *word = Word { last_use: now, check, uses: 1 };
                new += 1;
                continue;
            }
            let distance = now.wrapping_sub(std::mem::replace(&mut word.last_use, now));
            if distance == last_distance {
                // The same source as before, with other bytes in between.
                let source = last_at.checked_sub(distance as usize);
                let is_resumed =
                    source.is_some_and(|from| !piece[from..].starts_with(&piece[last_at..at]));
                resumed += i32::from(is_resumed);
            } else if distance >= APART {
                familiar += i32::from(word.uses >= FAMILIAR_USES);
                word.uses = word.uses.saturating_add(1);
            }
            (last_at, last_distance) = (at, distance);
        }
        self.seen += piece.len();
        [samples, new, familiar, resumed, numeric]
    }
}

/// The position, the bytes and the hash of each sampled word. A branch at each position would mispredict.
fn sampled_words(piece: &[u8]) -> impl Iterator<Item = (usize, u64, u64)> {
    let word = |bytes: &[u8]| bytes.first_chunk().map_or(0, |&bytes| u64::from_le_bytes(bytes));
    let hash = |bytes: u64| hash64(bytes % (1 << 48) + 1);
    (0..piece.len()).step_by(64).flat_map(move |start| {
        let windows = piece[start..].windows(8).take(64).rev();
        let is_sampled = |bytes| hash(word(bytes)) >> (u64::BITS - SAMPLE_BITS) == 0;
        let mut mask = windows.fold(0, |mask, bytes| mask << 1 | u64::from(is_sampled(bytes)));
        std::iter::from_fn(move || {
            let at = start + std::num::NonZero::new(mask)?.trailing_zeros() as usize;
            mask &= mask - 1;
            Some((at, word(&piece[at..]), hash(word(&piece[at..]))))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Random;

    /// For each piece of the parts, which may be binary, whether it goes to the LZ coder.
    fn choices(parts: &[(&[u8], bool)]) -> Vec<bool> {
        let kind = |is_binary| if is_binary { PieceKind::Binary } else { PieceKind::Text };
        let kinds =
            parts.iter().flat_map(|(part, is_binary)| part.chunks(PIECE).map(|_| kind(*is_binary)));
        let mut kinds: Vec<_> = kinds.collect();
        let residual: Vec<_> = parts.iter().flat_map(|(part, _)| part.iter().copied()).collect();
        sort_by_coder(&residual, &mut kinds, true).unwrap();
        kinds.into_iter().map(|kind| kind == PieceKind::Binary).collect()
    }

    #[test]
    fn prose_is_sorted_and_a_numbered_list_is_not() {
        assert_eq!(choices(&[(&Random(1).prose(16 * PIECE), false)]), [false; 16]);
        let lines = (0..30_000).map(|n| format!("#define CODE_{n} {:#x}\n", 7 * n));
        let list = lines.collect::<String>().into_bytes();
        assert_eq!(choices(&[(&list[..16 * PIECE], false)]), [true; 16]);
    }

    #[test]
    fn only_a_large_minority_gets_its_own_coder() {
        let (text, table) = (Random(1).prose(32 * PIECE), Random(2).records(8 * PIECE));
        assert_eq!(choices(&[(&text, false), (&table[..PIECE], true)]), [false; 33]);
        let mixed = choices(&[(&text, false), (&table, true)]);
        assert_eq!(mixed, [&[false; 32][..], &[true; 8]].concat());
    }

    #[test]
    fn a_change_must_repay_its_price() {
        let chosen = cheapest_choices(&[200, -100, 200, -130, 200, -70]).unwrap();
        assert_eq!(chosen, [false, false, false, true, false, true]);
    }
}
