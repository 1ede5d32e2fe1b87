//! Where every copy of every data packet is, until the packet has met its one fate.

use std::sync::Arc;

use formicary_types::{DropReason, NodeId, Packet, PacketId};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::metrics::Origin;

/// A node did something with a packet that it had no right to.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Breach {
    #[error("used packet {}, which it does not hold", .0.0)]
    NotHeld(PacketId),
    #[error("changed the source, destination or size of packet {}", .0.0)]
    Altered(PacketId),
    #[error("delivered packet {}, which is for another node", .0.0)]
    Misdelivered(PacketId),
    #[error("neither sent, delivered, dropped nor buffered packet {}", .0.0)]
    Vanished(PacketId),
}

/// Which part of a node holds a copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holder {
    Protocol,
    Radio,
}

#[derive(Clone, Copy)]
struct Held {
    node: NodeId,
    holder: Holder,
    hops: u32,
    /// Its last visit.
    visit: u32,
}

/// A node that a copy reached, and the visit before it. The source's visit points to itself.
struct Visit {
    node: NodeId,
    previous: u32,
}

struct Account {
    packet: Packet,
    origin: Origin,
    /// The bytes of a real program's packet.
    content: Option<Arc<[u8]>>,
    copies: SmallVec<[Held; 2]>,
    /// No longer kept once the packet has looped, so a long random walk costs no memory.
    visits: SmallVec<[Visit; 8]>,
    looped: bool,
    delivered: bool,
    /// Why a copy was last given up, not counting duplicates: they say nothing of the cause.
    cause: Option<DropReason>,
}

impl Account {
    /// A TAP node's frame for all in range is addressed to its own source.
    fn is_broadcast(&self) -> bool {
        self.packet.destination == self.packet.source
    }

    fn find(&self, node: NodeId, holder: Holder) -> Option<usize> {
        self.copies.iter().position(|copy| copy.node == node && copy.holder == holder)
    }

    fn has_visited(&self, node: NodeId, mut visit: u32) -> bool {
        loop {
            let Visit { node: visited, previous } = self.visits[visit as usize];
            if visited == node || visit == 0 {
                return visited == node;
            }
            visit = previous;
        }
    }
}

/// What became of a copy that crossed a link.
pub struct Arrival {
    pub hops: u32,
    /// Set the first time that a copy of the packet comes back to a node that it had left.
    pub first_loop: Option<Origin>,
}

/// The packets that still have a copy somewhere.
#[derive(Default)]
pub struct Ledger {
    accounts: FxHashMap<PacketId, Account>,
    issued: u64,
}

impl Ledger {
    /// Numbers a new packet, which its source's protocol holds.
    pub fn open(
        &mut self,
        source: NodeId,
        destination: NodeId,
        size: u32,
        origin: Origin,
    ) -> Packet {
        let packet = Packet { id: PacketId(self.issued), source, destination, hops: 0, size };
        self.issued += 1;
        let account = Account {
            packet: packet.clone(),
            origin,
            content: None,
            copies: smallvec![Held { node: source, holder: Holder::Protocol, hops: 0, visit: 0 }],
            visits: smallvec![Visit { node: source, previous: 0 }],
            looped: false,
            delivered: false,
            cause: None,
        };
        self.accounts.insert(packet.id, account);
        packet
    }

    /// Keeps a real packet's bytes for as long as it has a copy.
    pub fn assign(&mut self, id: PacketId, content: Arc<[u8]>) {
        self.accounts.entry(id).and_modify(|account| account.content = Some(content));
    }

    /// The bytes to hand out if a copy is delivered now: once, or to each hearer of a broadcast.
    pub fn content(&self, id: PacketId) -> Option<Arc<[u8]>> {
        let account = self.accounts.get(&id)?;
        account.content.clone().filter(|_| !account.delivered || account.is_broadcast())
    }

