//! The two ends of each flow: what they send, and what they do with a packet that arrives.
//!
//! They live in the controller, so they work over any protocol and on any agents.

mod tcp;
mod wire;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use formicary_scenario::traffic::Flow;
use formicary_types::{IP_UDP_HEADER_BYTES, NodeId, SimTime};

use self::tcp::Connection;
use crate::metrics::{Origin, Receipt, Role};

/// A packet that an end of a flow hands to its node.
pub struct Outgoing {
    pub flow: Option<usize>,
    pub role: Role,
    /// From and to.
    pub ends: [NodeId; 2],
    /// What a frame must carry beyond IP and UDP headers.
    pub size: u32,
    /// The application's share of that.
    pub payload: u32,
    /// A real packet's bytes, or a TCP segment's headers.
    pub content: Option<Arc<[u8]>>,
}

impl Outgoing {
    /// A UDP packet.
    pub fn datagram(flow: Option<usize>, role: Role, ends: [NodeId; 2], size: u32) -> Self {
        Self { flow, role, ends, size, payload: size, content: None }
    }
}

pub struct Endpoints {
    pub flows: Vec<Flow>,
    /// What the ends have sent, for the run to take.
    pub outgoing: VecDeque<Outgoing>,
    /// When flows ask to be [woken](Self::wake), for the run to take.
    pub timers: Vec<(SimTime, usize)>,
    /// By flow, from its start on.
    connections: BTreeMap<usize, Connection>,
}

impl Endpoints {
    pub fn new(flows: Vec<Flow>) -> Self {
        Self { flows, outgoing: VecDeque::new(), timers: Vec::new(), connections: BTreeMap::new() }
    }

    /// A flow's next packet is due, or its connection's start or timer.
    pub fn wake(&mut self, now: SimTime, index: usize) {
        let flow = &self.flows[index];
        if flow.is_tcp() {
            self.connections.entry(index).or_insert_with(|| Connection::open(now, flow));
            self.poll(now, index);
        } else {
            let ends = [flow.source, flow.destination];
            self.outgoing.push_back(Outgoing::datagram(Some(index), Role::Data, ends, flow.size));
        }
    }

    /// A packet reaches the end that it was sent to, for the first time.
    pub fn receive(&mut self, now: SimTime, origin: &Origin, headers: Option<&[u8]>) -> Receipt {
        let whole = Receipt { bytes: origin.payload.into(), completes_transfer: false };
        let Some(index) = origin.flow else { return whole };
        if let Some((connection, headers)) = self.connections.get_mut(&index).zip(headers) {
            let receipt = connection.receive(now, origin.role, headers);
            self.poll(now, index);
            return receipt;
        }
        let flow = &self.flows[index];
        if let (Role::Data, Some(size)) = (origin.role, flow.response) {
            let role = Role::Response { requested_at: origin.sent_at };
            let back = [flow.destination, flow.source];
            self.outgoing.push_back(Outgoing::datagram(Some(index), role, back, size));
        }
        whole
    }

    fn poll(&mut self, now: SimTime, index: usize) {
        let Some(connection) = self.connections.get_mut(&index) else { return };
        let Flow { source, destination, .. } = self.flows[index];
        let timer = connection.poll(now, |role, segment| {
            let length = segment.headers.len() as u32 + segment.payload;
            self.outgoing.push_back(Outgoing {
                flow: Some(index),
                role,
                ends: if role == Role::Data {
                    [source, destination]
                } else {
                    [destination, source]
                },
                size: length - IP_UDP_HEADER_BYTES,
                payload: segment.payload,
                content: Some(segment.headers),
            });
        });
        self.timers.extend(timer.map(|at| (at, index)));
    }
}
