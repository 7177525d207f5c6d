//! Arguments, input sizes and stack depth.

use lzlfs::{Error, Parser};

use crate::{PAPER_PARSERS, inputs, parse, settings};

#[test]
fn the_minimum_length_is_any_number_from_2() {
    assert_eq!(parse(&[0; 10_000], Parser::Sampled, usize::MAX, None), []);
    for parser in PAPER_PARSERS {
        for min_length in [0, 1] {
            let result = lzlfs::factorize(b"aaaa", &settings(parser, min_length, None));
            assert!(matches!(result, Err(Error::BadArgument(_))));
        }
        assert_eq!(parse(b"aaaa", parser, 3, None).len(), 1);
        assert_eq!(parse(b"aaaa", parser, 4, None), []);
        assert_eq!(parse(b"aaaa", parser, usize::MAX, None), []);
    }
}

#[test]
#[cfg(target_pointer_width = "64")]
fn an_input_past_the_limit_is_refused() {
    // The zeros are never touched, so they take no memory.
    let zeros = vec![0; 1 << 31];
    for (parser, name, limit) in [
        (Parser::Exact, "exact", 2047 << 20),
        (Parser::SuffixTree, "suffix-tree", 1 << 29),
        (Parser::Simplified, "simplified", 1 << 29),
    ] {
        let result = lzlfs::factorize(&zeros[..=limit], &settings(parser, 2, None));
        assert_eq!(result, Err(Error::InputTooLong { parser: name, limit: limit as u64 }));
    }
}

#[test]
fn compression_shows_no_parser_more_than_it_takes() {
    // The reference outlasts the history that a parser is shown. No repeat has this minimum length,
    // so nothing is built once the input is accepted.
    let reference = vec![0; 400 << 20];
    for parser in PAPER_PARSERS {
        let settings = settings(parser, usize::MAX, None).level(1).reference(&reference);
        assert_eq!(lzlfs::compress(b"text", &settings).map(drop), Ok(()), "{parser:?}");
    }
}

#[test]
fn deep_trees_need_no_deep_stack() {
    let parse_all = || {
        for text in inputs::extremes(100_000) {
            for parser in PAPER_PARSERS {
                assert!(!parse(&text, parser, 2, None).is_empty());
            }
        }
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(parse_all).unwrap().join().unwrap();
}
