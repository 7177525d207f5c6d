//! The file that `--patch-from` names.

use std::path::Path;

use crate::args::{Args, MIN_WINDOW, Mode};
use crate::failure::{Failure, Outcome, tell};
use crate::input::Input;
use crate::size::format_limit;

pub struct Reference<'a> {
    pub file: Input<'a>,
    pub bytes: Vec<u8>,
}

impl<'a> Reference<'a> {
    pub fn read(args: &Args, path: &'a Path) -> Outcome<Self> {
        if path.is_dir() {
            return Err(Failure::error(path.display(), "the reference is a directory"));
        }
        let mut file = Input::open(Some(path))?;
        let bytes = file.read_within(args.memory)?;
        let reference = Self { file, bytes };
        if args.mode() == Mode::Compress && !args.quiet {
            reference.warn_if_out_of_reach(args);
        }
        Ok(reference)
    }

    /// Only a window that was given can be too short: the default covers the reference, and the library
    /// refuses a memory limit that would cut the window below it.
    fn warn_if_out_of_reach(&self, args: &Args) {
        let len = self.bytes.len() as u64;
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

/// The window that a valid setting gives: the format has 4, 5, 6 or 7 times a power of two.
fn rounded(setting: u64) -> Option<u64> {
    (setting >= MIN_WINDOW).then(|| setting.checked_next_multiple_of(1 << (setting.ilog2() - 2)))?
}
