use super::*;
use crate::Params;
use crate::protocols::olsr::params::Timing;

const DIAMOND: [(NodeId, NodeId); 4] = [(A, B), (A, C), (B, D), (C, D)];

fn link_to(net: &Net<Olsr>, node: NodeId, neighbor: NodeId) -> Option<LinkType> {
    last_hello(net, node).iter().find(|link| link.1 == neighbor).map(|(code, _)| code.link)
}

#[test]
fn a_link_that_works_one_way_is_heard_but_not_used() {
    let mut net = Net::<Olsr>::new(1, &line(1));
    net.cut_one_way(B, A);
    net.run_for(secs(10));
    assert_eq!([link_to(&net, A, B), link_to(&net, B, A)], [None, Some(LinkType::Asymmetric)]);
    assert_eq!(net.deliver(B, A, secs(1)), Err(Lost::Dropped(B, DropReason::NoRoute)));
}

#[test]
fn a_silent_link_is_declared_lost_and_then_forgotten() {
    let mut net = settled(&line(1), OlsrParams::default());
    net.cut(A, B);
    for expected in [Some(LinkType::Symmetric), Some(LinkType::Lost), None] {
        net.run_for(secs(if expected == Some(LinkType::Symmetric) { 4 } else { 6 }));
        assert_eq!(link_to(&net, A, B), expected);
    }
}

#[test]
fn only_mprs_send_and_relay_tcs_and_they_list_their_selectors() {
    let mut net = settled(&[(A, B), (B, C), (C, D), (C, E)], OlsrParams::default());
    net.clear_log();
    net.run_for(secs(5));
    assert_eq!(tcs(&net, B), [(B, vec![A, C]), (C, vec![A, C])]);
    assert_eq!(tcs(&net, C), [(C, vec![B, D, E]), (B, vec![B, D, E])]);
    assert!([A, D, E].iter().all(|&leaf| tcs(&net, leaf).is_empty()));
}

#[test]
fn redundancy_adds_a_nodes_mprs_or_all_its_neighbours_to_its_tcs() {
    let listed = [0, 1, 2].map(|tc_redundancy| {
        let params = OlsrParams { tc_redundancy, ..Default::default() };
        tcs(&settled(&DIAMOND, params), D).pop().map(|(_, listed)| listed)
    });
    assert_eq!(listed, [None, Some(vec![B]), Some(vec![B, C])]);
}

#[test]
fn a_former_mpr_sends_empty_tcs_for_a_while_and_then_none() {
    let mut net = settled(&line(2), OlsrParams::default());
    net.link(A, C);
    net.run_for(secs(40));
    assert_eq!(tcs(&net, B).pop(), Some((B, vec![])));
    net.clear_log();
    net.run_for(secs(20));
    assert_eq!(tcs(&net, B), []);
}

#[test]
fn link_feedback_saves_the_packets_that_the_hold_time_costs() {
    for (link_feedback, lost) in [(true, 0), (false, 6)] {
        let mut net = settled(&DIAMOND, OlsrParams { link_feedback, ..Default::default() });
        assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, B, D]));
        net.cut(A, B);
        for _ in 0..10 {
            net.send(A, D);
            net.run_for(secs(1));
        }
        assert_eq!((net.tally().dropped, net.next_hop(A, D)), (lost, Some(C)));
    }
}

#[test]
fn the_loop_observer_hears_of_the_routes_that_data_takes_while_it_does() {
    let mut net = settled(&line(3), OlsrParams::default());
    assert_eq!(net.route_changes(), []);
    net.send(A, D);
    net.run_for(secs(10));
    let of_a = net.route_changes().iter().filter(|change| change.node == A);
    let of_a: Vec<_> =
        of_a.map(|change| (change.destination, change.via, change.added_by)).collect();
    assert_eq!(of_a, [(D, B, Some("tc")), (D, B, None)]);
}

#[test]
fn hysteresis_keeps_out_a_link_that_loses_every_other_packet() {
    for hysteresis in [false, true] {
        let mut net =
            Net::<Olsr>::with_params(1, &line(1), OlsrParams { hysteresis, ..Default::default() });
        let mut lose = false;
        net.intercept(move |sent| {
            lose ^= sent.from == A;
            if lose && sent.from == A { Verdict::Lose } else { Verdict::Pass }
        });
        net.run_for(secs(30));
        assert_eq!(net.next_hop(B, A).is_none(), hysteresis);
        net.release();
        net.run_for(secs(10));
        assert_eq!(net.next_hop(B, A), Some(A));
    }
}

#[test]
fn hysteresis_gives_a_link_up_after_two_missed_hellos() {
    let mut net = settled(&line(1), OlsrParams { hysteresis: true, ..Default::default() });
    net.cut(A, B);
    net.run_for(secs(3));
    assert_eq!(net.next_hop(A, B), Some(B));
    net.run_for(millis(1400));
    assert_eq!(net.next_hop(A, B), None);
}

#[test]
fn the_jitter_delays_a_hello_as_in_ns_3_or_shortens_its_interval_as_in_the_rfc() {
    for (timing, gaps, count) in
        [(Timing::Ns3, 1500..2500, 50..51), (Timing::Rfc, 1500..2000, 55..60)]
    {
        let params = OlsrParams { timing, ..Default::default() };
        let mut net = Net::<Olsr>::builder(1).nodes(1).params(params).start();
        net.run_for(secs(100));
        let hellos = net.sent("hello");
        assert!(count.contains(&hellos.len()), "{}", hellos.len());
        let gaps = millis(gaps.start)..=millis(gaps.end);
        assert!(hellos.windows(2).all(|pair| gaps.contains(&(pair[1].at - pair[0].at))));
    }
}

#[test]
fn a_hold_time_within_its_interval_is_a_mistake() {
    assert_eq!(OlsrParams::default().mistakes(), []);
    let params = OlsrParams { hello_interval: secs(6), ..Default::default() };
    assert_eq!(params.mistakes()[0].key, "neighbor_hold_time");
}
