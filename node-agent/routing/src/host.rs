//! Runs a group of nodes through the engine's steps. Embedded agents, agent processes and the
//! test harness all use this one implementation, which is why they agree.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use formicary_types::{
    Action, Delivery, DropReason, Effect, Event, Frame, Hint, Input, NodeId, Notice, PacketId,
    Recipient, Reply, Setup, SimTime, Step, Stream,
};
use prefetch_index::prefetch_index;

pub use crate::host_error::HostError;
use crate::notices::Notices;
use crate::promise_check::keeping_promises;
use crate::protocol::{Hints, NodeState};
use crate::timers::{Incarnation, Timers, Wakeup};
use crate::{Context, Overheard, Protocol, Received, TransmitReport};

/// Some nodes of one protocol.
pub trait Host: Send {
    /// Runs a step, adds what the nodes did to `reply`, and sets its next wake-up.
    fn step(&mut self, step: &Step, reply: &mut Reply) -> Result<(), HostError>;

    /// Has the replies carry notices from now on, which whoever makes the steps must then follow.
    fn send_notices(&mut self);
}

struct Node<P> {
    /// `None` while the node is down.
    protocol: Option<P>,
    /// The place of its parameters among the host's.
    params: usize,
    node_state: NodeState,
}

pub(crate) struct Nodes<P: Protocol> {
    /// The run's, and then each group's.
    params: Vec<P::Params>,
    network_size: u32,
    ids: Vec<NodeId>,
    nodes: Vec<Node<P>>,
    timers: Timers<P::Timer>,
    hints: Hints,
    notices: Notices,
    /// The [`Step::due`] of the step under way.
    due: SimTime,
    /// The slot and time being handled, to name them if the protocol panics.
    current: (usize, SimTime),
}

impl<P: Protocol> Nodes<P> {
    pub fn new(
        setup: &Setup,
        parse: impl Fn(&str) -> Result<P::Params, HostError>,
    ) -> Result<Self, HostError> {
        let mut texts = vec![setup.params.as_str()];
        for text in setup.nodes.iter().filter_map(|node| node.params.as_deref()) {
            if !texts.contains(&text) {
                texts.push(text);
            }
        }
        let params = texts.iter().copied().map(parse).collect::<Result<_, _>>()?;
        let place = |own: &str| texts.iter().position(|&text| text == own);
        let nodes = setup.nodes.iter().zip(0..).map(|(node, slot)| Node {
            protocol: None,
            params: node.params.as_deref().and_then(place).unwrap_or(0),
            node_state: NodeState {
                setup: node.clone(),
                incarnation: Incarnation { slot, restarts: 0 },
                random: Stream::new(setup.seed, "protocol", node.id.0.into()),
                queue: Default::default(),
                delayed: Default::default(),
                leg: None,
                promises: Default::default(),
            },
        });
        Ok(Self {
            params,
            network_size: setup.network_size,
            ids: setup.nodes.iter().map(|node| node.id).collect(),
            nodes: nodes.collect(),
            timers: Timers::new(),
            hints: Hints::default(),
            notices: Notices::default(),
            due: SimTime::ZERO,
            current: (0, SimTime::ZERO),
        })
    }

    #[inline]
    fn slot_of(&self, node: NodeId) -> Option<usize> {
        // A host of the whole network has each node at its own index.
        if self.ids.len() == self.network_size as usize {
            return Some(node.index()).filter(|&slot| slot < self.ids.len());
        }
        self.ids.binary_search(&node).ok()
    }

