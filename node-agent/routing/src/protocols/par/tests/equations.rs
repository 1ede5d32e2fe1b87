//! Each expected value is worked out in the comment beside it.

use super::*;
use crate::protocols::par::row::DestinationRow;

fn assert_near(got: impl IntoIterator<Item = f64>, expected: &[f64]) {
    let got: Vec<f64> = got.into_iter().collect();
    let is_near = |(got, expected): (&f64, &f64)| (got - expected).abs() <= 1e-4 * expected;
    assert!(got.len() == expected.len() && got.iter().zip(expected).all(is_near), "{got:?}");
}

fn pheromone(row: &DestinationRow) -> impl Iterator<Item = f64> {
    row.pheromone.iter().map(|(_, tau)| tau)
}

/// Four neighbours after one trip of 10 ms through A. It is its own mean, so r' = 1/2: A has
/// 0.25 + 0.5 * 0.75 = 0.625, and the others 0.125 each.
fn after_one_trip() -> DestinationRow {
    let mut row = DestinationRow::new(&[A, B, C, D]);
    row.reinforce(&ParParams::default(), A, millis(10));
    row
}

#[test]
fn a_trip_is_rewarded_by_how_it_compares_with_the_mean() {
    let mut row = after_one_trip();
    assert_near(pheromone(&row), &[0.625, 0.125, 0.125, 0.125]);
    row.reinforce(&ParParams::default(), B, millis(5));
    // mean = 0.9 * 10 + 0.1 * 5 = 9.5 ms; variance = 0.1 * 4.5^2 ms^2; r' = 5 / 19.
    let trips = row.trips.unwrap();
    assert_near([trips.mean, trips.variance], &[0.0095, 2.025e-6]);
    // B: 0.125 + 14/19 * 0.875. The others: times 5/19.
    assert_near(pheromone(&row), &[0.164474, 0.769737, 0.032895, 0.032895]);
}

#[test]
fn a_very_slow_trip_confirms_its_neighbour_but_earns_nothing() {
    let (mut row, params) = (after_one_trip(), ParParams::default());
    // mean = 0.9 * 10 + 0.1 * 30 = 12 ms, and 30 / 24 is cut to 1.
    row.reinforce(&params, C, millis(30));
    assert_near(pheromone(&row), &[0.625, 0.125, 0.125, 0.125]);
    assert_eq!(row.routes(&params).map(|(via, _)| via).collect::<Vec<_>>(), [A, C]);
}

#[test]
fn neighbours_come_and_go_and_the_row_still_adds_up() {
    let mut row = after_one_trip();
    row.pheromone.add(E);
    // E has 1/5, and the others 4/5 of what they had.
    assert_near(pheromone(&row), &[0.5, 0.1, 0.1, 0.1, 0.2]);
    row.remove(A);
    assert_near(pheromone(&row), &[0.2, 0.2, 0.2, 0.4]);
    row.pheromone.add(A);
    assert_eq!(row.routes(&ParParams::default()).count(), 0, "A must be confirmed anew");
}

#[test]
fn an_ant_weighs_pheromone_against_queues() {
    let check = |(alpha, beta), visited: &[NodeId], queues: [u32; 4], expected: &[f64]| {
        let params = ParParams { alpha, beta, ..ParParams::default() };
        let (eligible, queued) = (|via| !visited.contains(&via), |via: NodeId| queues[via.index()]);
        let weights = after_one_trip().ant_weights(&params, eligible, queued);
        assert_near(weights.iter().map(|&(_, weight)| weight), expected);
    };
    // eta = 1/4, 3/4, 1, 1.
    check((1.0, 2.0), &[], [3, 1, 0, 0], &[0.0390625, 0.0703125, 0.125, 0.125]);
    check((2.0, 1.0), &[], [3, 1, 0, 0], &[0.09765625, 0.01171875, 0.015625, 0.015625]);
    check((0.0, 0.0), &[], [3, 0, 0, 0], &[1.0; 4]);
    // A visited neighbour's queue still counts in the sum.
    check((1.0, 2.0), &[A], [3, 1, 0, 0], &[0.0703125, 0.125, 0.125]);
    // Empty queues; one neighbour with the whole backlog; and that one as the only choice.
    check((1.0, 2.0), &[], [0; 4], &[0.625, 0.125, 0.125, 0.125]);
    check((1.0, 2.0), &[], [2, 0, 0, 0], &[0.0, 0.125, 0.125, 0.125]);
    check((1.0, 2.0), &[B, C, D], [2, 0, 0, 0], &[0.625]);
}

#[test]
fn a_node_times_the_trip_from_itself_and_not_from_the_source() {
    let mut net = Net::<Par>::new(1, &[(A, B), (B, C), (C, D)]);
    net.run_for(secs(2));
    for (at_relay, arrived) in [(0.5, 0.51), (1.1, 1.105)] {
        let ant = ant(D, &[(A, 0.0), (B, at_relay)]);
        net.inject_frame(C, B, Message::Backward(ant, Timestamp::of(at(arrived))).frame(B));
    }
    // Trips of 10 and 5 ms as above: A goes from 1/2 to 1/4, and then to 5/76.
    assert_near(net.routes(B, D).iter().flat_map(|entry| entry.value), &[0.0657895, 0.9342105]);
}
