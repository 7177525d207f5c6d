//! A file or standard input, opened for reading.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use same_file::Handle;

use crate::failure::{About, Failure, Outcome};

pub struct Input<'a> {
    /// `None` for standard input.
    pub path: Option<&'a Path>,
    pub name: String,
    pub handle: Handle,
    pub metadata: Metadata,
    /// The bytes read so far.
    pub read: u64,
}

impl<'a> Input<'a> {
    pub fn open(path: Option<&'a Path>) -> Outcome<Self> {
        let name = path.map_or("(stdin)".into(), |path| path.display().to_string());
        let handle = path
            .map_or_else(Handle::stdin, |path| File::open(path).and_then(Handle::from_file))
            .about(&name)?;
        let metadata = handle.as_file().metadata().about(&name)?;
        if metadata.is_dir() {
            return Err(Failure::warning(name, "is a directory; skipped"));
        }
        Ok(Self { path, name, handle, metadata, read: 0 })
    }

    pub fn is_terminal(&self) -> bool {
        self.handle.as_file().is_terminal()
    }

    /// The length, if this is a regular file.
    pub fn len(&self) -> Option<u64> {
        self.metadata.is_file().then_some(self.metadata.len())
    }

    /// All that is left, unless that is more than `most` bytes; a file's length tells that at once.
    pub fn read_at_most(&mut self, most: u64) -> Outcome<Option<Vec<u8>>> {
        let (mut bytes, len) = (Vec::new(), self.len().unwrap_or(0));
        if len > most {
            return Ok(None);
        }
        bytes
            .try_reserve_exact(len as usize)
            .map_err(|_| Failure::error(&self.name, "out of memory"))?;
        self.take(most.saturating_add(1)).read_to_end(&mut bytes).about(&self.name)?;
        Ok((self.read <= most).then_some(bytes))
    }

    /// All that is left, if it is within the `--memory` that was given.
    pub fn read_within(&mut self, memory: Option<u64>) -> Outcome<Vec<u8>> {
        let bytes = self.read_at_most(memory.unwrap_or(u64::MAX))?;
        bytes.ok_or_else(|| {
            Failure::error(&self.name, "must be held whole, and is larger than --memory allows")
        })
    }

    /// Removes the file, unless it is no longer what was read.
    pub fn remove(&self) -> Outcome {
        let Some(path) = self.path.filter(|_| self.metadata.is_file()) else { return Ok(()) };
        let now = Handle::from_path(path).about(&self.name)?;
        let metadata = now.as_file().metadata().about(&self.name)?;
        if now != self.handle
            || metadata.len() != self.read
            || metadata.modified().ok() != self.metadata.modified().ok()
        {
            return Err(Failure::warning(&self.name, "changed while it was read; not removed"));
        }
        fs::remove_file(path).about(format_args!("{}: cannot remove", self.name))
    }
}

impl Read for Input<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.handle.as_file().read(buffer).inspect(|&len| self.read += len as u64)
    }
}
