//! A stage that runs beside its owner: jobs go in, any thread works on them, and they come out in order.

use std::collections::VecDeque;
use std::sync::Mutex;

use super::pool::Offer;
use super::team::{Team, guarded, lock};
use crate::error::Result;

/// Jobs start in order, so all that have started come before all that wait.
struct Queue<J, R> {
    /// For each job that has started, its result once it has one.
    started: VecDeque<Option<Result<R>>>,
    waiting: VecDeque<J>,
    /// How many results have been taken out.
    taken: usize,
}

/// The owner's end of the stage.
pub struct Pipeline<'a, J, R> {
    queue: &'a Mutex<Queue<J, R>>,
    run: &'a (dyn Fn(&Team) + Sync),
    offer: Option<&'a Offer<'a>>,
    team: &'a Team<'a>,
}

impl Team<'_> {
    /// Runs `own` with a stage that does `work`. Jobs that are still in it afterwards are dropped.
    pub fn pipeline<J: Send, R: Send, T>(
        &self,
        work: impl Fn(J, &Team) -> Result<R> + Sync,
        own: impl FnOnce(&Pipeline<J, R>) -> T,
    ) -> T {
        let queue =
            Mutex::new(Queue { started: VecDeque::new(), waiting: VecDeque::new(), taken: 0 });
        let run = |team: &Team| {
            let mut held = lock(&queue);
            let Some(job) = held.waiting.pop_front() else { return };
            let number = held.taken + held.started.len();
            held.started.push_back(None);
            drop(held);
            let result = guarded(|| work(job, team));
            let held = &mut *lock(&queue);
            held.started[number - held.taken] = Some(result);
        };
        self.offer(&run, |offer, team| own(&Pipeline { queue: &queue, run: &run, offer, team }))
    }
}

impl<J, R> Pipeline<'_, J, R> {
    /// How many jobs are in it.
    pub fn len(&self) -> usize {
        let queue = lock(self.queue);
        queue.started.len() + queue.waiting.len()
    }

    /// Adds a job. A team of one runs it at once.
    pub fn push(&self, job: J) -> Result<()> {
        let mut queue = lock(self.queue);
        let waiting = queue.waiting.len();
        queue.started.try_reserve(waiting + 1)?;
        queue.waiting.try_reserve(1)?;
        queue.waiting.push_back(job);
        drop(queue);
        match self.offer {
            Some(offer) => offer.add(1),
            None => (self.run)(self.team),
        }
        Ok(())
    }

    /// Whether the oldest job has ended.
    pub fn is_ready(&self) -> bool {
        matches!(lock(self.queue).started.front(), Some(Some(_)))
    }

    /// The result of the oldest job, if there is one. This thread helps with the work until that job ends.
    pub fn pop(&self) -> Option<Result<R>> {
        self.offer.inspect(|offer| offer.help_until(|| self.len() == 0 || self.is_ready()));
        let mut queue = lock(self.queue);
        let result = queue.started.pop_front()?;
        queue.taken += 1;
        result
    }
}
