//! Whether a protocol's parameters suit a scenario, judged roughly and without running it.

use std::f64::consts::PI;

use formicary_medium::{Field, Mac, Motion};
use formicary_routing::{ControlTraffic, Network, Registry};
use formicary_types::{Diagnostic, NodeId, Point, SimTime, Span};

use super::{Scenario, World};
use crate::traffic::Flow;

/// The share of the channel's time from which control traffic is warned of. Backoff, collisions
/// and retries are not counted, and take much of the rest.
const CROWDED: f64 = 0.5;
/// The nodes that stand for all.
const SAMPLES: usize = 16;
/// The most links that one search follows, so that a crowded field takes no longer than a sparse.
const MOST_LINKS: usize = 500_000;
/// Speeds are taken in the middle of the run, but no later than this.
const LATEST_SAMPLE: Span = Span::from_secs(60);
/// A larger network would take seconds to survey.
const MOST_NODES: usize = 20_000;
/// So would nodes that each change course more often than this in a second.
const MOST_LEGS: f64 = 100.0;

impl Scenario {
    /// Warnings that the protocol would fill the channel or otherwise not suit the network.
    pub fn forecast(&self, registry: &Registry) -> Vec<Diagnostic> {
        let Some(entry) = registry.get(self.protocol()) else { return Vec::new() };
        let nodes = self.trace().map_or(self.settings.nodes.nominal_count(), |it| it.tracks.len());
        if nodes > MOST_NODES || self.settings.legs_per_second(nodes) > MOST_LEGS * nodes as f64 {
            return Vec::new();
        }
        let (network, sensed) = self.survey();
        let (traffic, doubts) = (entry.forecast)(&self.params, &network);
        let crowding = self.crowding(&traffic, sensed / network.nodes);
        let doubts = doubts.into_iter().map(Diagnostic::from);
        let table = format!("protocol.{}", entry.name);
        crowding.into_iter().chain(doubts).map(|it| it.under(&table).within(&self.name)).collect()
    }

    /// A node's channel carries the `share` of all frames that it sends or senses.
    fn crowding(&self, traffic: &[ControlTraffic], share: f64) -> Option<Diagnostic> {
        let time = |kind: &ControlTraffic| {
            let each = self.settings.radio.channel_time(kind.bytes as u16, kind.is_broadcast);
            kind.frames_per_second * each.as_secs_f64() * share
        };
        let busy: f64 = traffic.iter().map(time).sum();
        let most = traffic.iter().max_by(|a, b| time(a).total_cmp(&time(b)))?;
        (busy >= CROWDED).then(|| {
            let problem = format!(
                "the control traffic of `{}` alone would fill the channel: it needs roughly \
                 {:.0}% of its time, most of that for {}",
                self.protocol(),
                (busy * 10.0).round() * 10.0,
                most.what,
            );
            let help = format!("in [protocol.{}], {}", self.protocol(), most.help);
            Diagnostic::new(problem, help)
        })
    }

    /// The network at time zero, and how many nodes share a node's channel, itself included.
    fn survey(&self) -> (Network, f64) {
        let (World { names, mut motion, flows, .. }, radio) = (self.world(), &self.settings.radio);
        let all = || NodeId::all(names.len());
        let starts: Vec<Point> = all().map(|n| motion.point(SimTime::ZERO, n)).collect();
        let samples: Vec<NodeId> = all().step_by(names.len().div_ceil(SAMPLES).max(1)).collect();
        let mean = |sum: f64| sum / samples.len() as f64;

        let senses = |node: &NodeId| {
            let is_near = |at: &&Point| at.distance(starts[node.index()]) <= radio.sense_range();
            starts.iter().filter(is_near).count() as f64
        };
        let sensed =
            if radio.mac == Mac::Ideal { 1.0 } else { mean(samples.iter().map(senses).sum()) };

        let (at, second) =
            (SimTime::ZERO + (self.settings.duration / 2).min(LATEST_SAMPLE), Span::from_secs(1));
        let speed = |&node: &NodeId| {
            let before = motion.point(at, node);
            before.distance(motion.point(at + second, node))
        };
        // Two nodes on random headings part at 4 / pi times their speed, and a neighbour leaves a
        // disc at 2 / (pi * radius) times that.
        let break_rate = mean(samples.iter().map(speed).sum()) * 8.0 / (PI * PI * radio.range);

        let mut field = Field::new(Motion::still(starts.iter().copied()), radio.range);
        let mut nodes_at = Vec::new();
        for &node in &samples {
            let rings = ring_sizes(&mut field, node);
            nodes_at.resize(nodes_at.len().max(rings.len()), 0.0);
            nodes_at.iter_mut().zip(rings).for_each(|(sum, size)| *sum += mean(size as f64));
        }

        let mut network = Network::new(names.len(), nodes_at, break_rate);
        let distinct = |end: fn(&Flow) -> NodeId| {
            flows.iter().map(end).collect::<std::collections::BTreeSet<_>>().len() as f64
        };
        (network.sources, network.sinks) = (distinct(|f| f.source), distinct(|f| f.destination));
        network.flows = flows.len() as f64;
        network.duration = self.settings.duration;
        network.packets_per_second = flows.iter().map(Flow::expected_packets).sum::<f64>()
            / self.settings.duration.as_secs_f64();
        (network, sensed)
    }
}

/// How many nodes are 0, 1, 2 and more hops from `root`.
fn ring_sizes(field: &mut Field, root: NodeId) -> Vec<usize> {
    let mut is_seen = vec![false; field.node_count()];
    is_seen[root.index()] = true;
    let (mut sizes, mut ring, mut neighbors, mut links) = (Vec::new(), vec![root], Vec::new(), 0);
    while !ring.is_empty() {
        sizes.push(ring.len());
        if sizes.iter().sum::<usize>() == is_seen.len() {
            break;
        }
        for node in std::mem::take(&mut ring) {
            if links < MOST_LINKS {
                field.neighbors(SimTime::ZERO, node, &mut neighbors);
                links += neighbors.len();
                let is_new = |node: &&NodeId| !std::mem::replace(&mut is_seen[node.index()], true);
                ring.extend(neighbors.iter().filter(is_new));
            }
        }
    }
    sizes
}
