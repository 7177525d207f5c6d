//! Where the result goes. A file appears under its name only when it is whole.

use std::fs::{self, File, FileTimes, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;
use tempfile::NamedTempFile;

use crate::failure::{About, Failure, Outcome};
use crate::input::Input;
use crate::signals;

pub struct Output {
    pub name: String,
    target: Target,
    /// The bytes written so far.
    pub written: u64,
    /// Whether a write has failed, which tells whose fault an error is.
    pub failed: bool,
}

enum Target {
    /// Standard output, a device or a pipe.
    Direct(Handle),
    /// A temporary file beside `path`, which it may `replace`. Dropping it removes it.
    Staged {
        file: NamedTempFile,
        path: PathBuf,
        replace: bool,
    },
    Nowhere,
}

impl Output {
    fn new(name: String, target: Target) -> Self {
        Self { name, target, written: 0, failed: false }
    }

    pub fn nowhere() -> Self {
        Self::new(String::new(), Target::Nowhere)
    }

    /// Standard output, unless it is one of the `sources`.
    pub fn stdout(sources: &[&Input]) -> Outcome<Self> {
        let name = String::from("(stdout)");
        let handle = Handle::stdout().about(&name)?;
        check_distinct(&name, &handle, sources)?;
        Ok(Self::new(name, Target::Direct(handle)))
    }

    /// The file at `path`, unless it is one of the `sources`, of which the first is the input.
    /// Only a name that the user has `chosen` may be a device or a pipe to write into.
    pub fn file(path: &Path, chosen: bool, force: bool, sources: &[&Input]) -> Outcome<Self> {
        let name = path.display().to_string();
        match fs::metadata(path) {
            Ok(existing) if existing.is_dir() => {
                return Err(Failure::error(name, "is a directory"));
            }
            Ok(existing) if !existing.is_file() && !chosen => {}
            Ok(existing) if !existing.is_file() => {
                let handle = File::options()
                    .write(true)
                    .open(path)
                    .and_then(Handle::from_file)
                    .about(&name)?;
                check_distinct(&name, &handle, sources)?;
                return Ok(Self::new(name, Target::Direct(handle)));
            }
            // A file that cannot be opened for reading is none of the sources.
            _ => {
                if let Ok(handle) = Handle::from_path(path) {
                    check_distinct(&name, &handle, sources)?;
                    // /dev/stdout under a redirection leads to a file that is already open.
                    if chosen && Handle::stdout().is_ok_and(|stdout| stdout == handle) {
                        return Self::stdout(sources);
                    }
                }
            }
        }
        let replace = fs::symlink_metadata(path).is_ok();
        if replace && !force {
            return Err(Failure::warning(name, "already exists; not overwritten (use -f)"));
        }
        let mut builder = tempfile::Builder::new();
        builder.prefix(".lzlfs-");
        platform::limit_readers(&mut builder, sources[0]);
        let mut unfinished = signals::unfinished();
        let file = builder.tempfile_in(directory_of(path)).map_err(|error| {
            Failure::error(&name, format_args!("cannot create: {}", error.kind()))
        })?;
        *unfinished = Some(file.path().into());
        Ok(Self::new(name, Target::Staged { file, path: path.into(), replace }))
    }

    pub fn is_terminal(&self) -> bool {
        matches!(&self.target, Target::Direct(handle) if handle.as_file().is_terminal())
    }

    /// Whether the result will be a regular file, which alone can stand in for the input.
    pub fn is_file(&self) -> bool {
        matches!(self.target, Target::Staged { .. })
    }

    /// Gives the file its name, and the mode and times of the input. If it is to be `durable`, or it
    /// replaces another, it is on the disk first.
    pub fn commit(self, input: &Input, durable: bool) -> Outcome {
        let Target::Staged { file, path, replace } = self.target else { return Ok(()) };
        if input.path.is_some() && input.metadata.is_file() {
            copy_attributes(file.as_file(), &input.metadata);
        }
        if durable || replace {
            file.as_file().sync_all().about(&self.name)?;
        }
        let mut unfinished = signals::unfinished();
        let renamed = if replace { file.persist(&path) } else { file.persist_noclobber(&path) };
        renamed.map_err(|failed| failed.error).about(&self.name)?;
        *unfinished = None;
        drop(unfinished);
        if durable {
            platform::sync_directory(directory_of(&path)).about(&self.name)
        } else {
            Ok(())
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let result = match &self.target {
            Target::Direct(handle) => handle.as_file().write(bytes),
            Target::Staged { file, .. } => file.as_file().write(bytes),
            Target::Nowhere => Ok(bytes.len()),
        };
        self.failed = result.is_err();
        result.inspect(|&len| self.written += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn check_distinct(name: &str, output: &Handle, sources: &[&Input]) -> Outcome {
    // A terminal or a socket is often both ends, and holds no data to lose.
    let same = sources
        .iter()
        .find(|source| source.handle == *output && platform::holds_data(&source.metadata));
    same.map_or(Ok(()), |source| {
        Err(Failure::error(name, format_args!("is the same file as {}", source.name)))
    })
}

fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Some file systems have no modes or times to set, and the data is no worse for it.
fn copy_attributes(file: &File, from: &Metadata) {
    let _ = file.set_permissions(platform::adopt_owner(file, from));
    if let (Ok(accessed), Ok(modified)) = (from.accessed(), from.modified()) {
        let _ = file.set_times(FileTimes::new().set_accessed(accessed).set_modified(modified));
    }
}

#[cfg(unix)]
mod platform {
    use std::fs::{File, Metadata, Permissions};
    use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, fchown};
    use std::{io, path::Path};

    use crate::input::Input;

    /// A copy is private unless everyone may read its input; a named file's gets its full mode at the
    /// end. Only an unnamed pipe says nothing of its readers, and there the umask decides.
    pub fn limit_readers(builder: &mut tempfile::Builder, input: &Input) {
        let open_to_all = input.metadata.mode() & 0o044 == 0o044;
        let unnamed = input.path.is_none() && !holds_data(&input.metadata);
        let mode = if open_to_all || unnamed { 0o666 } else { 0o600 };
        builder.permissions(Permissions::from_mode(mode));
    }

    /// Gives `file` the owner and the group of `from` where that is allowed, and returns the mode to
    /// match. Another group gets no more than everyone does.
    pub fn adopt_owner(file: &File, from: &Metadata) -> Permissions {
        let mode = from.mode() & 0o777;
        let same_group = fchown(file, None, Some(from.gid())).is_ok();
        let _ = fchown(file, Some(from.uid()), None);
        let shared = mode >> 3 & mode & 0o7;
        Permissions::from_mode(if same_group { mode } else { mode & 0o700 | shared << 3 | shared })
    }

    pub fn holds_data(metadata: &Metadata) -> bool {
        metadata.is_file() || metadata.file_type().is_block_device()
    }

    pub fn sync_directory(directory: &Path) -> io::Result<()> {
        File::open(directory)?.sync_all()
    }
}

#[cfg(not(unix))]
mod platform {
    use std::fs::{File, Metadata, Permissions};
    use std::{io, path::Path};

    pub fn limit_readers(_: &mut tempfile::Builder, _: &crate::input::Input) {}

    pub fn adopt_owner(_: &File, from: &Metadata) -> Permissions {
        from.permissions()
    }

    pub fn holds_data(metadata: &Metadata) -> bool {
        metadata.is_file()
    }

    pub fn sync_directory(_: &Path) -> io::Result<()> {
        Ok(())
    }
}
