//! Each packet's fate, as the engine's ledger tells it.

use formicary_types::ledger::{CopyRef, Found, Ledger, Violation};

use crate::{DropReason, NodeId, Packet, PacketId};

const ON_RECORD: &str = "the harness moves only copies that it was given";

/// Why a packet has not arrived.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lost {
    /// This node gave up the last copy.
    Dropped(NodeId, DropReason),
    /// It is still in a buffer or on a link.
    InFlight,
}

/// The fates of all packets so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Packets that applications sent.
    pub sent: usize,
    /// Those that arrived.
    pub delivered: usize,
    /// Those of which no copy is left.
    pub dropped: usize,
    /// The rest.
    pub in_flight: usize,
}

pub(super) struct PacketFates {
    ledger: Ledger<()>,
    /// By id. The ledger forgets a packet with its last copy.
    fates: Vec<Result<Vec<NodeId>, Lost>>,
}

/// What nodes do.
impl PacketFates {
    pub fn copy(&mut self, node: NodeId, id: PacketId) -> Result<(), Violation> {
        self.ledger.duplicate(self.ledger.newest(node, id)?)
    }

    pub fn queue(&mut self, node: NodeId, packet: &Packet) -> Result<CopyRef, Violation> {
        self.ledger.queue(self.ledger.newest(node, packet.id)?, packet)
    }

    pub fn deliver(&mut self, node: NodeId, id: PacketId) -> Result<(), Violation> {
        let copy = self.ledger.newest(node, id)?;
        let path = self.ledger.path(copy)?;
        if self.ledger.deliver(copy)?.is_some() {
            self.fates[id.0 as usize] = Ok(path);
        }
        Ok(())
    }

    pub fn discard(
        &mut self,
        node: NodeId,
        id: PacketId,
        why: DropReason,
    ) -> Result<(), Violation> {
        self.ledger.newest(node, id).map(|copy| self.release(copy, why))
    }

    pub fn audit(&self, found: &[Found]) -> Result<(), (NodeId, Violation)> {
        self.ledger.clone().audit(found).map(drop)
    }
}

/// What the harness does.
impl PacketFates {
    pub fn new() -> Self {
        Self { ledger: Ledger::with_paths(), fates: Vec::new() }
    }

    /// Numbers a new packet, which `node` holds.
    pub fn open(&mut self, node: NodeId, ends: [NodeId; 2], size: u32) -> Packet {
        self.fates.push(Err(Lost::InFlight));
        self.ledger.open(node, ends, size, ())
    }

    pub fn duplicate(&mut self, copy: CopyRef) {
        self.ledger.duplicate(copy).expect(ON_RECORD);
    }

    /// Moves a copy from its sender's radio to `node`.
    pub fn arrive(&mut self, copy: CopyRef, node: NodeId) {
        self.ledger.arrive(copy, node).expect(ON_RECORD);
        self.ledger.release(copy, None).expect(ON_RECORD);
    }

    pub fn unqueue(&mut self, copy: CopyRef) {
        self.ledger.unqueue(copy).expect(ON_RECORD);
    }

    pub fn release(&mut self, copy: CopyRef, reason: DropReason) {
        if self.ledger.release(copy, Some(reason)).expect(ON_RECORD).is_some() {
            self.fates[copy.id.0 as usize] = Err(Lost::Dropped(copy.node, reason));
        }
    }

    pub fn fate(&self, id: PacketId) -> &Result<Vec<NodeId>, Lost> {
        &self.fates[id.0 as usize]
    }

    pub fn tally(&self) -> Tally {
        let mut tally = Tally { sent: self.fates.len(), ..Tally::default() };
        for fate in &self.fates {
            match fate {
                Ok(_) => tally.delivered += 1,
                Err(Lost::Dropped(..)) => tally.dropped += 1,
                Err(Lost::InFlight) => tally.in_flight += 1,
            }
        }
        tally
    }
}
