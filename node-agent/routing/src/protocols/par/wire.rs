//! PAR's messages. Each starts with a type byte, which is also its [`MessageKind`].

use crate::parts::{Reader, Trail, Writer};
use crate::{Frame, MessageKind, NodeId, Priority, Recipient, SimTime, Span, WireError};

/// The names of the messages, by type byte.
pub(super) const KINDS: &[&str] = &["hello", "fant", "bant"];

pub(super) const HELLO: u8 = 0;
const FORWARD: u8 = 1;
pub(super) const BACKWARD: u8 = 2;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Message {
    Hello,
    Forward(AntMessage),
    /// With the time at which the forward ant reached its destination.
    Backward(AntMessage, Timestamp),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct AntMessage {
    /// With the source, this names the ant and all its copies.
    pub id: u16,
    pub destination: NodeId,
    /// When the forward ant was at each node. It runs from the source to the sender on the way
    /// out, and to the receiver on the way back.
    pub stack: Trail<Timestamp>,
}

/// A clock reading in microseconds, which wraps every 71 minutes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Timestamp(u32);

impl Timestamp {
    pub fn of(time: SimTime) -> Self {
        Self((time.as_nanos() / 1000) as u32)
    }

    /// At least one tick, so that a mean of such times can be divided by.
    pub fn since(self, earlier: Self) -> Span {
        Span::from_micros(self.0.wrapping_sub(earlier.0).max(1).into())
    }

    fn read(reader: &mut Reader<'_>) -> Result<Self, WireError> {
        reader.u32("time").map(Self)
    }
}

impl Message {
    pub fn decode(bytes: &[u8], network_size: u32) -> Result<Self, WireError> {
        let mut reader = Reader::new(bytes, network_size);
        let message = match reader.u8("type")? {
            HELLO => Self::Hello,
            FORWARD => Self::Forward(AntMessage::read(&mut reader)?),
            BACKWARD => {
                Self::Backward(AntMessage::read(&mut reader)?, Timestamp::read(&mut reader)?)
            }
            unknown => return Err(WireError::UnknownType(unknown)),
        };
        reader.finish().map(|()| message)
    }

    /// A forward ant waits with the data, so that it takes as long as data would (section IV-A).
    pub fn frame(&self, to: impl Into<Recipient>) -> Frame {
        let mut writer = Writer::new();
        let (writer, priority) = match self {
            Self::Hello => (writer.u8(HELLO), Priority::High),
            Self::Forward(ant) => (ant.write(writer.u8(FORWARD)), Priority::Low),
            Self::Backward(ant, at) => (ant.write(writer.u8(BACKWARD)).u32(at.0), Priority::High),
        };
        let bytes = writer.finish();
        Frame::control(to, MessageKind(bytes[0]), bytes).with_priority(priority)
    }
}

impl AntMessage {
    fn read(reader: &mut Reader<'_>) -> Result<Self, WireError> {
        Ok(Self {
            id: reader.u16("id")?,
            destination: reader.node("destination")?,
            stack: Trail::read_with(reader, Timestamp::read)?,
        })
    }

    fn write<'w>(&self, writer: &'w mut Writer) -> &'w mut Writer {
        writer.u16(self.id).node(self.destination);
        self.stack.write_with(writer, |writer, stamp| writer.u32(stamp.0))
    }
}
