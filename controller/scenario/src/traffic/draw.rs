//! Flows drawn from the seed.

use formicary_medium::Field;
use formicary_types::{NodeId, Point, SimTime, Stream};

use super::{Flow, Pattern, TrafficConfig};

const RANDOM_FLOWS: usize = 10;

type Ends = (NodeId, NodeId);

impl TrafficConfig {
    /// The flows among nodes that start at `starts` and have the links of `field`: none if
    /// there are not two to choose from. `sides` limit the sources and the destinations.
    /// Asking for more flows leaves the first ones as they were.
    pub(crate) fn draw(
        &self,
        starts: &[Point],
        field: impl FnOnce() -> Field,
        sink: Option<NodeId>,
        sides: [Option<&[NodeId]>; 2],
        seed: u64,
    ) -> Vec<Flow> {
        let nodes = match self.connected {
            true => component(field(), sink),
            false => NodeId::all(starts.len()).collect(),
        };
        if nodes.len() < 2 {
            return Vec::new();
        }
        let count = self.flows.map(|count| count as usize);
        let stream = &mut Stream::new(seed, "flow ends", 0);
        let ends = match self.pattern {
            Pattern::Random if sides != [None; 2] => {
                let sides = sides.map(|side| {
                    let is_on_side =
                        |node: &NodeId| side.is_none_or(|side| side.binary_search(node).is_ok());
                    nodes.iter().copied().filter(is_on_side).collect()
                });
                ends_between(sides, count.unwrap_or(RANDOM_FLOWS), stream)
            }
            Pattern::Random => random_ends(nodes, count.unwrap_or(RANDOM_FLOWS), stream),
            Pattern::Sink => ends_at_sink(nodes, sink, count, stream),
            Pattern::Across => vec![outermost(nodes, starts); count.unwrap_or(1)],
        };
        let stream = &mut Stream::new(seed, "flow starts", 0);
        let flow = |(index, (source, destination))| {
            let flow = self.flow(source, destination);
            let start = flow.start + self.stagger * index + stream.jitter(self.start_window);
            Flow { start, ..flow }
        };
        (0u64..).zip(ends).map(flow).collect()
    }
}

/// One step of a Fisher-Yates shuffle that begins again when it is through. Returns the place of
/// the node that it chose.
fn draw_next(nodes: &mut [NodeId], turn: usize, stream: &mut Stream) -> usize {
    let place = turn % nodes.len();
    nodes.swap(place, place + stream.index(nodes.len() - place));
    place
}

fn random_ends(mut nodes: Vec<NodeId>, count: usize, stream: &mut Stream) -> Vec<Ends> {
    let ends = |turn| {
        let source = draw_next(&mut nodes, turn, stream);
        let destination = (source + 1 + stream.index(nodes.len() - 1)) % nodes.len();
        (nodes[source], nodes[destination])
    };
    (0..count).map(ends).collect()
}

/// Both sides are by rising id, and may share nodes.
fn ends_between(
    [mut sources, targets]: [Vec<NodeId>; 2],
    count: usize,
    stream: &mut Stream,
) -> Vec<Ends> {
    sources.retain(|source| targets.iter().any(|target| target != source));
    let count = if sources.is_empty() { 0 } else { count };
    let ends = |turn| {
        let place = draw_next(&mut sources, turn, stream);
        let target = match targets.binary_search(&sources[place]) {
            Ok(own) => (own + 1 + stream.index(targets.len() - 1)) % targets.len(),
            Err(_) => stream.index(targets.len()),
        };
        (sources[place], targets[target])
    };
    (0..count).map(ends).collect()
}

fn ends_at_sink(
    mut nodes: Vec<NodeId>,
    sink: Option<NodeId>,
    count: Option<usize>,
    stream: &mut Stream,
) -> Vec<Ends> {
    let sink = sink.unwrap_or_else(|| nodes[stream.index(nodes.len())]);
    nodes.retain(|&node| node != sink);
    let Some(count) = count else {
        return nodes.into_iter().map(|source| (source, sink)).collect();
    };
    let ends = |turn| {
        let source = draw_next(&mut nodes, turn, stream);
        (nodes[source], sink)
    };
    (0..count).map(ends).collect()
}

fn outermost(mut nodes: Vec<NodeId>, starts: &[Point]) -> Ends {
    nodes.sort_by(|a, b| starts[a.index()].x.total_cmp(&starts[b.index()].x));
    (nodes[0], nodes[nodes.len() - 1])
}

