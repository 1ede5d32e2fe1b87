//! The `[traffic]` table.

use std::ops::RangeInclusive;

use formicary_types::{Diagnostic, NodeId, SimTime, Span};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Arrivals, Flow, Transport};

/// The most flows that a run may have.
pub const MAX_FLOWS: usize = 1_000_000;
/// The most packets that a run may send.
pub const MAX_PACKETS: u64 = 1_000_000_000;

/// The fewest packets that a flow may send in a second.
pub const MIN_RATE: f64 = 1e-6;
/// The most packets that a flow may send in a second.
pub const MAX_RATE: f64 = 1e6;
/// The most that a UDP datagram carries.
pub const MAX_SIZE: u32 = 65_507;
/// The payloads that a full TCP segment may have.
pub const SEGMENT_SIZES: RangeInclusive<u32> = 48..=65_495;
/// The largest TCP window, in segments.
pub const MAX_WINDOW: u32 = 100_000;
/// The most bytes in the windows of all TCP flows, whose buffers are real.
pub const MAX_WINDOW_BYTES: u64 = 256 << 20;
/// The most bytes in one transfer.
pub const MAX_TRANSFER: u64 = 1_000_000_000_000;

const LATEST_SECONDS: f64 = 1e8;
const SHORTEST_PERIOD: f64 = 1e-3;
const USUAL_PERIOD: Span = Span::from_secs(1);
/// As in ns-2.
const USUAL_WINDOW: u32 = 20;

/// The packets that applications send. Flows are drawn by `pattern`, unless `file` or `listed`
/// gives them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TrafficConfig {
    /// How many flows to draw. If left out: 10 for "random", one from every other node for
    /// "sink", and one for "across".
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(max = MAX_FLOWS))]
    #[schemars(extend("x-when" = "file is unset and listed is unset"))]
    pub flows: Option<u32>,
    /// Who sends to whom.
    #[schemars(extend("x-when" = "file is unset and listed is unset and flows != 0"))]
    pub pattern: Pattern,
    /// For "sink": the node that all flows go to. If left out, it is drawn at random.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-when" = "file is unset and listed is unset and flows != 0"))]
    pub sink: Option<String>,
    /// For "random": the group that sources are drawn from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<String>,
    /// For "random": the group that destinations are drawn from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<String>,
    /// Draw only among nodes that have a path to each other at time zero: those of the largest
    /// connected component, or of the one that holds `sink`.
    #[schemars(extend("x-when" = "file is unset and listed is unset and flows != 0"))]
    pub connected: bool,
    /// The packets that each flow sends in a second.
    #[schemars(range(min = MIN_RATE, max = MAX_RATE), extend("x-unit" = "1/s"))]
    #[schemars(extend("x-when" = "file is unset and flows != 0 and transport != tcp or listed is set or added is set"))]
    pub rate: f64,
    /// The payload of each packet or full TCP segment, without headers.
    #[schemars(range(min = 1, max = MAX_SIZE), extend("x-unit" = "B"))]
    #[schemars(extend("x-when" = "file is unset and flows != 0 or listed is set or added is set"))]
    pub size: u32,
    /// How a flow's packets are spaced. It also holds for a file's flows, unless they say.
    #[schemars(extend("x-when" = "flows != 0 and transport != tcp or file is set or listed is set or added is set"))]
    pub arrivals: Arrivals,
    /// When the first flow may start.
    #[schemars(range(max = LATEST_SECONDS))]
    #[schemars(extend("x-when" = "file is unset and flows != 0 or listed is set or added is set"))]
    pub start: Span,
    /// Each drawn flow starts later by a random time up to this.
    #[schemars(range(max = LATEST_SECONDS))]
    #[schemars(extend("x-when" = "file is unset and listed is unset and flows != 0"))]
    pub start_window: Span,
    /// Drawn flow k, counted from 0, starts later by k times this.
    #[schemars(range(max = LATEST_SECONDS))]
    #[schemars(extend("x-when" = "file is unset and listed is unset and flows != 0"))]
    pub stagger: Span,
    /// When flows stop, unless they have a stop of their own. If left out, at the end of the run.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(max = LATEST_SECONDS))]
    #[schemars(extend("x-when" = "flows != 0 or file is set or listed is set or added is set"))]
    pub stop: Option<Span>,
    /// A flow ends after this many packets, unless it has a cap of its own.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_PACKETS))]
    #[schemars(extend("x-when" = "flows != 0 and transport != tcp or file is set or listed is set or added is set"))]
    pub max_packets: Option<u64>,
    /// For "on-off" arrivals: the mean length of a period of sending. If left out, 1 s.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = SHORTEST_PERIOD, max = LATEST_SECONDS))]
    #[schemars(extend("x-when" = "arrivals = on-off or file is set or listed is set or added is set"))]
    pub mean_on: Option<Span>,
    /// For "on-off" arrivals: the mean length of a period of silence. If left out, 1 s.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = SHORTEST_PERIOD, max = LATEST_SECONDS))]
    #[schemars(extend("x-when" = "arrivals = on-off or file is set or listed is set or added is set"))]
    pub mean_off: Option<Span>,
    /// For "udp": the destination answers each packet with one of this payload, and the round trips
    /// are timed.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_SIZE), extend("x-unit" = "B"))]
    #[schemars(extend("x-when" = "transport != tcp or file is set or listed is set or added is set"))]
    pub response: Option<u32>,
    /// What carries the data. If left out, "udp".
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transport: Option<Transport>,
    /// For "tcp": the most segments that may be unacknowledged. If left out, 20.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_WINDOW))]
    #[schemars(extend("x-when" = "transport = tcp or file is set or listed is set or added is set"))]
    pub window: Option<u32>,
    /// For "tcp": each flow sends this much, and is timed. If left out, it sends until it stops.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_TRANSFER), extend("x-unit" = "B"))]
    #[schemars(extend("x-when" = "transport = tcp or file is set or listed is set or added is set"))]
    pub transfer: Option<u64>,
    /// A file of flows: CSV (`src,dst,start_s,stop_s,packets_per_s,bytes`) or ns-2's cbrgen.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// Flows given one by one, after those of `file`. What one leaves out comes from `[traffic]`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = MAX_FLOWS))]
    pub listed: Vec<ListedFlow>,
    /// Flows beside the drawn or given ones, as the live map records them. No node is told at the
    /// start that it is their destination.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[schemars(length(max = MAX_FLOWS))]
    pub added: Vec<ListedFlow>,
}

