//! Each stream coder on its own, with no directory or checksum in front of it.

use super::draw::Draw;
use crate::block::{DiffKind, DiffRule, Factored, Reach, Rebuilder, Text, gaps};
use crate::coder::{Coder, Effort, FactorCoder, FactorCounts, Method};
use crate::error::{Error, Result};
use crate::kernel::Cpu;
use crate::parallel::Team;
use crate::progress::Tick;

const QUIET: Tick = &|_| Ok(());

pub const ZSTD: &[Method] = &[Method::Zstd { level: 3 }, Method::Zstd { level: 16 }];
pub const DNA: &[Method] =
    &[Method::PackBases, Method::Nucleotide(Effort::Normal), Method::Nucleotide(Effort::Thorough)];
pub const BWT: &[Method] = &[Method::Bwt(Effort::Normal), Method::Bwt(Effort::Thorough)];
pub const LZ: &[Method] = &[Method::Lz(Effort::Normal), Method::Lz(Effort::Thorough)];
pub const MIXING: &[Method] = &[Method::Mixing(Effort::Normal), Method::Mixing(Effort::Thorough)];

pub const FACTOR_CODERS: &[FactorCoder] =
    &[FactorCoder::Plain, FactorCoder::Legacy, FactorCoder::Mixed, FactorCoder::Tabled];

/// [`chunk`] for Zstandard.
pub fn zstd(case: &[u8]) {
    chunk(case, Coder::Zstd, ZSTD);
}

/// [`chunk`] for the DNA coder.
pub fn dna(case: &[u8]) {
    chunk(case, Coder::Nucleotide, DNA);
}

/// [`chunk`] for block sorting, with the present decoder and the legacy one.
pub fn bwt(case: &[u8]) {
    chunk(case, Coder::Bwt, BWT);
    chunk(case, Coder::LegacyBwt, BWT);
}

/// [`chunk`] for the LZ coder, and for the decoder of its first version.
pub fn lz(case: &[u8]) {
    chunk(case, Coder::Lz, LZ);
    chunk(case, Coder::LegacyLz, &[Method::Store]);
}

/// [`chunk`] for context mixing.
pub fn mixing(case: &[u8]) {
    chunk(case, Coder::Mixing, MIXING);
}

/// A case is a mode, a method, a length in two bytes, and then a stream or a chunk.
///
/// A stream is refused, or decodes to the same bytes on both kinds of kernel and whatever the output
/// held. A chunk, given or so decoded, is coded alike on both and comes back.
fn chunk(case: &[u8], coder: Coder, methods: &[Method]) {
    let mut draw = Draw(case);
    let (mode, method, len) = (draw.number(1), draw.pick(methods), draw.number(2));
    // Long outputs are slow, so few cases have one.
    let len = if mode >= 252 { 2 * len } else { len % 4096 } + 1;
    let decode = |coder: Coder, coded: &[u8], len: usize, filler: u8| {
        let mut out = vec![filler; len];
        coder.decode(coded, &mut out, &Team::ALONE, QUIET).map(|()| out)
    };
    let chunk = match mode % 4 {
        3 if !draw.0.is_empty() => draw.0.to_vec(),
        _ => {
            let decoded = decode(coder, draw.0, len, 0);
            assert!(decoded == Cpu::held_back(|| decode(coder, draw.0, len, 0xFF)));
            match decoded {
                Ok(chunk) if mode % 4 == 2 => chunk,
                Ok(_) | Err(Error::Corrupt(_) | Error::Unsupported { .. }) => return,
                Err(error) => panic!("{error}"),
            }
        }
    };
    let encoded = method.encode(&chunk, &Team::ALONE, QUIET).unwrap();
    assert!(encoded == Cpu::held_back(|| method.encode(&chunk, &Team::ALONE, QUIET).unwrap()));
    if let Some((coder, coded)) = encoded {
        assert!(decode(coder, &coded, chunk.len(), 0xA5) == Ok(chunk));
    }
}

/// The lengths of the reference and of the earlier text that a case of [`factors`] may copy from.
const HISTORY: [usize; 2] = [300, 200];

/// A case is a coder, a rule of two bytes, two bytes each for the block's length, the factors and the
/// diff bytes, and then a stream.
///
/// Factors that decode come back through every encoder. If their sources are known they build a text in
/// which each byte that they cover equals its source, and whose diffs and residual are theirs.
pub fn factors(case: &[u8]) {
    let mut draw = Draw(case);
    let (coder, kind) = (
        draw.pick(FACTOR_CODERS),
        draw.pick(&[DiffKind::Numbers, DiffKind::Bases, DiffKind::Bytes]),
    );
    let (rule, len) = (DiffRule { kind, longest: draw.number(1) as u8 }, draw.number(2) + 1);
    let factors = 1 + draw.number(2) % len;
    let counts = FactorCounts { factors, diff_bytes: draw.number(2).min(len - factors) };
    let parts = |factored: Factored| (factored.factors, factored.diffs);
    let decode = |coder: FactorCoder, coded: &[u8]| coder.decode(coded, rule, counts, len);
    let expected: Result<_> = Cpu::held_back(|| decode(coder, draw.0).map(parts));
    let factored = match decode(coder, draw.0) {
        Ok(factored) => factored,
        Err(error) => return assert!(matches!(error, Error::Corrupt(_)) && expected == Err(error)),
    };
    assert!(expected == Ok((factored.factors.clone(), factored.diffs.clone())));
    let start: usize = HISTORY.iter().sum();
    if factored.check_sources(start as i64, Reach::default()).is_err() {
        return;
    }
    for &coder in FACTOR_CODERS.iter().filter(|&&coder| coder != FactorCoder::Legacy) {
        assert!(decode(coder, &coder.encode(&factored, len).unwrap()).map(parts) == expected);
    }

    let letter = |at: usize| b"ACGTxyz"[(at * at / 3 + at / 5) % 7];
    let residual: Vec<u8> = (9..).map(letter).take(factored.residual_len(len)).collect();
    let mut bytes: Vec<u8> = (0..start + len).map(letter).collect();
    let (reference, own) = bytes.split_at_mut(HISTORY[0]);
    let mut fetch = |index: i64, out: &mut [u8]| {
        out.copy_from_slice(&reference[(HISTORY[0] as i64 + index) as usize..][..out.len()]);
        Ok(())
    };
    // The steps cut factors, gaps and diffs anywhere.
    let mut rebuilder = Rebuilder::new(&factored, &residual, HISTORY[1]..own.len());
    let (step, end) = (1 + factored.factors.len() % 61 * (1 + len / 256), own.len());
    for built in (HISTORY[1]..end).step_by(step) {
        let (known, fresh) = own[..end.min(built + step)].split_at_mut(built);
        assert_eq!(rebuilder.fill(&mut fetch, known, fresh), Ok(built + step >= end));
    }
    let text = Text::plain(&bytes, start);
    for factor in &factored.factors {
        assert_eq!(text.ahead(factor.diagonal, factor.start(), factor.end()), factor.len());
    }
    assert!(gaps(&factored, 0..len).flat_map(|gap| &text.block()[gap]).eq(&residual));
    assert!(Factored::new(&text, factored.factors, rule).map(parts) == expected);
}
