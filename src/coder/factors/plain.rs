//! Factors left uncoded, for a host that has its own entropy coder: columns of gaps, sources and
//! lengths, then the diffs. Similar numbers stand together, which suits any byte-oriented coder.

use super::{FactorCounts, MAX_DISTANCE, MISCOUNTED};
use crate::block::{BlockFactor, Diagonal, DiffRule, Factored};
use crate::error::{Error, Result};
use crate::memory::{self, TryGrow};
use crate::wire::{Cursor, put_varint, put_wide_varint};

/// Frozen: the source number of a factor on the diagonal of the one before.
const SAME_DIAGONAL: u64 = 0;

pub fn encode(factored: &Factored) -> Result<Vec<u8>> {
    let [mut gaps, mut sources, mut lengths] = [const { Vec::new() }; 3];
    let mut previous: Option<BlockFactor> = None;
    for &factor in &factored.factors {
        let distance = (factor.start() as i64 - factor.source()) as u64;
        let same = previous.is_some_and(|previous| previous.diagonal == factor.diagonal);
        let source = if same {
            SAME_DIAGONAL
        } else {
            distance << 1 | u64::from(factor.diagonal.is_reverse())
        };
        put_varint(&mut gaps, factor.start() - previous.map_or(0, BlockFactor::end))?;
        put_wide_varint(&mut sources, source)?;
        put_varint(&mut lengths, factor.len() - 1)?;
        previous = Some(factor);
    }
    let mut out = Vec::new();
    for column in [gaps, sources, lengths] {
        put_varint(&mut out, column.len())?;
        out.try_extend(&column)?;
    }
    out.try_extend(&factored.diffs)?;
    Ok(out)
}

pub fn decode(
    coded: &[u8],
    rule: DiffRule,
    counts: FactorCounts,
    block_len: usize,
) -> Result<Factored> {
    const DAMAGED: Error = Error::Corrupt("the columns of the factors are damaged");
    let mut diffs = Cursor::new(coded, DAMAGED);
    let mut column = || diffs.counted_bytes().map(|bytes| Cursor::new(bytes, DAMAGED));
    let (mut gaps, mut sources, mut lengths) = (column()?, column()?, column()?);
    let (mut factors, mut diff_bytes) = (memory::with_capacity::<BlockFactor>(counts.factors)?, 0);
    for _ in 0..counts.factors {
        let previous = factors.last().copied();
        let from = previous.map_or(0, BlockFactor::end);
        let start = from + gaps.varint(block_len - from)?;
        let diagonal = match sources.wide_varint()? {
            SAME_DIAGONAL => previous.ok_or(DAMAGED)?.diagonal,
            source if source >> 1 > MAX_DISTANCE => return Err(DAMAGED),
            source => {
                Diagonal::through(start, start as i64 - (source >> 1) as i64, source & 1 == 1)
            }
        };
        let end = start + 1 + lengths.varint((block_len - start).checked_sub(1).ok_or(DAMAGED)?)?;
        let factor = BlockFactor::new(start, end, diagonal);
        if previous.is_some_and(|previous| rule.applies(previous, factor)) {
            diff_bytes += start - from;
        }
        factors.try_push(factor)?;
    }
    if [gaps, sources, lengths].iter().any(|column| !column.rest().is_empty()) {
        return Err(DAMAGED);
    }
    if diff_bytes != counts.diff_bytes || diff_bytes != diffs.rest().len() {
        return Err(MISCOUNTED);
    }
    Ok(Factored { factors, rule, diffs: memory::copy(diffs.rest())? })
}
