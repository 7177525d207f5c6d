//! The tables that the command prints: a compressed file's summary, an archive's entries, and a parse.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use lzlfs::{Entry, Factor, Summary};

use crate::message::escape::escape;
use crate::message::size::format_limit;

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
        &format_limit(summary.memory),
        if summary.reference.is_some() { "yes" } else { "no" },
        &format!("{name}{}", note(summary)),
    ])
}

/// What follows the name. A column for it would move those that scripts already read.
fn note(summary: &Summary) -> String {
    let seekable = if summary.seekable < summary.frames { "partly seekable" } else { "seekable" };
    match (summary.seekable, summary.entries) {
        (0, _) => String::new(),
        (_, 0) => format!(" ({seekable})"),
        (_, 1) => format!(" ({seekable}, 1 entry)"),
        (_, entries) => format!(" ({seekable}, {entries} entries)"),
    }
}

pub fn write_entries(out: impl Write, entries: &[Entry], with_stored: bool) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    let column =
        |value: &dyn Display| if with_stored { format!("{value}\t") } else { String::new() };
    writeln!(out, "number\toffset\tsize\t{}name", column(&"stored"))?;
    for (number, Entry { offset, size, stored, name, .. }) in entries.iter().enumerate() {
        writeln!(out, "{number}\t{offset}\t{size}\t{}{}", column(stored), escape(name))?;
    }
    out.flush()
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
