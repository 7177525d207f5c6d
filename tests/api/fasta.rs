//! The FASTA filter: exact on anything, and blind to how sequence is laid out.

use crate::samples::{Random, fasta};
use crate::{level, round_trip};

const LEN: usize = 200_000;

#[test]
fn wrapping_and_strand_hide_no_repeat() {
    let genomes = Random(1).genomes(LEN);
    let size = |file: &[u8]| round_trip(file, &level(6)).len();
    let unwrapped = size(&fasta(&genomes, &[usize::MAX], "\n"));
    // One genome at two bits a base, and the differences of the others.
    assert!(unwrapped < LEN / 4 * 13 / 10, "{unwrapped}");
    let in_tar = [&[0; 512][..], &fasta(&genomes, &[70], "\n"), &[0; 1024]].concat();
    let forms = [
        fasta(&genomes, &[60, 70, 80], "\n"),
        fasta(&genomes, &[80, 61], "\r\n"),
        fasta(&genomes, &[10], "\n"),
        fasta(&genomes, &[60], "\n").to_ascii_lowercase(),
        fasta(&genomes, &[usize::MAX], "\n").to_ascii_lowercase(),
        in_tar,
    ];
    for (index, form) in forms.iter().enumerate() {
        assert!(
            size(form) * 100 <= unwrapped * 102,
            "form {index}: {} against {unwrapped}",
            size(form)
        );
    }
}

#[test]
fn repeats_are_found_across_blocks_and_in_a_reference() {
    let genomes = Random(2).genomes(50_000);
    let file = fasta(&genomes, &[60, 70], "\n");
    assert!(round_trip(&file, &level(3).window(64 << 10)).len() < 50_000 / 4 * 2);
    let old = fasta(&genomes[..1], &[80], "\r\n").to_ascii_lowercase();
    assert!(
        round_trip(&fasta(&genomes[2..3], &[60], "\n"), &level(3).reference(&old)).len() < 2500
    );
}

#[test]
fn untidy_files_come_back_exactly() {
    let mut random = Random(3);
    let alphabets: [&[u8]; 7] = [
        b"ACGT",
        b"ACGT",
        b"acgt",
        b"ACGTacgtNn",
        b"N",
        b"ACGTRYKMSWBDHV-",
        b"ACDEFGHIKLMNPQRSTVWY*",
    ];
    let endings: [&[u8]; 10] = [
        b"\n",
        b"\n",
        b"\n",
        b"\r\n",
        b"\r\n",
        b"\r",
        b"\n\n",
        b"\n\r\n",
        b" \n",
        b"\n>next one\n",
    ];
    for round in 0..300 {
        let mut file = Vec::new();
        for _ in 0..random.below(if round % 30 == 0 { 600 } else { 12 }) {
            let (alphabet, ending, width) =
                (random.pick(&alphabets), random.pick(&endings), random.below(120));
            for _ in 0..random.below(12) {
                let ragged = random.pick(&[0, 0, 0, 0, 1]);
                file.extend(random.letters(width + ragged, alphabet).iter().chain(ending));
            }
        }
        file.truncate(file.len().saturating_sub(random.below(3)));
        // Raw frames barely shrink, so some of their filtered blocks fall back to being stored.
        let settings = level(random.pick(&[1, 6])).window(64 << 10).raw(round % 4 == 0);
        round_trip(&file.repeat(1 + round % 2), &settings);
    }
}
