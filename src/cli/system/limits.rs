//! The limits that the system puts on this process's memory.

#[derive(Clone, Copy)]
pub struct Limit {
    pub bytes: u64,
    /// What a message calls it.
    pub name: &'static str,
}

/// What the program's own mappings and stacks take of a limit.
const PROGRAM: u64 = 16 << 20;

impl Limit {
    /// The lowest limit, if there is any.
    pub fn lowest() -> Option<Self> {
        let group = control_group("/proc/self").map(|bytes| Self { bytes, name: "cgroup's limit" });
        resource_limits().chain(group).min_by_key(|limit| limit.bytes)
    }

    /// The `--memory` that stays within the limit, in whole MiB. A quarter is left for room that buffers
    /// reserve and never touch, or for the other processes of a control group.
    pub fn usable(self) -> u64 {
        (self.bytes / 4 * 3).saturating_sub(PROGRAM) >> 20 << 20
    }
}

#[cfg(unix)]
fn resource_limits() -> impl Iterator<Item = Limit> {
    use rustix::process::{Resource, getrlimit};
    [(Resource::As, "address-space limit (ulimit -v)"), (Resource::Data, "data limit (ulimit -d)")]
        .into_iter()
        .filter_map(|(resource, name)| Some(Limit { bytes: getrlimit(resource).current?, name }))
}

#[cfg(not(unix))]
fn resource_limits() -> impl Iterator<Item = Limit> {
    std::iter::empty()
}

#[cfg(target_os = "linux")]
fn control_group(process: &str) -> Option<u64> {
    // Version 1 states no limit as a number just under 2^63.
    const UNLIMITED: u64 = 1 << 62;
    super::cgroup::least(process, "memory", |group| {
        let files = ["memory.max", "memory.high", "memory.limit_in_bytes"].into_iter();
        files.filter_map(|file| group.number(file, 0)).filter(|&bytes| bytes < UNLIMITED).min()
    })
}

#[cfg(not(target_os = "linux"))]
fn control_group(_: &str) -> Option<u64> {
    None
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_control_groups_limit_is_read_in_both_versions() {
        let (first, second) = (("4:memory:/job", "cgroup"), ("0::/job", "cgroup2"));
        for ((group, kind), file, text, limit) in [
            (second, "job/memory.max", "400000000", Some(400_000_000)),
            (second, "memory.high", "300000000", Some(300_000_000)),
            (second, "job/memory.max", "max", None),
            (first, "job/memory.limit_in_bytes", "200000000", Some(200_000_000)),
            (first, "job/memory.limit_in_bytes", "9223372036854771712", None),
        ] {
            let root = tempfile::tempdir().unwrap();
            let name = root.path().to_str().unwrap();
            let mount = format!("1 0 0:1 / {name} rw - {kind} none rw,memory");
            fs::create_dir(root.path().join("job")).unwrap();
            for (path, line) in [("cgroup", group), ("mountinfo", &mount), (file, text)] {
                fs::write(root.path().join(path), format!("{line}\n")).unwrap();
            }
            assert_eq!(control_group(name), limit, "{file}");
        }
    }
}
