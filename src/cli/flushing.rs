//! Says when `--flush-timeout` calls for a flush.
//!
//! The rule is xz's: the oldest byte that is not flushed has waited that long, and a read would block.
//! So an input that never keeps the command waiting gives the same output as without the flag.

use std::fs::File;
use std::io;
use std::time::{Duration, Instant};

pub struct FlushTimer {
    input: File,
    timeout: Duration,
    /// When the oldest byte that is not flushed was read.
    oldest: Option<Instant>,
}

impl FlushTimer {
    pub fn new(input: &File, timeout: Duration) -> io::Result<Self> {
        Ok(Self { input: input.try_clone()?, timeout, oldest: None })
    }

    /// To be called after each read. Waits for more input or for a flush to fall due, and tells whether
    /// it was the flush.
    pub fn wait(&mut self) -> io::Result<bool> {
        let oldest = *self.oldest.get_or_insert_with(Instant::now);
        loop {
            match is_readable_within(&self.input, self.timeout.saturating_sub(oldest.elapsed())) {
                Ok(true) => return Ok(false),
                Ok(false) => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.oldest = None;
        Ok(true)
    }
}

#[cfg(unix)]
fn is_readable_within(file: &File, time: Duration) -> io::Result<bool> {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    let time = Timespec::try_from(time).ok();
    Ok(poll(&mut [PollFd::new(file, PollFlags::IN)], time.as_ref())? > 0)
}

/// Where there is no telling, any read may block.
#[cfg(not(unix))]
fn is_readable_within(_: &File, _: Duration) -> io::Result<bool> {
    Ok(false)
}
