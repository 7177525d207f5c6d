//! Decodes an input, or a part of it: as a stream, or by reading its file at offsets.

use std::io::{self, Write};

use lzlfs::{Error, SeekReader, Settings};

use super::job::{Conversion, Remark};
use crate::archive::entries::{OpenFile, tell_damaged};
use crate::args::Mode;
use crate::files::input::Input;
use crate::files::output::Output;
use crate::files::slice::FileSlice;
use crate::memory::KIND_LEN;
use crate::message::failure::{library_error, locate};
use crate::stream::counted::Counted;
use crate::stream::pauses::Timer;
use crate::stream::pump;

/// Decodes all of the input, or of an archive the entries that are complete now.
pub fn whole(
    job: &Conversion,
    input: &mut Input,
    output: &mut Output,
) -> io::Result<Option<Remark>> {
    let args = job.args;
    if let Some(archive) = OpenFile::of_archive(args, input) {
        archive.warn_of_torn_tail(args, input);
        let remark = if archive.has_torn_tail() {
            Some(Remark::TornTail { is_growing: archive.is_being_appended_to(input) })
        } else {
            (archive.reader.entries().len() > 1).then_some(Remark::JoinedEntries)
        };
        let (file, settings) = ({ archive }.slice, job.memory.fit(job.settings, input, job.held));
        let mut reader = SeekReader::new(Counted(file, &job.progress.read), &settings)?;
        let result = reader.write_to(&mut Counted(output, &job.progress.written));
        let result = result.map_err(|error| locate(error, { reader }.error_offset()));
        let error = result.as_ref().err().and_then(library_error);
        if args.mode() == Mode::Test && error.is_some_and(Error::is_damage) {
            name_damaged(job, file)?;
        }
        result?;
        return input.skip_rest().map(|()| remark);
    }
    let settings = stream_settings(job, input)?;
    let timer =
        (!input.holds_data()).then(|| Timer::for_decoding(input.handle.as_file())).transpose()?;
    let source = Counted(input, &job.progress.read);
    let sink = &mut Counted(output, &job.progress.written);
    if args.force && args.stdout && args.mode() == Mode::Decompress {
        pump::decompress_or_copy(source, sink, &settings, timer).map(|()| None)
    } else {
        pump::decompress(source, sink, &settings, timer).map(|()| None)
    }
}

/// Decodes what `--range`, `--entry` or `--entry-number` choose.
pub fn part(job: &Conversion, input: &mut Input, output: &mut Output) -> io::Result<()> {
    let args = job.args;
    if !input.holds_data() && !args.chooses_entry() {
        let settings = stream_settings(job, input)?;
        let sink = &mut Counted(output, &job.progress.written);
        let source = Counted(input, &job.progress.read);
        return pump::decompress_range(source, sink, &settings, args.chosen_range());
    }
    let piece = job.memory.piece().min(args.chosen_range().end - args.chosen_range().start);
    let mut file = OpenFile::open(input, &job.memory.fit_ranges(job.settings, job.held + piece))?;
    file.warn_of_torn_tail(args, input);
    file.for_each_piece(file.selection(args)?, piece, |bytes| {
        Counted(&mut *output, &job.progress.written).write_all(bytes)?;
        job.progress.set_finished(output.written);
        Ok(())
    })
}

/// Names each entry that is not whole.
fn name_damaged(job: &Conversion, slice: FileSlice) -> io::Result<()> {
    let piece = job.memory.piece();
    let settings = job.memory.fit_ranges(job.settings, job.held + piece);
    let mut file = OpenFile::of_slice(slice, &settings)?;
    for number in 0..file.reader.entries().len() {
        let entry = file.reader.entries()[number].clone();
        if !file.is_whole(&entry, piece)? {
            job.progress.aside(|| tell_damaged(number, &entry));
        }
    }
    Ok(())
}

fn stream_settings<'a>(job: &Conversion<'a>, input: &mut Input) -> io::Result<Settings<'a>> {
    input.look_ahead(KIND_LEN)?;
    Ok(job.memory.fit(job.settings, input, job.held))
}