    fn enter<'a>(
        &'a mut self,
        slot: usize,
        now: SimTime,
        actions: &'a mut Vec<Action>,
    ) -> (&'a mut Option<P>, Context<'a, P>) {
        self.current = (slot, now);
        let Node { protocol, params, node_state } = &mut self.nodes[slot];
        let (params, hints, timers) = (&self.params[*params], &self.hints, &mut self.timers);
        let (network_size, notices) = (self.network_size, &mut self.notices);
        let ctx =
            Context { now, network_size, params, hints, node_state, timers, actions, notices };
        (protocol, ctx)
    }

    fn run(&mut self, step: &Step, actions: &mut Vec<Action>) -> Result<(), HostError> {
        self.due = step.due;
        step.events.iter().for_each(|event| self.prefetch(event, &step.frames));
        for event in &step.events {
            self.fire_before(event.at, actions);
            self.handle(event, &step.frames, actions)?;
        }
        self.fire_before(step.until, actions);
        Ok(())
    }

    #[inline]
    fn prefetch(&self, event: &Event, frames: &[Frame]) {
        if let Input::Frame { frame, .. } = event.input
            && let Some(frame) = frames.get(frame as usize)
            && let Some(slot) = self.slot_of(event.node)
            && let Node { protocol: Some(protocol), node_state, .. } = &self.nodes[slot]
        {
            prefetch_index(std::slice::from_ref(&node_state.setup.id), 0);
            prefetch_index(std::slice::from_ref(&node_state.random), 0);
            protocol.prefetch(frame, self.network_size);
        }
    }

    #[inline]
    fn fire_before(&mut self, limit: SimTime, actions: &mut Vec<Action>) {
        if self.timers.has_due_before(limit) {
            self.fire_due(limit, actions);
        }
    }

    fn fire_due(&mut self, limit: SimTime, actions: &mut Vec<Action>) {
        let step_due = self.due;
        while let Some(due) = self.timers.pop_before(limit) {
            let (protocol, mut ctx) = self.enter(due.incarnation.slot as usize, due.at, actions);
            let Some(protocol) =
                protocol.as_mut().filter(|_| ctx.node_state.incarnation == due.incarnation)
            else {
                continue;
            };
            match due.wakeup {
                Wakeup::Timer(timer) => protocol.on_timer(&mut ctx, timer),
                // The engine has sent this one.
                Wakeup::PlannedFrame if due.at < step_due => {
                    let sent = ctx.node_state.delayed.pop_front().filter(|_| P::NEEDS.radio);
                    sent.into_iter().for_each(|(_, frame)| ctx.node_state.queue.enter(frame.to));
                }
                Wakeup::DelayedFrame | Wakeup::PlannedFrame => {
                    if let Some((_, frame)) = ctx.node_state.delayed.pop_front() {
                        ctx.send(frame);
                    }
                }
            }
            settle_notices(&mut ctx);
        }
    }

    fn handle(
        &mut self,
        event: &Event,
        frames: &[Frame],
        actions: &mut Vec<Action>,
    ) -> Result<(), HostError> {
        if let Input::Hint(hint) = event.input {
            match hint {
                Hint::DestinationAt(position) => self.hints.destination_at = Some(position),
                Hint::NextHop(next_hop) => self.hints.next_hop = next_hop,
                Hint::SignalMargin(margin) => self.hints.signal_margin = Some(margin),
            }
            return Ok(());
        }
        let absent = || HostError::BadStep(format!("node {} is not hosted here", event.node));
        let (state, mut ctx) =
            self.enter(self.slot_of(event.node).ok_or_else(absent)?, event.at, actions);
        match (&event.input, state.as_mut()) {
            (Input::Moved(leg), _) => ctx.node_state.leg = Some(leg.clone()),
            (Input::Start, None) => *state = Some(P::start(&mut ctx)),
            (Input::Stop, Some(protocol)) => {
                shut_down(protocol, &mut ctx);
                *state = None;
            }
            (Input::Inspect(_), None) => ctx.act(Effect::Routes(Vec::new())),
            (input, Some(protocol)) => dispatch(protocol, &mut ctx, input, frames)?,
            (_, None) => {}
        }
        settle_notices(&mut ctx);
        if P::NEEDS.positions || P::NEEDS.true_graph || P::NEEDS.signal {
            self.hints = Hints::default();
        }
        Ok(())
    }
}

#[inline]
fn settle_notices<P: Protocol>(ctx: &mut Context<'_, P>) {
    if !ctx.notices.fresh.is_empty() {
        let node = ctx.id();
        ctx.notices.settle(ctx.now, node, &mut ctx.node_state.promises);
    }
}

