//! The arguments. The help text, the man page and the completions all come from here.

mod level;
pub mod usage;

use std::borrow::Cow;
use std::ffi::OsString;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{CommandFactory, FromArgMatches, ValueEnum};
use lzlfs::{CostRule, Settings};

use self::level::Level;
use crate::message::size::parse_size;

pub const DEFAULT_SUFFIX: &str = ".lzlfs";

/// The shortest window that the library takes.
pub const MIN_WINDOW: u64 = 64 << 10;

/// What the library lets a file make it hold, unless a setting says otherwise.
pub const ACCEPTED_UNASKED: u64 = 4 << 30;

/// Compress repetitive data by longest first substitution
///
/// Each FILE is compressed to FILE.lzlfs, or restored from it with -d, and is kept unless --rm is
/// given. With no FILE, or with -, standard input goes to standard output.
#[derive(clap::Parser)]
#[command(name = "lzlfs", version, args_override_self = true, max_term_width = 100)]
#[command(
    after_help = "A SIZE is a number of bytes, with K, M, G or T (also KiB, MiB, ...) for powers of 1024.\n\
Exit status: 0 for success, 1 for an error, 2 for a warning, such as a skipped file."
)]
pub struct Args {
    /// Compress (the default)
    #[arg(short = 'z', long, overrides_with = "decompress")]
    compress: bool,
    /// Decompress
    #[arg(short, long)]
    decompress: bool,
    /// Decompress and verify, without writing anything
    #[arg(short, long, conflicts_with_all = ["list", "output"])]
    test: bool,
    /// List the sizes of compressed files, and the memory that they need
    #[arg(short, long, conflicts_with = "output")]
    list: bool,
    /// Print the parse instead of compressing: position, length, source and type of each factor
    ///
    /// The columns are tab-separated under a header line, and positions count from 0. The defaults are
    /// the exact parser and a minimum length of 2.
    #[arg(long, conflicts_with_all = ["decompress", "test", "list", "patch_from", "raw"])]
    factors: bool,
    /// Add each FILE to ARCHIVE as a named entry, compressed against all that is there
    ///
    /// The entries of one command are a batch, which counts whole or not at all. A missing archive is
    /// made. An archive is seekable, and keeps its level unless one is given.
    #[arg(long, value_name = "ARCHIVE")]
    #[arg(conflicts_with_all = ["decompress", "test", "list", "factors", "entries", "stdout"])]
    #[arg(conflicts_with_all = ["output", "suffix", "no_sparse", "patch_from", "flush_timeout"])]
    #[arg(conflicts_with_all = ["window", "long"])]
    pub append: Option<PathBuf>,
    /// With --append, the name of the entry for standard input, or else for the only FILE
    #[arg(long, value_name = "NAME")]
    pub name: Option<OsString>,
    /// With --append, add the entries of the archive SOURCE: all, or those that --entry,
    /// --entry-number and --last choose
    ///
    /// With --recover, entries that are damaged are named and left out, and the exit status is 1.
    #[arg(long, value_name = "SOURCE", conflicts_with_all = ["files", "name", "rm"])]
    pub copy: Vec<PathBuf>,
    /// With --copy, take the last N entries
    #[arg(long, value_name = "N")]
    pub last: Option<usize>,
    /// Keep the first N entries of an archive, and cut off all that follows, damaged or not
    ///
    /// The cut must fall between two batches.
    #[arg(long, value_name = "N")]
    #[arg(conflicts_with_all = ["compress", "decompress", "test", "list", "factors", "append", "entries"])]
    #[arg(conflicts_with_all = ["stdout", "output", "rm", "recursive", "patch_from"])]
    pub truncate: Option<usize>,
    /// List the entries of an archive: number, offset, size and name, tab-separated
    #[arg(long, conflicts_with_all = ["compress", "decompress", "test", "list", "factors"])]
    entries: bool,
    /// With --entries, add a column with each entry's share of the file
    #[arg(long)]
    pub stored: bool,

    /// Compress so that any range can be read quickly, and damage costs little
    #[arg(long, conflicts_with = "factors")]
    seekable: bool,
    /// With -d, write only these bytes, to standard output or -o; both are SIZEs
    ///
    /// The range is cut at the end of the data. With --entry it counts from the entry's start. It is
    /// quick in a seekable file or an archive; anything else is decoded from its start.
    #[arg(long, value_name = "OFFSET:LENGTH", value_parser = parse_range)]
    pub range: Vec<Range<u64>>,
    /// With -d, write only the latest entry of this name, to standard output or -o
    ///
    /// If no entry has the name, a number stands for --entry-number, unless that entry is named by
    /// another number.
    #[arg(long, value_name = "NAME")]
    pub entry: Vec<OsString>,
    /// Like --entry, for the entry that --entries lists under this number
    #[arg(long, value_name = "N")]
    pub entry_number: Vec<usize>,
    /// With -d, write all that can be verified of a damaged file, and list the lost ranges
    ///
    /// Zeros stand for lost bytes whose number is known. If any are lost, the exit status is 1 and the
    /// output is kept. With --entry it recovers that one entry.
    #[arg(long, conflicts_with = "range")]
    pub recover: bool,
    /// When input has waited MS milliseconds and no more is ready, make all of it decodable; 0 for never
    #[arg(long, value_name = "MS", conflicts_with = "factors")]
    flush_timeout: Option<u32>,

