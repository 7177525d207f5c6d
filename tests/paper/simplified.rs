//! The simplified parser is free in its choices, so a checker replays them against the definition.

use std::collections::BTreeMap;

use lzlfs::{CostRule, Factor, FactorKind, Parser};

use crate::inputs::{self, FIRST_EXAMPLE, SECOND_EXAMPLE};
use crate::naive::{self, Text};
use crate::parse;

fn overlap(left: usize, right: usize, length: usize) -> bool {
    left.abs_diff(right) < length
}

/// Whether `step` is a choice that the definition allows among these occurrences of a repeat.
fn is_allowed(step: &[Factor], occurrences: &[usize], length: usize) -> bool {
    // Types 1 and 2 leave no choice, and Type 3 applies exactly when it does in the greedy parse.
    let greedy = naive::select(occurrences, length);
    let fixed = |factors: &[Factor]| -> Vec<Factor> {
        factors.iter().filter(|factor| factor.kind != FactorKind::Shared).copied().collect()
    };
    let shared = |factors: &[Factor]| factors.len() - fixed(factors).len();
    let is_covered = |&at: &usize| step.iter().any(|factor| overlap(factor.position, at, length));
    fixed(step) == fixed(&greedy)
        && shared(step).min(2) == shared(&greedy).min(2)
        && step.iter().all(|factor| occurrences[1..].contains(&factor.position))
        && occurrences[1..].iter().all(is_covered)
}

/// Finds an order of the steps in which each takes a longest repeat and a maximal set of its
/// occurrences, and after which no repeat is left.
pub fn check(
    bytes: &[u8],
    factors: &[Factor],
    min_length: usize,
    rule: Option<CostRule>,
) -> Result<(), &'static str> {
    if factors.windows(2).any(|pair| pair[0].position + pair[0].length > pair[1].position) {
        return Err("factors overlap");
    }
    let passes = |step: &[Factor]| rule.is_none_or(|rule| naive::passes(step, rule));
    let mut text = Text::new(bytes);
    let lengths = min_length..=text.longest_repeat();
    if factors.iter().any(|factor| !lengths.contains(&factor.length)) {
        return Err("a length is out of range");
    }
    for length in lengths.rev() {
        let mut steps: BTreeMap<usize, Vec<Factor>> = BTreeMap::new();
        for factor in factors.iter().filter(|factor| factor.length == length) {
            steps.entry(factor.source).or_default().push(*factor);
        }
        while !steps.is_empty() {
            // Going early harms another step only by replacing that step's source.
            let spares_sources = |step: &[Factor]| {
                let is_spared = |&at: &usize| step.iter().all(|f| !overlap(f.position, at, length));
                steps.keys().filter(|&&source| source != step[0].source).all(is_spared)
            };
            let ready = text.repeats(length).into_iter().find(|at| {
                let step = steps.get(&at[0]);
                step.is_some_and(|s| is_allowed(s, at, length) && passes(s) && spares_sources(s))
            });
            let source = ready.ok_or("a step is not allowed")?[0];
            text.replace(&steps.remove(&source).unwrap());
        }
        if text.repeats(length).iter().any(|at| passes(&naive::select(at, length))) {
            return Err("a repeat is left");
        }
    }
    Ok(())
}

fn assert_is_simplified(text: &[u8], min_length: usize) {
    let factors = parse(text, Parser::Simplified, min_length, None);
    assert_eq!(check(text, &factors, min_length, None), Ok(()), "{}", text.escape_ascii());
}

#[test]
fn the_papers_examples() {
    assert_is_simplified(FIRST_EXAMPLE, 2);
    assert_is_simplified(SECOND_EXAMPLE, 2);
}

#[test]
fn every_binary_string_to_length_14() {
    inputs::binary_strings(14).for_each(|text| assert_is_simplified(&text, 2));
}

#[test]
fn planted_and_overlapping_repeats() {
    for (text, min_length) in inputs::short_texts(3, 2000).zip([2, 2, 3, 6].iter().cycle()) {
        assert_is_simplified(&text, *min_length);
    }
}

#[test]
fn the_checker_refuses_wrong_parses() {
    let text = b"abc1abc2abc3abc";
    let factors = naive::parse(text, 2, None);
    assert_eq!(check(text, &factors, 2, None), Ok(()));
    assert_eq!(check(text, &factors[..2], 2, None), Err("a step is not allowed"));
    assert_eq!(check(text, &[], 2, None), Err("a repeat is left"));
    let shorter: Vec<_> = factors.iter().map(|&factor| Factor { length: 2, ..factor }).collect();
    assert_eq!(check(text, &shorter, 2, None), Err("a repeat is left"));
}
