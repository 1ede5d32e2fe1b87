//! Packets and their messages (sections 3.3, 6.1 and 9.1).
//!
//! Most of what a node receives is a copy of a TC that it knows, so decoding checks a packet and
//! borrows its lists of addresses.

use smallvec::SmallVec;

use crate::parts::{Reader, Writer};
use crate::{NodeId, Span, WireBytes, WireError};

pub const PACKET_HEADER_BYTES: usize = 4;
const MESSAGE_HEADER_BYTES: usize = 12;
const LINK_HEADER_BYTES: usize = 4;
/// With more, a message would not fit in an IP packet.
const MAX_ADDRESSES: usize = 16_000;

const HELLO_MESSAGE: u8 = 1;
const TC_MESSAGE: u8 = 2;

/// A sixteenth of the scaling factor C, which is 1/16 s (section 18.3).
const TIME_UNIT_NANOS: u64 = 1_000_000_000 / 256;

/// What a hello says of the link to a node (section 18.5).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LinkType {
    Unspecified = 0,
    Asymmetric = 1,
    Symmetric = 2,
    Lost = 3,
}

/// What a hello says of the node itself (section 18.6).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NeighborType {
    NotNeighbor = 0,
    Symmetric = 1,
    Mpr = 2,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct LinkCode {
    pub neighbor: NeighborType,
    pub link: LinkType,
}

impl LinkCode {
    /// `None` for the codes whose links are to be ignored (section 6.1.1).
    fn decode(byte: u8) -> Option<Self> {
        use LinkType::{Asymmetric, Lost, Symmetric, Unspecified};
        let link = [Unspecified, Asymmetric, Symmetric, Lost][usize::from(byte & 3)];
        let neighbor = match byte >> 2 {
            0 if link != Symmetric => NeighborType::NotNeighbor,
            1 => NeighborType::Symmetric,
            2 => NeighborType::Mpr,
            _ => return None,
        };
        Some(Self { neighbor, link })
    }

    fn encode(self) -> u8 {
        (self.neighbor as u8) << 2 | self.link as u8
    }
}

/// The fields that every message has.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Header {
    /// How long its content may be believed.
    pub validity: Span,
    pub originator: NodeId,
    pub ttl: u8,
    pub number: u16,
}

#[derive(Debug, PartialEq)]
pub struct Bundle<'a> {
    /// The packet sequence number.
    pub number: u16,
    pub messages: SmallVec<[Message<'a>; 8]>,
}

#[derive(Debug, PartialEq)]
pub struct Message<'a> {
    pub header: Header,
    pub body: Body<'a>,
    bytes: &'a [u8],
}

#[derive(Debug, PartialEq)]
pub enum Body<'a> {
    Hello(Hello<'a>),
    Tc {
        /// The advertised neighbour sequence number.
        ansn: u16,
        advertised: Addresses<'a>,
    },
    /// It is flooded all the same (section 3.4, step 4.2.2).
    Unknown,
}

#[derive(Debug, PartialEq)]
pub struct Hello<'a> {
    pub interval: Span,
    pub willingness: u8,
    groups: Vec<(LinkCode, Addresses<'a>)>,
}

impl Hello<'_> {
    pub fn links(&self) -> impl Iterator<Item = (LinkCode, NodeId)> {
        self.groups.iter().flat_map(|&(code, nodes)| nodes.iter().map(move |node| (code, node)))
    }
}

/// Addresses that have been checked to be of this network.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Addresses<'a>(&'a [[u8; 4]]);

impl<'a> Addresses<'a> {
    fn read(mut reader: Reader<'a>) -> Result<Self, WireError> {
        let addresses = Self(reader.unread().as_chunks().0);
        while reader.remaining() > 0 {
            reader.node("neighbor address")?;
        }
        Ok(addresses)
    }

    pub fn iter(self) -> impl Iterator<Item = NodeId> {
        self.0.iter().filter_map(|&address| NodeId::from_ipv4(address))
    }
}

impl<'a> Bundle<'a> {
    pub fn decode(bytes: &'a [u8], network_size: u32) -> Result<Self, WireError> {
        let mut reader = Reader::new(bytes, network_size);
        if usize::from(reader.u16("packet length")?) != bytes.len() {
            return Err(WireError::Invalid("packet length"));
        }
        let number = reader.u16("packet sequence number")?;
        let mut messages = SmallVec::new();
        while messages.is_empty() || reader.remaining() > 0 {
            messages.push(Message::read(&mut reader)?);
        }
        Ok(Self { number, messages })
    }
}

