//! A node's path from the commands that it is given, as ns-2 follows them.

use formicary_medium::leg_towards;
use formicary_types::{Leg, Point, Position, SimTime};

#[derive(Clone, Copy)]
pub(super) enum Move {
    /// Head for a target at a speed, from wherever the node has got to.
    Towards(Position, f64),
    /// Jump along x. A trip in progress goes on from there.
    SetX(f64),
    /// Jump along y.
    SetY(f64),
    /// Jump to a height, which trips keep.
    SetZ(f64),
}

/// The legs of a node that starts at `start`. Moves of one instant take effect in the given order.
pub(super) fn legs(start: Point, mut moves: Vec<(SimTime, Move)>) -> Vec<Leg> {
    moves.sort_by_key(|&(at, _)| at);
    let mut node = MovingNode { now: SimTime::ZERO, at: start, trip: None, legs: Vec::new() };
    for (time, order) in moves {
        node.go_on_until(time);
        match order {
            Move::Towards(target, speed) => node.trip = Some((target, speed)),
            Move::SetX(x) => node.at.x = x,
            Move::SetY(y) => node.at.y = y,
            Move::SetZ(z) => node.at.z = z,
        }
    }
    node.go_on_until(SimTime::NEVER);
    node.legs
}

struct MovingNode {
    now: SimTime,
    at: Point,
    trip: Option<(Position, f64)>,
    legs: Vec<Leg>,
}

impl MovingNode {
    fn go_on_until(&mut self, time: SimTime) {
        while self.now < time {
            let raise = |(target, speed)| (Point::above(target, self.at.z), speed);
            let leg = match self.trip.map(raise).filter(|&(target, _)| target != self.at) {
                Some((target, speed)) => leg_towards(self.now, self.at, target, speed),
                None => Leg::still(self.now, SimTime::NEVER, self.at),
            };
            self.now = leg.end.min(time);
            self.legs.push(Leg { end: self.now, ..leg });
            let has_arrived = self.now == leg.end && leg.end < SimTime::NEVER;
            self.at = match self.trip.take_if(|_| has_arrived) {
                Some((target, _)) => Point::above(target, self.at.z),
                None => leg.point(self.now),
            };
        }
    }
}
