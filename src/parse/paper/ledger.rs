//! The replacements made so far: which bytes are gone, and the factors that stand for them.

use super::order;
use super::replaced::Replaced;
use crate::error::Result;
use crate::memory::{self, TryGrow};
use crate::parse::{Factor, FactorKind};

/// A factor in 12 bytes, where [`Factor`] takes 32.
#[derive(Clone, Copy)]
struct Record {
    position: u32,
    source: u32,
    /// The length, with [`SHARED`] added for Type 3.
    length: u32,
}

/// Free in every length, because no parser takes 2^31 bytes.
const SHARED: u32 = 1 << 31;

impl Record {
    fn factor(&self) -> Factor {
        let length = self.length & !SHARED;
        let kind = if self.length & SHARED != 0 {
            FactorKind::Shared
        } else if self.position - self.source < length {
            FactorKind::Overlapping
        } else {
            FactorKind::Single
        };
        let (position, source) = (self.position as usize, self.source as usize);
        Factor { position, length: length as usize, source, kind }
    }
}

/// The state of a parse.
pub struct Ledger {
    text_len: usize,
    replaced: Replaced,
    /// In the order of the steps.
    records: Vec<Record>,
}

impl Ledger {
    /// Bytes of memory for each input byte, at worst: a record for every two, and the bits.
    pub const MEMORY_PER_BYTE: u64 = size_of::<Record>() as u64 / 2 + 1;

    /// The start of a parse whose factors have at least `min_length` bytes.
    pub fn new(text_len: usize, min_length: u32) -> Result<Self> {
        let replaced = Replaced::new(text_len)?;
        let records = memory::with_capacity(text_len / min_length as usize)?;
        Ok(Self { text_len, replaced, records })
    }

    /// The bytes replaced so far.
    pub fn replaced(&self) -> &Replaced {
        &self.replaced
    }

    /// The number of factors so far.
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// The positions of the factors made since there were `first`.
    pub fn positions_from(&self, first: usize) -> impl Iterator<Item = u32> {
        self.records[first..].iter().map(|record| record.position)
    }

    /// Makes one left-greedy step on the repeat whose leftmost live occurrence is `source`, unless
    /// it has fewer than `needed` Type 2 or Type 3 occurrences, where none counts as one. `later`
    /// holds its other occurrences, live or not, from left to right. Returns whether it replaced any.
    #[inline]
    pub fn replace_greedily(
        &mut self,
        source: u32,
        length: u32,
        later: impl Iterator<Item = u32>,
        needed: usize,
    ) -> Result<bool> {
        let first = self.records.len();
        // The second occurrence is always taken: as Type 1 if it overlaps the source.
        let mut free_from = 0;
        for position in later {
            if position >= free_from && self.replaced.is_live(position, length) {
                self.records.try_push(Record { position, source, length })?;
                free_from = position + length;
            }
        }
        if self.records.len() == first || self.apart_from_source(first).len().max(1) < needed {
            self.records.truncate(first);
            return Ok(false);
        }
        for record in &self.records[first..] {
            self.replaced.mark(record.position, length);
        }
        self.label(first);
        Ok(true)
    }

    /// Makes one step of the simplified parse, given a repeat's live occurrences in any order.
    pub fn replace_maximal(&mut self, occurrences: &[u32], length: u32) -> Result<()> {
        let from = |start: u32| occurrences.iter().copied().filter(move |&at| at >= start).min();
        let Some(source) = from(0) else { return Ok(()) };
        let Some(second) = from(source + 1) else { return Ok(()) };
        // Types 1 and 2 are fixed by the definition. Trying the two ends of the remaining
        // occurrences first gets two of Type 3 whenever two fit.
        let apart = from(second + length).filter(|_| second < source + length);
        let preferred = [Some(second), apart, occurrences.iter().copied().max()];

        let first = self.records.len();
        for position in preferred.into_iter().flatten().chain(occurrences.iter().copied()) {
            if position != source && self.replaced.is_live(position, length) {
                self.records.try_push(Record { position, source, length })?;
                self.replaced.mark(position, length);
            }
        }
        self.label(first);
        Ok(())
    }

    /// The records of the step that starts at `first`, less its Type 1 occurrence.
    fn apart_from_source(&mut self, first: usize) -> &mut [Record] {
        let Record { position, source, length } = self.records[first];
        &mut self.records[first + usize::from(position - source < length)..]
    }

    /// Tells Type 3 from Type 2 in the step that starts at `first`.
    fn label(&mut self, first: usize) {
        let apart = self.apart_from_source(first);
        if apart.len() > 1 {
            apart.iter_mut().for_each(|record| record.length |= SHARED);
        }
    }

    /// The factors in position order.
    pub fn into_factors(self) -> Result<Vec<Factor>> {
        let factors = self.records.iter().map(Record::factor);
        order::by_position(factors, self.records.len(), self.text_len, |factor| factor.position)
    }
}
