//! Fits the settings to `--memory`, or without it to the system's limit, and explains a shortage.

use std::cell::Cell;
use std::io;

use lzlfs::{Error, Settings, Summary};

use crate::args::{ACCEPTED_UNASKED, Args, MIN_WINDOW, Mode};
use crate::files::input::Input;
use crate::message::failure::{Failure, library_error, tell};
use crate::message::size::format_limit;
use crate::system::heap;
use crate::system::limits::Limit;

/// What a decoder that cannot see ahead allows for each thread: its models, and its share of a window.
const PER_THREAD: u64 = 512 << 20;

/// Each read of a range decodes the chunks that it needs once, so long ones are read in long pieces.
const MAX_PIECE: u64 = 16 << 20;

/// A piece takes at most one in this many bytes of a limit.
const PIECE_SHARE: u64 = 8;

/// Under a system's limit of less than this, the cache that a stream decoder keeps by default may not fit.
const AMPLE_FOR_CACHE: u64 = 512 << 20;

/// An archive decodes far sooner with all its history in memory, so that is advised while it takes no more
/// than this. For a larger one the advice is what reading it from its file takes.
const MOST_ADVISED: u64 = 1 << 30;

/// How many bytes of a stream tell the kind of its first frame, which the last has from this bit on.
pub const KIND_LEN: usize = 6;
const KIND_SHIFT: u8 = 3;

pub struct Memory<'a> {
    args: &'a Args,
    /// The system's limit, unless `--memory` overrules it.
    system: Option<Limit>,
    /// Whether the user has been told that compression was fitted to it.
    told: Cell<bool>,
    pub reference_len: u64,
}

impl<'a> Memory<'a> {
    /// It must be made before any thread starts.
    pub fn new(args: &'a Args) -> Self {
        let system = Limit::lowest();
        let tight = system.is_some_and(|limit| limit.usable() < ACCEPTED_UNASKED);
        if tight {
            heap::share_one_arena();
        }
        if tight || args.memory.is_some() {
            heap::return_freed_buffers();
        }
        Self {
            args,
            system: system.filter(|_| args.memory.is_none()),
            told: Cell::new(false),
            reference_len: 0,
        }
    }

