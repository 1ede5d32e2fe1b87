//! Mobility models. Each turns a node's own random stream into an endless path.

mod config;
mod gauss_markov;
mod manhattan;
mod random_direction;
mod reference_point;
#[cfg(test)]
mod tests;
mod trace_options;
mod waypoint;

use formicary_types::{Leg, Point, Position, SimTime, Span, Stream, Velocity};

pub use config::{MobilityConfig, MobilityGroup, MobilityModel, Movement};
pub use trace_options::{Presence, TraceOptions};

use crate::{NodesConfig, Path};

impl MobilityConfig {
    /// A path for each of the nodes that were placed at `starts`.
    pub(crate) fn paths(&self, starts: &[Point], nodes: &NodesConfig, seed: u64) -> Vec<Path> {
        let groups = self.groups.iter().map(|group| (group.count as usize, &group.movement));
        let mut paths: Vec<Path> = Vec::with_capacity(starts.len());
        for (count, movement) in groups.chain([(starts.len(), &self.movement)]) {
            let (first, movement) = (paths.len(), movement.with_speed_limits());
            let climbs = matches!(
                movement.model,
                MobilityModel::RandomWaypoint | MobilityModel::GaussMarkov
            );
            let mobile = |purpose, node: usize| MobileNode {
                movement: movement.clone(),
                area: nodes.area,
                heights: nodes.heights.filter(|[low, high]| climbs && low < high),
                stream: Stream::new(seed, purpose, node as u64),
                now: SimTime::ZERO,
                at: starts[node].position(),
                height: starts[node].z,
            };
            paths.extend((first..starts.len()).take(count).map(|node| -> Path {
                let own = mobile("mobility", node);
                match movement.model {
                    MobilityModel::Static | MobilityModel::Trace => {
                        Box::new(std::iter::once(Leg::still(own.now, SimTime::NEVER, own.point())))
                    }
                    MobilityModel::RandomWaypoint => Box::new(waypoint::path(own)),
                    MobilityModel::SteadyStateWaypoint => Box::new(waypoint::steady_path(own)),
                    MobilityModel::RandomDirection => Box::new(random_direction::path(own)),
                    MobilityModel::GaussMarkov => Box::new(gauss_markov::path(own)),
                    MobilityModel::Manhattan => Box::new(manhattan::path(own)),
                    MobilityModel::ReferencePoint => {
                        let leader = node - (node - first) % movement.group_size as usize;
                        Box::new(reference_point::path(own, mobile("reference point", leader)))
                    }
                }
            }));
        }
        paths
    }
}

/// The leg that leaves `from` at `start` and reaches `to` at `end`, which must be later.
pub fn leg_between(start: SimTime, from: Point, end: SimTime, to: Point) -> Leg {
    let seconds = (end - start).as_secs_f64();
    let velocity = Velocity { x: (to.x - from.x) / seconds, y: (to.y - from.y) / seconds };
    Leg { velocity, climb: (to.z - from.z) / seconds, ..Leg::still(start, end, from) }
}

/// The leg from `from` to `to` at `speed`. At speed zero the node stays for good.
pub fn leg_towards(start: SimTime, from: Point, to: Point, speed: f64) -> Leg {
    let end = start + Span::from_secs_f64(from.distance(to) / speed).max(Span::from_nanos(1));
    if speed <= 0.0 || end == SimTime::NEVER {
        return Leg::still(start, SimTime::NEVER, from);
    }
    leg_between(start, from, end, to)
}

/// A node at the end of the legs that it has made so far.
struct MobileNode {
    movement: Movement,
    area: [f64; 2],
    /// The floor and the ceiling, if the node climbs and sinks.
    heights: Option<[f64; 2]>,
    stream: Stream,
    now: SimTime,
    at: Position,
    height: f64,
}

impl MobileNode {
    fn draw_speed(&mut self) -> f64 {
        self.stream.between(self.movement.speed_min, self.movement.speed_max)
    }

    fn point(&self) -> Point {
        Point::above(self.at, self.height)
    }

    /// A trip to `to`, and to a new uniform height if the node climbs and sinks.
    fn go(&mut self, to: Position, speed: f64) -> Leg {
        let height = self.heights.map_or(self.height, |[low, high]| self.stream.between(low, high));
        let leg = leg_towards(self.now, self.point(), Point::above(to, height), speed);
        (self.now, self.at, self.height) = (leg.end, to, height);
        leg
    }

    fn rest(&mut self, span: Span) -> Leg {
        let start = self.now;
        self.now += span;
        Leg::still(start, self.now, self.point())
    }

    /// Pauses and trips in turn, each trip at a new speed to where `target` says.
    fn trips(mut self, mut target: impl FnMut(&mut Self) -> Position) -> impl Iterator<Item = Leg> {
        let pause_and_trip = move || {
            (self.now < SimTime::NEVER).then(|| {
                let (to, speed) = (target(&mut self), self.draw_speed());
                [self.rest(self.movement.pause), self.go(to, speed)]
            })
        };
        std::iter::from_fn(pause_and_trip).flatten().filter(|leg| leg.start < leg.end)
    }

    /// The point of the area that is nearest to `point`.
    fn inside(&self, point: Position) -> Position {
        Position::new(point.x.clamp(0.0, self.area[0]), point.y.clamp(0.0, self.area[1]))
    }

    /// The seconds until the node would meet a side of the area, and its top or bottom.
    fn seconds_to_border(&self, velocity: Velocity) -> [f64; 2] {
        let along = |at: f64, speed: f64, length: f64| match speed {
            0.0 => f64::INFINITY,
            ..0.0 => at / -speed,
            _ => (length - at) / speed,
        };
        [along(self.at.x, velocity.x, self.area[0]), along(self.at.y, velocity.y, self.area[1])]
    }
}

/// The velocity at `speed` in a direction, in radians from east towards north.
fn heading(direction: f64, speed: f64) -> Velocity {
    let (sin, cos) = libm::sincos(direction);
    Velocity { x: speed * cos, y: speed * sin }
}
