//! Random direction (Royer, Melliar-Smith and Moser, "An Analysis of the Optimum Node Density for
//! Ad hoc Mobile Networks").

use std::f64::consts::TAU;

use formicary_types::{Leg, Position};

use super::{MobileNode, heading};

/// A trip shorter than this, in metres, only leads out of the area or into its corner.
const SHORTEST_TRIP: f64 = 1e-6;

pub(super) fn path(mut mobile: MobileNode) -> impl Iterator<Item = Leg> {
    mobile.at = mobile.inside(mobile.at);
    mobile.trips(point_on_border)
}

/// Where a uniform direction, among those that lead into the area, meets the border.
fn point_on_border(mobile: &mut MobileNode) -> Position {
    loop {
        let unit = heading(mobile.stream.between(0.0, TAU), 1.0);
        let [to_side, to_end] = mobile.seconds_to_border(unit);
        let (length, Position { x, y }) = (to_side.min(to_end), mobile.at);
        if length > SHORTEST_TRIP {
            return mobile.inside(Position::new(x + length * unit.x, y + length * unit.y));
        }
    }
}
