use super::params::Trigger;
use super::*;
use crate::protocols::fields::{Field, RANGE};
use crate::testing::{A, B, C, D, Lost, Net, line, millis, secs};

const DIAMOND: [(NodeId, NodeId); 4] = [(A, B), (A, C), (B, D), (C, D)];

fn advert(destination: NodeId, hops: u32, seq: u32) -> Advert {
    Advert { destination, hops, seq: SeqNo(seq) }
}

/// A, with neighbours that say only what the test makes them say, and no periodic dump for long.
fn listener(trigger: Trigger) -> Net<Dsdv> {
    let params = DsdvParams {
        trigger,
        dump_interval: secs(1000),
        initial_settling_time: secs(2),
        ..Default::default()
    };
    let mut net = Net::builder(1).nodes(4).params(params).start();
    net.run_for(secs(5));
    tell(&mut net, B, advert(D, 3, 10));
    tell(&mut net, C, advert(D, 9, 10));
    net.run_for(secs(10));
    net.clear_log();
    net
}

fn tell(net: &mut Net<Dsdv>, from: NodeId, route: Advert) {
    net.inject(from, A, &wire::encode(advert(from, 0, 2), &[route])[0]);
}

/// What A has said of a destination.
fn said(net: &Net<Dsdv>, destination: NodeId) -> Vec<Advert> {
    let updates = net.frames().iter().filter(|sent| sent.from == A && sent.kind != "data");
    let adverts = updates.flat_map(|sent| wire::decode(&sent.frame.bytes, A, 4).unwrap());
    adverts.filter(|advert| advert.destination == destination).collect()
}

#[test]
fn an_update_is_twelve_bytes_a_route_and_begins_with_its_sender() {
    let adverts = [advert(B, 0, 258), advert(C, INFINITE, 7)];
    let bytes = [10, 0, 0, 2, 0, 0, 0, 0, 0, 0, 1, 2, 10, 0, 0, 3, 255, 255, 255, 255, 0, 0, 0, 7];
    assert_eq!(wire::encode(adverts[0], &adverts[1..])[0][..], bytes);
    assert_eq!(wire::decode(&bytes, B, 3), Ok(adverts.to_vec()));
    assert_eq!(wire::decode(&bytes, A, 3), Err(WireError::Invalid("first route")));
    let parts = wire::encode(adverts[0], &[adverts[1]; 200]);
    assert_eq!(parts.iter().map(|part| part.len() / 12).collect::<Vec<_>>(), [122, 80]);
}

#[test]
fn a_newer_number_wins_and_then_fewer_hops() {
    let mut net = listener(Trigger::Metric);
    for (from, offer, via) in [
        (C, advert(D, 1, 8), B),
        (C, advert(D, 3, 10), B),
        (C, advert(D, 2, 10), C),
        (B, advert(D, 8, 12), B),
    ] {
        tell(&mut net, from, offer);
        assert_eq!(net.next_hop(A, D), Some(via), "{offer:?}");
    }
}

#[test]
fn a_route_is_used_at_once_but_only_the_settled_one_is_advertised() {
    let mut net = listener(Trigger::Metric);
    tell(&mut net, C, advert(D, 8, 12));
    assert_eq!(net.next_hop(A, D), Some(C));
    net.run_for(secs(1));
    tell(&mut net, B, advert(D, 2, 12));
    // The average is now 0.875 × 2 s, as the best route of number 10 came first.
    net.run_for(millis(3490));
    assert_eq!(said(&net, D), []);
    net.run_for(millis(30));
    assert_eq!((said(&net, D), net.sent("incremental").len()), (vec![advert(D, 3, 12)], 1));
}

#[test]
fn each_variant_has_its_own_triggers() {
    let changes = [advert(D, 1, 10), advert(D, 5, 12), advert(D, 3, 12)];
    for (trigger, expected) in [
        (Trigger::ShorterRoute, [1, 0, 0]),
        (Trigger::Metric, [1, 1, 0]),
        (Trigger::SequenceNumber, [1, 1, 1]),
    ] {
        let updates = changes.map(|change| {
            let mut net = listener(trigger);
            tell(&mut net, C, change);
            net.run_for(secs(10));
            said(&net, D).len()
        });
        assert_eq!(updates, expected, "{trigger:?}");
    }
}

#[test]
fn a_broken_route_and_its_repair_are_advertised_without_settling() {
    let mut net = listener(Trigger::ShorterRoute);
    let packet = net.send(A, D);
    net.run_for(millis(20));
    assert_eq!((said(&net, D), net.buffered(A)), (vec![advert(D, INFINITE, 11)], vec![packet]));
    tell(&mut net, C, advert(D, 1, 10));
    assert_eq!(net.next_hop(A, D), None, "an older number could lead back here");
    net.link(A, C);
    tell(&mut net, C, advert(D, 1, 12));
    net.run_for(millis(1020));
    assert_eq!(said(&net, D)[1], advert(D, 2, 12));
    assert_eq!(net.sent("data")[1].frame.to, C.into());
}

#[test]
fn a_node_that_hears_itself_called_unreachable_answers_with_a_newer_number() {
    let mut net = listener(Trigger::ShorterRoute);
    tell(&mut net, B, advert(A, INFINITE, 41));
    net.run_for(millis(20));
    assert_eq!((said(&net, A), net.sent("full_dump").len()), (vec![advert(A, 0, 42)], 1));
}

#[test]
fn without_link_feedback_packets_go_into_a_dead_link_until_a_newer_number_comes() {
    let params = DsdvParams { link_feedback: false, ..Default::default() };
    let mut net = Net::<Dsdv>::with_params(1, &DIAMOND, params);
    net.run_for(secs(100));
    let relay = net.next_hop(A, D).unwrap();
    net.cut(A, relay);
    assert_eq!(net.deliver(A, D, secs(1)), Err(Lost::Dropped(A, DropReason::LinkFailure)));
    net.run_for(secs(31));
    assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, if relay == B { C } else { B }, D]));
}

#[test]
fn a_neighbour_is_lost_after_three_silent_intervals() {
    let mut net = Net::<Dsdv>::new(1, &line(1));
    net.run_for(secs(30));
    net.cut(A, B);
    net.run_for(secs(29));
    assert_eq!(net.next_hop(A, B), Some(B));
    net.run_for(secs(32));
    assert_eq!(net.next_hop(A, B), None);
}

#[test]
fn next_hops_never_form_a_loop_while_nodes_jump_about() {
    for (seed, trigger) in
        (0..).zip([Trigger::ShorterRoute, Trigger::Metric, Trigger::SequenceNumber])
    {
        let (field, later) = (Field::random(seed, 15, 7.0), Field::random(seed + 9, 15, 7.0));
        let params = DsdvParams { trigger, ..Default::default() };
        let mut net =
            Net::<Dsdv>::builder(seed).positions(&field.0).range(RANGE).params(params).start();
        net.run_for(secs(80));
        for (node, (x, y)) in field.nodes().zip(later.0) {
            net.move_to(node, x, y);
            field.nodes().skip(1).for_each(|source| _ = net.send(source, A));
            net.run_for(secs(3));
            let next: Vec<_> = field.nodes().map(|from| net.next_hop(from, A)).collect();
            let walk = |from| std::iter::successors(Some(from), |at: &NodeId| next[at.index()]);
            assert!(field.nodes().all(|from| walk(from).nth(15).is_none()), "{trigger:?}");
        }
        assert!(net.tally().delivered > 20, "{trigger:?}: {:?}", net.tally());
    }
}