    /// The settings for `input`, when the command itself holds `held` bytes.
    pub fn fit<'s>(&self, settings: Settings<'s>, input: &Input, held: u64) -> Settings<'s> {
        match (self.args.memory, self.system, self.args.mode()) {
            (Some(limit), ..) => settings.memory_limit(limit.saturating_sub(held)),
            (_, Some(limit), Mode::Compress | Mode::Append) => {
                self.fit_encoder(settings, input, limit, held)
            }
            (_, Some(limit), Mode::Decompress | Mode::Test) => {
                self.fit_decoder(settings, input, limit.usable().saturating_sub(held))
            }
            _ => settings,
        }
    }

    /// The same for reading a file at offsets, which must not begin with a scan of all of it.
    pub fn fit_ranges<'s>(&self, settings: Settings<'s>, held: u64) -> Settings<'s> {
        self.for_ranges()
            .map_or(settings, |limit| settings.memory_limit(limit.saturating_sub(held)))
    }

    /// The most bytes of a range to read at once.
    pub fn piece(&self) -> u64 {
        self.for_ranges().map_or(MAX_PIECE, |limit| (limit / PIECE_SHARE).clamp(1, MAX_PIECE))
    }

    /// The limit on reading a file at offsets, if there is one.
    pub fn for_ranges(&self) -> Option<u64> {
        self.args.memory.or(self.system.map(Limit::usable).filter(|&room| room < ACCEPTED_UNASKED))
    }

    fn fit_encoder<'s>(
        &self,
        settings: Settings<'s>,
        input: &Input,
        limit: Limit,
        held: u64,
    ) -> Settings<'s> {
        let room = limit.usable().saturating_sub(held);
        let fits = |settings| lzlfs::compress_memory(&settings).is_ok_and(|needed| needed <= room);
        // A short file takes no more than the worst input does in a window that would not even split it
        // into chunks. The files of /proc state a length of 0, whatever they hold. An archive takes
        // memory however short its new entry is.
        let len = input.len().filter(|&len| len > 0 && self.args.append.is_none());
        let ample_window = len.and_then(|len| {
            let text = len.checked_add(self.reference_len)?;
            text.checked_mul(4)?.max(MIN_WINDOW).checked_next_power_of_two()
        });
        let fits_as_it_is = |&settings: &Settings<'s>| {
            fits(settings) || ample_window.is_some_and(|window| fits(settings.window(window)))
        };
        // Threads give way first, since a limit changes the output and they do not.
        let fewer = (1..self.threads()).rev().map(|threads| settings.threads(threads));
        if let Some(settings) = [settings].into_iter().chain(fewer).find(fits_as_it_is) {
            return settings;
        }
        let room = match lzlfs::compress_memory(&settings.memory_limit(room)) {
            Ok(_) => room,
            // The need is that of the worst input, so the smallest settings are still worth a try.
            Err(Error::MemoryLimit { needed }) => needed,
            Err(_) => return settings,
        };
        if !self.args.quiet && !self.told.replace(true) {
            let (name, memory) = (limit.name, format_limit(room + held));
            let bytes = format_limit(limit.bytes);
            tell(format_args!("lzlfs: the {name} is {bytes}; compressing with --memory={memory}"));
        }
        settings.memory_limit(room)
    }

    /// The threads and the cache can give. No file is refused on an estimate: it may still fit. A stream
    /// whose cache must shrink can be, since only a limit makes it do so.
    fn fit_decoder<'s>(&self, settings: Settings<'s>, input: &Input, room: u64) -> Settings<'s> {
        if room >= ACCEPTED_UNASKED {
            return settings;
        }
        match input.summary() {
            // An archive that is over the limit is read from its file instead.
            Ok(summary) if summary.memory <= room || summary.entries > 0 => {
                settings.memory_limit(room)
            }
            Ok(summary) => settings.memory_limit(summary.memory).threads(1),
            Err(_) if room < AMPLE_FOR_CACHE && takes_cache(&input.ahead) => {
                settings.memory_limit(room)
            }
            Err(_) => settings.threads(self.threads().min((room / PER_THREAD) as usize).max(1)),
        }
    }

    fn threads(&self) -> usize {
        match self.args.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            threads => threads,
        }
    }

    /// The failure for an `error` in the work on `input`. A shortage of memory names what would help.
    pub fn explain(&self, error: &io::Error, input: &Input, held: u64) -> Failure {
        // A stream decoder can only guess what later blocks need, but a file can be read again.
        let is_short =
            error.kind() == io::ErrorKind::OutOfMemory && self.args.mode().reads_frames();
        let summary = is_short.then(|| input.summary().ok()).flatten();
        self.explain_for(&input.name, error, summary, held)
    }

    /// The same for the file `name`, of which the `summary` may be known.
    pub fn explain_for(
        &self,
        name: &str,
        error: &io::Error,
        summary: Option<Summary>,
        held: u64,
    ) -> Failure {
        let advice = match (library_error(error), self.args.mode()) {
            (Some(Error::MemoryLimit { needed }), _) => {
                let needed =
                    summary.map_or(needed, |summary| self.decoder_need(&summary, needed, held));
                return Failure::from_io(name, &Error::MemoryLimit { needed }.into(), held);
            }
            (Some(Error::ArchiveTooLarge { .. }), _) => return Failure::from_io(name, error, held),
            _ if error.kind() != io::ErrorKind::OutOfMemory => {
                return Failure::from_io(name, error, held);
            }
            (_, Mode::Compress | Mode::Append) => {
                match self.args.memory.or(self.system.map(Limit::usable)) {
                    Some(limit) => format!("use a --memory below {}", format_limit(limit)),
                    None => "use --memory=SIZE to compress in less".into(),
                }
            }
            (_, Mode::Factors) => "--parse=sampled takes the least".into(),
            _ => {
                let need = summary
                    .map_or("what -l shows".into(), |summary| format_limit(summary.memory + held));
                format!(
                    "with -T1 this needs {need}; a file compressed with --memory=SIZE needs at most SIZE"
                )
            }
        };
        Failure::error(name, format_args!("{}: {advice}", Error::OutOfMemory))
    }

    /// The limit that decodes a file, beside `held` bytes, when the library has `asked` for that much.
    fn decoder_need(&self, summary: &Summary, asked: u64, held: u64) -> u64 {
        let streams = summary.entries == 0 || summary.memory <= MOST_ADVISED;
        if !self.args.chooses_part() && !self.args.recover && streams {
            return summary.memory;
        }
        let reader = if summary.seekable > 0 { asked } else { summary.memory };
        reader + (reader + held).div_ceil(PIECE_SHARE - 1).min(MAX_PIECE)
    }
}

/// Whether the frame that starts so is decoded with a cache, as all are but those whose window slides.
fn takes_cache(start: &[u8]) -> bool {
    start.get(KIND_LEN - 1).is_some_and(|flags| flags >> KIND_SHIFT != 0)
}
