//! The `neighbors` table of a geographic protocol.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::parts::Hellos;
use crate::{ControlTraffic, Network, ParamError, Span};

/// How a node learns where its neighbours are.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LocatorParams {
    /// Where the positions come from.
    pub source: PositionSource,
    /// For "beacons": the mean time between a node's beacons.
    #[schemars(range(min = 0.001))]
    #[schemars(extend("x-when" = "source = beacons"))]
    pub beacon_interval: Span,
    /// For "beacons": a neighbour is lost when this many in a row are missed.
    #[schemars(range(min = 1, max = 1000))]
    #[schemars(extend("x-when" = "source = beacons"))]
    pub allowed_loss: u32,
    /// For "queries": how long packets wait for the answers.
    #[schemars(range(min = 1e-6, max = 3600))]
    #[schemars(extend("x-when" = "source = queries"))]
    pub answer_wait: Span,
    /// For "queries": the longest random wait before an answer.
    #[schemars(extend("x-when" = "source = queries"))]
    pub answer_jitter: Span,
    /// For "queries": how long the answers also serve later packets. At 0, each packet asks.
    #[schemars(extend("x-when" = "source = queries"))]
    pub answer_lifetime: Span,
    /// For "queries": packets for one destination that may wait for the answers.
    #[schemars(range(min = 1, max = 65_536))]
    #[schemars(extend("x-when" = "source = queries"))]
    pub buffer_size: u32,
}

/// Where the neighbours' positions come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum PositionSource {
    /// Every node broadcasts its position periodically.
    Beacons,
    /// A node with a packet asks, and each neighbour answers.
    Queries,
}

impl Default for LocatorParams {
    fn default() -> Self {
        Self {
            source: PositionSource::Beacons,
            beacon_interval: Span::from_secs(1),
            allowed_loss: 2,
            answer_wait: Span::from_millis(30),
            answer_jitter: Span::from_millis(10),
            answer_lifetime: Span::ZERO,
            buffer_size: 64,
        }
    }
}

impl LocatorParams {
    pub(super) fn beacons(&self) -> Hellos {
        Hellos::new(self.beacon_interval, self.allowed_loss)
    }

    /// Roughly what it takes to know the neighbours' positions.
    pub fn control_traffic(&self, network: &Network) -> ControlTraffic {
        if self.source == PositionSource::Beacons {
            return network
                .hellos(self.beacon_interval, 17.0)
                .with_help("raise `neighbors.beacon_interval`");
        }
        let queries = network.data_frames().min(network.nodes / self.answer_lifetime.as_secs_f64());
        ControlTraffic::unicasts("queries and answers", queries * network.nodes_within(1), 17.0)
            .with_help("raise `neighbors.answer_lifetime`, or use beacons")
    }

    /// Mistakes, with keys relative to the protocol's table.
    pub fn mistakes(&self) -> Vec<ParamError> {
        let (wait, jitter) = (self.answer_wait, self.answer_jitter);
        if self.source == PositionSource::Beacons || jitter < wait {
            return Vec::new();
        }
        let problem = format!(
            "`answer_wait` ({wait}) is not above `answer_jitter` ({jitter}), so answers would \
             come too late"
        );
        vec![ParamError::new("neighbors.answer_wait", problem, "raise it, or lower the jitter")]
    }
}
