use super::wire::Perimeter;
use super::*;
use crate::parts::Neighbors;
use crate::protocols::fields::{Field, RANGE};
use crate::testing::{A, B, C, D, E, Lost, Net, millis, secs};
use crate::{Position, Stream};

const BOTH: [Planarization; 2] = [Planarization::Gabriel, Planarization::RelativeNeighborhood];

/// B is nearest to E but leads nowhere; the way goes round through C and D.
const VOID: [(f64, f64); 5] =
    [(0.0, 0.0), (225.0, 0.0), (100.0, 225.0), (335.0, 240.0), (490.0, 50.0)];

fn settled(positions: &[(f64, f64)]) -> Net<Gpsr> {
    let mut net = Net::builder(1).positions(positions).range(RANGE).start();
    net.run_for(secs(2));
    net
}

/// Forwards a packet between every two nodes, with true positions and no frames. Says how many
/// needed perimeter mode to arrive.
fn check_all_pairs(field: &Field, planarization: Planarization, case: u64) -> usize {
    let table = |node| {
        let mut table = Neighbors::new();
        field.neighbors(node).for_each(|n| {
            _ = table.heard_with(SimTime::ZERO, n, Point::above(field.position(n), 0.0))
        });
        table
    };
    let tables: Vec<_> = field.nodes().map(table).collect();
    let arrives = |source, destination| {
        let (sender, target) = (field.position(source), field.position(destination));
        let (mut id, mut header, mut detoured) =
            (source, Header { sender, target, perimeter: None }, false);
        for _ in 0..GpsrParams::default().ttl {
            if id == destination {
                return Some(detoured);
            }
            let (here, neighbors) = (field.position(id), &tables[id.index()]);
            let view = View { id, here, neighbors, planarization };
            let (via, perimeter) = view.next_hop(destination, &header).ok()?;
            (id, header) = (via, Header { sender: here, target, perimeter });
            detoured |= perimeter.is_some();
        }
        panic!("case {case}, {planarization:?}: from {source} to {destination} it never ends");
    };
    let mut detours = 0;
    for source in field.nodes() {
        for (destination, hops) in field.nodes().zip(field.hops_from(source)) {
            let outcome = arrives(source, destination);
            let place = format_args!("case {case}, {planarization:?}: {source} to {destination}");
            assert_eq!(outcome.is_some(), hops.is_some(), "{place}");
            detours += usize::from(outcome == Some(true));
        }
    }
    detours
}

#[test]
fn in_a_still_disc_graph_a_packet_arrives_if_and_only_if_it_has_a_path() {
    let detours = (0..16).map(|seed| {
        let field = Field::random(seed, 36, 4.5 + (seed % 4) as f64);
        check_all_pairs(&field, BOTH[seed as usize / 4 % 2], seed)
    });
    assert!(detours.sum::<usize>() > 1000);
}

#[test]
fn that_holds_on_grids_where_nodes_share_lines_circles_and_places() {
    let detours = (0..16).map(|seed| {
        let (mut random, spacing) =
            (Stream::new(seed, "test", 0), [170.1, 250.0][seed as usize % 2]);
        let mut coordinate = || random.below(7) as f64 * spacing;
        let field = Field((0..36).map(|_| (coordinate(), coordinate())).collect());
        check_all_pairs(&field, BOTH[seed as usize / 2 % 2], seed)
    });
    assert!(detours.sum::<usize>() > 500);
}

#[test]
fn and_it_holds_for_nodes_that_learn_from_frames() {
    for seed in 0..4 {
        let field = Field::random(seed, 60, 6.0);
        let mut net = settled(&field.0);
        for (destination, hops) in field.nodes().zip(field.hops_from(A)).skip(1) {
            let fate = net.deliver(A, destination, secs(5));
            assert_eq!(fate.is_ok(), hops.is_some(), "seed {seed}, to {destination}: {fate:?}");
        }
    }
}

#[test]
fn it_goes_round_a_void_by_the_right_hand_rule_and_then_greedily() {
    let mut net = settled(&VOID);
    assert_eq!(net.deliver(A, E, secs(1)), Ok(vec![A, B, A, C, D, E]));
    let headers = net.sent("data").into_iter().map(|sent| Header::decode(&sent.frame.bytes, 5));
    let first_edges: Vec<_> = headers.map(|h| h.unwrap().perimeter.map(|p| p.first_edge)).collect();
    assert_eq!(first_edges, [None, Some([B, A]), Some([B, A]), Some([B, A]), None]);
}

#[test]
fn a_packet_with_no_path_is_dropped_after_one_tour_of_its_face() {
    let mut net = settled(&VOID);
    net.stop(D);
    net.run_for(secs(4));
    assert_eq!(net.deliver(A, E, secs(1)), Err(Lost::Dropped(B, DropReason::DeadEnd)));
    assert_eq!(net.sent("data").len(), 5);
}

#[test]
fn an_edge_that_crosses_the_line_to_the_destination_changes_the_face() {
    let at = |x, y| Position::new(x, y);
    let (entered_at, target) = (at(0.0, 0.0), at(1000.0, 0.0));
    let mut neighbors = Neighbors::new();
    for (id, position) in [(B, at(-100.0, 300.0)), (C, at(100.0, -100.0)), (D, at(200.0, 300.0))] {
        neighbors.heard_with(SimTime::ZERO, id, Point::above(position, 0.0));
    }
    let here = at(0.0, 100.0);
    let view = View { id: A, here, neighbors: &neighbors, planarization: Planarization::Gabriel };
    let perimeter = Perimeter { entered_at, face_entered_at: entered_at, first_edge: [E, B] };
    let header = Header { sender: at(-100.0, 300.0), target, perimeter: Some(perimeter) };
    let changed = Perimeter { entered_at, face_entered_at: at(50.0, 0.0), first_edge: [A, D] };
    assert_eq!(view.next_hop(NodeId(9), &header), Ok((D, Some(changed))));
    assert_eq!(Header::decode(&header.encode(), 5), Ok(header));
}

#[test]
fn the_relative_neighbourhood_graph_drops_links_that_the_gabriel_graph_keeps() {
    let mut neighbors = Neighbors::new();
    neighbors.heard_with(SimTime::ZERO, B, Point::new(200.0, 0.0, 0.0));
    neighbors.heard_with(SimTime::ZERO, C, Point::new(100.0, 120.0, 0.0));
    assert_eq!(BOTH.map(|graph| graph.edges(Position::default(), &neighbors).len()), [2, 1]);
}

#[test]
fn an_overheard_data_frame_serves_as_a_beacon() {
    let mut net = settled(&[(0.0, 0.0), (200.0, 0.0), (5000.0, 0.0)]);
    net.move_to(C, -100.0, 0.0);
    net.send(A, B);
    net.run_for(millis(2));
    assert_eq!(net.next_hop(C, A), Some(A));
}

#[test]
fn a_packet_is_routed_afresh_when_its_next_hop_is_gone() {
    let mut net = settled(&VOID);
    net.stop(B);
    assert_eq!(net.deliver(A, E, secs(1)), Ok(vec![A, C, D, E]));
}
