//! The next step of each shard as it is put together, and the exchange of steps for replies.

use formicary_medium::TimerHeap;
use formicary_types::{Action, Delivery, Event, Frame, Input, NodeId, Reply, SimTime, Step};

use super::notices::Notices;
use super::{Agents, HostingError};

/// Events that need no answer wait for the shard's next step, but no more than this many.
const MOST_WAITING: usize = 1024;

/// Where an event lies, so that it can be filled in later.
#[derive(Clone, Copy)]
pub struct Slot {
    shard: usize,
    index: usize,
}

pub struct Inboxes {
    shard_of: Vec<u32>,
    steps: Vec<Step>,
    replies: Vec<Reply>,
    /// When each shard next has something to do: an event that needs an answer, or a timer.
    due: Vec<SimTime>,
    /// The same in order, so that an idle shard costs nothing.
    queue: TimerHeap,
    notices: Notices,
    first_due: SimTime,
    /// Counts the frames offered, and notes for each shard the last that it was given.
    frames_offered: u64,
    last_frame: Vec<u64>,
    busy: Vec<usize>,
}

impl Inboxes {
    pub fn new(shards: &[Vec<NodeId>]) -> Self {
        let mut shard_of = vec![0; shards.iter().map(Vec::len).sum()];
        for (nodes, shard) in shards.iter().zip(0..) {
            nodes.iter().for_each(|node| shard_of[node.index()] = shard);
        }
        Self {
            shard_of,
            steps: vec![Step::default(); shards.len()],
            replies: vec![Reply::default(); shards.len()],
            due: vec![SimTime::NEVER; shards.len()],
            queue: TimerHeap::new(shards.len()),
            notices: Notices::default(),
            first_due: SimTime::NEVER,
            frames_offered: 0,
            last_frame: vec![0; shards.len()],
            busy: Vec::new(),
        }
    }

    /// When any node next has something to do.
    #[inline]
    pub fn first_due(&self) -> SimTime {
        self.first_due
    }

    /// Posts an event that the node may act on.
    #[inline(always)]
    pub fn post(&mut self, at: SimTime, node: NodeId, input: Input) {
        let shard = self.shard(node);
        self.steps[shard].events.push(Event { at, node, input });
        self.wake(shard, at);
    }

    /// Posts an event that can cause no action, so that it is not worth a step of its own.
    pub fn post_deferred(&mut self, at: SimTime, node: NodeId, input: Input) -> Slot {
        let shard = self.shard(node);
        let index = self.steps[shard].events.len();
        self.steps[shard].events.push(Event { at, node, input });
        if index >= MOST_WAITING {
            self.wake(shard, at);
        }
        Slot { shard, index }
    }

    /// Posts the arrival of `frame`, which waits if the node has promised to ignore it.
    #[inline(always)]
    pub fn post_arrival(
        &mut self,
        at: SimTime,
        ends @ [_, node]: [NodeId; 2],
        (delivery, frame): (Option<Delivery>, &Frame),
        input: Input,
    ) {
        if self.notices.ignores(at, ends, delivery, frame) {
            self.post_deferred(at, node, input);
        } else {
            self.post(at, node, input);
        }
    }

    /// Replaces what an event says.
    pub fn amend(&mut self, slot: Slot, input: Input) {
        self.steps[slot.shard].events[slot.index].input = input;
    }

    /// Begins another frame for [`attach_frame`](Self::attach_frame).
    #[inline]
    pub fn next_frame(&mut self) {
        self.frames_offered += 1;
    }

    /// The place of the current frame in the step of `node`'s shard, which gets it only once.
    #[inline]
    pub fn attach_frame(&mut self, node: NodeId, frame: impl FnOnce() -> Frame) -> u32 {
        let shard = self.shard(node);
        let frames = &mut self.steps[shard].frames;
        if self.last_frame[shard] != self.frames_offered {
            self.last_frame[shard] = self.frames_offered;
            frames.push(frame());
        }
        frames.len() as u32 - 1
    }

    /// Runs the shards that have work before `until`, or an event at it, and adds what their
    /// nodes did to `actions` by (time, node, the node's own order).
    pub fn exchange(
        &mut self,
        agents: &mut dyn Agents,
        until: SimTime,
        actions: &mut Vec<Action>,
    ) -> Result<(), HostingError> {
        // From the moment that its shard is due, a node sends its planned frames itself: it may
        // go down first, or have other actions at the same instant.
        while let Some(planned) = self.notices.pop_before(until) {
            if planned.at < self.due[self.shard(planned.node)] {
                actions.push(planned);
            }
        }
        self.find_busy(until);
        if !self.busy.is_empty() {
            agents.exchange(&self.busy, &self.steps, &mut self.replies)?;
        }

        for &shard in &self.busy {
            let (step, reply) = (&mut self.steps[shard], &mut self.replies[shard]);
            step.events.clear();
            step.frames.clear();
            self.due[shard] = reply.next_wake.unwrap_or(SimTime::NEVER);
            self.queue.set(shard, self.due[shard]);
            for (node, notice) in reply.notices.drain(..) {
                self.notices.note(until, node, notice);
            }
            if actions.is_empty() {
                std::mem::swap(actions, &mut reply.actions);
            } else {
                actions.append(&mut reply.actions);
            }
        }
        let order = |action: &Action| (action.at, action.node);
        if !actions.is_sorted_by_key(order) {
            actions.sort_by_key(order);
        }
        self.first_due = self.queue.next().min(self.notices.next_plan());
        Ok(())
    }

    /// Takes the shards that need a step up to `until` out of the queue, into `busy`.
    #[inline]
    fn find_busy(&mut self, until: SimTime) {
        self.busy.clear();
        let mut not_yet = Vec::new();
        while let Some((due, shard)) = self.queue.first().filter(|&(due, _)| due <= until) {
            self.queue.cancel(shard);
            let step = &mut self.steps[shard];
            if due < until || !step.events.is_empty() {
                (step.due, step.until) = (due, until);
                self.busy.push(shard);
            } else {
                not_yet.push(shard);
            }
        }
        not_yet.into_iter().for_each(|shard| self.queue.set(shard, until));
    }

    #[inline]
    fn shard(&self, node: NodeId) -> usize {
        self.shard_of[node.index()] as usize
    }

    #[inline]
    fn wake(&mut self, shard: usize, at: SimTime) {
        if at < self.due[shard] {
            self.due[shard] = at;
            self.queue.set(shard, at);
            self.first_due = self.first_due.min(at);
        }
    }
}