fn dispatch<P: Protocol>(
    protocol: &mut P,
    ctx: &mut Context<'_, P>,
    input: &Input,
    frames: &[Frame],
) -> Result<(), HostError> {
    let frame_at = |place: u32| {
        let absent = || HostError::BadStep(format!("the step has no frame {place}"));
        frames.get(place as usize).ok_or_else(absent)
    };
    match *input {
        Input::Packet(ref packet) => protocol.on_packet(ctx, packet.clone()),
        Input::Frame { from, frame } => {
            let frame = frame_at(frame)?;
            let arrival = (from, Delivery::of(frame), frame);
            keeping_promises(ctx, arrival, |ctx| receive(protocol, ctx, from, frame))?;
        }
        Input::Overheard { from, frame } => {
            let frame = frame_at(frame)?;
            let Frame { to: Recipient::Node(to), ttl, bytes, packet, .. } = frame else {
                return Err(HostError::BadStep("a broadcast cannot be overheard".into()));
            };
            let overheard = Overheard { from, to: *to, ttl: *ttl, bytes, packet: packet.as_ref() };
            let arrival = (from, Some(Delivery::Overheard), frame);
            keeping_promises(ctx, arrival, |ctx| protocol.on_overheard(ctx, overheard))?;
        }
        Input::Failed { frame, failure } => {
            let frame = frame_at(frame)?.clone();
            let Recipient::Node(to) = frame.to else {
                return Err(HostError::BadStep("a broadcast cannot fail".into()));
            };
            ctx.node_state.queue.leave(frame.to);
            protocol.on_transmit_report(ctx, TransmitReport { to, failure, frame });
        }
        Input::Departed(departure) => {
            ctx.node_state.queue.leave(departure.to);
            protocol.on_departure(ctx.params, departure);
        }
        Input::Inspect(destination) => {
            ctx.act(Effect::Routes(protocol.routes(ctx.params, ctx.now, destination)));
        }
        Input::Audit => {
            for packet in held_packets(protocol, ctx.node_state) {
                ctx.act(Effect::Buffered(packet));
            }
        }
        Input::Start | Input::Stop | Input::Moved(_) | Input::Hint(_) => {}
    }
    Ok(())
}

fn receive<P: Protocol>(protocol: &mut P, ctx: &mut Context<'_, P>, from: NodeId, frame: &Frame) {
    let received = Received {
        from,
        broadcast: frame.to == Recipient::Broadcast,
        ttl: frame.ttl,
        bytes: &frame.bytes,
        packet: frame.packet.clone(),
    };
    if protocol.on_frame(ctx, received).is_err() {
        ctx.act(Effect::Malformed);
        if let Some(packet) = &frame.packet {
            ctx.act(Effect::Drop(packet.id, DropReason::Malformed));
        }
    }
}

fn shut_down<P: Protocol>(protocol: &P, ctx: &mut Context<'_, P>) {
    for packet in held_packets(protocol, ctx.node_state) {
        ctx.act(Effect::Drop(packet, DropReason::NodeDown));
    }
    ctx.notices.fresh.push(Notice::Reset);
    ctx.node_state.delayed.clear();
    ctx.node_state.queue = Default::default();
    ctx.node_state.incarnation.restarts += 1;
}

fn held_packets<P: Protocol>(protocol: &P, node_state: &NodeState) -> Vec<PacketId> {
    let mut held = protocol.buffered();
    held.extend(node_state.delayed.iter().filter_map(|(_, frame)| Some(frame.packet.as_ref()?.id)));
    // The order of drops enters the digest, and a protocol may list them in hash order.
    held.sort_unstable();
    held
}

impl<P: Protocol> Host for Nodes<P> {
    fn step(&mut self, step: &Step, reply: &mut Reply) -> Result<(), HostError> {
        let outcome = catch_unwind(AssertUnwindSafe(|| self.run(step, &mut reply.actions)));
        reply.next_wake = self.timers.next_wake();
        if self.notices.are_sent {
            self.notices.hand_over(step.until, &mut reply.notices);
        }
        outcome.unwrap_or_else(|panic| {
            let (slot, at) = self.current;
            let node = self.nodes[slot].node_state.setup.name.clone();
            Err(HostError::Panicked { node, at, message: panic_message(&*panic) })
        })
    }

    fn send_notices(&mut self) {
        self.notices.are_sent = true;
    }
}

pub(crate) fn panic_message(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str);
    text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message").to_owned()
}
