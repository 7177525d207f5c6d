//! Where the result goes. A file appears under its name only when it is whole.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

use same_file::Handle;
use tempfile::{NamedTempFile, TempPath};

use crate::files::attributes;
use crate::files::input::Input;
use crate::message::escape::escape_path;
use crate::message::failure::{About, Failure, Outcome};
use crate::system::blocking::Blocking;
use crate::system::file_system::{self, close, directory_of, sync_name};
use crate::system::files::Metadata;
use crate::system::{access, signals, sparse, stdio, streams};

pub struct Output {
    pub name: String,
    target: Target,
    /// The bytes written so far.
    pub written: u64,
    /// Whether a write has failed, which tells whose fault an error is.
    pub failed: bool,
    sparse: bool,
}

enum Target {
    /// Standard output, a device or a pipe.
    Direct(File),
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
        Self { name, target, written: 0, failed: false, sparse: false }
    }

    pub fn nowhere() -> Self {
        Self::new(String::new(), Target::Nowhere)
    }

    /// Standard output, unless it is one of the `sources`.
    pub fn stdout(sources: &[&Input]) -> Outcome<Self> {
        let name = String::from("(stdout)");
        let file = stdio::stdout().about(&name)?;
        Self::direct(name, file, sources)
    }

    fn direct(name: String, file: File, sources: &[&Input]) -> Outcome<Self> {
        if Metadata::of(&file).about(&name)?.holds_data() {
            let handle = file.try_clone().and_then(Handle::from_file).about(&name)?;
            check_distinct(&name, &handle, sources)?;
        }
        Ok(Self::new(name, Target::Direct(file)))
    }

    /// The file at `path`, unless it is one of the `sources`, of which the first is the input.
    /// Only a name that the user has `chosen` may be a device or a pipe to write into.
    pub fn file(path: &Path, chosen: bool, force: bool, sources: &[&Input]) -> Outcome<Self> {
        let name = escape_path(path);
        match Metadata::at(path) {
            Ok(existing) if existing.is_dir() => {
                return Err(Failure::error(name, "is a directory"));
            }
            Ok(existing) if !existing.is_file() && !chosen => {}
            Ok(existing) if !existing.is_file() => {
                let file = File::options().write(true).open(path).about(&name)?;
                return Self::direct(name, file, sources);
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
        let replace = is_taken(path).about(&name)?;
        if replace && !force {
            return Err(Failure::warning(name, "already exists; not overwritten (use -f)"));
        }
        // Only an unnamed pipe says nothing of its readers.
        let input = sources[0];
        let origin = input.origin().filter(|_| input.path.is_some() || input.holds_data());
        let create = |temporary: &Path| access::create_output(temporary, origin);
        let held = signals::hold();
        let file = tempfile::Builder::new().prefix(".lzlfs-").make_in(directory_of(path), create);
        let file = file.map_err(|error| {
            Failure::error(&name, format_args!("cannot create: {}", error.kind()))
        })?;
        held.set_unfinished(Some(file.path()));
        Ok(Self::new(name, Target::Staged { file, path: path.into(), replace }))
    }

    fn as_file(&self) -> Option<&File> {
        match &self.target {
            Target::Direct(file) => Some(file),
            Target::Staged { file, .. } => Some(file.as_file()),
            Target::Nowhere => None,
        }
    }

    pub fn is_terminal(&self) -> bool {
        self.as_file().is_some_and(File::is_terminal)
    }

    pub fn is_pipe(&self) -> bool {
        self.as_file().is_some_and(|file| Metadata::of(file).is_ok_and(|it| it.is_pipe()))
    }

    /// From now on, runs of zeros become holes if the file can have them.
    pub fn leave_holes(&mut self) {
        self.sparse = self.as_file().is_some_and(sparse::is_possible);
    }

    pub fn write_zeros(&mut self, len: u64) -> io::Result<()> {
        match self.as_file() {
            Some(file) if self.sparse => {
                sparse::write_zeros(file, len).inspect_err(|_| self.failed = true)?
            }
            Some(_) => return io::copy(&mut io::repeat(0).take(len), self).map(drop),
            None => {}
        }
        self.written = self.written.saturating_add(len);
        Ok(())
    }

    /// Gives the file its name now, so that what is flushed to it stays whatever ends the command.
    pub fn publish(self) -> Outcome<Self> {
        let Target::Staged { file, path, replace } = self.target else { return Ok(self) };
        let (file, temporary) = file.into_parts();
        rename(temporary, &path, replace).about(&self.name)?;
        Ok(Self { target: Target::Direct(file), ..self })
    }

    /// Whether the result will be a regular file, which alone can stand in for the input.
    pub fn is_file(&self) -> bool {
        matches!(self.target, Target::Staged { .. })
    }

    /// Gives a new file the mode, owner and times of a named input.
    pub fn copy_attributes(&self, input: &Input) -> io::Result<()> {
        match (&self.target, input.origin().filter(|_| input.path.is_some())) {
            (Target::Staged { file, .. }, Some((source, metadata))) if metadata.is_file() => {
                attributes::copy(source, metadata, file.as_file())
            }
            _ => Ok(()),
        }
    }

    /// Closes the file, and if no write has failed by then, gives it its name. If it is to be `durable`,
    /// or it replaces another, it is on the disk first.
    pub fn commit(self, durable: bool) -> Outcome {
        let ((file, temporary), path, replace) = match self.target {
            Target::Staged { file, path, replace } => (file.into_parts(), path, replace),
            Target::Direct(file) => return close(file).about(&self.name),
            Target::Nowhere => return Ok(()),
        };
        if durable || replace {
            file.sync_all().about(&self.name)?;
        }
        close(file).and_then(|()| rename(temporary, &path, replace)).about(&self.name)?;
        if durable { sync_name(&path).about(&self.name) } else { Ok(()) }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let result = match self.as_file() {
            Some(file) if self.sparse => sparse::write_all(file, bytes).map(|()| bytes.len()),
            Some(file) => streams::write_to_console(file, bytes)
                .unwrap_or_else(|| Blocking(file).write(bytes)),
            None => Ok(bytes.len()),
        };
        self.failed = result.is_err();
        result.inspect(|&len| self.written += len as u64)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn rename(file: TempPath, path: &Path, replace: bool) -> io::Result<()> {
    let held = signals::hold();
    file_system::rename(file, path, replace).inspect(|()| held.set_unfinished(None))
}

fn check_distinct(name: &str, output: &Handle, sources: &[&Input]) -> Outcome {
    // A terminal or a socket is often both ends, and holds no data to lose.
    let same = sources.iter().find(|source| source.handle == *output && source.holds_data());
    same.map_or(Ok(()), |source| {
        Err(Failure::error(name, format_args!("is the same file as {}", source.name)))
    })
}

/// Whether something has this name. A name that no file can be given fails now, not after the work.
fn is_taken(path: &Path) -> io::Result<bool> {
    let ends_in =
        |name: &OsStr| path.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes());
    match fs::symlink_metadata(path) {
        Ok(_) => Ok(true),
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        Err(error) => path.file_name().is_some_and(ends_in).then_some(false).ok_or(error),
    }
}
