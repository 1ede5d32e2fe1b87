use super::*;
use crate::protocols::geographic::PositionSource;
use crate::testing::{A, B, C, D, E, Lost, Net, Verdict, millis, secs};

/// A reaches D through B or C, and C is the nearer to D.
const DIAMOND: [(f64, f64); 4] = [(0.0, 0.0), (70.0, 40.0), (85.0, -30.0), (160.0, 0.0)];

/// B is nearest to E but leads nowhere; the way goes round through C and D.
const VOID: [(f64, f64); 5] = [(0.0, 0.0), (90.0, 0.0), (40.0, 90.0), (135.0, 95.0), (195.0, 20.0)];

fn settled(positions: &[(f64, f64)], params: GreedyParams) -> Net<Greedy> {
    let mut net = Net::builder(1).positions(positions).range(100.0).params(params).start();
    net.run_for(secs(2));
    net
}

fn asking(answer_lifetime: crate::Span) -> GreedyParams {
    let neighbors =
        LocatorParams { source: PositionSource::Queries, answer_lifetime, ..Default::default() };
    GreedyParams { neighbors, ..Default::default() }
}

#[test]
fn takes_the_neighbour_nearest_the_destination() {
    let mut net = settled(&DIAMOND, GreedyParams::default());
    assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, C, D]));
    assert_eq!(net.next_hop(A, D), Some(C));
}

#[test]
fn routes_afresh_when_the_next_hop_is_gone() {
    let mut net = settled(&DIAMOND, GreedyParams::default());
    net.stop(C);
    assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, B, D]));
    assert_eq!(net.sent("data").len(), 3);
}

#[test]
fn forgets_a_neighbour_whose_beacons_stop() {
    let mut net = settled(&DIAMOND, GreedyParams::default());
    net.stop(C);
    net.run_for(secs(1));
    assert_eq!(net.next_hop(A, C), Some(C));
    net.run_for(secs(3));
    assert_eq!(net.next_hop(A, C), None);
}

#[test]
fn at_a_void_it_bounces_until_the_hop_limit_or_drops_at_once() {
    let mut net = settled(&VOID, GreedyParams::default());
    assert_eq!(net.deliver(A, E, secs(1)), Err(Lost::Dropped(A, DropReason::TtlExpired)));
    assert_eq!(net.sent("data").len(), 64);

    let mut net = settled(&VOID, GreedyParams { at_void: AtVoid::Drop, ..Default::default() });
    assert_eq!(net.deliver(A, E, secs(1)), Err(Lost::Dropped(B, DropReason::DeadEnd)));
}

#[test]
fn asking_for_each_packet_sees_a_move_that_beacons_have_not_told_yet() {
    for (params, relay) in [(GreedyParams::default(), C), (asking(secs(0)), B)] {
        let mut net = settled(&DIAMOND, params);
        assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, C, D]));
        net.move_to(B, 95.0, 0.0);
        assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, relay, D]));
    }
}

#[test]
fn answers_serve_later_packets_for_their_lifetime() {
    let mut net = settled(&DIAMOND, asking(secs(5)));
    assert!(net.frames().is_empty());
    for (pause, queries) in [(0, 2), (4, 2), (2, 4)] {
        net.run_for(secs(pause));
        assert_eq!(net.deliver(A, D, secs(1)), Ok(vec![A, C, D]));
        assert_eq!(net.sent("query").len(), queries);
    }
}

#[test]
fn packets_that_come_together_share_one_query() {
    let mut net = settled(&DIAMOND, asking(secs(0)));
    let packets = [net.send(A, B), net.send(A, C)];
    net.run_for(millis(20));
    assert_eq!(net.buffered(A), packets);
    net.run_for(millis(20));
    assert_eq!((net.tally().delivered, net.sent("query").len()), (2, 1));
}

#[test]
fn neighbours_that_answer_but_take_no_data_do_not_keep_a_packet_for_ever() {
    let mut net = settled(&DIAMOND, asking(secs(0)));
    net.intercept(|sent| if sent.kind == "data" { Verdict::Fail } else { Verdict::Pass });
    assert_eq!(net.deliver(A, D, secs(1)), Err(Lost::Dropped(A, DropReason::NoRoute)));
}

#[test]
fn a_wait_shorter_than_the_jitter_is_a_mistake() {
    let mut params = asking(secs(0));
    assert_eq!(params.mistakes(), []);
    params.neighbors.answer_wait = millis(5);
    assert_eq!(params.mistakes()[0].key, "neighbors.answer_wait");
}
