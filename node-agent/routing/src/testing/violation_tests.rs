//! The harness stops a protocol where the engine would, and delays it as the engine does.

use std::panic::catch_unwind;

use super::tests::NoParams;
use super::*;
use crate::host::panic_message;
use crate::{
    Context, DropReason, Frame, MessageKind, Packet, Protocol, Received, TransmitReport, WireError,
};

const SOUND: u8 = 0;
const SHRINKS: u8 = 1;
const READDRESSES: u8 = 2;
const FORGES_THE_SOURCE: u8 = 3;
const OVERSIZES: u8 = 4;
const FILLS_A_FRAME: u8 = 5;
const SENDS_TO_NOBODY: u8 = 6;
const RECALLS_FROM_NOBODY: u8 = 7;
const USES_AN_UNLISTED_KIND: u8 = 8;
const SENDS_TWICE: u8 = 9;
const MISDELIVERS: u8 = 10;
const LEAKS: u8 = 11;

const NOBODY: NodeId = NodeId(3);

/// Sends each packet straight to its destination, and echoes control frames. It has one `FLAW`.
struct Direct<const FLAW: u8>;

impl<const FLAW: u8> Protocol for Direct<FLAW> {
    const NAME: &'static str = "direct";
    const SUMMARY: &'static str = "For tests";
    const KINDS: &'static [&'static str] = &["echo"];
    type Params = NoParams;
    type Timer = ();

    fn start(_: &mut Context<'_, Self>) -> Self {
        Self
    }

    fn on_packet(&mut self, ctx: &mut Context<'_, Self>, mut packet: Packet) {
        let mut to = packet.destination;
        // IP and UDP headers take 28 bytes, and the payload 64.
        let mut padding = 0_u32;
        match FLAW {
            SHRINKS => packet.size -= 1,
            READDRESSES => packet.destination = C,
            FORGES_THE_SOURCE => packet.source = C,
            OVERSIZES => padding = 65_536 - 28 - 64,
            FILLS_A_FRAME => padding = 65_535 - 28 - 64,
            SENDS_TO_NOBODY => to = NOBODY,
            RECALLS_FROM_NOBODY => ctx.recall(NOBODY),
            USES_AN_UNLISTED_KIND => ctx.send(Frame::control(to, MessageKind(1), [0][..].into())),
            SENDS_TWICE => ctx.send(Frame::data(to, packet.clone())),
            MISDELIVERS => return ctx.deliver(packet),
            LEAKS => return,
            _ => {}
        }
        ctx.send(Frame::data(to, packet).padded_to(padding as u16));
    }

    fn on_frame(
        &mut self,
        ctx: &mut Context<'_, Self>,
        frame: Received<'_>,
    ) -> Result<(), WireError> {
        match frame.packet {
            Some(packet) => ctx.deliver(packet),
            None => ctx.send(Frame::control(frame.from, MessageKind(0), frame.bytes.into())),
        }
        Ok(())
    }

    fn on_timer(&mut self, _: &mut Context<'_, Self>, (): ()) {}

    fn on_transmit_report(&mut self, ctx: &mut Context<'_, Self>, report: TransmitReport) {
        ctx.recall(report.to);
        report.frame.packet.into_iter().for_each(|p| ctx.drop_packet(p, DropReason::LinkFailure));
    }
}

fn violation<const FLAW: u8>() -> Option<String> {
    let run = || Net::<Direct<FLAW>>::new(1, &line(2)).deliver(A, B, secs(1));
    catch_unwind(run).err().map(|panic| panic_message(&*panic))
}

#[test]
fn what_stops_a_run_fails_a_test() {
    assert_eq!([violation::<SOUND>(), violation::<FILLS_A_FRAME>()], [None, None]);
    let altered = "changed the source, destination or size of packet 0";
    for (found, expected) in [
        (violation::<SHRINKS>(), altered),
        (violation::<READDRESSES>(), altered),
        (violation::<FORGES_THE_SOURCE>(), altered),
        (violation::<OVERSIZES>(), "sent a frame of 65536 bytes"),
        (violation::<SENDS_TO_NOBODY>(), "named node 3, which does not exist"),
        (violation::<RECALLS_FROM_NOBODY>(), "named node 3, which does not exist"),
        (violation::<USES_AN_UNLISTED_KIND>(), "used message kind 1"),
        (violation::<SENDS_TWICE>(), "used packet 0, which it does not hold"),
        (violation::<MISDELIVERS>(), "delivered packet 0, which is for another node"),
        (violation::<LEAKS>(), "neither sent, delivered, dropped nor buffered packet 0"),
    ] {
        let expected = format!("node 0 {expected}");
        assert!(
            found.as_ref().is_some_and(|text| text.contains(&expected)),
            "{expected}: {found:?}"
        );
    }
}

#[test]
fn a_node_may_use_an_address_that_the_test_made_up() {
    let mut net = Net::<Direct<SOUND>>::new(1, &line(2));
    net.inject(NOBODY, A, &[1]);
    assert_eq!(net.sent("echo")[0].frame.to, NOBODY.into());

    let mut net = Net::<Direct<SOUND>>::new(1, &line(2));
    assert_eq!(net.deliver(A, NOBODY, secs(1)), Err(Lost::Dropped(A, DropReason::LinkFailure)));
}

fn with_stack_delay() -> Net<Direct<SOUND>> {
    Net::builder(1).links(&line(1)).stack_delay(millis(5)).start()
}

#[test]
fn a_frame_reaches_the_radio_after_the_stack_delay() {
    let mut net = with_stack_delay();
    assert_eq!((net.deliver(A, B, secs(1)), net.now()), (Ok(vec![A, B]), at(0.006)));
    assert_eq!(net.frames()[0].at, at(0.005));
}

#[test]
fn a_frame_in_the_stack_is_lost_with_its_node() {
    let mut net = with_stack_delay();
    let id = net.send(A, B);
    net.run_for(millis(2));
    assert_eq!(net.fate(id), Err(Lost::InFlight));
    net.stop(A);
    net.run_for(secs(1));
    assert_eq!(
        (net.fate(id), net.frames()),
        (Err(Lost::Dropped(A, DropReason::NodeDown)), &[][..])
    );
}

#[test]
fn a_recall_takes_the_stack_delay_too() {
    let mut net = with_stack_delay();
    let mut verdicts = [Verdict::Hold, Verdict::Fail].into_iter();
    net.intercept(move |_| verdicts.next().unwrap());
    let [held, _] = [B, B].map(|destination| net.send(A, destination));
    net.run_until(secs(1), |net| net.fate(held) != Err(Lost::InFlight));
    assert_eq!(net.now(), at(0.011));
}
