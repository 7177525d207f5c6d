//! Plain POSIX threads. The standard library's abort the process if one of their own small allocations
//! fails.
#![allow(unsafe_code)]

use super::Serve;

/// Tells threads apart.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ThreadId(usize);

impl ThreadId {
    pub fn current() -> Self {
        // SAFETY: the call takes nothing and cannot fail.
        Self(unsafe { libc::pthread_self() } as usize)
    }
}

/// A thread that has started. It blocks signals.
pub struct Thread(usize);

impl Thread {
    /// `None` if the system refuses.
    ///
    /// # Safety
    /// The thread must be joined while `shared` lives.
    pub unsafe fn start<S: Serve>(shared: &S) -> Option<Self> {
        use std::ffi::c_void;
        use std::mem::MaybeUninit;
        use std::ptr;

        /// Four times what the library needs.
        const STACK: usize = 1 << 20;

        extern "C" fn enter<S: Serve>(shared: *mut c_void) -> *mut c_void {
            // SAFETY: this is the `&S` below, which outlives the thread.
            unsafe { (*shared.cast::<S>()).serve_all() };
            ptr::null_mut()
        }

        let (mut attributes, mut thread) = (MaybeUninit::uninit(), MaybeUninit::uninit());
        let (attributes, shared) = (attributes.as_mut_ptr(), ptr::from_ref(shared).cast_mut());
        // A new thread inherits this thread's signal mask, so no signal reaches it even as it starts.
        let _blocked = BlockedSignals::new();
        // SAFETY: the attributes are used only between their init and destroy calls, the handle only if
        // the thread started, and `S` may be shared between threads.
        unsafe {
            if libc::pthread_attr_init(attributes) != 0 {
                return None;
            }
            libc::pthread_attr_setstacksize(attributes, STACK);
            let status =
                libc::pthread_create(thread.as_mut_ptr(), attributes, enter::<S>, shared.cast());
            libc::pthread_attr_destroy(attributes);
            (status == 0).then(|| Self(thread.assume_init() as usize))
        }
    }

    pub fn join(self) {
        // SAFETY: the thread was started, and is joined once.
        unsafe { libc::pthread_join(self.0 as libc::pthread_t, std::ptr::null_mut()) };
    }
}

/// Blocks signals on this thread for as long as it lives, and holds the mask to go back to.
struct BlockedSignals(libc::sigset_t);

impl BlockedSignals {
    fn new() -> Self {
        use libc::{SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP};
        // SAFETY: the sets are plain data, and live through the calls.
        unsafe {
            let (mut blocked, mut before) = (std::mem::zeroed(), std::mem::zeroed());
            libc::sigfillset(&raw mut blocked);
            // A thread's own fault signal cannot go to another thread. If it were blocked, the kernel
            // would kill a host program that handles it, such as one that maps its pages on demand.
            for fault in [SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS] {
                libc::sigdelset(&raw mut blocked, fault);
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, &raw const blocked, &raw mut before);
            Self(before)
        }
    }
}

impl Drop for BlockedSignals {
    fn drop(&mut self) {
        // SAFETY: the set is live, and the old mask is not asked for.
        unsafe {
            libc::pthread_sigmask(libc::SIG_SETMASK, &raw const self.0, std::ptr::null_mut())
        };
    }
}
