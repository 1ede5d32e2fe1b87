//! What every protocol must manage, whatever its design.
//!
//! Links follow from positions throughout, so that geographic protocols meet a world that makes
//! sense. Traffic flows while a network settles, because some protocols learn from nothing else.

use std::panic::{AssertUnwindSafe, catch_unwind};

use formicary_types::DEFAULT_STACK_DELAY;

use super::{A, B, Builder, C, D, E, Net, Sent, fuzz, millis, secs};
use crate::host::panic_message;
use crate::protocol::{Allowances, Conformance};
use crate::{Entry, NodeId, PacketId, Protocol, Recipient, Span};

const SEED: u64 = 1;
const RANGE: f64 = 250.0;
/// Metres between the nodes of a line, so that each hears only the next.
const SPACING: f64 = 200.0;
/// With the default stack delay, a hop takes 1 ms.
const LINK_DELAY: Span = Span::from_micros(900);
const PACKET_INTERVAL: Span = millis(250);
/// Of this many packets, 95% must arrive.
const SAMPLE: usize = 40;

/// Puts a protocol through the cases that every built-in one passes: one hop, a long line, a broken
/// branch, a healed partition, restarts, an unreachable destination, a dense cell, the same run
/// twice, and damaged frames. The nodes have a real run's default stack delay.
///
/// # Panics
///
/// With the name and the reason of each case that fails.
pub fn check_conformance<P: Protocol>() {
    let failures = failures(&Entry::of::<P>());
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

type Case = fn(&Subject<'_>);

const CASES: [(&str, Case); 9] = [
    ("one hop", one_hop),
    ("a still line", still_line),
    ("a broken branch", |subject| _ = broken_branch(subject)),
    ("a healed partition", healed_partition),
    ("restarts", restarts),
    ("an unreachable destination", unreachable_destination),
    ("a dense cell", dense_cell),
    ("the same run twice", same_run_twice),
    ("damaged frames", |subject| fuzz::damage_frames(&mut broken_branch(subject), SEED)),
];

pub(super) fn failures(entry: &Entry) -> Vec<String> {
    let Conformance { params, needs } = (entry.conformance)();
    let subject = Subject { entry, params, needs };
    let failure = |(name, case): (&str, Case)| {
        let panic = catch_unwind(AssertUnwindSafe(|| case(&subject))).err()?;
        Some(format!("{} fails \"{name}\": {}", entry.name, panic_message(&*panic)))
    };
    CASES.into_iter().filter_map(failure).collect()
}

struct Subject<'a> {
    entry: &'a Entry,
    params: String,
    needs: Allowances,
}

impl Subject<'_> {
    fn net(&self, positions: &[(f64, f64)]) -> Net<()> {
        let builder = Builder::new(self.entry.clone(), SEED).params_json(self.params.clone());
        builder
            .positions(positions)
            .range(RANGE)
            .delay(LINK_DELAY)
            .stack_delay(DEFAULT_STACK_DELAY)
            .start()
    }

    /// Lets the network settle under a flow, then requires 95% of its packets. Gives the path of
    /// the last to arrive.
    fn delivers(&self, net: &mut Net<()>, from: NodeId, to: NodeId, when: &str) -> Vec<NodeId> {
        flow(net, from, to, self.needs.settle);
        let sample = flow(net, from, to, PACKET_INTERVAL * SAMPLE as u64);
        net.run_for(secs(1));
        let (mut arrived, lost): (Vec<_>, Vec<_>) =
            sample.into_iter().map(|id| net.fate(id)).partition(Result::is_ok);
        assert!(
            lost.len() * 20 <= SAMPLE,
            "{when}, {} of {SAMPLE} were lost: {:?}",
            lost.len(),
            lost[0]
        );
        assert_eq!(net.malformed(), 0, "{when}, nodes could not decode each other's frames");
        arrived.pop().and_then(Result::ok).unwrap_or_default()
    }
}

fn flow(net: &mut Net<()>, from: NodeId, to: NodeId, span: Span) -> Vec<PacketId> {
    let send = |_| {
        let id = net.send(from, to);
        net.run_for(PACKET_INTERVAL);
        id
    };
    (0..span.as_nanos() / PACKET_INTERVAL.as_nanos()).map(send).collect()
}

fn in_line(hops: u32) -> Vec<(f64, f64)> {
    (0..=hops).map(|place| (f64::from(place) * SPACING, 0.0)).collect()
}

/// Counts the control frames that `action` leads to, of those that are `wanted`.
fn count(net: &mut Net<()>, wanted: fn(&Sent) -> bool, action: impl FnOnce(&mut Net<()>)) -> usize {
    net.clear_log();
    action(net);
    net.frames().iter().filter(|sent| sent.frame.packet.is_none() && wanted(sent)).count()
}

