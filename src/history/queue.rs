//! A priority queue for items that mostly arrive in falling order, as the requests of a read do.
//!
//! Those that do are kept in a sorted run, where each takes a step or two. The others go to a heap.

use std::collections::{BinaryHeap, VecDeque};

use crate::error::Result;

/// An item may pass so many in the run. The pieces of one request arrive in rising order.
const SLACK: usize = 8;

pub struct Queue<T> {
    /// The highest first.
    run: VecDeque<T>,
    heap: BinaryHeap<T>,
}

impl<T: Ord + Copy> Queue<T> {
    pub fn new() -> Self {
        Self { run: VecDeque::new(), heap: BinaryHeap::new() }
    }

    pub fn len(&self) -> usize {
        self.run.len() + self.heap.len()
    }

    pub fn clear(&mut self) {
        self.run.clear();
        self.heap.clear();
    }

    /// Items that compare equal may differ, so [`Self::peek`] and [`Self::pop`] both decide by this.
    #[inline]
    fn is_run_next(&self) -> bool {
        self.run.front() >= self.heap.peek()
    }

    /// The highest item, which is the next to be popped.
    #[inline]
    pub fn peek(&self) -> Option<T> {
        if self.is_run_next() { self.run.front() } else { self.heap.peek() }.copied()
    }

    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        if self.is_run_next() { self.run.pop_front() } else { self.heap.pop() }
    }

    #[inline]
    pub fn push(&mut self, item: T) -> Result<()> {
        if self.run.len() == self.run.capacity() {
            self.run.try_reserve(1)?;
        }
        match self.run.iter().rev().take(SLACK).take_while(|&&other| other < item).count() {
            0 => self.run.push_back(item),
            // Either the item is out of order or the end of the run is, so both leave it.
            SLACK => {
                self.heap.try_reserve(2)?;
                self.heap.push(item);
                self.run.pop_back().into_iter().for_each(|last| self.heap.push(last));
            }
            passed => self.run.insert(self.run.len() - passed, item),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::Random;

    #[test]
    fn items_leave_highest_first_however_they_arrive() {
        for jitter in [1, 20, 100_000] {
            let (mut queue, mut heap, mut random) = (Queue::new(), BinaryHeap::new(), Random(1));
            for step in (0..3000).rev() {
                let item = step + random.below(jitter);
                queue.push(item).unwrap();
                heap.push(item);
                if random.below(3) == 0 {
                    assert_eq!((queue.peek(), queue.pop()), (heap.peek().copied(), heap.pop()));
                }
            }
            assert!(std::iter::from_fn(|| queue.pop()).eq(std::iter::from_fn(|| heap.pop())));
        }
    }

    /// Ordered by its first field alone, as a request is by its end.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    struct Named(usize, usize);

    impl Ord for Named {
        fn cmp(&self, other: &Self) -> std::cmp::Ordering {
            self.0.cmp(&other.0)
        }
    }

    impl PartialOrd for Named {
        fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
            Some(self.cmp(other))
        }
    }

    #[test]
    fn among_equals_the_item_that_was_peeked_is_popped() {
        let (mut queue, mut random) = (Queue::new(), Random(1));
        (0..3000).for_each(|name| queue.push(Named(random.below(50), name)).unwrap());
        for _ in 0..3000 {
            assert_eq!(queue.peek(), queue.pop());
        }
    }
}
