use super::label::HOP;
use super::load::Backlog;
use super::*;
use crate::testing::{A, B, C, D, E, Net, Verdict, at, check_conformance, line, millis, secs};

/// Sends four packets a second, and gives the path of the last.
fn flow(net: &mut Net<Corridor>, from: NodeId, to: NodeId, packets: usize) -> Vec<NodeId> {
    let send = |_| {
        let id = net.send(from, to);
        net.run_for(millis(250));
        id
    };
    let last = (0..packets).map(send).last().unwrap();
    net.fate(last).unwrap()
}

fn control_frames(net: &Net<Corridor>) -> usize {
    net.frames().iter().filter(|sent| sent.frame.packet.is_none()).count()
}

fn label(sequence: u16, cost: u16) -> Label {
    Label { sequence, cost }
}

#[test]
fn conforms() {
    check_conformance::<Corridor>();
}

#[test]
fn labels_are_ordered_by_freshness_and_then_cost_across_the_wrap() {
    assert!(label(0, 900).is_better_than(label(u16::MAX, 0)));
    assert!(label(7, HOP).is_better_than(label(7, HOP + 1)));
    assert!(!label(7, HOP).is_better_than(label(7, HOP)));
    for worse in [label(7, 0), label(u16::MAX, 0), label(7, HOP)] {
        assert!(worse.just_better().is_better_than(worse));
    }
    assert_eq!(Label::of_destination([label(65_534, 3), label(u16::MAX, 9)]), label(0, 0));
}

#[test]
fn messages_have_the_specified_bytes() {
    let (id, label) = (SearchId { origin: A, number: 0x0102 }, label(0x0304, 0x0506));
    let search = wire::Search {
        id,
        destination: C,
        bound: Some(label),
        cost: 0x0708,
        fading: 9,
        purpose: wire::Purpose::Repair,
    };
    let cases: [(Message, &[u8]); 3] = [
        (Message::Search(search), &[0, 10, 0, 0, 3, 10, 0, 0, 1, 1, 2, 3, 9, 7, 8, 3, 4, 5, 6]),
        (
            Message::Answer { id, destination: C, label },
            &[1, 10, 0, 0, 3, 10, 0, 0, 1, 1, 2, 3, 4, 5, 6],
        ),
        (Message::Offer { destination: C, label }, &[2, 10, 0, 0, 3, 3, 4, 5, 6]),
    ];
    for (message, bytes) in cases {
        assert_eq!(&message.frame(B).bytes[..], bytes);
        assert_eq!(Message::decode(bytes, 3), Ok(message));
    }
    assert_eq!(Header { label, backlog: Backlog(7) }.encode()[..], [3, 4, 5, 6, 7]);
}

#[test]
fn is_silent_when_nothing_is_sent_and_when_nothing_changes() {
    let mut net = Net::<Corridor>::new(1, &line(4));
    net.run_for(secs(100));
    assert_eq!(control_frames(&net), 0);
    flow(&mut net, A, E, 4);
    net.clear_log();
    assert_eq!(flow(&mut net, A, E, 400), [A, B, C, D, E]);
    net.run_for(secs(100));
    assert_eq!(control_frames(&net), 0);
    assert_eq!(net.table(B), []);
}

#[test]
fn a_neighbour_that_overheard_the_path_repairs_it_in_two_frames() {
    let helper = NodeId(5);
    let mut net = Net::<Corridor>::new(1, &[line(4), vec![(helper, C)]].concat());
    flow(&mut net, A, E, 8);
    net.link(B, helper);
    net.cut(B, C);
    net.clear_log();
    assert_eq!(net.deliver(A, E, secs(1)), Ok(vec![A, B, helper, C, D, E]));
    assert_eq!((net.sent("search").len(), net.sent("answer").len()), (1, 1));
}

#[test]
fn skips_a_hop_without_a_message_when_a_later_node_comes_in_range() {
    let mut net = Net::<Corridor>::new(1, &line(4));
    flow(&mut net, A, E, 8);
    net.link(B, D);
    net.clear_log();
    assert_eq!(flow(&mut net, A, E, 2), [A, B, D, E]);
    assert_eq!(control_frames(&net), 0);
}

#[test]
fn a_bystander_and_the_destination_offer_shortcuts_unless_that_is_off() {
    let bystander = NodeId(5);
    for shortcuts in [true, false] {
        let params = CorridorParams { shortcuts, ..Default::default() };
        let mut net = Net::<Corridor>::builder(1).nodes(6).links(&line(4)).params(params).start();
        let long = flow(&mut net, A, E, 8);
        net.link(A, bystander);
        net.link(bystander, D);
        let expected = |short: &[NodeId]| if shortcuts { short.to_vec() } else { long.clone() };
        assert_eq!(flow(&mut net, A, E, 4), expected(&[A, bystander, D, E]));
        net.link(A, E);
        assert_eq!(flow(&mut net, A, E, 4), expected(&[A, E]));
    }
}

