//! The paper's form of a parse: the triple (w', Factors, F).
//!
//! Decoding reads w' from left to right, so it always knows the position in the original text. Each
//! marker takes the next entry of F, and the next pair unless it is a Type 3 repeat that has been
//! met before. That gives plain factors, in time linear in the triple.

use std::cmp::Reverse;

use super::restore::{self, TOO_LONG};
use super::{Factor, FactorKind};
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};

/// The entry of F for the first repeat that has Type 3 occurrences.
const FIRST_SHARED: usize = FactorKind::Shared as usize;

/// A parse as Nishi, Nakashima, Inenaga, Bannai and Takeda write it.
///
/// ```
/// use lzlfs::{Pair, Triple};
///
/// let triple = Triple {
///     symbols: vec![b'a'.into(), b'b'.into(), Triple::MARKER, b'!'.into()],
///     pairs: vec![Pair { reference: 2, length: 5 }],
///     types: vec![1],
/// };
/// assert_eq!(triple.decode(100)?, b"abababa!");
/// # Ok::<(), lzlfs::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Triple {
    /// w': the text with [`Triple::MARKER`] in place of each factor. No terminator is added.
    pub symbols: Vec<u16>,
    /// Factors: in text order, a pair for each Type 1 or Type 2 occurrence, and for the leftmost
    /// Type 3 occurrence of each repeat.
    pub pairs: Vec<Pair>,
    /// F: for each marker, 1 or 2 for those types, or 2 + j for the j-th repeat that has Type 3
    /// occurrences. Repeats count in the order of the left-greedy steps: from the longest, and
    /// among equally long ones from the leftmost source.
    pub types: Vec<usize>,
}

/// An entry of the paper's list Factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pair {
    /// For Type 1, the distance back to the source. For Types 2 and 3, the source's position in the
    /// original text, counted from 1.
    pub reference: usize,
    /// The repeat's length.
    pub length: usize,
}

/// What the decoder knows of a repeat that has Type 3 occurrences.
#[derive(Clone, Copy)]
struct SharedRepeat {
    pair: Option<Pair>,
    occurrences: usize,
}

impl Triple {
    /// The paper's `#`, which no byte equals.
    pub const MARKER: u16 = 256;

    /// The triple of any parser's `factors` of `text`.
    ///
    /// # Errors
    ///
    /// [`Error::BadArgument`] if [`residual`](crate::residual) would refuse the factors, or if a
    /// factor's kind is not true of it.
    pub fn new(text: &[u8], factors: &[Factor]) -> Result<Self> {
        let len = restore::residual_len(text, factors)? + factors.len();
        let mut symbols = memory::with_capacity(len)?;
        let mut types = memory::with_capacity(factors.len())?;
        let mut end = 0;
        for factor in factors {
            check_kind(factor).map_err(Error::BadArgument)?;
            symbols.extend(text[end..factor.position].iter().map(|&byte| u16::from(byte)));
            symbols.try_push(Self::MARKER)?;
            types.try_push(factor.kind as usize)?;
            end = factor.position + factor.length;
        }
        symbols.extend(text[end..].iter().map(|&byte| u16::from(byte)));

        let repeats = number_shared_repeats(factors, &mut types)?;
        let mut has_pair = memory::filled(false, repeats)?;
        let mut pairs = Vec::new();
        for (factor, &number) in factors.iter().zip(&types) {
            let reference = match factor.kind {
                FactorKind::Overlapping => factor.position - factor.source,
                FactorKind::Single | FactorKind::Shared => factor.source + 1,
            };
            let repeat = number.checked_sub(FIRST_SHARED);
            if repeat.is_none_or(|repeat| !std::mem::replace(&mut has_pair[repeat], true)) {
                pairs.try_push(Pair { reference, length: factor.length })?;
            }
        }
        Ok(Self { symbols, pairs, types })
    }

    /// The text, if it has at most `limit` bytes.
    ///
    /// # Errors
    ///
    /// [`Error::Corrupt`], with the cause, if the triple is malformed. Otherwise
    /// [`Error::OutputTooSmall`], with the text's length, if that is over `limit`.
    pub fn decode(&self, limit: usize) -> Result<Vec<u8>> {
        restore::restore(&self.factors()?, &self.residual()?, limit)
    }

    /// As [`Triple::decode`], but writes to the start of `output` and returns the length. An error
    /// leaves `output` untouched.
    pub(crate) fn decode_into(&self, output: &mut [u8]) -> Result<usize> {
        restore::restore_into(&self.factors()?, &self.residual()?, output)
    }

