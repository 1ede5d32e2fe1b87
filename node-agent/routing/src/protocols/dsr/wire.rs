//! The DSR Options header (section 6), which is IP protocol 48.
//!
//! DSR reads the addresses of the IP header too. A data frame has them in its packet, and a control
//! frame's bytes begin with them: see [`Frame::with_ip_protocol`].

use super::path::{Path, SourceRoute, joined, repeats_a_node};
use crate::parts::{Reader, Writer};
use crate::{Frame, MessageKind, NodeId, Packet, Recipient, WireError};

pub const KINDS: &[&str] = &["rreq", "rrep", "rerr"];
const RREQ: MessageKind = MessageKind(0);
const RREP: MessageKind = MessageKind(1);
const RERR: MessageKind = MessageKind(2);

const IP_PROTOCOL: u8 = 48;
const LIMITED_BROADCAST: [u8; 4] = [255; 4];
/// Values of Next Header.
const UDP: u8 = 17;
const NO_NEXT_HEADER: u8 = 59;

/// Option types.
const ROUTE_REQUEST: u8 = 1;
const ROUTE_REPLY: u8 = 2;
const ROUTE_ERROR: u8 = 3;
const SOURCE_ROUTE: u8 = 96;
const PAD_1: u8 = 224;
/// An unknown option with both these bits in its type has its packet dropped (section 6.1).
const DROP_IF_UNKNOWN: u8 = 0x60;
/// The one error type that nodes without the flow state extension send.
const NODE_UNREACHABLE: u8 = 1;

