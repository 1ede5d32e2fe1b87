//! AODV's parameters, and the two sets of values that they start from.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Map, Value};

use crate::parts::outlasts_jitter;
use crate::{ControlTraffic, Network, ParamError, Params, Span};

/// A set of values for all the parameters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Preset {
    #[default]
    #[serde(rename = "ns-2")]
    Ns2,
    #[serde(rename = "rfc")]
    Rfc,
    #[serde(rename = "paper")]
    Paper,
}

/// When a relay looks for a way round a broken link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LocalRepair {
    Off,
    PastMidway,
    Anywhere,
}

/// Who is told of a broken link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum RouteErrors {
    Broadcast,
    Precursors,
}

/// The parameters of AODV. Those that RFC 3561 has keep the names of its section 10.
// `remote = "Self"` turns the derived code into plain functions, which the impls below call.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(remote = "Self", default, deny_unknown_fields)]
#[schemars(!remote)]
pub struct AodvParams {
    /// Where the parameters that you leave out get their values: "ns-2" (as listed), or "rfc",
    /// for which "paper" is another name.
    pub preset: Preset,

    /// How long a route lasts after its last use.
    #[schemars(range(min = 0.01, max = 86_400))]
    pub active_route_timeout: Span,
    /// The lifetime that a destination gives the route in its reply.
    #[schemars(range(min = 0.01, max = 86_400))]
    pub my_route_timeout: Span,
    /// How long the route back to a request's originator lasts if it is not used.
    #[schemars(range(min = 0.01, max = 86_400))]
    pub reverse_route_timeout: Span,
    /// Whether data also keeps alive the route back to its source.
    pub refresh_reverse_routes: bool,
    /// Expired routes are taken out of use at the next multiple of this time.
    #[schemars(range(min = 0.001, max = 60))]
    pub expiry_step: Span,

    /// The most hops that a request or a data packet may make.
    #[schemars(range(min = 1, max = 255))]
    pub net_diameter: u8,
    /// A cautious estimate of the time for one hop, queueing included.
    #[schemars(range(min = 0.001, max = 10))]
    #[schemars(extend("x-usual" = { "max": 0.9 }))]
    pub node_traversal_time: Span,
    /// The TTL of the first request for a destination whose distance is unknown.
    #[schemars(range(min = 1, max = 255))]
    pub ttl_start: u8,
    /// How many hops each ring of a search is wider than the last.
    #[schemars(range(min = 1, max = 255))]
    pub ttl_increment: u8,
    /// After a ring at least this wide, requests go to the whole network.
    #[schemars(range(min = 1, max = 255))]
    pub ttl_threshold: u8,
    /// Hops added to a ring's width when working out how long to await a reply.
    #[schemars(range(min = 0, max = 255))]
    pub timeout_buffer: u8,
    /// How often a request to the whole network is repeated before the search fails.
    #[schemars(range(min = 0, max = 16))]
    pub rreq_retries: u8,
    /// The longest wait for a reply, however often the wait has doubled.
    #[schemars(range(min = 0.01, max = 86_400))]
    pub max_rreq_timeout: Span,
    /// The pause after a failed search before the next for the same destination.
    #[schemars(range(min = 0, max = 86_400))]
    pub search_holdoff: Span,
    /// How long a request is remembered, so that its copies are ignored.
    #[schemars(range(min = 0.1, max = 3_600))]
    pub path_discovery_time: Span,
    /// The most requests that a node originates in any second; 0 for no limit.
    #[schemars(range(min = 0, max = 10_000))]
    pub rreq_ratelimit: u16,
    /// Whether only the destination may answer a request (the D flag).
    pub destination_only: bool,
    /// Whether a relay that answers a request also tells the destination (the G flag).
    pub gratuitous_replies: bool,
    /// The longest random wait before a request or a route error is passed on.
    #[schemars(range(min = 0, max = 1))]
    pub jitter: Span,

    /// The most packets that a node holds for one destination while it searches.
    #[schemars(range(min = 1, max = 100_000))]
    pub buffer_size: u32,
    /// How long a packet may wait for a route.
    #[schemars(range(min = 0.01, max = 86_400))]
    pub buffer_timeout: Span,
    /// The gap between waiting packets as they leave on a new route.
    #[schemars(range(min = 0, max = 1))]
    pub buffer_spacing: Span,

    /// Whether data that the MAC could not deliver shows that a link is broken.
    pub link_feedback: bool,
    /// Whether nodes on active routes send hellos, and take silence for a broken link.
    pub hello: bool,
    /// The time between hellos.
    #[schemars(range(min = 0.01, max = 3_600))]
    #[schemars(extend("x-when" = "hello = true"))]
    pub hello_interval: Span,
    /// How many hello intervals of silence break a link.
    #[schemars(range(min = 2, max = 255))]
    #[schemars(extend("x-when" = "hello = true"))]
    pub allowed_hello_loss: u8,
    /// After a broken link, "broadcast" reports every route that used it to all neighbours;
    /// "precursors" reports those that others use, by unicast if only one neighbour does.
    pub route_errors: RouteErrors,
    /// The most route errors that a node sends in any second; 0 for no limit.
    #[schemars(range(min = 0, max = 10_000))]
    pub rerr_ratelimit: u16,
    /// Which relays search for a way round a broken link: none ("off"), those nearer to the
    /// destination than to the source ("past-midway"), or all ("anywhere").
    #[schemars(extend("x-when" = "link_feedback = true"))]
    pub local_repair: LocalRepair,
    /// A route is repaired only if the destination was at most this many hops away.
    #[schemars(range(min = 1, max = 255))]
    #[schemars(extend("x-when" = "local_repair != off and link_feedback = true"))]
    pub max_repair_ttl: u8,
    /// Hops added to the TTL of a repair's request.
    #[schemars(range(min = 0, max = 255))]
    #[schemars(extend("x-when" = "local_repair != off and link_feedback = true"))]
    pub local_add_ttl: u8,
    /// An attack, for a group: answer every request with a forged route, and drop the data.
    pub black_hole: bool,
}

