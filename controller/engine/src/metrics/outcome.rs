//! Everything that a finished run knows.

use formicary_medium::Energy;
use formicary_scenario::Group;
use formicary_scenario::traffic::Flow;
use formicary_types::{Diagnostic, SimTime};

use super::{LoopSummary, Metrics, RadioUse, Timing};

/// A finished run.
pub struct Outcome {
    /// The hash of all that happened, in hex.
    pub digest: String,
    /// How many agent processes hosted the nodes.
    pub agents: usize,
    /// Where the wall time went, if there were any.
    pub timing: Option<Timing>,
    /// What the user calls each node.
    pub names: Vec<String>,
    /// The scenario's groups.
    pub groups: Vec<Group>,
    /// The traffic.
    pub flows: Vec<Flow>,
    /// What each node's radio used.
    pub energy: Vec<Energy>,
    /// What each used after the warm-up.
    pub radios: Vec<RadioUse>,
    /// When the run ended.
    pub end: SimTime,
    /// The routing loops, if they were watched and the protocol reported its next hops.
    pub loops: Option<LoopSummary>,
    /// The figures.
    pub metrics: Metrics,
}

impl Outcome {
    /// Reasons to doubt that the figures mean what the user hoped.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let (packets, frames) = (&self.metrics.packets, &self.metrics.frames);
        let mut warnings = Vec::new();
        if packets.delivered.count == 0 {
            let help = if packets.sent == 0 {
                "no packet was sent; lengthen `duration`, or start the traffic sooner"
            } else if packets.reachable == 0 {
                "no packet had a path when it was sent; raise `radio.range`, or shrink `nodes.area`"
            } else {
                "`formicary inspect packets` gives the fate of each packet"
            };
            warnings.push(Diagnostic::new("nothing was delivered", help));
        }
        if frames.unaided_overflows > 0 {
            warnings.push(Diagnostic::new(
                format!(
                    "control traffic alone overflowed the queues and lost {} frames",
                    frames.unaided_overflows
                ),
                "have the protocol send less, or raise `radio.bitrate`",
            ));
        }
        warnings
    }
}
