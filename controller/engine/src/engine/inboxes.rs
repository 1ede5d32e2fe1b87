//! The next step of each shard as it is put together, and the exchange of steps for replies.

use formicary_types::{Action, Event, Frame, Input, NodeId, Reply, SimTime, Step};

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
        self.busy.clear();
        for (shard, &due) in self.due.iter().enumerate() {
            if due < until || (due == until && !self.steps[shard].events.is_empty()) {
                self.steps[shard].until = until;
                self.busy.push(shard);
            }
        }
        if self.busy.is_empty() {
            return Ok(());
        }
        agents.exchange(&self.busy, &self.steps, &mut self.replies)?;

        for &shard in &self.busy {
            let (step, reply) = (&mut self.steps[shard], &mut self.replies[shard]);
            step.events.clear();
            step.frames.clear();
            self.due[shard] = reply.next_wake.unwrap_or(SimTime::NEVER);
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
        self.first_due = self.due.iter().copied().min().unwrap_or(SimTime::NEVER);
        Ok(())
    }

    #[inline]
    fn shard(&self, node: NodeId) -> usize {
        self.shard_of[node.index()] as usize
    }

    #[inline]
    fn wake(&mut self, shard: usize, at: SimTime) {
        self.due[shard] = self.due[shard].min(at);
        self.first_due = self.first_due.min(at);
    }
}
