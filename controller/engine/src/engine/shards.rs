//! Splitting the nodes among agents by region, so that a broadcast wakes few agents.

use formicary_scenario::traffic::Flow;
use formicary_scenario::{Group, Scenario};
use formicary_types::{NodeId, NodeSetup, Position, Setup};

/// `count` groups of nearly equal size, each by rising id.
pub fn by_region(positions: &[Position], count: usize) -> Vec<Vec<NodeId>> {
    let mut nodes: Vec<_> = NodeId::all(positions.len()).collect();
    let mut shards = Vec::with_capacity(count);
    bisect(&mut nodes, positions, count, &mut shards);
    shards
}

/// Cuts across the longer side of the nodes' bounding box.
fn bisect(nodes: &mut [NodeId], at: &[Position], count: usize, shards: &mut Vec<Vec<NodeId>>) {
    if count <= 1 {
        nodes.sort_unstable();
        return shards.push(nodes.to_vec());
    }
    let extent = |axis: fn(Position) -> f64| {
        let values = nodes.iter().map(|node| axis(at[node.index()]));
        values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)
    };
    let [x, y]: [fn(Position) -> f64; 2] = [|p| p.x, |p| p.y];
    let axis = if extent(x) >= extent(y) { x } else { y };
    nodes.sort_by(|a, b| axis(at[a.index()]).total_cmp(&axis(at[b.index()])));
    let (near, far) = nodes.split_at_mut(nodes.len() * (count / 2) / count);
    bisect(near, at, count / 2, shards);
    bisect(far, at, count - count / 2, shards);
}

/// What each shard's agent is told to host.
pub fn setups(
    scenario: &Scenario,
    names: &[String],
    flows: &[Flow],
    groups: &[Group],
    shards: &[Vec<NodeId>],
) -> Vec<Setup> {
    let mut is_sink = vec![false; names.len()];
    for flow in flows {
        is_sink[flow.destination.index()] = true;
        is_sink[flow.source.index()] |= flow.is_two_way();
    }
    scenario.device_nodes(names).iter().for_each(|node| is_sink[node.index()] = true);
    let mut params = vec![None; names.len()];
    for group in groups.iter().filter(|group| group.params.is_some()) {
        let own = group.params.as_ref().filter(|_| !scenario.settings.emulation.is_tap());
        group.members.iter().for_each(|node| params[node.index()] = own);
    }
    let node = |&id: &NodeId| NodeSetup {
        id,
        name: names[id.index()].clone(),
        is_sink: is_sink[id.index()],
        params: params[id.index()].cloned(),
    };
    let setup = |nodes: &Vec<NodeId>| Setup {
        protocol: scenario.protocol().to_owned(),
        params: if scenario.settings.emulation.is_tap() {
            "{}".into()
        } else {
            scenario.params.to_string()
        },
        seed: scenario.settings.seed,
        network_size: names.len() as u32,
        nodes: nodes.iter().map(node).collect(),
    };
    shards.iter().map(setup).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shuffled_line_is_cut_into_stretches() {
        let line = [5.0, 0.0, 3.0, 1.0, 4.0, 2.0].map(|x| Position::new(x, 0.0));
        let expected = [[1, 3], [2, 5], [0, 4]].map(|shard| shard.map(NodeId).to_vec());
        assert_eq!(by_region(&line, 3), expected);
    }

    #[test]
    fn no_shard_is_empty_while_there_are_nodes_enough() {
        for nodes in 1..40 {
            let positions = vec![Position::default(); nodes];
            for count in 1..=nodes {
                let sizes: Vec<_> = by_region(&positions, count).iter().map(Vec::len).collect();
                assert_eq!((sizes.len(), sizes.iter().sum()), (count, nodes));
                assert!(!sizes.contains(&0), "{sizes:?}");
            }
        }
    }
}
