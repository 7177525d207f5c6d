//! Runs independent jobs on threads that live no longer than the call.
//!
//! There is no pool, so a process may fork between calls. Results never depend on which thread ran
//! a job.

mod threads;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result};
pub use threads::cores;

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
    let extra_threads = threads.min(jobs.len()).saturating_sub(1);
    if extra_threads == 0 {
        return jobs.iter_mut().try_for_each(|job| work(job, Worker::Caller));
    }
    let state = Mutex::new((jobs.iter_mut().enumerate(), None::<(usize, Error)>));
    let lock = || state.lock().unwrap_or_else(PoisonError::into_inner);
    let next_job = || {
        let (waiting, failure) = &mut *lock();
        waiting.next().filter(|_| failure.is_none())
    };
    let drain = |worker, mut first: Option<_>| {
        while let Some((index, job)) = first.take().or_else(next_job) {
            let result = match worker {
                Worker::Caller => work(job, worker),
                Worker::Spawned => catch_unwind(AssertUnwindSafe(|| work(job, worker)))
                    .unwrap_or(Err(Error::Internal("a thread panicked"))),
            };
            if let Err(error) = result {
                let failure = &mut lock().1;
                *failure = failure.filter(|&(earlier, _)| earlier < index).or(Some((index, error)));
            }
        }
    };
    // The first job is the longest, so the caller's callback is heard for most of the time.
    let first = next_job();
    // The jobs of a thread that cannot start fall to the others.
    threads::alongside(extra_threads, &|| drain(Worker::Spawned, None), || {
        drain(Worker::Caller, first)
    });
    let failure = lock().1;
    failure.map_or(Ok(()), |(_, error)| Err(error))
}
