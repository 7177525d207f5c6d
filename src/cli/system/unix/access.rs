//! Makes files that at no moment have more readers than the input that they are made from.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use rustix::fs::Mode;

use crate::system::file_system::unless_refused;

/// The input whose readers a new file may have. Without one, the umask decides.
pub type Origin<'a> = Option<(&'a File, &'a Metadata)>;

fn is_open_to_all((input, metadata): (&File, &Metadata)) -> bool {
    metadata.mode() & 0o044 == 0o044 && matches!(acl::get(input), Ok(None))
}

/// Makes a file that is private unless everyone may read its input. [`copy`] gives it its full mode.
pub fn create_output(path: &Path, origin: Origin) -> io::Result<File> {
    let mode = if origin.is_none_or(is_open_to_all) { 0o666 } else { 0o600 };
    File::options().read(true).write(true).create_new(true).mode(mode).open(path)
}

/// Opens an archive, or makes one that is closed to those whom the input keeps out.
pub fn open_archive(path: &Path, origin: Origin) -> io::Result<File> {
    let mode = origin.map_or(0o666, |(_, metadata)| metadata.mode() & 0o666 | 0o600);
    let restricted = origin.filter(|&origin| !is_open_to_all(origin));
    // A file under `chattr +a` opens for appending only.
    let mut options = File::options();
    options.read(true).append(true).mode(if restricted.is_some() { 0o600 } else { mode });
    match (options.clone().create_new(true).open(path), restricted) {
        (Ok(new), Some((input, metadata))) => {
            admit_readers(input, metadata, &new, mode & !umask()).map(|()| new)
        }
        (Err(error), _) if error.kind() == io::ErrorKind::AlreadyExists => {
            options.create(true).open(path)
        }
        (result, _) => result,
    }
}

/// It can be read only by setting it. No other thread makes files.
#[allow(clippy::useless_conversion, reason = "a mode has 16 bits on some systems")]
fn umask() -> u32 {
    let mask = rustix::process::umask(Mode::all());
    rustix::process::umask(mask);
    mask.bits().into()
}

/// Gives `output` the owner and the permissions of `input`.
pub fn copy(input: &File, metadata: &Metadata, output: &File) -> io::Result<()> {
    let shared = admit_readers(input, metadata, output, metadata.mode() & 0o777);
    shared.and(unless_refused(fchown(output, Some(metadata.uid()), None)))
}

/// Opens a private `output` to those who may use the input, as far as `mode` goes.
///
/// With an ACL, the group bits of a mode are the mask over its entries. So they are set only once
/// the output has the input's ACL, or like the input has none, whatever its directory handed down.
fn admit_readers(input: &File, metadata: &Metadata, output: &File, mode: u32) -> io::Result<()> {
    let same_group = fchown(output, None, Some(metadata.gid())).is_ok();
    let mode = match acl::get(input) {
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

/// The name of a bit of the mode that no output is given.
pub fn special_bit(metadata: &Metadata) -> Option<&'static str> {
    let bits = [(0o4000, "setuid"), (0o2000, "setgid"), (0o1000, "sticky")];
    bits.into_iter().find_map(|(bit, name)| (metadata.mode() & bit != 0).then_some(name))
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
#[cfg(not(target_os = "linux"))]
mod acl {
    use std::{fs::File, io};

    pub fn get(_: &File) -> io::Result<Option<Vec<u8>>> {
        Ok(None)
    }

    pub fn set(_: &File, _: Option<&[u8]>) -> io::Result<()> {
        Ok(())
    }
}
