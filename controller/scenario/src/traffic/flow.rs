//! One stream of packets from a node to another.

use formicary_types::{NodeId, SimTime, Span};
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
    /// The application sends nothing at this time or later.
    pub stop: SimTime,
    /// Packets a second, on average or while it is on. TCP sets its own pace.
    pub rate: f64,
    /// Bytes of payload in each packet.
    pub size: u32,
    /// How the packets are spaced.
    pub arrivals: Arrivals,
    /// The flow ends after this many packets.
    pub max_packets: Option<u64>,
    /// With [`Arrivals::OnOff`], the mean length of a period of sending.
    pub mean_on: Span,
    /// The same for a period of silence.
    pub mean_off: Span,
    /// What carries the data.
    pub transport: Transport,
    /// With TCP, the most segments that may be unacknowledged.
    pub window: u32,
    /// With TCP, the bytes to send, unless it sends until it stops.
    pub transfer: Option<u64>,
    /// With UDP, the bytes with which the destination answers each packet, if it does.
    pub response: Option<u32>,
}

/// What carries a flow's data.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Transport {
    /// Datagrams at the flow's rate, each sent once.
    #[default]
    Udp,
    /// TCP Reno, as fast as the network and `window` allow.
    Tcp,
}

impl Transport {
    /// As a scenario writes it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Udp => "udp",
            Self::Tcp => "tcp",
        }
    }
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
    /// Constant while the flow is on, as it is at the start, and none while it is off. The periods
    /// are exponential, with the means `mean_on` and `mean_off`.
    OnOff,
}

impl Flow {
    /// Whether TCP carries it.
    pub fn is_tcp(&self) -> bool {
        self.transport == Transport::Tcp
    }

    /// Whether the destination sends packets back.
    pub fn is_two_way(&self) -> bool {
        self.is_tcp() || self.response.is_some()
    }

    /// When the application is done: at its stop, or when a cap on packets is reached at its rate.
    pub fn end(&self) -> SimTime {
        let capped = self.max_packets.filter(|_| !self.is_tcp()).map(|cap| {
            let (on, off) = (self.mean_on.as_secs_f64(), self.mean_off.as_secs_f64());
            let share_on = if self.arrivals == Arrivals::OnOff { on / (on + off) } else { 1.0 };
            self.start + Span::from_secs_f64(cap as f64 / (self.rate * share_on))
        });
        capped.map_or(self.stop, |capped| capped.min(self.stop))
    }

    /// About how many packets it sends whatever the network does. TCP sends only what gets through.
    pub fn expected_packets(&self) -> f64 {
        if self.is_tcp() {
            return 0.0;
        }
        let packets = ((self.stop - self.start).as_secs_f64() * self.rate).ceil();
        self.max_packets.map_or(packets, |most| packets.min(most as f64))
    }

    /// This flow in a run that is over at `end`.
    pub(crate) fn until(self, end: SimTime) -> Self {
        Self { stop: self.stop.min(end).max(self.start), ..self }
    }
}