    /// The protocol hands its copy to the radio.
    pub fn queue(&mut self, node: NodeId, packet: &Packet) -> Result<(), Breach> {
        let (account, copy) = self.held(node, Holder::Protocol, packet.id)?;
        if (Packet { hops: 0, ..packet.clone() }) != account.packet {
            return Err(Breach::Altered(packet.id));
        }
        account.copies[copy].holder = Holder::Radio;
        Ok(())
    }

    /// The radio hands its copy back.
    pub fn unqueue(&mut self, node: NodeId, id: PacketId) -> Result<(), Breach> {
        let (account, copy) = self.held(node, Holder::Radio, id)?;
        account.copies[copy].holder = Holder::Protocol;
        Ok(())
    }

    /// `node` receives a new copy from the radio of `from`, which keeps its own for now.
    pub fn arrive(&mut self, from: NodeId, node: NodeId, id: PacketId) -> Result<Arrival, Breach> {
        let (account, copy) = self.held(from, Holder::Radio, id)?;
        let Held { hops, visit: previous, .. } = account.copies[copy];
        let first_loop = !account.looped && account.has_visited(node, previous);
        account.looped |= first_loop;
        let visit = account.visits.len() as u32;
        if !account.looped {
            account.visits.push(Visit { node, previous });
        }
        let hops = hops.saturating_add(1);
        account.copies.push(Held { node, holder: Holder::Protocol, hops, visit });
        Ok(Arrival { hops, first_loop: first_loop.then_some(account.origin) })
    }

    /// The destination takes its copy. Gives the hops that it took, unless it is a repeat.
    pub fn deliver(&mut self, node: NodeId, id: PacketId) -> Result<Option<(Origin, u32)>, Breach> {
        let (account, copy) = self.held(node, Holder::Protocol, id)?;
        if node != account.packet.destination && !account.is_broadcast() {
            return Err(Breach::Misdelivered(id));
        }
        let hops = account.copies.remove(copy).hops;
        let repeat = std::mem::replace(&mut account.delivered, true);
        let origin = account.origin;
        if account.copies.is_empty() {
            self.accounts.remove(&id);
        }
        Ok((!repeat).then_some((origin, hops)))
    }

    /// A copy ends: dropped for a reason, or with none because the radio has sent it. Gives the
    /// packet's fate if that was its last chance.
    pub fn release(
        &mut self,
        node: NodeId,
        holder: Holder,
        id: PacketId,
        reason: Option<DropReason>,
    ) -> Result<Option<(Origin, DropReason)>, Breach> {
        let (account, copy) = self.held(node, holder, id)?;
        account.copies.remove(copy);
        account.cause = reason.filter(|&r| r != DropReason::Duplicate).or(account.cause);
        if !account.copies.is_empty() {
            return Ok(None);
        }
        let cause = account.cause.or(reason).unwrap_or(DropReason::Unheard);
        let fate = (!account.delivered).then_some((account.origin, cause));
        self.accounts.remove(&id);
        Ok(fate)
    }

    /// Strikes off a copy that was found in a queue or a buffer when the run ended. Gives the
    /// packet's origin if that was the last copy of a packet still on its way.
    pub fn found(
        &mut self,
        node: NodeId,
        holder: Holder,
        id: PacketId,
    ) -> Result<Option<Origin>, Breach> {
        Ok(self.release(node, holder, id, None)?.map(|(origin, _)| origin))
    }

    /// A node whose radio holds a copy of this packet.
    pub fn queued_at(&self, id: PacketId) -> Option<NodeId> {
        let copies = &self.accounts.get(&id)?.copies;
        copies.iter().find(|copy| copy.holder == Holder::Radio).map(|copy| copy.node)
    }

    /// The earliest packet that still has a copy, and the node that should hold it.
    pub fn first_open(&self) -> Option<(NodeId, PacketId)> {
        let account = self.accounts.values().min_by_key(|account| account.packet.id)?;
        Some((account.copies[0].node, account.packet.id))
    }

