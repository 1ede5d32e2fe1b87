//! The six packet types of section V-E.

use crate::parts::{Reader, Writer};
use crate::{Frame, MessageKind, NodeId, Packet, Recipient, SimTime, WireError};

/// A packet's type, numbered as in the paper.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PacketType {
    Hello = 0,
    HelloReply = 1,
    Request = 2,
    Reply = 3,
    Data = 4,
    Ack = 5,
}

impl From<PacketType> for MessageKind {
    fn from(kind: PacketType) -> Self {
        Self(kind as u8)
    }
}

/// What every packet but a hello carries from end to end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Header {
    pub source: NodeId,
    pub destination: NodeId,
    pub id: u32,
    /// In a request or in data, the nodes passed so far. In an answer, the way that the question
    /// came, which the answer follows backwards.
    pub trail: Vec<NodeId>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Message {
    /// With the time it was sent.
    Hello(SimTime),
    /// With the hello's time, plus how long the reply was held back.
    HelloReply(SimTime),
    Request(Header),
    Reply(Header),
    Ack(Header),
}

/// A hello or its reply.
pub(super) fn hello_frame(
    kind: PacketType,
    from: NodeId,
    to: Recipient,
    timestamp: SimTime,
) -> Frame {
    let bytes =
        Writer::new().u8(kind as u8).node(from).bytes(&address(to)).time(timestamp).finish();
    Frame::control(to, kind.into(), bytes)
}

fn address(recipient: Recipient) -> [u8; 4] {
    match recipient {
        Recipient::Broadcast => [255; 4],
        Recipient::Node(node) => node.ipv4(),
    }
}

/// Passes over the two ends of the link, which the radio has told already.
fn skip_link(reader: &mut Reader<'_>) -> Result<(), WireError> {
    reader.node("previous hop")?;
    reader.array::<4>("next hop").map(drop)
}

impl Header {
    /// The node that a packet came from, while this node is the last of its trail.
    pub fn previous_hop(&self) -> Option<NodeId> {
        self.trail.iter().rev().nth(1).copied()
    }

    /// The header of the answer to this packet, which is to go back along `trail`.
    pub fn answer(&self, trail: Vec<NodeId>) -> Self {
        Self { source: self.destination, destination: self.source, id: self.id, trail }
    }

    /// A request, a reply or an acknowledgement on one link.
    pub fn control(&self, kind: PacketType, from: NodeId, to: Recipient) -> Frame {
        Frame::control(to, kind.into(), self.write(kind, from, to).finish())
    }

    /// A data packet on one link.
    pub fn data(&self, from: NodeId, to: NodeId, packet: Packet) -> Frame {
        let bytes = self.write(PacketType::Data, from, to.into()).u32(packet.size).finish();
        Frame::data(to, packet).with_header(bytes)
    }

    fn write(&self, kind: PacketType, from: NodeId, to: Recipient) -> Writer {
        let mut writer = Writer::new();
        writer.u8(kind as u8).node(self.source).node(self.destination);
        writer.node(from).bytes(&address(to)).u32(self.id).nodes(&self.trail);
        writer
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self, WireError> {
        let (source, destination) = (reader.node("source")?, reader.node("destination")?);
        skip_link(reader)?;
        let (id, trail) = (reader.u32("id")?, reader.nodes("trail")?);
        if trail.is_empty() {
            return Err(WireError::Invalid("trail"));
        }
        Ok(Self { source, destination, id, trail })
    }

    /// Reads the header that came with `packet`.
    pub fn decode_data(mut reader: Reader<'_>, packet: &Packet) -> Result<Self, WireError> {
        if reader.u8("type")? != PacketType::Data as u8 {
            return Err(WireError::Invalid("type"));
        }
        let header = Self::read(&mut reader)?;
        reader.u32("length")?;
        if (header.source, header.destination) != (packet.source, packet.destination) {
            return Err(WireError::Invalid("addresses"));
        }
        reader.finish().map(|()| header)
    }
}

impl Message {
    pub fn decode(mut reader: Reader<'_>) -> Result<Self, WireError> {
        let timestamp = |reader: &mut Reader<'_>| skip_link(reader).and(reader.time("timestamp"));
        let message = match reader.u8("type")? {
            0 => Self::Hello(timestamp(&mut reader)?),
            1 => Self::HelloReply(timestamp(&mut reader)?),
            2 => Self::Request(Header::read(&mut reader)?),
            3 => Self::Reply(Header::read(&mut reader)?),
            4 => return Err(WireError::Truncated("data")),
            5 => Self::Ack(Header::read(&mut reader)?),
            other => return Err(WireError::UnknownType(other)),
        };
        reader.finish().map(|()| message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::PacketId;
    use crate::testing::{A, B, C};

    fn decode(bytes: &[u8]) -> Result<Message, WireError> {
        Message::decode(Reader::new(bytes, 3))
    }

    fn header() -> Header {
        Header { source: A, destination: C, id: 7, trail: vec![A, B] }
    }

    #[test]
    fn a_request_has_the_fields_of_the_paper_in_their_order() {
        let [a, b, c] = [[10, 0, 0, 1], [10, 0, 0, 2], [10, 0, 0, 3]];
        let bytes = [&[2][..], &a, &c, &b, &[255; 4], &[0, 0, 0, 7], &[0, 2], &a, &b].concat();
        assert_eq!(header().control(PacketType::Request, B, Recipient::Broadcast).bytes[..], bytes);
        assert_eq!(decode(&bytes), Ok(Message::Request(header())));
        assert!((0..bytes.len()).all(|length| decode(&bytes[..length]).is_err()));
    }

    #[test]
    fn every_type_survives_the_wire() {
        let sent = SimTime::from_nanos(5);
        for (frame, message) in [
            (hello_frame(PacketType::Hello, A, Recipient::Broadcast, sent), Message::Hello(sent)),
            (hello_frame(PacketType::HelloReply, B, A.into(), sent), Message::HelloReply(sent)),
            (header().control(PacketType::Reply, B, A.into()), Message::Reply(header())),
            (header().control(PacketType::Ack, B, A.into()), Message::Ack(header())),
        ] {
            assert_eq!(decode(&frame.bytes), Ok(message));
        }
        let packet = Packet { id: PacketId(0), source: A, destination: C, hops: 1, size: 64 };
        let frame = header().data(B, C, packet.clone());
        assert_eq!(Header::decode_data(Reader::new(&frame.bytes, 3), &packet), Ok(header()));
        assert_eq!(decode(&frame.bytes), Err(WireError::Truncated("data")));
    }
}
