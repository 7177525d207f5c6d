use std::sync::Barrier;

use super::*;

#[test]
fn the_earliest_failure_is_returned() {
    let all = Barrier::new(3);
    let result = for_each(3, &mut [0, 1, 2], |&mut needed, _| {
        all.wait();
        if needed == 0 { Ok(()) } else { Err(Error::MemoryLimit { needed }) }
    });
    assert_eq!(result, Err(Error::MemoryLimit { needed: 1 }));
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
    let note = |mask: &mut u128, _| {
        both.wait();
        *mask = blocked();
        Ok(())
    };
    for_each(2, &mut masks, note).unwrap();
    assert_eq!([masks[0], blocked()], [before; 2]);
    let is_blocked = |signal: i32| masks[1] >> (signal - 1) & 1 == 1;
    let sent = [libc::SIGINT, libc::SIGALRM, libc::SIGPROF, libc::SIGCHLD, libc::SIGRTMAX()];
    assert!(sent.into_iter().all(is_blocked));
    assert!(!is_blocked(libc::SIGSEGV) && !is_blocked(libc::SIGBUS));
}
