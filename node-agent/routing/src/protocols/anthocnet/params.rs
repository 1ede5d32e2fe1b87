//! The settings of AntHocNet. The two variants differ only in three defaults.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::parts::{Hellos, outlasts_jitter};
use crate::{ControlTraffic, Network, ParamError, Params, Span};

/// The parameters of `anthocnet` and `lp-anthocnet`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
// A bare `default` is beyond serde's derive when the type has a const parameter.
#[serde(default = "AntHocNetParams::<LP>::default", deny_unknown_fields)]
pub struct AntHocNetParams<const LP: bool> {
    /// The power of the pheromone when a forward ant draws its next hop.
    #[schemars(range(min = 1, max = 100))]
    pub beta1: f64,
    /// The power of the pheromone when data draws its next hop. At least `beta1`.
    #[schemars(range(min = 1, max = 100))]
    pub beta2: f64,
    /// The weight of the old pheromone when an entry is updated.
    #[schemars(range(min = 0, max = 1))]
    pub gamma: f64,
    /// The time of one hop on an idle channel, and the first estimate of the MAC's service time.
    #[schemars(range(min = 0.000001, max = 10))]
    #[schemars(extend("x-usual" = { "max": 0.9 }))]
    pub hop_time: Span,
    /// The weight of the old estimate when the MAC's service time is updated.
    #[schemars(range(min = 0, max = 1))]
    pub mac_time_memory: f64,
    /// A later copy of a forward ant passes if its hops and its time are within this factor of the
    /// best so far.
    #[schemars(range(min = 0, max = 100))]
    #[schemars(extend("x-when" = "max_copies != 1"))]
    pub acceptance: f64,
    /// The factor for a copy whose first hop differs from those of all copies passed before.
    #[schemars(range(min = 0, max = 100))]
    #[schemars(extend("x-when" = "max_copies != 1"))]
    pub new_hop_acceptance: f64,
    /// The most copies of one forward ant that a node passes on or answers.
    #[schemars(range(min = 1, max = 255))]
    #[schemars(extend("x-format-2" = 2))]
    pub max_copies: u8,
    /// How long a node remembers a forward ant, to judge its later copies.
    #[schemars(range(min = 0.1, max = 3600))]
    pub ant_memory: Span,
    /// The most forward ants that a node remembers.
    #[schemars(range(min = 16, max = 1_000_000))]
    pub remembered_ants: usize,
    /// The longest random wait before a relay broadcasts an ant or a notification.
    #[schemars(range(max = 10))]
    #[schemars(extend("x-usual" = { "max": 0.9 }))]
    pub jitter: Span,
    /// The most hops of a packet, an ant or a route.
    #[schemars(range(min = 1, max = 254))]
    pub max_hops: u8,
    /// How many reactive ants a source sends before it gives its packets up.
    #[schemars(range(min = 1, max = 100))]
    pub setup_tries: u32,
    /// How long a source awaits the answer to each.
    #[schemars(range(min = 0.001, max = 3600))]
    #[schemars(extend("x-format-2" = 3))]
    pub setup_timeout: Span,
    /// The most packets that wait for a route to one destination.
    #[schemars(range(min = 1, max = 10_000))]
    pub buffer_size: usize,
    /// Whether data is kept from going straight back to the node it came from.
    pub avoid_previous_hop: bool,
    /// A source sends a proactive ant with every so many packets for a destination; 0 for never.
    #[schemars(range(max = 1_000_000))]
    #[schemars(extend("x-format-2" = 20))]
    pub packets_per_proactive_ant: u32,
    /// The chance that a relay with a route broadcasts a proactive ant.
    #[schemars(range(min = 0, max = 1))]
    #[schemars(extend("x-when" = "packets_per_proactive_ant != 0"))]
    pub proactive_broadcast_probability: f64,
    /// The most times that a proactive ant is broadcast along one path.
    #[schemars(range(max = 255))]
    #[schemars(extend("x-when" = "packets_per_proactive_ant != 0"))]
    pub proactive_broadcasts: u8,
    /// The most times that a repair ant is broadcast along one path, the first included.
    #[schemars(range(min = 1, max = 255))]
    pub repair_broadcasts: u8,
    /// A repair is awaited for this many times the delay of the lost path.
    #[schemars(range(min = 0, max = 1000))]
    pub repair_wait_factor: f64,
    /// The shortest wait for a repair.
    #[schemars(range(min = 0.001, max = 3600))]
    pub repair_wait_min: Span,
    /// The mean time between a node's hellos.
    #[schemars(range(min = 0.01, max = 3600))]
    pub hello_interval: Span,
    /// A neighbour is lost when this many of its hellos in a row are missed.
    #[schemars(range(min = 1, max = 100))]
    pub allowed_hello_loss: u32,
    /// Rule A: do not pass a backward ant to one of your own next hops for its destination.
    pub rule_a: bool,
    /// Rule B: drop a repair or proactive ant that came from one of your own next hops for its
    /// destination.
    pub rule_b: bool,
    /// Rule C: a repair ant names the source of the data, and that source drops it.
    pub rule_c: bool,
}