    fn held(
        &mut self,
        node: NodeId,
        holder: Holder,
        id: PacketId,
    ) -> Result<(&mut Account, usize), Breach> {
        let account = self.accounts.get_mut(&id).ok_or(Breach::NotHeld(id))?;
        let copy = account.find(node, holder).ok_or(Breach::NotHeld(id))?;
        Ok((account, copy))
    }
}

#[cfg(test)]
mod tests {
    use formicary_types::SimTime;

    use super::*;

    const A: NodeId = NodeId(0);
    const B: NodeId = NodeId(1);
    const C: NodeId = NodeId(2);
    const D: NodeId = NodeId(3);

    fn from_a_to_d() -> (Ledger, Packet) {
        let mut ledger = Ledger::default();
        let origin = Origin { flow: None, sent_at: SimTime::ZERO, shortest_hops: Some(2) };
        let packet = ledger.open(A, D, 64, origin);
        (ledger, packet)
    }

    fn pass(ledger: &mut Ledger, packet: &Packet, from: NodeId, to: NodeId) -> Arrival {
        ledger.queue(from, packet).unwrap();
        let arrival = ledger.arrive(from, to, packet.id).unwrap();
        assert!(ledger.release(from, Holder::Radio, packet.id, None).unwrap().is_none());
        arrival
    }

    #[test]
    fn two_copies_after_a_lost_acknowledgement_are_one_delivery_and_no_loop() {
        let (mut ledger, packet) = from_a_to_d();
        ledger.queue(A, &packet).unwrap();
        ledger.arrive(A, B, packet.id).unwrap();
        ledger.unqueue(A, packet.id).unwrap();
        pass(&mut ledger, &packet, B, D);
        assert_eq!(ledger.deliver(D, packet.id).unwrap().unwrap().1, 2);

        pass(&mut ledger, &packet, A, C);
        assert!(pass(&mut ledger, &packet, C, B).first_loop.is_none());
        pass(&mut ledger, &packet, B, D);
        assert!(ledger.deliver(D, packet.id).unwrap().is_none());
        assert_eq!(ledger.first_open(), None);
    }

    #[test]
    fn a_loop_is_counted_once() {
        let (mut ledger, packet) = from_a_to_d();
        let loops = [(A, B), (B, C), (C, A), (A, B)]
            .map(|(from, to)| pass(&mut ledger, &packet, from, to).first_loop.is_some());
        assert_eq!(loops, [false, false, true, false]);
    }

    #[test]
    fn a_flooded_packet_is_lost_for_its_cause_and_not_as_a_duplicate() {
        let (mut ledger, packet) = from_a_to_d();
        ledger.queue(A, &packet).unwrap();
        ledger.arrive(A, B, packet.id).unwrap();
        ledger.arrive(A, C, packet.id).unwrap();
        let fates = [
            (A, Holder::Radio, None),
            (B, Holder::Protocol, Some(DropReason::TtlExpired)),
            (C, Holder::Protocol, Some(DropReason::Duplicate)),
        ]
        .map(|(node, holder, why)| {
            ledger.release(node, holder, packet.id, why).unwrap().map(|f| f.1)
        });
        assert_eq!(fates, [None, None, Some(DropReason::TtlExpired)]);
    }

    #[test]
    fn a_node_cannot_cheat() {
        let (mut ledger, packet) = from_a_to_d();
        let shrunk = Packet { size: 1, ..packet.clone() };
        assert_eq!(ledger.queue(A, &shrunk), Err(Breach::Altered(packet.id)));
        assert_eq!(ledger.deliver(A, packet.id).err(), Some(Breach::Misdelivered(packet.id)));
        assert_eq!(ledger.deliver(D, packet.id).err(), Some(Breach::NotHeld(packet.id)));
        ledger.queue(A, &packet).unwrap();
        assert_eq!(ledger.queue(A, &packet), Err(Breach::NotHeld(packet.id)));
    }
}
