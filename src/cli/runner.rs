//! Takes one input after another from its file to its output.

use std::io::Write;
use std::path::{Path, PathBuf};

use lzlfs::Settings;

use crate::args::{Args, Mode};
use crate::conversion::convert;
use crate::destination::destination;
use crate::failure::{About, Failure, Outcome, tell};
use crate::input::Input;
use crate::memory::Memory;
use crate::output::Output;
use crate::reference::Reference;
use crate::{listing, progress, removal, signals, summary};

pub struct Runner<'a> {
    args: &'a Args,
    mode: Mode,
    memory: Memory<'a>,
    reference: Option<Reference<'a>>,
    /// Whether the heading of the list has been printed.
    listed: bool,
}

impl<'a> Runner<'a> {
    pub fn new(args: &'a Args) -> Outcome<Self> {
        let walks = || args.recursive && args.inputs().flatten().any(Path::is_dir);
        if args.output.is_some() && (args.files.len() > 1 || walks()) {
            return Err(Failure::error("-o", "takes one input; use -c to join several"));
        }
        let memory = Memory::new(args);
        signals::watch(progress::tell_current);
        let reference =
            args.patch_from.as_ref().map(|path| Reference::read(args, path)).transpose()?;
        Ok(Self { args, mode: args.mode(), memory, reference, listed: false })
    }

    pub fn run(&mut self, path: Option<&Path>) -> Outcome {
        let destination = destination(self.args, path)?;
        let mut input = Input::open(path)?;
        let mut output = self.open_output(&input, destination)?;
        let remove = self.args.rm && self.mode.converts() && output.is_file();
        if remove && !self.args.force {
            removal::check(&input)?;
        }
        match self.mode {
            Mode::List => self.list(&mut input, &mut output)?,
            Mode::Factors => self.print_factors(&mut input, &mut output)?,
            _ => self.convert(&mut input, &mut output)?,
        }
        let written = output.written;
        output.commit(&input, remove)?;
        if self.args.verbose {
            self.tell_sizes(&input, written);
        }
        match &self.reference {
            Some(reference) if remove && reference.file.handle == input.handle => {
                Err(Failure::warning(input.name, "is the reference; not removed"))
            }
            _ if remove => removal::remove(&input),
            _ => Ok(()),
        }
    }

    fn open_output(&self, input: &Input, destination: Option<PathBuf>) -> Outcome<Output> {
        let force = self.args.force;
        if !force && self.mode.reads_frames() && input.is_terminal() {
            return Err(Failure::error(
                &input.name,
                "compressed data is not read from a terminal (use -f)",
            ));
        }
        let sources: Vec<_> =
            [input].into_iter().chain(self.reference.as_ref().map(|it| &it.file)).collect();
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

    /// The settings for `input`, when the command itself has `held` bytes in memory.
    fn settings(&self, input: &Input, held: u64) -> Settings<'_> {
        let settings = self.args.settings();
        let settings = self.reference.as_ref().map_or(settings, |it| settings.reference(&it.bytes));
        self.memory.fit(settings, input, held)
    }

    fn convert(&self, input: &mut Input, output: &mut Output) -> Outcome {
        let held = self.reference.as_ref().map_or(0, |reference| reference.bytes.len() as u64);
        match convert(self.args, self.settings(input, held), input, output) {
            Err(error) if !output.failed => Err(self.memory.explain(&error, input, held)),
            result => result.about(&output.name),
        }
    }

    fn list(&mut self, input: &mut Input, output: &mut Output) -> Outcome {
        let summary = if input.metadata.is_file() {
            input.summary()
        } else {
            summary::of_stream(&mut *input)
        };
        let summary = summary.about(&input.name)?;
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
        let factors = lzlfs::factorize(&text, &self.settings(input, input.read));
        let factors =
            factors.map_err(|error| self.memory.explain(&error.into(), input, input.read))?;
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
