//! The pending timers of all the nodes in one host.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use formicary_types::SimTime;

/// Why a node is woken.
pub(crate) enum Wakeup<T> {
    Timer(T),
    /// The earliest of the node's delayed frames is due.
    DelayedFrame,
    /// The same, for a frame that the engine knows of. The host need not be woken for it.
    PlannedFrame,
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
    planned: BinaryHeap<Pending<T>>,
    set_so_far: u64,
}

impl<T> Timers<T> {
    pub fn new() -> Self {
        Self { heap: BinaryHeap::new(), planned: BinaryHeap::new(), set_so_far: 0 }
    }

    pub fn set(&mut self, at: SimTime, incarnation: Incarnation, wakeup: Wakeup<T>) {
        if at < SimTime::NEVER {
            self.set_so_far += 1;
            let is_planned = matches!(wakeup, Wakeup::PlannedFrame);
            let heap = if is_planned { &mut self.planned } else { &mut self.heap };
            heap.push(Pending { at, order: self.set_so_far, incarnation, wakeup });
        }
    }

    pub fn set_so_far(&self) -> u64 {
        self.set_so_far
    }

    /// The earliest timer that the host must be woken for.
    pub fn next_wake(&self) -> Option<SimTime> {
        self.heap.peek().map(|pending| pending.at)
    }

    pub fn has_due_before(&self, limit: SimTime) -> bool {
        let is_due = |pending: &Pending<T>| pending.at < limit;
        self.heap.peek().is_some_and(is_due) || self.planned.peek().is_some_and(is_due)
    }

    pub fn pop_before(&mut self, limit: SimTime) -> Option<Pending<T>> {
        // The earlier timer is the greater, and any is greater than none.
        let is_planned = self.planned.peek() > self.heap.peek();
        let heap = if is_planned { &mut self.planned } else { &mut self.heap };
        if heap.peek()?.at < limit { heap.pop() } else { None }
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
