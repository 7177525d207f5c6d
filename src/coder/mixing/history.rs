//! Bit histories, like PAQ's states: what one context has seen at one decision, in a byte.
//!
//! A history is a count of zeros, a count of ones and the latest bit. A new bit discounts the
//! opposite count, so recent bits weigh more. The rarer bit's count limits the other's, which leaves
//! long runs exact and keeps the histories under 256. They are numbered in order of their total, so
//! a smaller number is a context that matters less; 0 is a context never seen.
//!
//! Frozen: every number and rule here.

use crate::coder::logistic::stretch;

/// The most that the larger count may be, by the smaller count.
const LIMITS: [u8; 6] = [48, 20, 12, 8, 6, 5];

/// How much a seen bit outweighs the even prior. A context that has seen only one value is far
/// surer than its count alone says.
const UNANIMOUS_WEIGHT: u32 = 12;
const MIXED_WEIGHT: u32 = 4;

#[derive(Clone, Copy)]
struct BitHistory {
    counts: [u8; 2],
}

const fn allowed(a: u8, b: u8) -> bool {
    let (small, large) = if a < b { (a, b) } else { (b, a) };
    (small as usize) < LIMITS.len() && large <= LIMITS[small as usize]
}

/// Every history, and the number of each by zeros, ones and latest bit.
const NUMBERING: ([BitHistory; 256], [[[u8; 2]; 49]; 49]) = {
    let mut histories = [BitHistory { counts: [0, 0] }; 256];
    let mut numbers = [[[0; 2]; 49]; 49];
    let (mut number, mut total) = (1, 1);
    while total <= LIMITS[0] {
        let mut at = 0;
        while at < 2 * (total + 1) {
            let (counts, latest) = ([total - at / 2, at / 2], at as usize % 2);
            if allowed(counts[0], counts[1]) && counts[latest] > 0 {
                histories[number] = BitHistory { counts };
                numbers[counts[0] as usize][counts[1] as usize][latest] = number as u8;
                number += 1;
            }
            at += 1;
        }
        total += 1;
    }
    (histories, numbers)
};

const fn successor(history: BitHistory, bit: usize) -> u8 {
    let (mut same, mut other) = (history.counts[bit] + 1, history.counts[1 - bit]);
    if other > 2 {
        other = (other + 1).ilog2() as u8 + 1;
    }
    while !allowed(same, other) {
        if other > 1 { other -= 1 } else { same -= 1 }
    }
    let (zeros, ones) = if bit == 0 { (same, other) } else { (other, same) };
    NUMBERING.1[zeros as usize][ones as usize][bit]
}

/// The history that follows, by bit and history.
pub static NEXT: [[u8; 256]; 2] = {
    let mut next = [[0; 256]; 2];
    let mut at = 0;
    while at < 512 {
        next[at / 256][at % 256] = successor(NUMBERING.0[at % 256], at / 256);
        at += 1;
    }
    next
};

/// The log-odds of a one that a history suggests before anything is learnt.
pub fn prior(history: u8) -> i32 {
    static HISTORIES: [BitHistory; 256] = NUMBERING.0;
    let [zeros, ones] = HISTORIES[usize::from(history)].counts.map(u32::from);
    let weight = if zeros == 0 || ones == 0 { UNANIMOUS_WEIGHT } else { MIXED_WEIGHT };
    stretch((((ones * weight + 1) << 16) / ((zeros + ones) * weight + 2)) as u16)
}
