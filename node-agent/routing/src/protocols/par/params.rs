//! The settings of PAR.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::parts::{Hellos, outlasts_jitter};
use crate::{ControlTraffic, Network, ParamError, Params, Span};

/// The parameters of `par`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ParParams {
    /// The power of the pheromone when a forward ant draws its next hop.
    #[schemars(range(min = 0, max = 10))]
    pub alpha: f64,
    /// The power of the queue-length heuristic in that draw.
    #[schemars(range(min = 0, max = 10))]
    pub beta: f64,
    /// The paper's c: a trip of this many times the mean, or more, earns no reinforcement.
    #[schemars(range(min = 1, max = 1000))]
    pub trip_time_scale: f64,
    /// The weight of a new trip time in the running mean and variance.
    #[schemars(range(min = 0, max = 1))]
    pub sample_weight: f64,
    /// The time between a node's forward ants.
    #[schemars(range(min = 0.001, max = 3600))]
    #[schemars(extend("x-format-2" = 1.5))]
    pub ant_interval: Span,
    /// What a node with no traffic of its own does about ants.
    pub idle_nodes: IdleNodes,
    /// A source sends ants to a destination for this long after its last packet for it.
    #[schemars(range(min = 0.001, max = 86_400))]
    pub flow_timeout: Span,
    /// Whether only a neighbour that a backward ant came through counts as a route. If not, every
    /// neighbour does, so ants are flooded only when they go unanswered.
    #[schemars(extend("x-paper" = false))]
    pub require_confirmation: bool,
    /// After this many ants in a row for a destination with no answer, a node broadcasts them
    /// until one is answered; 0 for never.
    #[schemars(range(max = 1_000_000))]
    #[schemars(extend("x-paper" = 0))]
    pub max_unanswered_ants: u32,
    /// How many copies of one forward ant its destination answers.
    #[schemars(range(min = 1, max = 255))]
    pub answered_copies: u8,
    /// How long a node remembers a forward ant, to know its later copies.
    #[schemars(range(min = 0.1, max = 3600))]
    pub ant_memory: Span,
    /// The most forward ants that a node remembers.
    #[schemars(range(min = 16, max = 1_000_000))]
    pub remembered_ants: usize,
    /// The longest random wait before a relay broadcasts an ant, and before a source's first ant.
    #[schemars(range(max = 10))]
    #[schemars(extend("x-usual" = { "max": 0.9 }))]
    pub jitter: Span,
    /// How data picks its next hop.
    pub forwarding: Forwarding,
    /// The most hops of a packet or an ant.
    #[schemars(range(min = 1, max = 254))]
    pub max_hops: u8,
    /// The most packets that wait at a source for a route to one destination.
    #[schemars(range(min = 1, max = 10_000))]
    pub buffer_size: usize,
    /// How long they wait.
    #[schemars(range(min = 0.001, max = 3600))]
    pub buffer_timeout: Span,
    /// The mean time between a node's hellos.
    #[schemars(range(min = 0.01, max = 3600))]
    pub hello_interval: Span,
    /// A neighbour is lost when this many of its hellos in a row are missed.
    #[schemars(range(min = 1, max = 100))]
    pub allowed_hello_loss: u32,
}

/// What a node with no traffic of its own does about ants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum IdleNodes {
    /// It sends none.
    Silent,
    /// It sends each to a node drawn at random.
    Random,
}

/// How data picks its next hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Forwarding {
    /// The one with the most pheromone.
    Best,
    /// A draw in proportion to the pheromone.
    Draw,
}

impl Default for ParParams {
    fn default() -> Self {
        Self {
            alpha: 1.0,
            beta: 2.0,
            trip_time_scale: 2.0,
            sample_weight: 0.1,
            ant_interval: Span::from_millis(300),
            idle_nodes: IdleNodes::Silent,
            flow_timeout: Span::from_secs(5),
            require_confirmation: true,
            max_unanswered_ants: 3,
            answered_copies: 3,
            ant_memory: Span::from_secs(10),
            remembered_ants: 4096,
            jitter: Span::from_millis(10),
            forwarding: Forwarding::Best,
            max_hops: 32,
            buffer_size: 64,
            buffer_timeout: Span::from_secs(3),
            hello_interval: Span::from_secs(1),
            allowed_hello_loss: 2,
        }
    }
}

impl ParParams {
    pub(super) fn hellos(&self) -> Hellos {
        Hellos::new(self.hello_interval, self.allowed_hello_loss)
    }
}

impl Params for ParParams {
    fn control_traffic(&self, network: &Network) -> Vec<ControlTraffic> {
        let launchers =
            if self.idle_nodes == IdleNodes::Random { network.nodes } else { network.sources };
        let ants = launchers / self.ant_interval.as_secs_f64();
        // An ant goes out and back by a path half as long again as the shortest. One is flooded
        // after each break, and about one in twenty besides.
        let is_flooding = self.require_confirmation || self.max_unanswered_ants > 0;
        let floods = if is_flooding { network.path_breaks() + ants / 20.0 } else { 0.0 };
        let (bytes, help) = (12.0 + 8.0 * network.hops(), "raise `ant_interval`");
        vec![
            ControlTraffic::unicasts("ants", 3.0 * ants * network.hops(), bytes).with_help(help),
            ControlTraffic::broadcasts("flooded ants", floods * network.flood(), bytes)
                .with_help("raise `ant_interval`; or else use fewer flows or slower nodes"),
            network.hellos(self.hello_interval, 1.0),
        ]
    }

    fn mistakes(&self) -> Vec<ParamError> {
        outlasts_jitter("ant_memory", self.ant_memory, self.jitter).into_iter().collect()
    }
}
