//! Radios that differ, and links that are given.

use std::sync::Arc;

use super::*;
use crate::{Link, LinkChange, LinkGraph, OwnRadio};

fn on_both_macs(environment: &Environment, metres: &[f64], test: impl Fn(Bench)) {
    for mac in [Mac::Ideal, Mac::Dcf] {
        test(Bench::within(environment, &RadioConfig { mac, ..dcf() }, metres));
    }
}

fn with_radios(radios: &[OwnRadio]) -> Environment {
    Environment { radios: radios.to_vec(), ..Environment::default() }
}

#[test]
fn over_a_one_way_link_a_unicast_arrives_unacknowledged_and_no_path_leads() {
    let strong = OwnRadio { range: Some(500.0), ..OwnRadio::default() };
    on_both_macs(&with_radios(&[strong, OwnRadio::default()]), &[0.0, 400.0], |mut bench| {
        bench.send(A, B);
        bench.settle();
        bench.send(B, Recipient::Broadcast);
        bench.settle();
        assert_eq!(bench.log.received, [(A, B, 0)]);
        assert_eq!(bench.log.fates[0], (0, Fate::Failed(Failure::Unacknowledged)));
        assert_eq!(bench.medium.field().shortest_path(bench.now, A, B), None);
    });
}

#[test]
fn a_jammer_destroys_its_share_of_frames_within_its_range_while_it_is_up() {
    let (usual, jammer) = (OwnRadio::default(), OwnRadio { jam: Some(0.7), ..OwnRadio::default() });
    let environment = with_radios(&[usual, usual, usual, jammer]);
    on_both_macs(&environment, &[0.0, 200.0, -200.0, 400.0], |mut bench| {
        for round in 0..3000 {
            bench.switch(D, round < 2000);
            bench.send(A, Recipient::Broadcast);
            bench.settle();
        }
        let heard = |node| bench.log.received.iter().filter(|it| it.1 == node).count();
        assert!((1540..1660).contains(&heard(B)) && heard(C) == 3000, "{}", heard(B));
    });
}

#[test]
fn given_links_have_their_own_loss_and_times_whatever_the_distance() {
    let change = |from, to, seconds, loss: Option<f64>| {
        let link = loss.map(|loss| Link { loss, delay: Span::ZERO });
        LinkChange { from, to, at: SimTime::from_secs_f64(seconds), link }
    };
    let changes = vec![
        change(A, B, 1000.0, None),
        change(A, B, 0.0, Some(0.0)),
        change(B, A, 0.0, Some(0.0)),
        change(A, C, 0.0, Some(0.25)),
    ];
    let graph = Some(Arc::new(LinkGraph::new(4, changes)));
    on_both_macs(
        &Environment { graph, ..Environment::default() },
        &[0.0, 9e3, 0.0, 0.0],
        |mut bench| {
            let hops = |bench: &mut Bench| {
                bench.medium.field().shortest_path(bench.now, A, B).map(|p| p.hops)
            };
            assert_eq!(hops(&mut bench), Some(1));
            for _ in 0..2000 {
                bench.send(A, Recipient::Broadcast);
                bench.settle();
            }
            let heard = |node| bench.log.received.iter().filter(|it| it.1 == node).count();
            assert!((1440..1560).contains(&heard(C)), "{}", heard(C));
            assert_eq!((heard(B), heard(D), hops(&mut bench)), (1000, 0, None));
        },
    );
}

#[test]
fn a_node_may_have_a_battery_of_its_own() {
    let weak = OwnRadio { battery: Some(0.415), ..OwnRadio::default() };
    on_both_macs(&with_radios(&[OwnRadio::default(), weak]), &[0.0, 10.0], |mut bench| {
        bench.settle();
        assert!(matches!(bench.log.emptied[..], [(499_000..=501_000, B)]));
    });
}
