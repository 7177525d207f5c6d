//! The block-sorting coder, for text: a Burrows-Wheeler transform (BWT), run-length and move-to-front
//! coding of its last column, an adaptive log-linear model, and rANS. `docs/format/bwt.md` specifies
//! the stream.
//!
//! The sort takes the whole chunk on one thread. The column is coded in independent parts, and the
//! inverse transform makes independent walks, so both are shared among threads.

pub(super) mod alphabet;
mod escapes;
mod forward;
mod inverse;
mod model;
mod mtf;
mod parts;
mod rans;
mod regression;
mod runs;
mod starts;
#[cfg(test)]
mod tests;
mod weights;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::effort::Effort;
use crate::error::{Error, Result};
use crate::kernel::Cpu;
use crate::memory::{self, TryGrow};
use crate::parallel::Team;
use crate::progress::Tick;
use crate::wire::{Cursor, put_varint};
use inverse::{Entry, Mapping};
use parts::{MAX_PART, MAX_PARTS, Part};
use runs::Coded;
use starts::Starts;

/// Frozen: the flag in the first byte for a column in several parts. The bits below it hold the number
/// of times that the stride was doubled.
const SEVERAL_PARTS: u8 = 16;

/// Codes a chunk of at least one byte, or gives up if the stream outgrows it.
pub fn encode(chunk: &[u8], effort: Effort, team: &Team, tick: Tick) -> Result<Option<Vec<u8>>> {
    let mut column = memory::with_capacity(chunk.len())?;
    column.extend(chunk.iter().map(|&byte| alphabet::PLACES[usize::from(byte)]));
    let mut starts = forward::transform(&mut column)?;
    let parts = parts::cut(&column, effort)?;
    let Some(coded) = encode_parts(&column, &parts, effort, team, tick)? else { return Ok(None) };
    drop(column);

    let doublings = starts.thin(parts.iter().map(|part| part.runs).sum());
    let coded_len: usize = coded.iter().map(Coded::len).sum();
    let mut out = memory::with_capacity(coded_len + 4 * starts.rows.len() + 12 * parts.len())?;
    let several = parts.len() > 1;
    out.try_push(doublings + if several { SEVERAL_PARTS } else { 0 })?;
    starts.write(&mut out, chunk.len())?;
    for (index, (part, coded)) in parts.iter().zip(&coded).enumerate() {
        let [ranks, lengths] = &coded.streams;
        if several {
            put_varint(&mut out, part.len.div_ceil(parts::granule(chunk.len())))?;
        }
        put_varint(&mut out, 2 * ranks.len() + usize::from(coded.is_thorough))?;
        out.try_extend(ranks)?;
        if index + 1 < parts.len() {
            put_varint(&mut out, lengths.len())?;
        }
        out.try_extend(lengths)?;
    }
    Ok(Some(out))
}

/// The coded parts, unless together they are longer than the column.
fn encode_parts(
    column: &[u8],
    parts: &[Part],
    effort: Effort,
    team: &Team,
    tick: Tick,
) -> Result<Option<Vec<Coded<Vec<u8>>>>> {
    let mut coded = memory::filled(Coded::default(), parts.len())?;
    let mut rest = column;
    let mut jobs =
        memory::collect(parts.iter().zip(&mut coded).map(|(part, coded)| {
            (rest.split_off(..part.len).unwrap_or_default(), part.runs, coded)
        }))?;
    let (cpu, coded_len) = (Cpu::detect(), AtomicUsize::new(0));
    team.for_each(&mut jobs, |(bytes, runs, coded), _| {
        if coded_len.load(Relaxed) > column.len() {
            return tick(bytes.len());
        }
        **coded = runs::encode(cpu, bytes, *runs, effort, tick)?;
        coded_len.fetch_add(coded.len(), Relaxed);
        Ok(())
    })?;
    Ok((coded_len.into_inner() <= column.len()).then_some(coded))
}

/// Restores the chunk that fills `out`.
pub fn decode(coded: &[u8], out: &mut [u8], team: &Team, tick: Tick) -> Result<()> {
    let mut input = Cursor::new(coded, Error::Corrupt("a coded stream ends early"));
    let first = input.byte()?;
    let (several, doublings) = (first >= SEVERAL_PARTS, first & !SEVERAL_PARTS);
    let starts = Starts::read(&mut input, out.len(), doublings)?;
    let parts = read_parts(input, out.len(), several)?;

    let mut entries = memory::zeroed(size_of::<Entry>() * out.len())?;
    let (entries, _) = entries.as_chunks_mut();
    let mut counts = memory::filled([0; 256], parts.len())?;
    let mut rest = &mut *entries;
    let mut jobs =
        memory::collect(parts.iter().zip(&mut counts).map(|(&(len, coded), counts)| {
            (coded, rest.split_off_mut(..len).unwrap_or_default(), counts)
        }))?;
    let cpu = Cpu::detect();
    team.for_each(&mut jobs, |(coded, entries, counts), _| {
        **counts = runs::decode(cpu, *coded, entries, tick)?;
        Ok(())
    })?;
    let mapping = Mapping::new(entries, parts.iter().map(|part| part.0), counts, &starts);
    mapping.restore(&starts, out, &team.for_len(out.len()))
}

/// A part's length, and its streams.
type ReadPart<'a> = (usize, Coded<&'a [u8]>);

/// The parts of a column of `len`.
fn read_parts(mut input: Cursor<'_>, len: usize, several: bool) -> Result<Vec<ReadPart<'_>>> {
    let (mut parts, granule, mut left) = (Vec::new(), parts::granule(len), len);
    while left > 0 {
        let len =
            if several { left.min(granule * input.varint(left.div_ceil(granule))?) } else { left };
        if !(1..=MAX_PART).contains(&len) || parts.len() == MAX_PARTS {
            return Err(Error::Corrupt("a column is wrongly cut into parts"));
        }
        left -= len;
        let number = input.varint(usize::MAX)?;
        let ranks = input.bytes(number / 2)?;
        let lengths = if left > 0 { input.counted_bytes()? } else { input.rest() };
        parts.try_push((len, Coded { is_thorough: number % 2 == 1, streams: [ranks, lengths] }))?;
    }
    Ok(parts)
}

/// The most that [`encode`] allocates on one thread. The sort frees its memory before the model
/// starts, and the column is freed before the streams are joined.
pub fn encode_memory(len: usize, effort: Effort) -> u64 {
    let coding = len as u64 + runs::encode_memory(parts::most_work(len, effort));
    len as u64 + forward::memory(len as u64).max(coding) + LIST_MEMORY
}

/// The most that [`decode`] allocates on one thread.
pub fn decode_memory(len: usize) -> u64 {
    (size_of::<Entry>() * len + model::Tables::MEMORY) as u64 + LIST_MEMORY
}

/// The lists of starts, of granules and of parts.
const LIST_MEMORY: u64 = 128 << 10;
