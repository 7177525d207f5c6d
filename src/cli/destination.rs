//! The name of an input's output.

use std::fs;
use std::path::{Path, PathBuf};

use crate::args::{Args, Mode};
use crate::failure::{About, Failure, Outcome};

const EXTENSION: &str = "lzlfs";

/// The file to write for `input`, or `None` for standard output.
pub fn destination(args: &Args, input: Option<&Path>) -> Outcome<Option<PathBuf>> {
    match (&args.output, input) {
        (Some(path), _) => Ok((path.as_os_str() != "-").then(|| followed(path))),
        (None, Some(path)) if args.mode().converts() && !args.stdout => {
            derived(args, path).map(Some)
        }
        _ => Ok(None),
    }
}

/// A name that the user chose is followed through its links, as a redirection would be.
fn followed(path: &Path) -> PathBuf {
    let is_link_to_file = path.is_symlink() && path.is_file();
    is_link_to_file.then(|| fs::canonicalize(path).ok()).flatten().unwrap_or_else(|| path.into())
}

/// The input's name with the suffix added or taken off.
fn derived(args: &Args, path: &Path) -> Outcome<PathBuf> {
    let skip = |reason| Err(Failure::warning(path.display(), reason));
    let metadata = fs::metadata(path).about(path.display())?;
    match (args.mode(), path.extension().is_some_and(|extension| extension == EXTENSION)) {
        _ if metadata.is_dir() => skip("is a directory; skipped"),
        _ if !metadata.is_file() => skip("is not a regular file; skipped (use -c or -o)"),
        (Mode::Decompress, true) => Ok(path.with_extension("")),
        (Mode::Decompress, false) => skip("does not end in .lzlfs; skipped (use -c or -o)"),
        (_, true) if !args.force => skip("already ends in .lzlfs; skipped (use -f)"),
        _ => Ok(path.with_added_extension(EXTENSION)),
    }
}
