use std::sync::Barrier;

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::*;
use crate::error::{Error, Result};

fn with_team<T>(threads: usize, work: impl FnOnce(&Team) -> T) -> T {
    Team::scope(threads, &|| (), work)
}

#[test]
fn the_earliest_failure_is_returned() {
    let all = Barrier::new(3);
    let fail = |&mut needed: &mut u64, _: &Team| {
        all.wait();
        if needed == 0 { Ok(()) } else { Err(Error::MemoryLimit { needed }) }
    };
    let result = with_team(3, |team| team.for_each(&mut [0, 1, 2], fail));
    assert_eq!(result, Err(Error::MemoryLimit { needed: 1 }));
}

#[test]
fn nested_jobs_all_run_and_never_on_more_threads_than_the_team_has() {
    fn spread(team: &Team, depth: u32, counts: &[AtomicUsize; 3]) -> Result<()> {
        let [busy, most, leaves] = counts;
        if depth > 0 {
            return team.for_each(&mut [(); 4], |(), team| spread(team, depth - 1, counts));
        }
        most.fetch_max(busy.fetch_add(1, SeqCst) + 1, SeqCst);
        std::thread::yield_now();
        busy.fetch_sub(1, SeqCst);
        leaves.fetch_add(1, SeqCst);
        Ok(())
    }
    for threads in [1, 2, 5] {
        let counts = Default::default();
        with_team(threads, |team| spread(team, 5, &counts)).unwrap();
        let [_, most, leaves] = counts.map(AtomicUsize::into_inner);
        assert!(most <= threads && leaves == 1024, "{most} at once, {leaves} in all");
    }
}

#[test]
fn a_thread_that_waits_joins_in_the_jobs_of_its_job() {
    let (started, both) = (Barrier::new(2), Barrier::new(2));
    let meet = |barrier: &Barrier| {
        barrier.wait();
        Ok(())
    };
    let other = |team: &Team| meet(&started).and(team.for_each(&mut [(); 2], |(), _| meet(&both)));
    assert_eq!(with_team(2, |team| team.join(|_| meet(&started), other)), Ok(()));
}

#[test]
fn a_pipeline_keeps_its_order_and_turns_a_panic_into_an_error() {
    let work = |job: usize, _: &Team| {
        (0..job % 7).for_each(|_| std::thread::yield_now());
        assert_ne!(job, 150);
        Ok(job)
    };
    for threads in [1, 4] {
        let mut results = Vec::new();
        with_team(threads, |team| {
            team.pipeline(work, |stage| {
                for job in 0..200 {
                    stage.push(job).unwrap();
                    results.extend((stage.len() > job % 5).then(|| stage.pop().unwrap().ok()));
                }
                results.extend(std::iter::from_fn(|| stage.pop()).map(Result::ok));
            })
        });
        assert!(results.into_iter().eq((0..200).map(|job| Some(job).filter(|&job| job != 150))));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn only_spawned_threads_block_signals() {
    let blocked = || {
        let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigBlk:")).unwrap();
        u128::from_str_radix(mask.trim(), 16).unwrap()
    };
    let (before, both, mut masks) = (blocked(), Barrier::new(2), [0; 2]);
    let note = |mask: &mut u128, _: &Team| {
        both.wait();
        *mask = blocked();
        Ok(())
    };
    with_team(2, |team| team.for_each(&mut masks, note)).unwrap();
    assert_eq!([masks[0], blocked()], [before; 2]);
    let is_blocked = |signal: i32| masks[1] >> (signal - 1) & 1 == 1;
    let sent = [libc::SIGINT, libc::SIGALRM, libc::SIGPROF, libc::SIGCHLD, libc::SIGRTMAX()];
    assert!(sent.into_iter().all(is_blocked));
    assert!(!is_blocked(libc::SIGSEGV) && !is_blocked(libc::SIGBUS));
}
