//! Fits the settings to `--memory`, or without it to the system's limit, and explains a shortage.

use std::cell::Cell;
use std::io;

use lzlfs::{Error, Settings};

use crate::args::{ACCEPTED_UNASKED, Args, MIN_WINDOW, Mode};
use crate::failure::{Failure, library_error, tell};
use crate::input::Input;
use crate::limits::Limit;
use crate::size::format_limit;
use crate::{heap, listing};

/// What a decoder that cannot see ahead allows for each thread: its models, and its share of a window.
const PER_THREAD: u64 = 512 << 20;

pub struct Memory<'a> {
    args: &'a Args,
    /// The system's limit, unless `--memory` overrules it.
    system: Option<Limit>,
    /// Whether the user has been told that compression was fitted to it.
    told: Cell<bool>,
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
        Self { args, system: system.filter(|_| args.memory.is_none()), told: Cell::new(false) }
    }

    /// The settings for `input`, when the command itself holds `held` bytes.
    pub fn fit<'s>(&self, settings: Settings<'s>, input: &Input, held: u64) -> Settings<'s> {
        match (self.args.memory, self.system, self.args.mode()) {
            (Some(limit), ..) => settings.memory_limit(limit.saturating_sub(held)),
            (_, Some(limit), Mode::Compress) => self.fit_encoder(settings, input, limit, held),
            (_, Some(limit), Mode::Decompress | Mode::Test) => {
                self.fit_decoder(settings, input, limit.usable().saturating_sub(held))
            }
            _ => settings,
        }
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
        // into chunks. The files of /proc state a length of 0, whatever they hold.
        let ample_window = input.len().filter(|&len| len > 0).and_then(|len| {
            len.checked_add(held)?.checked_mul(4)?.max(MIN_WINDOW).checked_next_power_of_two()
        });
        if fits(settings) || ample_window.is_some_and(|window| fits(settings.window(window))) {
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

    /// Only the number of threads can give. No file is refused on an estimate: it may still fit.
    fn fit_decoder<'s>(&self, settings: Settings<'s>, input: &Input, room: u64) -> Settings<'s> {
        if room >= ACCEPTED_UNASKED {
            return settings;
        }
        match input.summary() {
            Ok(summary) if summary.memory <= room => settings.memory_limit(room),
            Ok(_) => settings.threads(1),
            Err(_) => {
                let wanted = match self.args.threads {
                    0 => std::thread::available_parallelism().map_or(1, usize::from),
                    threads => threads,
                };
                settings.threads(wanted.min((room / PER_THREAD) as usize).max(1))
            }
        }
    }

    /// The failure for an `error` in the work on `input`. A shortage of memory names what would help.
    pub fn explain(&self, error: &io::Error, input: &Input, held: u64) -> Failure {
        // A stream decoder can only guess what later blocks need, but a file can be read again.
        let summary = || self.args.mode().reads_frames().then(|| input.summary().ok()).flatten();
        let advice = match (library_error(error), self.args.mode()) {
            (Some(Error::MemoryLimit { needed }), _) => {
                let needed = summary().map_or(needed, |summary| summary.memory);
                return Failure::from_io(&input.name, &Error::MemoryLimit { needed }.into(), held);
            }
            _ if error.kind() != io::ErrorKind::OutOfMemory => {
                return Failure::from_io(&input.name, error, held);
            }
            (_, Mode::Compress) => match self.args.memory.or(self.system.map(Limit::usable)) {
                Some(limit) => format!("use a --memory below {}", format_limit(limit)),
                None => "use --memory=SIZE to compress in less".into(),
            },
            (_, Mode::Factors) => "--parse=sampled takes the least".into(),
            _ => {
                let need = summary().map_or("what -l shows".into(), |summary| {
                    format_limit(listing::memory_for(&summary))
                });
                format!(
                    "with -T1 this needs {need}; a file compressed with --memory=SIZE needs at most SIZE"
                )
            }
        };
        Failure::error(&input.name, format_args!("out of memory: {advice}"))
    }
}
