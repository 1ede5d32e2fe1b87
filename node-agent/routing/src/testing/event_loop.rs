//! The event loop under [`Net`](super::Net).
//!
//! A frame passes its sender's stack, stays in the queue for its link's delay and is then received,
//! if the link is still there. Frames do not wait for each other and never collide.

use std::collections::{BTreeMap, VecDeque};

use formicary_types::ledger::{CopyRef, Found, FrameLimits, Violation};
use formicary_types::{Action, Effect, Event, Hint, Input, Reply, Setup, Step};

use super::links::ScriptedLinks;
use super::log::{RouteChange, Sent, Verdict};
use super::packets::PacketFates;
use crate::host::Host;
use crate::{
    Departure, DropReason, Entry, Failure, Frame, MessageKind, Needs, NodeId, Recipient, SimTime,
    Span,
};

/// A test that needs more steps than this has met a storm or an endless loop.
const STEP_LIMIT: u32 = 3_000_000;

/// What happens to a frame when its time is up.
#[derive(Clone, Copy)]
enum Stage {
    /// It leaves the sender's queue, and a unicast arrives.
    Leave(Verdict),
    /// A broadcast arrives at this node.
    Reach(NodeId),
    /// It comes back to the sender, which asked for it.
    Recalled,
}

struct Transit {
    from: NodeId,
    frame: Frame,
    /// The packet that a data frame carries.
    copy: Option<CopyRef>,
    stage: Stage,
}

/// A node's decision on its way to the radio.
enum RadioRequest {
    Send(Frame, Option<CopyRef>),
    Recall(NodeId),
}

pub(super) struct EventLoop {
    host: Box<dyn Host>,
    pub kinds: &'static [&'static str],
    pub needs: Needs,
    next_wake: SimTime,
    steps: u32,
    /// By the time it is due, which is never for a held frame, and then in order of sending.
    transits: BTreeMap<(SimTime, u64), Transit>,
    scheduled: u64,
    stack_delay: Span,
    /// Each with the time it is due and its node, oldest first.
    in_stack: VecDeque<(SimTime, NodeId, RadioRequest)>,
    pub now: SimTime,
    pub links: ScriptedLinks,
    pub packets: PacketFates,
    pub limits: FrameLimits,
    pub interceptor: Box<dyn FnMut(&Sent) -> Verdict>,
    pub frames: Vec<Sent>,
    pub route_changes: Vec<RouteChange>,
    pub malformed: usize,
}

impl EventLoop {
    pub fn new(entry: &Entry, setup: &Setup, links: ScriptedLinks, stack_delay: Span) -> Self {
        Self {
            host: (entry.host)(setup).unwrap_or_else(|error| panic!("{error}")),
            kinds: entry.kinds,
            needs: (entry.manifest)().needs,
            next_wake: SimTime::NEVER,
            steps: 0,
            transits: BTreeMap::new(),
            scheduled: 0,
            stack_delay,
            in_stack: VecDeque::new(),
            now: SimTime::ZERO,
            links,
            packets: PacketFates::new(),
            limits: FrameLimits::new(setup.nodes.len(), entry.kinds.len()),
            interceptor: Box::new(|_| Verdict::Pass),
            frames: Vec::new(),
            route_changes: Vec::new(),
            malformed: 0,
        }
    }

    /// Runs the next event before `limit`. If there is none, moves the clock there and says so.
    pub fn advance(&mut self, limit: SimTime) -> bool {
        let next_frame = self.transits.keys().next().map_or(SimTime::NEVER, |&(due, _)| due);
        let next_request = self.in_stack.front().map_or(SimTime::NEVER, |&(due, ..)| due);
        let next = next_frame.min(next_request).min(self.next_wake);
        self.now = self.now.max(next.min(limit));
        if self.now >= limit {
            return false;
        }
        // As in the engine, the medium goes before the decisions that take effect at that instant.
        if next == next_frame
            && let Some((_, transit)) = self.transits.pop_first()
        {
            self.complete(transit);
        } else if next == next_request
            && let Some((_, node, request)) = self.in_stack.pop_front()
        {
            self.serve(node, request);
        } else {
            self.step(Step { until: self.now + Span::from_nanos(1), ..Step::default() });
        }
        true
    }

    /// Gives a node an input now, with the frame it refers to. Returns the answers to a question.
    pub fn tell(&mut self, node: NodeId, input: Input, frame: Option<Frame>) -> Vec<Effect> {
        let packet = match &input {
            Input::Packet(packet) => Some(packet),
            _ => frame.as_ref().and_then(|frame| frame.packet.as_ref()),
        };
        let hints = packet.map_or(Vec::new(), |packet| self.hints(node, packet.destination));
        let (hints, signal) = match input {
            Input::Frame { from, .. } => (hints, self.signal(from, node)),
            Input::Overheard { from, .. } => (Vec::new(), self.signal(from, node)),
            _ => (hints, None),
        };
        let inputs = hints.into_iter().chain(signal).map(Input::Hint).chain([input]);
        let events = inputs.map(|input| Event { at: self.now, node, input }).collect();
        self.step(Step {
            until: self.now,
            frames: frame.into_iter().collect(),
            events,
            ..Step::default()
        })
    }

