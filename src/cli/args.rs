//! The arguments. The help text, the man page and the completions all come from here.

use std::path::{Path, PathBuf};

use clap::{Arg, ArgAction, ArgMatches, Command, ValueEnum};
use lzlfs::{CostRule, Settings};

use crate::size::parse_size;

/// Compress repetitive data by longest first substitution
///
/// Each FILE is compressed to FILE.lzlfs, or restored from it with -d, and is kept unless --rm is
/// given. With no FILE, or with -, standard input goes to standard output.
#[derive(clap::Parser)]
#[command(name = "lzlfs", version, args_override_self = true, max_term_width = 100)]
#[command(
    after_help = "A SIZE is a number of bytes, with K, M, G or T (also KiB, MiB, ...) for powers of 1024.\n\
Exit status: 0 for success, 1 for an error, 2 if a file was skipped with a warning."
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

    /// Write to standard output, and keep the input
    #[arg(short = 'c', long, overrides_with = "output")]
    pub stdout: bool,
    /// Write to FILE
    #[arg(short, long, value_name = "FILE", allow_hyphen_values = true)]
    pub output: Option<PathBuf>,
    /// Keep the input (the default)
    #[arg(short, long, overrides_with = "rm")]
    keep: bool,
    /// Remove the input once the output is safely on disk
    #[arg(long)]
    pub rm: bool,
    /// Replace existing files, use a terminal for compressed data, and with -dc copy other data through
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
    threads: usize,
    /// Find repeats this far back [default: 1G]; with -d, accept windows this large [default: 4G]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    window: Option<u64>,
    /// Use at most this much memory; compression shrinks its window and blocks to fit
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
}

impl Mode {
    /// Whether the output can stand in for the input.
    pub fn converts(self) -> bool {
        matches!(self, Self::Compress | Self::Decompress)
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
    pub fn mode(&self) -> Mode {
        let modes = [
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

    pub fn parser(&self) -> lzlfs::Parser {
        match self.parse {
            Parser::Auto => lzlfs::Parser::Auto,
            Parser::Exact => lzlfs::Parser::Exact,
            Parser::SuffixTree => lzlfs::Parser::SuffixTree,
            Parser::Simplified => lzlfs::Parser::Simplified,
            Parser::Sampled => lzlfs::Parser::Sampled,
        }
    }

    /// The standard library's count of cores heeds a container's quota too.
    fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, |cores| cores.get().min(256));
        if self.threads == 0 { cores() } else { self.threads }
    }

    /// The settings, but for those that depend on the reference.
    pub fn settings(&self) -> Settings<'static> {
        let settings = Settings::new()
            .level(self.level.0)
            .parser(self.parser())
            .threads(self.threads())
            .raw(self.raw);
        let settings = self.window.map_or(settings, |bytes| settings.window(bytes));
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

/// The flags `-1` to `-9`, of which the last one counts.
struct Level(u32);

const LEVEL_FLAGS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

impl clap::Args for Level {
    fn augment_args(command: Command) -> Command {
        command.args(LEVEL_FLAGS.into_iter().zip('1'..).map(|(id, digit)| {
            let flag = Arg::new(id)
                .short(digit)
                .action(ArgAction::SetTrue)
                .overrides_with_all(LEVEL_FLAGS);
            match digit {
                '1' => flag
                    .long("fast")
                    .help("The fastest level; -2 to -8 lie between, and -6 is the default"),
                '9' => flag.long("best").help("The level with the smallest output"),
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = (1..).zip(LEVEL_FLAGS).find(|(_, id)| matches.get_flag(id));
        Ok(Self(given.map_or(Settings::DEFAULT_LEVEL, |(level, _)| level)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|level| *self = level)
    }
}