#[derive(Clone, Debug, PartialEq)]
pub enum Message {
    Request(Request),
    /// It returns this route, which begins at the node that it goes to.
    Reply(Path, SourceRoute),
    Error(RouteError, SourceRoute),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Request {
    pub id: u16,
    pub target: NodeId,
    /// The initiator, and the nodes that have passed the request on.
    pub record: Path,
    /// The initiator's latest error (section 3.4.4).
    pub error: Option<RouteError>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RouteError {
    /// The error's source, and the node that it could not reach.
    pub link: [NodeId; 2],
    /// The node that chose the route.
    pub destination: NodeId,
    pub salvage: u8,
}

/// The options of one header, as they are written.
#[derive(Default)]
struct Options {
    request: Option<(u16, NodeId, Path)>,
    reply: Option<Path>,
    error: Option<RouteError>,
    /// Salvage, Segments Left and the addresses.
    source_route: Option<(u8, usize, Path)>,
}

impl Options {
    fn read(mut reader: Reader<'_>, next_header: u8) -> Result<Self, WireError> {
        if reader.u8("next header")? != next_header {
            return Err(WireError::Invalid("next header"));
        }
        if reader.u8("flow state flag")? & 0x80 != 0 {
            return Err(WireError::Invalid("flow state flag"));
        }
        if usize::from(reader.u16("payload length")?) != reader.remaining() {
            return Err(WireError::Invalid("payload length"));
        }
        let mut options = Self::default();
        while reader.remaining() > 0 {
            let option_type = reader.u8("option type")?;
            if option_type != PAD_1 {
                let length = reader.u8("option length")?;
                options.read_one(option_type, reader.part(length.into(), "option")?)?;
            }
        }
        Ok(options)
    }

    fn read_one(&mut self, option_type: u8, mut data: Reader<'_>) -> Result<(), WireError> {
        match option_type {
            ROUTE_REQUEST => {
                let (id, target) = (data.u16("identification")?, data.node("target")?);
                self.request = Some((id, target, read_addresses(data)?));
            }
            ROUTE_REPLY => {
                data.u8("reserved")?;
                self.reply = Some(read_addresses(data)?);
            }
            ROUTE_ERROR => {
                if data.u8("error type")? != NODE_UNREACHABLE {
                    return Err(WireError::Invalid("error type"));
                }
                let (salvage, source) = (data.u8("salvage")? & 15, data.node("error source")?);
                let destination = data.node("error destination")?;
                let link = [source, data.node("unreachable node")?];
                self.error = Some(RouteError { link, destination, salvage });
            }
            SOURCE_ROUTE => {
                let fields = data.u16("segments left")?;
                let (salvage, left) = ((fields >> 6) as u8 & 15, usize::from(fields & 63));
                self.source_route = Some((salvage, left, read_addresses(data)?));
            }
            other if other & DROP_IF_UNKNOWN == DROP_IF_UNKNOWN => {
                return Err(WireError::UnknownType(other));
            }
            _ => {}
        }
        Ok(())
    }

    /// A packet with no source route goes straight to its destination, and a salvaged one lists
    /// the node that salvaged it first (section 8.1.4).
    fn route(&mut self, source: NodeId, destination: NodeId) -> Result<SourceRoute, WireError> {
        let (salvage, left, mut path) = self.source_route.take().unwrap_or_default();
        if salvage == 0 {
            path.insert(0, source);
        }
        path.push(destination);
        let sender = path.len().checked_sub(left + 2).ok_or(WireError::Invalid("segments left"))?;
        Ok(SourceRoute { path: checked(path)?, sender, salvage })
    }
}

fn read_addresses(mut reader: Reader<'_>) -> Result<Path, WireError> {
    let mut addresses = Path::new();
    while reader.remaining() > 0 {
        addresses.push(reader.node("address")?);
    }
    Ok(addresses)
}

fn checked(path: Path) -> Result<Path, WireError> {
    if repeats_a_node(&path) { Err(WireError::Invalid("address")) } else { Ok(path) }
}

/// The route of a data packet.
pub fn decode_route(
    header: &[u8],
    packet: &Packet,
    network_size: u32,
) -> Result<SourceRoute, WireError> {
    let mut options = match header {
        [] => Options::default(),
        _ => Options::read(Reader::new(header, network_size), UDP)?,
    };
    options.route(packet.source, packet.destination)
}

/// A route of one hop needs no header (section 8.1.1).
pub fn data_frame(route: &SourceRoute, packet: Packet) -> Frame {
    let frame = Frame::data(route.hop()[1], packet);
    let options = write_route(&mut Writer::new(), route).finish();
    if options.is_empty() {
        return frame;
    }
    let header = write_header(&mut Writer::new(), UDP, &options).finish();
    frame.with_header(header).with_ip_protocol(IP_PROTOCOL)
}

impl Message {
    pub fn decode(bytes: &[u8], network_size: u32) -> Result<Self, WireError> {
        let mut reader = Reader::new(bytes, network_size);
        let source = reader.node("IP source")?;
        let mut destination = reader.part(4, "IP destination")?;
        let mut options = Options::read(reader, NO_NEXT_HEADER)?;
        if let Some((id, target, passed)) = &options.request {
            let record = checked(joined(&[source], passed))?;
            return Ok(Self::Request(Request {
                id: *id,
                target: *target,
                record,
                error: options.error,
            }));
        }
        let destination = destination.node("IP destination")?;
        let route = options.route(source, destination)?;
        match (options.reply, options.error) {
            (Some(hops), _) => Ok(Self::Reply(checked(joined(&[destination], &hops))?, route)),
            (None, Some(error)) => Ok(Self::Error(error, route)),
            (None, None) => Err(WireError::Truncated("options")),
        }
    }

    /// A request's TTL is for the caller to set.
    pub fn frame(&self) -> Frame {
        let mut options = Writer::new();
        let (kind, source, route) = match self {
            Self::Request(Request { id, target, record, error }) => {
                // Options are processed in order, and the error must go before a cached reply.
                error.iter().fold(&mut options, write_error);
                let fields = Writer::new().u16(*id).node(*target).finish();
                write_option(&mut options, ROUTE_REQUEST, &fields, &record[1..]);
                (RREQ, record[0], None)
            }
            Self::Reply(returned, route) => {
                write_option(&mut options, ROUTE_REPLY, &[0], &returned[1..]);
                (RREP, route.path[0], Some(route))
            }
            Self::Error(error, route) => {
                write_error(&mut options, error);
                (RERR, error.link[0], Some(route))
            }
        };
        route.into_iter().fold(&mut options, write_route);
        let destination = route.map_or(LIMITED_BROADCAST, |route| route.destination().ipv4());
        let mut writer = Writer::new();
        write_header(writer.node(source).bytes(&destination), NO_NEXT_HEADER, &options.finish());
        let to = route.map_or(Recipient::Broadcast, |route| route.hop()[1].into());
        let ttl = u8::MAX - route.map_or(0, |route| route.sender as u8);
        Frame::control(to, kind, writer.finish()).with_ttl(ttl).with_ip_protocol(IP_PROTOCOL)
    }
}

fn write_header<'w>(writer: &'w mut Writer, next_header: u8, options: &[u8]) -> &'w mut Writer {
    writer.u8(next_header).u8(0).u16(options.len() as u16).bytes(options)
}

fn write_option<'w>(
    writer: &'w mut Writer,
    option_type: u8,
    fields: &[u8],
    addresses: &[NodeId],
) -> &'w mut Writer {
    writer.u8(option_type).u8((fields.len() + 4 * addresses.len()) as u8).bytes(fields);
    addresses.iter().copied().fold(writer, Writer::node)
}

fn write_error<'w>(writer: &'w mut Writer, error: &RouteError) -> &'w mut Writer {
    let RouteError { link: [source, unreachable], destination, salvage } = *error;
    let addresses = [source, destination, unreachable];
    write_option(writer, ROUTE_ERROR, &[NODE_UNREACHABLE, salvage], &addresses)
}

fn write_route<'w>(writer: &'w mut Writer, route: &SourceRoute) -> &'w mut Writer {
    let listed = &route.path[usize::from(route.salvage == 0)..route.path.len() - 1];
    if listed.is_empty() {
        return writer;
    }
    let fields = u16::from(route.salvage) << 6 | (route.ahead().len() - 1) as u16;
    write_option(writer, SOURCE_ROUTE, &fields.to_be_bytes(), listed)
}
