//! Counts the cores that a Linux process can keep busy. The standard library's way to ask allocates.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::UNIX_EPOCH;

use super::cgroup;

/// The cores that this thread may run on, or as many as its control groups' CPU quotas pay for.
pub fn cores() -> usize {
    // Room for 8,192 cores, the most that Linux can be built for.
    allowed(&mut [0; 1024 / size_of::<libc::c_ulong>()]).min(recent_quota() as usize).max(1)
}

/// The cores in the affinity mask, or all that are online if that cannot be read into `mask`.
#[allow(unsafe_code)]
fn allowed(mask: &mut [libc::c_ulong]) -> usize {
    // SAFETY: the call writes no more than the size that it is given.
    if unsafe { libc::sched_getaffinity(0, size_of_val(mask), mask.as_mut_ptr().cast()) } == 0 {
        return mask.iter().map(|word| word.count_ones() as usize).sum();
    }
    // SAFETY: the call takes no pointer.
    unsafe { libc::sysconf(libc::_SC_NPROCESSORS_ONLN) }.try_into().unwrap_or(1)
}

/// The quota, read at most once a second, since reading it takes longer than compressing a short
/// message. The cache is one word with no lock, so a process may fork at any time.
fn recent_quota() -> u32 {
    static SECOND_AND_QUOTA: AtomicU64 = AtomicU64::new(0);
    let second = UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs() as u32);
    let cached = SECOND_AND_QUOTA.load(Relaxed);
    if cached != 0 && (cached >> 32) as u32 == second {
        return cached as u32;
    }
    let cores = quota("/proc/self").and_then(|cores| cores.try_into().ok()).unwrap_or(u32::MAX);
    SECOND_AND_QUOTA.store(u64::from(second) << 32 | u64::from(cores), Relaxed);
    cores
}

/// The CPU quota in cores, rounded up so that all of it can be used.
fn quota(process: &str) -> Option<u64> {
    cgroup::least(process, "cpu", |group| {
        let (time, period) = match group.number("cpu.max", 0) {
            Some(time) => (time, group.number("cpu.max", 1)?),
            None => (group.number("cpu.cfs_quota_us", 0)?, group.number("cpu.cfs_period_us", 0)?),
        };
        (period > 0).then(|| time.div_ceil(period))
    })
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// The quota that these files give, in which `@` is the directory that holds them.
    fn quota_of(case: &str, files: &[(&str, &str)]) -> Option<u64> {
        let root = std::env::temp_dir().join(format!("lzlfs-{}-{case}", std::process::id()));
        let name = root.to_str().unwrap();
        for (path, text) in files {
            fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
            fs::write(root.join(path), text.replace('@', name) + "\n").unwrap();
        }
        let found = quota(name);
        fs::remove_dir_all(&root).unwrap();
        found
    }

    #[test]
    fn the_tightest_ancestor_sets_the_quota() {
        let overlay = format!("1 0 0:1 / / rw - overlay overlay {}", "layer:".repeat(2000));
        let mounts = overlay + "\n2 1 0:2 / @/v\\0402 rw shared:4 - cgroup2 cgroup2 rw";
        let files = [
            ("cgroup", "0::/pod/box/job"),
            ("mountinfo", &mounts),
            ("cpu.max", "100000 100000"),
            ("v 2/pod/cpu.max", "250000 100000"),
            ("v 2/pod/box/cpu.max", "800000 100000"),
            ("v 2/pod/box/job/cpu.max", "max 100000"),
        ];
        assert_eq!(quota_of("ancestors", &files), Some(3));
        assert_eq!(quota_of("unlimited", &[files[0], files[1], files[5]]), None);
        assert_eq!(quota_of("unmounted", &files[..1]), None);
    }

    #[test]
    fn a_container_sees_its_own_part_of_a_version_1_hierarchy() {
        let mounts = "1 0 0:1 / @/unified rw - cgroup2 cgroup2 rw\n\
                      2 0 0:2 /boxes/one @/set rw - cgroup cgroup rw,cpuset\n\
                      3 0 0:3 /boxes/on @/other rw - cgroup cgroup rw,cpu,cpuacct\n\
                      4 0 0:3 /boxes/one @/cpu rw - cgroup cgroup rw,cpu,cpuacct";
        for (time, cores) in [("50000", Some(1)), ("400000", Some(4)), ("-1", None)] {
            let files = [
                ("cgroup", "3:cpuset:/elsewhere\n2:cpu,cpuacct:/boxes/one\n0::/"),
                ("mountinfo", mounts),
                ("cpu/cpu.cfs_quota_us", time),
                ("cpu/cpu.cfs_period_us", "100000"),
            ];
            assert_eq!(quota_of("container", &files), cores);
        }
    }

    #[test]
    fn without_an_affinity_mask_every_online_core_counts() {
        let online = fs::read_to_string("/proc/stat").unwrap().matches("\ncpu").count();
        assert_eq!(allowed(&mut []), online);
        assert!((1..=online).contains(&cores()));
    }
}
