//! Waiting for pipes and terminals.

use std::fs::File;
use std::io;
pub use std::os::fd::AsFd as Stream;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

pub fn wait_to_read<T: Stream>(stream: &T) -> io::Result<()> {
    wait_for(stream, PollFlags::IN)
}

pub fn wait_to_write<T: Stream>(stream: &T) -> io::Result<()> {
    wait_for(stream, PollFlags::OUT)
}

fn wait_for(stream: &impl Stream, event: PollFlags) -> io::Result<()> {
    rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(stream, event)], None))?;
    Ok(())
}

pub fn is_readable_within(file: &File, time: Duration) -> io::Result<bool> {
    let time = Timespec::try_from(time).ok();
    Ok(poll(&mut [PollFd::new(file, PollFlags::IN)], time.as_ref())? > 0)
}

/// `None`, since a terminal takes bytes as any file does.
pub fn write_to_console(_: &File, _: &[u8]) -> Option<io::Result<usize>> {
    None
}
