//! A MAC without contention: each radio sends its frames back to back, and none collide.

use formicary_types::{NodeId, Recipient, SimTime, Span};

use super::config::RadioConfig;
use super::radios::{Radios, Rate};
use crate::timer_heap::TimerHeap;
use crate::{AirFrame, Listener};

pub(super) struct Ideal {
    rate: Rate,
    /// When each node's transmission ends.
    ends: TimerHeap,
    sequences: Vec<u16>,
    receivers: Vec<NodeId>,
}

impl Ideal {
    pub fn new(config: &RadioConfig, nodes: usize) -> Self {
        Self {
            rate: Rate::new(config.bitrate),
            ends: TimerHeap::new(nodes),
            sequences: vec![0; nodes],
            receivers: Vec::new(),
        }
    }

    #[inline]
    pub fn next_event(&self) -> SimTime {
        self.ends.next()
    }

    /// Transmits the head of `node`'s queue, if it has one.
    #[inline]
    pub fn serve(
        &mut self,
        now: SimTime,
        node: NodeId,
        radios: &mut Radios,
        listener: &mut impl Listener,
    ) {
        let Some(frame) = &radios.queues[node.index()].head else {
            return self.ends.cancel(node.index());
        };
        let sequence = self.sequences[node.index()];
        self.sequences[node.index()] = sequence.wrapping_add(1);
        let reserves = Span::ZERO;
        listener.on_air(now, node, AirFrame::Payload { frame, sequence, retry: false, reserves });
        let end = now + self.rate.airtime(frame.size());
        radios.power.meters[node.index()].transmit(now, end);
        self.ends.set(node.index(), end);
    }

    /// Ends the earliest transmission. Who receives it is decided at this instant.
    #[inline]
    pub fn step(&mut self, radios: &mut Radios, listener: &mut impl Listener) {
        let Some((now, index)) = self.ends.first() else { return };
        let (node, queue) = (NodeId(index as u32), &radios.queues[index]);
        let (recipient, since) = (radios.head(node).to, queue.head_since);
        self.receivers.clear();
        match recipient {
            Recipient::Broadcast => radios.channel.receivers(now, node, &mut self.receivers),
            Recipient::Node(to) if radios.reports_overhearing => {
                radios.channel.receivers(now, node, &mut self.receivers);
                let arrives = radios.overhear(now, node, &mut self.receivers, listener);
                for bystander in self.receivers.drain(..) {
                    radios.power.meters[bystander.index()].receive(since, now);
                }
                self.receivers.extend(arrives.then_some(to));
            }
            Recipient::Node(to) if radios.channel.carries(now, node, to) => self.receivers.push(to),
            Recipient::Node(_) => {}
        }
        for receiver in &self.receivers {
            radios.power.meters[receiver.index()].receive(since, now);
        }
        // Over a one-way link a unicast arrives, but its sender cannot learn that.
        let is_answered = |&to: &NodeId| radios.channel.field.hears_back(now, node, to);
        let sent =
            recipient == Recipient::Broadcast || self.receivers.first().is_some_and(is_answered);
        radios.deliver(now, node, &self.receivers, listener);
        radios.finish(now, node, sent, listener);
        self.serve(now, node, radios, listener);
    }

    pub fn abort(&mut self, node: NodeId) {
        self.ends.cancel(node.index());
    }
}
