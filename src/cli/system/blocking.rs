//! Waits for a stream that the parent has left non-blocking. The flag is shared with the parent, so it stays.

use std::io::{self, Read, Write};
#[cfg(unix)]
use std::os::fd::AsFd as Stream;
#[cfg(windows)]
use std::os::windows::io::AsHandle as Stream;

/// A reader or a writer that waits where its stream would fail with `EAGAIN`.
pub struct Blocking<T>(pub T);

enum Direction {
    In,
    Out,
}

impl<T: Stream> Blocking<T> {
    fn when_ready(
        &mut self,
        direction: Direction,
        mut call: impl FnMut(&mut T) -> io::Result<usize>,
    ) -> io::Result<usize> {
        loop {
            match call(&mut self.0) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => self.wait(&direction)?,
                result => return result,
            }
        }
    }

    #[cfg(unix)]
    fn wait(&self, direction: &Direction) -> io::Result<()> {
        use rustix::event::{PollFd, PollFlags, poll};
        let event = match direction {
            Direction::In => PollFlags::IN,
            Direction::Out => PollFlags::OUT,
        };
        rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&self.0, event)], None))?;
        Ok(())
    }

    #[cfg(not(unix))]
    fn wait(&self, _: &Direction) -> io::Result<()> {
        Err(io::ErrorKind::WouldBlock.into())
    }
}

impl<T: Stream + Read> Read for Blocking<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.when_ready(Direction::In, |stream| stream.read(buffer))
    }
}

impl<T: Stream + Write> Write for Blocking<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.when_ready(Direction::Out, |stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
