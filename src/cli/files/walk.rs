//! The inputs in order, with `-r` putting each directory's files in its place.

use std::iter;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::args::{Args, Mode};
use crate::files::destination::split_suffix;
use crate::message::escape::escape_path;
use crate::message::failure::{Failure, Outcome};

/// An input, `None` being standard input, or why there is none in this place.
pub type Found = Outcome<Option<PathBuf>>;

pub fn inputs(args: &Args) -> impl Iterator<Item = Found> {
    args.inputs().flat_map(move |path| -> Box<dyn Iterator<Item = Found>> {
        match path {
            Some(root) if args.recursive && root.is_dir() => Box::new(files_under(args, root)),
            _ => Box::new(iter::once(Ok(path.map(PathBuf::from)))),
        }
    })
}

/// Sorting reads a directory whole before its first file is worked on, so no output is met as an input.
fn files_under(args: &Args, root: &Path) -> impl Iterator<Item = Found> {
    let entries = WalkDir::new(root).min_depth(1).sort_by_file_name().into_iter();
    entries.filter_map(move |entry| match entry {
        Ok(entry) => is_wanted(args, &entry).then(|| regular_file(entry)),
        Err(error) => {
            let problem = error.io_error().map_or_else(|| error.to_string(), ToString::to_string);
            Some(Err(Failure::error(escape_path(error.path().unwrap_or(root)), problem)))
        }
    })
}

/// Compressed and other files lie side by side in a tree, so the wrong kind is passed over in silence.
fn is_wanted(args: &Args, entry: &DirEntry) -> bool {
    let compressed = split_suffix(args, entry.path()).is_some();
    !entry.file_type().is_dir()
        && match args.mode() {
            Mode::Compress => !compressed || args.stdout,
            Mode::Decompress | Mode::Test | Mode::List | Mode::Entries => compressed,
            Mode::Factors | Mode::Append | Mode::Truncate => true,
        }
}

fn regular_file(entry: DirEntry) -> Found {
    let skip = |reason| Err(Failure::warning(escape_path(entry.path()), reason));
    match entry.file_type() {
        kind if kind.is_file() => Ok(Some(entry.into_path())),
        kind if kind.is_symlink() => skip("is a symbolic link; skipped"),
        _ => skip("is not a regular file; skipped"),
    }
}