    fn hints(&self, node: NodeId, destination: NodeId) -> Vec<Hint> {
        let position = || Hint::DestinationAt(self.links.positions[destination.index()].into());
        let next_hop = || Hint::NextHop(self.links.first_hop(node, destination));
        let needs_path = self.needs.true_graph && node != destination;
        let hints = [self.needs.positions.then(position), needs_path.then(next_hop)];
        hints.into_iter().flatten().collect()
    }

    fn signal(&self, from: NodeId, to: NodeId) -> Option<Hint> {
        self.needs.signal.then(|| self.links.signal_margin(from, to))?.map(Hint::SignalMargin)
    }

    fn overhear(&mut self, Transit { from, frame, .. }: &Transit) {
        let others = self.links.hearers(*from).filter(|&node| frame.to != node.into());
        for node in others.collect::<Vec<_>>() {
            self.tell(node, Input::Overheard { from: *from, frame: 0 }, Some(frame.clone()));
        }
    }

    fn step(&mut self, step: Step) -> Vec<Effect> {
        self.steps += 1;
        assert!(self.steps < STEP_LIMIT, "{STEP_LIMIT} events by {}: a storm?", self.now);
        let mut reply = Reply::default();
        self.host.step(&step, &mut reply).unwrap_or_else(|error| panic!("{error}"));
        self.next_wake = reply.next_wake.unwrap_or(SimTime::NEVER);
        let apply = |action: Action| {
            let node = action.node;
            self.apply(action).unwrap_or_else(|violation| self.fail(node, violation))
        };
        reply.actions.into_iter().filter_map(apply).collect()
    }

    /// Checks that the packets which nodes list as `buffered` are just those that they hold.
    pub fn audit(&self, mut buffered: Vec<Found>) {
        let in_stack = self.in_stack.iter().filter_map(|(_, _, request)| match request {
            RadioRequest::Send(_, copy) => *copy,
            RadioRequest::Recall(_) => None,
        });
        let on_links = self.transits.values().filter_map(|transit| transit.copy);
        buffered.extend(in_stack.chain(on_links).map(|copy| Found::Queued(copy.id)));
        self.packets
            .audit(&buffered)
            .unwrap_or_else(|(node, violation)| self.fail(node, violation));
    }

    fn fail(&self, node: NodeId, violation: Violation) -> ! {
        panic!("the protocol has a bug: {} into the run, node {node} {violation}", self.now)
    }

    fn apply(&mut self, Action { at, node, effect }: Action) -> Result<Option<Effect>, Violation> {
        let change =
            |destination, via, added_by| RouteChange { at, node, destination, via, added_by };
        match effect {
            Effect::Send(frame) => {
                self.limits.check_frame(&frame)?;
                let copy = frame.packet.as_ref().map(|packet| self.packets.queue(node, packet));
                self.request(node, RadioRequest::Send(frame, copy.transpose()?));
            }
            Effect::Recall(neighbor) => {
                self.limits.check_node(neighbor)?;
                self.request(node, RadioRequest::Recall(neighbor));
            }
            Effect::Deliver(id) => self.packets.deliver(node, id)?,
            Effect::Drop(id, reason) => self.packets.discard(node, id, reason)?,
            Effect::Copy(id) => self.packets.copy(node, id)?,
            Effect::Malformed => self.malformed += 1,
            Effect::RouteAdded { destination, via, cause } => {
                self.route_changes.push(change(destination, via, Some(self.name_of(cause))));
            }
            Effect::RouteRemoved { destination, via } => {
                self.route_changes.push(change(destination, via, None));
            }
            answer => return Ok(Some(answer)),
        }
        Ok(None)
    }