    /// Write to standard output, and keep the input
    #[arg(short = 'c', long, overrides_with = "output")]
    pub stdout: bool,
    /// Write to FILE
    #[arg(short, long, value_name = "FILE", allow_hyphen_values = true)]
    pub output: Option<PathBuf>,
    /// Use SUFFIX in place of .lzlfs; -d knows both
    #[arg(short = 'S', long, value_name = "SUFFIX", value_parser = parse_suffix)]
    #[arg(default_value = DEFAULT_SUFFIX, hide_default_value = true, allow_hyphen_values = true)]
    pub suffix: String,
    /// Work on the files in each directory and below it, without following symbolic links
    #[arg(short, long)]
    pub recursive: bool,
    /// Write runs of zeros out when decompressing, instead of leaving holes in the file
    #[arg(long)]
    pub no_sparse: bool,
    /// Keep the input (the default)
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Remove the input once the output is safely on disk
    #[arg(long)]
    pub rm: bool,
    /// Replace existing files, let --rm take setuid files, use a terminal for compressed data, and with -dc copy other data through
    #[arg(short, long)]
    pub force: bool,
    /// Print no warnings and no progress bar
    #[arg(short, long, overrides_with = "verbose")]
    pub quiet: bool,
    /// Print the sizes of each file
    #[arg(short, long)]
    pub verbose: bool,

    #[command(flatten)]
    level: Level,
    /// Use N threads, or one a core for 0; the output is the same for any N
    #[arg(short = 'T', long, value_name = "N", default_value_t = 0)]
    pub threads: usize,
    /// Find repeats only this far back; with -d, accept only windows this large
    ///
    /// By default repeats are found at any distance, while the new data fits a budget of 1G. With
    /// --seekable, SIZE is that budget. By default -d takes any file until its history
    /// passes 4G.
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    window: Option<u64>,
    /// zstd's spelling of a window of 2^N bytes; without N, the default reach
    #[arg(long, value_name = "N", require_equals = true, overrides_with = "window")]
    #[arg(value_parser = clap::value_parser!(u32).range(10..=37))]
    long: Option<Option<u32>>,
    /// Use at most this much memory; compression fits its blocks and its budget of new data to it
    ///
    /// Without it, compression fits itself to the limits of ulimit and of the control group.
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub memory: Option<u64>,
    /// Compress against FILE, such as an older version; -d needs the same FILE
    #[arg(long, value_name = "FILE")]
    pub patch_from: Option<PathBuf>,
    /// Which parser finds the repeats
    #[arg(long, value_name = "PARSER", default_value = "auto")]
    parse: Parser,
    /// The shortest repeat that the parser replaces, at least 2
    #[arg(long, value_name = "N")]
    min_length: Option<usize>,
    /// Replace a repeat with s occurrences only if its length is at least ALPHA/s + BETA
    #[arg(long, value_name = "ALPHA,BETA", value_parser = parse_cost_rule)]
    cost_rule: Option<CostRule>,
    /// Remove the repeats but code nothing, for piping into another compressor
    #[arg(long)]
    raw: bool,

    /// Print the man page or a shell's completions
    #[arg(long, value_name = "WHAT", exclusive = true)]
    pub generate: Option<Document>,

    /// The files to work on
    #[arg(value_name = "FILE")]
    pub files: Vec<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Compress,
    Decompress,
    Test,
    List,
    Factors,
    Append,
    Truncate,
    Entries,
}

impl Mode {
    /// Whether the output can stand in for the input.
    pub fn converts(self) -> bool {
        matches!(self, Self::Compress | Self::Decompress)
    }

