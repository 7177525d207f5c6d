//! Static rANS over bytes, with a table for each context that earns one.
//!
//! A symbol belongs to a *field* and has a context below 256. The contexts of a field that have no table
//! of their own share one. The encoder's state starts at 0, so a few symbols take only their few bytes.

use std::hint::select_unpredictable;

use super::DAMAGED;
use super::bits::{BitReader, BitWriter};
use super::choice::{Choice, Token};
use super::model::{FIELDS, Field};
use super::table::{DEFAULTS, DecodeTable, most_tables};
use super::weights::{MAX_WRITTEN, PRECISION, Weights};
use crate::error::Result;
use crate::memory::{self, TryGrow};
use crate::wire::{Cursor, put_varint};

/// Frozen: a state below this takes in sixteen bits, while there are any.
const STATE_FLOOR: u32 = 1 << 16;

/// For each size of an interval from 1, a factor that divides by it exactly, in units of 2^-(32 + `PRECISION`).
/// The encoder's state is below the size times 2^(32 - `PRECISION`), so the product fits in 64 bits.
static RECIPROCALS: [u64; 1 << PRECISION] = {
    let (mut reciprocals, mut at) = ([0; _], 0);
    while at < 1 << PRECISION {
        reciprocals[at] = (1_u64 << (32 + PRECISION)).div_ceil(at as u64 + 1);
        at += 1;
    }
    reciprocals
};

/// The symbols of a part. They are collected first, since the tables depend on all of them and rANS codes
/// backwards.
pub struct Tokens<'a> {
    room: &'a mut [Token],
    len: usize,
}

impl Tokens<'_> {
    #[inline(always)]
    pub fn put(&mut self, field: Field, context: u8, symbol: u8) {
        self.room[self.len] = Token::from_le_bytes([symbol, context, field as u8, 0]);
        self.len += 1;
    }

    pub fn len(&self) -> usize {
        self.len
    }
}

pub struct Encoder {
    tokens: Vec<Token>,
    choice: Choice,
    /// Room for the tables, and then for the code.
    bytes: Vec<u8>,
}

impl Encoder {
    /// An encoder for parts of at most `symbols` symbols and `factors` factors.
    pub fn new(symbols: usize, factors: usize) -> Result<Self> {
        let bytes = memory::zeroed(Self::room(symbols, factors))?;
        Ok(Self { tokens: memory::filled(0, symbols)?, choice: Choice::new(), bytes })
    }

    fn room(symbols: usize, factors: usize) -> usize {
        (2 * symbols).max(most_tables(factors) * MAX_WRITTEN) + 8
    }

    pub fn memory(symbols: usize, factors: usize) -> usize {
        size_of::<Token>() * symbols
            + Choice::memory(symbols, factors)
            + Self::room(symbols, factors)
    }

    /// Starts a part.
    pub fn tokens(&mut self) -> Tokens<'_> {
        Tokens { room: &mut self.tokens, len: 0 }
    }

    /// Appends the tables and the code of the part, which has `len` symbols for `factors` factors.
    #[inline(never)]
    pub fn finish_part(&mut self, len: usize, factors: usize, out: &mut Vec<u8>) -> Result<()> {
        let (tokens, bytes) = (&self.tokens[..len], &mut self.bytes[..]);
        let mut bits = BitWriter::new(bytes);
        self.choice.choose(tokens, factors, &mut bits)?;
        bits.append_to(out)?;
        let (mut state, mut at) = (0_u32, bytes.len());
        for &token in tokens.iter().rev() {
            let [start, size] = self.choice.interval(token).map(u32::from);
            let is_full = state >> (32 - PRECISION) >= size;
            bytes[at - 2..at].copy_from_slice(&(state as u16).to_le_bytes());
            at -= 2 * usize::from(is_full);
            state = select_unpredictable(is_full, state >> 16, state);
            let quotient = (u64::from(state) * RECIPROCALS[(size as usize - 1) % (1 << PRECISION)])
                >> (32 + PRECISION);
            state += start + quotient as u32 * ((1 << PRECISION) - size);
        }
        let kept = if at < bytes.len() { 4 } else { 4 - state.leading_zeros() as usize / 8 };
        put_varint(out, kept + bytes.len() - at)?;
        out.try_extend(&state.to_le_bytes()[..kept])?;
        out.try_extend(&bytes[at..])
    }
}

