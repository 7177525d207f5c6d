use std::cell::Cell;

use super::base::{COMPLEMENT, LETTERS, code_of};
use super::*;
use crate::coder::chunk_tests::{noise, prose};

const QUIET: Tick = &|_| Ok(());

fn random_bases(len: usize, seed: u64) -> Vec<u8> {
    noise(len, seed).into_iter().map(|byte| LETTERS[usize::from(byte % 4)]).collect()
}

fn reverse_complement(bases: &[u8]) -> Vec<u8> {
    bases.iter().rev().map(|&letter| LETTERS[code_of(letter) ^ COMPLEMENT]).collect()
}

/// Genes of 901 bases on alternate strands. Each place of a codon has two letters, so a model that
/// knows the frame needs one bit a base.
fn genes(count: usize) -> Vec<u8> {
    let gene = |seed: usize| {
        let picks = noise(901, seed as u64).into_iter().zip([b"GA", b"AT", b"CT"].iter().cycle());
        let gene: Vec<u8> = picks.map(|(pick, letters)| letters[usize::from(pick % 2)]).collect();
        if seed.is_multiple_of(2) { gene } else { reverse_complement(&gene) }
    };
    (0..count).flat_map(gene).collect()
}

fn fasta() -> Vec<u8> {
    let header = b">chr1 A CAT, a GATTACA\n".to_vec();
    [
        header.clone(),
        genes(1),
        vec![b'N'; 300],
        random_bases(99, 1),
        b"RY".to_vec(),
        genes(1),
        header,
    ]
    .concat()
}

/// Checks every variant and its reports of progress, and returns the coded sizes.
fn round_trip(chunk: &[u8]) -> [usize; 3] {
    VARIANTS.map(|variant| {
        let done = Cell::new(0);
        let tick: Tick = &|len| {
            done.set(done.get() + len);
            Ok(())
        };
        let coded = encode(chunk, variant, tick).unwrap();
        let mut out = vec![0xAA; chunk.len()];
        decode(&coded, &mut out, tick).unwrap();
        assert!(out == chunk, "{} bytes as {variant:?}", chunk.len());
        assert_eq!(done.get(), 2 * chunk.len());
        coded.len()
    })
}

#[test]
fn tiny_chunks_round_trip() {
    for len in 0..=70 {
        assert_eq!(round_trip(&random_bases(len, 1))[0], 3 + len.div_ceil(4));
        round_trip(&noise(len, 2));
        round_trip(&fasta()[..len]);
    }
}

#[test]
fn random_bases_take_two_bits_at_any_block_boundary() {
    for len in [BLOCK_LEN - 1, BLOCK_LEN, BLOCK_LEN + 1, 3 * BLOCK_LEN + 2] {
        assert!(round_trip(&random_bases(len, 3)).iter().all(|&size| size < len / 4 + len / 100));
    }
}

#[test]
fn a_run_of_any_base_is_cheap_and_survives_its_end() {
    for letter in LETTERS {
        let [_, fast, strong] = round_trip(&[vec![letter; 50_000], random_bases(200, 4)].concat());
        assert!(fast < 700 && strong < 700, "{fast} and {strong}");
    }
}

#[test]
fn the_reading_frame_is_found_on_both_strands() {
    let chunk = genes(100);
    let [_, fast, strong] = round_trip(&chunk);
    assert!(fast.max(strong) * 8 < chunk.len() * 11 / 10, "{fast} and {strong}");
}

#[test]
fn relatives_are_found_on_both_strands() {
    let original = random_bases(30_000, 5);
    let mut relative = original.clone();
    for (letter, other) in relative.iter_mut().step_by(9).zip(random_bases(4000, 6)) {
        *letter = other;
    }
    for copy in [reverse_complement(&relative), relative] {
        let [packed, _, strong] = round_trip(&[&original[..], &copy].concat());
        assert!(strong < packed * 7 / 10, "{strong} of {packed}");
    }
}

#[test]
fn other_bytes_cost_little() {
    let mut chunk = random_bases(50_000, 7);
    for at in (0..chunk.len()).step_by(37) {
        chunk[at] = b"NRYK"[at % 4];
    }
    chunk.extend([vec![b'N'; 100_000], fasta()].concat());
    assert!(round_trip(&chunk).iter().all(|&size| size < 13_500));
    assert!(round_trip(&prose(50_000)).iter().all(|&size| size < 20_000));
    assert!(round_trip(&noise(50_000, 8)).iter().all(|&size| size < 50_020));
    round_trip(&b"NACGT".repeat(1000));
}

#[test]
fn damage_never_panics_and_truncation_is_refused() {
    let chunk = fasta();
    let mut out = vec![0; chunk.len()];
    for variant in VARIANTS {
        let coded = encode(&chunk, variant, QUIET).unwrap();
        for at in 0..coded.len() {
            let mut damaged = coded.clone();
            damaged[at] ^= 1 << (at % 8);
            let _ = decode(&damaged, &mut out, QUIET);
        }
        for len in 0..100 {
            assert!(decode(&coded[..len], &mut out, QUIET).is_err(), "{len} as {variant:?}");
        }
    }
}

#[test]
fn short_streams_that_claim_much_are_refused() {
    let mut out = vec![0; 1 << 20];
    for (variant, len) in VARIANTS.into_iter().flat_map(|variant| [(variant, 9), (variant, 1100)]) {
        let coded = [vec![variant as u8, 0, 0], noise(len, 9)].concat();
        assert!(matches!(decode(&coded, &mut out, QUIET), Err(Error::Corrupt(_))));
    }
    assert!(matches!(decode(&[3], &mut out, QUIET), Err(Error::Unsupported { number: 3, .. })));
}
