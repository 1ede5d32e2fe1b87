//! The parameters of the corridor protocol.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Params, Span};

/// The parameters of [`Corridor`](super::Corridor).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct CorridorParams {
    /// Whether nodes learn labels from frames that are meant for others.
    pub overhearing: bool,
    /// Whether a node beside a path offers itself when it lies on a shorter one.
    pub shortcuts: bool,
    /// Whether a source searches again along its path when that has changed much.
    pub refresh: bool,
    /// Whether a link is given up before it breaks, by the trend of its signal.
    pub link_prediction: bool,
    /// Whether links cost their expected transmissions where signals fade from frame to frame.
    pub link_costs: bool,
    /// Whether a failed frame is sent again when the signal says that the neighbour is still there.
    pub retries: bool,
    /// Whether a node keeps a search to itself when it has heard enough others pass it on.
    pub suppression: bool,
    /// Whether a source drops some of its packets while the queues on their path stay long.
    pub early_drop: bool,
    /// The longest wait before a search is passed on, while the channel is quiet.
    #[schemars(range(min = 0.001, max = 1))]
    pub jitter: Span,
    /// How long a neighbour's label is believed after it was last heard or used.
    #[schemars(range(min = 1, max = 600))]
    pub label_lifetime: Span,
    /// The packets that may wait for each destination.
    #[schemars(range(min = 1, max = 4096))]
    pub buffer_size: u32,
    /// How long a packet may wait for a route at one node.
    #[schemars(range(min = 0.01, max = 3600))]
    pub buffer_timeout: Span,
    /// Hops after which a data packet is dropped.
    #[schemars(range(min = 1, max = 65535))]
    pub data_hop_limit: u32,
}

impl Default for CorridorParams {
    fn default() -> Self {
        Self {
            overhearing: true,
            shortcuts: true,
            refresh: true,
            link_prediction: true,
            link_costs: true,
            retries: true,
            suppression: true,
            early_drop: true,
            jitter: Span::from_millis(15),
            label_lifetime: Span::from_secs(30),
            buffer_size: 64,
            buffer_timeout: Span::from_secs(30),
            data_hop_limit: 2048,
        }
    }
}

impl Params for CorridorParams {}
