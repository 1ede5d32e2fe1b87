//! `events.csv.gz`: a row for each transmission, reception and drop.

use std::path::PathBuf;

use formicary_driver::error::Error;
use formicary_medium::AirFrame;
use formicary_types::{DropReason, Frame, MessageKind, NodeId, PacketId, Recipient, SimTime};

use super::filter::{EVENTS, FRAMES, TraceFilter};
use super::scope::Scope;
use super::table::{OrEmpty, Seconds, Table, quoted};

const HEADER: &str = "time_s,event,node,peer,frame,message,packet,bytes,retry,reason";

/// In the order of [`EVENTS`].
#[derive(Clone, Copy)]
pub enum Event {
    Transmit,
    Receive,
    Drop,
    Loop,
    Malformed,
}

/// What an event is about.
#[derive(Clone, Copy)]
pub enum Subject {
    Data(PacketId),
    Control(MessageKind),
    Mac(&'static str),
}

/// The cells after `node`.
#[derive(Clone, Copy, Default)]
pub struct Details {
    pub peer: Option<NodeId>,
    pub subject: Option<Subject>,
    pub bytes: Option<u32>,
    pub retry: Option<bool>,
    pub reason: Option<DropReason>,
}

impl Details {
    pub fn of_packet(id: PacketId) -> Self {
        Self { subject: Some(Subject::Data(id)), ..Self::default() }
    }

    pub fn of_frame(frame: &Frame) -> Self {
        let subject =
            frame.packet.as_ref().map_or(Subject::Control(frame.kind), |it| Subject::Data(it.id));
        let (peer, bytes) = (addressee(frame.to), Some(frame.size()));
        Self { peer, subject: Some(subject), bytes, ..Self::default() }
    }

    pub fn of_transmission(air: AirFrame<'_>) -> Self {
        let name = match air {
            AirFrame::Payload { frame, retry, .. } => {
                return Self { retry: Some(retry), ..Self::of_frame(frame) };
            }
            AirFrame::Ack { .. } => "ack",
            AirFrame::Rts { .. } => "rts",
            AirFrame::Cts { .. } => "cts",
        };
        Self { peer: addressee(air.to()), subject: Some(Subject::Mac(name)), ..Self::default() }
    }
}

fn addressee(to: Recipient) -> Option<NodeId> {
    match to {
        Recipient::Node(node) => Some(node),
        Recipient::Broadcast => None,
    }
}

pub struct EventRows {
    pub table: Table,
    scope: Scope,
    keeps_event: [bool; EVENTS.len()],
    keeps_frame: [bool; FRAMES.len()],
    /// The names of the control messages, as cells.
    messages: Vec<String>,
}

impl EventRows {
    pub fn create(path: PathBuf, scope: Scope, filter: &TraceFilter) -> Result<Self, Error> {
        let (keeps_event, keeps_frame) = (filter.keeps(EVENTS), filter.keeps(FRAMES));
        let table = Table::create(path, HEADER)?;
        Ok(Self { table, scope, keeps_event, keeps_frame, messages: Vec::new() })
    }

    pub fn name_messages(&mut self, names: &[String]) {
        self.messages = names.iter().map(|name| quoted(name)).collect();
    }

    pub fn add(&mut self, time: SimTime, event: Event, node: NodeId, details: Details) {
        let (frame, message, packet) = match details.subject {
            Some(Subject::Data(PacketId(id))) => (Some(0), "", Some(id)),
            Some(Subject::Control(kind)) => (Some(1), &*self.messages[usize::from(kind.0)], None),
            Some(Subject::Mac(name)) => (Some(2), name, None),
            None => (None, "", None),
        };
        let keeps_frame =
            frame.map_or(!self.keeps_frame.contains(&false), |it| self.keeps_frame[it]);
        if !(keeps_frame && self.keeps_event[event as usize] && self.scope.has(time, node)) {
            return;
        }
        self.table.row(format_args!(
            "{},{},{},{},{},{message},{},{},{},{}",
            Seconds(time),
            EVENTS[event as usize],
            self.scope.name(node),
            OrEmpty(details.peer.map(|peer| self.scope.name(peer))),
            OrEmpty(frame.map(|it| FRAMES[it])),
            OrEmpty(packet),
            OrEmpty(details.bytes),
            OrEmpty(details.retry.map(u8::from)),
            OrEmpty(details.reason.map(DropReason::name)),
        ));
    }
}
