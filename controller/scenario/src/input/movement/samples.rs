//! A node's path from its positions at given times, with straight lines in between.

use formicary_medium::{Presence, Trace, TraceOptions, Track, leg_between};
use formicary_types::{Diagnostic, Leg, Point, Position, SimTime};

use super::{checked_coordinate, settle};
use crate::input::file_nodes::{FileNodes, Named};
use crate::input::findings::Findings;
use crate::input::geo::{TangentPlane, check_degrees};
use crate::input::{MAX_SECONDS, checked_time};

/// Seconds since 1970 that lead past the year 5000 are more likely a finer unit.
const LATEST_DATE: f64 = 1e11;
/// Metres from the origin beyond which the tangent plane is off by more than 0.1%.
const WIDEST_MAP: f64 = 280e3;

#[derive(Clone, Copy)]
pub(super) struct PositionSample {
    pub seconds: f64,
    /// Metres, or longitude and latitude.
    pub at: Position,
    pub height: Option<f64>,
}

#[derive(Default)]
pub(super) struct PositionSamples {
    pub positions: Vec<PositionSample>,
    /// When the node goes on and off, in seconds.
    pub switches: Vec<(f64, bool)>,
}

/// All that a file of positions says.
#[derive(Default)]
pub(super) struct SampledFile {
    pub file_nodes: FileNodes<PositionSamples>,
    pub in_degrees: bool,
    /// The time in the file that counts as 0, if its format has one.
    pub start: Option<f64>,
    /// Whether its format settles when a node is up, so that rows which end early are no sign.
    pub says_presence: bool,
}

impl SampledFile {
    pub fn sample(
        &self,
        seconds: f64,
        [x, y]: [f64; 2],
        height: Option<f64>,
    ) -> Result<PositionSample, Diagnostic> {
        if self.in_degrees {
            check_degrees([y, x])?;
        }
        let at = Position::new(checked_coordinate(x)?, checked_coordinate(y)?);
        Ok(PositionSample { seconds, at, height: height.map(checked_coordinate).transpose()? })
    }

    pub fn into_trace(mut self, options: &TraceOptions, findings: &mut Findings) -> Trace {
        self.count_time_from_start(findings);
        if findings.has_errors() {
            return Trace::default();
        }
        let origin = self.in_degrees.then(|| self.project(options.origin, findings));
        self.follow_rows(options.presence, findings);
        let track = |Named { name, history, .. }: Named<PositionSamples>| {
            let PositionSamples { positions, mut switches } = history;
            switches.sort_by(|a, b| a.0.total_cmp(&b.0));
            let switches = switches.iter().map(|&(at, on)| (SimTime::from_secs_f64(at), on));
            Track { name, legs: legs(&positions).into(), switches: settle(switches.collect()) }
        };
        Trace { tracks: self.file_nodes.nodes.into_iter().map(track).collect(), origin }
    }

    fn samples(&self) -> impl Iterator<Item = &PositionSample> {
        self.file_nodes.nodes.iter().flat_map(|node| &node.history.positions)
    }

    /// Sorts each node's samples. Times beyond any run are dates, and count from the earliest.
    fn count_time_from_start(&mut self, findings: &mut Findings) {
        let earliest = self.samples().map(|sample| sample.seconds).reduce(f64::min).unwrap_or(0.0);
        if earliest > LATEST_DATE {
            let message = format!("the times start at {earliest:?}, which is no date in seconds");
            let help = "give their unit in the heading, such as `time_ms`, `time_us` or `time_ns`";
            return findings.refuse_file(Diagnostic::new(message, help));
        }
        let start = self.start.or((earliest > MAX_SECONDS).then_some(earliest));
        // A date in floating point is exact to a microsecond, and no better.
        let shift = |time: f64| start.map_or(time, |start| ((time - start) * 1e6).round() / 1e6);
        let mut is_warned = false;
        for Named { name, line, history } in &mut self.file_nodes.nodes {
            history.positions.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
            history.positions.iter_mut().for_each(|sample| sample.seconds = shift(sample.seconds));
            history.switches.iter_mut().for_each(|switch| switch.0 = shift(switch.0));
            let [first, last] = history.span();
            findings.check(*line, checked_time(first).and(checked_time(last)).map(drop));
            if first < 0.0 && !std::mem::replace(&mut is_warned, true) {
                let message = format!("node {name} has a negative time; runs join the paths at 0");
                let help = "shift the times to play all of the file";
                findings.warn(*line, Diagnostic::new(message, help));
            }
        }
    }

