//! The messages of RFC 3561, section 5. The fields for multicast and for subnets are sent as
//! zero and ignored on arrival.

use crate::parts::{Reader, SeqNo, Writer};
use crate::{FramePattern, NodeId, Span, WireBytes, WireError};

const TYPE_RREQ: u8 = 1;
const TYPE_RREP: u8 = 2;
const TYPE_RERR: u8 = 3;
const TYPE_RREP_ACK: u8 = 4;

const GRATUITOUS: u8 = 0x20;
const DESTINATION_ONLY: u8 = 0x10;
const UNKNOWN_SEQ: u8 = 0x08;
const ACK_REQUIRED: u8 = 0x40;
const NO_DELETE: u8 = 0x80;

const NANOS_PER_MILLI: u64 = 1_000_000;

/// Acknowledges a reply that asked for it (section 5.4).
pub(super) const RREP_ACK: [u8; 2] = [TYPE_RREP_ACK, 0];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Message {
    Rreq(Rreq),
    Rrep(Rrep),
    Rerr(Rerr),
    RrepAck,
}

/// A route request (section 5.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rreq {
    pub gratuitous: bool,
    pub destination_only: bool,
    /// From the originator to the sender of this copy.
    pub hops: u8,
    pub id: u32,
    pub destination: NodeId,
    pub destination_seq: Option<SeqNo>,
    pub origin: NodeId,
    pub origin_seq: SeqNo,
}

/// A route reply (section 5.2), which is also the form of a hello.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Rrep {
    pub ack_required: bool,
    /// From the sender of this copy to the destination.
    pub hops: u8,
    pub destination: NodeId,
    pub destination_seq: SeqNo,
    /// The node that the reply travels to.
    pub origin: NodeId,
    /// It travels in whole milliseconds.
    pub lifetime: Span,
}

/// A route error (section 5.3).
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Rerr {
    /// The routes were repaired and still work, but are longer.
    pub no_delete: bool,
    /// From 1 to [`Rerr::MAX_DESTINATIONS`].
    pub unreachable: Vec<Unreachable>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Unreachable {
    pub destination: NodeId,
    /// The format has no flag for an unknown number, so zero stands for one.
    pub seq: Option<SeqNo>,
}

impl Message {
    pub fn decode(bytes: &[u8], network_size: u32) -> Result<Self, WireError> {
        let mut reader = Reader::new(bytes, network_size);
        let message = match reader.u8("type")? {
            TYPE_RREQ => Self::Rreq(Rreq::read(&mut reader)?),
            TYPE_RREP => Self::Rrep(Rrep::read(&mut reader)?),
            TYPE_RERR => Self::Rerr(Rerr::read(&mut reader)?),
            TYPE_RREP_ACK => reader.u8("reserved").map(|_| Self::RrepAck)?,
            other => return Err(WireError::UnknownType(other)),
        };
        reader.finish().map(|()| message)
    }
}

impl Rreq {
    fn read(reader: &mut Reader<'_>) -> Result<Self, WireError> {
        let [flags, _] = reader.array("flags")?;
        Ok(Self {
            gratuitous: flags & GRATUITOUS != 0,
            destination_only: flags & DESTINATION_ONLY != 0,
            hops: read_hops(reader)?,
            id: reader.u32("request id")?,
            destination: reader.node("destination")?,
            destination_seq: Some(read_seq(reader)?).filter(|_| flags & UNKNOWN_SEQ == 0),
            origin: reader.node("originator")?,
            origin_seq: read_seq(reader)?,
        })
    }

    /// Every copy of this request: its type, id and originator.
    pub fn copies(&self) -> FramePattern {
        let requests = FramePattern::broadcasts().with_bytes(0, &[TYPE_RREQ]);
        requests.with_bytes(4, &self.id.to_be_bytes()).with_bytes(16, &self.origin.ipv4())
    }

    pub fn encode(&self) -> WireBytes {
        let flags = flag(GRATUITOUS, self.gratuitous)
            | flag(DESTINATION_ONLY, self.destination_only)
            | flag(UNKNOWN_SEQ, self.destination_seq.is_none());
        let mut writer = Writer::new();
        writer.bytes(&[TYPE_RREQ, flags, 0, self.hops]).u32(self.id);
        writer.node(self.destination).u32(self.destination_seq.unwrap_or_default().0);
        writer.node(self.origin).u32(self.origin_seq.0).finish()
    }
}

impl Rrep {
    fn read(reader: &mut Reader<'_>) -> Result<Self, WireError> {
        let [flags, _] = reader.array("flags")?;
        Ok(Self {
            ack_required: flags & ACK_REQUIRED != 0,
            hops: read_hops(reader)?,
            destination: reader.node("destination")?,
            destination_seq: read_seq(reader)?,
            origin: reader.node("originator")?,
            lifetime: Span::from_millis(reader.u32("lifetime")?.into()),
        })
    }

    pub fn encode(&self) -> WireBytes {
        let millis = u32::try_from(self.lifetime.as_nanos() / NANOS_PER_MILLI).unwrap_or(u32::MAX);
        let mut writer = Writer::new();
        writer.bytes(&[TYPE_RREP, flag(ACK_REQUIRED, self.ack_required), 0, self.hops]);
        writer.node(self.destination).u32(self.destination_seq.0);
        writer.node(self.origin).u32(millis).finish()
    }
}

impl Rerr {
    /// As many as fit in an IP packet of 1500 bytes.
    pub const MAX_DESTINATIONS: usize = 183;

    fn read(reader: &mut Reader<'_>) -> Result<Self, WireError> {
        let [flags, _] = reader.array("flags")?;
        let count = reader.u8("destination count")?;
        if count == 0 {
            return Err(WireError::Invalid("destination count"));
        }
        let read_one = |_| {
            let destination = reader.node("unreachable destination")?;
            Ok(Unreachable { destination, seq: Some(read_seq(reader)?).filter(|seq| seq.0 != 0) })
        };
        let unreachable = (0..count).map(read_one).collect::<Result<_, WireError>>()?;
        Ok(Self { no_delete: flags & NO_DELETE != 0, unreachable })
    }

    pub fn encode(&self) -> WireBytes {
        let count = self.unreachable.len() as u8;
        let mut writer = Writer::new();
        writer.bytes(&[TYPE_RERR, flag(NO_DELETE, self.no_delete), 0, count]);
        for lost in &self.unreachable {
            writer.node(lost.destination).u32(lost.seq.unwrap_or_default().0);
        }
        writer.finish()
    }
}

/// The hellos of one neighbour.
pub(super) fn hellos_of(neighbor: NodeId) -> FramePattern {
    FramePattern::broadcasts().sent_by(neighbor).with_bytes(0, &[TYPE_RREP])
}

/// Reads a hop count that the receiver can still add its own hop to.
fn read_hops(reader: &mut Reader<'_>) -> Result<u8, WireError> {
    let hops = reader.u8("hop count")?;
    if hops == u8::MAX { Err(WireError::Invalid("hop count")) } else { Ok(hops) }
}

fn read_seq(reader: &mut Reader<'_>) -> Result<SeqNo, WireError> {
    reader.u32("sequence number").map(SeqNo)
}

fn flag(bit: u8, set: bool) -> u8 {
    if set { bit } else { 0 }
}
