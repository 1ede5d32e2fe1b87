//! The metrics: their names, and how each is read off the board. docs/telemetry.md lists them.

use std::sync::Arc;

use formicary_types::DropReason;
use opentelemetry::KeyValue;
use opentelemetry::metrics::{AsyncInstrument, Meter, MeterProvider};
use opentelemetry_sdk::metrics::{Instrument, MeterProviderBuilder, SdkMeterProvider, Stream};

use self::MetricKind::{Counter, Gauge};
use super::board::{Board, ClusterStatus, Figures, MOST_SERIES, MapNode};
use super::workload::Workload;

enum MetricKind {
    Counter,
    Gauge,
}

/// Where a metric's values come from, and so which labels it has beside `run`.
#[derive(Clone, Copy)]
enum Values {
    Cluster(fn(&ClusterStatus) -> f64),
    Run(fn(&Figures) -> Option<f64>),
    /// The label's name, and a value for each of its values.
    By(&'static str, fn(&Figures) -> Vec<(String, f64)>),
    Node(fn(&MapNode) -> f64),
    Agent(fn(&Workload) -> f64),
    Identity,
    Number,
}

/// Its name after `formicary.`, its unit in UCUM, and its description.
struct Family(MetricKind, &'static str, &'static str, &'static str, Values);

#[rustfmt::skip]
const METRICS: &[Family] = &[
    Family(Gauge, "run.info", "", "1, with what ran as labels", Values::Identity),
    Family(Gauge, "run.number", "", "The run's number, as a value", Values::Number),
    Family(Gauge, "run.duration", "s", "The virtual time at which the run ends",
        Values::Run(|run| Some(run.duration_s))),
    Family(Counter, "run.virtual_time", "s", "How far the run has come",
        Values::Run(|run| Some(run.virtual_s))),
    Family(Counter, "run.wall_time", "s", "How long that has taken",
        Values::Run(|run| Some(run.wall_s))),
    Family(Counter, "run.time_spent", "s", "The wall time of a run on agents, by where it went",
        Values::By("part", time_spent)),
    Family(Gauge, "run.round_trip", "s", "The median wait for a window's answers, less the nodes' time",
        Values::Run(|run| Some(run.timing?.round_trip_s))),

    Family(Counter, "packets.sent", "{packet}", "Data packets that applications sent",
        Values::Run(|run| Some(run.packets.sent as f64))),
    Family(Counter, "packets.delivered", "{packet}", "Data packets that arrived",
        Values::Run(|run| Some(run.packets.delivered.count as f64))),
    Family(Counter, "packets.dropped", "{packet}", "Data packets that were lost",
        Values::By("reason", drops)),
    Family(Counter, "packets.looped", "{packet}", "Data packets that came back to a node",
        Values::Run(|run| Some(run.packets.looped as f64))),
    Family(Gauge, "packets.delay", "s", "The delay of the packets delivered so far",
        Values::By("percentile", delays)),
    Family(Gauge, "packets.jitter", "s", "The mean change in delay from one packet to the next",
        Values::Run(|run| run.jitter_s)),
    Family(Gauge, "packets.energy", "J", "Radio energy, not idle, for each delivered packet",
        Values::Run(|run| run.energy_per_packet_j)),
    Family(Gauge, "throughput", "By/s", "Payload delivered over the measured time so far",
        Values::Run(|run| Some(run.throughput_bps? / 8.0))),
    Family(Gauge, "flows.fairness", "", "Jain's index of the flows' throughputs",
        Values::Run(|run| run.fairness)),
    Family(Gauge, "control.load", "", "Routing frames for each delivered packet",
        Values::Run(|run| run.routing_load)),
    Family(Gauge, "battery.lifetime", "s", "The time until the first battery ran out, or so far",
        Values::Run(|run| Some(run.first_battery_empty_s.unwrap_or(run.virtual_s)))),
    Family(Counter, "loops.formed", "{loop}", "Loops that formed in the routing tables",
        Values::Run(|run| Some(run.loops_formed? as f64))),

    Family(Counter, "frames", "{frame}", "All frames put on the air",
        Values::Run(|run| Some(run.frames.as_ref()?.all as f64))),
    Family(Counter, "control.frames", "{frame}", "Routing frames put on the air",
        Values::By("kind", |run| control(run, |(frames, _)| frames))),
    Family(Counter, "control.traffic", "By", "The size of those, with IP and UDP headers",
        Values::By("kind", |run| control(run, |(_, bytes)| bytes))),
    Family(Gauge, "queue.frames", "{frame}", "Frames waiting in all radios",
        Values::Run(|run| Some(run.queued_frames as f64))),
    Family(Gauge, "queue.longest", "{frame}", "Frames waiting in the busiest radio",
        Values::Run(|run| Some(run.longest_queue as f64))),
    Family(Gauge, "nodes.up", "{node}", "Nodes that are up",
        Values::Run(|run| Some(run.nodes_up as f64))),

    Family(Gauge, "node.x", "m", "How far east a node is", Values::Node(|node| node.position.x)),
    Family(Gauge, "node.y", "m", "How far north a node is", Values::Node(|node| node.position.y)),
    Family(Gauge, "node.up", "", "1 if a node is up, else 0",
        Values::Node(|node| u8::from(node.is_up).into())),
    Family(Gauge, "node.queue", "{frame}", "Frames waiting in a node's radio",
        Values::Node(|node| node.queued_frames as f64)),

    Family(Gauge, "agent.nodes", "{node}", "Nodes that an agent hosts",
        Values::Agent(|agent| agent.nodes.into())),
    Family(Counter, "agent.steps", "{step}", "Steps that an agent has answered",
        Values::Agent(|agent| agent.steps as f64)),
    Family(Counter, "agent.busy", "s", "The time that an agent spent on those",
        Values::Agent(|agent| agent.busy_ns as f64 / 1e9)),
    Family(Counter, "agent.awaited", "s", "The time that the controller waited for an agent",
        Values::Agent(|agent| agent.awaited_ns as f64 / 1e9)),
    Family(Counter, "agents.lost", "{agent}", "Agents that the run gave up on",
        Values::Run(|run| Some(run.agents_lost as f64))),

    Family(Gauge, "cluster.agents", "{agent}", "Agents that are attached",
        Values::Cluster(|cluster_status| cluster_status.agents as f64)),
    Family(Gauge, "cluster.unfinished_runs", "{run}", "Runs that are queued or in progress",
        Values::Cluster(|cluster_status| cluster_status.unfinished_runs as f64)),
];

fn time_spent(run: &Figures) -> Vec<(String, f64)> {
    let parts = run.timing.iter().flat_map(|timing| {
        [("medium", timing.medium_s), ("nodes", timing.nodes_s), ("network", timing.network_s)]
    });
    parts.map(|(part, seconds)| (part.to_owned(), seconds)).collect()
}

/// Every reason, so that a series starts at zero and its first drop shows as a rise.
fn drops(run: &Figures) -> Vec<(String, f64)> {
    let count = |reason| run.packets.dropped.get(reason).copied().unwrap_or(0) as f64;
    DropReason::ALL.iter().map(|reason| (reason.name().to_owned(), count(reason))).collect()
}

fn delays(run: &Figures) -> Vec<(String, f64)> {
    run.delays.iter().map(|&(percentile, seconds)| (percentile.to_string(), seconds)).collect()
}

fn control(run: &Figures, pick: fn((u64, u64)) -> u64) -> Vec<(String, f64)> {
    let totals = run.frames.iter().flat_map(|frames| &frames.control);
    run.kinds.iter().cloned().zip(totals.map(|&total| pick(total) as f64)).collect()
}

/// A provider of all the metrics, for the one reader that `builder` has. Two readers of one
/// provider would each be left with the series of the other's readings, stale ones included.
pub fn provider(builder: MeterProviderBuilder, board: &Arc<Board>) -> SdkMeterProvider {
    let roomy = |_: &Instrument| Stream::builder().with_cardinality_limit(MOST_SERIES).build().ok();
    let provider = builder.with_resource(super::resource()).with_view(roomy).build();
    let meter = provider.meter(super::SERVICE);
    METRICS.iter().for_each(|metric| metric.register(&meter, board.clone()));
    provider
}

impl Family {
    fn register(&self, meter: &Meter, board: Arc<Board>) {
        let &Self(ref kind, name, unit, about, source) = self;
        let name = format!("formicary.{name}");
        let read = move |to: &dyn AsyncInstrument<f64>| source.observe(&board, to);
        match kind {
            Counter => {
                let counter = meter.f64_observable_counter(name);
                counter.with_unit(unit).with_description(about).with_callback(read).build();
            }
            Gauge => {
                let gauge = meter.f64_observable_gauge(name);
                gauge.with_unit(unit).with_description(about).with_callback(read).build();
            }
        }
    }
}

impl Values {
    fn observe(self, board: &Board, to: &dyn AsyncInstrument<f64>) {
        if let (Self::Cluster(read), Some(cluster_status)) = (self, board.cluster_status.get()) {
            return to.observe(read(&cluster_status()), &[]);
        }
        for (id, run) in board.runs() {
            self.read(id, &run, &|value, labels| {
                let labels = labels.iter().map(|&(key, text)| KeyValue::new(key, text.to_owned()));
                let all: Vec<_> = labels.chain([KeyValue::new("run", id.to_string())]).collect();
                to.observe(value, &all);
            });
        }
    }

    fn read(self, id: u64, run: &Figures, emit: &dyn Fn(f64, &[Label<'_>])) {
        match self {
            Self::Cluster(_) => {}
            Self::Number => emit(id as f64, &[]),
            Self::Run(read) => read(run).into_iter().for_each(|value| emit(value, &[])),
            Self::By(key, read) => read(run).iter().for_each(|(by, n)| emit(*n, &[(key, by)])),
            Self::Node(read) => run.map.iter().for_each(|it| emit(read(it), &[("node", &it.name)])),
            Self::Agent(read) => {
                run.agents.iter().for_each(|(name, it)| emit(read(it), &[("agent", name)]));
            }
            Self::Identity => {
                let (Figures { scenario, protocol, .. }, seed) = (run, run.seed.to_string());
                emit(1.0, &[("scenario", scenario), ("protocol", protocol), ("seed", &seed)]);
            }
        }
    }
}

type Label<'a> = (&'static str, &'a str);
