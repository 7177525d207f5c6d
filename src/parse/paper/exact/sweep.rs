//! All the steps at one length.
//!
//! Each class of candidates is one repeat. The candidates are visited from left to right, and the
//! first of a class that is still live at its turn becomes the source of a step. So of two repeats,
//! the one whose leftmost live occurrence comes first goes first, even when a step has just removed
//! what was the leftmost. A step leaves no later member of its class live.

use super::sieve::Entry;
use crate::error::Result;
use crate::kernel::prefetch;
use crate::parse::paper::ledger::Ledger;
use crate::parse::paper::order;

/// Visits between the prefetch of a class and that of its bits, and again before their use.
const LOOKAHEAD: usize = 12;

/// Replaces every repeat of `length` bytes that has `needed` Type 2 or Type 3 occurrences, given
/// the candidates at that length. Their list is used up.
pub fn replace_all(
    candidates: &mut [Entry],
    length: u32,
    needed: usize,
    text_len: usize,
    ledger: &mut Ledger,
) -> Result<()> {
    // From here on, an entry's second number counts the members of its class to its right. Zero
    // says that the entry cannot be a source.
    let mut sources = 0;
    for class in candidates.chunk_by_mut(|_, next| next[1] >= length) {
        if class.len() <= needed {
            class.iter_mut().for_each(|member| member[1] = 0);
            continue;
        }
        sort_class(class);
        for (later, member) in class.iter_mut().rev().enumerate() {
            member[1] = later as u32;
        }
        sources += class.len() - 1;
    }

    let visits = candidates.iter().zip(0u32..).filter(|(entry, _)| entry[1] > 0);
    let visits = visits.map(|(entry, index)| (entry[0], index));
    let visits = order::by_position(visits, sources, text_len, |visit| visit.0 as usize)?;
    for (turn, &(source, index)) in visits.iter().enumerate() {
        if let Some(&(_, far)) = visits.get(turn + 2 * LOOKAHEAD) {
            prefetch(candidates, far as usize + 1);
            let near = visits[turn + LOOKAHEAD].1 as usize;
            ledger.replaced().prefetch(candidates[near + 1][0]);
        }
        if !ledger.replaced().is_live(source, length) {
            continue;
        }
        let count = candidates[index as usize][1] as usize;
        let later = &mut candidates[index as usize + 1..][..count];
        if !ledger.replace_greedily(source, length, later.iter().map(|entry| entry[0]), needed)? {
            // Losing occurrences never helps a repeat to pass the cost rule.
            later.iter_mut().for_each(|member| member[1] = 0);
        }
    }
    Ok(())
}

/// Orders the positions of a class.
#[inline]
fn sort_class(class: &mut [Entry]) {
    match class {
        // Most classes are pairs, which need no branch.
        [[left, _], [right, _]] => (*left, *right) = ((*left).min(*right), (*left).max(*right)),
        _ => class.sort_unstable_by_key(|member| member[0]),
    }
}
