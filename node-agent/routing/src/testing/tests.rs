//! The suite over the registry, and proof that the harness and the suite can fail.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::conformance::failures;
use super::*;
use crate::parts::PacketBuffer;
use crate::{
    Context, DropReason, Entry, Frame, Needs, Packet, PacketId, Params, Protocol, Received,
    Recipient, Registry, TransmitReport, WireError,
};

#[test]
fn every_builtin_protocol_conforms() {
    let failures: Vec<_> = Registry::builtin().entries().iter().flat_map(failures).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[derive(Default, Serialize, Deserialize, JsonSchema)]
pub(super) struct NoParams {}

impl Params for NoParams {}

const SOUND: u8 = 0;
const LEAKS_PACKETS: u8 = 1;
const TRUSTS_FRAMES: u8 = 2;
const HOARDS: u8 = 3;
const STORMS: u8 = 4;
const KEEPS_ITS_ROUTE: u8 = 5;

/// Follows the true graph, and buffers while there is no path. It has one `FLAW`.
struct Guided<const FLAW: u8> {
    buffer: PacketBuffer,
    last_hop: Option<NodeId>,
}

impl<const FLAW: u8> Protocol for Guided<FLAW> {
    const NAME: &'static str = "guided";
    const SUMMARY: &'static str = "For tests";
    const KINDS: &'static [&'static str] = &["noise"];
    const NEEDS: Needs = Needs::NOTHING.with_true_graph();
    type Params = NoParams;
    type Timer = ();

    fn start(_: &mut Context<'_, Self>) -> Self {
        let room = if FLAW == HOARDS { usize::MAX } else { 2 };
        Self { buffer: PacketBuffer::new(room, secs(3)), last_hop: None }
    }

    fn on_packet(&mut self, ctx: &mut Context<'_, Self>, packet: Packet) {
        if packet.destination == ctx.id() {
            return ctx.deliver(packet);
        }
        if FLAW == STORMS {
            let noise = Frame::control(Recipient::Broadcast, Default::default(), [0][..].into());
            (0..50).for_each(|_| ctx.send(noise.clone()));
        }
        self.last_hop = self.last_hop.filter(|_| FLAW == KEEPS_ITS_ROUTE).or(ctx.true_next_hop());
        match self.last_hop {
            Some(next_hop) => {
                let mut packets = self.buffer.take(ctx, packet.destination);
                packets.push(packet);
                packets.into_iter().for_each(|packet| ctx.send(Frame::data(next_hop, packet)));
            }
            None if FLAW == LEAKS_PACKETS => drop(packet),
            None => {
                self.buffer.push(ctx, packet);
                ctx.set_timer(secs(3), ());
            }
        }
    }

    fn on_frame(
        &mut self,
        ctx: &mut Context<'_, Self>,
        frame: Received<'_>,
    ) -> Result<(), WireError> {
        match frame.packet {
            Some(packet) => self.on_packet(ctx, packet),
            None if FLAW == TRUSTS_FRAMES => _ = frame.bytes[0],
            None if frame.bytes == [0] => {}
            None => return Err(WireError::Invalid("noise")),
        }
        Ok(())
    }

    fn on_timer(&mut self, ctx: &mut Context<'_, Self>, (): ()) {
        self.buffer.expire(ctx);
    }

    fn on_transmit_report(&mut self, ctx: &mut Context<'_, Self>, report: TransmitReport) {
        ctx.recall(report.to);
        report.frame.packet.into_iter().for_each(|p| ctx.drop_packet(p, DropReason::LinkFailure));
    }

    fn buffered(&self) -> Vec<PacketId> {
        self.buffer.ids()
    }
}

#[test]
fn the_suite_finds_each_flaw() {
    check_conformance::<Guided<SOUND>>();
    let cases = [
        (Entry::of::<Guided<LEAKS_PACKETS>>(), "neither sent, delivered, dropped nor buffered"),
        (Entry::of::<Guided<TRUSTS_FRAMES>>(), "\"damaged frames\": the protocol panicked"),
        (Entry::of::<Guided<HOARDS>>(), "no sign of a limit"),
        (Entry::of::<Guided<STORMS>>(), "\"a dense cell\": one packet raised"),
        (Entry::of::<Guided<KEEPS_ITS_ROUTE>>(), "after the break, 40 of 40 were lost"),
    ];
    for (entry, expected) in cases {
        let failures = failures(&entry).join("\n");
        assert!(failures.contains(expected), "no {expected} in:\n{failures}");
    }
}

#[test]
fn a_buffer_drops_its_oldest_when_full_and_the_rest_when_late() {
    let mut net = Net::<Guided<SOUND>>::builder(1).nodes(3).start();
    let [evicted, first, second, late] = [B, B, B, C].map(|destination| net.send(A, destination));
    net.link(A, B);
    assert_eq!(net.deliver(A, B, secs(1)), Ok(vec![A, B]));
    assert_eq!(net.fate(evicted), Err(Lost::Dropped(A, DropReason::BufferFull)));
    assert!(net.fate(first).is_ok() && net.fate(second).is_ok());
    assert_eq!(net.buffered(A), [late]);
    net.run_for(secs(3));
    assert_eq!(net.fate(late), Err(Lost::Dropped(A, DropReason::BufferTimeout)));
}

#[test]
fn a_buffer_has_a_limit_over_all_destinations() {
    let mut net = Net::<Guided<SOUND>>::builder(1).nodes(50).start();
    NodeId::all(50).skip(1).for_each(|destination| _ = net.send(A, destination));
    assert_eq!(net.buffered(A).len(), 2 * 16);
}

#[test]
fn frames_take_their_links_delay_and_can_be_held_or_recalled() {
    let mut net = Net::<Guided<SOUND>>::new(1, &line(2));
    net.set_delay(B, C, millis(30));
    assert_eq!((net.deliver(A, C, secs(1)), net.now()), (Ok(vec![A, B, C]), at(0.031)));

    net.intercept(|_| Verdict::Hold);
    let held = net.send(A, B);
    net.run_for(secs(1));
    assert_eq!(net.fate(held), Err(Lost::InFlight));
    net.release();
    net.run_for(millis(2));
    assert_eq!(net.fate(held), Ok(vec![A, B]));

    net.intercept(|_| Verdict::Hold);
    let recalled = net.send(A, B);
    net.intercept(|_| Verdict::Fail);
    net.send(A, B);
    net.run_for(millis(2));
    assert_eq!(net.fate(recalled), Err(Lost::Dropped(A, DropReason::LinkFailure)));
    assert_eq!(net.tally(), Tally { sent: 4, delivered: 2, dropped: 2, in_flight: 0 });
}
