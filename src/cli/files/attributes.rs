//! Gives an output the times, owner and permissions of its input.

use std::fs::{File, FileTimes, Metadata};
use std::io;

use crate::system::access;
use crate::system::file_system::unless_refused;

/// Does all that the file system and the user's rights allow. An error is a fault, and leaves the data whole.
pub fn copy(input: &File, metadata: &Metadata, output: &File) -> io::Result<()> {
    let times = metadata.accessed().and_then(|accessed| {
        let modified = metadata.modified()?;
        output.set_times(FileTimes::new().set_accessed(accessed).set_modified(modified))
    });
    unless_refused(times).and(access::copy(input, metadata, output))
}
