use super::*;
use crate::Priority;

/// Two ways from A to D: through B and through C.
const DIAMOND: &[(NodeId, NodeId)] = &[(A, B), (B, D), (A, C), (C, D)];

/// A net whose nodes know their neighbours.
fn settled(links: &[(NodeId, NodeId)], params: ParParams) -> Net<Par> {
    let mut net = Net::with_params(1, links, params);
    net.run_for(secs(2));
    net.clear_log();
    net
}

/// Each source sends one ant, with its first packet.
fn one_ant() -> ParParams {
    ParParams { ant_interval: secs(3600), ..ParParams::default() }
}

fn confirm(net: &mut Net<Par>, node: NodeId, via: NodeId, destination: NodeId) {
    let back = Message::Backward(ant(destination, &[(node, 0.0)]), Timestamp::of(at(0.01)));
    net.inject_frame(via, node, back.frame(node));
}

/// The forward ants that `source` has launched: when, where to, and by which hop.
fn launched(net: &Net<Par>, source: NodeId) -> Vec<(SimTime, NodeId, Recipient)> {
    let own = |sent: &Sent| match Message::decode(&sent.frame.bytes, 99) {
        Ok(Message::Forward(ant)) if ant.stack.nodes() == [source] => {
            Some((sent.at, ant.destination, sent.frame.to))
        }
        _ => None,
    };
    net.sent("fant").into_iter().filter_map(own).collect()
}

#[test]
fn ants_are_broadcast_until_there_is_a_route_and_stop_after_the_flow() {
    let mut net = settled(&line(3), ParParams::default());
    assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, B, C, D]));
    net.run_for(secs(20));
    let ants = launched(&net, A);
    assert_eq!(ants.len(), 17, "one at once, then one every 0.3 s for 5 s");
    assert_eq!(ants[0].2, Recipient::Broadcast);
    assert!(ants.windows(2).all(|two| two[1].0 - two[0].0 == millis(300) && two[1].2 == B.into()));
    assert!(net.sent("fant").iter().all(|sent| sent.frame.priority == Priority::Low));
    assert!(net.sent("bant").iter().all(|sent| sent.frame.priority == Priority::High));
    assert_eq!(net.sent("bant").len(), 17 * 3);
}

#[test]
fn a_source_serves_its_destinations_in_turn() {
    let mut net = settled(&line(3), ParParams::default());
    net.send(A, C);
    net.send(A, D);
    net.run_for(secs(1));
    assert_eq!(launched(&net, A).iter().map(|ant| ant.1).collect::<Vec<_>>(), [D, C, D, C]);
}

#[test]
fn idle_nodes_are_silent_or_send_ants_to_all_the_others() {
    for (idle_nodes, expected) in [(IdleNodes::Silent, &[][..]), (IdleNodes::Random, &[A, C, D])] {
        let mut net = settled(&line(3), ParParams { idle_nodes, ..ParParams::default() });
        net.run_for(secs(10));
        let mut destinations: Vec<_> = launched(&net, B).iter().map(|ant| ant.1).collect();
        destinations.sort();
        destinations.dedup();
        assert_eq!(destinations, expected);
    }
}

#[test]
fn relays_pass_on_one_copy_and_the_destination_answers_three() {
    let relays = [B, C, D, E, F];
    let mut links: Vec<_> = relays.iter().flat_map(|&relay| [(A, relay), (relay, G)]).collect();
    links.push((B, C));
    // No hellos have been heard, so every relay broadcasts.
    let mut net = Net::<Par>::with_params(1, &links, one_ant());
    net.intercept(|sent| if sent.kind == "hello" { Verdict::Lose } else { Verdict::Pass });
    net.send(A, G);
    net.run_for(secs(1));
    assert_eq!(net.sent("fant").len(), 1 + relays.len());
    assert_eq!(net.sent("bant").iter().filter(|sent| sent.from == G).count(), 3);
}

