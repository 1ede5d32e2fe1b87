//! A transmission as the bytes of an 802.11 frame, without its frame check sequence.

use formicary_cluster::emulation::checksum;
use formicary_medium::AirFrame;
use formicary_types::{Frame, IP_UDP_HEADER_BYTES, NodeId, Recipient, Span};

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
const UDP_HEADER_BYTES: u16 = 8;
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
            Datagram::of(sender, frame, control_port).encode(&frame.bytes, out);
        }
        AirFrame::Rts { .. } => out.extend(mac_address(sender.into())),
        AirFrame::Cts { .. } | AirFrame::Ack { .. } => {}
    }
}

fn mac_address(of: Recipient) -> [u8; 6] {
    let Recipient::Node(node) = of else { return [0xff; 6] };
    node.mac()
}

/// The fields of the IP and UDP headers.
struct Datagram {
    source: [u8; 4],
    destination: [u8; 4],
    id: u16,
    ttl: u8,
    port: u16,
    /// With the headers. What IP could not carry is cut off.
    length: u16,
}

impl Datagram {
    /// A routing message is addressed hop by hop, and a data packet end to end.
    fn of(sender: NodeId, frame: &Frame, control_port: u16) -> Self {
        let length = u16::try_from(frame.size()).unwrap_or(u16::MAX);
        let Some(packet) = &frame.packet else {
            let destination = match frame.to {
                Recipient::Broadcast => [0xff; 4],
                Recipient::Node(node) => node.ipv4(),
            };
            let (source, ttl) = (sender.ipv4(), frame.ttl);
            return Self { source, destination, id: 0, ttl, port: control_port, length };
        };
        Self {
            source: packet.source.ipv4(),
            destination: packet.destination.ipv4(),
            id: packet.id.0 as u16,
            ttl: u8::MAX - packet.hops.min(254) as u8,
            port: DISCARD_PORT,
            length,
        }
    }

    /// The headers and `message`, then zeros up to the length.
    fn encode(&self, message: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        out.extend([0x45, 0]);
        out.extend(self.length.to_be_bytes());
        out.extend(self.id.to_be_bytes());
        out.extend(DONT_FRAGMENT);
        out.extend([self.ttl, UDP, 0, 0]);
        out.extend(self.source);
        out.extend(self.destination);
        let sum = checksum(&[&out[start..]]);
        out[start + 10..start + 12].copy_from_slice(&sum.to_be_bytes());

        let udp = out.len();
        let udp_length =
            (self.length - IP_UDP_HEADER_BYTES as u16 + UDP_HEADER_BYTES).to_be_bytes();
        out.extend(
            [self.port.to_be_bytes(), self.port.to_be_bytes(), udp_length, [0, 0]].as_flattened(),
        );
        out.extend(message);
        out.resize(start + usize::from(self.length), 0);
        let sum = checksum(&[&self.source, &self.destination, &[0, UDP], &udp_length, &out[udp..]]);
        // Zero would mean that there is no checksum (RFC 768).
        let sum = if sum == 0 { u16::MAX } else { sum };
        out[udp + 6..udp + 8].copy_from_slice(&sum.to_be_bytes());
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
