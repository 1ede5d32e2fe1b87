//! The `[protocol.maras]` table.

use std::f64::consts::FRAC_1_SQRT_2;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::protocols::geographic::LocatorParams;
use crate::{ControlTraffic, Network, ParamError, Params, Span};

/// Settings of MARAS.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MarasParams {
    /// How far full activity lifts the favoured next hop above the others.
    #[schemars(range(min = 0, max = 1e6))]
    pub beta: f64,
    /// The power of the activity in the high value, beta * activity^gamma + offset.
    #[schemars(range(min = 0.01, max = 100))]
    #[schemars(extend("x-when" = "beta != 0"))]
    pub gamma: f64,
    /// The high value at no activity, and the value that a new candidate starts with.
    #[schemars(range(min = 0, max = 1e6))]
    pub offset: f64,
    /// The standard deviation of the noise over one unit of the equation's time.
    #[schemars(range(min = 0, max = 1e6))]
    pub noise: f64,
    /// The length of one integration step, in the equation's time.
    #[schemars(range(min = 1e-6, max = 1))]
    pub step_size: f64,
    /// Integration steps taken before each choice of a next hop.
    #[schemars(range(min = 1, max = 1000))]
    pub steps: u32,
    /// The share of the way that feedback moves a node's activity towards the path's score.
    #[schemars(range(min = 0, max = 1))]
    pub adaptation: f64,
    /// The share of its activity that a node keeps over each `decay_period`.
    #[schemars(range(min = 0, max = 1))]
    pub activity_retention: f64,
    /// The time that `activity_retention` refers to.
    #[schemars(range(min = 1e-6))]
    #[schemars(extend("x-when" = "activity_retention != 1"))]
    pub decay_period: Span,
    /// How the destination scores a path.
    pub score: Score,
    /// What the nodes on its path do when a packet is given up.
    pub on_failure: OnFailure,
    /// Stop using a candidate once a path shows that it only leads to another candidate.
    pub zigzag_removal: bool,
    /// Hops after which a packet is given up.
    #[schemars(range(min = 1, max = 255))]
    pub ttl: u8,
    /// How a node learns where its neighbours are.
    pub neighbors: LocatorParams,
}

/// How a path is scored from its straightness (distance / length) and its brevity (fewest hops
/// so far / hops).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Score {
    /// 1 - (1 - straightness)(1 - brevity), as in the paper: one of the two is enough.
    Either,
    /// straightness * brevity: a path needs both.
    Both,
}

/// What a lost packet does to the activity along its path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum OnFailure {
    /// It counts as a path with a score of 0.
    Adapt,
    /// The activity falls to 0 at once.
    Reset,
    /// Nothing, and no notice is sent.
    Ignore,
}

impl Default for MarasParams {
    fn default() -> Self {
        Self {
            beta: 50.0,
            gamma: 3.0,
            offset: FRAC_1_SQRT_2,
            noise: 1.0,
            step_size: 1.0,
            steps: 1,
            adaptation: 0.1,
            activity_retention: 0.999,
            decay_period: Span::from_secs(1),
            score: Score::Either,
            on_failure: OnFailure::Adapt,
            zigzag_removal: true,
            ttl: 64,
            neighbors: LocatorParams::default(),
        }
    }
}

impl Params for MarasParams {
    fn control_traffic(&self, network: &Network) -> Vec<ControlTraffic> {
        let bytes = 16.0 + 4.0 * network.hops();
        let feedback = ControlTraffic::unicasts("feedback", network.data_frames(), bytes);
        vec![self.neighbors.control_traffic(network), feedback]
    }

    fn mistakes(&self) -> Vec<ParamError> {
        self.neighbors.mistakes()
    }
}
