//! Removes the unfinished output or entry on Ctrl-C or Ctrl-Break, or when the console is closed.
//!
//! Windows runs the handler on a new thread while the others go on. So the handler takes a lock, which the
//! main thread needs for any change that must not follow the clean-up, and ends the process with it held.
#![allow(unsafe_code)]

use std::cell::RefCell;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process;
use std::sync::{Mutex, MutexGuard, PoisonError};

use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;
use windows_sys::Win32::System::Console::SetConsoleCtrlHandler;
use windows_sys::core::BOOL;

struct Unfinished {
    /// The file to remove.
    output: Option<PathBuf>,
    /// The archive to cut back, and the length to cut it to.
    tail: Option<(File, u64)>,
}

static UNFINISHED: Mutex<RefCell<Unfinished>> =
    Mutex::new(RefCell::new(Unfinished { output: None, tail: None }));

/// Installs the handler. Nothing here stands for SIGUSR1, so no request for progress ever comes.
pub fn watch(_answer: fn()) {
    extern "system" fn handle(_event: u32) -> BOOL {
        clean_up_and_exit(STATUS_CONTROL_C_EXIT)
    }
    // SAFETY: the handler is a plain function, which any thread may run at any time.
    unsafe { SetConsoleCtrlHandler(Some(handle), 1) };
}

/// The clean-up waits for as long as this lives, so that a file and the record of it change together.
pub struct Held(MutexGuard<'static, RefCell<Unfinished>>);

pub fn hold() -> Held {
    Held(UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner))
}

impl Held {
    /// Names the file to remove.
    pub fn set_unfinished(&self, path: Option<&Path>) {
        self.0.borrow_mut().output = path.map(Into::into);
    }

    /// Names the file to cut back, and to which length. If its handle cannot be copied, it keeps a torn
    /// tail, as after a crash.
    pub fn set_unfinished_tail(&self, tail: Option<(&File, u64)>) {
        self.0.borrow_mut().tail = tail.and_then(|(file, len)| Some((file.try_clone().ok()?, len)));
    }
}

/// Runs a `change` of the archive, which must not follow the clean-up.
pub fn before_clean_up<T>(change: impl FnOnce() -> T) -> T {
    let _held = hold();
    change()
}

/// Ends quietly, with the status that a Unix shell reports for SIGPIPE.
pub fn die_of_closed_pipe() {
    clean_up_and_exit(141);
}

fn clean_up_and_exit(status: i32) -> ! {
    let held = hold();
    let unfinished = held.0.borrow();
    // The standard library opens files so that they can be removed while they are open.
    if let Some(path) = &unfinished.output {
        let _ = fs::remove_file(path);
    }
    if let Some((archive, len)) = &unfinished.tail {
        let _ = archive.set_len(*len);
    }
    process::exit(status)
}
