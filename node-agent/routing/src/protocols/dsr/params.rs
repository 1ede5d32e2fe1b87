//! The parameters of DSR.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{ParamError, Params, Span};

/// The parameters of [`Dsr`](super::Dsr). Those that RFC 4728 has keep the values of its section 9.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct DsrParams {
    /// How long a search waits for its neighbours' answers before it floods. At 0 it floods at once.
    #[schemars(range(max = 60))]
    pub nonprop_request_timeout: Span,
    /// The wait for a reply to the first flood. It doubles with each further one.
    #[schemars(range(min = 0.01, max = 3600))]
    pub request_period: Span,
    /// The longest wait for a reply, however often the wait has doubled.
    #[schemars(range(min = 0.01, max = 3600))]
    pub max_request_period: Span,
    /// How often a flood is repeated before the search fails.
    #[schemars(range(min = 0, max = 255))]
    pub max_request_rexmt: u8,
    /// The most hops that a request may make. The format has no room for longer routes than 63.
    #[schemars(range(min = 1, max = 63))]
    pub discovery_hop_limit: u8,
    /// The longest random wait before a request is passed on or answered: BroadcastJitter.
    #[schemars(range(max = 1))]
    pub jitter: Span,
    /// How long a neighbour's requests are ignored after a reply could not reach it.
    #[schemars(range(max = 3600))]
    pub blacklist_timeout: Span,
    /// The most packets that a node holds for one destination while it searches.
    #[schemars(range(min = 1, max = 100_000))]
    pub buffer_size: u32,
    /// How long a packet may wait at its source for a route: SendBufferTimeout.
    #[schemars(range(min = 0.01, max = 86_400))]
    pub buffer_timeout: Span,

    /// The most paths in the cache that the node asked for or has used.
    #[schemars(range(min = 1, max = 10_000))]
    pub own_paths: u32,
    /// The most paths in the cache that it learned from the frames of others.
    #[schemars(range(min = 1, max = 10_000))]
    pub learned_paths: u32,
    /// How long a path stays in the cache without being used or heard of again.
    #[schemars(range(min = 0.01))]
    pub route_cache_timeout: Span,
    /// Whether a node caches the way back from every request, as the RFC advises, or only from
    /// those that it answers, as ns-2 does.
    pub learn_from_requests: bool,
    /// Whether a node answers requests for others from its cache.
    pub cached_replies: bool,
    /// Whether a node learns from the frames that it overhears, and shortens their routes.
    pub overhearing: bool,
    /// With `overhearing`: how long a flow's route is ignored after it has been overheard, unless it
    /// changes. At 0 the node learns from every frame.
    #[schemars(range(max = 3600))]
    #[schemars(extend("x-when" = "overhearing = true"))]
    pub relearn_interval: Span,
    /// With `overhearing`: whether a node tells a source of a shorter route than the one in use.
    #[schemars(extend("x-when" = "overhearing = true"))]
    pub route_shortening: bool,
    /// The least time between such gratuitous replies for one source and one overheard node.
    #[schemars(range(min = 0.001, max = 3600))]
    #[schemars(extend("x-when" = "overhearing = true and route_shortening = true"))]
    pub grat_reply_holdoff: Span,

    /// How often relays may give one packet another route after a broken link.
    #[schemars(range(min = 0, max = 15))]
    pub max_salvage_count: u8,
    /// How long a relay with no other route holds a packet while it asks its neighbours for one, as
    /// in ns-2. At 0 it drops the packet, as in the RFC.
    #[schemars(range(max = 60))]
    pub salvage_wait: Span,
}

impl Default for DsrParams {
    fn default() -> Self {
        Self {
            nonprop_request_timeout: Span::from_millis(30),
            request_period: Span::from_millis(500),
            max_request_period: Span::from_secs(10),
            max_request_rexmt: 16,
            discovery_hop_limit: 63,
            jitter: Span::from_millis(10),
            blacklist_timeout: Span::from_secs(3),
            buffer_size: 64,
            buffer_timeout: Span::from_secs(30),
            own_paths: 30,
            learned_paths: 64,
            route_cache_timeout: Span::from_secs(300),
            learn_from_requests: false,
            cached_replies: true,
            overhearing: true,
            relearn_interval: Span::from_secs(5),
            route_shortening: true,
            grat_reply_holdoff: Span::from_secs(1),
            max_salvage_count: 15,
            salvage_wait: Span::from_millis(500),
        }
    }
}

impl Params for DsrParams {
    fn mistakes(&self) -> Vec<ParamError> {
        let (first, longest) = (self.request_period, self.max_request_period);
        if first <= longest {
            return Vec::new();
        }
        let problem =
            format!("`request_period` ({first}) is above `max_request_period` ({longest})");
        vec![ParamError::new("request_period", problem, "lower it, or raise `max_request_period`")]
    }
}