    /// Whether the input is compressed.
    pub fn reads_frames(self) -> bool {
        matches!(self, Self::Decompress | Self::Test | Self::List | Self::Entries)
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Parser {
    /// sampled when compressing, exact with --factors
    Auto,
    /// the paper's parse, on a suffix array
    Exact,
    /// the same parse, by the paper's suffix tree algorithm
    SuffixTree,
    /// the paper's linear-time variant
    Simplified,
    /// longest first over sampled anchors
    Sampled,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Document {
    Man,
    Bash,
    Zsh,
    Fish,
}

impl Args {
    pub fn from_command_line() -> Result<Self, clap::Error> {
        let words: Vec<_> = std::env::args_os().collect();
        let level = Level::of_two_digits(&mut Self::command(), &words)?;
        let matches = Self::command().arg(Level::zero()).try_get_matches_from(words)?;
        let args = Self::from_arg_matches(&matches)?;
        Ok(Self { level: level.unwrap_or(args.level), ..args })
    }

    pub fn mode(&self) -> Mode {
        let modes = [
            (self.append.is_some(), Mode::Append),
            (self.truncate.is_some(), Mode::Truncate),
            (self.entries, Mode::Entries),
            (self.list, Mode::List),
            (self.test, Mode::Test),
            (self.decompress, Mode::Decompress),
            (self.factors, Mode::Factors),
        ];
        modes
            .into_iter()
            .find_map(|(chosen, mode)| chosen.then_some(mode))
            .unwrap_or(Mode::Compress)
    }

    /// The inputs in order; `None` is standard input.
    pub fn inputs(&self) -> impl Iterator<Item = Option<&Path>> {
        let named =
            self.files.iter().map(|path| (path.as_os_str() != "-").then_some(path.as_path()));
        named.chain(self.files.is_empty().then_some(None))
    }

    pub fn has_several_inputs(&self) -> bool {
        self.files.len() > 1 || (self.recursive && self.inputs().flatten().any(Path::is_dir))
    }

    pub fn has_level(&self) -> bool {
        self.level.0.is_some()
    }

    pub fn chooses_entry(&self) -> bool {
        !self.entry.is_empty() || !self.entry_number.is_empty()
    }

    /// Whether only a part of the data is to be decoded.
    pub fn chooses_part(&self) -> bool {
        !self.range.is_empty() || self.chooses_entry()
    }

    /// The bytes that `--range` chooses, or else all.
    pub fn chosen_range(&self) -> Range<u64> {
        self.range.first().cloned().unwrap_or(0..u64::MAX)
    }

    /// The name of the entry for an input: `--name`, or the path as it was given. Its parts are joined by `/` on
    /// every system, since an archive may be read on another.
    pub fn entry_name<'a>(&'a self, input: Option<&'a Path>) -> Cow<'a, [u8]> {
        let given = self.name.as_deref().filter(|_| input.is_none() || self.files.len() == 1);
        let path = input.map(Path::as_os_str).unwrap_or_default().as_encoded_bytes();
        let portable = |&byte: &u8| if std::path::is_separator(byte.into()) { b'/' } else { byte };
        given.map_or_else(|| path.iter().map(portable).collect(), |it| it.as_encoded_bytes().into())
    }

    pub fn flush_timeout(&self) -> Option<Duration> {
        let milliseconds = self.flush_timeout.filter(|&it| it > 0 && self.mode() == Mode::Compress);
        milliseconds.map(|it| Duration::from_millis(it.into()))
    }

    pub fn parser(&self) -> lzlfs::Parser {
        match self.parse {
            Parser::Auto => lzlfs::Parser::Auto,
            Parser::Exact => lzlfs::Parser::Exact,
            Parser::SuffixTree => lzlfs::Parser::SuffixTree,
            Parser::Simplified => lzlfs::Parser::Simplified,
            Parser::Sampled => lzlfs::Parser::Sampled,
        }
    }

    /// The window that was asked for. zstd's users give `--long` to `-d` so that it accepts more, so
    /// there it never makes it accept less.
    pub fn window(&self) -> Option<u64> {
        let long = self.long.flatten().map(|log| MIN_WINDOW.max(1 << log));
        let counts = |&bytes: &u64| !self.mode().reads_frames() || bytes > ACCEPTED_UNASKED;
        self.window.or(long.filter(counts))
    }

    /// The settings, but for those that depend on the reference.
    pub fn settings(&self) -> Settings<'static> {
        let settings = Settings::new()
            .parser(self.parser())
            .threads(self.threads)
            .seekable(self.seekable || self.append.is_some())
            .raw(self.raw);
        let settings = self.level.0.map_or(settings, |level| settings.level(level));
        let settings = self.window().map_or(settings, |bytes| settings.window(bytes));
        let settings = self.min_length.map_or(settings, |bytes| settings.min_length(bytes));
        self.cost_rule.map_or(settings, |rule| settings.cost_rule(rule))
    }
}

fn parse_cost_rule(text: &str) -> Result<CostRule, &'static str> {
    let rule = text.split_once(',').and_then(|(alpha, beta)| {
        Some(CostRule { alpha: alpha.parse().ok()?, beta: beta.parse().ok()? })
    });
    rule.ok_or("expected two whole numbers, such as 30,80")
}

fn parse_range(text: &str) -> Result<Range<u64>, &'static str> {
    let (offset, length) = text.split_once(':').ok_or("expected two sizes, such as 1G:4K")?;
    let offset = parse_size(offset)?;
    Ok(offset..offset.saturating_add(parse_size(length)?))
}

fn parse_suffix(text: &str) -> Result<String, &'static str> {
    let valid = !text.is_empty() && !text.contains(std::path::is_separator);
    valid.then(|| text.into()).ok_or("expected the end of a file's name, such as .lz")
}
