//! Where every copy of every data packet is, until the packet is delivered or lost.
//!
//! The engine and the test harness both check nodes with this [`Ledger`] and these
//! [`FrameLimits`], so a protocol's tests fail on what would stop a run.

mod record;
mod rules;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::smallvec;

pub use self::record::{CopyRef, Holder};
use self::record::{Held, PacketRecord, Visit};
pub use self::rules::{FrameLimits, Violation};
use crate::{DropReason, NodeId, Packet, PacketId};

/// What became of a copy that crossed a link.
pub struct Arrival<T> {
    /// The links that it has crossed.
    pub hops: u32,
    /// Set the first time that a copy of the packet comes back to a node that it had left.
    pub first_loop: Option<T>,
}

/// A copy that an [audit](Ledger::audit) came upon.
#[derive(Clone, Copy, Debug)]
pub enum Found {
    /// This node's protocol lists it.
    Buffered(NodeId, PacketId),
    /// It is in some radio.
    Queued(PacketId),
}

/// The packets that still have a copy somewhere. Each carries a tag `T` for the ledger's user.
#[derive(Clone)]
pub struct Ledger<T> {
    records: FxHashMap<PacketId, PacketRecord<T>>,
    issued: u64,
    /// Otherwise a path ends where the packet first loops, so a long random walk costs no memory.
    keeps_paths: bool,
}

impl<T> Default for Ledger<T> {
    fn default() -> Self {
        Self { records: FxHashMap::default(), issued: 0, keeps_paths: false }
    }
}

impl<T: Copy> Ledger<T> {
    /// A ledger that can tell each copy's whole [`path`](Self::path).
    pub fn with_paths() -> Self {
        Self { keeps_paths: true, ..Self::default() }
    }

    /// Numbers a new packet, which the protocol of `node` holds.
    pub fn open(
        &mut self,
        node: NodeId,
        [source, destination]: [NodeId; 2],
        size: u32,
        tag: T,
    ) -> Packet {
        let packet = Packet { id: PacketId(self.issued), source, destination, hops: 0, size };
        self.issued += 1;
        let record = PacketRecord {
            packet: packet.clone(),
            tag,
            content: None,
            copies: smallvec![Held { node, holder: Holder::Protocol, hops: 0, visit: 0 }],
            visits: smallvec![Visit { node, previous: 0 }],
            looped: false,
            delivered: false,
            cause: None,
        };
        self.records.insert(packet.id, record);
        packet
    }

    /// Keeps a real packet's bytes for as long as it has a copy.
    pub fn set_content(&mut self, id: PacketId, content: Arc<[u8]>) {
        self.records.entry(id).and_modify(|record| record.content = Some(content));
    }

    /// The bytes to hand out if a copy is delivered now: once, or to each receiver of a broadcast.
    pub fn content(&self, id: PacketId) -> Option<Arc<[u8]>> {
        let record = self.records.get(&id)?;
        record.content.clone().filter(|_| !record.delivered || record.is_broadcast())
    }

    /// The protocol hands its copy to the radio, as `packet`.
    #[inline]
    pub fn queue(&mut self, copy: CopyRef, packet: &Packet) -> Result<CopyRef, Violation> {
        let (record, index) = self.find(copy)?;
        if (Packet { hops: 0, ..packet.clone() }) != record.packet {
            return Err(Violation::Altered(copy.id));
        }
        record.copies[index].holder = Holder::Radio;
        Ok(CopyRef { holder: Holder::Radio, ..copy })
    }

    /// The radio hands its copy back.
    #[inline]
    pub fn unqueue(&mut self, copy: CopyRef) -> Result<(), Violation> {
        let (record, index) = self.find(copy)?;
        record.copies[index].holder = Holder::Protocol;
        Ok(())
    }

    /// Adds another copy just like this one, as when a broadcast takes several links.
    pub fn duplicate(&mut self, copy: CopyRef) -> Result<(), Violation> {
        let (record, index) = self.find(copy)?;
        record.copies.push(record.copies[index]);
        Ok(())
    }

