//! A transmission as the bytes of an 802.11 frame, without its frame check sequence.

use formicary_cluster::emulation::checksum;
use formicary_medium::AirFrame;
use formicary_types::{Frame, NodeId, Recipient, Span};

/// The first byte of the frame control field: subtype and type (IEEE 802.11, section 9.2.4.1).
const DATA: u8 = 0x08;
const RTS: u8 = 0xb4;
const CTS: u8 = 0xc4;
const ACK: u8 = 0xd4;
/// In the second byte.
const RETRY: u8 = 0x08;
/// Larger values of the duration field mean something else.
const MAX_DURATION_MICROS: u64 = 32_767;
const BSSID: [u8; 6] = [2, 0, 0, 0, 0, 0];
/// LLC/SNAP, announcing IPv4 (RFC 1042).
const LLC_SNAP: [u8; 8] = [0xaa, 0xaa, 0x03, 0, 0, 0, 0x08, 0x00];

const UDP: u8 = 17;
const UDP_HEADER_BYTES: usize = 8;
const DONT_FRAGMENT: [u8; 2] = [0x40, 0];
/// The port of data packets (RFC 863).
const DISCARD_PORT: u16 = 9;

/// Replaces the contents of `out` with what `sender` puts on the air.
pub fn encode(sender: NodeId, on_air: AirFrame<'_>, control_port: u16, out: &mut Vec<u8>) {
    let (control, reserves) = match on_air {
        AirFrame::Payload { retry, reserves, .. } => {
            ([DATA, if retry { RETRY } else { 0 }], reserves)
        }
        AirFrame::Rts { reserves, .. } => ([RTS, 0], reserves),
        AirFrame::Cts { reserves, .. } => ([CTS, 0], reserves),
        AirFrame::Ack { .. } => ([ACK, 0], Span::ZERO),
    };
    let duration = reserves.as_nanos().div_ceil(1000).min(MAX_DURATION_MICROS) as u16;
    out.clear();
    out.extend(control);
    out.extend(duration.to_le_bytes());
    out.extend(mac_address(on_air.to()));
    match on_air {
        AirFrame::Payload { frame, sequence, .. } => {
            out.extend(mac_address(sender.into()));
            out.extend(BSSID);
            out.extend((sequence << 4).to_le_bytes());
            out.extend(LLC_SNAP);
            Datagram::of(sender, frame, control_port).encode(out);
        }
        AirFrame::Rts { .. } => out.extend(mac_address(sender.into())),
        AirFrame::Cts { .. } | AirFrame::Ack { .. } => {}
    }
}

fn mac_address(of: Recipient) -> [u8; 6] {
    let Recipient::Node(node) = of else { return [0xff; 6] };
    node.mac()
}

/// The fields of the IP and UDP headers, and the protocol's bytes around the second.
struct Datagram<'a> {
    source: [u8; 4],
    destination: [u8; 4],
    id: u16,
    ttl: u8,
    protocol: u8,
    /// With the headers. What IP could not carry is cut off.
    length: u16,
    /// What follows the IP header, if that is not UDP.
    after_ip: &'a [u8],
    /// The port and the start of the payload, if there is a UDP header.
    udp: Option<(u16, &'a [u8])>,
}

impl<'a> Datagram<'a> {
    /// A routing message over UDP is addressed hop by hop, and a data packet end to end.
    fn of(sender: NodeId, frame: &'a Frame, control_port: u16) -> Self {
        let message = Self {
            source: sender.ipv4(),
            destination: match frame.to {
                Recipient::Broadcast => [0xff; 4],
                Recipient::Node(node) => node.ipv4(),
            },
            id: 0,
            ttl: frame.ttl,
            protocol: frame.ip_protocol.unwrap_or(UDP),
            length: u16::try_from(frame.size()).unwrap_or(u16::MAX),
            after_ip: &[],
            udp: Some((control_port, &frame.bytes)),
        };
        let (after_ip, in_udp): (&[u8], &[u8]) =
            if frame.ip_protocol.is_some() { (&frame.bytes, &[]) } else { (&[], &frame.bytes) };
        match (&frame.packet, after_ip.as_chunks().0) {
            (Some(packet), _) => Self {
                source: packet.source.ipv4(),
                destination: packet.destination.ipv4(),
                id: packet.id.0 as u16,
                ttl: u8::MAX - packet.hops.min(254) as u8,
                after_ip,
                udp: Some((DISCARD_PORT, in_udp)),
                ..message
            },
            (None, &[source, destination, ..]) => {
                Self { source, destination, after_ip: &after_ip[8..], udp: None, ..message }
            }
            (None, _) if frame.ip_protocol.is_some() => Self { udp: None, ..message },
            (None, _) => message,
        }
    }

