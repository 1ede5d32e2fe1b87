//! Gauss-Markov mobility, in the form of Camp, Boleng and Davies, "A Survey of Mobility Models for
//! Ad Hoc Network Research", with borders that reflect. A node that has room to climb has a pitch
//! too, which drifts about the level.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use formicary_types::{Leg, SimTime, Span, Stream};

use super::{MobileNode, heading};

const SHORTEST_CLIMB: Span = Span::from_millis(10);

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
    let deviation = mobile.movement.pitch_deviation;
    let mut pitch = mobile.heights.map(|_| GaussMarkovVariable::new(0.0, deviation, stream));
    let [floor, ceiling] = mobile.heights.unwrap_or([mobile.height; 2]);
    mobile.height = mobile.height.clamp(floor, ceiling);
    let mut next_update = SimTime::ZERO + update_interval;
    mobile.at = mobile.inside(mobile.at);
    std::iter::repeat_with(move || {
        if mobile.now >= next_update {
            speed.update(memory, &mut mobile.stream);
            direction.update(memory, &mut mobile.stream);
            pitch.iter_mut().for_each(|pitch| pitch.update(memory, &mut mobile.stream));
            next_update += update_interval;
        }
        let angle = pitch.as_ref().map_or(0.0, |pitch| pitch.value.clamp(-FRAC_PI_2, FRAC_PI_2));
        let ((up, level), pace) = (libm::sincos(angle), speed.value.clamp(speed_min, speed_max));
        let (velocity, climb) = (heading(direction.value, pace * level), pace * up);
        let at_limit = match climb {
            0.0 => SimTime::NEVER,
            _ => {
                let limit = if climb > 0.0 { ceiling } else { floor };
                let seconds = Span::from_secs_f64((limit - mobile.height) / climb);
                // In a very thin layer the node would otherwise turn without time passing.
                mobile.now + seconds.max(SHORTEST_CLIMB)
            }
        };
        let [at_side, at_end] =
            mobile.seconds_to_border(velocity).map(|s| mobile.now + Span::from_secs_f64(s));
        let end = next_update.min(at_side).min(at_end).min(at_limit);
        if end == at_side {
            direction.reflect(PI);
        } else if end == at_end {
            direction.reflect(0.0);
        }
        if let Some(pitch) = pitch.as_mut().filter(|_| end == at_limit) {
            pitch.reflect(0.0);
        }
        let mut leg = Leg { velocity, climb, ..Leg::still(mobile.now, end, mobile.point()) };
        let height = leg.point(end).z.clamp(floor, ceiling);
        if height != leg.point(end).z {
            leg.climb = (height - mobile.height) / (end - mobile.now).as_secs_f64();
        }
        mobile.height = height;
        (mobile.now, mobile.at) = (end, mobile.inside(leg.position(end)));
        leg
    })
    .filter(|leg| leg.start < leg.end)
}
