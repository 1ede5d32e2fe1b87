//! A link's quality, as a moving average of the packets that arrive over it (section 14.3).

use super::params::OlsrParams;
use crate::{SimTime, Span};

#[derive(Clone)]
pub struct Quality {
    value: f64,
    /// Whether the link is not established.
    pub pending: bool,
    /// The packet sequence number that is to come next.
    expected: u16,
    /// Losses that silence has shown since the last packet, and that a gap will show again.
    presumed_lost: u16,
    /// The neighbour's time between hellos.
    pub interval: Span,
    /// When silence next counts as a loss.
    pub overdue: SimTime,
}

impl Quality {
    /// A link whose first packet has this number and is about to be [`received`](Self::received).
    pub fn new(number: u16, interval: Span) -> Self {
        let overdue = SimTime::NEVER;
        Self { value: 0.0, pending: true, expected: number, presumed_lost: 0, interval, overdue }
    }

    /// Counts a packet, and those that its number shows to be missing.
    pub fn received(&mut self, now: SimTime, number: u16, params: &OlsrParams) {
        let missing = number.wrapping_sub(self.expected).saturating_sub(self.presumed_lost);
        // The instability rule for each of those, and then the stability rule.
        self.value *= libm::pow(1.0 - params.hysteresis_scaling, missing.into());
        self.compare(params);
        self.value += params.hysteresis_scaling * (1.0 - self.value);
        self.compare(params);
        (self.expected, self.presumed_lost) = (number.wrapping_add(1), 0);
        // A hello that waits out its jitter is not lost.
        self.overdue = now + self.interval + params.jitter;
    }

    /// Counts a loss for each hello interval that has passed in silence.
    pub fn count_silence(&mut self, now: SimTime, params: &OlsrParams) {
        while self.overdue < now {
            self.overdue += self.interval;
            self.presumed_lost = self.presumed_lost.saturating_add(1);
            self.value *= 1.0 - params.hysteresis_scaling;
            self.compare(params);
        }
    }

    fn compare(&mut self, params: &OlsrParams) {
        if self.value > params.hysteresis_high {
            self.pending = false;
        } else if self.value < params.hysteresis_low {
            self.pending = true;
        }
    }
}
