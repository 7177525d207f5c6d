//! Finds the stretches of an input that are DNA, RNA or protein.

use std::io::BufRead;
use std::ops::Range;

/// The distance between probes, each of [`PROBE_LEN`] bytes.
const PROBE_STRIDE: usize = 2039;
const PROBE_LEN: usize = 48;

/// Fewer letters than this are not worth an entry in the layout.
const MIN_LETTERS: usize = 80;

/// Lines of capitals that are not nucleotides must be this long on average; lists of words are not.
const MIN_PROTEIN_WIDTH: usize = 30;

/// Runs of lower case must be this long on average. Shorter ones cost more in the layout than in the text.
const MIN_MASK: usize = 3;

/// The vectorised loop counts this many capitals at once.
const CAPITALS: usize = 32;

const NUCLEOTIDES: [u8; 6] = *b"ACGTUN";

const LETTER: u8 = 1;
const NUCLEOTIDE: u8 = 2;
const LOWER: u8 = 4;
const GAP: u8 = 8;

static CLASSES: [u8; 256] = {
    let mut classes = [0; 256];
    let mut letter = b'A';
    while letter <= b'Z' {
        classes[letter as usize] = LETTER;
        classes[letter.to_ascii_lowercase() as usize] = LETTER | LOWER;
        letter += 1;
    }
    let mut index = 0;
    while index < NUCLEOTIDES.len() {
        classes[NUCLEOTIDES[index] as usize] |= NUCLEOTIDE;
        classes[NUCLEOTIDES[index].to_ascii_lowercase() as usize] |= NUCLEOTIDE;
        index += 1;
    }
    // A stop codon, and a gap in an alignment.
    classes[b'*' as usize] = LETTER | GAP;
    classes[b'-' as usize] = LETTER | GAP;
    classes
};

fn class(byte: u8) -> u8 {
    CLASSES[usize::from(byte)]
}

/// Whether enough of `bytes` looks like sequence to be worth reading all of it.
pub fn holds_sequence(bytes: &[u8]) -> bool {
    // Short inputs are probed more densely, and long ones less, since there each probe is a cache miss.
    let stride = (PROBE_STRIDE * (bytes.len() >> 20 | 1)).min(bytes.len() / 16).max(PROBE_LEN);
    let probes = bytes.chunks(stride).filter_map(|chunk| chunk.last_chunk::<PROBE_LEN>());
    let is_sequence = |probe: &[u8; PROBE_LEN]| {
        // Without a table or an early exit this is vector code, and the probes' cache misses overlap.
        let (mut letters, mut others) = (0_u8, 0_u8);
        for &byte in probe {
            letters += u8::from(byte.is_ascii_alphabetic());
            others += b"*-\r\n".iter().fold(0, |sum, &other| sum | u8::from(byte == other));
        }
        (letters > 0) & (usize::from(letters + others) == PROBE_LEN)
    };
    let (hits, all) =
        probes.fold((0, 0), |(hits, all), probe| (hits + usize::from(is_sequence(probe)), all + 1));
    hits * 256 > all
}

/// How many of `bytes` lie in stretches that the filter would change.
pub fn sequence_len(bytes: &[u8]) -> usize {
    let first = holds_sequence(bytes).then(|| next_region(bytes, 0)).flatten();
    let regions = std::iter::successors(first, |last| next_region(bytes, last.range.end));
    regions.map(|region| region.range.len()).sum()
}

/// A stretch of lines of sequence. It starts a line, ends with a letter, and has no empty line.
pub struct Region {
    pub range: Range<usize>,
    /// Whether it has runs of lower case that are worth taking out.
    pub masked: bool,
}

/// The first region at or after `from`, which must be a line's start or the previous region's end.
pub fn next_region(bytes: &[u8], from: usize) -> Option<Region> {
    let mut start = from;
    loop {
        let (mut at, mut end) = (start, start);
        let (mut letters, mut nucleotides, mut lower, mut lines) = (0, 0, 0, 0);
        let (mut masks, mut before) = (0, 0);
        loop {
            let line = at;
            for run in bytes[line..].as_chunks().0.iter().map_while(nucleotides_in_capitals) {
                (nucleotides, before, at) = (nucleotides + run, LETTER, at + CAPITALS);
            }
            for class in bytes[at..].iter().map(|&byte| class(byte)).take_while(|&class| class != 0)
            {
                nucleotides += usize::from(class & NUCLEOTIDE != 0);
                lower += usize::from(class & LOWER != 0);
                masks += usize::from(class & !before & LOWER != 0);
                before = if class & GAP == 0 { class } else { before };
                at += 1;
            }
            if at > line {
                (letters, lines, end) = (letters + at - line, lines + 1, at);
            }
            match bytes[at..] {
                [b'\n', ..] if at > line => at += 1,
                [b'\r', b'\n', ..] if at > line => at += 2,
                _ => break,
            }
        }
        let is_sequence = nucleotides * 4 >= letters * 3
            || (letters >= lines * MIN_PROTEIN_WIDTH && lower * 4 <= letters);
        let masked = lower > 0 && lower >= masks * MIN_MASK;
        if letters >= MIN_LETTERS && is_sequence && (lines > 1 || masked) {
            return Some(Region { range: start..end, masked });
        }
        start = at + (&bytes[at..]).skip_until(b'\n').ok().filter(|&len| at + len < bytes.len())?;
    }
}

/// How many of these bytes are nucleotides, if all are capitals, as nearly all of a sequence is. Without a table
/// or an early exit, this compiles to vector code.
#[inline]
fn nucleotides_in_capitals(bytes: &[u8; CAPITALS]) -> Option<usize> {
    let (mut capitals, mut nucleotides) = (0_u8, 0_u8);
    for &byte in bytes {
        capitals += u8::from(byte.is_ascii_uppercase());
        nucleotides += NUCLEOTIDES.iter().fold(0, |sum, &letter| sum | u8::from(byte == letter));
    }
    (usize::from(capitals) == CAPITALS).then_some(nucleotides.into())
}
