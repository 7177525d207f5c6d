//! Removes the input for `--rm`, where its output can stand in for it.

use std::fs::{self, Metadata};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use same_file::Handle;

use crate::files::input::Input;
use crate::message::failure::{About, Failure, Outcome};
use crate::system::access::special_bit;

/// Whether the input is a regular file with a name of its own, which a link such as /dev/stdin is not.
pub fn applies_to(input: &Input) -> bool {
    let is_stdin = || Handle::stdin().is_ok_and(|stdin| stdin == input.handle);
    input.metadata.is_file() && input.path.is_some_and(|path| !(path.is_symlink() && is_stdin()))
}

/// Refuses a file that decompression would not bring back as it is. A symbolic link's target stays.
pub fn check(input: &Input) -> Outcome {
    let is_file_itself = applies_to(input) && !input.path.is_some_and(Path::is_symlink);
    let bit = input.metadata.details().filter(|_| is_file_itself).and_then(special_bit);
    bit.map_or(Ok(()), |bit| {
        let problem = format!("has the {bit} bit; skipped (use -f, or no --rm)");
        Err(Failure::warning(&input.name, problem))
    })
}

/// An input that has been read and is to be removed. It is no longer open, since a batch may have thousands.
pub struct Removal {
    path: PathBuf,
    name: String,
    state: State,
}

/// Which file it is, its length, and when it was last written.
type State = (u64, u64, Option<SystemTime>);

fn state_of(file: &Handle, metadata: &Metadata) -> State {
    let identity = BuildHasherDefault::<DefaultHasher>::default().hash_one(file);
    (identity, metadata.len(), metadata.modified().ok())
}

fn changed(name: &str) -> Failure {
    Failure::warning(name, "changed while it was read; not removed")
}

impl Removal {
    /// It fails unless the input is still what was read.
    pub fn of(input: &Input) -> Outcome<Self> {
        let is_whole = !input.has_changed() && input.len() == Some(input.read);
        let file = input.path.zip(input.metadata.details()).filter(|_| is_whole);
        let (path, metadata) = file.ok_or_else(|| changed(&input.name))?;
        let state = state_of(&input.handle, metadata);
        Ok(Self { path: path.into(), name: input.name.clone(), state })
    }

    /// Removes the name, unless its file has changed since.
    pub fn carry_out(self) -> Outcome {
        let now = Handle::from_path(&self.path).about(&self.name)?;
        if state_of(&now, &now.as_file().metadata().about(&self.name)?) != self.state {
            return Err(changed(&self.name));
        }
        fs::remove_file(&self.path).about(format_args!("{}: cannot remove", self.name))
    }
}
