//! A node's path from its positions at given times, with straight lines in between.

use formicary_medium::{Track, leg_between};
use formicary_types::{Diagnostic, Leg, Position, SimTime};

use super::file_nodes::FileNodes;
use super::{checked_coordinate, settle};
use crate::input::checked_time;
use crate::input::findings::Findings;

#[derive(Clone, Copy)]
pub(super) struct PositionSample {
    pub seconds: f64,
    pub at: Position,
}

#[derive(Default)]
pub(super) struct PositionSamples {
    pub positions: Vec<PositionSample>,
    /// When the node goes on and off, in seconds.
    pub switches: Vec<(f64, bool)>,
}

impl PositionSample {
    pub fn new(seconds: f64, x: f64, y: f64) -> Result<Self, Diagnostic> {
        let at = Position::new(checked_coordinate(x)?, checked_coordinate(y)?);
        Ok(Self { seconds: checked_time(seconds)?, at })
    }

    /// Where the node is at time zero, on its way from here to `next`.
    fn at_start(self, next: Self) -> Self {
        let done = self.seconds / (self.seconds - next.seconds);
        let between = |from: f64, to: f64| from + done * (to - from);
        let at = Position::new(between(self.at.x, next.at.x), between(self.at.y, next.at.y));
        Self { seconds: 0.0, at }
    }
}

/// The track of each node.
pub(super) fn tracks(
    file_nodes: FileNodes<PositionSamples>,
    findings: &mut Findings,
) -> Vec<Track> {
    let is_early =
        |samples: &PositionSamples| samples.positions.iter().any(|sample| sample.seconds < 0.0);
    if let Some(node) = file_nodes.nodes.iter().find(|node| is_early(&node.history)) {
        let message = format!("node {} has a negative time; runs join the paths at 0", node.name);
        findings
            .warn(node.line, Diagnostic::new(message, "shift the times to play all of the file"));
    }
    let tracks = file_nodes.nodes.into_iter().map(|node| {
        let PositionSamples { positions, mut switches } = node.history;
        switches.sort_by(|a, b| a.0.total_cmp(&b.0));
        let switches = switches.iter().map(|&(at, on)| (SimTime::from_secs_f64(at), on)).collect();
        Track { name: node.name, legs: legs(positions).into(), switches: settle(switches) }
    });
    tracks.collect()
}

/// The node waits at its first position and stays at its last. Two at one time make a jump.
fn legs(mut samples: Vec<PositionSample>) -> Vec<Leg> {
    samples.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    let past = samples.partition_point(|sample| sample.seconds < 0.0);
    if (1..samples.len()).contains(&past) {
        samples[past - 1] = samples[past - 1].at_start(samples[past]);
    }
    let Some(first) = samples.first() else { return Vec::new() };
    let (mut legs, mut start, mut from) = (Vec::<Leg>::new(), SimTime::ZERO, first.at);
    let mut extend = |leg: Leg| match legs.last_mut() {
        Some(last)
            if (last.origin, last.velocity) == (leg.origin, leg.velocity) && is_rest(&leg) =>
        {
            last.end = leg.end;
        }
        _ => legs.push(leg),
    };
    for sample in &samples {
        let end = SimTime::from_secs_f64(sample.seconds);
        if end > start {
            extend(leg_between(start, from, end, sample.at));
        }
        (start, from) = (end, sample.at);
    }
    extend(Leg::still(start, SimTime::NEVER, from));
    legs
}

fn is_rest(leg: &Leg) -> bool {
    leg.velocity.x == 0.0 && leg.velocity.y == 0.0
}
