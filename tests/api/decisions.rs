//! Kinds of data on which a fixed threshold or a histogram would choose badly.

use lzlfs::compress;

use crate::records::{counter, log, reads};
use crate::samples::Random;
use crate::{level, round_trip};

#[test]
fn factors_cost_records_nothing_beside_the_coder_alone() {
    for text in [log(&mut Random(1), 3000), reads(&mut Random(2), 1500)] {
        let alone = compress(&text, &level(6).min_length(1 << 20)).unwrap().len();
        let forced = compress(&text, &level(6).min_length(64)).unwrap().len();
        let size = round_trip(&text, &level(6)).len();
        assert!(
            size * 100 <= alone * 101 && size * 110 < forced * 100,
            "{size}, {alone}, {forced}"
        );
    }
}

#[test]
fn padded_records_keep_their_factors() {
    // Left to the coder, they would be padded to 1/256 of their length.
    let record = |number: u32| [&[0; 250][..], &number.to_le_bytes()].concat();
    let text: Vec<_> = (0..20_000).flat_map(record).collect();
    for n in [6, 8] {
        let size = round_trip(&text, &level(n)).len();
        assert!(size < text.len() / 512, "level {n}: {size}");
    }
}

#[test]
fn a_short_input_is_parsed_where_its_coder_would_miss_the_repeats() {
    let mut random = Random(6);
    // Left to the coder, the run would be padded to 1/256 of its length.
    let padded = [random.prose(1000), vec![b' '; 250_000]].concat();
    let copied = |text: Vec<u8>| [&text[..], &text[..16_000]].concat();
    let (noise, bases) = (copied(random.noise(200_000)), copied(random.letters(200_000, b"ACGT")));
    for (text, most) in [(noise, 201_000), (bases, 51_000), (padded, 900)] {
        for n in [1, 6] {
            let size = round_trip(&text, &level(n)).len();
            assert!(size < most, "level {n}: {size} for at most {most}");
        }
    }
}

#[test]
fn a_copy_among_records_is_still_one_factor() {
    let mut random = Random(3);
    let (first, second) = (log(&mut random, 500), log(&mut random, 3000));
    let once = compress(&[&first[..], &second].concat(), &level(6)).unwrap().len();
    let twice = round_trip(&[&first[..], &second, &first].concat(), &level(6)).len();
    assert!(twice < once + 100, "{twice} against {once}");
}

#[test]
fn versions_in_utf16_take_little_more_than_in_ascii() {
    let text = Random(4).versions(200_000, 4);
    let wide: Vec<_> = text.iter().flat_map(|&byte| [byte, 0]).collect();
    let [narrow, wide] = [text, wide].map(|text| round_trip(&text, &level(6)).len());
    assert!(wide * 100 < narrow * 108, "{wide} against {narrow}");
}

#[test]
fn a_counter_with_even_bytes_is_not_taken_for_noise() {
    // A step has five random bits of sixteen.
    let counter = counter::<2>(&mut Random(5), 200_000, 900, 31);
    for n in [6, 8] {
        assert!(round_trip(&counter, &level(n)).len() < counter.len() * 2 / 3);
    }
}

#[test]
fn text_that_is_mostly_one_base_is_not_taken_for_dna() {
    // The entropy is 0.66 bits a letter.
    let text = Random(6).letters(400_000, &[&[b'A'; 80][..], b"BCEIQgw"].concat());
    let size = round_trip(&text, &level(6)).len();
    assert!(size * 800 < text.len() * 68, "{size}");
}

#[test]
fn short_distant_repeats_in_noise_are_found() {
    let mut random = Random(7);
    let mut text = random.noise(600_000);
    for at in (300_000..590_000).step_by(200) {
        let from = random.below(290_000);
        text.copy_within(from..from + 20, at);
    }
    // The 1450 copies hold 29,000 bytes.
    for n in [3, 6] {
        assert!(round_trip(&text, &level(n)).len() < text.len() - 12_000);
    }
}

