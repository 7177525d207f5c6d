//! What the caller may choose, and what each level means.

mod levels;

use std::fmt;
use std::ops::ControlFlow;

use crate::error::{Error, Result};
use crate::frame::Window;
use crate::history::{Given, Reference};
use crate::parallel;
use crate::parse::{CostRule, Parser};
use crate::progress::Callback;
use crate::workspace::{Spares, Workspace};
pub(crate) use levels::Level;

const MAX_THREADS: usize = 256;

/// How to compress, decompress or parse. Each call uses the settings that concern it, and reports a
/// value that is out of range as [`Error::BadArgument`].
///
/// ```
/// let settings = lzlfs::Settings::new().level(1).threads(2);
/// let packed = lzlfs::compress(b"to be or not to be", &settings)?;
/// assert_eq!(lzlfs::decompress(&packed, &settings)?, b"to be or not to be");
/// # Ok::<(), lzlfs::Error>(())
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct Settings<'a> {
    /// An archive keeps its own level unless this is set.
    pub(crate) level: Option<u32>,
    pub(crate) parser: Parser,
    pub(crate) min_length: Option<usize>,
    pub(crate) cost_rule: Option<CostRule>,
    pub(crate) window: Option<u64>,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) threads: usize,
    pub(crate) raw: bool,
    pub(crate) seekable: bool,
    pub(crate) reference: Option<Given<'a>>,
    pub(crate) progress: Option<Callback<'a>>,
    pub(crate) workspace: Option<&'a Workspace>,
    /// Tests divide the encoder's thresholds by 2 to the power of this, so that short inputs cross them.
    pub(crate) scale_down: u8,
}

impl<'a> Settings<'a> {
    /// The level that [`Settings::new`] has.
    pub const DEFAULT_LEVEL: u32 = 6;

    /// The defaults: the default level on one thread, with no window and no memory limit.
    pub const fn new() -> Self {
        Self {
            level: None,
            parser: Parser::Auto,
            min_length: None,
            cost_rule: None,
            window: None,
            memory_limit: None,
            threads: 1,
            raw: false,
            seekable: false,
            reference: None,
            progress: None,
            workspace: None,
            scale_down: 0,
        }
    }

    /// From 1, the fastest, to 9, the smallest.
    pub const fn level(self, level: u32) -> Self {
        Self { level: Some(level), ..self }
    }

    /// Which algorithm finds the repeats.
    pub const fn parser(self, parser: Parser) -> Self {
        Self { parser, ..self }
    }

    /// The shortest repeat to replace, at least 2. The default is the level's when compressing and in a
    /// [`Factorizer`](crate::Factorizer), and 2 in [`factorize`](crate::factorize).
    pub const fn min_length(self, bytes: usize) -> Self {
        Self { min_length: Some(bytes), ..self }
    }

    /// Replaces a repeat only where the rule says that it pays. It needs one of the paper's parsers.
    pub const fn cost_rule(self, rule: CostRule) -> Self {
        Self { cost_rule: Some(rule), ..self }
    }

    /// When compressing, how far back repeats are found: from 64 KiB to 128 GiB, rounded up by at most
    /// a quarter. Both sides then hold that much. By default repeats are found at any distance, while
    /// the new data fits a budget of 1 GiB. In a seekable frame the window sets that budget.
    ///
    /// When decompressing, the largest window or budget to accept. By default any is accepted until its
    /// history passes 4 GiB, or the memory limit if there is one.
    ///
    /// In a [`Factorizer`](crate::Factorizer), how far back a source may lie.
    pub const fn window(self, bytes: u64) -> Self {
        Self { window: Some(bytes), ..self }
    }

