//! `result.json`. Its fields are described in docs/results.md.

use std::collections::BTreeMap;
use std::time::Duration;

use formicary_scenario::Scenario;
use serde::{Deserialize, Serialize};

use super::{GroupResult, LoopSummary, MeanTime, Outcome, Timing, ratio};

/// The file's name. Its presence says that a run's folder is whole.
pub const RESULT_FILE: &str = "result.json";
/// The number of this file format.
const FORMAT: u32 = 1;

/// A protocol marks its hellos, which `overhead` leaves out, by naming their kinds this way.
const HELLO_PREFIX: &str = "hello";

/// The figures of one run. One that has no value is `None`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[allow(missing_docs, reason = "docs/results.md describes each field")]
pub struct RunResult {
    pub format: u32,
    pub version: String,
    /// Only the program knows it, and fills it in. Version 0.1.0 left it out.
    pub build: String,
    pub protocol: String,
    /// Version 0.1.0 left out this and `propagation`.
    pub mac: String,
    pub propagation: String,
    pub seed: u64,
    pub nodes: usize,
    pub duration_s: f64,
    pub warm_up_s: f64,

    pub sent: u64,
    pub delivered: u64,
    pub in_flight: u64,
    pub dropped: BTreeMap<String, u64>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub refused: BTreeMap<String, u64>,
    pub delivery_ratio: Option<f64>,
    pub reachable_ratio: Option<f64>,
    /// `None` only in results of version 0.1.0.
    pub delivered_bytes: Option<u64>,
    pub throughput_bps: Option<f64>,
    pub fairness: Option<f64>,
    pub delay_mean_s: Option<f64>,
    pub delay_p50_s: Option<f64>,
    pub delay_p95_s: Option<f64>,
    pub delay_p99_s: Option<f64>,
    pub jitter_s: Option<f64>,
    pub rtt_mean_s: Option<f64>,
    pub rtt_p95_s: Option<f64>,
    pub transfers: Option<u64>,
    pub transfers_completed: Option<u64>,
    pub completion_mean_s: Option<f64>,
    pub hops_mean: Option<f64>,
    pub hop_ratio_mean: Option<f64>,
    pub shortest_path_ratio: Option<f64>,
    pub looped_packets: u64,
    pub loops_formed: Option<u64>,

    pub control_frames: u64,
    pub control_bytes: u64,
    pub hello_frames: u64,
    pub overhead: Option<f64>,
    pub routing_load: Option<f64>,
    pub data_frames: u64,
    pub retry_frames: u64,
    pub frames: u64,
    pub control_queue_drops: u64,
    pub malformed_frames: u64,
    pub energy_j: f64,
    pub energy_per_packet_j: Option<f64>,
    pub first_battery_empty_s: Option<f64>,

    pub control_by_kind: BTreeMap<String, ControlTraffic>,
    pub by_distance: Vec<AtDistance>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub groups: BTreeMap<String, GroupResult>,
    pub loops: Option<LoopSummary>,
    pub warnings: Vec<String>,

    pub digest: String,
    pub agents: usize,
    pub wall_s: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub timing: Option<Timing>,
    pub speed: Option<f64>,
    pub lag_p50_s: Option<f64>,
    pub lag_p99_s: Option<f64>,
    pub lag_max_s: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pace_advice: Option<String>,
}

/// The control frames of one kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ControlTraffic {
    /// First attempts.
    pub frames: u64,
    /// Their bytes, with IP and UDP headers.
    pub bytes: u64,
}

/// The delivered packets whose shortest path had one length.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct AtDistance {
    /// That length.
    pub shortest_hops: u32,
    /// How many they were.
    pub delivered: u64,
    /// The mean of hops taken over `shortest_hops`.
    pub hop_ratio_mean: Option<f64>,
}

/// A choice as a scenario spells it.
pub fn word(choice: impl Serialize) -> String {
    serde_json::json!(choice).as_str().unwrap_or_default().to_owned()
}

