//! Positions and straight-line motion.

use crate::SimTime;

/// A point in the plane.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Position {
    /// Metres east.
    pub x: f64,
    /// Metres north.
    pub y: f64,
}

impl Position {
    /// The point at these coordinates, in metres.
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The square of the distance, which is enough to compare and costs no root.
    #[inline]
    pub fn distance_squared(self, other: Self) -> f64 {
        let (dx, dy) = (self.x - other.x, self.y - other.y);
        dx * dx + dy * dy
    }

    /// Metres to `other`. IEEE 754 fixes the square root, so every platform agrees.
    #[inline]
    pub fn distance(self, other: Self) -> f64 {
        self.distance_squared(other).sqrt()
    }
}

/// A point in space: a [`Position`] with a height.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    /// Metres east.
    pub x: f64,
    /// Metres north.
    pub y: f64,
    /// Metres up.
    pub z: f64,
}

impl Point {
    /// The point at these coordinates, in metres.
    pub const fn new(x: f64, y: f64, z: f64) -> Self {
        Self { x, y, z }
    }

    /// The point `height` metres above `position`.
    #[inline]
    pub const fn above(position: Position, height: f64) -> Self {
        Self::new(position.x, position.y, height)
    }

    /// Where it is on the map.
    #[inline]
    pub const fn position(self) -> Position {
        Position::new(self.x, self.y)
    }

    /// The square of the distance. At one height it is the plane's, bit for bit.
    #[inline]
    pub fn distance_squared(self, other: Self) -> f64 {
        let dz = self.z - other.z;
        self.position().distance_squared(other.position()) + dz * dz
    }

    /// Metres to `other`.
    #[inline]
    pub fn distance(self, other: Self) -> f64 {
        self.distance_squared(other).sqrt()
    }
}

impl From<Position> for Point {
    fn from(position: Position) -> Self {
        Self::above(position, 0.0)
    }
}

/// A speed and a direction in the plane.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Velocity {
    /// Metres a second east.
    pub x: f64,
    /// Metres a second north.
    pub y: f64,
}

impl Velocity {
    /// Metres a second.
    #[inline]
    pub fn speed(self) -> f64 {
        (self.x * self.x + self.y * self.y).sqrt()
    }
}

/// A stretch of a node's path at constant velocity, from `start` until just before `end`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leg {
    /// When the node is at `origin`.
    pub start: SimTime,
    /// When the next leg takes over.
    pub end: SimTime,
    /// Where the leg begins. A jump is a leg that begins away from the end of the last.
    pub origin: Position,
    /// Zero for a pause.
    pub velocity: Velocity,
    /// Metres above the plane at `start`.
    pub height: f64,
    /// Metres a second up.
    pub climb: f64,
}

impl Leg {
    /// A pause at `origin`.
    pub fn still(start: SimTime, end: SimTime, origin: impl Into<Point>) -> Self {
        let (at, velocity) = (origin.into(), Velocity::default());
        Self { start, end, origin: at.position(), velocity, height: at.z, climb: 0.0 }
    }

    /// Whether the node goes anywhere.
    #[inline]
    pub fn moves(&self) -> bool {
        (self.velocity.x != 0.0) | (self.velocity.y != 0.0) | (self.climb != 0.0)
    }

    /// Where the node is at `time`, with its height.
    #[inline]
    pub fn point(&self, time: SimTime) -> Point {
        let seconds = (time - self.start).as_nanos() as f64 * 1e-9;
        Point::above(self.position(time), self.height + self.climb * seconds)
    }

    /// Where on the map the node is at `time`.
    #[inline]
    pub fn position(&self, time: SimTime) -> Position {
        let seconds = (time - self.start).as_nanos() as f64 * 1e-9;
        Position {
            x: self.origin.x + self.velocity.x * seconds,
            y: self.origin.y + self.velocity.y * seconds,
        }
    }
}
