//! Round trips, and how small each kind of input must become.

use lzlfs::{FactorKind, Parser, Settings};

use crate::samples::{Random, fibonacci, thue_morse};
use crate::{level, round_trip};

#[test]
fn no_level_is_much_larger_than_the_one_below() {
    let archive = Random(1).archive(100_000);
    let sizes: Vec<_> = (1..=9).map(|n| round_trip(&archive, &level(n)).len()).collect();
    assert!(sizes.windows(2).all(|pair| pair[1] * 100 <= pair[0] * 102), "{sizes:?}");
}

#[test]
fn runs_periods_and_self_similar_words_take_under_a_kilobyte() {
    const LEN: usize = 32 << 20;
    let period = |unit: &[u8]| unit.repeat(LEN / unit.len());
    let words = [
        period(&[0]),
        period(b"abcdefg"),
        period(b"A"),
        period(b"ACGTT"),
        fibonacci(LEN),
        thue_morse(LEN),
    ];
    for (index, word) in words.iter().enumerate() {
        for n in [1, 5, 9] {
            let size = round_trip(word, &level(n)).len();
            assert!(size < 1000, "word {index} takes {size} bytes at level {n}");
        }
    }
}

#[test]
fn a_period_of_any_length_costs_little_more_than_itself() {
    let mut random = Random(2);
    for len in (1..200).chain([255, 256, 1000, 4096]) {
        for alphabet in [&b"ab"[..], b"ACGT", b"0123456789 \0"] {
            let text = random.letters(len, alphabet).repeat(100_000 / len);
            let size = round_trip(&text, &level(1).raw(true)).len();
            assert!(size < 3 * len + 1500, "a period of {len} takes {size} bytes");
        }
    }
}

#[test]
fn many_short_repeats_do_not_hide_a_later_long_one() {
    let mut random = Random(9);
    let mut text: Vec<_> = (0..40_000)
        .flat_map(|_| [&b"ACGGTCATTGACCAGTAGGCT"[..], &random.letters(3, b"ACGT")].concat())
        .collect();
    text.extend([b'A'; 1 << 18]);
    for settings in [level(3), level(3).min_length(8)] {
        let whole = round_trip(&text, &settings.raw(true)).len();
        assert!(whole < round_trip(&text[..960_000], &settings.raw(true)).len() + 1000);
    }
}

#[test]
fn noise_is_stored_and_its_copy_is_found() {
    let noise = Random(3).noise(2 << 20);
    for n in [1, 6, 9] {
        assert!(round_trip(&noise, &level(n)).len() <= noise.len() + 24);
        assert!(round_trip(&noise.repeat(2), &level(n)).len() <= noise.len() + 100);
    }
}

#[test]
fn short_repeats_in_even_bytes_are_not_taken_for_noise() {
    let mut random = Random(8);
    let hashes = random.noise(20 * 5000);
    let table: Vec<_> =
        (0..40_000).flat_map(|_| &hashes[20 * random.below(5000)..][..20]).copied().collect();
    for n in [1, 6] {
        assert!(round_trip(&table, &level(n)).len() < table.len() / 3);
    }
}

#[test]
fn a_build_whose_addresses_all_moved_costs_little() {
    let [old, new] = [0, 0x1234].map(|shift| Random(4).machine_code(200_000, shift));
    let alone = round_trip(&old, &level(6)).len();
    // A call has 15 random bits; with relative addresses it would cost about twice that.
    assert!(alone < 200_000 / 11 * 20 / 8, "{alone}");
    let both = round_trip(&[&old[..], &old[..200], &new[200..]].concat(), &level(6)).len();
    assert!(both < alone + alone / 10, "{both} against {alone}");
}

#[test]
fn every_parser_compresses_across_blocks() {
    let text = Random(5).versions(30_000, 8);
    let with = |parser| round_trip(&text, &level(2).parser(parser).window(64 << 10));
    let exact = with(Parser::Exact);
    assert_eq!(exact, with(Parser::SuffixTree));
    for packed in [exact, with(Parser::Simplified), with(Parser::Sampled)] {
        assert!(packed.len() < 30_000 / 2, "{}", packed.len());
    }
}

#[test]
fn random_settings_restore_random_inputs() {
    let mut random = Random(6);
    for _ in 0..150 {
        let unit = 8 << random.below(12);
        let archive = random.archive(unit);
        let start = random.below(archive.len());
        let (reference, text) = archive.split_at(start);
        let mut settings = level(1 + random.below(9) as u32)
            .threads(1 + random.below(3))
            .raw(random.below(8) == 0);
        settings = match random.below(5) {
            0 => settings.min_length(2 + random.below(40)),
            1 => settings.parser(Parser::Exact).min_length(2 + random.below(40)),
            2 => settings.reference(reference),
            _ => settings,
        };
        round_trip(text, &settings.window(random.pick(&[64 << 10, 100_000, 1 << 30])));
    }
}

#[test]
fn the_sampled_parse_gives_true_factors_of_the_asked_length() {
    let text = Random(7).archive(20_000);
    for min_length in [2, 16, 100] {
        let settings = Settings::new().parser(Parser::Sampled).min_length(min_length);
        let factors = lzlfs::factorize(&text, &settings).unwrap();
        let residual = lzlfs::residual(&text, &factors).unwrap();
        assert!(residual.len() < text.len() * 3 / 4);
        assert_eq!(lzlfs::restore(&factors, &residual, text.len()).unwrap(), text);
        for factor in factors {
            assert!(factor.length >= min_length);
            assert_eq!(
                factor.kind == FactorKind::Overlapping,
                factor.source + factor.length > factor.position
            );
        }
    }
}
