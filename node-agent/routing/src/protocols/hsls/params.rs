//! The parameters of HSLS.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::parts::Hellos;
use crate::{ControlTraffic, Network, ParamError, Params, Span};

/// The parameters of [`Hsls`](super::Hsls).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct HslsParams {
    /// The time between ticks, at each of which a node may send a link-state update: t_e.
    #[schemars(range(min = 0.01, max = 86400))]
    #[schemars(extend("x-format-2" = 5))]
    pub update_interval: Span,
    /// The longest time between a node's updates to the whole network: t_b.
    #[schemars(range(min = 0.01))]
    pub global_interval: Span,
    /// How long a node's links are believed after its latest update.
    pub lsu_lifetime: Span,
    /// The longest random wait before an update is passed on.
    #[schemars(range(max = 10))]
    #[schemars(extend("x-usual" = { "max": 0.9 }))]
    pub jitter: Span,
    /// Hops after which a data packet is dropped.
    #[schemars(range(min = 1, max = 65535))]
    pub data_hop_limit: u32,
    /// The mean time between a node's hellos.
    #[schemars(range(min = 0.01, max = 86400))]
    pub hello_interval: Span,
    /// Hellos missed in a row that lose a neighbour.
    #[schemars(range(min = 1, max = 1000))]
    pub allowed_hello_loss: u32,
}

impl Default for HslsParams {
    fn default() -> Self {
        Self {
            update_interval: Span::from_secs(1),
            global_interval: Span::from_secs(30),
            lsu_lifetime: Span::from_secs(90),
            jitter: Span::from_millis(10),
            data_hop_limit: 32,
            hello_interval: Span::from_secs(1),
            allowed_hello_loss: 2,
        }
    }
}

impl Params for HslsParams {
    fn control_traffic(&self, network: &Network) -> Vec<ControlTraffic> {
        // One tick in 2^i looks back over 2^(i-1) ticks, and sends a change in them 2^i hops.
        let (tick, link_changes) = (
            self.update_interval.as_secs_f64(),
            2.0 * network.neighbors() * network.link_break_rate,
        );
        let at_level = |level: u32| {
            let ttl = 1_u32 << level;
            let has_changed = -libm::expm1(-link_changes * tick * f64::from(ttl / 2));
            has_changed * network.nodes_within(ttl as usize - 1) / (f64::from(ttl) * tick)
        };
        let changes = network.nodes * (1..8).map(at_level).sum::<f64>();
        let globals = network.nodes * network.flood() / self.global_interval.as_secs_f64();
        let bytes = 10.0 + 4.0 * network.neighbors();
        vec![
            ControlTraffic::broadcasts("the updates after links change", changes, bytes)
                .with_help("raise `update_interval`"),
            ControlTraffic::broadcasts("the periodic global updates", globals, bytes)
                .with_help("raise `global_interval` and `lsu_lifetime`"),
            network.hellos(self.hello_interval, 1.0),
        ]
    }

    fn mistakes(&self) -> Vec<ParamError> {
        let Self { update_interval: tick, global_interval: global, lsu_lifetime, jitter, .. } =
            *self;
        let mut mistakes = Vec::new();
        if global < tick {
            let problem =
                format!("`global_interval` ({global}) is below `update_interval` ({tick})");
            let help = format!("raise `global_interval` to {tick} or more");
            mistakes.push(ParamError::new("global_interval", problem, help));
        }
        // An LSU that is forgotten while copies of it still wait would be flooded again.
        if lsu_lifetime <= global + jitter {
            let problem = format!("links expire after {lsu_lifetime}, before they are renewed");
            let help = format!("raise `lsu_lifetime` to about {}", (global + jitter) * 3);
            mistakes.push(ParamError::new("lsu_lifetime", problem, help));
        }
        mistakes
    }
}

impl HslsParams {
    pub(super) fn hellos(&self) -> Hellos {
        Hellos::new(self.hello_interval, self.allowed_hello_loss)
    }

    pub(super) fn ticks_between_globals(&self) -> u64 {
        self.global_interval.as_nanos() / self.update_interval.as_nanos()
    }
}
