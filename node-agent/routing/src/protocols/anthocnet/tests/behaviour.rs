use super::*;
use crate::{DropReason, Params};

/// Two ways from A to D: through B and through C.
const DIAMOND: &[(NodeId, NodeId)] = &[(A, B), (B, D), (A, C), (C, D)];

fn broadcasters(net: &Net<AntHocNet>, kind: &str) -> Vec<NodeId> {
    let broadcasts = net.sent(kind).into_iter().filter(|it| it.frame.to == Recipient::Broadcast);
    broadcasts.map(|sent| sent.from).collect()
}

/// A line from A to D with its path laid, and some more links.
fn used_line(more: &[(NodeId, NodeId)], params: Plain) -> Net<AntHocNet> {
    let mut net = Net::builder(1).links(&line(3)).links(more).params(params).start();
    lay_path(&mut net, &[A, B, C, D]);
    net.clear_log();
    net
}

#[test]
fn one_set_up_finds_both_paths_and_data_uses_both() {
    let mut net = Net::<AntHocNet>::with_params(1, DIAMOND, quiet());
    net.run_for(secs(5));
    let mut relays: Vec<_> = (0..20).map(|_| net.deliver(A, D, secs(1)).unwrap()[1]).collect();
    relays.sort();
    relays.dedup();
    assert_eq!(relays, [B, C]);
    // B and C know D from its hellos, so they unicast the ant.
    assert_eq!(broadcasters(&net, "reactive-fant"), [A]);
}

#[test]
fn a_source_tries_three_times_and_then_gives_its_packets_up() {
    let mut net = Net::<AntHocNet>::builder(1).links(&line(1)).nodes(3).start();
    assert_eq!(net.deliver(A, C, secs(5)), Err(Lost::Dropped(A, DropReason::NoRoute)));
    let tries = net.sent("reactive-fant").into_iter().filter(|sent| sent.from == A);
    assert_eq!(tries.map(|sent| sent.at).collect::<Vec<_>>(), [at(0.0), at(1.0), at(2.0)]);
    assert_eq!(net.now(), at(3.0));
}

#[test]
fn every_fifth_packet_brings_a_proactive_ant_that_relays_seldom_broadcast() {
    let mut net = used_line(&[], Plain { packets_per_proactive_ant: 5, ..silent() });
    (0..2500).for_each(|_| _ = net.deliver(A, D, secs(1)).unwrap());
    net.run_for(secs(1));
    assert_eq!(senders(&net, "proactive-fant").iter().filter(|&&node| node == A).count(), 500);
    // Two relays, each with a chance of 0.1: 100, with a standard deviation of 9.5.
    let broadcasts = broadcasters(&net, "proactive-fant");
    assert!((70..130).contains(&broadcasts.len()) && !broadcasts.contains(&A), "{broadcasts:?}");
}

#[test]
fn a_proactive_ant_is_broadcast_at_most_twice_and_finds_a_new_path() {
    let explorer =
        Plain { packets_per_proactive_ant: 1, proactive_broadcast_probability: 1.0, ..silent() };
    let mut net = used_line(&[(B, E), (E, F), (F, G)], explorer);
    net.link(B, D);
    net.send(A, D);
    net.run_for(secs(1));
    let mut broadcasts = broadcasters(&net, "proactive-fant");
    broadcasts.sort();
    assert_eq!(broadcasts, [B, C, E], "F has no route and no broadcast left");
    assert_eq!(net.next_hop(B, D), Some(D));
    assert_eq!(net.route_changes()[0].added_by, Some("proactive-bant"));
}

#[test]
fn two_missed_hellos_lose_a_neighbour_and_the_news_travels_upstream() {
    let mut net = used_line(&[], quiet());
    net.run_for(secs(3));
    net.cut(C, D);
    net.run_for(secs(1));
    assert_eq!(next_hops(&mut net, C, D), [D]);
    net.run_for(secs(3));
    assert_eq!([A, B, C].map(|node| net.routes(node, D).len()), [0; 3]);
    assert!(net.sent("repair-fant").is_empty());
}

