//! Setting a test network up.

use std::marker::PhantomData;

use formicary_types::{NodeSetup, Setup};

use super::Net;
use crate::testing::event_loop::EventLoop;
use crate::testing::links::ScriptedLinks;
use crate::testing::millis;
use crate::{Entry, NodeId, Position, Protocol, Span};

/// A [`Net`] that has not started yet. [`Net::builder`] makes one.
#[must_use]
pub struct Builder<P> {
    entry: Entry,
    seed: u64,
    params: String,
    node_count: usize,
    links: Vec<(NodeId, NodeId)>,
    positions: Vec<Position>,
    range: Option<f64>,
    sinks: Option<Vec<NodeId>>,
    delay: Span,
    stack_delay: Span,
    protocol: PhantomData<P>,
}

impl<P: Protocol> Builder<P> {
    /// Uses these parameters in place of the defaults.
    pub fn params(self, params: P::Params) -> Self {
        self.params_json(serde_json::to_string(&params).expect("parameters are plain data"))
    }
}

impl<P> Builder<P> {
    pub(in crate::testing) fn new(entry: Entry, seed: u64) -> Self {
        Self {
            entry,
            seed,
            params: "{}".into(),
            node_count: 0,
            links: Vec::new(),
            positions: Vec::new(),
            range: None,
            sinks: None,
            delay: millis(1),
            stack_delay: Span::ZERO,
            protocol: PhantomData,
        }
    }

    pub(in crate::testing) fn params_json(self, params: String) -> Self {
        Self { params, ..self }
    }

    /// Has at least this many nodes, even if no link or position names the last.
    pub fn nodes(self, count: usize) -> Self {
        Self { node_count: self.node_count.max(count), ..self }
    }

    /// Adds links that work both ways.
    pub fn links(mut self, links: &[(NodeId, NodeId)]) -> Self {
        self.links.extend(links);
        self.nodes(links.iter().map(|&(a, b)| a.max(b).index() + 1).max().unwrap_or(0))
    }

    /// Puts the nodes at these (x, y), in the order of their ids. Any others stand at the origin.
    pub fn positions(self, positions: &[(f64, f64)]) -> Self {
        let count = positions.len();
        let positions = positions.iter().map(|&(x, y)| Position::new(x, y)).collect();
        Self { positions, ..self }.nodes(count)
    }

    /// Links the nodes that are within this many metres, now and whenever one is moved.
    pub fn range(self, metres: f64) -> Self {
        Self { range: Some(metres), ..self }
    }

    /// Makes only these nodes sinks, in place of all.
    pub fn sinks(self, sinks: &[NodeId]) -> Self {
        Self { sinks: Some(sinks.to_vec()), ..self }
    }

    /// Sets the time that a frame takes on a link, in place of 1 ms.
    pub fn delay(self, delay: Span) -> Self {
        Self { delay, ..self }
    }

    /// Has each frame and recall reach the radio this long after the node decided on it, as a
    /// scenario's `stack_delay` does (100 µs by default). Unless it is set they get there at once,
    /// and a link's delay stands for the whole hop.
    pub fn stack_delay(self, stack_delay: Span) -> Self {
        Self { stack_delay, ..self }
    }

    /// Starts every node, at time zero. Each is named by its id.
    pub fn start(mut self) -> Net<P> {
        let ids = NodeId::all(self.node_count);
        let is_sink = |id| self.sinks.as_ref().is_none_or(|sinks| sinks.contains(&id));
        let node =
            |id: NodeId| NodeSetup { id, name: id.to_string(), is_sink: is_sink(id), params: None };
        let setup = Setup {
            protocol: self.entry.name.into(),
            params: self.params,
            seed: self.seed,
            network_size: self.node_count as u32,
            nodes: ids.clone().map(node).collect(),
        };
        self.positions.resize(self.node_count, Position::default());
        let links = ScriptedLinks::new(self.positions.clone(), self.range, self.delay);
        let mut net = Net::over(EventLoop::new(&self.entry, &setup, links, self.stack_delay));
        ids.clone().zip(self.positions).for_each(|(node, at)| net.move_to(node, at.x, at.y));
        self.links.iter().for_each(|&(a, b)| net.link(a, b));
        ids.for_each(|node| net.start(node));
        net
    }
}
