//! Compresses, decompresses or tests one open input, and shows the progress.

use std::io::{self, BufReader};
use std::ops::ControlFlow;

use lzlfs::Settings;

use crate::args::{Args, Mode};
use crate::input::Input;
use crate::output::Output;
use crate::progress::{Counted, Progress};
use crate::pump::{self, BUFFER};

pub fn convert(
    args: &Args,
    settings: Settings,
    input: &mut Input,
    output: &mut Output,
) -> io::Result<()> {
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
    let settings = settings.progress(&show);
    let source = BufReader::with_capacity(BUFFER, Counted(input, &progress.read));
    let sink = &mut Counted(output, &progress.written);
    if mode == Mode::Compress {
        pump::compress(source, sink, &settings)
    } else {
        let pass_other_data = args.force && args.stdout && mode == Mode::Decompress;
        pump::decompress(source, sink, &settings, pass_other_data)
    }
}
