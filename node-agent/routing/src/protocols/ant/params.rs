//! The parameters of both ant protocols.

use std::marker::PhantomData;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Variant;
use crate::parts::Hellos;
use crate::{ControlTraffic, Network, ParamError, Params, Span};

/// The parameters of [`Ant`](super::Ant).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields, bound = "")]
#[schemars(bound = "")]
pub struct AntParams<V: Variant> {
    /// Judge an ant by its cost above the lowest seen from its source, not by its whole cost.
    pub relative_cost: bool,
    /// Steer ants towards the neighbours least likely to lead back to their source.
    pub migration: bool,
    /// Give most ants a short life and a few a long one, instead of `max_ttl` to all.
    pub multistep_ttl: bool,
    /// How the multistep TTL grows.
    #[schemars(extend("x-when" = "multistep_ttl = true"))]
    pub ttl_sequence: TtlSequence,
    /// The most hops that an ant makes. About half the number of nodes suits a large network.
    #[schemars(range(min = 1, max = 65535))]
    #[schemars(extend("x-format-2" = V::SHORT_TTL))]
    pub max_ttl: u16,
    /// Ants that each emitting node sends a second.
    #[schemars(range(min = 0.001, max = 10000), extend("x-unit" = "1/s"))]
    #[schemars(extend("x-format-2" = 4))]
    pub ant_rate: f64,
    /// The size of an ant, without IP and UDP headers.
    #[schemars(range(min = 9, max = 1472), extend("x-unit" = "B"))]
    #[schemars(extend("x-format-2" = 9))]
    pub ant_size: u16,
    /// Which nodes emit ants. Only they can be routed to.
    #[schemars(extend("x-format-2" = "sinks"))]
    pub emitters: Emitters,
    /// The names of the nodes that emit, when `emitters` is "listed".
    #[schemars(extend("x-node" = true))]
    pub emitter_names: Vec<String>,
    /// When emitting begins. The default lets every node hear its neighbours first.
    pub emit_start: Span,
    /// A node stops after the ant that brings its ants' hops to this total; 0 for no limit.
    pub hop_budget: u64,
    /// The weight of one ant: k in dp = k / f(c).
    #[schemars(range(min = 0.000001, max = 1000))]
    #[schemars(extend("x-format-2" = 0.5))]
    pub learning_rate: f64,
    /// The slope of the cost function: f(c) = `cost_scale` * c.
    #[schemars(range(min = 0.000001, max = 1000))]
    pub cost_scale: f64,
    /// Added to a relative cost, so that the best ant so far has a finite weight.
    #[schemars(range(min = 0.001, max = 1000))]
    #[schemars(extend("x-when" = "relative_cost = true"))]
    pub cost_offset: f64,
    /// The lowest cost from a source is forgotten when no ant has matched it for this long; 0 for
    /// never.
    #[schemars(extend("x-when" = "relative_cost = true"))]
    #[schemars(extend("x-format-2" = 5))]
    pub min_cost_lifetime: Span,
    /// Migration treats any smaller probability as this one.
    #[schemars(range(min = 1e-30, max = 1))]
    #[schemars(extend("x-when" = "migration = true"))]
    pub probability_floor: f64,
    /// Hops after which a data packet is dropped.
    #[schemars(range(min = 1, max = 2_000_000))]
    #[schemars(extend("x-format-2" = 32))]
    pub data_hop_limit: u32,
    /// Let data go straight back to the node it came from. At a dead end it always may.
    #[schemars(extend("x-format-2" = false))]
    pub data_may_return: bool,
    /// The mean time between a node's hellos.
    #[schemars(range(min = 0.01, max = 86400))]
    pub hello_interval: Span,
    /// Hellos missed in a row that lose a neighbour.
    #[schemars(range(min = 1, max = 1000))]
    #[schemars(extend("x-when" = "hello_limit = 0"))]
    pub allowed_hello_loss: u32,
    /// For still networks: a node sends only this many hellos, and silence loses no neighbour; 0
    /// for no limit.
    pub hello_limit: u32,
    #[serde(skip)]
    pub(super) variant: PhantomData<V>,
}

/// The TTL of an ant whose number ends in x zero bits, before `max_ttl` caps it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TtlSequence {
    /// 2^(x+1), as in HSLS: 2, 4, 8 and so on.
    Doubling,
    /// 2^(2x+1): 2, 8, 32 and so on.
    Alpha,
    /// 3^(x+1): 3, 9, 27 and so on. The paper caps it at 729.
    Beta,
    /// (x+1)^2: 1, 4, 9 and so on. The paper caps it at 529.
    Gamma,
}

/// Which nodes emit ants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Emitters {
    /// Every node.
    All,
    /// The destinations of the flows.
    Sinks,
    /// The nodes in `emitter_names`.
    Listed,
}