/// For each field and context, its table.
type TableMap<'a> = [[&'a DecodeTable; 256]; FIELDS];

/// Reads the tables of a part of `factors` factors into `tables`, and enters them in `map`. Returns the
/// bytes after their weights.
#[inline(never)]
pub fn read_tables<'a, 'b>(
    tables: &'a mut Vec<DecodeTable>,
    bytes: &'b [u8],
    factors: usize,
    map: &mut TableMap<'a>,
) -> Result<&'b [u8]> {
    let (mut bits, most) = (BitReader::new(bytes), most_tables(factors));
    if most == 0 {
        return Ok(bytes);
    }
    // For each table, its field, and its context unless it is the shared one.
    let (mut owners, mut len) = ([(0, None); 256], 0);
    for field in 0..FIELDS as u8 {
        let mut next = 0;
        loop {
            let (step, weights) = (bits.golomb(256 - next)?, Weights::read(&mut bits)?);
            next += step;
            if len == most && !weights.is_none() || step > 0 && weights.is_none() {
                return Err(DAMAGED);
            }
            if !weights.is_none() {
                if len == tables.len() {
                    memory::reserve_exact(tables, most - len)?;
                    tables.try_push(DecodeTable::EMPTY)?;
                }
                tables[len].fill(&weights);
                (owners[len], len) = ((field, (step > 0).then(|| (next - 1) as u8)), len + 1);
            }
            if step == 0 {
                break;
            }
        }
    }
    // A shared table is the last of its field, so it is set first.
    for (table, &(field, context)) in tables.iter().zip(&owners[..len]).rev() {
        match context {
            Some(context) => map[usize::from(field)][usize::from(context)] = table,
            None => map[usize::from(field)].fill(table),
        }
    }
    bits.rest()
}

/// The map of a part without tables.
#[inline(always)]
pub fn default_map<'a>() -> TableMap<'a> {
    DEFAULTS.each_ref().map(|table| [table; 256])
}

/// Any bytes decode to some symbols.
pub struct Decoder<'a> {
    map: &'a TableMap<'a>,
    state: u32,
    words: &'a [[u8; 2]],
    at: usize,
}

impl<'a> Decoder<'a> {
    /// Returns the decoder of the code at the front of `bytes`, and the bytes after that.
    #[inline(always)]
    pub fn new<'b: 'a>(map: &'a TableMap<'a>, bytes: &'b [u8]) -> Result<(Self, &'b [u8])> {
        let mut cursor = Cursor::new(bytes, DAMAGED);
        let code = cursor.counted_bytes()?;
        let (first, words) = code.split_at(code.len().min(4));
        let state = first.iter().rev().fold(0, |state, &byte| state << 8 | u32::from(byte));
        let (words, []) = words.as_chunks() else { return Err(DAMAGED) };
        Ok((Self { map, state, words, at: 0 }, cursor.rest()))
    }

    #[inline(always)]
    pub fn take(&mut self, field: Field, context: u8) -> u8 {
        let table = self.map[field as usize][usize::from(context)];
        let slot = self.state % (1 << PRECISION);
        let symbol = table.symbols[slot as usize];
        let [start, size] = table.intervals[usize::from(symbol)].map(u32::from);
        self.state = size * (self.state >> PRECISION) + (slot - start);
        if let Some(&word) = self.words.get(self.at) {
            let is_low = self.state < STATE_FLOOR;
            let refilled = self.state << 16 | u32::from(u16::from_le_bytes(word));
            self.state = select_unpredictable(is_low, refilled, self.state);
            self.at += usize::from(is_low);
        }
        symbol
    }

    /// Whether the code is used up, and the state is the one that the encoder started with.
    pub fn is_finished(&self) -> bool {
        self.state == 0 && self.at == self.words.len()
    }
}