impl<'a> Message<'a> {
    fn read(packet: &mut Reader<'a>) -> Result<Self, WireError> {
        let start = packet.unread();
        let (message_type, validity) = (packet.u8("message type")?, packet.u8("vtime")?);
        let size = usize::from(packet.u16("message size")?);
        let (originator, ttl) = (packet.node("originator")?, packet.u8("time to live")?);
        let (_, number) = (packet.u8("hop count")?, packet.u16("message sequence number")?);
        let length =
            size.checked_sub(MESSAGE_HEADER_BYTES).ok_or(WireError::Invalid("message size"))?;
        let mut content = packet.part(length, "message")?;
        let body = match message_type {
            HELLO_MESSAGE => Body::Hello(read_hello(content)?),
            TC_MESSAGE => {
                let (ansn, _) = (content.u16("ansn")?, content.u16("reserved")?);
                Body::Tc { ansn, advertised: Addresses::read(content)? }
            }
            _ => Body::Unknown,
        };
        let header = Header { validity: decode_time(validity), originator, ttl, number };
        Ok(Self { header, body, bytes: &start[..size] })
    }

    /// The message as it is passed on (section 3.4.1, steps 6 and 7).
    pub fn forwarded(&self) -> WireBytes {
        let mut bytes = WireBytes::from_slice(self.bytes);
        bytes[8] = bytes[8].saturating_sub(1);
        bytes[9] = bytes[9].saturating_add(1);
        bytes
    }
}

fn read_hello(mut reader: Reader<'_>) -> Result<Hello<'_>, WireError> {
    let (_, interval) = (reader.u16("reserved")?, decode_time(reader.u8("htime")?));
    let willingness = reader.u8("willingness")?;
    let mut groups = Vec::new();
    while reader.remaining() > 0 {
        let (code, _) = (reader.u8("link code")?, reader.u8("reserved")?);
        let length = usize::from(reader.u16("link message size")?).checked_sub(LINK_HEADER_BYTES);
        let length = length.ok_or(WireError::Invalid("link message size"))?;
        let nodes = Addresses::read(reader.part(length, "link message")?)?;
        groups.extend(LinkCode::decode(code).map(|code| (code, nodes)));
    }
    Ok(Hello { interval, willingness, groups })
}

pub fn hello(
    header: Header,
    interval: Span,
    willingness: u8,
    mut links: Vec<(LinkCode, NodeId)>,
) -> WireBytes {
    links.truncate(MAX_ADDRESSES);
    links.sort_unstable();
    let mut body = Writer::new();
    body.u16(0).u8(encode_time(interval)).u8(willingness);
    for group in links.chunk_by(|a, b| a.0 == b.0) {
        body.u8(group[0].0.encode()).u8(0).u16((LINK_HEADER_BYTES + 4 * group.len()) as u16);
        group.iter().fold(&mut body, |body, &(_, node)| body.node(node));
    }
    message(HELLO_MESSAGE, header, &body.finish())
}

pub fn tc(header: Header, ansn: u16, advertised: &[NodeId]) -> WireBytes {
    let mut body = Writer::new();
    advertised.iter().copied().take(MAX_ADDRESSES).fold(body.u16(ansn).u16(0), Writer::node);
    message(TC_MESSAGE, header, &body.finish())
}

fn message(message_type: u8, header: Header, body: &[u8]) -> WireBytes {
    let size = (MESSAGE_HEADER_BYTES + body.len()) as u16;
    let mut writer = Writer::new();
    writer.u8(message_type).u8(encode_time(header.validity)).u16(size);
    writer.node(header.originator).u8(header.ttl).u8(0).u16(header.number).bytes(body).finish()
}

/// A packet of these encoded messages.
pub fn bundle(number: u16, messages: &[WireBytes]) -> WireBytes {
    let length = PACKET_HEADER_BYTES + messages.iter().map(|bytes| bytes.len()).sum::<usize>();
    let mut writer = Writer::new();
    writer.u16(length as u16).u16(number);
    messages.iter().fold(&mut writer, |writer, message| writer.bytes(message)).finish()
}

pub fn is_hello(message: &[u8]) -> bool {
    message[0] == HELLO_MESSAGE
}

/// C × (1 + a/16) × 2^b, with a in the high four bits and b in the low (section 18.3).
pub fn decode_time(byte: u8) -> Span {
    Span::from_nanos((TIME_UNIT_NANOS * u64::from(16 + (byte >> 4))) << (byte & 15))
}

/// Rounds up, as far as the format reaches.
pub fn encode_time(time: Span) -> u8 {
    let units = time.as_nanos().div_ceil(TIME_UNIT_NANOS).max(16);
    let fitting = |exponent: u8| {
        let mantissa = units.div_ceil(1 << exponent);
        (mantissa < 32).then(|| (mantissa as u8 - 16) << 4 | exponent)
    };
    (0..16).find_map(fitting).unwrap_or(u8::MAX)
}