/// The connected component that holds `member`, or else the largest, by rising id.
fn component(mut field: Field, member: Option<NodeId>) -> Vec<NodeId> {
    let mut is_seen = vec![false; field.node_count()];
    let (mut largest, mut neighbors) = (Vec::new(), Vec::new());
    for root in NodeId::all(is_seen.len()).filter(|&root| member.is_none_or(|m| m == root)) {
        let mut is_new = |node: &NodeId| !std::mem::replace(&mut is_seen[node.index()], true);
        let mut found = Vec::from_iter(Some(root).filter(&mut is_new));
        let mut visited = 0;
        while let Some(&node) = found.get(visited) {
            neighbors.clear();
            field.two_way_neighbors(SimTime::ZERO, node, &mut neighbors);
            found.extend(neighbors.iter().copied().filter(&mut is_new));
            visited += 1;
        }
        if found.len() > largest.len() {
            largest = found;
        }
    }
    largest.sort_unstable();
    largest
}

#[cfg(test)]
mod tests {
    use formicary_medium::Motion;
    use formicary_types::Span;

    use super::*;

    /// At a range of 10, nodes 0 and 4 are one component and 1, 2 and 3 another.
    const XS: [f64; 5] = [5.0, 110.0, 120.0, 100.0, 0.0];

    impl TrafficConfig {
        fn draw_at(&self, starts: &[Point], sink: Option<NodeId>, seed: u64) -> Vec<Flow> {
            let field = || Field::new(Motion::still(starts.iter().copied()), 10.0);
            self.draw(starts, field, sink, [None; 2], seed)
        }
    }

    #[test]
    fn flows_between_sides_that_overlap_join_every_pair_but_a_node_and_itself() {
        let sides = [[0, 1], [1, 2]].map(|side| side.map(NodeId).to_vec());
        let pairs = ends_between(sides, 100, &mut Stream::new(1, "test", 0));
        let pairs = std::collections::BTreeSet::from_iter(pairs.iter().map(|(a, b)| (a.0, b.0)));
        assert_eq!(Vec::from_iter(pairs), [(0, 1), (0, 2), (1, 2)]);
        assert_eq!(
            ends_between([vec![NodeId(0)], vec![NodeId(0)]], 5, &mut Stream::new(1, "test", 0)),
            []
        );
    }

    fn ends(config: &TrafficConfig, sink: Option<u32>, seed: u64) -> Vec<(u32, u32)> {
        let flows = config.draw_at(&XS.map(|x| Point::new(x, 0.0, 0.0)), sink.map(NodeId), seed);
        flows.iter().map(|flow| (flow.source.0, flow.destination.0)).collect()
    }

    #[test]
    fn random_flows_take_turns_at_the_sources_and_keep_their_draws_when_more_are_added() {
        let with = |flows| TrafficConfig { flows: Some(flows), ..TrafficConfig::default() };
        let many = ends(&with(500), None, 1);
        assert_eq!(ends(&with(7), None, 1), many[..7]);
        assert_ne!(ends(&with(7), None, 2), many[..7]);
        for node in 0..5 {
            assert_eq!(many.iter().filter(|ends| ends.0 == node).count(), 100);
        }
        let pairs = std::collections::BTreeSet::from_iter(many);
        assert!(pairs.len() == 20 && pairs.iter().all(|(from, to)| from != to), "{pairs:?}");
    }

    #[test]
    fn a_connected_sink_hears_from_its_component_alone() {
        let config =
            TrafficConfig { pattern: Pattern::Sink, connected: true, ..TrafficConfig::default() };
        assert_eq!(ends(&config, Some(4), 1), [(0, 4)]);
        for seed in 0..20 {
            let ends = ends(&config, None, seed);
            assert_eq!(ends[0].0 + ends[1].0 + ends[0].1, 1 + 2 + 3, "{ends:?}");
            assert_eq!((ends.len(), ends[0].1), (2, ends[1].1));
        }
    }

    #[test]
    fn a_flow_across_joins_the_outermost_nodes() {
        let config = TrafficConfig { pattern: Pattern::Across, ..TrafficConfig::default() };
        assert_eq!(ends(&config, None, 1), [(4, 2)]);
        assert_eq!(ends(&TrafficConfig { connected: true, ..config }, None, 1), [(3, 2)]);
    }

    #[test]
    fn starts_are_staggered_and_fall_within_the_window() {
        let config = TrafficConfig { stagger: Span::from_secs(2), ..TrafficConfig::default() };
        let flows = config.draw_at(&[Point::default(); 2], None, 1);
        let seconds: Vec<u64> = flows.iter().map(|flow| flow.start.as_secs_f64() as u64).collect();
        assert_eq!(seconds, [1, 3, 5, 7, 9, 11, 13, 15, 17, 19]);
    }

    #[test]
    fn fewer_than_two_nodes_have_no_flows() {
        for pattern in [Pattern::Random, Pattern::Sink, Pattern::Across] {
            let config = TrafficConfig { pattern, connected: true, ..TrafficConfig::default() };
            assert_eq!(config.draw_at(&[], None, 1), []);
            assert_eq!(config.draw_at(&[Point::default()], None, 1), []);
        }
    }
}
