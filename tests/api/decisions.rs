//! Kinds of data on which a fixed threshold or a histogram would choose badly.

use lzlfs::compress;

use crate::samples::Random;
use crate::{level, round_trip};

fn log(random: &mut Random, lines: usize) -> Vec<u8> {
    let mut time = 0;
    let line = |_| {
        time += random.below(40);
        let (host, item, size) = (random.below(50), random.below(5000), random.below(9000));
        format!(
            "192.0.2.{host} - - [02:{:02}.{:03} +0000] \"GET /api/v1/item/{item} HTTP/1.1\" 200 {size} \
             \"-\" \"Mozilla/5.0 (X11; Linux x86_64; rv:12{}.0)\"\n",
            time / 1000,
            time % 1000,
            host % 4
        )
    };
    (0..lines).map(line).collect::<String>().into_bytes()
}

/// Overlapping reads of one genome, each with a line of qualities that are nearly all the same.
fn reads(random: &mut Random, count: usize) -> Vec<u8> {
    let genome = random.letters(12 * count + 150, b"ACGT");
    let read = |number| {
        let bases = &genome[random.below(12 * count)..][..150];
        let qualities = random.letters(150, &[&[b'F'; 70][..], b":,"].concat());
        [format!("@run.{number}\n").as_bytes(), bases, b"\n+\n", &qualities, b"\n"].concat()
    };
    (0..count).flat_map(read).collect()
}

/// Rising numbers of `N` bytes, with steps from `least` to below `least + spread`.
fn counter<const N: usize>(
    random: &mut Random,
    count: usize,
    least: usize,
    spread: usize,
) -> Vec<u8> {
    let mut value = 0;
    let next = |_| {
        value += (least + random.below(spread)) as u64;
        value.to_le_bytes().into_iter().take(N)
    };
    (0..count).flat_map(next).collect()
}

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
