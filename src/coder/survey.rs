//! Sorts the pieces of a residual into kinds of content, from samples.

use crate::error::Result;
use crate::kernel::{Cpu, anchor_mask};
use crate::memory;

/// Long enough to judge from a sample, and short enough to follow the files of an archive.
pub const PIECE: usize = 32 << 10;

/// A piece is judged by one run of [`SAMPLE_RUN`] bytes in this many.
const SAMPLE_STRIDE: usize = 512;
const SAMPLE_RUN: usize = 64;

/// Below this, a kind is not worth a chunk and a cold model of its own.
const MIN_KIND: usize = 64 << 10;

/// Bytes that look random are searched for repeats at one anchor in this many.
const ANCHOR_SPACING: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Text,
    Binary,
    Bases,
    /// Compressed, encrypted or random.
    Noise,
}

pub const KINDS: [Kind; 4] = [Kind::Text, Kind::Binary, Kind::Bases, Kind::Noise];

/// The kind of each piece, with rare kinds counted as the commonest one that takes any bytes.
pub fn sort_pieces(residual: &[u8]) -> Result<Vec<Kind>> {
    let mut kinds = memory::collect(residual.chunks(PIECE).map(kind_of))?;
    let noise = residual.chunks(PIECE).zip(&kinds).filter(|&(_, &kind)| kind == Kind::Noise);
    if has_repeats(noise.map(|(piece, _)| piece))? {
        kinds.iter_mut().filter(|kind| **kind == Kind::Noise).for_each(|kind| *kind = Kind::Binary);
    }
    let sizes = KINDS.map(|kind| kinds.iter().filter(|&&other| other == kind).count() * PIECE);
    let size = |kind: Kind| sizes[kind as usize];
    let general = if size(Kind::Binary) > size(Kind::Text) { Kind::Binary } else { Kind::Text };
    for kind in &mut kinds {
        if size(*kind) < MIN_KIND && 2 * size(*kind) < residual.len() {
            *kind = general;
        }
    }
    Ok(kinds)
}

fn kind_of(piece: &[u8]) -> Kind {
    let mut counts = [0_u32; 256];
    for run in piece.chunks(if piece.len() < PIECE { SAMPLE_RUN } else { SAMPLE_STRIDE }) {
        for &byte in &run[..run.len().min(SAMPLE_RUN)] {
            counts[usize::from(byte)] += 1;
        }
    }
    let count =
        |bytes: &[u8]| bytes.iter().map(|&byte| u64::from(counts[usize::from(byte)])).sum::<u64>();
    let total = counts.iter().copied().map(u64::from).sum::<u64>();
    // Two random bytes are equal once in 256 pairs; once in 248 leaves under 1% to gain.
    let equal_pairs: u64 =
        counts.iter().map(|&n| u64::from(n) * u64::from(n.saturating_sub(1))).sum();
    if total >= 1024 && equal_pairs * 248 < total * total {
        Kind::Noise
    } else if count(b"ACGT") * 8 > total * 7 {
        Kind::Bases
    } else if count(&[0, 1, 2, 3, 4, 5, 6, 7, 8]) * 32 > total {
        Kind::Binary
    } else {
        Kind::Text
    }
}

/// Whether more than a hundredth of the pieces repeats. Tables of hashes or keys have even byte counts
/// like noise, yet hold repeats that are too short for a factor.
fn has_repeats<'a>(pieces: impl Iterator<Item = &'a [u8]> + Clone) -> Result<bool> {
    let expected = pieces.clone().count() * (PIECE / ANCHOR_SPACING);
    let bits = (expected + 1).ilog2().clamp(1, 16) + 1;
    let (mut seen, cpu) = (memory::filled(0, 1 << bits)?, Cpu::detect());
    let (mut anchors, mut repeats) = (0, 0);
    for stretch in pieces
        .flat_map(|piece| (0..piece.len()).step_by(64).map_while(|at| piece[at..].first_chunk()))
    {
        let mask = anchor_mask(cpu, stretch, u32::MAX / ANCHOR_SPACING as u32);
        if mask != 0 {
            let at = mask.trailing_zeros() as usize;
            let word = u64::from_le_bytes(std::array::from_fn(|i| stretch[at + i]));
            let slot = word.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - bits);
            repeats += usize::from(std::mem::replace(&mut seen[slot as usize], word) == word);
            anchors += 1;
        }
    }
    Ok(repeats * 100 > anchors)
}