    fn residual(&self) -> Result<Vec<u8>> {
        let mut bytes = memory::with_capacity(self.symbols.len().saturating_sub(self.types.len()))?;
        for &symbol in self.symbols.iter().filter(|&&symbol| symbol != Self::MARKER) {
            let byte = u8::try_from(symbol)
                .map_err(|_| Error::Corrupt("a symbol is neither a byte nor the marker"))?;
            bytes.try_push(byte)?;
        }
        Ok(bytes)
    }

    fn factors(&self) -> Result<Vec<Factor>> {
        let gaps = self.symbols.split(|&symbol| symbol == Self::MARKER);
        if gaps.clone().count() != self.types.len() + 1 {
            return Err(Error::Corrupt("the markers and the types differ in number"));
        }
        let last_type = self.types.iter().copied().max().unwrap_or(0);
        let repeats = last_type.saturating_sub(FIRST_SHARED - 1);
        if repeats > self.pairs.len() {
            return Err(Error::Corrupt("a type names a repeat that has no pair"));
        }
        let mut repeats = memory::filled(SharedRepeat { pair: None, occurrences: 0 }, repeats)?;

        let mut pairs = self.pairs.iter().copied();
        let mut factors = memory::with_capacity(self.types.len())?;
        let mut end: usize = 0;
        for (gap, &number) in gaps.zip(&self.types) {
            let (kind, pair) = match number {
                0 => return Err(Error::Corrupt("a type is 0")),
                1 => (FactorKind::Overlapping, pairs.next()),
                2 => (FactorKind::Single, pairs.next()),
                _ => {
                    let repeat = &mut repeats[number - FIRST_SHARED];
                    repeat.occurrences += 1;
                    repeat.pair = repeat.pair.or_else(|| pairs.next());
                    (FactorKind::Shared, repeat.pair)
                }
            };
            let pair = pair.ok_or(Error::Corrupt("a marker has no pair"))?;
            let position = end.checked_add(gap.len()).ok_or(Error::Corrupt(TOO_LONG))?;
            factors.try_push(pair.factor(position, kind).map_err(Error::Corrupt)?)?;
            end = position.checked_add(pair.length).ok_or(Error::Corrupt(TOO_LONG))?;
        }
        if pairs.next().is_some() {
            return Err(Error::Corrupt("a pair has no marker"));
        }
        if repeats.iter().any(|repeat| repeat.occurrences < 2) {
            return Err(Error::Corrupt(LONE_SHARED));
        }
        Ok(factors)
    }
}

impl Pair {
    /// The factor that this pair stands for at `position`, or what is wrong with it.
    fn factor(
        self,
        position: usize,
        kind: FactorKind,
    ) -> std::result::Result<Factor, &'static str> {
        if !(1..=position).contains(&self.reference) {
            return Err("a pair points outside the text before its marker");
        }
        let source = match kind {
            FactorKind::Overlapping => position - self.reference,
            FactorKind::Single | FactorKind::Shared => self.reference - 1,
        };
        let factor = Factor { position, length: self.length, source, kind };
        check_kind(&factor).map(|()| factor)
    }
}

const LONE_SHARED: &str = "a Type 3 repeat has fewer than two occurrences";

fn check_kind(factor: &Factor) -> std::result::Result<(), &'static str> {
    let overlaps = factor.position - factor.source < factor.length;
    match (factor.kind == FactorKind::Overlapping, overlaps) {
        (true, false) => Err("a Type 1 occurrence does not overlap its source"),
        (false, true) => Err("a Type 2 or Type 3 occurrence overlaps its source"),
        _ => Ok(()),
    }
}

/// Writes the entries of F for the Type 3 factors, and returns how many repeats they have.
fn number_shared_repeats(factors: &[Factor], types: &mut [usize]) -> Result<usize> {
    let shared = factors.iter().enumerate().filter(|(_, factor)| factor.kind == FactorKind::Shared);
    let mut steps = memory::collect(shared.map(|(at, f)| ((Reverse(f.length), f.source), at)))?;
    steps.sort_unstable();
    let mut repeats = 0;
    for step in steps.chunk_by(|left, right| left.0 == right.0) {
        if step.len() < 2 {
            return Err(Error::BadArgument(LONE_SHARED));
        }
        step.iter().for_each(|&(_, at)| types[at] = FIRST_SHARED + repeats);
        repeats += 1;
    }
    Ok(repeats)
}