impl RunResult {
    /// The result of a run of `scenario` that took `wall` on the wall clock.
    pub fn new(scenario: &Scenario, outcome: &Outcome, wall: Duration) -> Self {
        let (settings, metrics) = (&scenario.settings, &outcome.metrics);
        let (packets, frames) = (&metrics.packets, &metrics.frames);
        let delivered = &packets.delivered;

        let kinds = || metrics.kinds.iter().zip(&frames.control);
        let control_frames = kinds().map(|(_, sent)| sent.0).sum();
        let hellos = kinds().filter(|(kind, _)| kind.starts_with(HELLO_PREFIX));
        let hello_frames: u64 = hellos.map(|(_, sent)| sent.0).sum();
        let by_distance = metrics.by_distance.iter().map(|(&shortest_hops, packets)| AtDistance {
            shortest_hops,
            delivered: packets.count,
            hop_ratio_mean: packets.hop_ratio_mean(),
        });
        let transfers = outcome.flows.iter().filter(|it| it.is_tcp() && it.transfer.is_some());
        let transfers = Some(transfers.count() as u64).filter(|&count| count > 0);
        let mut completions = MeanTime::default();
        for (tally, flow) in metrics.flows.iter().zip(&outcome.flows) {
            tally.completion(flow).into_iter().for_each(|time| completions.add(time));
        }
        let warnings = scenario.warnings.iter().cloned().chain(outcome.warnings());

        Self {
            format: FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            protocol: scenario.protocol().to_owned(),
            mac: word(settings.radio.mac),
            propagation: word(settings.radio.propagation),
            seed: settings.seed,
            nodes: outcome.names.len(),
            duration_s: settings.duration.as_secs_f64(),
            warm_up_s: settings.metrics.warm_up.as_secs_f64(),

            sent: packets.sent,
            delivered: delivered.count,
            in_flight: packets.in_flight,
            dropped: packets.dropped.iter().map(|(why, &n)| (why.name().to_owned(), n)).collect(),
            delivery_ratio: ratio(delivered.count as f64, packets.sent),
            reachable_ratio: ratio(packets.reachable as f64, packets.sent),
            delivered_bytes: Some(packets.delivered_bytes),
            throughput_bps: metrics.throughput_bps(outcome.end),
            fairness: metrics.fairness(&outcome.flows, outcome.end),
            delay_mean_s: delivered.delay_mean_s(),
            delay_p50_s: metrics.delays.quantile(0.5),
            delay_p95_s: metrics.delays.quantile(0.95),
            delay_p99_s: metrics.delays.quantile(0.99),
            jitter_s: metrics.jitter.mean_s(),
            rtt_mean_s: metrics.round_trips.mean_s(),
            rtt_p95_s: metrics.round_trip_times.quantile(0.95),
            transfers,
            transfers_completed: transfers.map(|_| completions.count()),
            completion_mean_s: completions.mean_s(),
            hops_mean: delivered.hops_mean(),
            hop_ratio_mean: delivered.hop_ratio_mean(),
            shortest_path_ratio: delivered.shortest_path_share(),
            looped_packets: packets.looped,
            loops_formed: outcome.loops.as_ref().map(|loops| loops.all.total),

            control_frames,
            control_bytes: kinds().map(|(_, sent)| sent.1).sum(),
            hello_frames,
            overhead: ratio((control_frames - hello_frames) as f64, delivered.count),
            routing_load: metrics.routing_load(),
            data_frames: frames.data,
            retry_frames: frames.retries,
            frames: frames.all,
            control_queue_drops: frames.control_overflows,
            malformed_frames: frames.malformed,
            energy_j: outcome.energy.iter().map(|e| e.transmit + e.receive + e.idle).sum(),
            energy_per_packet_j: metrics.energy_per_packet_j(&outcome.radios),
            first_battery_empty_s: metrics.first_battery_empty_s(),

            control_by_kind: kinds()
                .map(|(kind, &(frames, bytes))| (kind.clone(), ControlTraffic { frames, bytes }))
                .collect(),
            by_distance: by_distance.collect(),
            groups: (outcome.groups.iter())
                .map(|group| (group.name.clone(), GroupResult::new(group, outcome)))
                .collect(),
            loops: outcome.loops.clone(),
            warnings: warnings.map(|warning| warning.message).collect(),

            digest: outcome.digest.clone(),
            agents: outcome.agents,
            wall_s: wall.as_secs_f64(),
            timing: outcome.timing,
            ..Self::default()
        }
    }

    /// "dcf MAC, two-ray propagation".
    pub fn radio(&self) -> String {
        match self.mac.as_str() {
            "" => "MAC and propagation not recorded".to_owned(),
            mac => format!("{mac} MAC, {} propagation", self.propagation),
        }
    }

    /// The build that made it, as exactly as is known.
    pub fn made_by(&self) -> &str {
        if self.build.is_empty() { &self.version } else { &self.build }
    }

    /// The text of the file.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("every key is a string") + "\n"
    }
}
