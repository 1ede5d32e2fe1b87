//! A node that hears one packet at two places far apart on its path offers to join them, as in
//! SHORT (Gui and Mohapatra).

use super::label::{HOP, Label};
use super::wire::{self, Message};
use super::{Corridor, Ctx, Timer};
use crate::{NodeId, Packet, PacketId, SimTime, Span};

/// How long one packet is watched before another takes its place.
const WATCH: Span = Span::from_millis(250);
/// The pause after an offer. It doubles for as long as offers bring no data.
const PAUSE: Span = Span::from_secs(1);
const MAX_DOUBLINGS: u8 = 5;

#[derive(Clone, Copy)]
struct Sighting {
    packet: PacketId,
    sender: NodeId,
    label: Label,
    hops: u32,
    at: SimTime,
}

#[derive(Default)]
pub struct ShortcutWatch {
    /// Where the packet being watched was first heard.
    first: Option<Sighting>,
    /// The latest packet that went through this node.
    handled: Option<PacketId>,
    /// The node that an offer is about to go to.
    pending: Option<Sighting>,
    quiet_until: SimTime,
    unused_offers: u8,
}

impl ShortcutWatch {
    /// This node is on the packet's path, where its neighbours overhear it anyway.
    pub fn handle(&mut self, packet: PacketId) {
        self.handled = Some(packet);
    }

    /// Gives the earliest sighting of the same packet, if that is the one being watched.
    fn note(&mut self, sighting: Sighting) -> Option<Sighting> {
        let is_due = |first: Sighting| sighting.at - first.at > WATCH;
        if self.first.is_none_or(is_due) {
            self.first = Some(sighting);
        }
        let is_free = self.pending.is_none() && sighting.at >= self.quiet_until;
        self.first.filter(|first| is_free && first.packet == sighting.packet)
    }
}

impl Corridor {
    pub(super) fn look_for_shortcut(
        &mut self,
        ctx: &mut Ctx<'_>,
        from: NodeId,
        label: Label,
        packet: &Packet,
    ) {
        let (now, params, destination) = (ctx.now(), ctx.params(), packet.destination);
        if !params.shortcuts {
            return;
        }
        let sighting =
            Sighting { packet: packet.id, sender: from, label, hops: packet.hops, at: now };
        let watch = &mut self.destination(ctx, destination).shortcut;
        let is_destination = destination == ctx.id();
        let is_on_path = watch.handled == Some(packet.id);
        let Some(upstream) = watch.note(sighting).filter(|_| !is_on_path) else { return };
        let cost_to = |neighbor| self.links.cost(params, now, neighbor);
        let onward = if is_destination {
            Some(0)
        } else {
            cost_to(from).map(|cost| label.across(cost).cost)
        };
        let Some((onward, back)) = onward.zip(cost_to(upstream.sender)) else { return };
        // Labels upstream lag behind a change downstream, but the packet's own hops do not.
        let saves_hop = is_destination || packet.hops >= upstream.hops.saturating_add(3);
        let saving = upstream.label.cost.saturating_sub(onward.saturating_add(back));
        let is_worthwhile = match self.links.fading() {
            Some(_) => saving >= HOP * 3 / 2,
            None => saves_hop && saving > HOP / 2,
        };
        if is_worthwhile {
            // By then the packet has left the neighbourhood.
            let jitter = self.jitter(params);
            let delay = jitter + ctx.random().jitter(jitter * 2);
            ctx.set_timer(delay, Timer::Offer(destination));
            self.destination(ctx, destination).shortcut.pending = Some(upstream);
        }
    }

    pub(super) fn offer_shortcut(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) {
        let Some(known) = self.destinations.get_mut(&destination) else { return };
        let watch = &mut known.shortcut;
        let Some(upstream) = watch.pending.take() else { return };
        if destination != ctx.id() && watch.handled == Some(upstream.packet) {
            return;
        }
        let was_used = watch.handled.take().is_some() && destination != ctx.id();
        let was_long_ago = ctx.now() - watch.quiet_until.min(ctx.now()) > PAUSE * 4;
        watch.unused_offers =
            if was_used || was_long_ago { 0 } else { (watch.unused_offers + 1).min(MAX_DOUBLINGS) };
        watch.quiet_until = ctx.now() + PAUSE * (1 << watch.unused_offers);
        let needed = Some(upstream.label.just_better());
        if let Some((_, label)) = self.announce(ctx, destination, needed, PAUSE, wire::OFFER) {
            ctx.send(Message::Offer { destination, label }.frame(upstream.sender));
        }
    }

    /// One offer to a node is enough.
    pub(super) fn overhear_offer(&mut self, destination: NodeId, to: NodeId) {
        if let Some(known) = self.destinations.get_mut(&destination) {
            known.shortcut.pending.take_if(|upstream| upstream.sender == to);
        }
    }
}
