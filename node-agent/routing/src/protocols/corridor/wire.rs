//! The messages, and the header on data.

use super::label::Label;
use super::load::Backlog;
use crate::parts::{Reader, Writer};
use crate::{Frame, MessageKind, NodeId, Recipient, WireBytes, WireError};

pub const KINDS: &[&str] = &["search", "answer", "offer"];
pub const SEARCH: MessageKind = MessageKind(0);
pub const ANSWER: MessageKind = MessageKind(1);
pub const OFFER: MessageKind = MessageKind(2);

/// The IP TTL of a search that has no limit. It is never counted down.
pub const EVERYWHERE: u8 = u8::MAX;

const HAS_BOUND: u8 = 1;

/// Why a node searches. It is the upper seven bits of the flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It has had no route lately, so only a path that is in use will do.
    First = 0,
    /// It had a route until just now.
    Repair = 1,
    /// A flood has found nothing, so fewer nodes keep silent.
    Retry = 2,
    /// It has a route that may have grown long. Only the destination answers.
    Refresh = 3,
}

const PURPOSES: [Purpose; 4] = [Purpose::First, Purpose::Repair, Purpose::Retry, Purpose::Refresh];

/// Names one ring of one search.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SearchId {
    pub origin: NodeId,
    pub number: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Search {
    pub id: SearchId,
    pub destination: NodeId,
    /// The label that an answer must beat.
    pub bound: Option<Label>,
    /// The cost of the way from the origin to the sender.
    pub cost: u16,
    /// The sender's estimate of fading, in quarters of a dB.
    pub fading: u8,
    pub purpose: Purpose,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Message {
    Search(Search),
    /// Goes back the way that the search came, with each sender's label.
    Answer {
        id: SearchId,
        destination: NodeId,
        label: Label,
    },
    /// Tells a node on a path that the sender lies on a shorter one.
    Offer {
        destination: NodeId,
        label: Label,
    },
}

impl Message {
    pub fn frame(&self, to: impl Into<Recipient>) -> Frame {
        let mut writer = Writer::new();
        let kind = match *self {
            Self::Search(search) => {
                let flags =
                    (u8::from(search.bound.is_some()) * HAS_BOUND) | (search.purpose as u8) << 1;
                writer.u8(SEARCH.0).node(search.destination);
                writer.node(search.id.origin).u16(search.id.number);
                writer.u8(flags).u8(search.fading).u16(search.cost);
                search.bound.into_iter().for_each(|bound| write_label(&mut writer, bound));
                SEARCH
            }
            Self::Answer { id, destination, label } => {
                writer.u8(ANSWER.0).node(destination).node(id.origin).u16(id.number);
                write_label(&mut writer, label);
                ANSWER
            }
            Self::Offer { destination, label } => {
                write_label(writer.u8(OFFER.0).node(destination), label);
                OFFER
            }
        };
        Frame::control(to, kind, writer.finish())
    }

    pub fn decode(bytes: &[u8], network_size: u32) -> Result<Self, WireError> {
        let reader = &mut Reader::new(bytes, network_size);
        let (kind, destination) = (MessageKind(reader.u8("type")?), reader.node("destination")?);
        let message = match kind {
            SEARCH => {
                let (id, flags) = (read_id(reader)?, reader.u8("flags")?);
                Self::Search(Search {
                    id,
                    destination,
                    fading: reader.u8("fading")?,
                    cost: reader.u16("cost")?,
                    bound: (flags & HAS_BOUND != 0).then(|| read_label(reader)).transpose()?,
                    purpose: *PURPOSES
                        .get(usize::from(flags >> 1))
                        .ok_or(WireError::Invalid("flags"))?,
                })
            }
            ANSWER => {
                Self::Answer { destination, id: read_id(reader)?, label: read_label(reader)? }
            }
            OFFER => Self::Offer { destination, label: read_label(reader)? },
            other => return Err(WireError::UnknownType(other.0)),
        };
        reader.finish().map(|()| message)
    }
}

/// What a sender puts in front of data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub label: Label,
    pub backlog: Backlog,
}

impl Header {
    pub fn encode(self) -> WireBytes {
        let mut writer = Writer::new();
        write_label(&mut writer, self.label);
        writer.u8(self.backlog.0).finish()
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, WireError> {
        let reader = &mut Reader::new(bytes, 0);
        let header = Self { label: read_label(reader)?, backlog: Backlog(reader.u8("backlog")?) };
        reader.finish().map(|()| header)
    }
}

fn write_label(writer: &mut Writer, label: Label) {
    writer.u16(label.sequence).u16(label.cost);
}

fn read_label(reader: &mut Reader<'_>) -> Result<Label, WireError> {
    Ok(Label { sequence: reader.u16("sequence")?, cost: reader.u16("label cost")? })
}

fn read_id(reader: &mut Reader<'_>) -> Result<SearchId, WireError> {
    Ok(SearchId { origin: reader.node("origin")?, number: reader.u16("number")? })
}
