//! What every coder of chunks owes, and what the block-sorting and the LZ coder achieve.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Effort, Method};
use crate::error::Error;
use crate::parallel::Team;
use crate::progress::Tick;
use crate::samples::Random;

pub const QUIET: Tick = &|_| Ok(());

const SORTING_AND_LZ: [Method; 4] = [
    Method::Bwt(Effort::Normal),
    Method::Bwt(Effort::Thorough),
    Method::Lz(Effort::Normal),
    Method::Lz(Effort::Thorough),
];
pub const MIXING: [Method; 2] = [Method::Mixing(Effort::Normal), Method::Mixing(Effort::Thorough)];
pub const DNA: [Method; 3] =
    [Method::PackBases, Method::Nucleotide(Effort::Normal), Method::Nucleotide(Effort::Thorough)];

fn modelled() -> impl Iterator<Item = Method> {
    SORTING_AND_LZ.into_iter().chain(MIXING).chain(DNA.into_iter().skip(1))
}

/// Bytes that the method shrinks.
fn suited(method: Method, len: usize) -> Vec<u8> {
    let random = &mut Random(1);
    if DNA.contains(&method) { random.letters(len, b"ACGT") } else { random.prose(len) }
}

/// Checks each method and its reports of progress, and returns the sizes, coded or stored.
pub fn sizes<const N: usize>(methods: [Method; N], chunk: &[u8]) -> [usize; N] {
    methods.map(|method| {
        let ticks = AtomicUsize::new(0);
        let tick: Tick = &|len| {
            ticks.fetch_add(len, Relaxed);
            Ok(())
        };
        let encoded = method.encode(chunk, &Team::ALONE, tick).unwrap();
        assert_eq!(ticks.swap(0, Relaxed), chunk.len());
        let Some((coder, coded)) = encoded else { return chunk.len() };
        let mut out = vec![0xAA; chunk.len()];
        coder.decode(&coded, &mut out, &Team::ALONE, tick).unwrap();
        assert_eq!(ticks.swap(0, Relaxed), chunk.len());
        assert!(out == chunk, "{} bytes with {method:?}", chunk.len());
        coded.len()
    })
}

fn largest(chunk: &[u8]) -> usize {
    sizes(SORTING_AND_LZ, chunk).into_iter().max().unwrap()
}

#[test]
fn tiny_chunks_round_trip() {
    for method in modelled() {
        for len in (1..=70).chain(1023..=1025) {
            let noise = Random(len as u64).noise(len);
            for chunk in [vec![0; len], vec![255; len], noise, suited(method, len)] {
                sizes([method], &chunk);
            }
        }
        assert!(sizes([method], &suited(method, 1023)) < [800], "{method:?}");
    }
}

#[test]
fn noise_is_left_to_be_stored() {
    for method in modelled() {
        assert_eq!(sizes([method], &Random(4).noise(70_000)), [70_000]);
    }
}

#[test]
fn runs_and_periods_cost_little() {
    let runs: Vec<u8> = (0..18).flat_map(|byte| vec![byte; (1 << byte) + 1]).collect();
    assert!(largest(&runs) < 300);
    assert!(largest(&vec![0; 1 << 20]) < 100);
    assert!(largest(&Random(3).noise(77).repeat(3000)) < 600);
}

#[test]
fn prose_and_records_shrink() {
    // The lengths lie around a stride of the inverse transform.
    for len in [65_535, 65_536, 65_537, 200_000] {
        assert!(largest(&Random(1).prose(len)) < len / 3);
    }
    assert!(largest(&Random(2).records(100_000)) < 15_000);
}

#[test]
fn mixed_chunks_round_trip() {
    let (text, random) = (Random(1).prose(40_000), &mut Random(5));
    let parts =
        [&text[..30_000], &random.noise(9_000), &random.records(30_000), &[7; 5_000], &text];
    assert!(largest(&parts.concat()) < 30_000);
}

#[test]
fn a_changed_byte_never_goes_unnoticed() {
    for method in modelled() {
        let chunk = suited(method, 600);
        let mut out = vec![0; chunk.len()];
        let (coder, coded) = method.encode(&chunk, &Team::ALONE, QUIET).unwrap().unwrap();
        // The last bytes hold slack that no decision depends on.
        for at in 0..coded.len() - 4 {
            let mut damaged = coded.clone();
            damaged[at] ^= 1 << (at % 8);
            assert!(coder.decode(&damaged, &mut out, &Team::ALONE, QUIET).is_err() || out != chunk);
        }
    }
}

#[test]
fn streams_that_end_early_are_refused() {
    let mut out = vec![0; 20_000];
    for method in modelled() {
        let (coder, coded) =
            method.encode(&suited(method, out.len()), &Team::ALONE, QUIET).unwrap().unwrap();
        for len in [0, 1, 9, 100, coded.len() / 2] {
            let result = coder.decode(&coded[..len], &mut out, &Team::ALONE, QUIET);
            assert!(matches!(result, Err(Error::Corrupt(_))), "{len} bytes with {method:?}");
        }
    }
}

#[test]
fn a_tick_comes_before_the_end_and_cancels() {
    let cancel: Tick = &|len| if len < 100_000 { Err(Error::Cancelled) } else { Ok(()) };
    for method in modelled() {
        let mut chunk = suited(method, 100_000);
        assert_eq!(method.encode(&chunk, &Team::ALONE, cancel), Err(Error::Cancelled));
        let (coder, coded) = method.encode(&chunk, &Team::ALONE, QUIET).unwrap().unwrap();
        assert_eq!(coder.decode(&coded, &mut chunk, &Team::ALONE, cancel), Err(Error::Cancelled));
    }
}
