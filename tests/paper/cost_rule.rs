//! The cost rule of Mauer, Beller and Ohlebusch.

use lzlfs::{CostRule, Error, Parser};

use crate::inputs::{self, Random};
use crate::{LEFT_GREEDY, PAPER_PARSERS, naive, parse, settings, simplified};

fn assert_as_defined(text: &[u8], min_length: usize, rule: Option<CostRule>) {
    let context = format!("{rule:?} from {min_length} on {}", text.escape_ascii());
    let expected = naive::parse(text, min_length, rule);
    for parser in LEFT_GREEDY {
        assert_eq!(parse(text, parser, min_length, rule), expected, "{parser:?}, {context}");
    }
    let factors = parse(text, Parser::Simplified, min_length, rule);
    assert_eq!(simplified::check(text, &factors, min_length, rule), Ok(()), "{context}");
}

#[test]
fn every_binary_string_to_length_12() {
    for text in inputs::binary_strings(12) {
        assert_as_defined(&text, 2, Some(CostRule { alpha: 4, beta: 0 }));
    }
}

#[test]
fn random_rules_on_planted_repeats() {
    let mut random = Random(4);
    for text in inputs::short_texts(5, 1500) {
        let rule = CostRule { alpha: random.below(25) as u32, beta: random.below(5) as u32 };
        assert_as_defined(&text, 2 + random.below(3), Some(rule));
    }
}

/// The paper's family: `aXa` again and again, each time before a new byte.
#[test]
fn the_papers_family_defeats_the_rule() {
    let repeat: Vec<u8> = [0].into_iter().chain(1..=78).chain([0]).collect();
    let text: Vec<u8> = (100..=130).flat_map(|new| repeat.iter().copied().chain([new])).collect();
    for parser in PAPER_PARSERS {
        assert_eq!(parse(&text, parser, 2, Some(CostRule { alpha: 30, beta: 80 })), []);
        let factors = parse(&text, parser, 2, None);
        assert_eq!(lzlfs::residual(&text, &factors).unwrap().len(), repeat.len() + 31);
        // One less is enough: 80 = 30 / 30 + 79.
        assert_eq!(parse(&text, parser, 2, Some(CostRule { alpha: 30, beta: 79 })), factors);
    }
}

#[test]
fn a_lone_type_1_occurrence_counts_as_one() {
    let rule = Some(CostRule { alpha: 5, beta: 2 });
    for parser in PAPER_PARSERS {
        assert_eq!(parse(&[0; 7], parser, 2, rule), []);
        assert_eq!(parse(&[0; 8], parser, 2, rule).len(), 1);
    }
}

#[test]
fn a_skipped_repeat_leaves_its_bytes_to_shorter_ones() {
    for parser in PAPER_PARSERS {
        let factors = parse(b"abcd1abcd2abc3abc", parser, 2, Some(CostRule { alpha: 6, beta: 1 }));
        let spans: Vec<_> = factors.iter().map(|factor| (factor.position, factor.length)).collect();
        assert_eq!(spans, [(5, 3), (10, 3), (14, 3)]);
    }
}

#[test]
fn the_ends_of_the_ranges() {
    for parser in PAPER_PARSERS {
        let rule = CostRule { alpha: 255, beta: u32::MAX };
        assert_eq!(parse(&[0; 1000], parser, 2, Some(rule)), []);
        let rule = CostRule { alpha: 256, beta: 0 };
        let result = lzlfs::factorize(b"abab", &settings(parser, 2, Some(rule)));
        assert!(matches!(result, Err(Error::BadArgument(_))));
    }
}
