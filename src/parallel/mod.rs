//! Runs independent jobs on threads that live no longer than the call.
//!
//! There is no pool, so a process may fork between calls. Results never depend on which thread ran
//! a job.

#[cfg(target_os = "linux")]
mod cgroup;
#[cfg(target_os = "linux")]
mod cores;
#[cfg(test)]
mod tests;
mod threads;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use crate::error::{Error, Result};
#[cfg(target_os = "linux")]
pub use cores::cores;

/// How often a caller that has run out of jobs wakes while others still work.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// The number of cores that this process may run on.
#[cfg(not(target_os = "linux"))]
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Which thread runs a job. Only the caller's may run the caller's callback.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Worker {
    Caller,
    Spawned,
}

/// `threads`, or one if `len` bytes take less time to code than a thread takes to start.
pub fn worthwhile(threads: usize, len: usize) -> usize {
    if len < 64 << 10 { 1 } else { threads }
}

/// Runs `work` on every job, starting them in order, on at most `threads` threads. After an error
/// no further job starts, and the error of the earliest failed job is returned.
pub fn for_each<J: Send>(
    threads: usize,
    jobs: &mut [J],
    work: impl Fn(&mut J, Worker) -> Result<()> + Sync,
) -> Result<()> {
    for_each_polling(threads, jobs, work, || Ok(()))
}

/// The jobs of one call, and how they stand.
struct Queue<I> {
    waiting: I,
    running: usize,
    /// The earliest failed job, and its error.
    failure: Option<(usize, Error)>,
}

/// Like [`for_each`], and the caller's thread calls `poll` now and then while it waits for the others,
/// until that fails. Its error counts as a last job's.
pub fn for_each_polling<J: Send>(
    threads: usize,
    jobs: &mut [J],
    work: impl Fn(&mut J, Worker) -> Result<()> + Sync,
    poll: impl Fn() -> Result<()>,
) -> Result<()> {
    let extra_threads = threads.min(jobs.len()).saturating_sub(1);
    if extra_threads == 0 {
        return jobs.iter_mut().try_for_each(|job| work(job, Worker::Caller));
    }
    let queue =
        Mutex::new(Queue { waiting: jobs.iter_mut().enumerate(), running: 0, failure: None });
    let idle = Condvar::new();
    let lock = || queue.lock().unwrap_or_else(PoisonError::into_inner);
    let next_job = || {
        let queue = &mut *lock();
        queue.waiting.next().filter(|_| queue.failure.is_none()).inspect(|_| queue.running += 1)
    };
    let drain = |worker, mut first: Option<_>| {
        while let Some((index, job)) = first.take().or_else(next_job) {
            let result = match worker {
                Worker::Caller => work(job, worker),
                Worker::Spawned => catch_unwind(AssertUnwindSafe(|| work(job, worker)))
                    .unwrap_or(Err(Error::Internal("a thread panicked"))),
            };
            let Queue { running, failure, .. } = &mut *lock();
            if let Err(error) = result {
                *failure = failure.filter(|&(earlier, _)| earlier < index).or(Some((index, error)));
            }
            *running -= 1;
            if *running == 0 {
                idle.notify_one();
            }
        }
    };
    let still_running = || {
        let waited = idle.wait_timeout_while(lock(), POLL_INTERVAL, |queue| queue.running > 0);
        waited.unwrap_or_else(PoisonError::into_inner).1.timed_out()
    };
    // The first job is the longest, and the caller's thread is the one that is already running.
    let first = next_job();
    let mut polled = Ok(());
    // The jobs of a thread that cannot start fall to the others.
    threads::alongside(extra_threads, &|| drain(Worker::Spawned, None), || {
        drain(Worker::Caller, first);
        while polled.is_ok() && still_running() {
            polled = poll();
        }
    });
    let failure = lock().failure;
    failure.map_or(polled, |(_, error)| Err(error))
}
