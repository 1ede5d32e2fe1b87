//! The latest figures of the latest runs. Its limits are what bounds the metrics' labels.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use formicary_engine::Run;
use formicary_engine::metrics::{Frames, Metrics, Packets, RadioUse, Timing};
use formicary_scenario::traffic::Flow;
use formicary_types::{NodeId, Position, SimTime};

use super::workload::Workload;

const RUNS_KEPT: usize = 16;
const MAPS_KEPT: usize = 2;
const NODES_ON_A_MAP: usize = 1024;
/// The most series of one metric: 256 kinds of control message in each run.
pub const MOST_SERIES: usize = RUNS_KEPT * 256;

const PERCENTILES: [u8; 3] = [50, 95, 99];

/// A cluster at one moment.
pub struct ClusterStatus {
    /// Agents that are attached, idle or not.
    pub agents: usize,
    /// Runs that are queued or in progress.
    pub unfinished_runs: usize,
}

#[derive(Default)]
pub struct Board {
    /// By the run's number.
    runs: Mutex<BTreeMap<u64, Arc<Figures>>>,
    pub cluster_status: OnceLock<Box<dyn Fn() -> ClusterStatus + Send + Sync>>,
}

impl Board {
    pub fn post(&self, id: u64, figures: Figures) {
        let mut runs = self.lock();
        runs.insert(id, Arc::new(figures));
        while runs.len() > RUNS_KEPT {
            runs.pop_first();
        }
        let older = runs.values_mut().rev().skip(MAPS_KEPT);
        for figures in older.filter(|figures| !figures.map.is_empty()) {
            Arc::make_mut(figures).map = Vec::new();
        }
    }

    /// A copy, so that no run waits while it is exported.
    pub fn runs(&self) -> BTreeMap<u64, Arc<Figures>> {
        self.lock().clone()
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<u64, Arc<Figures>>> {
        self.runs.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// One run, as it stood when it was last looked at.
#[derive(Clone, Default)]
pub struct Figures {
    pub scenario: String,
    pub protocol: String,
    pub seed: u64,
    pub duration_s: f64,
    pub virtual_s: f64,
    pub wall_s: f64,
    pub timing: Option<Timing>,

    pub packets: Packets,
    /// Seconds, by percentile; none until a packet arrives.
    pub delays: Vec<(u8, f64)>,
    pub throughput_bps: Option<f64>,
    pub jitter_s: Option<f64>,
    pub fairness: Option<f64>,
    pub routing_load: Option<f64>,
    pub energy_per_packet_j: Option<f64>,
    pub first_battery_empty_s: Option<f64>,
    pub kinds: Vec<String>,
    pub frames: Option<Frames>,
    pub loops_formed: Option<u64>,

    pub nodes_up: usize,
    pub queued_frames: usize,
    pub longest_queue: usize,
    pub map: Vec<MapNode>,

    pub agents: BTreeMap<String, Workload>,
    pub agents_lost: u64,
}

/// A node on the map.
#[derive(Clone)]
pub struct MapNode {
    pub name: String,
    pub position: Position,
    pub is_up: bool,
    pub queued_frames: usize,
}

impl Figures {
    pub fn read_totals(
        &mut self,
        now: SimTime,
        metrics: &Metrics,
        flows: &[Flow],
        radios: &[RadioUse],
    ) {
        let delay = |&rank: &u8| Some((rank, metrics.delays.quantile(f64::from(rank) / 100.0)?));
        self.packets.clone_from(&metrics.packets);
        self.delays = PERCENTILES.iter().filter_map(delay).collect();
        self.throughput_bps = metrics.throughput_bps(now);
        self.jitter_s = metrics.jitter.mean_s();
        self.fairness = metrics.fairness(flows, now);
        self.routing_load = metrics.routing_load();
        self.energy_per_packet_j = metrics.energy_per_packet_j(radios);
        self.first_battery_empty_s = metrics.first_battery_empty_s();
        self.kinds.clone_from(&metrics.kinds);
        self.frames = Some(metrics.frames.clone());
        self.loops_formed = metrics.loops_formed();
    }

    pub fn read_nodes(&mut self, run: &mut Run<'_>) {
        let (now, count) = (run.now(), run.names().len());
        let queues = NodeId::all(count).map(|node| run.queue_length(node));
        self.queued_frames = queues.clone().sum();
        self.longest_queue = queues.max().unwrap_or(0);
        self.nodes_up = NodeId::all(count).filter(|&node| run.field().is_up(node)).count();
        let mapped = NodeId::all(count).step_by(count.div_ceil(NODES_ON_A_MAP).max(1));
        self.map = mapped.map(|node| MapNode::of(run, now, node)).collect();
    }
}

impl MapNode {
    fn of(run: &mut Run<'_>, now: SimTime, node: NodeId) -> Self {
        Self {
            name: run.names()[node.index()].clone(),
            position: run.field().position(now, node),
            is_up: run.field().is_up(node),
            queued_frames: run.queue_length(node),
        }
    }
}
