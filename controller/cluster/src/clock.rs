//! The wall clock of a paced run.

use std::time::Instant;

use formicary_types::{SimTime, Span};

/// The wall clock, read as virtual time.
#[derive(Clone, Copy)]
pub(crate) struct Clock {
    /// One moment by both clocks.
    origin: (Instant, SimTime),
    speed: f64,
}

impl Clock {
    /// A clock that shows `now` at this moment, and runs `speed` times as fast as the wall clock.
    pub fn start(now: SimTime, speed: f64) -> Self {
        Self { origin: (Instant::now(), now), speed }
    }

    /// The virtual time that is due at `moment`.
    pub fn at(&self, moment: Instant) -> SimTime {
        let (began, from) = self.origin;
        from + Span::from_secs_f64((moment - began).as_secs_f64() * self.speed)
    }

    /// The virtual time that passes in these seconds of the wall clock. It is never none.
    pub fn span(&self, seconds: f64) -> Span {
        Span::from_secs_f64(seconds * self.speed).max(Span::from_nanos(1))
    }

    /// Seconds since `time` was due; negative if it is still to come.
    pub fn since(&self, time: SimTime) -> f64 {
        let (began, from) = self.origin;
        began.elapsed().as_secs_f64() - (time - from).as_secs_f64() / self.speed
    }
}
