//! Sweeps: a grid of scenario keys, protocols and seeds, run on all cores and summed up with
//! confidence intervals.

mod builds;
mod estimate;
mod execute;
mod file;
mod fingerprint;
mod labels;
mod layout;
mod metric;
mod plan;
mod plots;
mod report;
mod results;
mod runner;
mod shard;
mod store;
mod style;
mod tables;
mod traces;

pub use builds::{check_builds, repeat_other_builds};
pub use estimate::{Estimate, Significance};
pub use execute::execute;
pub use file::{Assignment, AxisSpec, Definition, Level, ProtocolVariant};
pub use layout::{Axis, Layout};
pub use metric::{METRICS, Metric};
pub use plan::Plan;
pub use results::Results;
pub use runner::{Runner, on_cluster, on_this_machine};
pub use shard::SweepShard;
pub use store::{SweepStore, check_free, default_folder, is_sweep, merge, publish, restyle};
pub use style::PlotStyle;
pub use traces::{SweepTraces, TraceRequest};
