//! Removes the input for `--rm`, where its output can stand in for it.

use std::fs::{self, Metadata};
use std::path::Path;

use same_file::Handle;

use crate::failure::{About, Failure, Outcome};
use crate::input::Input;

/// Refuses an input that decompression would not bring back as it is, or whose data would stay under
/// another name.
pub fn check(input: &Input) -> Outcome {
    let obstacle = match removable(input) {
        Some(path) if path.is_symlink() => Some("is a symbolic link"),
        Some(_) => special_property(&input.metadata),
        None => None,
    };
    obstacle.map_or(Ok(()), |obstacle| {
        Err(Failure::warning(&input.name, format_args!("{obstacle}; skipped (use -f, or no --rm)")))
    })
}

/// Removes the file, unless it is no longer what was read.
pub fn remove(input: &Input) -> Outcome {
    let Some(path) = removable(input) else { return Ok(()) };
    let now = Handle::from_path(path).about(&input.name)?;
    let metadata = now.as_file().metadata().about(&input.name)?;
    if now != input.handle
        || metadata.len() != input.read
        || metadata.modified().ok() != input.metadata.modified().ok()
    {
        return Err(Failure::warning(&input.name, "changed while it was read; not removed"));
    }
    fs::remove_file(path).about(format_args!("{}: cannot remove", input.name))
}

fn removable<'a>(input: &Input<'a>) -> Option<&'a Path> {
    input.path.filter(|_| input.metadata.is_file())
}

#[cfg(unix)]
fn special_property(metadata: &Metadata) -> Option<&'static str> {
    use std::os::unix::fs::MetadataExt;
    let properties = [
        (metadata.nlink() > 1, "has other hard links"),
        (metadata.mode() & 0o4000 != 0, "has the setuid bit"),
        (metadata.mode() & 0o2000 != 0, "has the setgid bit"),
        (metadata.mode() & 0o1000 != 0, "has the sticky bit"),
    ];
    properties.into_iter().find_map(|(holds, property)| holds.then_some(property))
}

#[cfg(not(unix))]
fn special_property(_: &Metadata) -> Option<&'static str> {
    None
}
