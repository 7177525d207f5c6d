//! Standard input and output, which the parent may have left closed.
//!
//! Rust's runtime opens `/dev/null` in place of a closed one before `main`, so the output would vanish
//! without an error. Only a constructor, which runs earlier still, can see how they were.

use std::fs::File;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use same_file::Handle;

/// By descriptor.
static CLOSED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];

pub fn stdin() -> io::Result<Handle> {
    check_open(0).and_then(|()| Handle::stdin()).inspect(|stdin| widen_pipe(stdin.as_file()))
}

/// A descriptor of its own, which each output can close to learn whether its writes have failed.
pub fn stdout() -> io::Result<File> {
    check_open(1)?;
    Handle::stdout()?.as_file().try_clone().inspect(widen_pipe)
}

/// A pipe of the usual 64 KiB has each side wake the other so often that it halves their speed. Anything
/// but a pipe refuses the request, which does no harm.
#[cfg(target_os = "linux")]
fn widen_pipe(file: &File) {
    const SIZE: usize = 256 << 10;
    if rustix::pipe::fcntl_getpipe_size(file).is_ok_and(|size| size < SIZE) {
        let _ = rustix::pipe::fcntl_setpipe_size(file, SIZE);
    }
}

#[cfg(not(target_os = "linux"))]
fn widen_pipe(_: &File) {}

fn check_open(descriptor: usize) -> io::Result<()> {
    if CLOSED[descriptor].load(Relaxed) { Err(io::Error::other("is closed")) } else { Ok(()) }
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
#[used]
// SAFETY: the function uses nothing of the runtime, which has not started.
#[unsafe(link_section = ".init_array")]
static CONSTRUCTOR: extern "C" fn() = {
    extern "C" fn note_closed() {
        for (descriptor, closed) in (0..).zip(&CLOSED) {
            // SAFETY: the path is a C string, and no descriptor that is in use changes.
            unsafe {
                if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                    closed.store(true, Relaxed);
                    // With a directory in its place, the name /dev/stdout fails too.
                    libc::open(c"/".as_ptr(), libc::O_RDONLY);
                }
            }
        }
    }
    note_closed
};
