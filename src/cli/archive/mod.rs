//! Archives: choosing among their entries, and appending one.

#[cfg(unix)]
pub mod append;
pub mod entries;
#[cfg(unix)]
mod locked;

/// The library appends to files only on Unix.
#[cfg(not(unix))]
pub mod append {
    use std::path::Path;

    use crate::args::Args;
    use crate::memory::Memory;
    use crate::message::failure::{Failure, Outcome};

    pub fn check_inputs(_: &Args, _: &Path) -> Outcome {
        Err(Failure::error("--append", "is not supported on this system"))
    }

    pub fn append(args: &Args, _: &Memory, archive: &Path, _: Option<&Path>) -> Outcome {
        check_inputs(args, archive)
    }
}
