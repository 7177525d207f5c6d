//! The file that `--patch-from` names.

use std::path::Path;

use lzlfs::Source;

use crate::args::{Args, MIN_WINDOW, Mode};
use crate::files::input::Input;
use crate::files::progress::Progress;
use crate::message::escape::escape_path;
use crate::message::failure::{About, Failure, Outcome, tell};
use crate::message::size::format_limit;

/// A regular file or a block device is read in place, and anything else into memory.
pub struct ReferenceFile<'a> {
    pub file: Input<'a>,
    pub len: u64,
    /// Its bytes, if it is not read in place.
    bytes: Option<Vec<u8>>,
}

impl<'a> ReferenceFile<'a> {
    pub fn open(args: &Args, path: &'a Path) -> Outcome<Self> {
        if path.is_dir() {
            return Err(Failure::error(escape_path(path), "the reference is a directory"));
        }
        let mut file = Input::open(Some(path))?;
        let reference = match true_len(&file) {
            Some(len) => Self { file, len, bytes: None },
            None => {
                let progress = Progress::start(&file, false, false);
                let bytes = file.read_within(args.memory, &progress.read)?;
                Self { len: file.read, file, bytes: Some(bytes) }
            }
        };
        if args.mode() == Mode::Compress && !args.quiet {
            reference.warn_if_out_of_reach(args);
        }
        Ok(reference)
    }

    /// The memory that it takes.
    pub fn held(&self) -> u64 {
        self.bytes.as_ref().map_or(0, |bytes| bytes.len() as u64)
    }

    /// One serves all the inputs, so that it is hashed and indexed once.
    pub fn reference(&self) -> Outcome<lzlfs::Reference<'_>> {
        if let Some(bytes) = &self.bytes {
            return Ok(lzlfs::Reference::new(bytes));
        }
        let reference = lzlfs::Reference::from_source(self.file.handle.as_file());
        reference.map_err(Into::into).about(&self.file.name)
    }

    /// Only a window that was given can be too short: by default all of the reference is in reach.
    fn warn_if_out_of_reach(&self, args: &Args) {
        let len = self.len;
        if let Some(window) = args.window().and_then(rounded).filter(|&window| window < len) {
            tell(format_args!(
                "lzlfs: {}: warning: the window of {} is shorter than this reference, so the patch may \
                 be as large as without it; use --window={}",
                self.file.name,
                format_limit(window),
                format_limit(2 * len),
            ));
        }
    }
}

/// The length that a file states, if it has a last byte there. Whatever they hold, the files of /proc state
/// 0 and those of /sys a page.
fn true_len(file: &Input) -> Option<u64> {
    let stored = file.slice().ok()?;
    (stored.read_at(stored.len.checked_sub(1)?, &mut [0]).ok()? == 1).then_some(stored.len)
}

/// The window that a valid setting gives: the format has 4, 5, 6 or 7 times a power of two.
fn rounded(setting: u64) -> Option<u64> {
    (setting >= MIN_WINDOW).then(|| setting.checked_next_multiple_of(1 << (setting.ilog2() - 2)))?
}