#[test]
fn a_break_under_data_takes_another_route_without_a_repair() {
    let mut net = Net::<AntHocNet>::with_params(1, DIAMOND, silent());
    lay_path(&mut net, &[A, B, D]);
    lay_path(&mut net, &[A, C, D]);
    net.cut(A, B);
    let packets: Vec<_> = (0..10).map(|_| net.send(A, D)).collect();
    net.run_for(secs(1));
    assert!(packets.iter().all(|&packet| net.fate(packet) == Ok(vec![A, C, D])));
    assert_eq!((next_hops(&mut net, A, D), net.sent("repair-fant").len()), (vec![C], 0));
}

#[test]
fn a_repair_holds_the_data_and_tells_nobody_if_it_works() {
    let mut net = used_line(&[(B, E), (E, C)], silent());
    net.cut(B, C);
    let packets = [net.send(A, D), net.send(A, D)];
    assert!(net.run_until(millis(5), |net| net.buffered(B) == packets));
    net.run_for(secs(1));
    assert_eq!(packets.map(|id| net.fate(id)), [0, 1].map(|_| Ok(vec![A, B, E, C, D])));
    assert!(net.sent("notification").is_empty());
}

#[test]
fn a_repair_reaches_two_broadcasts_far_and_then_drops_and_notifies() {
    let mut net = used_line(&[(C, E), (E, F), (F, D)], silent());
    net.cut(C, D);
    assert_eq!(net.deliver(A, D, secs(1)), Err(Lost::Dropped(C, DropReason::LinkFailure)));
    // Five times the 3 ms of the lost path is below the least wait.
    assert_eq!(net.now() - net.sent("repair-fant")[0].at, millis(50));
    assert!(!broadcasters(&net, "repair-fant").contains(&F));
    net.run_for(millis(100));
    assert_eq!(senders(&net, "notification"), [C, B, A]);
    assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, B, C, E, F, D]));
}

#[test]
fn a_source_waits_five_times_the_lost_delay_and_then_sets_up_afresh() {
    let mut net = used_line(&[], Plain { hop_time: millis(10), ..silent() });
    net.cut(A, B);
    net.send(A, D);
    net.run_for(millis(500));
    assert_eq!(net.sent("reactive-fant")[0].at - net.sent("repair-fant")[0].at, millis(150));
    net.link(A, C);
    net.run_for(secs(1));
    assert_eq!(net.tally().delivered, 1);
}

#[test]
fn a_notification_updates_the_entry_until_its_hops_pass_the_limit() {
    let mut net = used_line(&[], silent());
    for (hops, expected) in [(7, [Some(9), Some(8)]), (31, [None, Some(32)]), (32, [None, None])] {
        let loss = LostRoute { destination: D, remaining: Some(cost(hops, 20)) };
        tell(&mut net, C, B, &Message::Notification(vec![loss]));
        net.run_for(millis(100));
        assert_eq!([A, B].map(|node| net.routes(node, D).first().and_then(|it| it.hops)), expected);
    }
}

#[test]
fn a_relay_without_a_route_warns_the_previous_hop() {
    let mut net = used_line(&[], silent());
    net.stop(C);
    net.start(C);
    assert_eq!(net.deliver(A, D, secs(1)), Err(Lost::Dropped(C, DropReason::NoRoute)));
    net.run_for(millis(100));
    assert_eq!((senders(&net, "warning"), next_hops(&mut net, B, D)), (vec![C], vec![]));
    assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, B, C, D]));
}

#[test]
fn data_goes_back_to_the_previous_hop_unless_that_is_switched_off() {
    for avoid_previous_hop in [false, true] {
        let mut net = used_line(&[(A, E), (E, D)], Plain { avoid_previous_hop, ..silent() });
        lay_path(&mut net, &[B, A, E, D]);
        let paths = (0..50).map(|_| net.deliver(A, D, secs(1)).unwrap());
        let turned_back = paths.filter(|path| path[2] == A).count();
        assert_eq!(turned_back == 0, avoid_previous_hop);
    }
}

#[test]
fn data_may_not_explore_more_than_ants() {
    assert_eq!(Plain { beta1: 3.0, ..quiet() }.mistakes()[0].key, "beta2");
    assert!(Plain { beta1: 20.0, beta2: 20.0, ..quiet() }.mistakes().is_empty());
}
