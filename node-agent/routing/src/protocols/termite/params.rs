//! The `[protocol.termite]` table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::parts::{Hellos, outlasts_jitter};
use crate::{ControlTraffic, Network, ParamError, Params, Span};

/// Settings of Termite.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TermiteParams {
    /// Pheromone that a data packet or an acknowledgement lays towards its own source.
    #[schemars(range(min = 0, max = 1e9))]
    pub deposit: f64,
    /// Pheromone that a route reply lays one hop from the replier; h hops away it lays 1/h of it.
    #[schemars(range(min = 1e-6, max = 1e9))]
    pub reply_deposit: f64,
    /// Pheromone that a hello reply assures on the link to the neighbour itself.
    #[schemars(range(min = 1e-6, max = 1e9))]
    pub neighbor_pheromone: f64,
    /// The share of its pheromone that an entry loses over each `decay_period`.
    #[schemars(range(min = 0, max = 0.999))]
    pub decay: f64,
    /// The time that `decay` refers to.
    #[schemars(range(min = 0.001))]
    #[schemars(extend("x-when" = "decay != 0"))]
    pub decay_period: Span,
    /// An entry starts from this much pheromone, and goes when it is down to it again.
    #[schemars(range(min = 1e-6, max = 1e9))]
    pub floor: f64,
    /// The most pheromone that an entry holds.
    #[schemars(range(min = 1e-6, max = 1e9))]
    pub ceiling: f64,
    /// How data picks its next hop.
    pub forwarding: Forwarding,
    /// K in a next hop's weight, (pheromone + K)^F. More of it evens the shares out.
    #[schemars(range(min = 0, max = 1e9))]
    #[schemars(extend("x-when" = "forwarding = random"))]
    pub threshold: f64,
    /// F in a next hop's weight, (pheromone + K)^F. More of it favours the strongest.
    #[schemars(range(min = 0, max = 30))]
    #[schemars(extend("x-when" = "forwarding = random"))]
    pub sensitivity: f64,
    /// How far an acknowledgement travels.
    #[schemars(extend("x-paper" = "one-hop"))]
    pub acknowledgement: Acknowledgement,
    /// A source that has no acknowledgement for this long forgets the destination and asks again.
    #[schemars(range(min = 0.001))]
    pub ack_timeout: Span,
    /// The mean time between a node's hellos.
    #[schemars(range(min = 0.001))]
    #[schemars(extend("x-format-2" = 10))]
    pub hello_interval: Span,
    /// A neighbour that has answered no hello for this long is removed.
    #[schemars(range(min = 0.001))]
    #[schemars(extend("x-format-2" = 25))]
    pub hello_timeout: Span,
    /// The longest random wait before a hello reply or a relayed route request.
    #[schemars(extend("x-usual" = { "max": 0.9 }))]
    pub jitter: Span,
    /// How a route request reaches the neighbours.
    pub flooding: Flooding,
    /// Route requests sent before a destination counts as unreachable.
    #[schemars(range(min = 1, max = 100))]
    pub request_tries: u32,
    /// How long a route request is given to be answered.
    #[schemars(range(min = 0.001))]
    pub request_timeout: Span,
    /// Copies of one route request that the destination answers.
    #[schemars(range(min = 1, max = 255))]
    pub replies: u8,
    /// How long a node remembers a route request that it saw, or a packet that it searched for.
    #[schemars(range(min = 0.001))]
    pub duplicate_lifetime: Span,
    /// How many of each it remembers at most.
    #[schemars(range(min = 1, max = 1_000_000))]
    pub duplicate_capacity: u32,
    /// Packets for one destination that may wait for a route.
    #[schemars(range(min = 1, max = 65_536))]
    pub buffer_size: u32,
    /// Hops after which a packet or a route request is given up.
    #[schemars(range(min = 1, max = 255))]
    pub ttl: u8,
}

/// How data picks among the next hops that have pheromone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Forwarding {
    /// At random, by weight.
    Random,
    /// The one with the most pheromone.
    Best,
}

/// How far an acknowledgement travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Acknowledgement {
    /// Back to the source, which keeps the whole route fresh.
    EndToEnd,
    /// To the last relay only, so that longer routes expire and are searched for again.
    OneHop,
}

/// How a route request reaches the neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Flooding {
    /// In one broadcast.
    Broadcast,
    /// In a unicast to each, the shortest hello round trip first.
    Unicast,
}

impl Default for TermiteParams {
    fn default() -> Self {
        Self {
            deposit: 1.0,
            reply_deposit: 1.0,
            neighbor_pheromone: 1.0,
            decay: 0.2,
            decay_period: Span::from_secs(1),
            floor: 0.1,
            ceiling: 10_000.0,
            forwarding: Forwarding::Random,
            threshold: 0.0,
            sensitivity: 2.0,
            acknowledgement: Acknowledgement::EndToEnd,
            ack_timeout: Span::from_secs(10),
            hello_interval: Span::from_secs(1),
            hello_timeout: Span::from_secs(2),
            jitter: Span::from_millis(10),
            flooding: Flooding::Broadcast,
            request_tries: 3,
            request_timeout: Span::from_secs(1),
            replies: 3,
            duplicate_lifetime: Span::from_secs(10),
            duplicate_capacity: 1024,
            buffer_size: 64,
            ttl: 32,
        }
    }
}

impl TermiteParams {
    pub(super) fn hellos(&self) -> Hellos {
        Hellos::new(self.hello_interval, 1)
    }
}

impl Params for TermiteParams {
    fn control_traffic(&self, network: &Network) -> Vec<ControlTraffic> {
        let hellos = network.nodes * network.nodes_within(1) / self.hello_interval.as_secs_f64();
        // Both the relay at a break and, later, the source ask.
        let mut requests = 2.0 * network.path_breaks() * network.flood();
        if self.flooding == Flooding::Unicast {
            requests *= network.neighbors();
        }
        let acknowledgements = match self.acknowledgement {
            Acknowledgement::EndToEnd => network.data_frames(),
            Acknowledgement::OneHop => network.packets_per_second,
        };
        vec![
            ControlTraffic::unicasts("hellos and their replies", hellos, 24.0)
                .with_help("raise `hello_interval` and `hello_timeout`"),
            ControlTraffic::broadcasts("the route requests after a break", requests, 24.0),
            ControlTraffic::unicasts("acknowledgements", acknowledgements, 24.0),
        ]
    }

    fn mistakes(&self) -> Vec<ParamError> {
        let mut mistakes = Vec::new();
        let floor = self.floor;
        for (key, value) in
            [("ceiling", self.ceiling), ("neighbor_pheromone", self.neighbor_pheromone)]
        {
            if value <= floor {
                let problem = format!("`{key}` ({value}) is not above `floor` ({floor})");
                mistakes.push(ParamError::new(key, problem, "raise it, or lower `floor`"));
            }
        }
        if self.hello_timeout < self.hellos().hold_time() {
            let problem = format!(
                "`hello_timeout` ({}) is too short for `hello_interval` ({}): neighbours would \
                 be lost between two hellos",
                self.hello_timeout, self.hello_interval
            );
            mistakes.push(ParamError::new("hello_timeout", problem, "make it twice the interval"));
        }
        mistakes.extend(outlasts_jitter(
            "duplicate_lifetime",
            self.duplicate_lifetime,
            self.jitter,
        ));
        mistakes
    }
}