    /// The headers and the protocol's bytes, then zeros up to the length.
    fn encode(&self, out: &mut Vec<u8>) {
        let start = out.len();
        let end = start + usize::from(self.length);
        out.extend([0x45, 0]);
        out.extend(self.length.to_be_bytes());
        out.extend(self.id.to_be_bytes());
        out.extend(DONT_FRAGMENT);
        out.extend([self.ttl, self.protocol, 0, 0]);
        out.extend(self.source);
        out.extend(self.destination);
        let sum = checksum(&[&out[start..]]);
        out[start + 10..start + 12].copy_from_slice(&sum.to_be_bytes());
        out.extend(self.after_ip);
        match self.udp {
            Some((port, message)) if out.len() + UDP_HEADER_BYTES <= end => {
                self.encode_udp(port, message, end, out);
            }
            _ => out.resize(end, 0),
        }
    }

    fn encode_udp(&self, port: u16, message: &[u8], end: usize, out: &mut Vec<u8>) {
        let start = out.len();
        let length = ((end - start) as u16).to_be_bytes();
        out.extend([port.to_be_bytes(), port.to_be_bytes(), length, [0, 0]].as_flattened());
        out.extend(message);
        out.resize(end, 0);
        let sum = checksum(&[&self.source, &self.destination, &[0, UDP], &length, &out[start..]]);
        // Zero would mean that there is no checksum (RFC 768).
        let sum = if sum == 0 { u16::MAX } else { sum };
        out[start + 6..start + 8].copy_from_slice(&sum.to_be_bytes());
    }
}

#[cfg(test)]
mod tests {
    use formicary_types::{MessageKind, Packet, PacketId};

    use super::*;

    fn hex(on_air: AirFrame<'_>) -> String {
        let mut bytes = vec![1, 2, 3];
        encode(NodeId(0), on_air, 654, &mut bytes);
        bytes.iter().map(|byte| format!("{byte:02x}")).collect()
    }

    #[test]
    fn a_routing_message_is_wrapped_in_udp_ip_llc_and_802_11() {
        let frame = &Frame::control(NodeId(1), MessageKind(0), [7, 8, 9][..].into()).with_ttl(5);
        let reserves = Span::from_micros(314);
        let expected = [
            "0808 3a01 02000a000002 02000a000001 020000000000 3012",
            "aaaa0300 00000800",
            "4500001f 00004000 051161cc 0a000001 0a000002",
            "028e028e 000bd6b1 070809",
        ];
        let on_air = AirFrame::Payload { frame, sequence: 0x123, retry: true, reserves };
        assert_eq!(hex(on_air), expected.concat().replace(' ', ""));
    }

    #[test]
    fn a_message_of_another_ip_protocol_has_its_own_addresses_and_no_udp_header() {
        let datagram = |bytes: &[u8]| {
            let frame =
                &Frame::control(NodeId(1), MessageKind(0), bytes.into()).with_ip_protocol(48);
            let reserves = Span::ZERO;
            hex(AirFrame::Payload { frame, sequence: 0, retry: false, reserves }).split_off(2 * 32)
        };
        let expected = "45000016 00004000 013065a9 0a000007 0a000009 3b00".replace(' ', "");
        assert_eq!(datagram(&[10, 0, 0, 7, 10, 0, 0, 9, 59, 0]), expected);
        assert_eq!(datagram(&[10, 0, 0]).len(), 2 * 20, "too short to hold its addresses");
    }

    #[test]
    fn the_macs_own_frames_have_their_short_headers() {
        let (to, reserves) = (NodeId(1), Span::from_secs(1));
        assert_eq!(hex(AirFrame::Ack { to }), "d400000002000a000002");
        assert_eq!(hex(AirFrame::Cts { to, reserves }), "c400ff7f02000a000002");
        assert_eq!(hex(AirFrame::Rts { to, reserves }), "b400ff7f02000a00000202000a000001");
    }

    #[test]
    fn a_packet_too_large_for_ip_is_cut() {
        let (source, destination) = (NodeId(0), NodeId(1));
        let packet = Packet { id: PacketId(1), source, destination, hops: 300, size: 100_000 };
        let frame = &Frame::data(Recipient::Broadcast, packet);
        let on_air = AirFrame::Payload { frame, sequence: 0, retry: false, reserves: Span::ZERO };
        assert_eq!(hex(on_air).len() / 2, 24 + 8 + 65_535);
    }
}
