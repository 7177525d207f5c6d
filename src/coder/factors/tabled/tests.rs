//! What the short cases of the `factors` property do not reach: several parts, and the largest numbers.

use super::bits::{BitReader, BitWriter};
use super::model::{ECHOES, Field, GAPS, LENGTHS, OFFSETS};
use super::table::DEFAULTS;
use super::weights::{PRECISION, Weights};
use super::*;
use crate::block::{BlockFactor, Diagonal, DiffKind, DiffRule, Factored};
use crate::coder::factors::MAX_DISTANCE;
use crate::samples::Random;

const LONGEST_BLOCK: usize = 1 << 28;

fn counts(factored: &Factored) -> FactorCounts {
    FactorCounts { factors: factored.factors.len(), diff_bytes: factored.diffs.len() }
}

fn round_trip(factored: &Factored) -> Vec<u8> {
    let coded = encode(factored).unwrap();
    let decoded = decode(&coded, factored.rule, counts(factored), LONGEST_BLOCK).unwrap();
    assert!(decoded.factors == factored.factors && decoded.diffs == factored.diffs);
    coded
}

/// Factors of every kind of head, a third of which end where an earlier one did.
fn varied(count: usize, rule: DiffRule) -> Factored {
    let (mut random, mut factored) = (Random(count as u64), Factored::empty(rule));
    for index in 0..count {
        let last = factored.factors.last().copied();
        let most_gap = random.pick(&[1, 3, 3, 12, 300]);
        let start = last.map_or(0, BlockFactor::end) + random.below(most_gap);
        let mut length = 1 + random.below(200);
        let mut diagonal =
            Diagonal::through(start, -1 - random.below(1 << 30) as i64, index % 5 == 0);
        if let Some(last) = last {
            let recent = factored.factors[index - 1 - random.below(index.min(30))];
            let earlier = factored.factors[random.below(index)];
            let near = recent.diagonal.source(start) - random.below(9) as i64;
            match random.below(6) {
                0 | 1 => {
                    (diagonal, length) =
                        (Diagonal::through(start, earlier.start() as i64, false), earlier.len())
                }
                2 => diagonal = Diagonal::through(start, near, recent.diagonal.is_reverse()),
                3 => diagonal = random.pick(&[diagonal, recent.diagonal]),
                _ => diagonal = last.diagonal,
            }
        }
        let factor = BlockFactor::new(start, start + length, diagonal);
        if let Some(last) = last.filter(|&last| rule.applies(last, factor)) {
            factored.diffs.extend(random.letters(start - last.end(), b"\0\x01\x01\xFF"));
        }
        factored.factors.push(factor);
    }
    factored
}

#[test]
fn lists_of_any_number_of_parts_come_back() {
    for count in [0, 1, 7, 8, 500, PART, PART + 1, 3 * PART - 1] {
        for (kind, longest) in
            [(DiffKind::Numbers, 4), (DiffKind::Bases, 255), (DiffKind::Bytes, 0)]
        {
            round_trip(&varied(count, DiffRule { kind, longest }));
        }
    }
}

#[test]
fn a_damaged_list_is_refused_or_lies_within_its_block() {
    let factored = varied(3000, DiffRule { kind: DiffKind::Numbers, longest: 10 });
    let (coded, len) = (round_trip(&factored), factored.factors.last().unwrap().end());
    let decode = |coded: &[u8]| decode(coded, factored.rule, counts(&factored), len);
    assert!(
        decode(&coded[..coded.len() - 1]).is_err() && decode(&[&coded[..], &[0]].concat()).is_err()
    );
    for at in (0..400).chain((400..coded.len()).step_by(29)) {
        let mut damaged = coded.clone();
        damaged[at] ^= 1 << (at % 8);
        if let Ok(Factored { factors, .. }) = decode(&damaged) {
            assert!(
                factors.is_sorted_by(|a, b| a.end() <= b.start()) && factors[2999].end() <= len
            );
        }
    }
}

#[test]
fn the_largest_numbers_come_back() {
    let far = |start| Diagonal::through(start, -(MAX_DISTANCE as i64), false);
    for start in [0, LONGEST_BLOCK - 1] {
        let factors = vec![BlockFactor::new(start, LONGEST_BLOCK, far(start))];
        round_trip(&Factored { factors, ..Factored::empty(DiffRule::NONE) });
    }
}

#[test]
fn every_number_has_a_symbol_in_its_default_table() {
    for (field, buckets, first, bits) in [
        (Field::Gap, &GAPS, 0, 28),
        (Field::Shift, &OFFSETS, 0, 42),
        (Field::Distance, &OFFSETS, 0, 42),
        (Field::Length, &LENGTHS, ECHOES, 28),
    ] {
        let leading =
            (0..=bits - 8).flat_map(|shift| (1..=256_u64).map(move |top| (top << shift) - 1));
        for number in leading {
            let mut bytes = [0; 16];
            let symbol = buckets.put(number, &mut BitWriter::new(&mut bytes));
            assert_eq!(buckets.take(symbol, &mut BitReader::new(&bytes)), number);
            assert!(DEFAULTS[field as usize].intervals[first + usize::from(symbol)][1] > 0);
        }
    }
}

#[test]
fn intervals_fill_the_table_and_leave_out_no_symbol() {
    let mut random = Random(1);
    for round in 0..2000 {
        let (most, heavy) = (1 << (round % 23), random.below(256));
        let mut counts = std::array::from_fn(|_| random.below(most) as u32 >> random.below(24));
        counts[heavy] = 1 + random.below(1 << 22) as u32;
        let (intervals, mut end) = (Weights::new(&counts).intervals(), 0);
        for (count, [start, size]) in counts.into_iter().zip(intervals) {
            assert!(if count == 0 { size == 0 } else { size > 0 && start == end });
            end += size;
        }
        assert_eq!(end, 1 << PRECISION);
    }
}
