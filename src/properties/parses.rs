//! The decoders of the paper's triple and of plain factors.

use super::draw::Draw;
use crate::{Error, Factor, FactorKind, Pair, Result, Triple};

const MAX_TEXT: usize = 1 << 16;

/// A case is a mode and a count, and then that many factors and a residual; or, in an odd mode, that
/// many pairs, a count and that many types, and symbols, in which `#` is the marker.
///
/// Either is refused, or gives the text that copying one byte at a time does.
pub fn triple(case: &[u8]) {
    let mut draw = Draw(case);
    let (mode, count) = (draw.number(1), draw.number(1) % 32);
    if mode % 2 == 0 {
        let factor = |_| {
            let [position, length, source] = [(); 3].map(|()| number(&mut draw));
            Factor { position, length, source, kind: FactorKind::Single }
        };
        let factors: Vec<_> = (0..count).map(factor).collect();
        if let Some(text) = accepted(crate::restore(&factors, draw.0, MAX_TEXT)) {
            assert!(crate::residual(&text, &factors).unwrap() == draw.0);
        }
        return;
    }
    let pair = |_| Pair { reference: number(&mut draw), length: number(&mut draw) };
    let pairs = (0..count).map(pair).collect();
    let types = (0..draw.number(1) % 32).map(|_| number(&mut draw)).collect();
    let symbol = |&byte| match byte {
        b'#' => Triple::MARKER,
        0xFF => Triple::MARKER + 1,
        byte => u16::from(byte),
    };
    let triple = Triple { symbols: draw.0.iter().map(symbol).collect(), pairs, types };
    if let Some(text) = accepted(triple.decode(MAX_TEXT)) {
        assert!(text == spelled_out(&triple));
    }
}

/// Mostly small, and otherwise near a power of two at which a sum could overflow.
fn number(draw: &mut Draw) -> usize {
    match draw.number(1) {
        small @ ..240 => small,
        large => (usize::MAX >> [0, 1, 32, 56][large % 4]) - large / 4 % 4,
    }
}

fn accepted(result: Result<Vec<u8>>) -> Option<Vec<u8>> {
    match result {
        Ok(text) => Some(text),
        Err(Error::Corrupt(_)) => None,
        Err(Error::OutputTooSmall { needed }) if needed > MAX_TEXT as u64 => None,
        Err(error) => panic!("{error}"),
    }
}

/// The text of a triple that is well formed.
fn spelled_out(triple: &Triple) -> Vec<u8> {
    let (mut pairs, mut types) = (triple.pairs.iter(), triple.types.iter());
    let (mut text, mut shared) = (Vec::new(), std::collections::HashMap::new());
    for &symbol in &triple.symbols {
        if symbol != Triple::MARKER {
            text.push(symbol.try_into().unwrap());
            continue;
        }
        let kind = *types.next().unwrap();
        let mut next = || *pairs.next().unwrap();
        let pair = if kind < 3 { next() } else { *shared.entry(kind).or_insert_with(next) };
        let source = if kind == 1 { text.len() - pair.reference } else { pair.reference - 1 };
        (source..source + pair.length).for_each(|at| text.push(text[at]));
    }
    text
}
