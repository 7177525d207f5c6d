//! Round trips and damaged streams, for both coders of levels 6 and 7.

use super::effort::Effort;
use super::{bwt, lz};
use crate::error::{Error, Result};
use crate::progress::Tick;

type Encode = fn(&[u8], Effort, Tick) -> Result<Option<Vec<u8>>>;
type Decode = fn(&[u8], &mut [u8], Tick) -> Result<()>;

const CODERS: [(Encode, Decode); 2] = [(bwt::encode, bwt::decode), (lz::encode, lz::decode)];
const EFFORTS: [Effort; 2] = [Effort::Normal, Effort::Thorough];
const QUIET: Tick = &|_| Ok(());

/// An endless seeded sequence of 31-bit numbers.
fn numbers(mut state: u64) -> impl FnMut() -> usize {
    move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 33) as usize
    }
}

pub fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut next = numbers(seed);
    (0..len).map(|_| (next() >> 20) as u8).collect()
}

/// Words from a vocabulary, the first ones far more often than the last.
pub fn prose(len: usize) -> Vec<u8> {
    let mut next = numbers(1);
    let words: Vec<Vec<u8>> = (0..1024)
        .map(|_| (0..2 + next() % 8).map(|_| b'a' + (next() % 26) as u8).collect())
        .collect();
    let mut text = Vec::new();
    while text.len() < len {
        text.extend(&words[next() % (2 << (next() % 10))]);
        text.push(b' ');
    }
    text.truncate(len);
    text
}

/// A table of records, each with a rising address, a fixed field and a small number.
pub fn records(len: usize) -> Vec<u8> {
    let mut next = numbers(2);
    let mut address = 0x40_0000;
    let record = |_| {
        address += 8 * (next() % 4) as u64;
        [address, 0x0102_0304_0506, next() as u64 % 50]
    };
    (0..len).flat_map(record).flat_map(u64::to_le_bytes).take(len).collect()
}

/// Checks every coder and effort, and returns the largest size, coded or stored.
fn round_trip(chunk: &[u8]) -> usize {
    let mut largest = 0;
    for (encode, decode) in CODERS {
        for effort in EFFORTS {
            let Some(coded) = encode(chunk, effort, QUIET).unwrap() else {
                largest = largest.max(chunk.len());
                continue;
            };
            let mut out = vec![0xaa; chunk.len()];
            decode(&coded, &mut out, QUIET).unwrap();
            assert!(out == chunk, "{} bytes at {effort:?}", chunk.len());
            largest = largest.max(coded.len());
        }
    }
    largest
}

#[test]
fn tiny_chunks_round_trip() {
    for len in 1..=70 {
        for chunk in [vec![0; len], vec![255; len], noise(len, len as u64), prose(len)] {
            assert!(round_trip(&chunk) <= len + 8);
        }
    }
}

#[test]
fn runs_and_periods_cost_little() {
    let runs: Vec<u8> = (0..18).flat_map(|byte| vec![byte; (1 << byte) + 1]).collect();
    assert!(round_trip(&runs) < 300);
    assert!(round_trip(&vec![0; 1 << 20]) == 1 << 10);
    assert!(round_trip(&noise(77, 3).repeat(3000)) < 600);
}

#[test]
fn encoders_give_up_on_noise() {
    for (encode, _) in CODERS {
        assert_eq!(encode(&noise(100_000, 4), Effort::Normal, QUIET), Ok(None));
    }
}

#[test]
fn prose_and_records_shrink() {
    // The lengths lie around a stride of the inverse transform.
    for len in [65_535, 65_536, 65_537, 200_000] {
        assert!(round_trip(&prose(len)) < len / 3);
    }
    assert!(round_trip(&records(100_000)) < 15_000);
}

#[test]
fn mixed_chunks_round_trip() {
    let parts = [prose(30_000), noise(9_000, 5), records(30_000), vec![7; 5_000], prose(40_000)];
    assert!(round_trip(&parts.concat()) < 30_000);
}

#[test]
fn a_changed_byte_never_goes_unnoticed_or_panics() {
    let chunk = [prose(1_500), records(600), vec![0; 300]].concat();
    let mut out = vec![0; chunk.len()];
    for (encode, decode) in CODERS {
        for effort in EFFORTS {
            let coded = encode(&chunk, effort, QUIET).unwrap().unwrap();
            // The last bytes hold slack that no decision depends on.
            for at in 0..coded.len() - 4 {
                let mut damaged = coded.clone();
                damaged[at] ^= 1 << (at % 8);
                assert!(decode(&damaged, &mut out, QUIET).is_err() || out != chunk);
            }
        }
    }
}

#[test]
fn short_streams_that_claim_much_are_refused() {
    let mut out = vec![0; 1 << 20];
    for (encode, decode) in CODERS {
        let coded = encode(&prose(out.len() / 8), Effort::Normal, QUIET).unwrap().unwrap();
        assert!(decode(&coded[..coded.len() / 2], &mut out[..1 << 17], QUIET).is_err());
        for seed in 0..200 {
            assert!(decode(&noise(1000 + seed, seed as u64), &mut out, QUIET).is_err());
        }
    }
}

#[test]
fn ticks_add_up_and_cancel() {
    let chunk = prose(200_000);
    let mut out = vec![0; chunk.len()];
    for (encode, decode) in CODERS {
        let ticks = std::cell::RefCell::new(Vec::new());
        let count = |done| {
            ticks.borrow_mut().push(done);
            Ok(())
        };
        let coded = encode(&chunk, Effort::Normal, &count).unwrap().unwrap();
        decode(&coded, &mut out, &count).unwrap();
        assert!(ticks.borrow().len() >= 6);
        assert_eq!(ticks.borrow().iter().sum::<usize>(), 2 * chunk.len());
        let cancel = |_| Err(Error::Cancelled);
        assert_eq!(encode(&chunk, Effort::Normal, &cancel), Err(Error::Cancelled));
        assert_eq!(decode(&coded, &mut out, &cancel), Err(Error::Cancelled));
    }
}
