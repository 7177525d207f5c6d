//! The definition of LZ-LFS, written for plainness alone.

use std::collections::HashMap;

use lzlfs::{CostRule, Factor, FactorKind};

/// A text in which replaced bytes are masked, so that positions never move.
pub struct Text<'a> {
    bytes: &'a [u8],
    replaced: Vec<bool>,
}

impl<'a> Text<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, replaced: vec![false; bytes.len()] }
    }

    /// The occurrences of each repeat of `length` bytes, ordered by their leftmost.
    pub fn repeats(&self, length: usize) -> Vec<Vec<usize>> {
        let mut occurrences: HashMap<&[u8], Vec<usize>> = HashMap::new();
        for (position, window) in self.bytes.windows(length).enumerate() {
            if !self.replaced[position..position + length].contains(&true) {
                occurrences.entry(window).or_default().push(position);
            }
        }
        let mut repeats: Vec<_> = occurrences.into_values().filter(|at| at.len() > 1).collect();
        repeats.sort();
        repeats
    }

    /// The length of a longest repeat, or 0.
    pub fn longest_repeat(&self) -> usize {
        let is_repeated = |&length: &usize| !self.repeats(length).is_empty();
        let bound = (0..).map(|power| 1 << power).find(|length| !is_repeated(length)).unwrap();
        Vec::from_iter(1..bound).partition_point(is_repeated)
    }

    pub fn replace(&mut self, factors: &[Factor]) {
        for factor in factors {
            self.replaced[factor.position..][..factor.length].fill(true);
        }
    }
}

/// The occurrences of Types 1, 2 and 3 among those of one repeat.
pub fn select(occurrences: &[usize], length: usize) -> Vec<Factor> {
    let source = occurrences[0];
    let factor = |position, kind| Factor { position, length, source, kind };
    let overlapping = Some(occurrences[1]).filter(|&second| second < source + length);

    let mut end = overlapping.unwrap_or(source) + length;
    let mut greedy = Vec::new();
    for &position in occurrences {
        if position >= end {
            greedy.push(position);
            end = position + length;
        }
    }
    let kind = if greedy.len() == 1 { FactorKind::Single } else { FactorKind::Shared };
    let overlapping = overlapping.map(|position| factor(position, FactorKind::Overlapping));
    overlapping.into_iter().chain(greedy.iter().map(|&position| factor(position, kind))).collect()
}

/// Whether `length >= alpha / s + beta` for the factors of one step.
pub fn passes(step: &[Factor], CostRule { alpha, beta }: CostRule) -> bool {
    let s = step.iter().filter(|factor| factor.kind != FactorKind::Overlapping).count().max(1);
    step[0].length * s >= alpha as usize + beta as usize * s
}

/// The left-greedy parse, in position order. Every step searches afresh.
pub fn parse(bytes: &[u8], min_length: usize, rule: Option<CostRule>) -> Vec<Factor> {
    let mut text = Text::new(bytes);
    let mut factors = Vec::new();
    while let Some(step) = (min_length..=text.longest_repeat()).rev().find_map(|length| {
        let mut steps = text.repeats(length).into_iter().map(|at| select(&at, length));
        steps.find(|step| rule.is_none_or(|rule| passes(step, rule)))
    }) {
        text.replace(&step);
        factors.extend(step);
    }
    factors.sort_by_key(|factor| factor.position);
    factors
}
