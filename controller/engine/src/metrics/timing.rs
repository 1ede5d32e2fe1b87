//! Where the wall time of a run on agents goes. Others read the clock; this only keeps the sums.

use std::time::Duration;

use formicary_types::Span;
use serde::{Deserialize, Serialize};

use super::Delays;

/// What a run's exchanges with agent processes have taken.
#[derive(Clone, Debug, Default)]
pub struct ExchangeTimes {
    nodes: Duration,
    network: Duration,
    round_trips: Delays,
    windows: u64,
    wakes: u64,
}

impl ExchangeTimes {
    /// Counts an exchange that woke `agents` and `took` so long, of which the slowest was `busy`.
    pub fn add(&mut self, agents: usize, took: Duration, busy: Duration) {
        let waited = took.saturating_sub(busy);
        self.nodes += took - waited;
        self.network += waited;
        self.round_trips.add(Span::from_nanos(waited.as_nanos() as u64));
        self.windows += 1;
        self.wakes += agents as u64;
    }

    /// All that they have taken.
    pub fn total(&self) -> Duration {
        self.nodes + self.network
    }

    /// The split of `advancing`, the time that the run spent on its windows and exchanges.
    pub fn split(&self, advancing: Duration) -> Timing {
        Timing {
            medium_s: advancing.saturating_sub(self.total()).as_secs_f64(),
            nodes_s: self.nodes.as_secs_f64(),
            network_s: self.network.as_secs_f64(),
            round_trip_s: self.round_trips.quantile(0.5).unwrap_or(0.0),
            windows: self.windows,
            wakes: self.wakes,
        }
    }
}

/// The wall time of a run on agents, without its start and its pauses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Timing {
    /// In the controller: the medium, the traffic and the measuring.
    pub medium_s: f64,
    /// In the protocol, on the slowest agent of each window.
    pub nodes_s: f64,
    /// The rest of the wait for answers: sending, waking the agents, and the way back.
    pub network_s: f64,
    /// The median of that wait over the windows.
    pub round_trip_s: f64,
    /// The windows of virtual time in which any agent was woken.
    pub windows: u64,
    /// The steps that agents answered.
    pub wakes: u64,
}
