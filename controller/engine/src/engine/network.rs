//! The network layer: turns the medium's events into inputs for the agents, and records them.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use formicary_medium::{AirFrame, Field, Listener};
use formicary_types::ledger::{CopyRef, Ledger, Violation};
use formicary_types::{
    Delivery, Departure, DropReason, Failure, Frame, Hint, Input, Leg, Needs, NodeId, Packet,
    PacketId, SimTime, Span,
};

use super::digest::Digest;
use super::inboxes::{Inboxes, Slot};
use super::link_delays::LinkDelays;
use super::{Observer, PacketEvent};
use crate::metrics::{Metrics, Origin};
use crate::transport::Endpoints;

const RADIO_HOLDS_IT: &str = "the medium reports only on frames that it was given";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PowerState {
    Up,
    Down,
    /// Down for good.
    Drained,
}

/// A hint that awaits a look at the field, which the medium is using when the need arises.
struct PendingHint {
    slot: Slot,
    node: NodeId,
    destination: NodeId,
    kind: Hint,
}

pub struct Network<'a> {
    pub inboxes: Inboxes,
    pub ledger: Ledger<Origin>,
    pub metrics: Metrics,
    pub endpoints: Endpoints,
    pub digest: Digest,
    pub power: Vec<PowerState>,
    /// Real packets that have been delivered, and have yet to be written to their nodes' devices.
    pub arrivals: Vec<(NodeId, Arc<[u8]>)>,
    pub link_delays: LinkDelays,
    /// The copies whose last frame a jammer destroyed, each with the node that holds it.
    jammed: BTreeSet<(PacketId, NodeId)>,
    needs: Needs,
    observers: Vec<&'a mut dyn Observer>,
    pending_hints: Vec<PendingHint>,
    /// Data frames in each radio, to tell when control frames overflow a queue unaided.
    queued_data: Vec<u32>,
    /// The strength of the frame now ending at each of its receivers, in their order.
    margins: VecDeque<f64>,
}

impl<'a> Network<'a> {
    pub fn new(
        nodes: usize,
        inboxes: Inboxes,
        metrics: Metrics,
        endpoints: Endpoints,
        needs: Needs,
        observers: Vec<&'a mut dyn Observer>,
    ) -> Self {
        Self {
            inboxes,
            ledger: Ledger::default(),
            metrics,
            endpoints,
            digest: Digest::default(),
            power: vec![PowerState::Up; nodes],
            arrivals: Vec::new(),
            link_delays: LinkDelays::new(None),
            jammed: BTreeSet::new(),
            needs,
            observers,
            pending_hints: Vec::new(),
            queued_data: vec![0; nodes],
            margins: VecDeque::new(),
        }
    }

    /// An application sends a packet. Only a real one or a TCP segment has content.
    pub fn originate(
        &mut self,
        [source, destination]: [NodeId; 2],
        size: u32,
        origin: Origin,
        content: Option<Arc<[u8]>>,
    ) -> Result<(), Violation> {
        let now = origin.sent_at;
        let packet = self.ledger.open(source, [source, destination], size, origin);
        if let Some(content) = content {
            self.ledger.set_content(packet.id, content);
        }
        self.metrics.sent(&origin);
        self.tell(|observer| observer.originated(&packet, &origin));
        let shortest_hops = origin.shortest_hops;
        self.observe(now, source, packet.id, PacketEvent::Sent { destination, shortest_hops });
        if self.power[source.index()] != PowerState::Up {
            let down = Some(DropReason::NodeDown);
            return self.release(now, CopyRef::in_protocol(source, packet.id), down);
        }
        self.ask_hints(now, source, &packet);
        self.inboxes.post(now, source, Input::Packet(packet));
        Ok(())
    }

    /// A frame reaches the radio of `node`.
    #[inline]
    pub fn queue(&mut self, now: SimTime, node: NodeId, frame: &Frame) -> Result<(), Violation> {
        if let Some(packet) = &frame.packet {
            self.ledger.queue(CopyRef::in_protocol(node, packet.id), packet)?;
            self.queued_data[node.index()] += 1;
            self.observe(now, node, packet.id, PacketEvent::Queued(frame.to));
        }
        Ok(())
    }

    /// A node delivers a packet at `now`. The end of its flow acts on it at `read_at`.
    pub fn deliver(
        &mut self,
        [now, read_at]: [SimTime; 2],
        node: NodeId,
        id: PacketId,
    ) -> Result<(), Violation> {
        let mut content = self.ledger.content(id);
        let event = match self.ledger.deliver(CopyRef::in_protocol(node, id))? {
            Some((origin, hops)) => {
                let headers = content.take_if(|_| origin.flow.is_some());
                let receipt = self.endpoints.receive(read_at, &origin, headers.as_deref());
                self.metrics.delivered(now, &origin, hops, receipt);
                self.tell(|observer| observer.delivered(now, node, id, hops, receipt));
                self.digest.fate(now, node, id, None);
                PacketEvent::Delivered
            }
            None => PacketEvent::CopyDropped(DropReason::Duplicate),
        };
        self.arrivals.extend(content.map(|content| (node, content)));
        self.observe(now, node, id, event);
        Ok(())
    }

