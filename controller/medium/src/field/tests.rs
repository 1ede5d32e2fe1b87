//! The index and the search against the slow, obvious way.

use std::collections::VecDeque;

use formicary_types::{Span, Stream, Velocity};

use super::*;
use crate::Path;

const RANGE: f64 = 250.0;
const REACH: f64 = 550.0;

fn anywhere(random: &mut Stream, half_side: f64) -> Position {
    Position::new(random.between(-half_side, half_side), random.between(-half_side, half_side))
}

/// Pauses, walks, climbs, races and jumps. After a number of legs it stays still.
fn erratic(mut random: Stream, half_side: f64) -> Path {
    let mut last = Leg::still(SimTime::ZERO, SimTime::ZERO, anywhere(&mut random, half_side));
    Box::new((0..1 + random.below(8)).map(move |_| {
        let jumps = random.chance(0.1);
        let elsewhere = Point::above(anywhere(&mut random, half_side), random.between(0.0, 99.0));
        let origin = if jumps { elsewhere } else { last.point(last.end) };
        let limit = [0.0, 2.0, 30.0, 200.0][random.index(4)];
        let Position { x, y } = anywhere(&mut random, limit);
        let climb = random.between(-20.0, 20.0) * f64::from(random.chance(0.3));
        let end = last.end + random.jitter(Span::from_secs(4));
        last = Leg { velocity: Velocity { x, y }, climb, ..Leg::still(last.end, end, origin) };
        last
    }))
}

fn within(positions: &[Point], node: NodeId, metres: f64) -> Vec<NodeId> {
    let squared =
        |other: &NodeId| positions[other.index()].distance_squared(positions[node.index()]);
    let others = NodeId::all(positions.len()).filter(|&other| other != node);
    others.filter(|other| squared(other) <= metres * metres).collect()
}

fn hops_to(field: &Field, positions: &[Point], to: NodeId) -> Vec<Option<u32>> {
    let mut hops = vec![None; positions.len()];
    let mut queue = VecDeque::from([(to, 0)]);
    while let Some((node, count)) = queue.pop_front() {
        if field.is_up(node) && hops[node.index()].is_none() {
            hops[node.index()] = Some(count);
            queue.extend(within(positions, node, RANGE).into_iter().map(|next| (next, count + 1)));
        }
    }
    hops
}

fn check_links(field: &mut Field, now: SimTime, positions: &[Point], node: NodeId) {
    let (mut near, mut far) = (within(positions, node, RANGE), within(positions, node, REACH));
    far.retain(|other| !near.contains(other));
    let around = field.around(now, node);
    assert_eq!((&around.near, &around.far), (&near, &far), "node {node} at {now}");
    near.retain(|&other| field.is_up(node) && field.is_up(other));
    let mut neighbors = vec![node];
    field.neighbors(now, node, &mut neighbors);
    assert_eq!(neighbors, near);
}

#[test]
fn links_equal_all_pairs_and_paths_equal_breadth_first_search_under_any_motion() {
    let (mut connected, mut cut_off) = (0, 0);
    for seed in 0..12 {
        let (count, half_side) = [(30, 500.0), (120, 1100.0)][seed as usize % 2];
        let paths = || (0..count).map(|node| erratic(Stream::new(seed, "path", node), half_side));
        let new_field =
            || Field::with_reach(Motion::new(paths().collect(), Heights::default()), RANGE, REACH);
        let (mut field, mut seldom_asked) = (new_field(), new_field());
        let (mut random, mut now) = (Stream::new(seed, "test", 0), SimTime::ZERO);
        for round in 0..200 {
            now += Span::from_millis([0, 1, 30, 600][random.index(4)]);
            let node = NodeId(random.below(count) as u32);
            let (action, place) = (random.index(10), anywhere(&mut random, half_side));
            for field in [&mut field, &mut seldom_asked] {
                match action {
                    0 => field.place(now, node, place),
                    1 => field.set_up(node, !field.is_up(node)),
                    _ => {}
                }
            }
            let nodes = NodeId::all(count as usize);
            let positions: Vec<_> = nodes.clone().map(|node| field.point(now, node)).collect();
            nodes
                .clone()
                .step_by(3)
                .for_each(|node| check_links(&mut field, now, &positions, node));
            let to = NodeId(round / 50);
            let hops = hops_to(&field, &positions, to);
            for from in nodes.step_by(7) {
                let path = field.shortest_path(now, from, to);
                assert_eq!(path.map(|path| path.hops), hops[from.index()]);
                if let Some(path) = path.filter(|_| from != to) {
                    assert!(within(&positions, from, RANGE).contains(&path.first_hop));
                    assert_eq!(hops[path.first_hop.index()], Some(path.hops - 1));
                }
                if round % 20 == 0 {
                    assert_eq!(seldom_asked.shortest_path(now, from, to), path);
                }
                *(if path.is_some() { &mut connected } else { &mut cut_off }) += 1;
            }
        }
    }
    assert!(connected > 3_000 && cut_off > 3_000, "{connected} and {cut_off}");
}

#[test]
fn nodes_exactly_a_range_apart_are_linked() {
    let line = (0..5).map(|place| Position::new(f64::from(place - 2) * RANGE, 0.0));
    let mut field = Field::new(Motion::still(line), RANGE);
    let path = field.shortest_path(SimTime::ZERO, NodeId(0), NodeId(4));
    assert_eq!(path, Some(ShortestPath { hops: 4, first_hop: NodeId(1) }));
}
