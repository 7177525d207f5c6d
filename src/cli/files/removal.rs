//! Removes the input for `--rm`, where its output can stand in for it.

use std::fs::{self, Metadata};
use std::path::Path;

use same_file::Handle;

use crate::files::input::Input;
use crate::message::failure::{About, Failure, Outcome};

/// Whether the input is a regular file with a name of its own, which a link such as /dev/stdin is not.
pub fn applies_to(input: &Input) -> bool {
    let is_stdin = || Handle::stdin().is_ok_and(|stdin| stdin == input.handle);
    input.metadata.is_file() && input.path.is_some_and(|path| !(path.is_symlink() && is_stdin()))
}

/// Refuses a file that decompression would not bring back as it is. A symbolic link's target stays.
pub fn check(input: &Input) -> Outcome {
    let is_file_itself = applies_to(input) && !input.path.is_some_and(Path::is_symlink);
    special_bit(&input.metadata).filter(|_| is_file_itself).map_or(Ok(()), |bit| {
        let problem = format!("has the {bit} bit; skipped (use -f, or no --rm)");
        Err(Failure::warning(&input.name, problem))
    })
}

/// Removes the name, unless its file is no longer what was read.
pub fn remove(input: &Input) -> Outcome {
    let Some(path) = input.path else { return Ok(()) };
    let now = Handle::from_path(path).about(&input.name)?;
    if now != input.handle || input.has_changed() || input.metadata.len() != input.read {
        return Err(Failure::warning(&input.name, "changed while it was read; not removed"));
    }
    fs::remove_file(path).about(format_args!("{}: cannot remove", input.name))
}

#[cfg(unix)]
fn special_bit(metadata: &Metadata) -> Option<&'static str> {
    use std::os::unix::fs::MetadataExt;
    let bits = [(0o4000, "setuid"), (0o2000, "setgid"), (0o1000, "sticky")];
    bits.into_iter().find_map(|(bit, name)| (metadata.mode() & bit != 0).then_some(name))
}

#[cfg(not(unix))]
fn special_bit(_: &Metadata) -> Option<&'static str> {
    None
}
