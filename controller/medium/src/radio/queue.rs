//! The frames that one radio holds.

use std::collections::VecDeque;

use formicary_types::{Frame, NodeId, Priority, SimTime};

/// The frame being sent, and those that wait: first in, first out within each priority.
#[derive(Default)]
pub(super) struct TxQueue {
    pub head: Option<Frame>,
    /// When `head` became the head.
    pub head_since: SimTime,
    high: VecDeque<Frame>,
    low: VecDeque<Frame>,
}

impl TxQueue {
    /// Adds a frame behind the head. If more than `limit` then wait, returns the last of them.
    pub fn push(&mut self, frame: Frame, limit: usize) -> Option<Frame> {
        match frame.priority {
            Priority::High => self.high.push_back(frame),
            Priority::Low => self.low.push_back(frame),
        }
        if self.high.len() + self.low.len() <= limit {
            return None;
        }
        self.low.pop_back().or_else(|| self.high.pop_back())
    }

    /// Takes the head out, and lets the next frame take its place.
    #[inline]
    pub fn advance(&mut self, now: SimTime) -> Option<Frame> {
        self.head_since = now;
        std::mem::replace(&mut self.head, self.high.pop_front().or_else(|| self.low.pop_front()))
    }

    /// Takes out the frames behind the head that are for `neighbor`.
    pub fn recall(&mut self, neighbor: NodeId, mut recalled: impl FnMut(Frame)) {
        for frames in [&mut self.high, &mut self.low] {
            for _ in 0..frames.len() {
                match frames.pop_front() {
                    Some(frame) if frame.to == neighbor.into() => recalled(frame),
                    kept => frames.extend(kept),
                }
            }
        }
    }

    pub fn head_is_for(&self, neighbor: NodeId) -> bool {
        self.head.as_ref().is_some_and(|frame| frame.to == neighbor.into())
    }

    pub fn len(&self) -> usize {
        usize::from(self.head.is_some()) + self.high.len() + self.low.len()
    }

    pub fn frames(&self) -> impl Iterator<Item = &Frame> {
        self.head.iter().chain(&self.high).chain(&self.low)
    }
}
