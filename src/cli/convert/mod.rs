//! Compresses, decompresses or tests one open input, and shows the progress.

mod decoding;
mod job;
mod recovery;

use std::io;
use std::ops::ControlFlow;

use lzlfs::Settings;

use self::job::Conversion;
pub use self::job::Remark;
use crate::args::{Args, Mode};
use crate::files::input::Input;
use crate::files::output::Output;
use crate::files::progress::Progress;
use crate::memory::Memory;
use crate::stream::counted::Counted;
use crate::stream::pauses::Timer;
use crate::stream::pump;

pub fn convert(
    args: &Args,
    (settings, memory, held): (Settings, &Memory, u64),
    input: &mut Input,
    output: &mut Output,
) -> io::Result<Option<Remark>> {
    let mode = args.mode();
    if mode == Mode::Decompress && !args.no_sparse {
        output.leave_holes();
    }
    // A bar would mix with the output on a terminal, or with what the reader of a pipe prints there.
    let bar_wanted = !args.quiet && !output.is_terminal() && !output.is_pipe();
    let progress = Progress::start(input, mode == Mode::Compress, bar_wanted);
    let show = |finished| {
        progress.set_finished(finished);
        ControlFlow::Continue(())
    };
    let job =
        Conversion { args, settings: settings.progress(&show), memory, held, progress: &progress };
    Ok(if mode == Mode::Compress {
        Some(compress(&job, input, output)?).filter(|&count| count > 0).map(Remark::Restarts)
    } else if args.recover {
        recovery::recover(&job, input, output)?.map(Remark::Losses)
    } else if args.chooses_part() {
        decoding::part(&job, input, output).map(|()| None)?
    } else {
        decoding::whole(&job, input, output)?
    })
}

fn compress(job: &Conversion, input: &mut Input, output: &mut Output) -> io::Result<u64> {
    let settings = job.memory.fit(job.settings, input, job.held);
    let timer =
        job.args.flush_timeout().map(|time| Timer::for_flushes(input.handle.as_file(), time));
    let sink = &mut Counted(output, &job.progress.written);
    pump::compress(Counted(input, &job.progress.read), sink, &settings, timer.transpose()?)
}
