//! Removes the unfinished output when a signal ends the command.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

static UNFINISHED: Mutex<Option<PathBuf>> = Mutex::new(None);

/// The file to remove on a signal. While the guard is held, a signal waits.
pub fn unfinished() -> MutexGuard<'static, Option<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub use platform::{die_of_closed_pipe, watch};

#[cfg(unix)]
#[allow(unsafe_code)]
mod platform {
    use std::sync::Once;
    use std::{fs, mem, ptr, thread};

    use libc::{SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ, c_int, sigset_t};

    /// Hands the fatal signals to a thread that cleans up. It must first be called while no other
    /// thread runs, because threads inherit their blocked signals.
    pub fn watch() {
        static STARTED: Once = Once::new();
        STARTED.call_once(|| {
            // SAFETY: no handler is installed. A file-size limit now shows as a failed write.
            unsafe { libc::signal(SIGXFSZ, libc::SIG_IGN) };
            let fatal = [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXCPU];
            let watched = set_of(fatal.into_iter().filter(|&signal| !is_ignored(signal)));
            set_mask(libc::SIG_BLOCK, &watched);
            if thread::Builder::new().spawn(move || clean_up_after(&watched)).is_err() {
                set_mask(libc::SIG_UNBLOCK, &watched);
            }
        });
    }

    /// Ends quietly, as other filters do when their reader has gone.
    pub fn die_of_closed_pipe() {
        die_of(SIGPIPE);
    }

    fn clean_up_after(watched: &sigset_t) {
        let mut signal = 0;
        // SAFETY: both pointers are to live values.
        while unsafe { libc::sigwait(watched, &raw mut signal) } != 0 {}
        let unfinished = super::unfinished();
        if let Some(path) = &*unfinished {
            let _ = fs::remove_file(path);
        }
        die_of(signal);
    }

    fn die_of(signal: c_int) {
        set_mask(libc::SIG_UNBLOCK, &set_of([signal]));
        // SAFETY: the default action runs none of this program's code.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
        // The first process of a container is immune to the default action.
        std::process::exit(128 + signal);
    }

    /// A signal that the parent ignored, as nohup does, stays ignored.
    fn is_ignored(signal: c_int) -> bool {
        // SAFETY: all zeros is a valid `sigaction`, and a null new action only reads the present one.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            libc::sigaction(signal, ptr::null(), &raw mut action) == 0
                && action.sa_sigaction == libc::SIG_IGN
        }
    }

    fn set_of(signals: impl IntoIterator<Item = c_int>) -> sigset_t {
        // SAFETY: the set is plain data, and is emptied before it is used.
        unsafe {
            let mut set = mem::zeroed();
            libc::sigemptyset(&raw mut set);
            for signal in signals {
                libc::sigaddset(&raw mut set, signal);
            }
            set
        }
    }

    fn set_mask(how: c_int, set: &sigset_t) {
        // SAFETY: the set is live, and the old mask is not asked for.
        unsafe { libc::pthread_sigmask(how, set, ptr::null_mut()) };
    }
}

/// Elsewhere an interrupted command leaves its temporary file, but never a partial output.
#[cfg(not(unix))]
mod platform {
    pub fn watch() {}

    pub fn die_of_closed_pipe() {}
}