impl Default for AodvParams {
    /// The values that ns-2.35 is compiled with.
    fn default() -> Self {
        Self {
            preset: Preset::Ns2,
            active_route_timeout: Span::from_secs(10),
            my_route_timeout: Span::from_secs(10),
            reverse_route_timeout: Span::from_secs(6),
            refresh_reverse_routes: false,
            expiry_step: Span::from_millis(500),
            net_diameter: 30,
            node_traversal_time: Span::from_millis(30),
            ttl_start: 5,
            ttl_increment: 2,
            ttl_threshold: 7,
            timeout_buffer: 2,
            rreq_retries: 3,
            max_rreq_timeout: Span::from_secs(10),
            search_holdoff: Span::from_secs(10),
            path_discovery_time: Span::from_secs(6),
            rreq_ratelimit: 0,
            destination_only: false,
            gratuitous_replies: false,
            jitter: Span::from_millis(10),
            buffer_size: 64,
            buffer_timeout: Span::from_secs(30),
            buffer_spacing: Span::from_millis(10),
            link_feedback: true,
            hello: false,
            hello_interval: Span::from_secs(1),
            allowed_hello_loss: 3,
            route_errors: RouteErrors::Broadcast,
            rerr_ratelimit: 0,
            local_repair: LocalRepair::PastMidway,
            max_repair_ttl: 30,
            local_add_ttl: 2,
            black_hole: false,
        }
    }
}

impl AodvParams {
    pub fn of(preset: Preset) -> Self {
        match preset {
            Preset::Ns2 => Self::default(),
            Preset::Rfc | Preset::Paper => Self {
                preset,
                active_route_timeout: Span::from_secs(3),
                my_route_timeout: Span::from_secs(6),
                reverse_route_timeout: Span::from_millis(5_600),
                refresh_reverse_routes: true,
                expiry_step: Span::from_millis(10),
                net_diameter: 35,
                node_traversal_time: Span::from_millis(40),
                ttl_start: 1,
                rreq_retries: 2,
                max_rreq_timeout: Span::from_secs(60),
                search_holdoff: Span::ZERO,
                path_discovery_time: Span::from_millis(5_600),
                rreq_ratelimit: 10,
                gratuitous_replies: true,
                buffer_spacing: Span::ZERO,
                hello: true,
                allowed_hello_loss: 2,
                route_errors: RouteErrors::Precursors,
                rerr_ratelimit: 10,
                local_repair: LocalRepair::Anywhere,
                max_repair_ttl: 10,
                ..Self::default()
            },
        }
    }

    /// How long others may keep a route through a node that has lost it (section 10).
    pub fn delete_period(&self) -> Span {
        let hello_interval = if self.hello { self.hello_interval } else { Span::ZERO };
        self.active_route_timeout.max(hello_interval) * 5
    }

    /// The lifetime of the route that a hello brings (section 6.9).
    pub fn hello_lifetime(&self) -> Span {
        self.hello_interval * self.allowed_hello_loss.into()
    }
}

impl Serialize for AodvParams {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Self::serialize(self, serializer)
    }
}

impl<'de> Deserialize<'de> for AodvParams {
    /// Lays the given parameters over the values of the preset that they name.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let lay_over = |given: Map<String, Value>| {
            let preset = given.get("preset").map(Preset::deserialize).transpose()?;
            let mut all = serde_json::to_value(Self::of(preset.unwrap_or_default()))?;
            for (key, value) in given {
                all[key] = value;
            }
            Self::deserialize(all)
        };
        lay_over(Map::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

impl Params for AodvParams {
    fn control_traffic(&self, network: &Network) -> Vec<ControlTraffic> {
        let floods = network.path_breaks() * network.flood();
        let hellos = self.hello.then(|| network.hellos(self.hello_interval, 20.0));
        let requests = ControlTraffic::broadcasts("the requests after a break", floods, 24.0);
        [requests].into_iter().chain(hellos).collect()
    }

    fn mistakes(&self) -> Vec<ParamError> {
        let blind = (!self.link_feedback && !self.hello).then(|| {
            ParamError::new(
                "link_feedback",
                "with `link_feedback` and `hello` both off, no broken link is ever found",
                "set one of them to true",
            )
        });
        let forgetful =
            outlasts_jitter("path_discovery_time", self.path_discovery_time, self.jitter);
        blind.into_iter().chain(forgetful).collect()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{from_value, json, to_value};

    use super::*;

    #[test]
    fn single_parameters_override_the_preset() {
        let params: AodvParams = from_value(json!({ "preset": "rfc", "hello": false })).unwrap();
        assert_eq!(params, AodvParams { hello: false, ..AodvParams::of(Preset::Rfc) });
        assert_eq!((params.ttl_start, params.net_diameter), (1, 35));
        assert_eq!(from_value::<AodvParams>(to_value(&params).unwrap()).unwrap(), params);
        assert_eq!(from_value::<AodvParams>(json!({})).unwrap(), AodvParams::default());
    }

    #[test]
    fn unknown_keys_and_a_node_that_can_find_no_broken_link_are_refused() {
        assert!(from_value::<AodvParams>(json!({ "helo": true })).is_err());
        assert!(from_value::<AodvParams>(json!({ "preset": "ns-3" })).is_err());
        let blind = AodvParams { link_feedback: false, ..AodvParams::default() };
        assert_eq!(blind.mistakes()[0].key, "link_feedback");
    }
}
