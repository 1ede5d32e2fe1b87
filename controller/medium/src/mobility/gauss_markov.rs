//! Gauss-Markov mobility, in the form of Camp, Boleng and Davies, "A Survey of Mobility Models for
//! Ad Hoc Network Research", with borders that reflect.

use std::f64::consts::{PI, TAU};

use formicary_types::{Leg, SimTime, Span, Stream};

use super::{MobileNode, heading};

/// A normal variable whose successive values have the correlation `memory`.
struct GaussMarkovVariable {
    value: f64,
    mean: f64,
    deviation: f64,
}

impl GaussMarkovVariable {
    fn new(mean: f64, deviation: f64, stream: &mut Stream) -> Self {
        Self { value: mean + deviation * stream.normal(), mean, deviation }
    }

    fn update(&mut self, memory: f64, stream: &mut Stream) {
        let noise = (1.0 - memory * memory).sqrt() * self.deviation * stream.normal();
        self.value = self.mean + memory * (self.value - self.mean) + noise;
    }

    /// Mirrors a direction in a wall, given twice the wall's own direction.
    fn reflect(&mut self, twice_the_wall: f64) {
        (self.value, self.mean) = (twice_the_wall - self.value, twice_the_wall - self.mean);
    }
}

pub(super) fn path(mut mobile: MobileNode) -> impl Iterator<Item = Leg> {
    let super::Movement { speed_min, speed_max, memory, update_interval, .. } = mobile.movement;
    let stream = &mut mobile.stream;
    // The limits lie three deviations from the mean, so they seldom bind.
    let mut speed = GaussMarkovVariable::new(
        (speed_min + speed_max) / 2.0,
        (speed_max - speed_min) / 6.0,
        stream,
    );
    let mut direction = GaussMarkovVariable::new(
        stream.between(0.0, TAU),
        mobile.movement.direction_deviation,
        stream,
    );
    let mut next_update = SimTime::ZERO + update_interval;
    mobile.at = mobile.inside(mobile.at);
    std::iter::repeat_with(move || {
        if mobile.now >= next_update {
            speed.update(memory, &mut mobile.stream);
            direction.update(memory, &mut mobile.stream);
            next_update += update_interval;
        }
        let velocity = heading(direction.value, speed.value.clamp(speed_min, speed_max));
        let [at_side, at_end] =
            mobile.seconds_to_border(velocity).map(|s| mobile.now + Span::from_secs_f64(s));
        let end = next_update.min(at_side).min(at_end);
        if end == at_side {
            direction.reflect(PI);
        } else if end == at_end {
            direction.reflect(0.0);
        }
        let leg = Leg { start: mobile.now, end, origin: mobile.at, velocity };
        (mobile.now, mobile.at) = (end, mobile.inside(leg.position(end)));
        leg
    })
    .filter(|leg| leg.start < leg.end)
}
