//! Starts threads for the length of one call.
//!
//! The standard library's threads abort the process if one of their own small allocations fails, so
//! on Unix these are plain POSIX threads.

/// Runs `own` on this thread and `shared` on up to `count` new ones, as many as can be started, and
/// waits for them all. The new ones block signals. `shared` must not panic.
#[cfg(unix)]
#[allow(unsafe_code)]
pub fn alongside<F: Fn() + Sync>(count: usize, shared: &F, own: impl FnOnce()) {
    use std::ffi::c_void;
    use std::mem::MaybeUninit;
    use std::ptr;

    /// Four times what the library needs.
    const STACK: usize = 1 << 20;

    extern "C" fn start<F: Fn()>(shared: *mut c_void) -> *mut c_void {
        // SAFETY: this is the `&F` below, which outlives the thread because that is joined.
        unsafe { (*shared.cast::<F>())() };
        ptr::null_mut()
    }

    /// Waits for its threads even if the caller unwinds.
    struct Started(Vec<libc::pthread_t>);

    impl Drop for Started {
        fn drop(&mut self) {
            for &thread in &self.0 {
                // SAFETY: each thread was started, and is joined once.
                unsafe { libc::pthread_join(thread, ptr::null_mut()) };
            }
        }
    }

    let mut started = Started(Vec::new());
    let mut attributes = MaybeUninit::uninit();
    let (attributes, argument) = (attributes.as_mut_ptr(), ptr::from_ref(shared).cast_mut().cast());
    // SAFETY: the attributes are used only between their making and their end, a thread's handle only
    // if it started, and `F` may be shared between threads.
    unsafe {
        if started.0.try_reserve_exact(count).is_ok() && libc::pthread_attr_init(attributes) == 0 {
            libc::pthread_attr_setstacksize(attributes, STACK);
            let mut thread = MaybeUninit::uninit();
            // A thread inherits its mask, so no signal reaches it even in its first moment.
            let _blocked = BlockedSignals::new();
            while started.0.len() < count
                && libc::pthread_create(thread.as_mut_ptr(), attributes, start::<F>, argument) == 0
            {
                started.0.push(thread.assume_init());
            }
            libc::pthread_attr_destroy(attributes);
        }
    }
    own();
}

/// Blocks signals on this thread for as long as it lives, and holds the mask to go back to.
#[cfg(unix)]
struct BlockedSignals(libc::sigset_t);

#[cfg(unix)]
#[allow(unsafe_code)]
impl BlockedSignals {
    fn new() -> Self {
        use libc::{SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP};
        // SAFETY: the sets are plain data, and live through the calls.
        unsafe {
            let (mut blocked, mut before) = (std::mem::zeroed(), std::mem::zeroed());
            libc::sigfillset(&raw mut blocked);
            // A thread's own fault cannot go to another. If it were blocked, the kernel would kill a
            // host that handles it, such as one that maps its pages on demand.
            for fault in [SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGTRAP, SIGSYS] {
                libc::sigdelset(&raw mut blocked, fault);
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, &raw const blocked, &raw mut before);
            Self(before)
        }
    }
}

#[cfg(unix)]
#[allow(unsafe_code)]
impl Drop for BlockedSignals {
    fn drop(&mut self) {
        // SAFETY: the set is live, and the old mask is not asked for.
        unsafe {
            libc::pthread_sigmask(libc::SIG_SETMASK, &raw const self.0, std::ptr::null_mut())
        };
    }
}

/// Elsewhere the threads are the standard library's.
#[cfg(not(unix))]
pub fn alongside<F: Fn() + Sync>(count: usize, shared: &F, own: impl FnOnce()) {
    std::thread::scope(|scope| {
        let _ = (0..count)
            .try_for_each(|_| std::thread::Builder::new().spawn_scoped(scope, shared).map(drop));
        own();
    });
}
