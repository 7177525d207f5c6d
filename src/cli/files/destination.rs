//! The name of an input's output.

use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};

use crate::args::{Args, DEFAULT_SUFFIX, Mode};
use crate::message::escape::escape_path;
use crate::message::failure::{About, Failure, Outcome};
use crate::system::files::{Metadata, strip_suffix};

/// The file to write for `input`, or `None` for standard output.
pub fn destination(args: &Args, input: Option<&Path>) -> Outcome<Option<PathBuf>> {
    match (&args.output, input) {
        (Some(path), _) => Ok((path.as_os_str() != "-").then(|| followed(path))),
        (None, Some(path)) if args.mode().converts() && !args.stdout && !args.chooses_part() => {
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
    let skip = |reason: &str| Err(Failure::warning(escape_path(path), reason));
    let metadata = Metadata::at(path).about(escape_path(path))?;
    match (args.mode(), split_suffix(args, path)) {
        _ if metadata.is_dir() => Err(Failure::directory(escape_path(path))),
        _ if !metadata.is_file() => skip("is not a regular file; skipped (use -c or -o)"),
        (Mode::Decompress, Some((stem, _))) => Ok(path.with_file_name(stem)),
        (Mode::Decompress, None) => {
            skip(&format!("does not end in {}; skipped (use -S, -c or -o)", args.suffix))
        }
        (_, Some((_, suffix))) if !args.force => {
            skip(&format!("already ends in {suffix}; skipped (use -f)"))
        }
        _ => {
            let mut name = path.as_os_str().to_owned();
            name.push(&args.suffix);
            Ok(name.into())
        }
    }
}

/// The file's name without its suffix, and the suffix, if it is named as a compressed file is.
pub fn split_suffix<'a>(args: &'a Args, path: &'a Path) -> Option<(&'a OsStr, &'a str)> {
    let name = path.file_name()?;
    [&args.suffix, DEFAULT_SUFFIX].into_iter().find_map(|suffix| {
        strip_suffix(name, suffix).filter(|stem| !stem.is_empty()).map(|stem| (stem, suffix))
    })
}
