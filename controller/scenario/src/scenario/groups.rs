//! The nodes of a scenario and of its groups, and what their radios meet.

use std::ops::Range;
use std::sync::Arc;

use formicary_medium::{Buildings, Environment, MAX_NODES, OwnRadio, Population, Trace};
use formicary_types::{Diagnostic, NodeId, Stream};
use rustc_hash::FxHashSet;

use super::Scenario;
use super::group_config::{GroupConfig, gives_nodes};
use super::node_names::NodeNames;

/// A group in one run. Where a node is in several, the later one's settings win.
#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    /// What users call it.
    pub name: String,
    /// By rising id.
    pub members: Vec<NodeId>,
    /// The protocol's parameters as JSON, if they are not the run's.
    pub params: Option<Arc<str>>,
    /// The chance that a member drops a packet that it should pass on.
    pub drop: Option<f64>,
}

/// All nodes of a run.
pub(super) struct Nodes {
    pub population: Population,
    pub groups: Vec<Group>,
}

impl Scenario {
    /// Those of `[nodes]`, the trace or the graph, and then those that each group brings.
    pub(super) fn nodes(&self) -> Nodes {
        let (settings, surroundings, nobody) =
            (&self.settings, &self.surroundings, Trace::default());
        let has_own = gives_nodes(&settings.nodes, &settings.mobility)
            || !settings.groups.iter().any(GroupConfig::brings_nodes);
        let of_graph = surroundings.graph.as_ref().map(|graph| &graph.content.nodes);
        let trace = self.trace().or(of_graph).or((!has_own).then_some(&nobody));
        let mut population =
            Population::build(&settings.nodes, &settings.mobility, trace, settings.seed);
        let mut brought: Vec<Range<u32>> = Vec::new();
        for (group, inputs) in settings.groups.iter().zip(&surroundings.groups) {
            let first = population.names.len();
            if group.brings_nodes() && first <= MAX_NODES {
                // By name, so that adding or resizing another group leaves this one as it was.
                let seed = Stream::new(settings.seed, &format!("group {}", group.name), 0).bits();
                let trace = inputs.trace.as_ref().map(|input| &input.content);
                let mut own = Population::build(&group.nodes, &group.mobility, trace, seed);
                let unnamed = own.names.iter_mut().filter(|_| trace.is_none());
                unnamed.for_each(|name| *name = format!("{}-{name}", group.name));
                population.append(own);
            }
            brought.push(first as u32..population.names.len() as u32);
        }
        let names = NodeNames::new(if brought.is_empty() { &[] } else { &population.names });
        let configs = settings.groups.iter().zip(&surroundings.groups).zip(brought);
        let groups = configs.map(|((group, inputs), brought)| {
            let taken = group.ids.iter().filter_map(|id| names.find(id));
            let mut members: Vec<NodeId> = brought.map(NodeId).chain(taken).collect();
            members.sort_unstable();
            members.dedup();
            Group {
                name: group.name.clone(),
                members,
                params: inputs.params.clone(),
                drop: group.drop,
            }
        });
        Nodes { groups: groups.collect(), population }
    }

    pub(super) fn environment(&self, nodes: &Nodes) -> Environment {
        let mut radios = vec![OwnRadio::default(); nodes.population.names.len()];
        for (config, group) in self.settings.groups.iter().zip(&nodes.groups) {
            group.members.iter().for_each(|node| config.equip(&mut radios[node.index()]));
        }
        if radios.iter().all(|own| *own == OwnRadio::default()) {
            radios = Vec::new();
        }
        let (config, surroundings) = (&self.settings.buildings, &self.surroundings);
        let buildings = surroundings.buildings.as_ref().map(|input| Buildings {
            map: Arc::clone(&input.content),
            wall_loss: config.wall_loss,
            interior_loss: config.interior_loss,
        });
        let graph = surroundings.graph.as_ref().map(|graph| Arc::clone(&graph.content.links));
        Environment { graph, buildings, radios }
    }
}

impl Nodes {
    /// What is wrong with the nodes that the groups add.
    pub fn mistake(&self) -> Option<Diagnostic> {
        let names = &self.population.names;
        if self.groups.is_empty() {
            return None;
        } else if names.len() > MAX_NODES {
            let problem = format!("there are more than {MAX_NODES} nodes");
            return Some(Diagnostic::for_key("groups", problem, "make the groups smaller"));
        }
        let mut seen = FxHashSet::default();
        let name = names.iter().find(|&name| !seen.insert(name))?;
        let help = "give the nodes of each movement file ids of their own";
        Some(Diagnostic::for_key("groups", format!("two nodes are named `{name}`"), help))
    }
}
