//! Removes the unfinished output or entry when a signal ends the command, and answers SIGUSR1.
//!
//! A fault or an abort cannot be left to another thread, so the removal is in a handler. Every other
//! thread blocks the signals that are sent, so the main thread can hold them off by blocking them too.
#![allow(unsafe_code)]

use std::ffi::{CString, c_char};
use std::fs::File;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::atomic::{AtomicI32, AtomicPtr, AtomicU64, Ordering::SeqCst};
use std::{mem, ptr, thread};

use libc::{SIG_DFL, SIG_IGN, c_int, sighandler_t, sigset_t};

/// The path to remove, from [`CString::into_raw`], or null. Whoever swaps it out owns it.
static UNFINISHED: AtomicPtr<c_char> = AtomicPtr::new(ptr::null_mut());

/// The descriptor of an archive to cut back, or -1, and the length to cut it to.
static TAIL: (AtomicI32, AtomicU64) = (AtomicI32::new(-1), AtomicU64::new(0));

/// Enough to format a line. Address space may be short.
const STACK: usize = 128 << 10;

/// Installs the handlers, and starts a thread that calls `answer` for each SIGUSR1. It must be called
/// while no other thread runs.
pub fn watch(answer: fn()) {
    // A file-size limit now shows as a failed write, as a closed pipe does.
    set_action(libc::SIGXFSZ, SIG_IGN);
    for signal in fatal_signals() {
        // What the parent ignores, as nohup does, or a profiler handles, ends nothing. The runtime's
        // own handlers only name a stack overflow before the end.
        let action = action_of(signal);
        if action == SIG_DFL || action != SIG_IGN && [libc::SIGSEGV, libc::SIGBUS].contains(&signal)
        {
            set_action(signal, clean_up_and_die as extern "C" fn(c_int) as sighandler_t);
        }
    }
    let request = set_of(Some(libc::SIGUSR1));
    set_mask(libc::SIG_BLOCK, &request);
    let _inherited = hold();
    // Without the thread, requests only go unanswered.
    let _ = thread::Builder::new().stack_size(STACK).spawn(move || {
        // SAFETY: both pointers are to live values.
        while let 0 | libc::EINTR = unsafe { libc::sigwait(&raw const request, &mut 0) } {
            answer();
        }
    });
}

/// The signals that end a process and can be caught, but for SIGPIPE, SIGXFSZ and SIGUSR1.
fn fatal_signals() -> impl Iterator<Item = c_int> {
    use libc::*;
    let sent = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR2, SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU];
    let faults = [SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP];
    let signals = sent.into_iter().chain(faults);
    #[cfg(target_os = "linux")]
    let signals = signals.chain([SIGIO, SIGPWR, SIGSTKFLT]).chain(SIGRTMIN()..=SIGRTMAX());
    signals
}

/// Signals wait for as long as this lives, so that a file and the record of it change together.
pub struct Held(sigset_t);

pub fn hold() -> Held {
    Held(set_mask(libc::SIG_BLOCK, &set_of(None)))
}

impl Held {
    /// Names the file to remove on a signal.
    pub fn set_unfinished(&self, path: Option<&Path>) {
        let path = path.and_then(|path| CString::new(path.as_os_str().as_bytes()).ok());
        let earlier = UNFINISHED.swap(path.map_or(ptr::null_mut(), CString::into_raw), SeqCst);
        if !earlier.is_null() {
            // SAFETY: it came from `into_raw`, and the swap made it this call's alone.
            drop(unsafe { CString::from_raw(earlier) });
        }
    }

    /// Names the file to cut back on a signal, and to which length. It must stay open and locked
    /// until this is called with `None`.
    pub fn set_unfinished_tail(&self, tail: Option<(&File, u64)>) {
        if let Some((_, len)) = tail {
            TAIL.1.store(len, SeqCst);
        }
        TAIL.0.store(tail.map_or(-1, |(file, _)| file.as_raw_fd()), SeqCst);
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        set_mask(libc::SIG_SETMASK, &self.0);
    }
}

/// Runs a `change` of the archive, which must not follow the clean-up. Here it cannot: the handler runs on
/// this thread and never returns.
pub fn before_clean_up<T>(change: impl FnOnce() -> T) -> T {
    change()
}

/// Ends quietly, as other filters do when their reader has gone.
pub fn die_of_closed_pipe() {
    clean_up_and_die(libc::SIGPIPE);
}

/// Makes only async-signal-safe calls.
extern "C" fn clean_up_and_die(signal: c_int) {
    let path = UNFINISHED.swap(ptr::null_mut(), SeqCst);
    if !path.is_null() {
        // SAFETY: it is a C string, which after the swap nothing frees.
        unsafe { libc::unlink(path) };
    }
    if let descriptor @ 0.. = TAIL.0.load(SeqCst) {
        // SAFETY: the descriptor is open for as long as it is recorded.
        let archive = unsafe { BorrowedFd::borrow_raw(descriptor) };
        // Unlike the C library's call, this takes a 64-bit length on every processor.
        let _ = rustix::fs::ftruncate(archive, TAIL.1.load(SeqCst));
    }
    set_action(signal, SIG_DFL);
    set_mask(libc::SIG_UNBLOCK, &set_of(Some(signal)));
    // SAFETY: neither call runs any of this program's code.
    unsafe {
        libc::raise(signal);
        // The first process of a container is immune to the default action.
        libc::_exit(128 + signal);
    }
}

fn action_of(signal: c_int) -> sighandler_t {
    // SAFETY: all zeros is a valid `sigaction`, and a null new action only reads the present one.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &raw mut action);
        action.sa_sigaction
    }
}

/// A handler runs with every signal blocked, and on the runtime's spare stack in case of an overflow.
fn set_action(signal: c_int, handler: sighandler_t) {
    // SAFETY: all zeros is a valid `sigaction`, and the one handler is async-signal-safe.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        (action.sa_sigaction, action.sa_mask) = (handler, set_of(None));
        action.sa_flags = libc::SA_ONSTACK;
        libc::sigaction(signal, &raw const action, ptr::null_mut());
    }
}

/// The set of one signal, or else of all.
fn set_of(signal: Option<c_int>) -> sigset_t {
    // SAFETY: the set is plain data, and is emptied before it is used.
    unsafe {
        let mut set = mem::zeroed();
        libc::sigemptyset(&raw mut set);
        match signal {
            Some(signal) => libc::sigaddset(&raw mut set, signal),
            None => libc::sigfillset(&raw mut set),
        };
        set
    }
}

/// Returns the mask as it was.
fn set_mask(how: c_int, set: &sigset_t) -> sigset_t {
    let mut before = *set;
    // SAFETY: both sets are live.
    unsafe { libc::pthread_sigmask(how, set, &raw mut before) };
    before
}