    pub fn malformed(&mut self, now: SimTime, node: NodeId) {
        self.metrics.malformed(now);
        self.tell(|observer| observer.malformed(now, node));
    }

    /// A copy ends, dropped for a reason or else sent.
    pub fn release(
        &mut self,
        now: SimTime,
        copy @ CopyRef { node, id, .. }: CopyRef,
        reason: Option<DropReason>,
    ) -> Result<(), Violation> {
        let was_jammed = !self.jammed.is_empty() && self.jammed.remove(&(id, node));
        let reason = reason.map(|reason| if was_jammed { DropReason::Jammed } else { reason });
        if let Some((origin, cause)) = self.ledger.release(copy, reason)? {
            let is_unheard = was_jammed && cause == DropReason::Unheard;
            let cause = if is_unheard { DropReason::Jammed } else { cause };
            self.metrics.lost(node, &origin, cause);
            self.digest.fate(now, node, id, Some(cause));
            self.observe(now, node, id, PacketEvent::Lost(cause));
        } else if let Some(reason) = reason {
            self.observe(now, node, id, PacketEvent::CopyDropped(reason));
        }
        Ok(())
    }

    /// Tells a node that it comes up or goes down.
    pub fn set_power(&mut self, now: SimTime, node: NodeId, power: PowerState) {
        let was_up = std::mem::replace(&mut self.power[node.index()], power) == PowerState::Up;
        if was_up != (power == PowerState::Up) {
            self.inboxes.post(now, node, if was_up { Input::Stop } else { Input::Start });
            if was_up && let Some(loops) = &mut self.metrics.loops {
                loops.node_down(now, node);
            }
        }
    }

    /// Completes the hints that the event of this instant asked for.
    #[inline]
    pub fn fill_hints(&mut self, now: SimTime, field: &mut Field) {
        while let Some(PendingHint { slot, node, destination, kind }) = self.pending_hints.pop() {
            let hint = match kind {
                Hint::DestinationAt(_) => {
                    Hint::DestinationAt(told_leg(field, now, destination).point(now))
                }
                Hint::NextHop(_) => {
                    Hint::NextHop(field.shortest_path(now, node, destination).map(|p| p.first_hop))
                }
                complete @ Hint::SignalMargin(_) => complete,
            };
            self.inboxes.amend(slot, Input::Hint(hint));
        }
    }

    #[inline]
    fn post_signal(&mut self, now: SimTime, node: NodeId) {
        if let Some(margin) = self.margins.pop_front() {
            self.inboxes.post_deferred(now, node, Input::Hint(Hint::SignalMargin(margin)));
        }
    }

    fn ask_hints(&mut self, now: SimTime, node: NodeId, packet: &Packet) {
        let destination = packet.destination;
        let position = self.needs.positions.then_some(Hint::DestinationAt(Default::default()));
        let path = (self.needs.true_graph && node != destination).then_some(Hint::NextHop(None));
        for kind in position.into_iter().chain(path) {
            let slot = self.inboxes.post_deferred(now, node, Input::Hint(kind));
            self.pending_hints.push(PendingHint { slot, node, destination, kind });
        }
    }

    fn arrive(&mut self, now: SimTime, from: NodeId, node: NodeId, packet: &Packet) {
        let sent = CopyRef::in_radio(from, packet.id);
        let arrival = self.ledger.arrive(sent, node).expect(RADIO_HOLDS_IT);
        if let Some(origin) = arrival.first_loop {
            self.metrics.looped(&origin);
            self.tell(|observer| observer.looped(now, node, packet.id));
        }
        self.observe(now, node, packet.id, PacketEvent::Received { from, hops: arrival.hops });
    }

    #[inline]
    fn post_frame(&mut self, now: SimTime, from: NodeId, node: NodeId, frame: &Frame) {
        if let Some(packet) = &frame.packet {
            self.ask_hints(now, node, packet);
        }
        let input = Input::Frame { from, frame: self.inboxes.attach_frame(node, || frame.clone()) };
        self.post_signal(now, node);
        self.inboxes.post_arrival(now, [from, node], (Delivery::of(frame), frame), input);
    }

    fn post_overheard(&mut self, now: SimTime, from: NodeId, node: NodeId, frame: &Frame) {
        let input =
            Input::Overheard { from, frame: self.inboxes.attach_frame(node, || frame.clone()) };
        self.post_signal(now, node);
        self.inboxes.post_arrival(now, [from, node], (Some(Delivery::Overheard), frame), input);
    }

