//! One TCP connection: two of smoltcp's sockets, on the run's clock.

use std::net::Ipv4Addr;

use formicary_scenario::traffic::Flow;
use formicary_types::{NodeId, SimTime, Span};
use smoltcp::iface::{Config, Interface, PollResult, SocketHandle, SocketSet};
use smoltcp::socket::tcp::{CongestionControl, Socket, SocketBuffer};
use smoltcp::time::Instant;
use smoltcp::wire::{HardwareAddress, IpCidr};

use super::wire::{Segment, Wire};
use crate::metrics::{Receipt, Role};

/// Each connection has interfaces of its own, so all can use one port.
const PORT: u16 = 5001;
/// smoltcp's unit of time.
const TICK: Span = Span::from_micros(1);

/// Data goes one way. It is never closed, and never gives up.
pub struct Connection {
    sender: End,
    receiver: End,
    stop: SimTime,
    /// Bytes that the application has yet to write, and to read. A bulk flow has no end of them.
    unwritten: u64,
    unread: u64,
    /// The earliest time at which it has asked to be polled.
    timer: SimTime,
}

impl Connection {
    pub fn open(now: SimTime, flow: &Flow) -> Self {
        let window = flow.window as usize * flow.size as usize;
        // The sender's buffer is what limits the window. The receiver's is more than twice that,
        // since it acknowledges a filled hole before the application has read what lay behind it.
        let mut sender = End::new(now, flow.source, flow.size, [flow.size as usize, window]);
        let mut receiver = End::new(now, flow.destination, flow.size, [3 * window, 0]);
        receiver.socket().listen(PORT).expect("a new socket can listen");
        let remote = (Ipv4Addr::from(flow.destination.ipv4()), PORT);
        let socket = sender.sockets.get_mut::<Socket<'_>>(sender.handle);
        socket.connect(sender.interface.context(), remote, PORT).expect("both have an address");
        let bytes = flow.transfer.unwrap_or(u64::MAX);
        Self {
            sender,
            receiver,
            stop: flow.stop,
            unwritten: bytes,
            unread: bytes,
            timer: SimTime::NEVER,
        }
    }

    /// A segment arrives, and the application reads all that is now in order.
    pub fn receive(&mut self, now: SimTime, role: Role, headers: &[u8]) -> Receipt {
        let end = if role == Role::Data { &mut self.receiver } else { &mut self.sender };
        end.wire.offer(headers);
        end.interface.poll_ingress_single(instant(now), &mut end.wire, &mut end.sockets);
        let mut bytes = 0;
        while let Ok(read @ 1..) = end.socket().recv(|data| (data.len(), data.len() as u64)) {
            bytes += read;
        }
        self.unread -= bytes;
        Receipt { bytes, completes_transfer: bytes > 0 && self.unread == 0 }
    }

    /// Lets both ends send. Gives a time at which to poll again, unless an earlier one stands.
    pub fn poll(&mut self, now: SimTime, mut send: impl FnMut(Role, Segment)) -> Option<SimTime> {
        if now < self.stop {
            self.write();
        }
        let mut next = SimTime::NEVER;
        for (role, end) in [(Role::Data, &mut self.sender), (Role::Ack, &mut self.receiver)] {
            next = next.min(end.transmit(now));
            end.wire.sent.drain(..).for_each(|segment| send(role, segment));
        }
        if self.timer <= now {
            self.timer = SimTime::NEVER;
        }
        (next < self.timer).then(|| {
            self.timer = next;
            next
        })
    }

    fn write(&mut self) {
        let fill = |most: u64| {
            move |room: &mut [u8]| {
                let bytes = most.min(room.len() as u64);
                (bytes as usize, bytes)
            }
        };
        while let Ok(written @ 1..) = self.sender.socket().send(fill(self.unwritten)) {
            self.unwritten -= written;
        }
    }
}

struct End {
    interface: Interface,
    sockets: SocketSet<'static>,
    handle: SocketHandle,
    wire: Wire,
}

impl End {
    /// `buffers` are the bytes for receiving and for sending.
    fn new(now: SimTime, node: NodeId, segment_size: u32, buffers: [usize; 2]) -> Self {
        let mut wire = Wire::new(segment_size);
        let mut interface =
            Interface::new(Config::new(HardwareAddress::Ip), &mut wire, instant(now));
        let address = IpCidr::new(Ipv4Addr::from(node.ipv4()).into(), 0);
        interface.update_ip_addrs(|all| all.push(address).expect("there is room for one"));
        let [incoming, outgoing] = buffers.map(|bytes| SocketBuffer::new(vec![0; bytes]));
        let mut socket = Socket::new(incoming, outgoing);
        socket.set_congestion_control(CongestionControl::Reno);
        // An ACK for every segment, as from ns-2's `TCPSink`.
        socket.set_ack_delay(None);
        let mut sockets = SocketSet::new(Vec::new());
        let handle = sockets.add(socket);
        Self { interface, sockets, handle, wire }
    }

    fn socket(&mut self) -> &mut Socket<'static> {
        self.sockets.get_mut(self.handle)
    }

    /// Sends all that it may, and says when its next timer is due.
    fn transmit(&mut self, now: SimTime) -> SimTime {
        let Self { interface, sockets, wire, .. } = self;
        while interface.poll_egress(instant(now), wire, sockets) != PollResult::None {}
        interface.poll_at(instant(now), sockets).map_or(SimTime::NEVER, |due| {
            (SimTime::ZERO + TICK * due.total_micros() as u64).max(now + TICK)
        })
    }
}

fn instant(time: SimTime) -> Instant {
    Instant::from_micros((time.as_nanos() / TICK.as_nanos()) as i64)
}
