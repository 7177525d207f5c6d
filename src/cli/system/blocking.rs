//! Waits for a stream that the parent has left non-blocking. The flag is shared with the parent, so it stays.

use std::io::{self, Read, Write};

use super::streams::{self, Stream};

/// A reader or a writer that waits where its stream would fail with `EAGAIN`.
pub struct Blocking<T>(pub T);

impl<T: Stream> Blocking<T> {
    fn when_ready(
        &mut self,
        wait: fn(&T) -> io::Result<()>,
        mut call: impl FnMut(&mut T) -> io::Result<usize>,
    ) -> io::Result<usize> {
        loop {
            match call(&mut self.0) {
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => wait(&self.0)?,
                result => return result,
            }
        }
    }
}

impl<T: Stream + Read> Read for Blocking<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.when_ready(streams::wait_to_read, |stream| stream.read(buffer))
    }
}

impl<T: Stream + Write> Write for Blocking<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.when_ready(streams::wait_to_write, |stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}
