//! The figures of a run that a sweep sums up.

use formicary_engine::metrics::RunResult;

/// A number that each run may have.
#[derive(Clone, Copy)]
pub struct Metric {
    /// Its field in `result.json`.
    pub name: &'static str,
    /// What an axis or a column calls it.
    pub label: &'static str,
    /// The unit in which people are shown it.
    pub unit: &'static str,
    /// What the field is multiplied by to be in that unit.
    pub scale: f64,
    /// The field.
    pub of: fn(&RunResult) -> Option<f64>,
}

/// A field that always has a value, or one that may not.
trait MetricValue {
    fn figure(self) -> Option<f64>;
}

impl MetricValue for u64 {
    fn figure(self) -> Option<f64> {
        Some(self as f64)
    }
}

impl MetricValue for f64 {
    fn figure(self) -> Option<f64> {
        Some(self)
    }
}

impl<T: MetricValue> MetricValue for Option<T> {
    fn figure(self) -> Option<f64> {
        self?.figure()
    }
}

macro_rules! metrics {
    ($($field:ident: $label:literal, $unit:literal, $scale:literal;)+) => {
        &[$(Metric {
            name: stringify!($field),
            label: $label,
            unit: $unit,
            scale: $scale,
            of: |result| result.$field.figure(),
        }),+]
    };
}

/// In the order of `summary.csv`, to which new ones are added at the end.
pub const METRICS: &[Metric] = metrics! {
    delivery_ratio: "Delivery", "%", 100.0;
    delay_p50_s: "Median delay", "ms", 1e3;
    delay_mean_s: "Mean delay", "ms", 1e3;
    delay_p95_s: "95th percentile of delay", "ms", 1e3;
    hops_mean: "Path length", "hops", 1.0;
    hop_ratio_mean: "Hop ratio", "× shortest", 1.0;
    shortest_path_ratio: "On a shortest path", "%", 100.0;
    overhead: "Overhead, no hellos", "frames/delivery", 1.0;
    control_frames: "Control traffic", "frames", 1.0;
    control_bytes: "Control volume", "kB", 1e-3;
    frames: "Transmissions", "frames", 1.0;
    looped_packets: "Packets that looped", "packets", 1.0;
    loops_formed: "Routing loops formed", "loops", 1.0;
    energy_j: "Radio energy", "J", 1.0;
    throughput_bps: "Throughput", "kbit/s", 1e-3;
    fairness: "Fairness", "Jain's index", 1.0;
    jitter_s: "Jitter", "ms", 1e3;
    delay_p99_s: "99th percentile of delay", "ms", 1e3;
    routing_load: "Routing load", "frames/delivery", 1.0;
    rtt_mean_s: "Mean round trip", "ms", 1e3;
    rtt_p95_s: "95th percentile of round trip", "ms", 1e3;
    transfers_completed: "Completed", "transfers", 1.0;
    completion_mean_s: "Mean completion time", "s", 1.0;
    energy_per_packet_j: "Energy, not idle", "mJ/delivery", 1e3;
    first_battery_empty_s: "First empty battery", "s", 1.0;
};

impl Metric {
    /// The metric of this field.
    pub fn named(name: &str) -> Option<&'static Self> {
        METRICS.iter().find(|metric| metric.name == name)
    }

    /// The value in the unit that people are shown.
    pub fn shown(&self, result: &RunResult) -> Option<f64> {
        (self.of)(result).map(|value| value * self.scale)
    }

    /// The label with the unit.
    pub fn heading(&self) -> String {
        format!("{} ({})", self.label, self.unit)
    }
}
