//! The device under one end of a TCP connection. The payload is zeros, so only headers are kept.

use std::sync::Arc;

use smoltcp::phy::{self, ChecksumCapabilities, DeviceCapabilities, Medium};
use smoltcp::time::Instant;
use smoltcp::wire::{IPV4_HEADER_LEN, Ipv4Packet, TCP_HEADER_LEN, TcpPacket};

/// An IP packet that TCP sent.
pub struct Segment {
    /// IP's and TCP's, with their options.
    pub headers: Arc<[u8]>,
    /// How many bytes follow them.
    pub payload: u32,
}

pub struct Wire {
    /// What the end has sent.
    pub sent: Vec<Segment>,
    arrived: Option<Vec<u8>>,
    mtu: usize,
}

impl Wire {
    /// For segments of at most `size` bytes of payload.
    pub fn new(size: u32) -> Self {
        let mtu = IPV4_HEADER_LEN + TCP_HEADER_LEN + size as usize;
        Self { sent: Vec::new(), arrived: None, mtu }
    }

    /// Offers the end the packet that had these headers.
    pub fn offer(&mut self, headers: &[u8]) {
        let mut packet = vec![0; Ipv4Packet::new_unchecked(headers).total_len().into()];
        packet[..headers.len()].copy_from_slice(headers);
        self.arrived = Some(packet);
    }
}

impl phy::Device for Wire {
    type RxToken<'a> = Arrived;
    type TxToken<'a> = Outlet<'a>;

    fn receive(&mut self, _: Instant) -> Option<(Arrived, Outlet<'_>)> {
        Some((Arrived(self.arrived.take()?), Outlet(&mut self.sent)))
    }

    fn transmit(&mut self, _: Instant) -> Option<Outlet<'_>> {
        Some(Outlet(&mut self.sent))
    }

    fn capabilities(&self) -> DeviceCapabilities {
        let mut capabilities = DeviceCapabilities::default();
        capabilities.medium = Medium::Ip;
        capabilities.max_transmission_unit = self.mtu;
        // The medium loses whole frames, and never changes one.
        capabilities.checksum = ChecksumCapabilities::ignored();
        capabilities
    }
}

pub struct Arrived(Vec<u8>);

impl phy::RxToken for Arrived {
    fn consume<R, F: FnOnce(&[u8]) -> R>(self, read: F) -> R {
        read(&self.0)
    }
}

pub struct Outlet<'a>(&'a mut Vec<Segment>);

impl phy::TxToken for Outlet<'_> {
    fn consume<R, F: FnOnce(&mut [u8]) -> R>(self, length: usize, write: F) -> R {
        let mut packet = vec![0; length];
        let written = write(&mut packet);
        let tcp = TcpPacket::new_unchecked(&packet[IPV4_HEADER_LEN..]);
        let (headers, payload) = packet.split_at(IPV4_HEADER_LEN + usize::from(tcp.header_len()));
        self.0.push(Segment { headers: headers.into(), payload: payload.len() as u32 });
        written
    }
}
