//! What every MAC works on.

use formicary_types::{Failure, Frame, NodeId, Recipient, SimTime, Span};

use super::channel::Channel;
use super::energy::EnergyModel;
use super::queue::TxQueue;
use crate::Listener;

/// The nodes' queues and batteries, and the channel between them.
pub(super) struct Radios {
    pub channel: Channel,
    pub power: EnergyModel,
    pub queues: Vec<TxQueue>,
    pub reports_overhearing: bool,
}

impl Radios {
    /// The frame that `node` is sending.
    #[inline]
    pub fn head(&self, node: NodeId) -> &Frame {
        self.queues[node.index()].head.as_ref().expect("a node that sends has a frame")
    }

    /// Hands the head of `from`'s queue to `receivers`, whose copies have crossed one more link.
    #[inline]
    pub fn deliver(
        &mut self,
        now: SimTime,
        from: NodeId,
        receivers: &[NodeId],
        listener: &mut impl Listener,
    ) {
        let Some(frame) = &mut self.queues[from.index()].head else { return };
        if !receivers.is_empty() {
            self.channel.report_signals(now, from, receivers, listener);
            frame.packet.iter_mut().for_each(|packet| packet.hops = packet.hops.wrapping_add(1));
            listener.received(now, from, receivers, frame);
            frame.packet.iter_mut().for_each(|packet| packet.hops = packet.hops.wrapping_sub(1));
        }
    }

    /// Shows the unicast at the head of `from`'s queue to the `decoders` that it is not meant for,
    /// and says whether its addressee was among them.
    pub fn overhear(
        &mut self,
        now: SimTime,
        from: NodeId,
        decoders: &mut Vec<NodeId>,
        listener: &mut impl Listener,
    ) -> bool {
        let Some(frame) = &self.queues[from.index()].head else { return false };
        let all = decoders.len();
        decoders.retain(|&node| frame.to != node.into());
        if !decoders.is_empty() {
            self.channel.report_signals(now, from, decoders, listener);
            listener.overheard(now, from, decoders, frame);
        }
        decoders.len() < all
    }

    /// Reports the head of `node`'s queue as sent or failed, and moves the queue up.
    #[inline]
    pub fn finish(&mut self, now: SimTime, node: NodeId, sent: bool, listener: &mut impl Listener) {
        let queue = &mut self.queues[node.index()];
        let service_time = now - queue.head_since;
        if let Some(jamming) = &mut self.channel.jamming
            && let Some(frame) = &queue.head
            && jamming.take_hit(node, frame.to)
            && let Some(packet) = &frame.packet
            && (!sent || frame.to == Recipient::Broadcast)
        {
            listener.jammed(node, packet.id);
        }
        match queue.advance(now) {
            Some(frame) if sent => listener.sent(now, node, frame, service_time),
            Some(frame) => listener.failed(now, node, frame, Failure::Unacknowledged),
            None => {}
        }
    }
}

/// A bit rate.
#[derive(Clone, Copy)]
pub(super) struct Rate {
    nanos_per_byte: f64,
}

impl Rate {
    pub fn new(bits_per_second: f64) -> Self {
        Self { nanos_per_byte: 8e9 / bits_per_second }
    }

    /// Never zero, so that time moves on at any rate.
    #[inline]
    pub fn airtime(self, bytes: u32) -> Span {
        Span::from_nanos(((f64::from(bytes) * self.nanos_per_byte + 0.5) as u64).max(1))
    }
}