#[test]
fn ants_avoid_the_neighbour_that_holds_the_backlog() {
    let mut net = settled(DIAMOND, ParParams::default());
    (0..5).for_each(|_| confirm(&mut net, A, B, D));
    net.intercept(|sent| if sent.kind == "data" { Verdict::Hold } else { Verdict::Pass });
    net.send(A, D);
    net.run_for(secs(3));
    assert_eq!(net.sent("data")[0].frame.to, B.into());
    assert_eq!(launched(&net, A).iter().map(|ant| ant.2).collect::<Vec<_>>(), [C.into(); 10]);
}

#[test]
fn data_takes_the_best_hop_or_draws() {
    // From 1/2 each, C's trip makes B 1/4 and B's makes it 5/8: 250 of 400, give or take 10.
    for (forwarding, through_b) in [(Forwarding::Best, 400..401), (Forwarding::Draw, 220..280)] {
        let mut net = settled(DIAMOND, ParParams { forwarding, ..one_ant() });
        confirm(&mut net, A, C, D);
        confirm(&mut net, A, B, D);
        net.intercept(|sent| if sent.kind == "fant" { Verdict::Lose } else { Verdict::Pass });
        let paths = (0..400).map(|_| net.deliver(A, D, secs(1)).unwrap());
        assert!(through_b.contains(&paths.filter(|path| path[1] == B).count()));
        let share = if forwarding == Forwarding::Best { 1.0 } else { 0.625 };
        assert_eq!(net.routes(A, D)[0].probability, share);
    }
}

#[test]
fn a_backup_takes_over_from_a_broken_link_and_the_observer_is_told() {
    let mut net = settled(DIAMOND, one_ant());
    confirm(&mut net, A, C, D);
    confirm(&mut net, A, B, D);
    net.cut(A, B);
    assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, C, D]));
    let changes = net.route_changes().iter().filter(|it| (it.node, it.destination) == (A, D));
    let added = Some("bant");
    assert_eq!(
        changes.map(|change| (change.via, change.added_by)).collect::<Vec<_>>(),
        [(C, added), (C, None), (B, added), (B, None), (C, added)]
    );
}

#[test]
fn unanswered_ants_are_all_that_frees_a_row_from_a_dead_branch() {
    for (max_unanswered_ants, expected) in
        [(0, Err(Lost::Dropped(B, DropReason::NoRoute))), (3, Ok(vec![A, C, D]))]
    {
        let mut net = settled(DIAMOND, ParParams { max_unanswered_ants, ..ParParams::default() });
        net.deliver(A, D, secs(1)).unwrap();
        net.run_for(millis(100));
        (0..40).for_each(|_| confirm(&mut net, A, B, D));
        net.cut(B, D);
        net.run_for(secs(4));
        assert_eq!(net.deliver(A, D, secs(1)), expected);
    }
}

#[test]
fn data_never_goes_back_even_after_a_failed_unicast() {
    let mut net = settled(&line(3), one_ant());
    for (node, via) in [(A, B), (B, C), (B, A)] {
        confirm(&mut net, node, via, D);
    }
    assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, B, C, D]));
    net.cut(B, C);
    assert_eq!(net.deliver(A, D, secs(1)), Err(Lost::Dropped(B, DropReason::DeadEnd)));
}

#[test]
fn without_a_route_a_relay_drops_and_a_source_waits_three_seconds() {
    let mut net = settled(&line(3), one_ant());
    confirm(&mut net, A, B, D);
    net.cut(C, D);
    assert_eq!(net.deliver(A, D, secs(1)), Err(Lost::Dropped(B, DropReason::NoRoute)));
    let sent = net.now();
    assert_eq!(net.deliver(B, D, secs(9)), Err(Lost::Dropped(B, DropReason::BufferTimeout)));
    assert_eq!(net.now() - sent, secs(3));
}

#[test]
fn without_confirmation_no_ant_is_flooded() {
    let mut net = settled(&line(4), ParParams { require_confirmation: false, ..one_ant() });
    assert_eq!(net.deliver(A, E, secs(1)), Ok(vec![A, B, C, D, E]));
    net.run_for(secs(1));
    let hops: Vec<_> = net.sent("fant").iter().map(|sent| sent.frame.to).collect();
    assert_eq!(hops, [B, C, D, E].map(Recipient::from));
}
