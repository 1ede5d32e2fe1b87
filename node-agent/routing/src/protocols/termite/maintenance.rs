//! Route maintenance: data and its acknowledgements (sections IV-D, IV-F and VI-B).

use super::params::Acknowledgement;
use super::wire::{Header, PacketType};
use super::{Ctx, Termite};
use crate::parts::Trail;
use crate::{DropReason, NodeId, Packet};

impl Termite {
    pub(super) fn on_data(
        &mut self,
        ctx: &mut Ctx<'_>,
        from: NodeId,
        packet: Packet,
        mut header: Header,
    ) {
        self.deposit(ctx, header.source, from, ctx.params().deposit, PacketType::Data);
        let hops = header.trail.len();
        header.trail.push(ctx.id());
        if packet.destination == ctx.id() {
            ctx.deliver(packet);
            Self::acknowledge(ctx, from, &header);
        } else if hops >= ctx.params().ttl.into() {
            ctx.drop_packet(packet, DropReason::TtlExpired);
        } else {
            self.forward(ctx, packet, header);
        }
    }

    /// Finds a next hop for a packet whose trail ends at this node.
    pub(super) fn forward(&mut self, ctx: &mut Ctx<'_>, packet: Packet, header: Header) {
        let previous = header.previous_hop();
        if let Some(via) = self.table.next_hop(ctx, packet.destination, previous) {
            self.transmit(ctx, via, packet, &header);
        } else if previous.is_some_and(|previous| self.neighbors.ids() == [previous]) {
            ctx.drop_packet(packet, DropReason::DeadEnd);
        } else {
            self.hold(ctx, packet, header);
        }
    }

    pub(super) fn transmit(
        &mut self,
        ctx: &mut Ctx<'_>,
        via: NodeId,
        packet: Packet,
        header: &Header,
    ) {
        if header.previous_hop().is_none() {
            self.acks.expect(ctx, packet.destination);
        }
        ctx.send(header.data(ctx.id(), via, packet));
    }

    fn acknowledge(ctx: &mut Ctx<'_>, from: NodeId, data: &Header) {
        let trail = match ctx.params().acknowledgement {
            Acknowledgement::EndToEnd => {
                data.trail.iter().copied().collect::<Trail>().nodes().to_vec()
            }
            Acknowledgement::OneHop => vec![from, ctx.id()],
        };
        Self::pass_back(ctx, PacketType::Ack, &data.answer(trail));
    }

    pub(super) fn on_ack(&mut self, ctx: &mut Ctx<'_>, from: NodeId, header: &Header) {
        if header.destination == ctx.id() {
            self.acks.answered(header.source);
        }
        Self::pass_back(ctx, PacketType::Ack, header);
        self.deposit(ctx, header.source, from, ctx.params().deposit, PacketType::Ack);
    }
}
