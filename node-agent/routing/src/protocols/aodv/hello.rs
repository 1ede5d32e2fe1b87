//! Hellos, and the watch on next hops (sections 6.9 and 6.10).
//!
//! Only a node that data has lately passed takes part, so an idle network is silent.

use super::wire::Rrep;
use super::{Aodv, Ctx, HELLO, Timer};
use crate::parts::{Hellos, Neighbors};
use crate::{Frame, NodeId, Recipient, SimTime};

/// What a node keeps for hellos. With hellos off it stays empty.
#[derive(Default)]
pub(super) struct Connectivity {
    /// The neighbours that were given data, which makes them send hellos too.
    next_hops: Neighbors,
    /// When the node ceases to be on an active route. Its hello timer runs while this is set.
    active_until: Option<SimTime>,
    hello_due: SimTime,
}

impl Connectivity {
    #[inline]
    pub fn heard(&mut self, now: SimTime, neighbor: NodeId) {
        if self.next_hops.contains(neighbor) {
            self.next_hops.heard(now, neighbor);
        }
    }

    pub fn forget(&mut self, neighbor: NodeId) {
        self.next_hops.remove(neighbor);
    }

    /// Any broadcast does the work of a hello.
    pub fn announced(&mut self, ctx: &Ctx<'_>) {
        self.hello_due = ctx.now() + ctx.params().hello_interval;
    }
}

impl Aodv {
    /// Notes that data goes to `next_hop`, which must from now on be heard regularly.
    pub(super) fn monitor_next_hop(&mut self, ctx: &mut Ctx<'_>, next_hop: NodeId) {
        if ctx.params().hello && !self.connectivity.next_hops.contains(next_hop) {
            self.connectivity.next_hops.heard(ctx.now(), next_hop);
        }
        self.stay_active(ctx);
    }

    /// Notes that this node is on an active route.
    pub(super) fn stay_active(&mut self, ctx: &mut Ctx<'_>) {
        let until = ctx.now() + ctx.params().active_route_timeout;
        if ctx.params().hello && self.connectivity.active_until.replace(until).is_none() {
            ctx.set_timer(self.connectivity.hello_due - ctx.now(), Timer::Hello);
        }
    }

    pub(super) fn hello_tick(&mut self, ctx: &mut Ctx<'_>) {
        let (now, params) = (ctx.now(), ctx.params());
        if self.connectivity.active_until.is_none_or(|until| until <= now) {
            self.connectivity = Connectivity::default();
            return;
        }
        let hellos = Hellos::new(params.hello_interval, params.allowed_hello_loss.into());
        for silent in self.connectivity.next_hops.silent(now, hellos.hold_time()) {
            self.link_broke(ctx, silent);
        }
        if self.connectivity.hello_due <= now {
            self.send_hello(ctx);
        }
        ctx.set_timer(self.connectivity.hello_due - now, Timer::Hello);
    }

    fn send_hello(&mut self, ctx: &mut Ctx<'_>) {
        // A neighbour whose route to this node has lapsed takes only a newer number.
        self.seq = self.seq.next();
        let hello = Rrep {
            ack_required: false,
            hops: 0,
            destination: ctx.id(),
            destination_seq: self.seq,
            origin: ctx.id(),
            lifetime: ctx.params().hello_lifetime(),
        };
        self.send_jittered(ctx, Frame::control(Recipient::Broadcast, HELLO, hello.encode()));
    }
}
