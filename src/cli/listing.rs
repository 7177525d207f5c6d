//! The tables that the command prints: a compressed file's summary, and a parse.

use std::io::{self, BufWriter, Write};

use lzlfs::{Factor, Summary};

use crate::size::format_limit;

pub fn write_summary(
    out: &mut impl Write,
    name: &str,
    summary: &Summary,
    heading: bool,
) -> io::Result<()> {
    let mut row =
        |[frames, compressed, decompressed, ratio, window, memory, patch, name]: [&str; 8]| {
            writeln!(
                out,
                "{frames:>6} {compressed:>13} {decompressed:>14} {ratio:>9} {window:>7} {memory:>7} {patch:>5}  {name}"
            )
        };
    if heading {
        row([
            "frames",
            "compressed",
            "uncompressed",
            "ratio",
            "window",
            "memory",
            "patch",
            "name",
        ])?;
    }
    row([
        &summary.frames.to_string(),
        &summary.compressed.to_string(),
        &summary.decompressed.to_string(),
        &ratio(summary.decompressed, summary.compressed),
        &format_limit(summary.window),
        &format_limit(memory_for(summary)),
        if summary.reference.is_some() { "yes" } else { "no" },
        name,
    ])
}

/// The `--memory` that decompression needs: the library's, and the reference that the command holds.
pub fn memory_for(summary: &Summary) -> u64 {
    summary.memory.saturating_add(summary.reference.unwrap_or(0))
}

pub fn ratio(plain: u64, compressed: u64) -> String {
    format!("{:.2}", plain as f64 / compressed as f64)
}

pub fn write_factors(out: impl Write, factors: &[Factor]) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    writeln!(out, "position\tlength\tsource\ttype")?;
    for Factor { position, length, source, kind } in factors {
        writeln!(out, "{position}\t{length}\t{source}\t{}", *kind as u8)?;
    }
    out.flush()
}