    /// Turns degrees into metres, and gives the origin.
    fn project(&mut self, origin: Option<[f64; 2]>, findings: &mut Findings) -> [f64; 2] {
        let plane = TangentPlane::new(origin, self.samples().map(|s| [s.at.y, s.at.x]));
        let nodes = self.file_nodes.nodes.iter_mut();
        for sample in nodes.flat_map(|node| &mut node.history.positions) {
            sample.at = plane.project([sample.at.y, sample.at.x]);
        }
        if self.samples().any(|sample| sample.at.distance(Position::default()) > WIDEST_MAP) {
            let message = "positions lie over 280 km from the origin, so distances are distorted";
            let help = "remove stray fixes such as 0, 0, or set `origin` amid the nodes";
            findings.warn_of_file(Diagnostic::new(message, help));
        }
        plane.origin
    }

    /// Has nodes enter and leave with their rows, or warns that they don't. A node whose rows give
    /// its state is left as they say.
    fn follow_rows(&mut self, presence: Option<Presence>, findings: &mut Findings) {
        let times = || self.samples().map(|sample| sample.seconds);
        let (start, end) = (times().fold(f64::MAX, f64::min), times().fold(f64::MIN, f64::max));
        let nodes = self.file_nodes.nodes.iter_mut();
        let unswitched = nodes.filter(|node| node.history.switches.is_empty());
        match presence {
            Some(Presence::Rows) => unswitched.for_each(|Named { history, .. }| {
                let [first, last] = history.span();
                history.switches.extend([(first.min(0.0), false), (first, true)]);
                history.switches.extend((last < end).then_some((last, false)));
            }),
            None if !self.says_presence => {
                // A single row is how tables give a node that stands still.
                let is_partial =
                    |[first, last]: [f64; 2]| first < last && [first, last] != [start, end];
                let mut partial = unswitched.filter(|node| is_partial(node.history.span()));
                let Some(node) = partial.next() else { return };
                let (name, [first, last]) = (&node.name, node.history.span());
                let others = match partial.count() {
                    0 => String::new(),
                    more => format!(", as do {more} more"),
                };
                let message = format!(
                    "`{name}` has rows only from {first} to {last} s, but stays up and relays for \
                     the whole run{others}"
                );
                let help = "set `mobility.presence` to \"rows\" to have nodes enter and leave with \
                            their rows, or to \"always\"";
                findings.warn_of_file(Diagnostic::new(message, help));
            }
            _ => {}
        }
    }
}

impl PositionSamples {
    /// The times of the first and the last position.
    fn span(&self) -> [f64; 2] {
        [self.positions.first(), self.positions.last()].map(|end| end.map_or(0.0, |s| s.seconds))
    }
}

/// The node waits at its first position and stays at its last. Two at one time make a jump, and
/// one without a height has that of the one before.
fn legs(samples: &[PositionSample]) -> Vec<Leg> {
    let mut height = samples.iter().find_map(|sample| sample.height).unwrap_or(0.0);
    let raise = |sample: &PositionSample| {
        height = sample.height.unwrap_or(height);
        (sample.seconds, Point::above(sample.at, height))
    };
    let mut points: Vec<(f64, Point)> = samples.iter().map(raise).collect();
    let past = points.partition_point(|&(seconds, _)| seconds < 0.0);
    if (1..points.len()).contains(&past) {
        points[past - 1] = (0.0, at_time_zero(points[past - 1], points[past]));
    }
    let Some(&(_, mut from)) = points.first() else { return Vec::new() };
    let (mut legs, mut start) = (Vec::<Leg>::new(), SimTime::ZERO);
    let mut extend = |leg: Leg| match legs.last_mut() {
        Some(last) if !leg.moves() && Leg { start: leg.start, end: leg.end, ..*last } == leg => {
            last.end = leg.end;
        }
        _ => legs.push(leg),
    };
    for (seconds, to) in points {
        let end = SimTime::from_secs_f64(seconds);
        if end > start {
            extend(leg_between(start, from, end, to));
        }
        (start, from) = (end, to);
    }
    extend(Leg::still(start, SimTime::NEVER, from));
    legs
}

fn at_time_zero((before, from): (f64, Point), (after, to): (f64, Point)) -> Point {
    let done = before / (before - after);
    let between = |from: f64, to: f64| from + done * (to - from);
    Point::new(between(from.x, to.x), between(from.y, to.y), between(from.z, to.z))
}
