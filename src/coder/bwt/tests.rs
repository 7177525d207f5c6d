//! What block sorting owes beyond the tests of every coder: its parts, its chains and its threads.

use super::*;
use crate::coder::chunk_tests::QUIET;
use crate::samples::Random;

fn round_trip(chunk: &[u8], effort: Effort, threads: usize) -> Vec<u8> {
    Team::scope(threads, &|| (), |team| {
        let coded = encode(chunk, effort, team, QUIET).unwrap().unwrap();
        let mut out = vec![0xAA; chunk.len()];
        decode(&coded, &mut out, team, QUIET).unwrap();
        assert!(out == chunk, "{} bytes on {threads} threads", chunk.len());
        coded
    })
}

#[test]
fn threads_and_kernels_do_not_change_the_stream() {
    let chunk = [Random(1).prose(900_000), Random(2).noise(30_001)].concat();
    let compares_twins = Cpu::vector_or_skip().is_some();
    for effort in [Effort::Normal, Effort::Thorough] {
        let coded = round_trip(&chunk, effort, 1);
        if compares_twins {
            assert!(Cpu::held_back(|| round_trip(&chunk, effort, 1)) == coded);
        }
        assert!(coded[0] >= SEVERAL_PARTS);
        for threads in [2, 3, 16] {
            assert!(round_trip(&chunk, effort, threads) == coded);
        }
    }
}

#[test]
fn the_last_chain_may_have_any_length() {
    let text = Random(1).letters(33_000, b"abcdefgh");
    for extra in [0, 1, 127, 128, 129] {
        for threads in [1, 7] {
            round_trip(
                &text[..32_768 + extra].repeat(2)[..65_536 + extra],
                Effort::Normal,
                threads,
            );
        }
    }
}

#[test]
fn the_higher_effort_is_not_larger() {
    for chunk in [Random(1).prose(50_000), Random(2).letters(50_000, b"ACGT")] {
        let [normal, thorough] =
            [Effort::Normal, Effort::Thorough].map(|effort| round_trip(&chunk, effort, 1).len());
        assert!(thorough <= normal);
    }
}

#[test]
fn the_longest_run_fills_a_part() {
    // The model starts within a run of symbol 0, and so codes that one differently.
    for symbol in [0, 9, 255] {
        let (column, cpu) = (vec![symbol; MAX_PART], Cpu::detect());
        let Coded { is_thorough, streams: [ranks, lengths] } =
            runs::encode(cpu, &column, 1, Effort::Normal, QUIET).unwrap();
        let coded = Coded { is_thorough, streams: [&ranks[..], &lengths[..]] };
        let counts = runs::decode(cpu, coded, &mut vec![[0; 4]; MAX_PART], QUIET).unwrap();
        assert_eq!(counts[usize::from(alphabet::BYTES[usize::from(symbol)])] as usize, MAX_PART);
    }
}

#[test]
fn damage_to_the_starts_and_the_parts_is_survived() {
    let chunk = Random(1).letters(30_000, b"abcdefgh");
    let coded = round_trip(&chunk, Effort::Normal, 1);
    assert!(coded[0] >= SEVERAL_PARTS);
    let mut out = vec![0; chunk.len()];
    for bit in 0..8 * 16 {
        let mut damaged = coded.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        match decode(&damaged, &mut out, &Team::ALONE, QUIET) {
            // No chain reads the row of the whole text, so that start may be one too high.
            Ok(()) => assert!(out != chunk || bit == 8, "bit {bit}"),
            Err(error) => assert!(matches!(error, Error::Corrupt(_)), "bit {bit}"),
        }
    }
}
