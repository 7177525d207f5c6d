//! Content detection: classifies the pieces of a residual as text, binary, DNA or noise, from
//! samples.

use crate::block::{Census, Content};
use crate::error::Result;
use crate::memory;

/// Long enough to judge from a sample, and short enough to follow the files of an archive.
pub const PIECE: usize = 32 << 10;

/// A piece is judged by one run of [`SAMPLE_RUN`] bytes in this many. The place of the run varies, or
/// records of about this length would all be seen at one field.
const SAMPLE_STRIDE: usize = 512;
const SAMPLE_RUN: usize = 64;
const SAMPLE_LEN: usize = PIECE / SAMPLE_STRIDE * SAMPLE_RUN;

/// Fewer bytes cannot show that they are random.
const MIN_NOISE: usize = 1024;

/// Below this, a kind is not worth a chunk and a cold model of its own.
const MIN_KIND: usize = 64 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PieceKind {
    Text,
    Binary,
    Bases,
    /// Compressed, encrypted or random.
    Noise,
}

pub const KINDS: [PieceKind; 4] =
    [PieceKind::Text, PieceKind::Binary, PieceKind::Bases, PieceKind::Noise];

/// The kind of each piece, with rare kinds counted as the commonest one that takes any bytes.
pub fn sort_pieces(residual: &[u8]) -> Result<Vec<PieceKind>> {
    let mut kinds = memory::collect(residual.chunks(PIECE).map(kind_of))?;
    let sizes = KINDS.map(|kind| kinds.iter().filter(|&&other| other == kind).count() * PIECE);
    let size = |kind: PieceKind| sizes[kind as usize];
    let general = if size(PieceKind::Binary) > size(PieceKind::Text) {
        PieceKind::Binary
    } else {
        PieceKind::Text
    };
    for kind in &mut kinds {
        if size(*kind) < MIN_KIND && 2 * size(*kind) < residual.len() {
            *kind = general;
        }
    }
    Ok(kinds)
}

fn kind_of(piece: &[u8]) -> PieceKind {
    let mut runs = [0; SAMPLE_LEN];
    let mut sample = piece;
    if piece.len() > SAMPLE_LEN {
        let stride = piece.len() / (SAMPLE_LEN / SAMPLE_RUN);
        for (index, run) in runs.as_chunks_mut::<SAMPLE_RUN>().0.iter_mut().enumerate() {
            let jitter = (index * 157 % 256) * (stride - SAMPLE_RUN) / 256;
            run.copy_from_slice(&piece[index * stride + jitter..][..SAMPLE_RUN]);
        }
        sample = &runs;
    }
    if sample.len() >= MIN_NOISE && is_even(sample.iter().copied(), 248) {
        // The bytes of counters and smooth signals are even too, but not their differences.
        let head = &sample[..MIN_NOISE];
        let steps = |lag: usize| head[lag..].iter().zip(head).map(|(a, b)| a.wrapping_sub(*b));
        return if (2..=4).all(|lag| is_even(steps(lag), 224)) {
            PieceKind::Noise
        } else {
            PieceKind::Binary
        };
    }
    match Census::of(sample).content() {
        Content::Text => PieceKind::Text,
        Content::Binary => PieceKind::Binary,
        Content::Bases => PieceKind::Bases,
    }
}

/// Whether two of the bytes are equal less than once in `pairs`. Random ones are once in 256, and once
/// in 248 leaves under 1% to gain.
fn is_even(bytes: impl ExactSizeIterator<Item = u8>, pairs: usize) -> bool {
    let (mut counts, total) = ([0_u32; 256], bytes.len());
    bytes.for_each(|byte| counts[usize::from(byte)] += 1);
    let equal: u32 = counts.iter().map(|&count| count * count.saturating_sub(1)).sum();
    (equal as u64) * (pairs as u64) < (total * total) as u64
}