impl<const LP: bool> Default for AntHocNetParams<LP> {
    fn default() -> Self {
        Self {
            beta1: 1.0,
            beta2: 2.0,
            gamma: 0.7,
            hop_time: Span::from_millis(3),
            mac_time_memory: 0.7,
            acceptance: 0.9,
            new_hop_acceptance: 2.0,
            max_copies: 32,
            ant_memory: Span::from_secs(10),
            remembered_ants: 4096,
            jitter: Span::from_millis(10),
            max_hops: 32,
            setup_tries: 3,
            setup_timeout: Span::from_secs(1),
            buffer_size: 64,
            avoid_previous_hop: false,
            packets_per_proactive_ant: 5,
            proactive_broadcast_probability: 0.1,
            proactive_broadcasts: 2,
            repair_broadcasts: 2,
            repair_wait_factor: 5.0,
            repair_wait_min: Span::from_millis(50),
            hello_interval: Span::from_secs(1),
            allowed_hello_loss: 2,
            rule_a: LP,
            rule_b: LP,
            rule_c: LP,
        }
    }
}

impl<const LP: bool> AntHocNetParams<LP> {
    pub(super) fn hellos(&self) -> Hellos {
        Hellos::new(self.hello_interval, self.allowed_hello_loss)
    }
}

impl<const LP: bool> Params for AntHocNetParams<LP> {
    fn control_traffic(&self, network: &Network) -> Vec<ControlTraffic> {
        // A node passes on up to three copies of an ant. Spare paths ride out half of the breaks.
        let (copies, bytes) = (f64::from(self.max_copies.min(3)), 16.0 + 4.0 * network.hops());
        let floods = network.path_breaks() / 2.0 * network.flood() * copies;
        let proactive = match self.packets_per_proactive_ant {
            0 => 0.0,
            packets => 2.0 * network.data_frames() / f64::from(packets),
        };
        vec![
            ControlTraffic::broadcasts(
                "the ants that look for a path after a break",
                floods,
                bytes,
            )
            .with_help("lower `max_copies`; or else use fewer flows or slower nodes"),
            ControlTraffic::unicasts("proactive ants", proactive, bytes)
                .with_help("raise `packets_per_proactive_ant`"),
            network.hellos(self.hello_interval, 1.0),
        ]
    }

    fn mistakes(&self) -> Vec<ParamError> {
        let Self { beta1, beta2, .. } = self;
        let explores_more_than_ants = || {
            let problem = format!("`beta2` ({beta2}) is below `beta1` ({beta1})");
            ParamError::new("beta2", problem, format!("raise it to {beta1}, or lower `beta1`"))
        };
        let forgetful = outlasts_jitter("ant_memory", self.ant_memory, self.jitter);
        (beta2 < beta1).then(explores_more_than_ants).into_iter().chain(forgetful).collect()
    }
}
