//! The calls that file systems differ in: some fail late, some lack a call, and some answer from a cache.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use tempfile::TempPath;

use super::files;
pub use super::files::close;

/// Whether a call failed because the file system lacks it or this user may not make it, and not for a fault.
pub fn is_refusal(error: &io::Error) -> bool {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported)
}

/// Some file systems have no modes or times to set, and the data is no worse for it.
pub fn unless_refused(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| if is_refusal(&error) { Ok(()) } else { Err(error) })
}

/// Gives a file its name, which must be free unless it is to `replace` another.
pub fn rename(mut file: TempPath, path: &Path, replace: bool) -> io::Result<()> {
    if !replace {
        let Err(failure) = files::rename_to_free_name(file, path) else { return Ok(()) };
        if failure.error.kind() == ErrorKind::AlreadyExists {
            return Err(failure.error);
        }
        // That takes `RENAME_NOREPLACE` or a hard link, and file systems with neither give all kinds of
        // errors. There a look at the name just before is all that can be done.
        match fs::symlink_metadata(path) {
            Ok(_) => return Err(ErrorKind::AlreadyExists.into()),
            Err(absent) if absent.kind() == ErrorKind::NotFound => file = failure.path,
            Err(error) => return Err(error),
        }
    }
    files::replace(&file, path).inspect(|()| file.disable_cleanup(true))
}

pub fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes the file's name survive a power failure, unless its directory cannot be opened or has no sync.
pub fn sync_name(path: &Path) -> io::Result<()> {
    match files::sync_directory(directory_of(path)) {
        Err(error) if !is_refusal(&error) => {
            Err(io::Error::new(error.kind(), format!("cannot sync its directory: {error}")))
        }
        _ => Ok(()),
    }
}
