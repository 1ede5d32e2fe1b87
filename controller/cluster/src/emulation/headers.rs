//! Reading where an outside packet is going, and answering one that cannot go.

use formicary_types::NodeId;

const ETHERNET_HEADER_BYTES: usize = 14;
const IP_HEADER_BYTES: usize = 20;
const ICMP: u8 = 1;
const ECHO_REQUEST: u8 = 8;
const DESTINATION_UNREACHABLE: u8 = 3;

/// Why a packet from a device does not enter the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Refusal {
    /// IPv6 and multicast, which the protocols do not route. The kernel sends some unasked.
    Unsupported,
    UnknownAddress,
    TooLong,
}

impl Refusal {
    /// The name that results use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Unsupported => "unsupported",
            Self::UnknownAddress => "unknown_address",
            Self::TooLong => "too_long",
        }
    }
}

/// The rules for one device.
#[derive(Clone, Copy)]
pub struct Interface {
    pub node: NodeId,
    pub tap: bool,
    pub mtu: u16,
    pub network_size: usize,
}

impl Interface {
    /// The node that `packet` is for, or none if it is for all in range, and its length.
    pub fn admit(&self, packet: &[u8]) -> Result<(Option<NodeId>, u16), Refusal> {
        let (destination, length) = if self.tap {
            let length = packet.len().checked_sub(ETHERNET_HEADER_BYTES);
            let length = length.ok_or(Refusal::Unsupported)?;
            // A frame for an unknown address goes to all, as it would from a switch.
            let node = self.other_node(address(packet, 2));
            (node.filter(|node| packet.starts_with(&node.mac())), length)
        } else if packet.len() < IP_HEADER_BYTES || packet[0] >> 4 != 4 || packet[16] >= 224 {
            return Err(Refusal::Unsupported);
        } else {
            let node = self.other_node(address(packet, 16)).ok_or(Refusal::UnknownAddress)?;
            (Some(node), packet.len())
        };
        let length = u16::try_from(length).ok().filter(|&length| length <= self.mtu);
        Ok((destination, length.ok_or(Refusal::TooLong)?))
    }

    fn other_node(&self, address: [u8; 4]) -> Option<NodeId> {
        NodeId::from_ipv4(address)
            .filter(|&node| node != self.node && node.index() < self.network_size)
    }

    /// The ICMP message (RFC 792 and RFC 1191) that tells the sender of a refused packet why.
    pub fn icmp_error(&self, packet: &[u8], refusal: Refusal) -> Option<Vec<u8>> {
        let (code, mtu) = match refusal {
            Refusal::UnknownAddress => (1, 0),
            Refusal::TooLong if !self.tap => (4, self.mtu),
            _ => return None,
        };
        let header = usize::from(packet[0] & 0xf) * 4;
        // No error is sent about another error, or about a later fragment (RFC 1122, 3.2.2).
        let is_later_fragment = packet[6] & 0x1f != 0 || packet[7] != 0;
        if is_later_fragment || (packet[9] == ICMP && packet.get(header) != Some(&ECHO_REQUEST)) {
            return None;
        }
        let quoted = &packet[..packet.len().min(header + 8)];
        let head = [DESTINATION_UNREACHABLE, code, 0, 0, 0, 0];
        let mut icmp = [&head[..], &mtu.to_be_bytes(), quoted].concat();
        seal(&mut icmp, 2);
        let [high, low] = ((IP_HEADER_BYTES + icmp.len()) as u16).to_be_bytes();
        // It comes from the address that was sought, as the kernel discards what bears its own.
        let head = [0x45, 0, high, low, 0, 0, 0, 0, 64, ICMP, 0, 0];
        let mut ip = [&head[..], &address(packet, 16), &address(packet, 12)].concat();
        seal(&mut ip, 10);
        Some([ip, icmp].concat())
    }
}

fn address(packet: &[u8], at: usize) -> [u8; 4] {
    std::array::from_fn(|byte| packet[at + byte])
}

/// The Internet checksum (RFC 1071). Only the last part may have an odd length.
pub fn checksum(parts: &[&[u8]]) -> u16 {
    let words = parts.iter().flat_map(|part| part.chunks(2));
    let mut sum: u64 =
        words.map(|word| u64::from(word[0]) << 8 | u64::from(*word.get(1).unwrap_or(&0))).sum();
    while sum > 0xffff {
        sum = (sum >> 16) + (sum & 0xffff);
    }
    !(sum as u16)
}

fn seal(bytes: &mut [u8], checksum_at: usize) {
    let sum = checksum(&[bytes]);
    bytes[checksum_at..][..2].copy_from_slice(&sum.to_be_bytes());
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn the_checksum_matches_the_example_of_rfc_1071() {
        assert_eq!(checksum(&[&[0x00, 0x01, 0xf2, 0x03], &[0xf4, 0xf5, 0xf6, 0xf7]]), !0xddf2);
    }

    const TUN: Interface = Interface { node: NodeId(0), tap: false, mtu: 100, network_size: 3 };
    const TAP: Interface = Interface { tap: true, ..TUN };

    fn udp(to: [u8; 4], length: usize) -> Vec<u8> {
        let mut packet =
            [&[0x45, 0, 0, 0, 0, 0, 0, 0, 64, 17, 0, 0, 10, 0, 0, 1], &to[..]].concat();
        packet.resize(length, 0);
        packet
    }

    #[test]
    fn an_ip_packet_goes_to_another_node_or_is_refused() {
        let admit = |to, length| TUN.admit(&udp(to, length));
        assert_eq!(admit([10, 0, 0, 3], 100), Ok((Some(NodeId(2)), 100)));
        assert_eq!(admit([10, 0, 0, 3], 101), Err(Refusal::TooLong));
        assert_eq!(admit([10, 0, 0, 4], 28), Err(Refusal::UnknownAddress));
        assert_eq!(admit([10, 0, 0, 1], 28), Err(Refusal::UnknownAddress));
        assert_eq!(admit([224, 0, 0, 1], 28), Err(Refusal::Unsupported));
    }

    #[test]
    fn a_frame_goes_to_the_node_with_its_address_or_to_all() {
        let admit = |to: [u8; 6]| TAP.admit(&[&to[..], &[0; 36]].concat());
        assert_eq!(admit([2, 0, 10, 0, 0, 2]), Ok((Some(NodeId(1)), 28)));
        assert_eq!(admit([0x33, 0x33, 10, 0, 0, 2]), Ok((None, 28)));
    }

    proptest! {
        #[test]
        fn no_bytes_cause_a_panic(
            first in 0x40..0x51u8,
            rest in proptest::collection::vec(any::<u8>(), 0..130),
        ) {
            let packet = [vec![first], rest].concat();
            for interface in [TUN, TAP] {
                if let Err(refusal) = interface.admit(&packet)
                    && let Some(answer) = interface.icmp_error(&packet, refusal)
                {
                    prop_assert_eq!((checksum(&[&answer[..20]]), checksum(&[&answer[20..]])), (0, 0));
                }
            }
        }
    }
}
