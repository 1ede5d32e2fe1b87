//! How busy the channel is, and how a source spares a path that is overloaded.
//!
//! A packet that a full queue drops half way has used airtime that others needed. So each header
//! tells how long the queues ahead are, and the source drops early, as in RED (Floyd and Jacobson).

use crate::{SimTime, Span};

/// What a frame takes on a quiet channel at 2 Mbit/s.
const QUIET_SERVICE_TIME: Span = Span::from_millis(2);
/// Frames. A source drops nothing while no queue ahead is longer than the first on average, and
/// would drop everything at the second.
const BACKLOG_LIMITS: (f64, f64) = (1.0, 6.0);
/// Some packets must go, for only they bring news of the path.
const MAX_DROP_CHANCE: f64 = 0.75;
/// Seconds over which a queue is averaged, so that a burst is not taken for overload.
const BACKLOG_MEMORY: f64 = 1.0;
/// Seconds after which a neighbour's report counts for half.
const REPORT_MEMORY: f64 = 2.0;

pub struct Load {
    /// A moving mean of the time that the radio takes for a frame.
    service_time: Span,
    /// A moving mean of the frames in the radio's queue, and when it was last taken.
    backlog: (f64, SimTime),
}

/// The longest mean queue from a node to the destination, in quarters of a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Backlog(pub u8);

impl Default for Load {
    fn default() -> Self {
        Self { service_time: QUIET_SERVICE_TIME, backlog: (0.0, SimTime::ZERO) }
    }
}

impl Load {
    pub fn note_service(&mut self, taken: Span) {
        self.service_time = (self.service_time * 3 + taken) / 4;
    }

    pub fn service_time(&self) -> Span {
        self.service_time
    }

    /// By how much waits are stretched.
    pub fn factor(&self) -> f64 {
        (self.service_time.as_secs_f64() / QUIET_SERVICE_TIME.as_secs_f64()).clamp(1.0, 8.0)
    }

    /// Notes the queue that a packet meets, and gives what its header reports. `ahead` is what the
    /// next hop reported, and when.
    pub fn report(&mut self, now: SimTime, queued: u32, ahead: (Backlog, SimTime)) -> Backlog {
        let (mean, then) = self.backlog;
        let weight = ((now - then).as_secs_f64() / BACKLOG_MEMORY).min(1.0);
        self.backlog = (mean + (f64::from(queued) - mean) * weight, now);
        let aged = f64::from(ahead.0.0) / (1.0 + (now - ahead.1).as_secs_f64() / REPORT_MEMORY);
        Backlog(aged.max(self.backlog.0 * 4.0) as u8)
    }
}

impl Backlog {
    pub fn drop_chance(self) -> f64 {
        let (low, high) = BACKLOG_LIMITS;
        ((f64::from(self.0) / 4.0 - low) / (high - low)).clamp(0.0, MAX_DROP_CHANCE)
    }
}