#[test]
fn leaves_a_weakening_link_before_it_fails() {
    let positions = [(0.0, 0.0), (150.0, 0.0), (300.0, 0.0), (150.0, 9000.0)];
    let mut net = Net::<Corridor>::builder(1).positions(&positions).range(250.0).start();
    flow(&mut net, A, C, 8);
    net.move_to(D, 150.0, 100.0);
    net.clear_log();
    // B drifts away from A, and stays within reach of C.
    for step in 1..=30 {
        net.move_to(B, 150.0 + 5.0 * f64::from(step), 0.0);
        flow(&mut net, A, C, 1);
    }
    assert_eq!(flow(&mut net, A, C, 1), [A, D, C]);
    let to_b =
        net.sent("data").into_iter().filter(|sent| sent.from == A && sent.frame.to == B.into());
    assert!(to_b.count() <= 20, "B is out of range from the 21st packet on");
}

#[test]
fn a_lost_ack_causes_neither_a_search_nor_a_second_copy() {
    let mut net = Net::<Corridor>::new(1, &line(3));
    flow(&mut net, A, D, 4);
    let first = net.send(A, D);
    net.run_for(millis(20));
    net.clear_log();
    let mut verdicts = [Verdict::LoseAck].into_iter();
    net.intercept(move |_| verdicts.next().unwrap_or(Verdict::Pass));
    assert_eq!(flow(&mut net, A, D, 1), net.fate(first).unwrap());
    assert_eq!((control_frames(&net), net.sent("data").len()), (0, 4));
}

#[test]
fn goes_round_a_one_way_link() {
    let mut net = Net::<Corridor>::new(1, &[line(3), vec![(A, D)]].concat());
    net.cut_one_way(A, D);
    assert_eq!(flow(&mut net, A, D, 40), [A, B, C, D]);
    let mut net = Net::<Corridor>::new(1, &[line(3), vec![(A, D)]].concat());
    net.cut_one_way(D, A);
    assert_eq!(flow(&mut net, A, D, 40), [A, B, C, D]);
}

#[test]
fn next_hops_never_form_a_loop_as_links_come_and_go() {
    const NODES: u32 = 9;
    for seed in 0..12 {
        let mut net = Net::<Corridor>::new(seed, &line(NODES - 1));
        let mut random = crate::Stream::new(seed, "test", 0);
        let mut node = |from: u32| NodeId(from + random.below(u64::from(NODES - from)) as u32);
        for round in 0..150 {
            let (a, b) = (node(0), node(0));
            match round % 3 {
                _ if a == b => {}
                0 => net.link(a, b),
                _ => net.cut(a, b),
            }
            net.send(node(1), A);
            net.run_for(millis(70));
        }
        let mut next_hops = BTreeMap::new();
        for change in net.route_changes() {
            match change.added_by {
                Some(_) => next_hops.insert(change.node, change.via),
                None => next_hops.remove(&change.node),
            };
            let path =
                std::iter::successors(Some(change.node), |node| next_hops.get(node).copied());
            assert!(path.take(20).count() <= NODES as usize, "seed {seed}: {next_hops:?}");
        }
        assert!(net.route_changes().len() > 30, "seed {seed} hardly changed a route");
    }
}

#[test]
fn a_source_drops_early_only_under_a_lasting_backlog() {
    let (mut load, clear) = (Load::default(), (Backlog(0), SimTime::ZERO));
    load.report(at(10.0), 0, clear);
    let burst = (0..64).map(|queued| load.report(at(10.0), queued, clear));
    assert_eq!(burst.last().unwrap().drop_chance(), 0.0);
    let lasting = (1..40).map(|step| load.report(at(10.0 + f64::from(step) / 10.0), 20, clear));
    let backlog = lasting.last().unwrap();
    assert_eq!(backlog.drop_chance(), 0.75);
    // A node upstream passes the report on, and believes it less as it ages.
    let upstream = |now| Load::default().report(at(now), 0, (backlog, at(14.0)));
    assert_eq!((upstream(14.0), upstream(60.0).drop_chance()), (backlog, 0.0));
}

#[test]
fn under_fading_a_weak_link_costs_more_than_two_strong_ones() {
    let (params, mut links) = (CorridorParams::default(), Links::default());
    let mut random = crate::Stream::new(1, "test", 0);
    for frame in 0..200 {
        for (neighbor, mean) in [(B, 0.0), (C, 12.0)] {
            let margin = mean + 4.0 * random.normal();
            if margin >= 0.0 {
                links.hear(at(f64::from(frame) / 100.0), neighbor, Some(margin));
            }
        }
    }
    let [weak, strong] = [B, C].map(|neighbor| links.cost(&params, at(2.0), neighbor).unwrap());
    assert!(weak > 2 * strong && strong < HOP + HOP / 4, "{weak} and {strong}");
}

#[test]
fn a_refresh_finds_a_shorter_way_that_no_single_bystander_sees() {
    for (refresh, hops) in [(true, 8), (false, 10)] {
        let params = CorridorParams { refresh, ..Default::default() };
        let mut net = Net::<Corridor>::builder(1).nodes(24).links(&line(16)).params(params).start();
        let (far, spare) = (NodeId(16), [NodeId(22), NodeId(23)]);
        flow(&mut net, A, far, 24);
        [(A, spare[0]), (spare[0], spare[1]), (spare[1], NodeId(5))]
            .into_iter()
            .for_each(|(a, b)| net.link(a, b));
        // The path changes by more than half its length, far from the source.
        net.link(NodeId(8), NodeId(15));
        assert_eq!(flow(&mut net, A, far, 60).len() - 1, hops);
    }
}
