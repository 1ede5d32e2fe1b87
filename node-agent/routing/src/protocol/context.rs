//! A protocol's interface to its node.

use std::collections::VecDeque;

use formicary_types::{
    Action, DropReason, Effect, Frame, FramePattern, Leg, MessageKind, NodeId, NodeSetup, Notice,
    Packet, Point, Position, Promises, SimTime, Span, Stream,
};

use crate::Protocol;
use crate::notices::Notices;
use crate::radio_queue::RadioQueue;
use crate::timers::{Incarnation, Timers, Wakeup};

/// The part of a node that is not its protocol.
pub(crate) struct NodeState {
    pub setup: NodeSetup,
    pub incarnation: Incarnation,
    pub random: Stream,
    pub queue: RadioQueue,
    /// In the order they fall due.
    pub delayed: VecDeque<(SimTime, Frame)>,
    pub leg: Option<Box<Leg>>,
    pub promises: Promises,
}

/// What the engine said of the frame or packet that is being handled.
#[derive(Default)]
pub(crate) struct Hints {
    pub destination_at: Option<Point>,
    pub next_hop: Option<NodeId>,
    pub signal_margin: Option<f64>,
}

/// What a protocol may know and do while it handles one event.
pub struct Context<'a, P: Protocol> {
    pub(crate) now: SimTime,
    pub(crate) network_size: u32,
    pub(crate) params: &'a P::Params,
    pub(crate) hints: &'a Hints,
    pub(crate) node_state: &'a mut NodeState,
    pub(crate) timers: &'a mut Timers<P::Timer>,
    pub(crate) actions: &'a mut Vec<Action>,
    pub(crate) notices: &'a mut Notices,
}

impl<'a, P: Protocol> Context<'a, P> {
    /// The virtual time.
    pub fn now(&self) -> SimTime {
        self.now
    }

    /// This node's address.
    pub fn id(&self) -> NodeId {
        self.node_state.setup.id
    }

    /// What the user calls this node.
    pub fn name(&self) -> &str {
        &self.node_state.setup.name
    }

    /// Whether an application here awaits packets.
    pub fn is_sink(&self) -> bool {
        self.node_state.setup.is_sink
    }

    /// The size of the address space: every node's id is below it.
    pub fn network_size(&self) -> u32 {
        self.network_size
    }

