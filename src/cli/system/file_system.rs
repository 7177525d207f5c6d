//! The calls that file systems differ in: some fail late, some lack a call, and some answer from a cache.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::Path;

use tempfile::{PathPersistError, TempPath};

/// Network file systems take a write at once, and may report its failure only here.
#[cfg(unix)]
pub fn close(file: impl std::os::fd::IntoRawFd) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

#[cfg(not(unix))]
pub fn close<T>(_: T) -> io::Result<()> {
    Ok(())
}

/// Whether a call failed because the file system lacks it or this user may not make it, and not for a fault.
pub fn is_refusal(error: &io::Error) -> bool {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported)
}

/// Gives a file its name, which must be free unless it is to `replace` another.
pub fn rename(file: TempPath, path: &Path, replace: bool) -> io::Result<()> {
    if replace {
        return Ok(file.persist(path)?);
    }
    match file.persist_noclobber(path) {
        // That takes `RENAME_NOREPLACE` or a hard link, and file systems with neither give all kinds of
        // errors. There a look at the name just before is all that can be done.
        Err(PathPersistError { error, path: file }) if error.kind() != ErrorKind::AlreadyExists => {
            match fs::symlink_metadata(path) {
                Ok(_) => Err(ErrorKind::AlreadyExists.into()),
                Err(absent) if absent.kind() == ErrorKind::NotFound => Ok(file.persist(path)?),
                Err(error) => Err(error),
            }
        }
        result => Ok(result?),
    }
}

pub fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes the file's name survive a power failure, unless its directory cannot be opened or has no sync.
pub fn sync_name(path: &Path) -> io::Result<()> {
    match File::open(directory_of(path)).and_then(|directory| directory.sync_all()) {
        Err(error) if cfg!(unix) && !is_refusal(&error) => {
            Err(io::Error::new(error.kind(), format!("cannot sync its directory: {error}")))
        }
        _ => Ok(()),
    }
}

/// The length that a file has now, even if another host has changed it. Opening it makes NFS and sshfs ask
/// their server.
#[cfg(unix)]
pub fn fresh_len(path: &Path) -> io::Result<u64> {
    let file = File::open(path)?;
    // The kernel keeps its own copy of what a FUSE file system last said.
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{AtFlags, StatxFlags, statx};
        let flags = AtFlags::EMPTY_PATH | AtFlags::STATX_FORCE_SYNC;
        match statx(&file, "", flags, StatxFlags::SIZE).map_err(io::Error::from) {
            Err(error) if is_refusal(&error) => {}
            status => return Ok(status?.stx_size),
        }
    }
    Ok(file.metadata()?.len())
}
