//! Waiting for pipes, and writing to the console.
#![allow(unsafe_code)]

use std::fs::File;
use std::io::{self, IsTerminal, Write};
pub use std::os::windows::io::AsHandle as Stream;
use std::os::windows::io::AsRawHandle;
use std::time::{Duration, Instant};
use std::{ptr, thread};

use windows_sys::Win32::System::Pipes::PeekNamedPipe;

use super::files::Metadata;

/// An anonymous pipe cannot be waited for, so it is polled at this interval.
const POLL: Duration = Duration::from_millis(1);

pub fn wait_to_read<T: Stream>(_: &T) -> io::Result<()> {
    thread::sleep(POLL);
    Ok(())
}

pub use wait_to_read as wait_to_write;

/// There is no telling for a console, so any read of one may block.
pub fn is_readable_within(file: &File, time: Duration) -> io::Result<bool> {
    let metadata = Metadata::of(file)?;
    if !metadata.is_pipe() {
        return Ok(metadata.is_file());
    }
    let start = Instant::now();
    while is_empty(file) {
        match start.elapsed() {
            waited if waited >= time => return Ok(false),
            // A pipe may hold only 4 KiB, so a sleep after each read would hold up a busy writer.
            waited if waited < POLL => thread::yield_now(),
            _ => thread::sleep(POLL),
        }
    }
    Ok(true)
}

/// A pipe that has ended or failed does not count, since its read returns at once.
fn is_empty(pipe: &File) -> bool {
    let (mut available, none) = (0, ptr::null_mut());
    // SAFETY: the handle is open, the one count is live, and the other outputs are optional.
    let answered = unsafe {
        PeekNamedPipe(pipe.as_raw_handle(), ptr::null_mut(), 0, none, &raw mut available, none)
    };
    answered != 0 && available == 0
}

/// `None` unless `file` is the console and `bytes` start with text. The console would show them in its own
/// code page, so they go through the standard library, which gives it UTF-16.
pub fn write_to_console(file: &File, bytes: &[u8]) -> Option<io::Result<usize>> {
    let mut stdout = io::stdout();
    if !stdout.is_terminal() || !file.is_terminal() {
        return None;
    }
    let text = bytes.utf8_chunks().next()?.valid().as_bytes();
    let print = || stdout.write_all(text).and_then(|()| stdout.flush()).map(|()| text.len());
    (!text.is_empty()).then(print)
}
