//! Random waypoint (Johnson and Maltz, "Dynamic Source Routing in Ad Hoc Wireless Networks").

use formicary_types::{Leg, Position};

use super::MobileNode;
use crate::placement::anywhere;

/// A node pauses before its first trip, as in ns-2's `setdest`, so a pause as long as the run
/// means no motion.
pub(super) fn path(mobile: MobileNode) -> impl Iterator<Item = Leg> {
    mobile.trips(|mobile| anywhere(mobile.area, &mut mobile.stream))
}

/// Starts the node at a random moment of an endless walk (Navidi and Camp, "Stationary
/// Distributions for the Random Waypoint Mobility Model").
pub(super) fn steady_path(mut mobile: MobileNode) -> impl Iterator<Item = Leg> {
    let pause = mobile.movement.pause;
    let trip = mean_distance(mobile.area) * mean_slowness(&mobile);
    let mut legs = Vec::new();
    let (to, speed) = if mobile.stream.chance(pause.as_secs_f64() / (pause.as_secs_f64() + trip)) {
        mobile.at = anywhere(mobile.area, &mut mobile.stream);
        let remaining = mobile.stream.jitter(pause);
        legs.push(mobile.rest(remaining));
        (anywhere(mobile.area, &mut mobile.stream), mobile.draw_speed())
    } else {
        join_trip(&mut mobile)
    };
    legs.push(mobile.go(to, speed));
    legs.into_iter().chain(path(mobile))
}

/// Puts the node on a trip in progress, and gives that trip's target and speed. A moment is more
/// likely to fall in a long trip, in proportion to its length and inversely to its speed.
fn join_trip(mobile: &mut MobileNode) -> (Position, f64) {
    let MobileNode { area, stream, movement, .. } = mobile;
    let diagonal = Position::default().distance(Position::new(area[0], area[1]));
    let (from, to) = loop {
        let (from, to) = (anywhere(*area, stream), anywhere(*area, stream));
        if stream.chance(from.distance(to) / diagonal) {
            break (from, to);
        }
    };
    let done = stream.unit();
    mobile.at = Position::new(from.x + done * (to.x - from.x), from.y + done * (to.y - from.y));
    (to, movement.speed_min * libm::pow(movement.speed_max / movement.speed_min, stream.unit()))
}

/// The mean of 1 / speed over trips.
fn mean_slowness(mobile: &MobileNode) -> f64 {
    let (min, spread) =
        (mobile.movement.speed_min, mobile.movement.speed_max - mobile.movement.speed_min);
    if spread > 0.0 { libm::log1p(spread / min) / spread } else { 1.0 / min }
}

/// The mean distance between two uniform points of a rectangle (Ghosh, 1951), arranged so that
/// a long, thin one loses no precision.
fn mean_distance([a, b]: [f64; 2]) -> f64 {
    let diagonal = (a * a + b * b).sqrt();
    let half =
        |a: f64, b: f64| b * b / a * libm::asinh(a / b) / 6.0 - a * a / (a + diagonal) / 15.0;
    diagonal / 5.0 + half(a, b) + half(b, a)
}
