//! The parameters of DSDV.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{ParamError, Params, Span};

/// The parameters of [`Dsdv`](super::Dsdv). The paper gives no values, so those of format 1
/// are ns-2's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct DsdvParams {
    /// Whether data that the MAC could not deliver shows that a link is broken. ns-2 runs without.
    pub link_feedback: bool,
    /// Which changes to a route trigger an update, besides its being new, broken or mended.
    pub trigger: Trigger,
    /// The longest time between a node's full dumps. Each gap is up to a quarter shorter.
    #[schemars(range(min = 0.1, max = 86_400))]
    pub dump_interval: Span,
    /// A neighbour is lost after this many times `dump_interval` without an update.
    #[schemars(range(min = 2, max = 1000))]
    pub allowed_dump_loss: u32,
    /// An update is a full dump if more than this share of the table has changed.
    #[schemars(range(min = 0, max = 1))]
    pub dump_share: f64,
    /// The least time between a node's updates.
    #[schemars(range(min = 0.01, max = 86_400))]
    pub min_update_gap: Span,
    /// The settling time of a destination before any has been measured. A route is advertised after
    /// twice its settling time.
    #[schemars(range(max = 86_400))]
    #[schemars(extend("x-format-2" = 1))]
    pub initial_settling_time: Span,
    /// The weight of the old value in the average settling time.
    #[schemars(range(min = 0, max = 1))]
    pub settling_weight: f64,
    /// The longest random wait before an update is sent.
    #[schemars(range(max = 1))]
    pub jitter: Span,
    /// The most packets that a node holds for one destination without a route.
    #[schemars(range(min = 1, max = 100_000))]
    pub buffer_size: u32,
    /// How long a packet may wait for a route.
    #[schemars(range(min = 0.01, max = 86_400))]
    pub buffer_timeout: Span,
    /// Hops after which a data packet is dropped.
    #[schemars(range(min = 1, max = 65_535))]
    pub data_hop_limit: u32,
}

/// Which changes to a route trigger an update. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Trigger {
    /// A shorter route with the same sequence number, as in ns-2.
    ShorterRoute,
    /// Any change of the hop count, as Perkins and Bhagwat have it.
    Metric,
    /// Any new sequence number: the DSDV-SQ of Broch et al.
    SequenceNumber,
}

impl Default for DsdvParams {
    fn default() -> Self {
        Self {
            link_feedback: true,
            trigger: Trigger::ShorterRoute,
            dump_interval: Span::from_secs(15),
            allowed_dump_loss: 3,
            dump_share: 0.33,
            min_update_gap: Span::from_secs(1),
            initial_settling_time: Span::from_secs(6),
            settling_weight: 0.875,
            jitter: Span::from_millis(10),
            buffer_size: 5,
            buffer_timeout: Span::from_secs(30),
            data_hop_limit: 64,
        }
    }
}

impl Params for DsdvParams {
    fn mistakes(&self) -> Vec<ParamError> {
        let (gap, interval) = (self.min_update_gap, self.dump_interval);
        if gap <= interval {
            return Vec::new();
        }
        let problem = format!("`min_update_gap` ({gap}) is above `dump_interval` ({interval})");
        vec![ParamError::new("min_update_gap", problem, "lower it, or raise `dump_interval`")]
    }
}