/// Who sends to whom.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Pattern {
    /// Between random nodes. No node is the source of two flows until all are of one.
    #[default]
    Random,
    /// From other nodes to one sink.
    Sink,
    /// From the node that starts with the least x to the one with the greatest.
    Across,
}

/// A flow between named nodes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ListedFlow {
    /// The node that sends.
    pub source: String,
    /// The node that receives.
    pub destination: String,
    /// When it starts.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(max = LATEST_SECONDS))]
    pub start: Option<Span>,
    /// When it stops.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(max = LATEST_SECONDS))]
    pub stop: Option<Span>,
    /// The packets that it sends in a second.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = MIN_RATE, max = MAX_RATE), extend("x-unit" = "1/s"))]
    #[schemars(extend("x-when" = "transport = udp or transport is unset and traffic.transport != tcp"))]
    pub rate: Option<f64>,
    /// The payload of each packet.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_SIZE), extend("x-unit" = "B"))]
    pub size: Option<u32>,
    /// How its packets are spaced.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(extend("x-when" = "transport = udp or transport is unset and traffic.transport != tcp"))]
    pub arrivals: Option<Arrivals>,
    /// It ends after this many packets.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_PACKETS))]
    #[schemars(extend("x-when" = "transport = udp or transport is unset and traffic.transport != tcp"))]
    pub max_packets: Option<u64>,
    /// The mean length of its periods of sending.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = SHORTEST_PERIOD, max = LATEST_SECONDS))]
    #[schemars(extend("x-when" = "arrivals = on-off or arrivals is unset and traffic.arrivals = on-off"))]
    pub mean_on: Option<Span>,
    /// The mean length of its periods of silence.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = SHORTEST_PERIOD, max = LATEST_SECONDS))]
    #[schemars(extend("x-when" = "arrivals = on-off or arrivals is unset and traffic.arrivals = on-off"))]
    pub mean_off: Option<Span>,
    /// The payload of the answer to each packet.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_SIZE), extend("x-unit" = "B"))]
    #[schemars(extend("x-when" = "transport = udp or transport is unset and traffic.transport != tcp"))]
    pub response: Option<u32>,
    /// What carries its data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transport: Option<Transport>,
    /// The most TCP segments that may be unacknowledged.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_WINDOW))]
    #[schemars(extend("x-when" = "transport = tcp or transport is unset and traffic.transport = tcp"))]
    pub window: Option<u32>,
    /// How much it sends over TCP.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 1, max = MAX_TRANSFER), extend("x-unit" = "B"))]
    #[schemars(extend("x-when" = "transport = tcp or transport is unset and traffic.transport = tcp"))]
    pub transfer: Option<u64>,
}