impl<V: Variant> Default for AntParams<V> {
    fn default() -> Self {
        Self {
            relative_cost: V::SCHEMES,
            migration: V::SCHEMES,
            multistep_ttl: V::SCHEMES,
            ttl_sequence: TtlSequence::Doubling,
            max_ttl: 512,
            ant_rate: 8.0,
            ant_size: 100,
            emitters: Emitters::All,
            emitter_names: Vec::new(),
            emit_start: Span::from_millis(1100),
            hop_budget: 0,
            learning_rate: 0.1,
            cost_scale: 0.1,
            cost_offset: 1.0,
            min_cost_lifetime: Span::from_secs(30),
            probability_floor: 1e-12,
            data_hop_limit: 255,
            data_may_return: true,
            hello_interval: Span::from_secs(1),
            allowed_hello_loss: 2,
            hello_limit: 0,
            variant: PhantomData,
        }
    }
}

impl<V: Variant> Params for AntParams<V> {
    fn control_traffic(&self, network: &Network) -> Vec<ControlTraffic> {
        let emitters = match self.emitters {
            Emitters::All => network.nodes,
            Emitters::Sinks => network.sinks,
            Emitters::Listed => self.emitter_names.len() as f64,
        };
        let mean_ttl = (1..=1024).map(|number| f64::from(self.ttl(number))).sum::<f64>() / 1024.0;
        let budget = if self.hop_budget == 0 { f64::INFINITY } else { self.hop_budget as f64 };
        let hops = (self.ant_rate * mean_ttl).min(budget / network.duration.as_secs_f64());
        let ants = ControlTraffic::unicasts("ants", emitters * hops, self.ant_size.into())
            .with_help("lower `ant_rate` or `max_ttl`, or set `emitters = \"sinks\"`");
        let hellos = (self.hello_limit == 0).then(|| network.hellos(self.hello_interval, 1.0));
        [ants].into_iter().chain(hellos).collect()
    }

    /// A random walk takes about the square of the distance that it covers, in each of two
    /// dimensions. Data walks like that wherever no ant has been lately.
    fn doubts(&self, network: &Network) -> Vec<ParamError> {
        let (hops, limit) = (network.hops(), self.data_hop_limit);
        let walk = 2.0 * hops * hops;
        Vec::from_iter((walk > limit.into()).then(|| {
            let problem = format!(
                "many packets will be lost: paths are about {hops:.0} hops long, which takes ants \
                 and data a random walk of some {walk:.0}, and `data_hop_limit` is {limit}"
            );
            let help = "raise `max_ttl` and `data_hop_limit`, and lower the load to make room";
            ParamError::new("data_hop_limit", problem, help)
        }))
    }

    fn mistakes(&self) -> Vec<ParamError> {
        match (self.emitters == Emitters::Listed, self.emitter_names.is_empty()) {
            (true, true) => vec![ParamError::new(
                "emitters",
                "`emitters` is \"listed\", but `emitter_names` is empty",
                "name the nodes, as in `emitter_names = [\"0\", \"7\"]`",
            )],
            (false, false) => vec![ParamError::new(
                "emitter_names",
                "`emitter_names` has no effect unless `emitters` is \"listed\"",
                "set `emitters = \"listed\"`, or remove the names",
            )],
            _ => Vec::new(),
        }
    }
}

impl<V: Variant> AntParams<V> {
    pub(super) fn hellos(&self) -> Hellos {
        Hellos::new(self.hello_interval, self.allowed_hello_loss)
    }

    pub(super) fn ant_interval(&self) -> Span {
        Span::from_secs_f64(1.0 / self.ant_rate)
    }

    /// The TTL of a node's ant with this `number`, from 1 (Eqs. 4 and 5).
    pub(super) fn ttl(&self, number: u64) -> u16 {
        let x = number.trailing_zeros();
        let step = match self.ttl_sequence {
            _ if !self.multistep_ttl => u16::MAX,
            TtlSequence::Doubling => 2_u16.saturating_pow(x + 1),
            TtlSequence::Alpha => 2_u16.saturating_pow(2 * x + 1),
            TtlSequence::Beta => 3_u16.saturating_pow(x + 1),
            TtlSequence::Gamma => (x as u16 + 1).pow(2),
        };
        step.min(self.max_ttl)
    }

    /// The fraction of a row that an ant of this cost moves to the neighbour it came from.
    ///
    /// Eq. 2 adds dp = k / f(c) and divides by 1 + dp, which moves dp / (1 + dp) = k / (k + f(c)).
    #[inline]
    pub(super) fn gain(&self, cost: f32) -> f32 {
        let k = self.learning_rate as f32;
        k / (k + self.cost_scale as f32 * cost)
    }
}