    /// The earliest of the frames on links with a delay reaches its node.
    pub fn end_link_delay(&mut self, now: SimTime) {
        let Some(delayed) = self.link_delays.pop() else { return };
        let (from, node, frame) = (delayed.from, delayed.node, &delayed.frame);
        self.inboxes.next_frame();
        match (self.power[node.index()] == PowerState::Up, delayed.is_overheard(), &frame.packet) {
            (true, false, _) => self.post_frame(now, from, node, frame),
            (true, true, _) => self.post_overheard(now, from, node, frame),
            (false, false, Some(packet)) => {
                let (copy, down) = (CopyRef::in_protocol(node, packet.id), DropReason::NodeDown);
                self.release(now, copy, Some(down)).expect("the copy arrived when it left the air");
            }
            (false, ..) => {}
        }
    }

    /// A frame leaves the radio for good.
    #[inline]
    fn depart(&mut self, now: SimTime, node: NodeId, frame: Frame, end: Result<Span, DropReason>) {
        if let Some(packet) = &frame.packet {
            self.queued_data[node.index()] -= 1;
            self.release(now, CopyRef::in_radio(node, packet.id), end.err()).expect(RADIO_HOLDS_IT);
        }
        if self.needs.radio && end != Err(DropReason::NodeDown) {
            let departure = Departure { to: frame.to, service_time: end.ok() };
            self.inboxes.post_deferred(now, node, Input::Departed(departure));
        }
    }

    fn observe(&mut self, now: SimTime, node: NodeId, id: PacketId, event: PacketEvent) {
        self.tell(|observer| observer.packet(now, node, id, event));
    }

    #[inline]
    fn tell(&mut self, mut news: impl FnMut(&mut dyn Observer)) {
        self.observers.iter_mut().for_each(|observer| news(&mut **observer));
    }
}

/// The leg of `node` as protocols are told it. A height that all nodes share is left out, since it
/// would only lengthen their messages.
pub fn told_leg(field: &mut Field, now: SimTime, node: NodeId) -> Leg {
    let leg = field.leg(now, node);
    if field.heights().differ() { leg } else { Leg { height: 0.0, ..leg } }
}

impl Listener for Network<'_> {
    #[inline]
    fn on_air(&mut self, now: SimTime, node: NodeId, frame: AirFrame<'_>) {
        self.digest.transmission(now, node, frame);
        self.metrics.on_air(now, node, frame);
        self.observers.iter_mut().for_each(|observer| observer.on_air(now, node, frame));
    }

    #[inline]
    fn received(&mut self, now: SimTime, from: NodeId, receivers: &[NodeId], frame: &Frame) {
        self.digest.reception(now, from, receivers);
        self.observers
            .iter_mut()
            .for_each(|observer| observer.received(now, from, receivers, frame));
        self.inboxes.next_frame();
        for &node in receivers {
            if let Some(packet) = &frame.packet {
                self.arrive(now, from, node, packet);
            }
            if !self.link_delays.hold(now, from, node, frame) {
                self.post_frame(now, from, node, frame);
            }
        }
    }

    fn overheard(&mut self, now: SimTime, from: NodeId, nodes: &[NodeId], frame: &Frame) {
        self.inboxes.next_frame();
        for &node in nodes {
            if !self.link_delays.hold(now, from, node, frame) {
                self.post_overheard(now, from, node, frame);
            }
        }
    }

    fn signal(&mut self, _now: SimTime, _node: NodeId, margin: f64) {
        self.margins.push_back(margin);
    }

    #[inline]
    fn sent(&mut self, now: SimTime, node: NodeId, frame: Frame, service_time: Span) {
        self.depart(now, node, frame, Ok(service_time));
    }

    fn failed(&mut self, now: SimTime, node: NodeId, frame: Frame, failure: Failure) {
        if self.power[node.index()] != PowerState::Up {
            return self.dropped(now, node, frame, DropReason::NodeDown);
        }
        if let Some(packet) = &frame.packet {
            self.queued_data[node.index()] -= 1;
            self.ledger.unqueue(CopyRef::in_radio(node, packet.id)).expect(RADIO_HOLDS_IT);
            self.observe(now, node, packet.id, PacketEvent::Returned(failure));
            self.ask_hints(now, node, packet);
        }
        self.inboxes.next_frame();
        let frame = self.inboxes.attach_frame(node, || frame);
        self.inboxes.post(now, node, Input::Failed { frame, failure });
    }

    fn dropped(&mut self, now: SimTime, node: NodeId, frame: Frame, reason: DropReason) {
        if frame.packet.is_none() && reason == DropReason::QueueFull {
            self.metrics.control_overflow(now, self.queued_data[node.index()] == 0);
        }
        if frame.packet.is_none() {
            self.tell(|observer| observer.control_dropped(now, node, &frame, reason));
        }
        self.depart(now, node, frame, Err(reason));
    }

    fn jammed(&mut self, node: NodeId, packet: PacketId) {
        self.jammed.insert((packet, node));
    }

    fn battery_empty(&mut self, now: SimTime, node: NodeId) {
        self.metrics.battery_empty(now, node);
        self.set_power(now, node, PowerState::Drained);
    }
}