fn one_hop(subject: &Subject<'_>) {
    let mut net = subject.net(&in_line(1));
    assert_eq!(subject.delivers(&mut net, A, B, "one way"), [A, B]);
    assert_eq!(subject.delivers(&mut net, B, A, "the other way"), [B, A]);
}

fn still_line(subject: &Subject<'_>) {
    let hops = subject.needs.line_hops;
    subject.delivers(&mut subject.net(&in_line(hops)), A, NodeId(hops), "from end to end");
}

/// A reaches D through B or C, until the one in use moves to where it hears only A.
fn broken_branch(subject: &Subject<'_>) -> Net<()> {
    let mut net = subject.net(&[(0.0, 0.0), (200.0, 130.0), (200.0, -130.0), (400.0, 0.0)]);
    let path = subject.delivers(&mut net, A, D, "before the break");
    let used = path[path.len() - 2];
    net.move_to(used, 40.0, if used == B { 200.0 } else { -200.0 });
    subject.delivers(&mut net, A, D, "after the break");
    net
}

fn healed_partition(subject: &Subject<'_>) {
    let mut net = subject.net(&in_line(4));
    subject.delivers(&mut net, A, E, "before the partition");
    net.move_to(C, 2.0 * SPACING, 10.0 * RANGE);
    flow(&mut net, A, E, secs(10));
    net.move_to(C, 2.0 * SPACING, 0.0);
    subject.delivers(&mut net, A, E, "after the partition");
}

fn restarts(subject: &Subject<'_>) {
    let mut net = subject.net(&in_line(3));
    subject.delivers(&mut net, A, D, "before any restart");
    // A quick restart is the harder one: the others still remember the node's former state.
    for (node, role, downtime) in [(B, "relay", 100), (A, "source", 100), (D, "destination", 5000)]
    {
        net.stop(node);
        flow(&mut net, A, D, millis(downtime));
        net.run_for(millis(100));
        net.start(node);
        subject.delivers(&mut net, A, D, &format!("after the {role} restarted"));
    }
}

fn unreachable_destination(subject: &Subject<'_>) {
    const WINDOW: Span = secs(30);
    const BURST: usize = 300;
    let mut net = subject.net(&[in_line(3), vec![(20.0 * RANGE, 0.0)]].concat());
    let nodes = net.node_count();
    net.run_for(subject.needs.settle);
    let idle = count(&mut net, |_| true, |net| net.run_for(WINDOW));

    let busy = count(&mut net, |_| true, |net| _ = flow(net, A, E, WINDOW));
    let packets = net.tally().sent;
    assert!(busy <= idle + 2 * nodes * packets, "{packets} packets raised {idle} frames to {busy}");

    (0..BURST).for_each(|_| _ = net.send(A, E));
    net.run_for(millis(100));
    let held: usize = NodeId::all(nodes).map(|node| net.buffered(node).len()).sum();
    assert!(held < BURST, "the nodes buffer {held} packets, with no sign of a limit");

    net.run_for(WINDOW * 2);
    assert_eq!(net.tally().in_flight, 0, "packets are still held a minute after the last was sent");
    let after = count(&mut net, |_| true, |net| net.run_for(WINDOW));
    assert!(after <= idle * 3 / 2 + nodes, "the search goes on: {after} frames, {idle} when idle");
}

/// Twenty nodes that all hear each other, and a tail of two with the destination at its end.
fn dense_cell(subject: &Subject<'_>) {
    const WINDOW: Span = secs(5);
    let cell = (0..20).map(|place| (f64::from(place % 5) * 10.0, f64::from(place / 5) * 10.0));
    let positions: Vec<_> = cell.chain([(SPACING, 0.0), (2.0 * SPACING, 0.0)]).collect();
    let (nodes, far) = (positions.len(), NodeId(positions.len() as u32 - 1));
    let [idle, busy] = [false, true].map(|with_packet| {
        let mut net = subject.net(&positions);
        net.run_for(subject.needs.settle);

        let is_broadcast = |sent: &Sent| sent.frame.to == Recipient::Broadcast;
        count(&mut net, is_broadcast, |net| {
            if with_packet {
                net.send(A, far);
            }
            net.run_for(WINDOW);
        })
    });
    // Every node may flood the cell twice unprompted.
    assert!(idle <= 2 * nodes * nodes, "{nodes} idle nodes made {idle} broadcasts in {WINDOW}");
    let allowed = subject.needs.flood_copies * nodes;
    assert!(busy <= idle + allowed, "one packet raised {idle} broadcasts to {busy}");
}

fn same_run_twice(subject: &Subject<'_>) {
    let (first, second) = (broken_branch(subject), broken_branch(subject));
    assert!(first.frames() == second.frames(), "one seed gave two sequences of frames");
}