    fn name_of(&self, kind: MessageKind) -> &'static str {
        let name = self.kinds.get(usize::from(kind.0));
        name.unwrap_or_else(|| panic!("KINDS has no name for message kind {}", kind.0))
    }

    fn request(&mut self, node: NodeId, request: RadioRequest) {
        if self.stack_delay == Span::ZERO {
            self.serve(node, request);
        } else {
            self.in_stack.push_back((self.now + self.stack_delay, node, request));
        }
    }

    fn serve(&mut self, node: NodeId, request: RadioRequest) {
        match request {
            RadioRequest::Send(frame, copy) => self.send(node, frame, copy),
            RadioRequest::Recall(neighbor) => self.recall(node, neighbor),
        }
    }

    fn send(&mut self, from: NodeId, frame: Frame, copy: Option<CopyRef>) {
        let kind = if frame.packet.is_some() { "data" } else { self.name_of(frame.kind) };
        let sent = Sent { at: self.now, from, kind, frame: frame.clone() };
        let verdict = (self.interceptor)(&sent);
        self.frames.push(sent);
        self.launch(from, frame, copy, verdict);
    }

    fn launch(&mut self, from: NodeId, frame: Frame, copy: Option<CopyRef>, verdict: Verdict) {
        if frame.to == Recipient::Broadcast && matches!(verdict, Verdict::Pass | Verdict::LoseAck) {
            for to in self.links.hearers(from).collect::<Vec<_>>() {
                self.duplicate(copy);
                let (frame, stage) = (frame.clone(), Stage::Reach(to));
                self.schedule(self.links.delay(from, to), Transit { from, frame, copy, stage });
            }
        }
        let delay = if verdict == Verdict::Hold { Span::FOREVER } else { self.delay(from, &frame) };
        self.schedule(delay, Transit { from, frame, copy, stage: Stage::Leave(verdict) });
    }

    fn delay(&self, from: NodeId, frame: &Frame) -> Span {
        match frame.to {
            Recipient::Node(to) => self.links.delay(from, to),
            Recipient::Broadcast => self.links.usual_delay,
        }
    }

    fn schedule(&mut self, delay: Span, transit: Transit) {
        self.scheduled += 1;
        self.transits.insert((self.now + delay, self.scheduled), transit);
    }

    fn withdraw(&mut self, chosen: impl Fn(&Transit) -> bool) -> Vec<Transit> {
        self.transits.extract_if(.., |_, transit| chosen(transit)).map(|(_, found)| found).collect()
    }

    fn recall(&mut self, node: NodeId, neighbor: NodeId) {
        for transit in self.withdraw(|t| t.from == node && t.frame.to == neighbor.into()) {
            self.schedule(Span::ZERO, Transit { stage: Stage::Recalled, ..transit });
        }
    }

    pub fn release(&mut self) {
        for held in self.withdraw(|t| matches!(t.stage, Stage::Leave(Verdict::Hold))) {
            self.launch(held.from, held.frame, held.copy, Verdict::Pass);
        }
    }

    /// Drops what is in the stack and the queue of a node that goes down.
    pub fn empty_queue(&mut self, node: NodeId) {
        for (due, from, request) in std::mem::take(&mut self.in_stack) {
            if from != node {
                self.in_stack.push_back((due, from, request));
            } else if let RadioRequest::Send(_, Some(copy)) = request {
                self.packets.release(copy, DropReason::NodeDown);
            }
        }
        for transit in self.withdraw(|transit| transit.from == node) {
            self.end(&transit, DropReason::NodeDown);
        }
    }

    fn complete(&mut self, transit: Transit) {
        let from = transit.from;
        let is_aired = matches!(transit.stage, Stage::Leave(verdict) if verdict != Verdict::Lose);
        if self.needs.overhearing && is_aired && transit.frame.to != Recipient::Broadcast {
            self.overhear(&transit);
        }
        match (transit.stage, transit.frame.to) {
            (Stage::Recalled, _) => self.hand_back(transit, Failure::Recalled),
            (Stage::Reach(to), _) if self.links.reaches(from, to) => self.arrive(to, transit),
            (Stage::Reach(_), _) => self.end(&transit, DropReason::Unheard),
            (Stage::Leave(Verdict::Lose), _) | (Stage::Leave(_), Recipient::Broadcast) => {
                self.depart(&transit);
                self.end(&transit, DropReason::Unheard);
            }
            (Stage::Leave(Verdict::Pass), Recipient::Node(to)) if self.links.reaches(from, to) => {
                self.depart(&transit);
                self.arrive(to, transit);
            }
            (Stage::Leave(verdict), Recipient::Node(to)) => {
                if verdict == Verdict::LoseAck && self.links.reaches(from, to) {
                    self.duplicate(transit.copy);
                    self.receive(from, to, transit.frame.clone(), transit.copy);
                }
                self.hand_back(transit, Failure::Unacknowledged);
            }
        }
    }

    fn depart(&mut self, Transit { from, frame, .. }: &Transit) {
        if self.needs.radio {
            let service_time = Some(self.delay(*from, frame));
            self.tell(*from, Input::Departed(Departure { to: frame.to, service_time }), None);
        }
    }

    fn arrive(&mut self, to: NodeId, transit: Transit) {
        self.receive(transit.from, to, transit.frame, transit.copy);
    }

    pub fn receive(&mut self, from: NodeId, to: NodeId, mut frame: Frame, copy: Option<CopyRef>) {
        if let Some((packet, copy)) = frame.packet.as_mut().zip(copy) {
            packet.hops += 1;
            self.packets.arrive(copy, to);
        }
        self.tell(to, Input::Frame { from, frame: 0 }, Some(frame));
    }

    fn hand_back(&mut self, Transit { from, frame, copy, .. }: Transit, failure: Failure) {
        copy.into_iter().for_each(|copy| self.packets.unqueue(copy));
        self.tell(from, Input::Failed { frame: 0, failure }, Some(frame));
    }

    fn duplicate(&mut self, copy: Option<CopyRef>) {
        copy.into_iter().for_each(|copy| self.packets.duplicate(copy));
    }

    fn end(&mut self, transit: &Transit, reason: DropReason) {
        transit.copy.into_iter().for_each(|copy| self.packets.release(copy, reason));
    }
}
