//! Decodes an input, or a part of it: as a stream, or by reading its file at offsets.

use std::io::{self, Read, Write};
use std::ops::Range;

use lzlfs::{Error, Settings};

use super::job::{Conversion, Remark};
use crate::archive::entries::OpenFile;
use crate::args::Mode;
use crate::files::input::Input;
use crate::files::output::Output;
use crate::memory::KIND_LEN;
use crate::message::failure::library_error;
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
    let archive = OpenFile::of_archive(args, input).map(|catalog| {
        catalog.warn_of_torn_tail(args, input);
        let remark = if catalog.has_torn_tail() {
            Some(Remark::TornTail { is_growing: catalog.is_being_appended_to(input) })
        } else {
            (catalog.reader.entries().len() > 1).then_some(Remark::JoinedEntries)
        };
        (catalog.reader.complete_len(), remark)
    });
    let len = archive.as_ref().map_or(u64::MAX, |&(len, _)| len);
    let settings = stream_settings(job, input)?;
    let timer =
        (!input.holds_data()).then(|| Timer::for_decoding(input.handle.as_file())).transpose()?;
    let source = Counted(input.by_ref().take(len), &job.progress.read);
    let sink = &mut Counted(&mut *output, &job.progress.written);
    let result = if args.force && args.stdout && args.mode() == Mode::Decompress {
        pump::decompress_or_copy(source, sink, &settings, timer)
    } else {
        pump::decompress(source, sink, &settings, timer)
    };
    let goes_on_from_file = match result.as_ref().err().and_then(library_error) {
        Some(Error::ArchiveTooLarge { .. }) => input.holds_data(),
        Some(Error::MemoryLimit { .. }) => archive.is_some(),
        _ => false,
    };
    if goes_on_from_file {
        // The stream's history is freed by now, and the file takes its place.
        let start = output.written;
        copy(job, input, output, u64::MAX, |_| Ok(start..u64::MAX))?;
    } else {
        result?;
    }
    if goes_on_from_file || archive.is_some() {
        input.skip_rest()?;
    }
    Ok(archive.and_then(|(_, remark)| remark))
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
    let Range { start, end } = args.chosen_range();
    copy(job, input, output, end - start, |catalog| {
        catalog.warn_of_torn_tail(args, input);
        catalog.selection(args)
    })
}

fn stream_settings<'a>(job: &Conversion<'a>, input: &mut Input) -> io::Result<Settings<'a>> {
    input.look_ahead(KIND_LEN)?;
    Ok(job.memory.fit(job.settings, input, job.held))
}

/// Writes the range that `choose` gives, of at `most` that many bytes, as far as the data goes.
fn copy(
    job: &Conversion,
    input: &Input,
    output: &mut Output,
    most: u64,
    choose: impl FnOnce(&OpenFile) -> io::Result<Range<u64>>,
) -> io::Result<()> {
    let piece = job.memory.piece().min(most);
    let mut catalog =
        OpenFile::open(input, &job.memory.fit_ranges(job.settings, job.held + piece))?;
    let Range { mut start, end } = choose(&catalog)?;
    let end = catalog.reader.size().map_or(end, |size| end.min(size));
    let (mut buffer, len) = (Vec::new(), piece.min(end.saturating_sub(start)) as usize);
    buffer.try_reserve_exact(len)?;
    buffer.resize(len, 0);
    while start < end {
        let wanted = &mut buffer[..(end - start).min(piece) as usize];
        let len = match catalog.reader.read_at(start, wanted) {
            Ok(0) => break,
            Ok(len) => len,
            Err(error) => return Err(catalog.locate(error)),
        };
        Counted(&mut *output, &job.progress.written).write_all(&wanted[..len])?;
        job.progress.set_finished(output.written);
        start += len as u64;
    }
    Ok(())
}