    /// `node` receives a new copy from a radio, which keeps its own for now.
    #[inline]
    pub fn arrive(&mut self, sent: CopyRef, node: NodeId) -> Result<Arrival<T>, Violation> {
        let keeps_paths = self.keeps_paths;
        let (record, index) = self.find(sent)?;
        let Held { hops, visit: previous, .. } = record.copies[index];
        let first_loop = !record.looped && record.path_back(previous).any(|past| past == node);
        record.looped |= first_loop;
        let visit = record.visits.len() as u32;
        if !record.looped || keeps_paths {
            record.visits.push(Visit { node, previous });
        }
        let hops = hops.saturating_add(1);
        record.copies.push(Held { node, holder: Holder::Protocol, hops, visit });
        Ok(Arrival { hops, first_loop: first_loop.then_some(record.tag) })
    }

    /// The destination takes its copy. Gives the hops that it took, unless it is a repeat.
    #[inline]
    pub fn deliver(&mut self, copy: CopyRef) -> Result<Option<(T, u32)>, Violation> {
        let (record, index) = self.find(copy)?;
        if copy.node != record.packet.destination && !record.is_broadcast() {
            return Err(Violation::Misdelivered(copy.id));
        }
        let hops = record.copies.remove(index).hops;
        let repeat = std::mem::replace(&mut record.delivered, true);
        let tag = record.tag;
        if record.copies.is_empty() {
            self.records.remove(&copy.id);
        }
        Ok((!repeat).then_some((tag, hops)))
    }

    /// A copy ends: dropped for a reason, or with none because the radio has sent it. Gives the
    /// cause of the packet's loss if that was its last copy and none was delivered.
    #[inline]
    pub fn release(
        &mut self,
        copy: CopyRef,
        reason: Option<DropReason>,
    ) -> Result<Option<(T, DropReason)>, Violation> {
        let (record, index) = self.find(copy)?;
        record.copies.remove(index);
        record.cause = reason.filter(|&r| r != DropReason::Duplicate).or(record.cause);
        if !record.copies.is_empty() {
            return Ok(None);
        }
        let cause = record.cause.or(reason).unwrap_or(DropReason::Unheard);
        let loss = (!record.delivered).then_some((record.tag, cause));
        self.records.remove(&copy.id);
        Ok(loss)
    }

    /// Checks that the copies `found` in all buffers and queues are just those on record. Gives
    /// the tags of the packets that are still in flight, or the node at fault.
    pub fn audit(mut self, found: &[Found]) -> Result<Vec<T>, (NodeId, Violation)> {
        let mut in_flight = Vec::new();
        for &found in found {
            let copy = match found {
                Found::Buffered(node, id) => CopyRef::in_protocol(node, id),
                Found::Queued(id) => self.queued(id).expect("a radio has only what it was given"),
            };
            let last = self.release(copy, None).map_err(|violation| (copy.node, violation))?;
            in_flight.extend(last.map(|(tag, _)| tag));
        }
        match self.records.values().min_by_key(|record| record.packet.id) {
            Some(record) => Err((record.copies[0].node, Violation::Leaked(record.packet.id))),
            None => Ok(in_flight),
        }
    }

    /// The copy that reached the protocol of `node` last. Needs [`with_paths`](Self::with_paths).
    pub fn newest(&self, node: NodeId, id: PacketId) -> Result<CopyRef, Violation> {
        let copies = self.records.get(&id).map_or(&[][..], |record| &record.copies);
        let copy = copies.iter().rfind(|copy| copy.node == node && copy.holder == Holder::Protocol);
        let visit = copy.ok_or(Violation::NotHeld(id))?.visit;
        Ok(CopyRef { visit: Some(visit), ..CopyRef::in_protocol(node, id) })
    }

    /// The nodes that a copy has been at, in order. Needs [`with_paths`](Self::with_paths).
    pub fn path(&mut self, copy: CopyRef) -> Result<Vec<NodeId>, Violation> {
        let (record, index) = self.find(copy)?;
        let mut path: Vec<_> = record.path_back(record.copies[index].visit).collect();
        path.reverse();
        Ok(path)
    }

    fn queued(&self, id: PacketId) -> Option<CopyRef> {
        let copy = self.records.get(&id)?.copies.iter().find(|c| c.holder == Holder::Radio)?;
        Some(CopyRef::in_radio(copy.node, id))
    }

    #[inline]
    fn find(&mut self, copy: CopyRef) -> Result<(&mut PacketRecord<T>, usize), Violation> {
        let record = self.records.get_mut(&copy.id).ok_or(Violation::NotHeld(copy.id))?;
        let index = record.find(copy).ok_or(Violation::NotHeld(copy.id))?;
        Ok((record, index))
    }
}
