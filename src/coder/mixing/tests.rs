use std::cell::Cell;

use super::layout::Layout;
use super::x86::Instruction;
use super::*;
use crate::coder::chunk_tests::{noise, prose, records};

const STRENGTHS: [Strength; 2] = [Strength::Light, Strength::Full];

const QUIET: Tick = &|_| Ok(());

/// One instruction of each form that the parser tells apart.
const INSTRUCTIONS: [&[u8]; 12] = [
    &[0xC3],
    &[0x48, 0x89, 0xE5],
    &[0x48, 0x8B, 0x44, 0x24, 0x08],
    &[0x48, 0x8D, 0x05, 1, 2, 3, 4],
    &[0x8B, 0x04, 0x25, 1, 2, 3, 4],
    &[0x48, 0x83, 0xEC, 0x20],
    &[0x48, 0xB8, 1, 2, 3, 4, 5, 6, 7, 8],
    &[0x66, 0xC7, 0x40, 0x02, 1, 2],
    &[0xF7, 0xC1, 1, 2, 3, 4],
    &[0xE8, 1, 2, 3, 4],
    &[0x0F, 0x84, 1, 2, 3, 4],
    &[0x66, 0x0F, 0x3A, 0x0F, 0xC1, 4],
];

fn machine_code(len: usize) -> Vec<u8> {
    let picks = noise(len, 6).into_iter().map(|pick| usize::from(pick) % INSTRUCTIONS.len());
    picks.flat_map(|pick| INSTRUCTIONS[pick]).copied().take(len).collect()
}

/// Segments of every layout.
fn medley(len: usize) -> Vec<u8> {
    let source = b"fn main() {\n    let camelCase = [1, (2)];\n\n}\n".iter().cycle().take(len);
    [prose(len), machine_code(len), records(len), source.copied().collect()].concat()
}

/// Checks both strengths and their reports of progress, and returns the coded sizes.
fn round_trip(chunk: &[u8]) -> [usize; 2] {
    STRENGTHS.map(|strength| {
        let done = Cell::new(0);
        let tick: Tick = &|len| {
            done.set(done.get() + len);
            Ok(())
        };
        let coded = encode(chunk, strength, tick).unwrap();
        assert_eq!(done.take(), chunk.len());
        let mut out = vec![0xAA; chunk.len()];
        decode(&coded, &mut out, tick).unwrap();
        assert_eq!(done.take(), chunk.len());
        assert!(out == chunk, "{} bytes at {strength:?}", chunk.len());
        coded.len()
    })
}

#[test]
fn tiny_chunks_round_trip() {
    for len in (0..=20).chain(1023..=1025) {
        for chunk in [vec![0; len], vec![255; len], noise(len, len as u64), prose(len)] {
            assert!(round_trip(&chunk).iter().all(|&size| size <= len + 1));
        }
    }
}

#[test]
fn a_run_costs_only_the_floor() {
    assert_eq!(round_trip(&vec![7; 200 << 10]), [201; 2]);
}

#[test]
fn noise_is_kept_verbatim() {
    assert_eq!(round_trip(&noise(100_000, 1)), [100_001; 2]);
}

#[test]
fn repeated_noise_is_matched() {
    assert!(round_trip(&noise(5000, 2).repeat(10)).iter().all(|&size| size < 5500));
}

#[test]
fn every_layout_shrinks() {
    let chunk = medley(20_000);
    let [light, full] = round_trip(&chunk);
    assert!(light < chunk.len() / 8 && full < chunk.len() / 8, "{light} and {full}");
}

#[test]
fn a_skewed_alphabet_keeps_its_rare_bytes() {
    let chunk: Vec<u8> =
        (1..1_u32 << 16).map(|at| at.trailing_zeros() as u8).chain(0..=255).collect();
    assert!(round_trip(&chunk).iter().all(|&size| size < 3000));
}

#[test]
fn layouts_are_recognised() {
    let guess = |segment: Vec<u8>| Layout::Text.code_next(&mut BitEncoder::new(), &segment);
    assert_eq!(guess(prose(1024)), Layout::Text);
    assert_eq!(guess(machine_code(1024)), Layout::Code);
    assert_eq!(guess(records(1024)), Layout::Table { stride: 24 });
}

#[test]
fn instructions_end_where_they_should() {
    let mut parser = Instruction::default();
    for instruction in INSTRUCTIONS {
        for (at, &byte) in instruction.iter().enumerate() {
            parser.advance(byte);
            assert_eq!(parser.phase() == 0, at + 1 == instruction.len(), "{instruction:x?}");
        }
    }
}

#[test]
fn the_portable_path_writes_the_same_bytes() {
    let chunk = medley(5000);
    for strength in STRENGTHS {
        assert!(
            encode_on(Cpu::PORTABLE, &chunk, strength, QUIET) == encode(&chunk, strength, QUIET)
        );
    }
}

#[test]
fn a_changed_byte_never_goes_unnoticed_or_panics() {
    let chunk = medley(700);
    let mut out = vec![0; chunk.len()];
    for strength in STRENGTHS {
        let coded = encode(&chunk, strength, QUIET).unwrap();
        // The last bytes hold slack that no decision depends on.
        for at in (0..coded.len() - 4).step_by(7) {
            let mut damaged = coded.clone();
            damaged[at] ^= 1 << (at % 8);
            assert!(decode(&damaged, &mut out, QUIET).is_err() || out != chunk);
        }
    }
}

#[test]
fn bad_streams_are_refused() {
    let mut out = vec![0; 1 << 16];
    for seed in 0..100 {
        let coded = [vec![seed as u8 % 3], noise(2 * seed, seed as u64)].concat();
        assert!(matches!(decode(&coded, &mut out, QUIET), Err(Error::Corrupt(_))), "{seed}");
    }
    assert!(matches!(decode(&[], &mut out, QUIET), Err(Error::Corrupt(_))));
    assert!(matches!(decode(&[3], &mut out, QUIET), Err(Error::Unsupported { number: 3, .. })));
}

#[test]
fn a_tick_can_cancel() {
    let (cancel, mut chunk): (Tick, _) = (&|_| Err(Error::Cancelled), prose(3000));
    assert_eq!(encode(&chunk, Strength::Light, cancel), Err(Error::Cancelled));
    let coded = encode(&chunk, Strength::Light, QUIET).unwrap();
    assert_eq!(decode(&coded, &mut chunk, cancel), Err(Error::Cancelled));
}
