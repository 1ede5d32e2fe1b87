//! Writing an ns-2 movement file. ns-2 refuses a target unless it is strictly inside its area,
//! whose corner is the origin.

use std::io::{self, Write};

use formicary_types::{NodeId, Point, Position, SimTime, Span};

use super::moments::Moment;

/// How far inside a point of the border is put, in metres.
const INSET: f64 = 1e-6;
/// A jump is written as a fast move that begins this long before it, since ns-2 and ns-3 each take
/// a timed `set X_` in their own way.
const DASH: Span = Span::from_micros(1);

/// The least rectangle that holds the origin and some points.
#[derive(Default)]
pub(super) struct Bounds {
    low: [f64; 2],
    high: [f64; 2],
}

/// ns-2's area, and how far a scenario must be shifted to lie inside it.
pub(super) struct Ns2Area {
    pub area: [f64; 2],
    pub offset: [f64; 2],
}

impl Bounds {
    pub fn extend(&mut self, points: [Position; 2]) {
        for Position { x, y } in points {
            self.low = [self.low[0].min(x), self.low[1].min(y)];
            self.high = [self.high[0].max(x), self.high[1].max(y)];
        }
    }

    /// An ns-2 area of at least `area`.
    pub fn ns2_area(&self, area: [f64; 2]) -> Ns2Area {
        let offset = self.low.map(|low| if low < -INSET { 1.0 - low.floor() } else { 0.0 });
        let side = |axis: usize| area[axis].max((self.high[axis] + offset[axis] + 1.0).round());
        Ns2Area { area: [side(0), side(1)], offset }
    }
}

impl Ns2Area {
    pub fn write(
        &self,
        starts: &[Point],
        moments: impl Iterator<Item = Moment>,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let [width, height] = self.area;
        writeln!(out, "# nodes: {}, max x: {width}, max y: {height}", starts.len())?;
        for (node, &start) in starts.iter().enumerate() {
            let Position { x, y } = self.inside(start.position());
            for (axis, value) in [('X', x), ('Y', y), ('Z', start.z)] {
                writeln!(out, "$node_({node}) set {axis}_ {value}")?;
            }
        }
        let mut turns = moments.filter(|moment| moment.last != Some(moment.leg));
        turns.try_for_each(|moment| self.write_turn(&moment, out))
    }

    fn write_turn(&self, moment: &Moment, out: &mut dyn Write) -> io::Result<()> {
        let Moment { at, node, leg, last, .. } = *moment;
        if let Some(last) = moment.leg_before_jump() {
            let lead = DASH.min(at - last.start);
            let distance = last.position(at - lead).distance(moment.position());
            // Twice the speed that it needs, so that no rounding makes it late.
            let speed = 2.0 * distance / lead.as_secs_f64();
            self.write_move(at - lead, node, moment.position(), speed, out)?;
        }
        let is_cut_short = last.is_some_and(|last| last.end > at && last.velocity.speed() > 0.0);
        if moment.target() != moment.position() || is_cut_short {
            self.write_move(at, node, moment.target(), leg.velocity.speed(), out)?;
        }
        Ok(())
    }

    fn write_move(
        &self,
        at: SimTime,
        node: NodeId,
        target: Position,
        speed: f64,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        let (seconds, Position { x, y }) = (at.as_secs_f64(), self.inside(target));
        writeln!(out, "$ns_ at {seconds} \"$node_({node}) setdest {x} {y} {speed}\"")
    }

    fn inside(&self, Position { x, y }: Position) -> Position {
        Position::new((x + self.offset[0]).max(INSET), (y + self.offset[1]).max(INSET))
    }
}
