//! Gives an output the times, owner and permissions of its input, and at no moment more readers.

use std::fs::{File, FileTimes};
use std::io;

use crate::files::input::Input;
use crate::system::file_system::is_refusal;
pub use platform::*;

/// Does all that the file system and the user's rights allow. An error is a fault, and leaves the data whole.
pub fn copy(input: &Input, output: &File) -> io::Result<()> {
    let times = input.metadata.accessed().and_then(|accessed| {
        let modified = input.metadata.modified()?;
        output.set_times(FileTimes::new().set_accessed(accessed).set_modified(modified))
    });
    unless_refused(times).and(copy_access(input, output))
}

/// Some file systems have no modes or times to set, and the data is no worse for it.
fn unless_refused(result: io::Result<()>) -> io::Result<()> {
    result.or_else(|error| if is_refusal(&error) { Ok(()) } else { Err(error) })
}

#[cfg(unix)]
mod platform {
    use std::fs::{File, Permissions};
    use std::io;
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

    use super::{acl, unless_refused};
    use crate::files::input::Input;

    pub fn is_open_to_all(input: &Input) -> bool {
        input.metadata.mode() & 0o044 == 0o044
            && matches!(acl::get(input.handle.as_file()), Ok(None))
    }

    /// A copy is private unless everyone may read its input; a named file's gets its full mode at the
    /// end. Only an unnamed pipe says nothing of its readers, and there the umask decides.
    pub fn limit_readers(builder: &mut tempfile::Builder, input: &Input) {
        let unnamed = input.path.is_none() && !input.holds_data();
        let mode = if is_open_to_all(input) || unnamed { 0o666 } else { 0o600 };
        builder.permissions(Permissions::from_mode(mode));
    }

    pub(super) fn copy_access(input: &Input, output: &File) -> io::Result<()> {
        let shared = admit_readers(input, output, input.metadata.mode() & 0o777);
        shared.and(unless_refused(fchown(output, Some(input.metadata.uid()), None)))
    }

    /// Opens a private `output` to those who may use the input, as far as `mode` goes.
    ///
    /// With an ACL, the group bits of a mode are the mask over its entries. So they are set only once
    /// the output has the input's ACL, or like the input has none, whatever its directory handed down.
    pub fn admit_readers(input: &Input, output: &File, mode: u32) -> io::Result<()> {
        let same_group = fchown(output, None, Some(input.metadata.gid())).is_ok();
        let mode = match acl::get(input.handle.as_file()) {
            Ok(list) if same_group && acl::set(output, list.as_deref()).is_ok() => mode,
            // Another group gets no more than everyone does.
            Ok(None) if acl::set(output, None).is_ok() => {
                let shared = mode >> 3 & mode & 0o7;
                mode & 0o700 | shared << 3 | shared
            }
            _ => mode & 0o700,
        };
        unless_refused(output.set_permissions(Permissions::from_mode(mode)))
    }
}

#[cfg(not(unix))]
mod platform {
    use crate::files::input::Input;

    pub fn limit_readers(_: &mut tempfile::Builder, _: &Input) {}

    pub(super) fn copy_access(input: &Input, output: &std::fs::File) -> std::io::Result<()> {
        super::unless_refused(output.set_permissions(input.metadata.permissions()))
    }
}

/// A file's POSIX access control list, as the extended attribute that Linux keeps it in.
#[cfg(target_os = "linux")]
mod acl {
    use std::fs::File;

    use rustix::fs::{XattrFlags, fgetxattr, fremovexattr, fsetxattr};
    use rustix::io::{Errno, Result};

    const NAME: &str = "system.posix_acl_access";

    /// The kernel's limit on any attribute.
    const LONGEST: usize = 64 << 10;

    pub fn get(file: &File) -> Result<Option<Vec<u8>>> {
        let mut list = [0; LONGEST];
        match fgetxattr(file, NAME, &mut list[..]) {
            Err(Errno::NODATA | Errno::NOTSUP) => Ok(None),
            len => Ok(Some(list[..len?].to_vec())),
        }
    }

    pub fn set(file: &File, list: Option<&[u8]>) -> Result<()> {
        match list {
            Some(list) => fsetxattr(file, NAME, list, XattrFlags::empty()),
            None => get(file)?.map_or(Ok(()), |_| fremovexattr(file, NAME)),
        }
    }
}

/// Other systems' lists are neither read nor copied.
#[cfg(all(unix, not(target_os = "linux")))]
mod acl {
    use std::{fs::File, io};

    pub fn get(_: &File) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub fn set(_: &File, _: Option<&[u8]>) -> io::Result<()> {
        Ok(())
    }
}
