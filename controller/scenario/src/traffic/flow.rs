//! One stream of packets from a node to another.

use formicary_types::{NodeId, SimTime};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// One stream of packets from a node to another.
#[derive(Clone, Debug, PartialEq)]
pub struct Flow {
    /// Who sends.
    pub source: NodeId,
    /// Who receives.
    pub destination: NodeId,
    /// No packet is sent before this.
    pub start: SimTime,
    /// No packet is sent at this time or later.
    pub stop: SimTime,
    /// Packets a second, on average.
    pub rate: f64,
    /// Bytes of payload in each packet.
    pub size: u32,
    /// How the packets are spaced.
    pub arrivals: Arrivals,
    /// The flow ends after this many packets.
    pub max_packets: Option<u64>,
}

/// How a flow's packets are spaced.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Arrivals {
    /// Packet k, counted from 0, leaves at start + k / rate.
    #[default]
    Constant,
    /// The first leaves at the start, and each gap is 0.5 to 1.5 times the mean, as with ns-2's
    /// `random_ 1`.
    Jittered,
    /// Every gap, the one after the start included, is exponential.
    Poisson,
}

impl Flow {
    /// About how many packets it sends.
    pub fn expected_packets(&self) -> f64 {
        let packets = ((self.stop - self.start).as_secs_f64() * self.rate).ceil();
        self.max_packets.map_or(packets, |most| packets.min(most as f64))
    }

    /// This flow in a run that is over at `end`.
    pub(crate) fn until(self, end: SimTime) -> Self {
        Self { stop: self.stop.min(end).max(self.start), ..self }
    }
}
