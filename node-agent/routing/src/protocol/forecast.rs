//! What a protocol is told, and tells, when `formicary check` asks what it would send.

use formicary_types::Span;

/// A scenario's network in round figures, from a sample of its nodes as they start.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Network {
    /// How many nodes there are.
    pub nodes: f64,
    /// How many flows there are.
    pub flows: f64,
    /// How many nodes send.
    pub sources: f64,
    /// How many nodes receive.
    pub sinks: f64,
    /// The packets of all flows together.
    pub packets_per_second: f64,
    /// How often in a second movement breaks one link.
    pub link_break_rate: f64,
    /// How long the run lasts.
    pub duration: Span,
    /// The mean number of nodes at 0, 1, 2 and more hops from a node.
    nodes_at: Vec<f64>,
}

impl Network {
    /// One without traffic.
    #[doc(hidden)]
    pub fn new(nodes: usize, nodes_at: Vec<f64>, link_break_rate: f64) -> Self {
        Self { nodes: nodes as f64, nodes_at, link_break_rate, ..Self::default() }
    }

    /// The nodes at most this many hops from a node, itself included.
    pub fn nodes_within(&self, hops: usize) -> f64 {
        self.nodes_at.iter().take(hops.saturating_add(1)).sum()
    }

    /// The frames of a flood that every node repeats once.
    pub fn flood(&self) -> f64 {
        self.nodes_within(usize::MAX)
    }

    /// A node's mean number of neighbours.
    pub fn neighbors(&self) -> f64 {
        self.nodes_within(1) - 1.0
    }

    /// The mean length of a shortest path.
    pub fn hops(&self) -> f64 {
        let total: f64 = self.nodes_at.iter().zip(0..).map(|(n, hops)| n * f64::from(hops)).sum();
        total / (self.flood() - 1.0).max(f64::MIN_POSITIVE)
    }

    /// How often in a second some flow's path breaks. Short paths are made of long links, which
    /// last about half as long as the average link.
    pub fn path_breaks(&self) -> f64 {
        2.0 * self.link_break_rate * self.hops() * self.flows
    }

    /// The frames that data takes in a second, along shortest paths.
    pub fn data_frames(&self) -> f64 {
        self.packets_per_second * self.hops()
    }

    /// The hellos of all nodes, each `bytes` long, whose interval the parameter `hello_interval`
    /// sets.
    pub fn hellos(&self, interval: Span, bytes: f64) -> ControlTraffic {
        ControlTraffic::broadcasts("hellos", self.nodes / interval.as_secs_f64(), bytes)
            .with_help("raise `hello_interval`")
    }
}

/// An estimate of one kind of control frames, for the whole network.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ControlTraffic {
    /// What they are, in the plural: "hellos".
    pub what: &'static str,
    /// Transmissions, with those of relays.
    pub frames_per_second: f64,
    /// The length of each message, without IP and UDP headers.
    pub bytes: f64,
    /// Whether they are broadcasts.
    pub is_broadcast: bool,
    /// How to get fewer: "raise `hello_interval`".
    pub help: &'static str,
}

impl ControlTraffic {
    /// Frames for all neighbours.
    pub fn broadcasts(what: &'static str, frames_per_second: f64, bytes: f64) -> Self {
        let help =
            "no parameter sets their number: use fewer flows, slower nodes or a faster radio";
        Self { what, frames_per_second, bytes, is_broadcast: true, help }
    }

    /// Frames for one neighbour.
    pub fn unicasts(what: &'static str, frames_per_second: f64, bytes: f64) -> Self {
        Self { is_broadcast: false, ..Self::broadcasts(what, frames_per_second, bytes) }
    }

    /// Names the parameters that give fewer.
    pub fn with_help(self, help: &'static str) -> Self {
        Self { help, ..self }
    }
}
