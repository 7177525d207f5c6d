use super::BLOCK_LEN;
use super::base::LETTERS;
use crate::block::complement;
use crate::coder::chunk_tests::{DNA, sizes};
use crate::samples::Random;

fn random_bases(len: usize, seed: u64) -> Vec<u8> {
    Random(seed).noise(len).into_iter().map(|byte| LETTERS[usize::from(byte % 4)]).collect()
}

fn reverse_complement(bases: &[u8]) -> Vec<u8> {
    bases.iter().rev().map(|&letter| complement(letter)).collect()
}

/// Genes of 901 bases on alternate strands. Each place of a codon has two letters, so a model that
/// knows the frame needs one bit a base.
fn genes(count: usize) -> Vec<u8> {
    let gene = |seed: usize| {
        let picks =
            Random(seed as u64).noise(901).into_iter().zip([b"GA", b"AT", b"CT"].iter().cycle());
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

#[test]
fn packed_bases_take_a_quarter() {
    for len in 5..=70 {
        assert_eq!(sizes(DNA, &random_bases(len, 1))[0], 3 + len.div_ceil(4));
        sizes(DNA, &[&fasta()[..len], &random_bases(100, 2)].concat());
    }
}

#[test]
fn random_bases_take_two_bits_at_any_block_boundary() {
    for len in [BLOCK_LEN - 1, BLOCK_LEN, BLOCK_LEN + 1, 3 * BLOCK_LEN + 2] {
        assert!(sizes(DNA, &random_bases(len, 3)).iter().all(|&size| size < len / 4 + len / 100));
    }
}

#[test]
fn a_run_of_any_base_is_cheap_and_survives_its_end() {
    for letter in LETTERS {
        let [_, normal, thorough] =
            sizes(DNA, &[vec![letter; 50_000], random_bases(200, 4)].concat());
        assert!(normal < 700 && thorough < 700, "{normal} and {thorough}");
    }
}

#[test]
fn the_reading_frame_is_found_on_both_strands() {
    let chunk = genes(100);
    let [_, normal, thorough] = sizes(DNA, &chunk);
    assert!(normal.max(thorough) * 8 < chunk.len() * 11 / 10, "{normal} and {thorough}");
}

#[test]
fn approximate_matches_are_found_on_both_strands() {
    let original = random_bases(30_000, 5);
    let mut mutated = original.clone();
    for (letter, other) in mutated.iter_mut().step_by(9).zip(random_bases(4000, 6)) {
        *letter = other;
    }
    for copy in [reverse_complement(&mutated), mutated] {
        let [packed, _, thorough] = sizes(DNA, &[&original[..], &copy].concat());
        assert!(thorough < packed * 7 / 10, "{thorough} of {packed}");
    }
}

#[test]
fn other_bytes_cost_little() {
    let mut chunk = random_bases(50_000, 7);
    for at in (0..chunk.len()).step_by(37) {
        chunk[at] = b"NRYK"[at % 4];
    }
    chunk.extend([vec![b'N'; 100_000], fasta()].concat());
    assert!(sizes(DNA, &chunk).iter().all(|&size| size < 13_500));
    assert!(sizes(DNA, &Random(1).prose(50_000)).iter().all(|&size| size < 20_000));
    sizes(DNA, &b"NACGT".repeat(1000));
}
