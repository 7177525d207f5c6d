//! Starts threads for the length of one call.
//!
//! The standard library's threads abort the process if one of their own small allocations fails, so
//! on Unix these are plain POSIX threads.

/// Runs `own` on this thread and `shared` on up to `count` new ones, as many as can be started, and
/// waits for them all. `shared` must not panic.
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

/// The same with the standard library's threads.
#[cfg(not(unix))]
pub fn alongside<F: Fn() + Sync>(count: usize, shared: &F, own: impl FnOnce()) {
    std::thread::scope(|scope| {
        let _ = (0..count)
            .try_for_each(|_| std::thread::Builder::new().spawn_scoped(scope, shared).map(drop));
        own();
    });
}

/// The number of cores that this process may run on. The standard library's way to ask allocates.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
pub fn cores() -> usize {
    // SAFETY: all zeros is an empty set, and the call writes no more than the size that it is given.
    let count = unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        libc::sched_getaffinity(0, size_of_val(&set), &raw mut set);
        libc::CPU_COUNT(&set)
    };
    count.max(1) as usize
}

/// The number of cores that this process may run on.
#[cfg(not(target_os = "linux"))]
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}
