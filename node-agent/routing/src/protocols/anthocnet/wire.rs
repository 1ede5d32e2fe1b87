//! AntHocNet's messages. Each starts with a type byte, which is also its [`MessageKind`].

use super::pheromone::Cost;
pub(super) use super::pheromone::LostRoute;
use crate::parts::{Reader, Trail, Writer};
use crate::{Frame, MessageKind, NodeId, Recipient, Span, WireError};

/// The names of the messages, by type byte.
pub(super) const KINDS: &[&str] = &[
    "hello",
    "reactive-fant",
    "proactive-fant",
    "repair-fant",
    "reactive-bant",
    "proactive-bant",
    "repair-bant",
    "notification",
    "warning",
];

pub(super) const HELLO: u8 = 0;
const FIRST_FORWARD: u8 = 1;
const FIRST_BACKWARD: u8 = 4;
const NOTIFICATION: u8 = 7;
const WARNING: u8 = 8;

/// As many as fit an IP packet of 1500 bytes.
pub(super) const LOSSES_PER_NOTIFICATION: usize = 160;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Message {
    Hello,
    Forward(ForwardAnt),
    Backward(BackwardAnt),
    Notification(Vec<LostRoute>),
    /// The sender got data for this destination and has no route.
    Warning(NodeId),
}

/// Why an ant was sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Reactive,
    Proactive,
    Repair,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct ForwardAnt {
    pub purpose: Purpose,
    /// With the origin, this names the ant and all its copies.
    pub generation: u16,
    pub destination: NodeId,
    /// How often it may still be broadcast. It does not bind a reactive ant.
    pub broadcasts_left: u8,
    /// The sum of the senders' estimates for the hops so far.
    pub time: Span,
    /// From the origin to the sender.
    pub trail: Trail,
    /// Under rule C, the source of the data that a repair is for.
    pub data_source: Option<NodeId>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct BackwardAnt {
    pub purpose: Purpose,
    /// That of the forward ant.
    pub destination: NodeId,
    /// From the sender to the destination.
    pub cost: Cost,
    /// The way still to go: from the forward ant's origin to the receiver.
    pub trail: Trail,
}

impl Purpose {
    const ALL: [Self; 3] = [Self::Reactive, Self::Proactive, Self::Repair];

    pub fn backward_kind(self) -> MessageKind {
        MessageKind(FIRST_BACKWARD + self as u8)
    }
}

impl Message {
    pub fn decode(bytes: &[u8], network_size: u32) -> Result<Self, WireError> {
        let mut reader = Reader::new(bytes, network_size);
        let purpose = |place: u8| Purpose::ALL[usize::from(place)];
        let message = match reader.u8("type")? {
            HELLO => Self::Hello,
            kind @ FIRST_FORWARD..FIRST_BACKWARD => {
                Self::Forward(ForwardAnt::read(purpose(kind - FIRST_FORWARD), &mut reader)?)
            }
            kind @ FIRST_BACKWARD..NOTIFICATION => Self::Backward(BackwardAnt {
                purpose: purpose(kind - FIRST_BACKWARD),
                destination: reader.node("destination")?,
                cost: read_cost(&mut reader)?,
                trail: Trail::read(&mut reader)?,
            }),
            NOTIFICATION => Self::Notification(reader.list("losses", LostRoute::read)?),
            WARNING => Self::Warning(reader.node("destination")?),
            unknown => return Err(WireError::UnknownType(unknown)),
        };
        reader.finish().map(|()| message)
    }

    pub fn frame(&self, to: impl Into<Recipient>) -> Frame {
        let mut writer = Writer::new();
        let bytes = match self {
            Self::Hello => writer.u8(HELLO),
            Self::Forward(ant) => ant.write(writer.u8(FIRST_FORWARD + ant.purpose as u8)),
            Self::Backward(ant) => {
                writer.u8(ant.purpose.backward_kind().0).node(ant.destination);
                ant.trail.write(write_cost(&mut writer, ant.cost))
            }
            Self::Notification(losses) => {
                writer.u8(NOTIFICATION).list(losses, |writer, loss| loss.write(writer))
            }
            Self::Warning(destination) => writer.u8(WARNING).node(*destination),
        }
        .finish();
        Frame::control(to, MessageKind(bytes[0]), bytes)
    }
}

impl ForwardAnt {
    fn read(purpose: Purpose, reader: &mut Reader<'_>) -> Result<Self, WireError> {
        let mut ant = Self {
            purpose,
            generation: reader.u16("generation")?,
            destination: reader.node("destination")?,
            broadcasts_left: reader.u8("broadcasts left")?,
            time: read_micros(reader)?,
            trail: Trail::read(reader)?,
            data_source: None,
        };
        if purpose == Purpose::Repair && reader.remaining() > 0 {
            ant.data_source = Some(reader.node("data source")?);
        }
        Ok(ant)
    }

    fn write<'w>(&self, writer: &'w mut Writer) -> &'w mut Writer {
        writer.u16(self.generation).node(self.destination).u8(self.broadcasts_left);
        self.trail.write(write_micros(writer, self.time));
        self.data_source.into_iter().fold(writer, Writer::node)
    }
}

/// No path to another node has zero hops, so that stands for "none".
impl LostRoute {
    fn read(reader: &mut Reader<'_>) -> Result<Self, WireError> {
        let destination = reader.node("destination")?;
        Ok(Self { destination, remaining: Some(read_cost(reader)?).filter(|cost| cost.hops > 0) })
    }

    fn write<'w>(&self, writer: &'w mut Writer) -> &'w mut Writer {
        write_cost(writer.node(self.destination), self.remaining.unwrap_or_default())
    }
}

fn read_cost(reader: &mut Reader<'_>) -> Result<Cost, WireError> {
    Ok(Cost { hops: reader.u8("hops")?, delay: read_micros(reader)? })
}

fn write_cost(writer: &mut Writer, cost: Cost) -> &mut Writer {
    write_micros(writer.u8(cost.hops), cost.delay)
}

fn read_micros(reader: &mut Reader<'_>) -> Result<Span, WireError> {
    reader.u32("time").map(|micros| Span::from_micros(micros.into()))
}

fn write_micros(writer: &mut Writer, time: Span) -> &mut Writer {
    writer.u32(u32::try_from(time.as_nanos() / 1000).unwrap_or(u32::MAX))
}
