//! The nodes, changes and flows that a scenario and its seed make.

use std::collections::BTreeSet;

use formicary_medium::{Environment, Motion, Population, Switch, churn};
use formicary_types::{NodeId, Position, SimTime};

use super::groups::{Group, Nodes};
use super::node_names::NodeNames;
use super::{EventAction, Scenario, ScenarioEvent};
use crate::input::FlowRow;
use crate::traffic::{Flow, Transport};

/// All of a run that does not depend on its protocol.
pub struct World {
    /// What users call each node.
    pub names: Vec<String>,
    /// Where the nodes are.
    pub motion: Motion,
    /// What their radios meet.
    pub environment: Environment,
    /// The scenario's groups.
    pub groups: Vec<Group>,
    /// The trace's switches, the churn and the events, in time order, and in that order at one
    /// instant. Churn never ends.
    pub changes: Box<dyn Iterator<Item = Change> + Send>,
    /// The flows, none of which sends after the run's end.
    pub flows: Vec<Flow>,
    /// How many of them, from the first, their destinations know of at the start.
    pub announced_flows: usize,
}

/// Something that happens to a node from outside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Change {
    /// When.
    pub at: SimTime,
    /// To which node.
    pub node: NodeId,
    /// What.
    pub action: ChangeKind,
}

/// What can happen to a node from outside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ChangeKind {
    /// It goes down.
    Down,
    /// It comes up.
    Up,
    /// It jumps here, and stays.
    Move(Position),
}

impl From<Switch> for Change {
    fn from(Switch { at, node, on }: Switch) -> Self {
        Self { at, node, action: if on { ChangeKind::Up } else { ChangeKind::Down } }
    }
}

impl Scenario {
    /// Makes the world afresh. It is the same every time.
    pub fn world(&self) -> World {
        let nodes = self.nodes();
        let node_names = NodeNames::new(&nodes.population.names);
        let (mut flows, environment) = (self.flows(&node_names, &nodes), self.environment(&nodes));
        let announced_flows = flows.len();
        flows.extend(self.added_flows(&node_names, 0));
        let mut events: Vec<Change> =
            self.settings.events.iter().filter_map(|event| event.change(&node_names)).collect();
        events.sort_by_key(|change| change.at);
        let Nodes { population: Population { names, starts, motion, switches }, groups } = nodes;
        let on_map: Vec<Position> = starts.iter().map(|start| start.position()).collect();
        let churned = churn(&self.settings.churn, &on_map, self.settings.seed).map(Change::from);
        let switched = merge(switches.into_iter().map(Change::from), churned);
        let changes = Box::new(merge(switched, events.into_iter()));
        World { names, motion, environment, groups, changes, flows, announced_flows }
    }

    /// Adds an event for a change that was made during a run, so that the scenario repeats it.
    pub fn record(&mut self, change: Change, names: &[String]) {
        let (action, position) = match change.action {
            ChangeKind::Down => (EventAction::Down, None),
            ChangeKind::Up => (EventAction::Up, None),
            ChangeKind::Move(to) => (EventAction::Move, Some([to.x, to.y])),
        };
        let (at, node) = (change.at - SimTime::ZERO, names[change.node.index()].clone());
        self.settings.events.push(ScenarioEvent { at, node, action, position });
    }

    /// The nodes that have a device, or had one in the run that is replayed, by rising id.
    pub fn device_nodes(&self, names: &[String]) -> BTreeSet<NodeId> {
        let node_names = NodeNames::new(names);
        self.settings.emulation.nodes().1.iter().filter_map(|name| node_names.find(name)).collect()
    }

    /// The flows of `traffic.added`, from the one at `first` on.
    pub(super) fn added_flows(&self, node_names: &NodeNames<'_>, first: usize) -> Vec<Flow> {
        let (traffic, end) = (&self.settings.traffic, SimTime::ZERO + self.settings.duration);
        let between = |from, to| Some(traffic.flow(node_names.find(from)?, node_names.find(to)?));
        let added = traffic.added.iter().skip(first);
        added.filter_map(|f| Some(f.over(between(&f.source, &f.destination)?).until(end))).collect()
    }

    /// A flow that names a node which this seed did not draw is left out.
    pub(super) fn flows(&self, node_names: &NodeNames<'_>, nodes: &Nodes) -> Vec<Flow> {
        let (settings, traffic) = (&self.settings, &self.settings.traffic);
        let between = |from, to| Some(traffic.flow(node_names.find(from)?, node_names.find(to)?));
        let rows = self.flow_rows();
        let mut flows: Vec<Flow> = rows
            .filter_map(|row| Some(row_over(row, between(&row.source, &row.destination)?)))
            .collect();
        let listed = traffic.listed.iter();
        flows.extend(listed.filter_map(|f| Some(f.over(between(&f.source, &f.destination)?))));
        let sink = traffic.sink.as_deref().map(|name| node_names.find(name));
        if traffic.draws() && sink != Some(None) {
            let starts = &nodes.population.starts;
            let field = || {
                settings
                    .radio
                    .field(Motion::still(starts.iter().copied()), &self.environment(nodes))
            };
            let members = |name: &Option<String>| {
                let group = nodes.groups.iter().find(|group| Some(&group.name) == name.as_ref());
                group.map(|group| &group.members[..])
            };
            let sides = [&traffic.from, &traffic.to].map(members);
            flows = traffic.draw(starts, field, sink.flatten(), sides, settings.seed);
        }
        flows.into_iter().map(|flow| flow.until(SimTime::ZERO + settings.duration)).collect()
    }
}

/// `usual`, with whatever the file's row says.
fn row_over(row: &FlowRow, mut usual: Flow) -> Flow {
    if let Some(tcp) = row.tcp {
        (usual.transport, usual.window) = (Transport::Tcp, tcp.window);
        usual.transfer = tcp.transfer.or(usual.transfer);
    }
    Flow {
        start: row.start.unwrap_or(usual.start),
        stop: row.stop.unwrap_or(usual.stop),
        rate: row.rate.unwrap_or(usual.rate),
        size: row.size.unwrap_or(usual.size),
        arrivals: row.arrivals.unwrap_or(usual.arrivals),
        max_packets: row.max_packets.or(usual.max_packets),
        ..usual
    }
}

impl ScenarioEvent {
    pub(super) fn change(&self, node_names: &NodeNames<'_>) -> Option<Change> {
        let action = match self.action {
            EventAction::Down => ChangeKind::Down,
            EventAction::Up => ChangeKind::Up,
            EventAction::Move => ChangeKind::Move(self.position.map(|[x, y]| Position::new(x, y))?),
        };
        Some(Change { at: SimTime::ZERO + self.at, node: node_names.find(&self.node)?, action })
    }
}

/// Two sequences in time order as one. At a tie, `first` goes first.
fn merge(
    first: impl Iterator<Item = Change>,
    second: impl Iterator<Item = Change>,
) -> impl Iterator<Item = Change> {
    let (mut first, mut second) = (first.peekable(), second.peekable());
    std::iter::from_fn(move || {
        let is_due = |change: &Change| second.peek().is_none_or(|other| change.at <= other.at);
        first.next_if(is_due).or_else(|| second.next())
    })
}