    /// The protocol's parameters.
    pub fn params(&self) -> &'a P::Params {
        self.params
    }

    /// This node's own random stream.
    pub fn random(&mut self) -> &mut Stream {
        &mut self.node_state.random
    }

    /// Has `timer` fire after `delay`.
    pub fn set_timer(&mut self, delay: Span, timer: P::Timer) {
        self.timers.set(self.now + delay, self.node_state.incarnation, Wakeup::Timer(timer));
    }

    /// Hands a frame to the radio.
    #[inline]
    pub fn send(&mut self, frame: Frame) {
        if P::NEEDS.radio {
            self.node_state.queue.enter(frame.to);
        }
        self.act(Effect::Send(frame));
    }

    /// Hands a frame to the radio after `delay`, as when a rebroadcast is jittered. For a
    /// control frame this is cheaper than a timer: the node's agent is not woken to send it.
    pub fn send_after(&mut self, delay: Span, frame: Frame) {
        let due = self.now + delay;
        let place = self.node_state.delayed.partition_point(|(at, _)| *at <= due);
        let wakeup = if self.notices.are_sent && frame.packet.is_none() && due < SimTime::NEVER {
            self.notices.fresh.push(Notice::Plan { at: due, frame: frame.clone() });
            Wakeup::PlannedFrame
        } else {
            Wakeup::DelayedFrame
        };
        self.node_state.delayed.insert(place, (due, frame));
        self.timers.set(due, self.node_state.incarnation, wakeup);
    }

    /// Promises that, from the end of this event and for `span`, these frames need no answer. They
    /// then do not wake the node's agent, but travel with its next message.
    ///
    /// The node still gets each at its true time, and may learn from it and make promises. If it
    /// does anything else through its context but draw random numbers, the run fails, in every
    /// mode. A node's promises end when it goes down, and beyond 64 at once they have no effect.
    pub fn promise_to_ignore(&mut self, frames: FramePattern, span: Span) {
        self.notices.fresh.push(Notice::Promise { frames, until: self.now + span });
    }

    /// Ends the promise that was made with just this pattern, if there is one.
    pub fn withdraw_promise(&mut self, frames: FramePattern) {
        self.notices.fresh.push(Notice::Withdrawal(frames));
    }

    /// Asks the radio for the frames that still wait for `neighbor`. Each comes back in a
    /// transmit report.
    pub fn recall(&mut self, neighbor: NodeId) {
        self.act(Effect::Recall(neighbor));
    }

    /// Hands a packet that is addressed to this node to its application.
    pub fn deliver(&mut self, packet: Packet) {
        self.act(Effect::Deliver(packet.id));
    }

    /// Makes another copy of a packet that this node holds, as for a second next hop. Each copy
    /// must be sent, delivered, dropped or buffered.
    pub fn copy_packet(&mut self, packet: &Packet) -> Packet {
        self.act(Effect::Copy(packet.id));
        packet.clone()
    }

    /// Gives a packet up.
    pub fn drop_packet(&mut self, packet: Packet, reason: DropReason) {
        self.act(Effect::Drop(packet.id, reason));
    }

    /// Tells the loop observer that data for `destination` may now go to `via`.
    pub fn route_added(&mut self, destination: NodeId, via: NodeId, cause: MessageKind) {
        self.act(Effect::RouteAdded { destination, via, cause });
    }

    /// Tells the loop observer that data for `destination` no longer goes to `via`.
    pub fn route_removed(&mut self, destination: NodeId, via: NodeId) {
        self.act(Effect::RouteRemoved { destination, via });
    }

    /// Frames handed to the radio and not yet done with. Needs
    /// [`with_radio`](crate::Needs::with_radio).
    pub fn queue_length(&self) -> u32 {
        self.node_state.queue.total()
    }

    /// The part of [`queue_length`](Self::queue_length) that is for `neighbor`.
    pub fn queued_for(&self, neighbor: NodeId) -> u32 {
        self.node_state.queue.waiting_for(neighbor.into())
    }

    /// Where this node is. Needs [`with_positions`](crate::Needs::with_positions).
    pub fn position(&self) -> Option<Position> {
        self.node_state.leg.as_ref().map(|leg| leg.position(self.now))
    }

    /// Where the destination is of the packet that this event brought. Needs
    /// [`with_positions`](crate::Needs::with_positions).
    pub fn destination_position(&self) -> Option<Position> {
        self.hints.destination_at.map(Point::position)
    }

    /// [`position`](Self::position) with the height, which is 0 if all nodes are at one height.
    pub fn point(&self) -> Option<Point> {
        self.node_state.leg.as_ref().map(|leg| leg.point(self.now))
    }

    /// [`destination_position`](Self::destination_position) with the height.
    pub fn destination_point(&self) -> Option<Point> {
        self.hints.destination_at
    }

    /// The first hop of a true shortest path for the packet that this event brought, if there
    /// is a path. Needs [`with_true_graph`](crate::Needs::with_true_graph).
    pub fn true_next_hop(&self) -> Option<NodeId> {
        self.hints.next_hop
    }

    /// How many dB the frame that this event brought was above the weakest that the radio decodes.
    /// Needs [`with_signal`](crate::Needs::with_signal), and a propagation model other than `disc`.
    pub fn signal_margin(&self) -> Option<f64> {
        self.hints.signal_margin
    }

    #[inline]
    pub(crate) fn act(&mut self, effect: Effect) {
        self.actions.push(Action { at: self.now, node: self.id(), effect });
    }
}