    /// The most memory to use, not counting the caller's buffers. Compression shrinks its blocks and
    /// its budget to fit, which changes the output. Decompression
    /// fails with [`Error::MemoryLimit`]. Both use fewer threads if they must.
    pub const fn memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// How many threads work at once, at most 256; 0 means one for each available core. The output is
    /// the same for any number.
    pub const fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Removes the repeats but leaves the factors and the residual uncoded, for a host that compresses
    /// the frame with its own coder. The decoder detects raw frames.
    pub const fn raw(self, raw: bool) -> Self {
        Self { raw, ..self }
    }

    /// Data to compress against, such as an older version. The same bytes are needed to decompress.
    pub const fn reference(self, bytes: &'a [u8]) -> Self {
        Self { reference: Some(Given::Bytes(bytes)), ..self }
    }

    /// Like [`Settings::reference`], for one that is in storage or serves many patches.
    pub const fn patch_from(self, reference: &'a Reference<'a>) -> Self {
        Self { reference: Some(Given::Kept(reference)), ..self }
    }

    /// Compresses so that a [`SeekReader`](crate::SeekReader) can read any range quickly, and so that
    /// damage costs little. The output grows by a few percent.
    pub const fn seekable(self, seekable: bool) -> Self {
        Self { seekable, ..self }
    }

    /// Calls `callback` now and then, on the calling thread, with the number of uncompressed bytes
    /// that are finished. If it breaks, the work fails with [`Error::Cancelled`].
    pub const fn progress(self, callback: &'a (impl Fn(u64) -> ControlFlow<()> + Sync)) -> Self {
        Self { progress: Some(callback), ..self }
    }

    /// Where calls leave their buffers and tables for the next one.
    pub const fn workspace(self, workspace: &'a Workspace) -> Self {
        Self { workspace: Some(workspace), ..self }
    }

    pub(crate) fn level_number(&self) -> u32 {
        self.level.unwrap_or(Self::DEFAULT_LEVEL)
    }

    pub(crate) fn reference_len(&self) -> u64 {
        self.reference.map_or(0, Given::len)
    }

    /// Fails if a value is out of range.
    pub(crate) fn check(&self) -> Result<()> {
        Level::get(self.level_number())?;
        self.cost_rule.map_or(Ok(()), CostRule::check)?;
        let windows = Window::MIN.bytes()..=Window::MAX.bytes();
        let complaint = if self.min_length.is_some_and(|length| length < 2) {
            "the minimum length must be at least 2"
        } else if self.window.is_some_and(|window| !windows.contains(&window)) {
            "the window must be from 64 KiB to 128 GiB"
        } else if self.threads > MAX_THREADS {
            "the number of threads must be at most 256"
        } else {
            return Ok(());
        };
        Err(Error::BadArgument(complaint))
    }

    /// Fails if `needed` bytes are over the memory limit.
    pub(crate) fn check_memory(&self, needed: u64) -> Result<()> {
        self.spares_beside(|| needed);
        match self.memory_limit {
            Some(limit) if needed > limit => Err(Error::MemoryLimit { needed }),
            _ => Ok(()),
        }
    }

    /// The workspace, which from now on holds only what the memory limit leaves beside `needed` bytes.
    pub(crate) fn spares_beside(&self, needed: impl FnOnce() -> u64) -> Spares<'a> {
        let room = self.memory_limit.map_or(u64::MAX, |limit| limit.saturating_sub(needed()));
        Spares(self.workspace.inspect(|workspace| workspace.set_room(room)))
    }

    pub(crate) fn thread_count(&self) -> usize {
        match self.threads {
            0 => parallel::cores().min(MAX_THREADS),
            threads => threads,
        }
    }
}

impl Default for Settings<'_> {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Settings<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Settings")
            .field("level", &self.level_number())
            .field("parser", &self.parser)
            .field("min_length", &self.min_length)
            .field("cost_rule", &self.cost_rule)
            .field("window", &self.window)
            .field("memory_limit", &self.memory_limit)
            .field("threads", &self.threads)
            .field("raw", &self.raw)
            .field("seekable", &self.seekable)
            .field("reference_len", &self.reference.map(Given::len))
            .finish_non_exhaustive()
    }
}
