//! Rough estimates of a run's memory and work, from its settings and its world.
//!
//! They leave out what depends on the protocol: its tables and its own traffic.

use formicary_medium::{ChurnModel, MobilityModel, Movement};
use formicary_types::{Diagnostic, IP_UDP_HEADER_BYTES, Point};

use super::settings::Settings;
use crate::traffic::Flow;

/// An estimate above either is worth a warning: a gigabyte, or many minutes of one core.
const MANY_BYTES: f64 = 1e9;
const MANY_EVENTS: f64 = 1e9;

/// Measured in one process, as are the two below.
const NODE_BYTES: f64 = 1500.0;
/// For each packet that waits in a radio.
const QUEUED_BYTES: f64 = 700.0;
/// For each pair of nodes in range, while all repeat a flood.
const PAIR_BYTES: f64 = 12.0;
/// The mean distance between two points of a square, as a share of its side.
const MEAN_TRIP: f64 = 0.52;

impl Settings {
    /// About how many legs of their paths these `nodes` begin in a second, all together.
    pub fn legs_per_second(&self, nodes: usize) -> f64 {
        let (area, groups) = (self.nodes.area, &self.mobility.groups);
        let grouped = groups.iter().map(|group| f64::from(group.count));
        let others = (nodes as f64 - grouped.sum::<f64>()).max(0.0);
        let of_groups = groups.iter().map(|it| f64::from(it.count) * leg_rate(&it.movement, area));
        of_groups.sum::<f64>() + others * leg_rate(&self.mobility.movement, area)
    }

    /// A warning for each part of the run that needs much memory or much work.
    pub(super) fn heavy_parts(&self, starts: &[Point], flows: &[Flow]) -> Vec<Diagnostic> {
        let (count, range, seconds) = (starts.len(), self.radio.range, self.duration.as_secs_f64());
        let (nodes, [width, height]) = (count as f64, extent(starts));
        let share_in_range = (2.0 * range / width).min(1.0) * (2.0 * range / height).min(1.0);
        let neighbors = ((nodes - 1.0) * share_in_range).round();
        let hops = (MEAN_TRIP * width.max(height) / range).min(nodes).max(1.0);
        let packets: f64 = flows.iter().map(Flow::expected_packets).sum();

        let memory = [
            (
                nodes * NODE_BYTES,
                "nodes.count",
                format!("{count} nodes, before any routing table,"),
                "lower `nodes.count`",
            ),
            (
                nodes * neighbors * PAIR_BYTES,
                "nodes.area",
                format!("a flood among {count} nodes, each with some {neighbors} neighbours,"),
                "widen `nodes.area`, or lower `nodes.count` or `radio.range`",
            ),
            (
                self.backlog(flows).min(nodes * f64::from(self.radio.queue)) * QUEUED_BYTES,
                "radio.queue",
                "the packets that the radios cannot send in time".to_owned(),
                "lower `radio.queue` or `traffic.rate`",
            ),
        ];
        let work = [
            (packets * hops, "traffic.rate", "hops of packets", "lower `traffic.rate`"),
            (
                self.legs_per_second(count) * seconds,
                "mobility.speed_max",
                "changes of course",
                "lower `mobility.speed_max`, or raise `mobility.pause` or `nodes.area`",
            ),
            (
                nodes * self.churn_rate() * seconds,
                "churn.model",
                "steps of churn",
                "lengthen the times in `[churn]`",
            ),
            (
                nodes * seconds / self.metrics.interval.as_secs_f64(),
                "metrics.interval",
                "samples of a node",
                "raise `metrics.interval`",
            ),
        ];
        let memory = memory.into_iter().filter(|&(bytes, ..)| bytes > MANY_BYTES);
        let memory = memory.map(|(bytes, key, what, help)| {
            let problem = format!("{what} may take about {:.1} GB of memory", bytes / 1e9);
            Diagnostic::for_key(key, problem, help)
        });
        let work = work.into_iter().filter(|&(events, ..)| events > MANY_EVENTS);
        let work = work.map(|(events, key, what, help)| {
            let problem =
                format!("this run is long work: about {:.0} billion {what}", events / 1e9);
            Diagnostic::for_key(key, problem, format!("{help}, or shorten `duration`"))
        });
        memory.chain(work).collect()
    }

    /// The packets that pile up at their sources, even if each has the channel to itself.
    fn backlog(&self, flows: &[Flow]) -> f64 {
        let of_flow = |flow: &Flow| {
            let capacity = self.radio.bitrate / (8.0 * f64::from(flow.size + IP_UDP_HEADER_BYTES));
            let unsent = flow.expected_packets() * (1.0 - capacity / flow.rate);
            unsent.max(0.0).min(f64::from(self.radio.queue))
        };
        flows.iter().map(of_flow).sum()
    }

    /// How often a second churn switches one node, or draws whether to.
    fn churn_rate(&self) -> f64 {
        let churn = &self.churn;
        match churn.model {
            ChurnModel::None => 0.0,
            ChurnModel::Random => 2.0 / (churn.mean_up + churn.mean_down).as_secs_f64(),
            ChurnModel::Flip | ChurnModel::Redraw => churn.probability / churn.step.as_secs_f64(),
        }
    }
}

/// The legs that one node begins in a second.
fn leg_rate(movement: &Movement, [width, height]: [f64; 2]) -> f64 {
    let speed = movement.speed.unwrap_or(movement.speed_min.midpoint(movement.speed_max));
    let trips = |length: f64| 1.0 / (length / speed + movement.pause.as_secs_f64());
    let rate = match movement.model {
        MobilityModel::Static | MobilityModel::Trace => 0.0,
        MobilityModel::GaussMarkov => 1.0 / movement.update_interval.as_secs_f64(),
        MobilityModel::Manhattan => speed / movement.block.min(width.max(height)),
        MobilityModel::RandomDirection => trips(width.min(height)),
        _ => trips(MEAN_TRIP * width.max(height)),
    };
    if rate.is_finite() { rate } else { 0.0 }
}

/// The width and height of the smallest rectangle around `places`.
fn extent(places: &[Point]) -> [f64; 2] {
    let span = |axis: fn(&Point) -> f64| {
        let values = places.iter().map(axis);
        (values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min)).max(0.0)
    };
    [span(|place| place.x), span(|place| place.y)]
}
