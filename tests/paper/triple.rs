//! The triple (w', Factors, F) and its decoder.

use lzlfs::{Error, Factor, FactorKind, Pair, Parser, Triple};

use crate::inputs::{self, FIRST_EXAMPLE, Random, SECOND_EXAMPLE};
use crate::{PAPER_PARSERS, parse};

/// A triple as the paper prints it.
fn written(symbols: &str, pairs: &[(usize, usize)], types: &[usize]) -> Triple {
    let symbol = |byte| if byte == b'#' { Triple::MARKER } else { u16::from(byte) };
    Triple {
        symbols: symbols.bytes().map(symbol).collect(),
        pairs: pairs.iter().map(|&(reference, length)| Pair { reference, length }).collect(),
        types: types.to_vec(),
    }
}

fn triple_of(text: &[u8], parser: Parser) -> Triple {
    Triple::new(text, &parse(text, parser, 2, None)).unwrap()
}

fn assert_triple(text: &[u8], expected: Triple) {
    assert_eq!(triple_of(text, Parser::Exact), expected);
    assert_eq!(expected.decode(text.len()).unwrap(), text);
}

#[test]
fn the_papers_examples() {
    assert_triple(FIRST_EXAMPLE, written("abc##d#c#$", &[(3, 4), (1, 3), (1, 4)], &[1, 3, 2, 3]));
    assert_triple(SECOND_EXAMPLE, written("abbaacc###bcb$", &[(1, 2), (6, 2), (3, 3)], &[2; 3]));
}

#[test]
fn type_3_repeats_are_numbered_by_step_and_their_pairs_by_position() {
    let expected =
        written("ab0cd1#2#3#4#5xyz6#7#", &[(4, 2), (1, 2), (19, 3)], &[5, 5, 4, 4, 3, 3]);
    assert_triple(b"ab0cd1cd2cd3ab4ab5xyz6xyz7xyz", expected);
}

#[test]
fn the_marker_is_no_byte() {
    let triple = triple_of(b"#\0$#\0$", Parser::Exact);
    assert_eq!(triple.symbols, [35, 0, 36, Triple::MARKER]);
    assert_eq!(triple.decode(6).unwrap(), b"#\0$#\0$");
}

#[test]
fn every_parse_is_decoded() {
    let texts = inputs::binary_strings(10).chain(inputs::short_texts(8, 300));
    for text in texts.chain(inputs::extremes(20_000)) {
        for parser in PAPER_PARSERS {
            assert_eq!(triple_of(&text, parser).decode(text.len()).unwrap(), text);
        }
    }
}

#[test]
fn a_sampled_parse_has_a_triple_too() {
    let text = Random(12).text(100_000, 3000);
    let triple = Triple::new(&text, &parse(&text, Parser::Sampled, 32, None)).unwrap();
    assert!(triple.types.contains(&1) && triple.types.contains(&2));
    assert!(triple.decode(text.len()).unwrap() == text);
}

#[test]
fn a_source_may_be_replaced_text() {
    let single =
        |position, source| Factor { position, length: 2, source, kind: FactorKind::Single };
    let triple = Triple::new(b"ab-ab+ab", &[single(3, 0), single(6, 3)]).unwrap();
    assert_eq!(triple, written("ab-#+#", &[(1, 2), (4, 2)], &[2, 2]));
    assert_eq!(triple.decode(8).unwrap(), b"ab-ab+ab");
}

#[test]
fn factors_of_the_wrong_kind_are_refused() {
    let cases = [(2, FactorKind::Overlapping), (1, FactorKind::Single), (2, FactorKind::Shared)];
    for (position, kind) in cases {
        let result = Triple::new(b"aaaa", &[Factor { position, length: 2, source: 0, kind }]);
        assert!(matches!(result, Err(Error::BadArgument(_))), "{kind:?}");
    }
}

#[test]
fn a_malformed_triple_is_corrupt() {
    let cases = [
        (Triple { symbols: vec![257], ..Triple::default() }, "neither a byte"),
        (written("ab#", &[(1, 2)], &[]), "differ in number"),
        (written("ab#", &[(1, 2)], &[2, 2]), "differ in number"),
        (written("ab#", &[(1, 2)], &[0]), "type is 0"),
        (written("ab#", &[(1, 2)], &[usize::MAX]), "repeat that has no pair"),
        (written("ab#", &[], &[2]), "marker has no pair"),
        (written("ab#", &[(1, 2), (1, 2)], &[2]), "pair has no marker"),
        (written("ab#", &[(0, 2)], &[2]), "points outside"),
        (written("ab#", &[(3, 2)], &[2]), "points outside"),
        (written("ab#", &[(3, 4)], &[1]), "points outside"),
        (written("ab#", &[(1, 0)], &[2]), "empty"),
        (written("ab#", &[(2, 2)], &[1]), "does not overlap"),
        (written("ab#", &[(2, 2)], &[2]), "overlaps its source"),
        (written("ab#", &[(1, 2)], &[3]), "fewer than two"),
        (written("ab###", &[(1, 2), (1, 2)], &[2, 4, 4]), "fewer than two"),
        (written("ab#", &[(1, usize::MAX)], &[1]), "longer than"),
        (written("ab#c", &[(1, usize::MAX - 2)], &[1]), "longer than"),
    ];
    for (triple, cause) in cases {
        let result = triple.decode(100);
        assert!(matches!(result, Err(Error::Corrupt(why)) if why.contains(cause)), "{result:?}");
    }
}

#[test]
fn a_tiny_triple_cannot_demand_memory() {
    let triple = written("a#", &[(1, 1 << 31)], &[1]);
    let refusal = Error::OutputTooSmall { needed: (1 << 31) + 1 };
    assert_eq!(triple.decode(1 << 20), Err(refusal));
}

#[test]
fn a_damaged_triple_fails_or_keeps_its_literals() {
    let mut random = Random(9);
    for text in inputs::short_texts(10, 3000) {
        let mut triple = triple_of(&text, Parser::Exact);
        if triple.pairs.is_empty() {
            continue;
        }
        let value = [random.below(8), random.below(200), usize::MAX - random.below(200)];
        let (value, pair) = (value[random.below(3)], random.below(triple.pairs.len()));
        match random.below(3) {
            0 => triple.pairs[pair].reference = value,
            1 => triple.pairs[pair].length = value,
            _ => triple.types[pair] = value,
        }
        match triple.decode(1 << 16) {
            Ok(decoded) => {
                let mut bytes = decoded.into_iter().map(u16::from);
                let mut literals = triple.symbols.into_iter().filter(|&s| s != Triple::MARKER);
                assert!(literals.all(|literal| bytes.any(|byte| byte == literal)));
            }
            Err(error) => {
                assert!(matches!(error, Error::Corrupt(_) | Error::OutputTooSmall { .. }))
            }
        }
    }
}
