//! From factors to a residual and back.

use lzlfs::{Error, Factor, FactorKind, residual, restore};

use crate::inputs::{self, Random};
use crate::{PAPER_PARSERS, parse};

fn factor(position: usize, length: usize, source: usize) -> Factor {
    Factor { position, length, source, kind: FactorKind::Single }
}

#[test]
fn every_parse_is_restored() {
    for text in inputs::short_texts(6, 300).chain(inputs::extremes(20_000)) {
        for parser in PAPER_PARSERS {
            let factors = parse(&text, parser, 2, None);
            let rest = residual(&text, &factors).unwrap();
            assert_eq!(restore(&factors, &rest, text.len()).unwrap(), text);
        }
    }
}

#[test]
fn a_huge_claim_allocates_nothing() {
    let needed = usize::MAX as u64;
    let factors = [factor(1, usize::MAX - 1, 0)];
    assert_eq!(restore(&factors, b"a", 1 << 20), Err(Error::OutputTooSmall { needed }));
    assert_eq!(restore(&factors, b"a", usize::MAX), Err(Error::OutOfMemory));
}

#[test]
fn bad_factors_are_refused_both_ways() {
    let cases: [&[Factor]; 8] = [
        &[factor(1, 0, 0)],
        &[factor(1, 1, 1)],
        &[factor(1, 1, 2)],
        &[factor(1, 2, 0), factor(2, 1, 0)],
        &[factor(3, 1, 0), factor(1, 1, 0)],
        &[factor(5, 1, 0)],
        &[factor(1, usize::MAX, 0)],
        &[factor(1, usize::MAX - 1, 0)],
    ];
    for factors in cases {
        assert!(matches!(restore(factors, b"aaaa", 100), Err(Error::Corrupt(_))), "{factors:?}");
        assert!(matches!(residual(b"aaaa", factors), Err(Error::BadArgument(_))), "{factors:?}");
    }
    assert!(matches!(residual(b"abac", &[factor(2, 2, 0)]), Err(Error::BadArgument(_))));
}

#[test]
fn arbitrary_factors_fail_or_describe_their_text() {
    let mut random = Random(7);
    let mut restored = 0;
    for _ in 0..20_000 {
        let factors: Vec<_> = (0..random.below(4))
            .map(|_| factor(random.below(20), random.below(6), random.below(8)))
            .collect();
        let rest = random.bytes(10);
        if let Ok(text) = restore(&factors, &rest, 100) {
            assert_eq!(residual(&text, &factors), Ok(rest));
            restored += usize::from(factors.len() > 1);
        }
    }
    assert!(restored > 100);
}
