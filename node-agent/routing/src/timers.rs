//! The pending timers of all the nodes in one host.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use formicary_types::SimTime;

/// Why a node is woken.
pub(crate) enum Wakeup<T> {
    Timer(T),
    /// The earliest of the node's delayed frames is due.
    DelayedFrame,
}

/// One hosted node between two restarts, so that a timer set before a restart does not fire after
/// it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Incarnation {
    pub slot: u32,
    pub restarts: u32,
}

pub(crate) struct Pending<T> {
    pub at: SimTime,
    /// Timers of one instant fire in the order they were set.
    order: u64,
    pub incarnation: Incarnation,
    pub wakeup: Wakeup<T>,
}

pub(crate) struct Timers<T> {
    heap: BinaryHeap<Pending<T>>,
    set_so_far: u64,
}

impl<T> Timers<T> {
    pub fn new() -> Self {
        Self { heap: BinaryHeap::new(), set_so_far: 0 }
    }

    pub fn set(&mut self, at: SimTime, incarnation: Incarnation, wakeup: Wakeup<T>) {
        if at < SimTime::NEVER {
            self.set_so_far += 1;
            self.heap.push(Pending { at, order: self.set_so_far, incarnation, wakeup });
        }
    }

    pub fn next_at(&self) -> Option<SimTime> {
        self.heap.peek().map(|pending| pending.at)
    }

    pub fn pop_before(&mut self, limit: SimTime) -> Option<Pending<T>> {
        if self.next_at()? < limit { self.heap.pop() } else { None }
    }
}

impl<T> Pending<T> {
    /// One number, which compares without a branch.
    fn rank(&self) -> u128 {
        u128::from(self.at.as_nanos()) << 64 | u128::from(self.order)
    }
}

impl<T> Ord for Pending<T> {
    /// Reversed, because the heap gives its greatest first.
    fn cmp(&self, other: &Self) -> Ordering {
        other.rank().cmp(&self.rank())
    }
}

impl<T> PartialOrd for Pending<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Pending<T> {
    fn eq(&self, other: &Self) -> bool {
        self.order == other.order
    }
}

impl<T> Eq for Pending<T> {}