#[test]
fn no_level_is_much_larger_than_the_one_below_on_records_and_tables() {
    let random = &mut Random(8);
    let inputs = [
        log(random, 1500),
        reads(random, 600),
        counter::<4>(random, 50_000, 1, 8000),
        random.records(200_000),
        random.letters(200_000, b"0123456789abcdef"),
    ];
    for (index, input) in inputs.iter().enumerate() {
        let sizes: Vec<_> = (1..=9).map(|n| round_trip(input, &level(n)).len()).collect();
        // Levels 1 to 5 try no second parse, so a denser search can cost them a little.
        for (family, most) in [(&sizes[..5], 103), (&sizes[5..], 101)] {
            let is_steady = family.windows(2).all(|pair| pair[1] * 100 <= pair[0] * most);
            assert!(is_steady, "input {index}: {sizes:?}");
        }
    }
}

#[test]
fn records_of_rna_cost_little_more_than_their_bases() {
    let mut random = Random(9);
    let record = |number: usize| {
        let (species, bases) = (number / 400, random.letters(50, b"ACGU"));
        let header = format!(
            ">s{species}-mir-{number} MI{number:07} species {species} miR-{number} stem-loop\n"
        );
        [header.as_bytes(), &bases, b"\n"].concat()
    };
    let text: Vec<_> = (0..4000).flat_map(record).collect();
    // The bases of a record take 12.5 bytes.
    let size = round_trip(&text, &level(6)).len();
    assert!(size < 4000 * 18, "{size}");
}

/// What `second` adds to the size of `first`, in hundredths of its size alone.
fn cost_after(first: &[u8], second: &[u8]) -> usize {
    let [first, alone, both] =
        [first, second, &[first, second].concat()].map(|text| round_trip(text, &level(6)).len());
    100 * (both - first) / alone
}

#[test]
fn data_costs_little_more_after_another_kind_than_alone() {
    let random = &mut Random(10);
    let (prose, log, reads) = (random.prose(700_000), log(random, 5000), reads(random, 2000));
    let (table, versions) = (counter::<4>(random, 150_000, 1, 8000), random.versions(300_000, 8));
    let pairs =
        [(&log, &prose), (&prose, &reads), (&reads, &versions), (&table, &prose), (&prose, &log)];
    for (index, (first, second)) in pairs.into_iter().enumerate() {
        let cost = cost_after(first, second);
        assert!(cost < 105, "pair {index}: {cost}");
    }
}

#[test]
fn a_decision_on_strays_does_not_outlast_its_segment() {
    let random = &mut Random(11);
    let (noise, reads) = (random.noise(20 << 20), reads(random, 3000));
    assert!(cost_after(&noise, &reads) < 105);
    // Here every factor is a stray, and the coder would see each part only in a long chunk.
    let text = random.prose(300_000);
    let parts: Vec<_> = text.chunks(3000).collect();
    let moved: Vec<_> = (0..1000).flat_map(|_| random.pick(&parts)).copied().collect();
    let filled = [&noise[..(16 << 20) - reads.len()], &reads].concat();
    assert!(cost_after(&filled, &moved) < 105);
}

#[test]
fn a_last_piece_of_a_few_bytes_may_be_a_group_with_a_stray() {
    let random = &mut Random(12);
    for text in [random.letters(1 << 16, b"ACGT"), random.noise(1 << 16)] {
        for extra in 1..=5 {
            let plain = [&text[..text.len() + extra - 301], &text[1000..1300], b"\n"].concat();
            round_trip(&plain, &level(6));
        }
    }
}

#[test]
fn renumbered_fields_cost_little_even_at_level_1() {
    let old = Random(13).letters(400_000, &[0, 1, 2, 3, 4, 5, 6, 7]);
    for stride in [4, 5] {
        // In each kilobyte, the second half is a table in which one byte of each row has changed.
        let renumbered = |(at, byte): (usize, &u8)| {
            byte.wrapping_add(u8::from(at % 1000 >= 500 && at % stride == 0))
        };
        let new: Vec<_> = old.iter().enumerate().map(renumbered).collect();
        let patch = round_trip(&new, &level(1).reference(&old));
        assert!(patch.len() < old.len() / 16, "{stride}: {}", patch.len());
    }
}
