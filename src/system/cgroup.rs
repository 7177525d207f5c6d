//! Reads the limits of this process's Linux control groups, in version 1 or 2, without allocating.
//!
//! `/proc/self/cgroup` names the process's group in each hierarchy, and `/proc/self/mountinfo` tells
//! which part of a hierarchy is mounted where. Every ancestor's limit binds too. Whatever cannot be
//! read counts as no limit. The command compiles this file as well, so it imports nothing of the crate.

use std::ffi::CStr;
use std::fs::File;
use std::io::Read;
use std::os::fd::FromRawFd;

/// The longest path, and the longest line that is read.
const CAPACITY: usize = libc::PATH_MAX as usize;

/// The directory of a control group, or of the process under `/proc`.
#[derive(Clone)]
pub struct Directory {
    path: [u8; CAPACITY],
    len: usize,
}

/// The least `limit` among the process's groups for `controller`. `process` is its directory, which is
/// `/proc/self` except in tests.
pub fn least(
    process: &str,
    controller: &str,
    limit: impl Fn(&Directory) -> Option<u64>,
) -> Option<u64> {
    let process = Directory::new(process.as_bytes())?;
    // A controller that has a version 1 hierarchy is absent from version 2's.
    let (mut group, top) = locate(&process, Some(controller)).or_else(|| locate(&process, None))?;
    let mut least = None;
    loop {
        least = least.into_iter().chain(limit(&group)).min();
        match group.bytes()[top..].iter().rposition(|&byte| byte == b'/') {
            Some(slash) => group.len = top + slash,
            None => return least,
        }
    }
}

/// The process's group in the hierarchy of `controller`, or in version 2's if that is `None`, and the
/// length of the mount point that the group's path starts with.
fn locate(process: &Directory, controller: Option<&str>) -> Option<(Directory, usize)> {
    let lists = |names: &[u8], name: &str| {
        names.split(|&byte| byte == b',').any(|listed| listed == name.as_bytes())
    };
    let own = process.find_line("cgroup", |line| {
        let mut fields = line.splitn(3, |&byte| byte == b':').skip(1);
        lists(fields.next()?, controller.unwrap_or("")).then_some(())?;
        Directory::new(fields.next()?)
    })?;
    process.find_line("mountinfo", |line| {
        let mut fields = line.split(|&byte| byte == b' ').skip(3);
        let (root, mount_point) = (fields.next()?, fields.next()?);
        let mut fields = fields.skip_while(|field| field != b"-").skip(1);
        let (kind, options) = (fields.next()?, fields.nth(1)?);
        controller
            .map_or(kind == b"cgroup2", |name| kind == b"cgroup" && lists(options, name))
            .then_some(())?;
        let below = own.bytes().strip_prefix(Directory::unescaped(root)?.bytes())?;
        (below.is_empty() || below.starts_with(b"/")).then_some(())?;
        let mut group = Directory::unescaped(mount_point)?;
        let top = group.len;
        group.push(below).map(|()| (group, top))
    })
}

impl Directory {
    /// A final slash is dropped, so the root is empty.
    fn new(path: &[u8]) -> Option<Self> {
        let mut made = Self { path: [0; CAPACITY], len: 0 };
        made.push(path.strip_suffix(b"/").unwrap_or(path)).map(|()| made)
    }

    /// `mountinfo` writes a blank or a backslash as a backslash and three octal digits.
    fn unescaped(field: &[u8]) -> Option<Self> {
        let mut parts = field.split(|&byte| byte == b'\\');
        let mut made = Self::new(b"")?;
        made.push(parts.next()?)?;
        for part in parts {
            let (digits, rest) = part.split_at_checked(3)?;
            made.push(&[u8::from_str_radix(str::from_utf8(digits).ok()?, 8).ok()?])?;
            made.push(rest)?;
        }
        Self::new(made.bytes())
    }

    fn bytes(&self) -> &[u8] {
        &self.path[..self.len]
    }

    fn push(&mut self, bytes: &[u8]) -> Option<()> {
        self.path.get_mut(self.len..self.len + bytes.len())?.copy_from_slice(bytes);
        self.len += bytes.len();
        Some(())
    }

    /// The number in field `index` of the file `name`. It is `None` for "max" and -1, which mean no limit.
    pub fn number(&self, name: &str, index: usize) -> Option<u64> {
        self.find_line(name, |line| str::from_utf8(line).ok()?.split(' ').nth(index)?.parse().ok())
    }

    /// The first `Some` that `parse` returns for a line of the file `name`. Overlong lines are skipped.
    fn find_line<T>(&self, name: &str, parse: impl Fn(&[u8]) -> Option<T>) -> Option<T> {
        let mut file = self.open(name)?;
        let (mut buffer, mut held, mut overlong) = ([0; CAPACITY], 0, false);
        loop {
            held += file.read(&mut buffer[held..]).ok().filter(|&len| len > 0)?;
            let mut start = 0;
            while let Some(len) = buffer[start..held].iter().position(|&byte| byte == b'\n') {
                if !std::mem::take(&mut overlong)
                    && let Some(found) = parse(&buffer[start..start + len])
                {
                    return Some(found);
                }
                start += len + 1;
            }
            buffer.copy_within(start..held, 0);
            held -= start;
            if held == CAPACITY {
                (held, overlong) = (0, true);
            }
        }
    }

    /// [`File::open`] would copy a long path to the heap.
    #[allow(unsafe_code)]
    fn open(&self, name: &str) -> Option<File> {
        let mut path = self.clone();
        [b"/", name.as_bytes(), b"\0"].into_iter().try_for_each(|part| path.push(part))?;
        let path = CStr::from_bytes_with_nul(path.bytes()).ok()?;
        // SAFETY: the path is a C string, and nothing else owns the new descriptor.
        unsafe {
            let descriptor = libc::open(path.as_ptr(), libc::O_RDONLY | libc::O_CLOEXEC);
            (descriptor >= 0).then(|| File::from_raw_fd(descriptor))
        }
    }
}
