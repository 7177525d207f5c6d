//! Interrupts the reading of an input that keeps the command waiting, so that held output can go out.
//!
//! For `--flush-timeout` the rule is xz's: the oldest byte that is not flushed has waited that long, and a
//! read would block. So an input that never keeps the command waiting gives the same output as without it.

use std::fs::File;
use std::io::{self, Read};
use std::time::{Duration, Instant};

use crate::system::streams::is_readable_within;

/// How long a decoder waits for input before it writes the blocks that it has read ahead.
const IDLE: Duration = Duration::from_millis(20);

#[derive(Debug, thiserror::Error)]
#[error("the input has paused")]
struct Pause;

/// Whether this is the error that a [`Pausing`] reader gives in place of blocking.
pub fn is_pause(error: &io::Error) -> bool {
    error.get_ref().is_some_and(|inner| inner.is::<Pause>())
}

pub struct Timer {
    input: File,
    timeout: Duration,
    /// Whether the timeout counts from the start of each read, and not from the oldest byte.
    is_idle_time: bool,
    /// When the oldest byte since the last pause was read.
    oldest: Option<Instant>,
}

impl Timer {
    pub fn for_flushes(input: &File, timeout: Duration) -> io::Result<Self> {
        Ok(Self { input: input.try_clone()?, timeout, is_idle_time: false, oldest: None })
    }

    pub fn for_decoding(input: &File) -> io::Result<Self> {
        Ok(Self { is_idle_time: true, ..Self::for_flushes(input, IDLE)? })
    }

    /// Waits for more input, or fails when a pause falls due.
    fn wait(&mut self) -> io::Result<()> {
        let Some(oldest) = self.oldest else { return Ok(()) };
        let waited = if self.is_idle_time { Duration::ZERO } else { oldest.elapsed() };
        if is_readable_within(&self.input, self.timeout.saturating_sub(waited))? {
            return Ok(());
        }
        self.oldest = None;
        Err(io::Error::new(io::ErrorKind::WouldBlock, Pause))
    }
}

/// A reader of the timer's input. With no timer it never pauses.
pub struct Pausing<R>(pub R, pub Option<Timer>);

impl<R: Read> Read for Pausing<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self(source, Some(timer)) = self else { return self.0.read(buffer) };
        timer.wait()?;
        source.read(buffer).inspect(|_| _ = timer.oldest.get_or_insert_with(Instant::now))
    }
}