impl Default for TrafficConfig {
    fn default() -> Self {
        Self {
            flows: None,
            pattern: Pattern::default(),
            sink: None,
            from: None,
            to: None,
            connected: false,
            rate: 4.0,
            size: 512,
            arrivals: Arrivals::default(),
            start: Span::from_secs(1),
            start_window: Span::from_secs(1),
            stagger: Span::ZERO,
            stop: None,
            max_packets: None,
            mean_on: None,
            mean_off: None,
            response: None,
            transport: None,
            window: None,
            transfer: None,
            file: None,
            listed: Vec::new(),
            added: Vec::new(),
        }
    }
}

impl TrafficConfig {
    /// Whether the flows are drawn, and not given.
    pub fn draws(&self) -> bool {
        self.file.is_none() && self.listed.is_empty()
    }

    /// Keys that contradict each other.
    pub fn mistakes(&self) -> Vec<Diagnostic> {
        let mut mistakes = Vec::new();
        if self.draws() {
            mistakes.extend(stops_too_soon("stop", self.start, self.stop));
        }
        if self.sink.is_some() && self.pattern != Pattern::Sink {
            let help = "set `pattern = \"sink\"`, or remove `sink`";
            mistakes.push(Diagnostic::for_key("sink", "this pattern has no sink", help));
        }
        for (key, group) in [("from", &self.from), ("to", &self.to)] {
            if group.is_some() && (self.pattern != Pattern::Random || !self.draws()) {
                let help =
                    format!("have flows drawn with `pattern = \"random\"`, or remove `{key}`");
                mistakes.push(Diagnostic::for_key(key, "these flows are not between groups", help));
            }
        }
        for (key, flow) in self.named_flows() {
            let (start, stop) = (flow.start.unwrap_or(self.start), flow.stop.or(self.stop));
            mistakes.extend(stops_too_soon(&format!("{key}.stop"), start, stop));
        }
        mistakes
    }

    /// The flows of `listed` and `added`, each with its key in this table.
    pub(crate) fn named_flows(&self) -> impl Iterator<Item = (String, &ListedFlow)> {
        [("listed", &self.listed), ("added", &self.added)].into_iter().flat_map(|(key, flows)| {
            flows.iter().enumerate().map(move |(index, flow)| (format!("{key}[{index}]"), flow))
        })
    }

    /// A flow with this table's settings.
    pub(crate) fn flow(&self, source: NodeId, destination: NodeId) -> Flow {
        Flow {
            source,
            destination,
            start: SimTime::ZERO + self.start,
            stop: self.stop.map_or(SimTime::NEVER, |stop| SimTime::ZERO + stop),
            rate: self.rate,
            size: self.size,
            arrivals: self.arrivals,
            max_packets: self.max_packets,
            mean_on: self.mean_on.unwrap_or(USUAL_PERIOD),
            mean_off: self.mean_off.unwrap_or(USUAL_PERIOD),
            response: self.response,
            transport: self.transport.unwrap_or_default(),
            window: self.window.unwrap_or(USUAL_WINDOW),
            transfer: self.transfer,
        }
    }
}

impl ListedFlow {
    /// `usual`, with whatever this flow sets for itself.
    pub(crate) fn over(&self, usual: Flow) -> Flow {
        Flow {
            start: self.start.map_or(usual.start, |start| SimTime::ZERO + start),
            stop: self.stop.map_or(usual.stop, |stop| SimTime::ZERO + stop),
            rate: self.rate.unwrap_or(usual.rate),
            size: self.size.unwrap_or(usual.size),
            arrivals: self.arrivals.unwrap_or(usual.arrivals),
            max_packets: self.max_packets.or(usual.max_packets),
            mean_on: self.mean_on.unwrap_or(usual.mean_on),
            mean_off: self.mean_off.unwrap_or(usual.mean_off),
            response: self.response.or(usual.response),
            transport: self.transport.unwrap_or(usual.transport),
            window: self.window.unwrap_or(usual.window),
            transfer: self.transfer.or(usual.transfer),
            ..usual
        }
    }
}

fn stops_too_soon(key: &str, start: Span, stop: Option<Span>) -> Option<Diagnostic> {
    let stop = stop.filter(|&stop| stop <= start)?;
    let problem = format!("`stop` ({stop}) is not after `start` ({start})");
    Some(Diagnostic::for_key(key, problem, "raise `stop`, or lower `start`"))
}
