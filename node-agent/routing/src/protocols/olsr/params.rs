//! The parameters of OLSR.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::parts::outlasts_jitter;
use crate::{ParamError, Params, Span};

/// The parameters of [`Olsr`](super::Olsr). The values are those of RFC 3626, section 18.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct OlsrParams {
    /// Whether data that the MAC could not deliver shows that a link is broken. ns-3 runs without.
    pub link_feedback: bool,
    /// The time between a node's hellos.
    #[schemars(range(min = 0.0625, max = 1000))]
    pub hello_interval: Span,
    /// The time between a node's topology control (TC) messages.
    #[schemars(range(min = 0.0625, max = 1000))]
    pub tc_interval: Span,
    /// How long a hello is believed. The usual value is three times `hello_interval`.
    #[schemars(range(min = 0.0625, max = 3968))]
    pub neighbor_hold_time: Span,
    /// How long a TC is believed. The usual value is three times `tc_interval`.
    #[schemars(range(min = 0.0625, max = 3968))]
    pub topology_hold_time: Span,
    /// How long a flooded message is remembered, so that its copies are ignored.
    #[schemars(range(min = 0.1, max = 3600))]
    pub duplicate_hold_time: Span,
    /// The longest that a message waits for others to share its packet: MAXJITTER.
    #[schemars(range(max = 500))]
    pub jitter: Span,
    /// How the jitter applies to a node's own hellos and TCs.
    pub timing: Timing,
    /// How willing every node is to relay, from 0 (never) to 7 (always, which is plain flooding).
    #[schemars(range(min = 0, max = 7))]
    pub willingness: u8,
    /// By how many multipoint relays (MPRs) each two-hop neighbour is reached, where it can be.
    #[schemars(range(min = 1, max = 255))]
    pub mpr_coverage: u8,
    /// What a TC lists: the nodes that chose its sender as MPR (0), also its sender's MPRs (1), or
    /// all its sender's neighbours (2).
    #[schemars(range(min = 0, max = 2))]
    pub tc_redundancy: u8,
    /// Whether a link is used only while enough of the neighbour's packets arrive.
    pub hysteresis: bool,
    /// With `hysteresis`: the weight of the latest packet in a link's quality.
    #[schemars(range(min = 0.01, max = 0.99))]
    #[schemars(extend("x-when" = "hysteresis = true"))]
    pub hysteresis_scaling: f64,
    /// With `hysteresis`: a link comes into use when its quality rises above this.
    #[schemars(range(min = 0, max = 0.99))]
    #[schemars(extend("x-when" = "hysteresis = true"))]
    pub hysteresis_high: f64,
    /// With `hysteresis`: a link is lost when its quality falls below this.
    #[schemars(range(min = 0, max = 0.99))]
    #[schemars(extend("x-when" = "hysteresis = true"))]
    pub hysteresis_low: f64,
    /// Hops after which a data packet is dropped.
    #[schemars(range(min = 1, max = 65_535))]
    pub data_hop_limit: u32,
}

/// How the jitter applies to a node's own hellos and TCs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Timing {
    /// They are due at whole intervals from the node's start, and then wait out a jitter. Nodes
    /// that start together stay in step, so their TCs share packets.
    #[serde(rename = "ns-3")]
    Ns3,
    /// Each interval is shortened by a jitter, so nodes drift apart.
    #[serde(rename = "rfc")]
    Rfc,
}

impl Default for OlsrParams {
    fn default() -> Self {
        Self {
            link_feedback: true,
            hello_interval: Span::from_secs(2),
            tc_interval: Span::from_secs(5),
            neighbor_hold_time: Span::from_secs(6),
            topology_hold_time: Span::from_secs(15),
            duplicate_hold_time: Span::from_secs(30),
            jitter: Span::from_millis(500),
            timing: Timing::Ns3,
            willingness: 3,
            mpr_coverage: 1,
            tc_redundancy: 0,
            hysteresis: false,
            hysteresis_scaling: 0.5,
            hysteresis_high: 0.8,
            hysteresis_low: 0.3,
            data_hop_limit: 64,
        }
    }
}

impl Params for OlsrParams {
    fn mistakes(&self) -> Vec<ParamError> {
        let mut mistakes = Vec::new();
        for (key, hold_time, interval) in [
            ("neighbor_hold_time", self.neighbor_hold_time, self.hello_interval),
            ("topology_hold_time", self.topology_hold_time, self.tc_interval),
        ] {
            if hold_time <= interval {
                let problem = format!("links expire after {hold_time}, before they are renewed");
                let help = format!("raise `{key}` to about {}", interval * 3);
                mistakes.push(ParamError::new(key, problem, help));
            }
        }
        let shortest = self.hello_interval.min(self.tc_interval);
        if self.jitter > shortest / 2 {
            let problem =
                format!("`jitter` ({}) is over half of an interval ({shortest})", self.jitter);
            let help = format!("lower `jitter` to about {}", shortest / 4);
            mistakes.push(ParamError::new("jitter", problem, help));
        }
        if self.hysteresis_low > self.hysteresis_high {
            let (low, high) = (self.hysteresis_low, self.hysteresis_high);
            let problem = format!("`hysteresis_low` ({low}) is above `hysteresis_high` ({high})");
            mistakes.push(ParamError::new("hysteresis_low", problem, "lower it, or swap the two"));
        }
        let memory = self.duplicate_hold_time;
        mistakes.extend(outlasts_jitter("duplicate_hold_time", memory, self.jitter));
        mistakes
    }
}
