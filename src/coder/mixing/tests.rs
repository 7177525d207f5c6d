use super::segment::SegmentType;
use super::x86::Instruction;
use crate::coder::arithmetic::BitEncoder;
use crate::coder::chunk_tests::{MIXING, sizes};
use crate::samples::Random;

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
    let picks = Random(6).noise(len).into_iter().map(|pick| usize::from(pick) % INSTRUCTIONS.len());
    picks.flat_map(|pick| INSTRUCTIONS[pick]).copied().take(len).collect()
}

/// Segments of every type.
fn medley(len: usize) -> Vec<u8> {
    let source = b"fn main() {\n    let camelCase = [1, (2)];\n\n}\n".iter().cycle().take(len);
    [Random(1).prose(len), machine_code(len), Random(2).records(len), source.copied().collect()]
        .concat()
}

#[test]
fn a_run_costs_little() {
    assert!(sizes(MIXING, &vec![7; 200 << 10]).iter().all(|&size| size < 201));
}

#[test]
fn repeated_noise_is_matched() {
    assert!(sizes(MIXING, &Random(2).noise(5000).repeat(10)).iter().all(|&size| size < 5500));
}

#[test]
fn every_segment_type_shrinks() {
    let chunk = medley(20_000);
    let [light, full] = sizes(MIXING, &chunk);
    assert!(light < chunk.len() / 8 && full < chunk.len() / 8, "{light} and {full}");
}

#[test]
fn a_skewed_alphabet_keeps_its_rare_bytes() {
    let chunk: Vec<u8> =
        (1..1_u32 << 16).map(|at| at.trailing_zeros() as u8).chain(0..=255).collect();
    assert!(sizes(MIXING, &chunk).iter().all(|&size| size < 3000));
}

#[test]
fn segment_types_are_recognised() {
    let guess = |segment: Vec<u8>| SegmentType::Text.code_next(&mut BitEncoder::new(), &segment);
    assert_eq!(guess(Random(1).prose(1024)), SegmentType::Text);
    assert_eq!(guess(machine_code(1024)), SegmentType::Code);
    assert_eq!(guess(Random(2).records(1024)), SegmentType::Records { stride: 24 });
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
