//! When a node sends its messages, and how they share packets (sections 3.5, 6.2 and 9.3).

use super::params::Timing;
use super::wire::{self, Header, PACKET_HEADER_BYTES};
use super::{Ctx, HELLO, Olsr, TC, TC_WITH_HELLO, Timer};
use crate::parts::MAX_MESSAGE_BYTES;
use crate::{Frame, NodeId, Recipient, SimTime, Span, WireBytes};

/// A node's counters start from the clock in these steps, which puts them ahead of those that
/// others remember from before a restart.
const CLOCK_STEP: Span = Span::from_millis(250);

/// The messages that wait for the next packet.
#[derive(Default)]
pub struct Outbox {
    /// A node's own messages are written as they leave, so that they are up to date.
    pub hello_due: bool,
    pub tc_due: bool,
    pub forwarded: Vec<WireBytes>,
    /// When they leave at the latest, if any wait.
    leaves_at: Option<SimTime>,
    packet_number: u16,
    message_number: u16,
    /// What the last TC listed, and its number.
    advertised: Vec<NodeId>,
    ansn: u16,
    /// When the last TC that listed any node expires.
    advertised_until: SimTime,
}

impl Outbox {
    pub fn new(now: SimTime) -> Self {
        let clock = (now.as_nanos() / CLOCK_STEP.as_nanos()) as u16;
        Self { message_number: clock, ansn: clock, ..Self::default() }
    }

    /// Sees to it that a packet leaves within one jitter.
    pub fn schedule(&mut self, ctx: &mut Ctx<'_>) {
        if self.leaves_at.is_none() {
            let delay = jitter(ctx);
            self.leaves_at = Some(ctx.now() + delay);
            ctx.set_timer(delay, Timer::Send);
        }
    }

    fn header(&mut self, originator: NodeId, validity: Span, ttl: u8) -> Header {
        self.message_number = self.message_number.wrapping_add(1);
        Header { validity, originator, ttl, number: self.message_number }
    }

    /// Sends the messages in as few packets as hold them.
    fn transmit(&mut self, ctx: &mut Ctx<'_>, mut messages: &[WireBytes]) {
        while !messages.is_empty() {
            let mut length = PACKET_HEADER_BYTES;
            let fits = |message: &&WireBytes| {
                length += message.len();
                length <= MAX_MESSAGE_BYTES
            };
            let (packet, rest) = messages.split_at(messages.iter().take_while(fits).count().max(1));
            let kind = match (wire::is_hello(&packet[0]), packet.len()) {
                (true, 1) => HELLO,
                (true, _) => TC_WITH_HELLO,
                (false, _) => TC,
            };
            let bytes = wire::bundle(self.packet_number, packet);
            ctx.send(Frame::control(Recipient::Broadcast, kind, bytes));
            self.packet_number = self.packet_number.wrapping_add(1);
            messages = rest;
        }
    }
}

fn jitter(ctx: &mut Ctx<'_>) -> Span {
    let limit = ctx.params().jitter;
    ctx.random().jitter(limit)
}

/// Sets the timers for a node's first hello and TC.
pub fn start(ctx: &mut Ctx<'_>) {
    let params = ctx.params();
    let delay = if params.timing == Timing::Rfc { jitter(ctx) } else { Span::ZERO };
    ctx.set_timer(delay, Timer::Hello);
    repeat(ctx, params.tc_interval, Timer::Tc);
}

fn repeat(ctx: &mut Ctx<'_>, interval: Span, timer: Timer) {
    let early = if ctx.params().timing == Timing::Rfc { jitter(ctx) } else { Span::ZERO };
    ctx.set_timer(interval - early, timer);
}

impl Olsr {
    pub(super) fn hello_tick(&mut self, ctx: &mut Ctx<'_>) {
        self.outbox.hello_due = true;
        self.emit(ctx);
        repeat(ctx, ctx.params().hello_interval, Timer::Hello);
    }

    pub(super) fn tc_tick(&mut self, ctx: &mut Ctx<'_>) {
        self.expire(ctx);
        // Empty TCs go on for as long as an earlier one may be believed (section 9.3).
        if ctx.now() < self.outbox.advertised_until
            || !self.neighborhood.advertised(ctx.params()).is_empty()
        {
            self.outbox.tc_due = true;
            self.emit(ctx);
        }
        repeat(ctx, ctx.params().tc_interval, Timer::Tc);
    }

    fn emit(&mut self, ctx: &mut Ctx<'_>) {
        match ctx.params().timing {
            Timing::Ns3 => self.outbox.schedule(ctx),
            Timing::Rfc => self.send_waiting(ctx),
        }
    }

    pub(super) fn send_tick(&mut self, ctx: &mut Ctx<'_>) {
        if self.outbox.leaves_at == Some(ctx.now()) {
            self.send_waiting(ctx);
        }
    }

    fn send_waiting(&mut self, ctx: &mut Ctx<'_>) {
        self.expire(ctx);
        let mut messages = Vec::new();
        if std::mem::take(&mut self.outbox.hello_due) {
            messages.push(self.hello(ctx));
        }
        if std::mem::take(&mut self.outbox.tc_due) {
            messages.push(self.tc(ctx));
        }
        messages.append(&mut self.outbox.forwarded);
        self.outbox.leaves_at = None;
        self.outbox.transmit(ctx, &messages);
    }

    fn hello(&mut self, ctx: &Ctx<'_>) -> WireBytes {
        let params = ctx.params();
        let links = self.neighborhood.hello_links(ctx.now(), params);
        let header = self.outbox.header(self.id, params.neighbor_hold_time, 1);
        wire::hello(header, params.hello_interval, params.willingness, links)
    }

    fn tc(&mut self, ctx: &Ctx<'_>) -> WireBytes {
        let (params, outbox) = (ctx.params(), &mut self.outbox);
        let advertised = self.neighborhood.advertised(params);
        if !advertised.is_empty() {
            outbox.advertised_until = ctx.now() + params.topology_hold_time;
        }
        if advertised != outbox.advertised {
            (outbox.advertised, outbox.ansn) = (advertised, outbox.ansn.wrapping_add(1));
        }
        let header = outbox.header(self.id, params.topology_hold_time, u8::MAX);
        wire::tc(header, outbox.ansn, &outbox.advertised)
    }
}
