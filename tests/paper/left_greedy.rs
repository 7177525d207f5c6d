//! The exact and suffix tree parsers give the parse of the definition.

use lzlfs::FactorKind::{Overlapping, Shared, Single};
use lzlfs::{FactorKind, Parser};

use crate::inputs::{self, FIRST_EXAMPLE, Random, SECOND_EXAMPLE};
use crate::{LEFT_GREEDY, naive, parse};

fn assert_as_defined(text: &[u8], min_length: usize) {
    let expected = naive::parse(text, min_length, None);
    for parser in LEFT_GREEDY {
        let factors = parse(text, parser, min_length, None);
        assert_eq!(factors, expected, "{parser:?} from {min_length} on {}", text.escape_ascii());
    }
}

fn assert_factors(text: &[u8], expected: &[(usize, usize, usize, FactorKind)]) {
    for parser in [Parser::Auto, Parser::Exact, Parser::SuffixTree] {
        let factors = parse(text, parser, 2, None).into_iter();
        let factors: Vec<_> = factors.map(|f| (f.position, f.length, f.source, f.kind)).collect();
        assert_eq!(factors, expected, "{parser:?}");
    }
}

#[test]
fn the_papers_examples() {
    let first = [(3, 4, 0, Overlapping), (7, 3, 0, Shared), (11, 4, 0, Single), (16, 3, 0, Shared)];
    assert_factors(FIRST_EXAMPLE, &first);
    assert_factors(SECOND_EXAMPLE, &[(7, 2, 0, Single), (9, 2, 5, Single), (11, 3, 2, Single)]);
}

#[test]
fn markers_and_terminators_are_ordinary_bytes() {
    assert_factors(b"#$\0-#$\0", &[(4, 3, 0, Single)]);
    assert_factors(b"\0\0\0\0", &[(1, 3, 0, Overlapping)]);
    let every_byte_twice: Vec<u8> = (0..=255).chain(0..=255).collect();
    assert_factors(&every_byte_twice, &[(256, 256, 0, Single)]);
}

/// Replacing the second `ab` takes away the first `bc`, so `cd` now comes before it.
#[test]
fn a_tie_goes_by_the_leftmost_occurrence_that_is_still_there() {
    let expected = [(3, 2, 0, Single), (14, 2, 7, Single)];
    assert_factors(b"ab1abc2cd3bc4bcd", &expected);
}

#[test]
fn every_binary_string_to_length_14() {
    inputs::binary_strings(14).for_each(|text| assert_as_defined(&text, 2));
}

#[test]
fn planted_and_overlapping_repeats() {
    for (text, min_length) in inputs::short_texts(1, 2000).zip([2, 2, 3, 5, 9].iter().cycle()) {
        assert_as_defined(&text, *min_length);
    }
}

#[test]
fn extreme_texts() {
    for len in [33, 64, 100] {
        inputs::extremes(len).iter().for_each(|text| assert_as_defined(text, 2));
    }
}

/// The two parsers share nothing but the record of their factors, so each checks the other at
/// sizes that the naive parse cannot reach.
#[test]
fn the_parsers_agree_on_long_texts() {
    let mut random = Random(2);
    let planted = [20, 100, 400, 3000].repeat(3).into_iter();
    for text in
        planted.map(|longest| random.text(150_000, longest)).chain(inputs::extremes(200_000))
    {
        let all = parse(&text, Parser::SuffixTree, 2, None);
        for min_length in [2, 57, 58, 256] {
            let expected: Vec<_> = all.iter().filter(|f| f.length >= min_length).copied().collect();
            assert!(parse(&text, Parser::Exact, min_length, None) == expected);
        }
    }
}
