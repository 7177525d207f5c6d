//! Takes one input after another from its file to its output.

use std::fs;
use std::io::{self, BufReader, Write};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use lzlfs::{Error, Settings};

use crate::args::{Args, Mode};
use crate::destination::destination;
use crate::failure::{About, Failure, Outcome, tell};
use crate::input::Input;
use crate::output::Output;
use crate::{heap, listing, progress, pump, signals};

/// Long enough that system calls cost little, and short enough to stay in the cache.
const BUFFER: usize = 128 << 10;

pub struct Runner<'a> {
    args: &'a Args,
    mode: Mode,
    reference: Option<(Input<'a>, Vec<u8>)>,
    /// Whether the heading of the list has been printed.
    listed: bool,
}

impl<'a> Runner<'a> {
    pub fn new(args: &'a Args) -> Outcome<Self> {
        if args.output.is_some() && args.files.len() > 1 {
            return Err(Failure::error("-o", "takes one input; use -c to join several"));
        }
        signals::watch();
        if args.memory.is_some() {
            heap::return_freed_buffers();
        }
        let mut reference = None;
        if let Some(path) = &args.patch_from {
            if path.is_dir() {
                return Err(Failure::error(path.display(), "the reference is a directory"));
            }
            let mut input = Input::open(Some(path))?;
            let bytes = input.read_within(args.memory)?;
            reference = Some((input, bytes));
        }
        Ok(Self { args, mode: args.mode(), reference, listed: false })
    }

    pub fn run(&mut self, path: Option<&Path>) -> Outcome {
        let destination = destination(self.args, path)?;
        let mut input = Input::open(path)?;
        let mut output = self.open_output(&input, destination)?;
        match self.mode {
            Mode::List => self.list(&mut input, &mut output)?,
            Mode::Factors => self.print_factors(&mut input, &mut output)?,
            _ => self.convert(&mut input, &mut output)?,
        }
        let remove = self.args.rm && self.mode.converts() && output.is_file();
        let written = output.written;
        output.commit(&input, remove)?;
        if self.args.verbose {
            self.tell_sizes(&input, written);
        }
        match &self.reference {
            Some((reference, _)) if remove && reference.handle == input.handle => {
                Err(Failure::warning(input.name, "is the reference; not removed"))
            }
            _ if remove => input.remove(),
            _ => Ok(()),
        }
    }

    fn open_output(&self, input: &Input, destination: Option<PathBuf>) -> Outcome<Output> {
        let force = self.args.force;
        if !force && !matches!(self.mode, Mode::Compress | Mode::Factors) && input.is_terminal() {
            return Err(Failure::error(
                &input.name,
                "compressed data is not read from a terminal (use -f)",
            ));
        }
        let sources: Vec<_> =
            [input].into_iter().chain(self.reference.as_ref().map(|(file, _)| file)).collect();
        let output = match destination {
            _ if self.mode == Mode::Test => Output::nowhere(),
            Some(path) => Output::file(&path, self.args.output.is_some(), force, &sources)?,
            None => Output::stdout(&sources)?,
        };
        if !force && self.mode == Mode::Compress && output.is_terminal() {
            return Err(Failure::error(
                output.name,
                "compressed data is not written to a terminal (use -f, or -h for help)",
            ));
        }
        Ok(output)
    }

    /// The settings, with the memory limit less the `held` bytes that the command has in memory itself.
    fn settings(&self, held: u64) -> Settings<'_> {
        let settings = self.args.settings();
        let settings = self
            .args
            .memory
            .map_or(settings, |limit| settings.memory_limit(limit.saturating_sub(held)));
        self.reference.as_ref().map_or(settings, |(_, bytes)| settings.reference(bytes))
    }

    fn convert(&self, input: &mut Input, output: &mut Output) -> Outcome {
        let total = input.len().filter(|_| self.mode == Mode::Compress);
        let bar = progress::bar(&input.name, total, !self.args.quiet && !output.is_terminal());
        let show = |finished| {
            bar.set_position(finished);
            ControlFlow::Continue(())
        };
        let held = self.reference.as_ref().map_or(0, |(_, bytes)| bytes.len() as u64);
        let settings = self.settings(held).progress(&show);
        let source = BufReader::with_capacity(BUFFER, &mut *input);
        let result = match self.mode {
            Mode::Compress => pump::compress(source, output, &settings),
            _ => pump::decompress(
                source,
                output,
                &settings,
                self.args.force && self.args.stdout && self.mode != Mode::Test,
            ),
        };
        result.map_err(|error| {
            let error = self.with_exact_need(error, input);
            Failure::from_io(if output.failed { &output.name } else { &input.name }, &error, held)
        })
    }

    /// A stream decoder can only guess what later blocks need, but a file can be read again.
    fn with_exact_need(&self, error: io::Error, input: &Input) -> io::Error {
        let over = matches!(
            error.get_ref().and_then(|inner| inner.downcast_ref()),
            Some(Error::MemoryLimit { .. })
        );
        let path =
            input.path.filter(|_| over && self.mode != Mode::Compress && input.metadata.is_file());
        let summary =
            path.and_then(|path| lzlfs::inspect(BufReader::new(fs::File::open(path).ok()?)).ok());
        summary.map_or(error, |summary| Error::MemoryLimit { needed: summary.memory }.into())
    }

    fn list(&mut self, input: &mut Input, output: &mut Output) -> Outcome {
        let summary =
            lzlfs::inspect(BufReader::with_capacity(BUFFER, &mut *input)).about(&input.name)?;
        let heading = !std::mem::replace(&mut self.listed, true);
        let mut table = Vec::new();
        listing::write_summary(&mut table, &input.name, &summary, heading)
            .and_then(|()| output.write_all(&table))
            .about(&output.name)
    }

    fn print_factors(&self, input: &mut Input, output: &mut Output) -> Outcome {
        let longest = self.args.parser().max_input() as u64;
        let text = match self.args.memory {
            Some(memory) if memory < longest => input.read_within(Some(memory))?,
            _ => input.read_at_most(longest)?.ok_or_else(|| {
                let problem = format!(
                    "this parser takes at most {longest} bytes; --parse=sampled takes any size"
                );
                Failure::error(&input.name, problem)
            })?,
        };
        let factors = lzlfs::factorize(&text, &self.settings(input.read));
        let factors =
            factors.map_err(|error| Failure::from_io(&input.name, &error.into(), input.read))?;
        listing::write_factors(&mut *output, &factors).about(&output.name)
    }

    fn tell_sizes(&self, input: &Input, written: u64) {
        let (name, read) = (&input.name, input.read);
        match self.mode {
            Mode::Compress => tell(format_args!(
                "{name}: {read} -> {written} bytes, ratio {}",
                listing::ratio(read, written)
            )),
            Mode::Decompress => tell(format_args!("{name}: {read} -> {written} bytes")),
            Mode::Test => tell(format_args!("{name}: OK, {written} bytes")),
            Mode::List | Mode::Factors => {}
        }
    }
}
