//! Takes one input after another from its file to its output.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use lzlfs::{Reference, Settings};

use crate::archive::entries::OpenFile;
use crate::args::{Args, Mode};
use crate::convert::{Remark, convert};
use crate::files::destination::destination;
use crate::files::input::Input;
use crate::files::notes;
use crate::files::output::Output;
use crate::files::progress::Progress;
use crate::files::reference::ReferenceFile;
use crate::files::removal::{self, Removal};
use crate::memory::Memory;
use crate::message::failure::{About, Failure, Outcome, tell};
use crate::message::listing;
use crate::stream::summary;

pub struct Runner<'a> {
    args: &'a Args,
    mode: Mode,
    memory: Memory<'a>,
    reference: Option<(&'a ReferenceFile<'a>, Reference<'a>)>,
    /// Whether the heading of the list has been printed.
    listed: bool,
}

impl<'a> Runner<'a> {
    pub fn new(
        args: &'a Args,
        memory: Memory<'a>,
        reference: Option<&'a ReferenceFile<'a>>,
    ) -> Outcome<Self> {
        let reference = reference.map(|file| Ok((file, file.reference()?))).transpose()?;
        Ok(Self { args, mode: args.mode(), memory, reference, listed: false })
    }

    pub fn run(&mut self, path: Option<&Path>) -> Outcome {
        let args = self.args;
        let destination = destination(args, path)?;
        let mut input = Input::open(path)?;
        let mut output = self.open_output(&input, destination)?;
        let stands_in = self.mode.converts() && !args.chooses_part() && !args.recover;
        let remove = args.rm && stands_in && output.is_file() && removal::applies_to(&input);
        if remove && !args.force {
            removal::check(&input)?;
        }
        let remark = match self.mode {
            Mode::List => self.list(&mut input, &mut output).map(|()| None)?,
            Mode::Entries => self.list_entries(&input, &mut output).map(|()| None)?,
            Mode::Factors => self.print_factors(&mut input, &mut output).map(|()| None)?,
            _ => self.convert(&mut input, &mut output)?,
        };
        let written = output.written;
        if let (Err(error), false) = (output.copy_attributes(&input), args.quiet) {
            let name = &output.name;
            tell(format_args!(
                "lzlfs: {name}: warning: cannot set its mode, owner or times: {error}"
            ));
        }
        output.commit(remove)?;
        if self.mode == Mode::Compress {
            notes::tell_if_packed(args, (&input.name, &input.head), (input.read, written));
        }
        // Compressed input has its checksums, and a removal makes the same check.
        if !self.mode.reads_frames() && !remove {
            notes::warn_if_changed(args, &input);
        }
        if let Some(Remark::Losses(account)) = remark {
            return Err(Failure::error(input.name, account));
        }
        if let (Mode::Test, Some(Remark::TornTail { is_growing: false })) = (self.mode, &remark) {
            return Err(Failure::warning(input.name, "only its complete entries are verified"));
        }
        if args.verbose {
            self.tell_sizes(&input, written);
            if let Some(Remark::Restarts(count)) = remark {
                tell_restarts(&input, count);
            }
        }
        match (&self.reference, remark) {
            _ if !remove => Ok(()),
            (Some((reference, _)), _) if reference.file.handle == input.handle => {
                Err(Failure::warning(input.name, "is the reference; not removed"))
            }
            (_, Some(Remark::TornTail { .. })) => {
                Err(Failure::warning(input.name, "has an unfinished entry; not removed"))
            }
            (_, Some(Remark::JoinedEntries)) if !args.force => Err(Failure::warning(
                input.name,
                "the output lacks the names and bounds of its entries; not removed (use -f)",
            )),
            _ => Removal::of(&input)?.carry_out(),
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
            [input].into_iter().chain(self.reference.as_ref().map(|(it, _)| &it.file)).collect();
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
        let is_live = self.args.flush_timeout().is_some() && !input.holds_data();
        if is_live { output.publish() } else { Ok(output) }
    }

    fn settings(&self) -> Settings<'_> {
        let settings = self.args.settings();
        self.reference.as_ref().map_or(settings, |(_, reference)| settings.patch_from(reference))
    }

    fn convert(&self, input: &mut Input, output: &mut Output) -> Outcome<Option<Remark>> {
        let held = self.reference.as_ref().map_or(0, |(file, _)| file.held());
        match convert(self.args, (self.settings(), &self.memory, held), input, output) {
            Err(error) if !output.failed => Err(self.memory.explain(&error, input, held)),
            result => result.about(&output.name),
        }
    }

    fn list_entries(&self, input: &Input, output: &mut Output) -> Outcome {
        let settings = self.memory.fit_ranges(self.settings(), 0);
        let archive = OpenFile::open(input, &settings).about(&input.name)?;
        archive.warn_of_torn_tail(self.args, input);
        let entries = archive.entries().about(&input.name)?;
        listing::write_entries(&mut *output, entries, self.args.stored).about(&output.name)?;
        if let Some(number) = entries.iter().position(|entry| entry.is_placeholder) {
            return Err(Failure::error(
                &input.name,
                format!("damage has cost entry {number} its name"),
            ));
        }
        archive.check_end().about(&input.name)
    }

    fn list(&mut self, input: &mut Input, output: &mut Output) -> Outcome {
        let archive =
            OpenFile::of_archive(self.args, input).filter(|file| file.check_end().is_ok());
        let len = archive.map_or(u64::MAX, |archive| {
            archive.warn_of_torn_tail(self.args, input);
            archive.reader.complete_len()
        });
        let summary = summary::of(input.by_ref().take(len)).about(&input.name)?;
        let heading = !std::mem::replace(&mut self.listed, true);
        let mut table = Vec::new();
        listing::write_summary(&mut table, &input.name, &summary, heading)
            .and_then(|()| output.write_all(&table))
            .about(&output.name)
    }

    fn print_factors(&self, input: &mut Input, output: &mut Output) -> Outcome {
        let longest = self.args.parser().max_input() as u64;
        let progress = Progress::start(input, true, false);
        let text = match self.args.memory {
            Some(memory) if memory < longest => input.read_within(Some(memory), &progress.read)?,
            _ => input.read_at_most(longest, &progress.read)?.ok_or_else(|| {
                let problem = format!(
                    "this parser takes at most {longest} bytes; --parse=sampled takes any size"
                );
                Failure::error(&input.name, problem)
            })?,
        };
        let factors = lzlfs::factorize(&text, &self.memory.fit(self.settings(), input, input.read));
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
            Mode::Decompress if self.args.chooses_part() => {
                tell(format_args!("{name}: {written} bytes"))
            }
            Mode::Decompress => tell(format_args!("{name}: {read} -> {written} bytes")),
            Mode::Test => tell(format_args!("{name}: OK, {written} bytes")),
            Mode::List | Mode::Factors | Mode::Append | Mode::Truncate | Mode::Entries => {}
        }
    }
}

fn tell_restarts(input: &Input, count: u64) {
    let times = if count == 1 { "once".into() } else { format!("{count} times") };
    tell(format_args!(
        "{}: the budget of new data ran out {times}, and earlier repeats went out of reach; a larger \
         --memory or --window reaches further",
        input.name
    ));
}
