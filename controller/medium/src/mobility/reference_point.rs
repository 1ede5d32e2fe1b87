//! Reference-point groups (Hong, Gerla, Pei and Chiang, "A Group Mobility Model for Ad Hoc
//! Wireless Networks").

use std::f64::consts::TAU;

use formicary_types::{Leg, Position, SimTime, Velocity};

use super::{MobileNode, heading, leg_between, waypoint};

/// Each member replays its group's reference point from the same stream, so paths share no state.
///
/// At each waypoint the member is at a new uniform point of the disc about the reference point.
/// Both go straight in between, so it never leaves that disc.
pub(super) fn path(mut member: MobileNode, mut reference: MobileNode) -> impl Iterator<Item = Leg> {
    reference.at = reference.inside(reference.at);
    member.at = point_near(reference.at, &mut member);
    waypoint::path(reference).map(move |leg| {
        let from = member.point();
        if leg.velocity == Velocity::default() || leg.end == SimTime::NEVER {
            return Leg::still(leg.start, leg.end, from);
        }
        member.at = point_near(leg.position(leg.end), &mut member);
        leg_between(leg.start, from, leg.end, member.point())
    })
}

fn point_near(center: Position, member: &mut MobileNode) -> Position {
    let distance = member.movement.group_radius * member.stream.unit().sqrt();
    let offset = heading(member.stream.between(0.0, TAU), distance);
    member.inside(Position::new(center.x + offset.x, center.y + offset.y))
}
