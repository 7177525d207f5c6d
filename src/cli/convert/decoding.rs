//! Decodes an input, or a part of it: as a stream, or by reading its file at offsets.

use std::io::{self, Write};
use std::ops::Range;

use lzlfs::{SeekReader, Settings};

use super::job::{Conversion, Remark};
use crate::archive::entries::OpenFile;
use crate::args::Mode;
use crate::files::input::Input;
use crate::files::output::Output;
use crate::memory::KIND_LEN;
use crate::message::failure::locate;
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
        let (file, settings) =
            (archive.into_slice(), job.memory.fit(job.settings, input, job.held));
        let mut reader = SeekReader::new(Counted(file, &job.progress.read), &settings)?;
        let result = reader.write_to(&mut Counted(output, &job.progress.written));
        result.map_err(|error| locate(error, reader.error_offset()))?;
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
    let Range { mut start, end } = file.selection(args)?;
    let end = file.reader.size().map_or(end, |size| end.min(size));
    let (mut buffer, len) = (Vec::new(), piece.min(end.saturating_sub(start)) as usize);
    buffer.try_reserve_exact(len)?;
    buffer.resize(len, 0);
    while start < end {
        let wanted = &mut buffer[..(end - start).min(piece) as usize];
        let len = match file.reader.read_at(start, wanted) {
            Ok(0) => break,
            Ok(len) => len,
            Err(error) => return Err(file.locate(error)),
        };
        Counted(&mut *output, &job.progress.written).write_all(&wanted[..len])?;
        job.progress.set_finished(output.written);
        start += len as u64;
    }
    Ok(())
}

fn stream_settings<'a>(job: &Conversion<'a>, input: &mut Input) -> io::Result<Settings<'a>> {
    input.look_ahead(KIND_LEN)?;
    Ok(job.memory.fit(job.settings, input, job.held))
}
