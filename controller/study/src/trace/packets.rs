//! `packets.csv.gz`: a row for each packet, written when it ends. Only those in flight are held.

use std::collections::BTreeMap;
use std::path::PathBuf;

use formicary_driver::error::Error;
use formicary_engine::metrics::{Origin, Role};
use formicary_types::{DropReason, NodeId, Packet, PacketId, SimTime};

use super::scope::Scope;
use super::table::{OrEmpty, Seconds, Table};

const HEADER: &str = "id,flow,source,destination,bytes,sent_s,ended_s,fate,hops,\
                      shortest_hops,ended_at,role,delivered_bytes,requested_s";

struct InFlight {
    ends: [NodeId; 2],
    origin: Origin,
    /// The most links that any copy has crossed.
    hops: u32,
}

pub struct PacketRows {
    pub table: Table,
    scope: Scope,
    in_flight: BTreeMap<PacketId, InFlight>,
}

impl PacketRows {
    pub fn create(path: PathBuf, scope: Scope) -> Result<Self, Error> {
        Ok(Self { table: Table::create(path, HEADER)?, scope, in_flight: BTreeMap::new() })
    }

    pub fn sent(&mut self, packet: &Packet, &origin: &Origin) {
        let ends = [packet.source, packet.destination];
        if ends.iter().any(|&node| self.scope.has(origin.sent_at, node)) {
            self.in_flight.insert(packet.id, InFlight { ends, origin, hops: 0 });
        }
    }

    pub fn received(&mut self, id: PacketId, hops: u32) {
        self.in_flight.entry(id).and_modify(|packet| packet.hops = packet.hops.max(hops));
    }

    pub fn delivered(&mut self, end: (SimTime, NodeId), id: PacketId, hops: u32, bytes: u64) {
        if let Some(packet) = self.in_flight.remove(&id) {
            self.write(id, &InFlight { hops, ..packet }, "delivered", Some(end), bytes);
        }
    }

    pub fn lost(&mut self, end: (SimTime, NodeId), id: PacketId, reason: DropReason) {
        if let Some(packet) = self.in_flight.remove(&id) {
            self.write(id, &packet, reason.name(), Some(end), 0);
        }
    }

    pub fn finish(mut self) -> Result<(), Error> {
        for (id, packet) in std::mem::take(&mut self.in_flight) {
            self.write(id, &packet, "in_flight", None, 0);
        }
        self.table.finish()
    }

    fn write(
        &mut self,
        PacketId(id): PacketId,
        InFlight { ends, origin, hops }: &InFlight,
        fate: &str,
        end: Option<(SimTime, NodeId)>,
        delivered_bytes: u64,
    ) {
        let (role, requested_at) = match origin.role {
            Role::Data => ("data", None),
            Role::Ack => ("ack", None),
            Role::Response { requested_at } => ("response", Some(requested_at)),
        };
        let [source, destination] = ends.map(|node| self.scope.name(node));
        self.table.row(format_args!(
            "{id},{},{source},{destination},{},{},{},{fate},{hops},{},{},{role},{delivered_bytes},{}",
            OrEmpty(origin.flow),
            origin.payload,
            Seconds(origin.sent_at),
            OrEmpty(end.map(|(at, _)| Seconds(at))),
            OrEmpty(origin.shortest_hops),
            OrEmpty(end.map(|(_, node)| self.scope.name(node))),
            OrEmpty(requested_at.map(Seconds)),
        ));
    }
}
