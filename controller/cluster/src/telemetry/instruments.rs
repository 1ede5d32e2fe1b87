//! The metrics: their names, and how each is read off the board. docs/telemetry.md lists them.

use std::sync::Arc;

use formicary_types::DropReason;
use opentelemetry::KeyValue;
use opentelemetry::metrics::{AsyncInstrument, Meter, MeterProvider};
use opentelemetry_sdk::metrics::{Instrument, MeterProviderBuilder, SdkMeterProvider, Stream};

use self::Kind::{Counter, Gauge};
use super::board::{Board, ClusterStatus, Figures, MOST_SERIES, MapNode};
use super::workload::Workload;

enum Kind {
    Counter,
    Gauge,
}

/// Where a metric's values come from, and so which labels it has beside `run`.
#[derive(Clone, Copy)]
enum Source {
    Cluster(fn(&ClusterStatus) -> f64),
    Run(fn(&Figures) -> Option<f64>),
    /// The label's name, and a value for each of its values.
    By(&'static str, fn(&Figures) -> Vec<(String, f64)>),
    Node(fn(&MapNode) -> f64),
    Agent(fn(&Workload) -> f64),
    Identity,
}

/// Its name after `formicary.`, its unit in UCUM, and its description.
struct Metric(Kind, &'static str, &'static str, &'static str, Source);

#[rustfmt::skip]
const METRICS: &[Metric] = &[
    Metric(Gauge, "run.info", "", "1, with what ran as labels", Source::Identity),
    Metric(Gauge, "run.duration", "s", "The virtual time at which the run ends",
        Source::Run(|run| Some(run.duration_s))),
    Metric(Counter, "run.virtual_time", "s", "How far the run has come",
        Source::Run(|run| Some(run.virtual_s))),
    Metric(Counter, "run.wall_time", "s", "How long that has taken",
        Source::Run(|run| Some(run.wall_s))),

    Metric(Counter, "packets.sent", "{packet}", "Data packets that applications sent",
        Source::Run(|run| Some(run.packets.sent as f64))),
    Metric(Counter, "packets.delivered", "{packet}", "Data packets that arrived",
        Source::Run(|run| Some(run.packets.delivered.count as f64))),
    Metric(Counter, "packets.dropped", "{packet}", "Data packets that were lost",
        Source::By("reason", drops)),
    Metric(Counter, "packets.looped", "{packet}", "Data packets that came back to a node",
        Source::Run(|run| Some(run.packets.looped as f64))),
    Metric(Gauge, "packets.delay", "s", "The delay of the packets delivered so far",
        Source::By("percentile", delays)),
    Metric(Counter, "loops.formed", "{loop}", "Loops that formed in the routing tables",
        Source::Run(|run| Some(run.loops_formed? as f64))),

    Metric(Counter, "frames", "{frame}", "All frames put on the air",
        Source::Run(|run| Some(run.frames.as_ref()?.all as f64))),
    Metric(Counter, "control.frames", "{frame}", "Routing frames put on the air",
        Source::By("kind", |run| control(run, |(frames, _)| frames))),
    Metric(Counter, "control.traffic", "By", "The size of those, with IP and UDP headers",
        Source::By("kind", |run| control(run, |(_, bytes)| bytes))),
    Metric(Gauge, "queue.frames", "{frame}", "Frames waiting in all radios",
        Source::Run(|run| Some(run.queued_frames as f64))),
    Metric(Gauge, "queue.longest", "{frame}", "Frames waiting in the busiest radio",
        Source::Run(|run| Some(run.longest_queue as f64))),
    Metric(Gauge, "nodes.up", "{node}", "Nodes that are up",
        Source::Run(|run| Some(run.nodes_up as f64))),

    Metric(Gauge, "node.x", "m", "How far east a node is", Source::Node(|node| node.position.x)),
    Metric(Gauge, "node.y", "m", "How far north a node is", Source::Node(|node| node.position.y)),
    Metric(Gauge, "node.up", "", "1 if a node is up, else 0",
        Source::Node(|node| u8::from(node.is_up).into())),
    Metric(Gauge, "node.queue", "{frame}", "Frames waiting in a node's radio",
        Source::Node(|node| node.queued_frames as f64)),

    Metric(Gauge, "agent.nodes", "{node}", "Nodes that an agent hosts",
        Source::Agent(|agent| agent.nodes.into())),
    Metric(Counter, "agent.steps", "{step}", "Steps that an agent has answered",
        Source::Agent(|agent| agent.steps as f64)),
    Metric(Counter, "agent.busy", "s", "The time that an agent spent on those",
        Source::Agent(|agent| agent.busy_ns as f64 / 1e9)),
    Metric(Counter, "agent.awaited", "s", "The time that the controller waited for an agent",
        Source::Agent(|agent| agent.awaited_ns as f64 / 1e9)),
    Metric(Counter, "agents.lost", "{agent}", "Agents that the run gave up on",
        Source::Run(|run| Some(run.agents_lost as f64))),

    Metric(Gauge, "cluster.agents", "{agent}", "Agents that are attached",
        Source::Cluster(|cluster_status| cluster_status.agents as f64)),
    Metric(Gauge, "cluster.unfinished_runs", "{run}", "Runs that are queued or in progress",
        Source::Cluster(|cluster_status| cluster_status.unfinished_runs as f64)),
];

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

impl Metric {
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

impl Source {
    fn observe(self, board: &Board, to: &dyn AsyncInstrument<f64>) {
        if let (Self::Cluster(read), Some(cluster_status)) = (self, board.cluster_status.get()) {
            return to.observe(read(&cluster_status()), &[]);
        }
        for (id, run) in board.runs() {
            self.read(&run, &|value, labels| {
                let labels = labels.iter().map(|&(key, text)| KeyValue::new(key, text.to_owned()));
                let all: Vec<_> = labels.chain([KeyValue::new("run", id.to_string())]).collect();
                to.observe(value, &all);
            });
        }
    }

    fn read(self, run: &Figures, emit: &dyn Fn(f64, &[Label<'_>])) {
        match self {
            Self::Cluster(_) => {}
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
