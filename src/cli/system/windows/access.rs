//! Makes files. Each has the access list that its directory hands down, whatever its input has.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

use crate::system::file_system::unless_refused;

pub type Origin<'a> = Option<(&'a File, &'a Metadata)>;

pub fn create_output(path: &Path, _: Origin) -> io::Result<File> {
    File::create_new(path)
}

/// Opens or makes an archive. A handle that is open for appending could not cut it.
pub fn open_archive(path: &Path, _: Origin) -> io::Result<File> {
    File::options().read(true).write(true).create(true).truncate(false).open(path)
}

/// Makes `output` read-only if its input is.
pub fn copy(_input: &File, metadata: &Metadata, output: &File) -> io::Result<()> {
    let mut permissions = output.metadata()?.permissions();
    permissions.set_readonly(metadata.permissions().readonly());
    unless_refused(output.set_permissions(permissions))
}

/// Files have no setuid, setgid or sticky bit.
pub fn special_bit(_: &Metadata) -> Option<&'static str> {
    None
}
