//! Each expected value is worked out in the comment beside it.

use super::*;
use crate::Stream;

fn assert_near(got: f64, expected: f64) {
    assert!((got - expected).abs() < 1e-4 * expected, "{got} is not {expected}");
}

fn pheromone(table: &PheromoneTable) -> f64 {
    table.describe(1.0, None)[0].value.unwrap()
}

/// Entries for H through A, B and C, with pheromone 2 / (1 + 3 ms) = 500, 250 and 125.
fn three_entries() -> PheromoneTable {
    let mut table = PheromoneTable::new(0.7, millis(3));
    for (via, cost) in [(A, cost(1, 1)), (B, cost(2, 2)), (C, cost(3, 7))] {
        table.reinforce(H, via, cost);
    }
    table
}

#[test]
fn an_entry_starts_at_tau_and_then_follows_a_running_average() {
    let mut table = PheromoneTable::new(0.7, millis(3));
    assert!(table.reinforce(H, A, cost(4, 28)));
    // 2 / (0.028 + 4 * 0.003)
    assert_near(pheromone(&table), 50.0);
    assert!(!table.reinforce(H, A, cost(2, 4)));
    // 0.7 * 50 + 0.3 * 2 / (0.004 + 2 * 0.003)
    assert_near(pheromone(&table), 95.0);
}

#[test]
fn probabilities_follow_a_power_of_the_pheromone() {
    // 4 : 2 : 1, then 16 : 4 : 1.
    for (beta, expected) in [(1.0, [0.57143, 0.28571, 0.14286]), (2.0, [0.7619, 0.19048, 0.04762])]
    {
        let (table, mut random) = (three_entries(), Stream::new(1, "test", 0));
        let draw = |_| table.draw(&mut random, H, beta, |_| true).unwrap();
        let draws: Vec<NodeId> = (0..20_000).map(draw).collect();
        for (entry, expected) in table.describe(beta, Some(H)).iter().zip(expected) {
            assert_near(entry.probability, expected);
            let share = draws.iter().filter(|&&via| via == entry.via).count() as f64 / 20_000.0;
            assert!((share - expected).abs() < 0.01, "{share} is not {expected}");
        }
    }
}

#[test]
fn a_high_power_neither_overflows_nor_hides_the_only_eligible_hop() {
    let (mut table, mut random) = (three_entries(), Stream::new(1, "test", 0));
    table.reinforce(H, D, cost(30, 4_000_000));
    assert_eq!(table.draw(&mut random, H, 100.0, |_| true), Some(A));
    assert_eq!(table.draw(&mut random, H, 100.0, |via| via == D), Some(D));
}

#[test]
fn only_the_loss_of_the_best_path_is_news() {
    let mut table = three_entries();
    let loss = |remaining| Some(LostRoute { destination: H, remaining });
    assert_eq!(table.revise(H, D, Some(cost(1, 1))), None, "there is no such entry");
    assert_eq!(table.revise(H, C, None), None);
    // 0.7 * 500 + 0.3 * 400 = 470 is still the best, and no longer.
    assert_eq!(table.revise(H, A, Some(cost(1, 2))), None);
    // 0.7 * 470 + 0.3 * 100 = 359 is still the best, but longer.
    assert_eq!(table.revise(H, A, Some(cost(5, 5))), loss(Some(cost(5, 5))));
    assert_eq!(table.revise(H, A, None), loss(Some(cost(2, 2))));
    assert_eq!(table.revise(H, B, None), loss(None));
    assert_eq!(table.lost_delay(H), millis(2));
}

#[test]
fn a_backward_ant_sums_the_estimates_of_the_nodes_it_passes() {
    let mut net = Net::<AntHocNet>::with_params(1, &line(3), silent());
    lay_path(&mut net, &[A, B, C, D]);
    for (node, hops, expected) in [(C, 1, 333.333), (B, 2, 166.667), (A, 3, 111.111)] {
        // T_mac starts at T_hop and the queues are empty: 2 / (h * 0.003 + h * 0.003)
        let entry = net.routes(node, D)[0];
        assert_eq!(entry.hops, Some(hops));
        assert_near(entry.value.unwrap(), expected);
    }
}

#[test]
fn the_estimate_of_a_hop_is_the_queue_plus_one_times_the_average_service_time() {
    let mut net = Net::<AntHocNet>::builder(1).links(&line(2)).params(silent()).start();
    net.set_delay(A, B, millis(13));
    tell(&mut net, B, A, &Message::Hello);
    for _ in 0..2 {
        net.deliver(A, B, secs(1)).unwrap();
    }
    net.intercept(|_| Verdict::Hold);
    (0..3).for_each(|_| _ = net.send(A, B));
    tell(&mut net, C, A, &Message::Hello);
    // T_mac: 3, then 0.7 * 3 + 0.3 * 13 = 6, then 8.1 ms. 2 / ((3 + 1) * 0.0081 + 0.003)
    assert_near(net.routes(A, C)[0].value.unwrap(), 56.497);
}

#[test]
fn later_copies_must_be_near_the_best_in_both_hops_and_time() {
    let mut generation = Generation::default();
    for (first_hop, cost, accepted) in [
        (A, cost(10, 100), true),
        // The same first hop: at most 9 hops and 90 ms.
        (A, cost(10, 50), false),
        (A, cost(5, 91), false),
        (A, cost(9, 90), true),
        // A new first hop: at most 18 hops and 180 ms.
        (B, cost(19, 100), false),
        (B, cost(10, 181), false),
        (B, cost(18, 180), true),
        (B, cost(18, 180), false),
        // The worse copy has not moved the mark.
        (C, cost(19, 100), false),
    ] {
        assert_eq!(generation.accepts(&quiet(), first_hop, cost), accepted, "{first_hop} {cost:?}");
    }
}

#[test]
fn the_copies_of_an_ant_are_limited_in_number() {
    let (mut generation, params) = (Generation::default(), Plain { max_copies: 2, ..quiet() });
    let verdicts = [A, B, C].map(|first_hop| generation.accepts(&params, first_hop, cost(3, 9)));
    assert_eq!(verdicts, [true, true, false]);
}
