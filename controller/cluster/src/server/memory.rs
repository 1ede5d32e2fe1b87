//! Stopping the run that would exhaust the controller's memory, before the system ends them all.
//!
//! The figures come from Linux's /proc and /sys. Without those, nothing is stopped.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use formicary_driver::error::Error;
use formicary_types::Diagnostic;
use rustix::process::{Resource, getrlimit};

use super::lock;
use super::queued_run::{QueuedRun, StopReason};

/// The share of the machine's or the container's memory at which a run is stopped.
const RESIDENT_SHARE: f64 = 0.85;
/// The same for `ulimit -v`. Address space is taken in leaps, as a list that grows doubles.
const ADDRESS_SHARE: f64 = 0.5;
/// The allocator may keep what a stopped run has freed, so use must also have risen by this share.
const RISE_SHARE: f64 = 0.05;
/// What the controller needs for each node while it sets a run up, which cannot be interrupted.
const SETUP_BYTES_PER_NODE: f64 = 1000.0;

pub struct MemoryWatch {
    /// `--max-memory-mib`, or the container's limit, in resident bytes.
    resident_limit: f64,
    /// The address space that the controller may take, with what it took at its start.
    address_limit: f64,
    state: Mutex<WatchState>,
}

#[derive(Default)]
struct WatchState {
    /// The runs whose engines are here, each with its thread's folder in /proc.
    runs: BTreeMap<u64, (Arc<QueuedRun>, PathBuf)>,
    /// The lowest pressure since a run was last stopped.
    lowest: f64,
}

/// Keeps a run under watch.
pub struct Watched<'a>(&'a MemoryWatch, u64);

impl Drop for Watched<'_> {
    fn drop(&mut self) {
        lock(&self.0.state).runs.remove(&self.1);
    }
}

/// One kind of memory, in bytes.
struct Usage {
    used: f64,
    allowed: f64,
}

impl Usage {
    fn pressure(&self) -> f64 {
        self.used / self.allowed
    }
}

impl MemoryWatch {
    pub fn new(max_bytes: Option<u64>) -> Self {
        let of_container = container_limit().map(|bytes| bytes * RESIDENT_SHARE);
        let limits = max_bytes.map(|bytes| bytes as f64).into_iter().chain(of_container);
        let at_start = bytes_in(&read("/proc/self/status"), "VmSize").unwrap_or(0.0);
        let address_limit = getrlimit(Resource::As)
            .current
            .map_or(f64::INFINITY, |limit| at_start + (limit as f64 - at_start) * ADDRESS_SHARE);
        let resident_limit = limits.fold(f64::INFINITY, f64::min);
        Self { resident_limit, address_limit, state: Mutex::default() }
    }

    /// Watches the run that the calling thread plays, unless there is no room to set it up.
    pub fn watch(&self, queued: &Arc<QueuedRun>) -> Result<Watched<'_>, Error> {
        let nodes = queued.run().nodes;
        let needed = f64::from(nodes) * SETUP_BYTES_PER_NODE;
        if let Some(usage) = self.usage().filter(|usage| needed > usage.allowed) {
            let (needed, allowed) = (mib(needed), mib(usage.allowed));
            return Err(Error::failed_with_help(
                format!(
                    "its {nodes} nodes need about {needed} MiB of memory, and the controller may \
                     use {allowed} MiB"
                ),
                "lower `nodes.count`, or give the controller more memory",
            ));
        }
        let thread = fs::canonicalize("/proc/thread-self").unwrap_or_default();
        lock(&self.state).runs.insert(queued.id, (queued.clone(), thread));
        Ok(Watched(self, queued.id))
    }

    /// Stops the run that has taken the most, if memory is short.
    pub fn check(&self) {
        let mut state = lock(&self.state);
        let is_stopping = state.runs.values().any(|(run, _)| run.stop_reason().is_some());
        if state.runs.is_empty() || is_stopping {
            return;
        }
        let Some(usage) = self.usage() else { return };
        state.lowest = state.lowest.min(usage.pressure());
        if usage.pressure() < (state.lowest + RISE_SHARE).max(1.0) {
            return;
        }
        state.lowest = f64::INFINITY;
        let largest = state.runs.values().max_by_key(|(_, thread)| page_faults(thread));
        let message = format!(
            "it ran out of memory: the controller had reached {} MiB, and may use {} MiB",
            mib(usage.used),
            mib(usage.allowed)
        );
        let mut help = "`formicary check` names the keys that take much memory".to_owned();
        if state.runs.len() > 1 {
            help += "; other runs were in progress, so it may fit alone";
        }
        if let Some((run, _)) = largest {
            run.stop(StopReason::Failed(Diagnostic::new(message, help)));
        }
    }

    /// The kind of memory that is nearest to its limit.
    fn usage(&self) -> Option<Usage> {
        let status = read("/proc/self/status");
        let used = bytes_in(&status, "VmRSS")?;
        let available = bytes_in(&read("/proc/meminfo"), "MemAvailable").unwrap_or(f64::INFINITY);
        let allowed = self.resident_limit.min((used + available) * RESIDENT_SHARE);
        let address = Usage { used: bytes_in(&status, "VmSize")?, allowed: self.address_limit };
        [Usage { used, allowed }, address]
            .into_iter()
            .max_by(|a, b| a.pressure().total_cmp(&b.pressure()))
    }
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap_or_default()
}

fn mib(bytes: f64) -> u64 {
    bytes as u64 >> 20
}

/// The value of a line such as `VmRSS:  1234 kB`.
fn bytes_in(text: &str, key: &str) -> Option<f64> {
    let value = text.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    Some(value.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0)
}

/// The pages that a thread was the first to touch: `minflt` in proc_pid_stat(5).
fn page_faults(thread: &Path) -> Option<u64> {
    read(thread.join("stat")).rsplit_once(')')?.1.split_whitespace().nth(7)?.parse().ok()
}

/// The lowest limit of this process's control groups and their parents, in either version.
fn container_limit() -> Option<f64> {
    let mut limits = Vec::new();
    for line in read("/proc/self/cgroup").lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => ("/sys/fs/cgroup", "memory.max", group),
            [_, "memory", group] => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => continue,
        };
        let groups = Path::new(group.trim_start_matches('/')).ancestors();
        let texts = groups.map(|group| read(Path::new(root).join(group).join(file)));
        limits.extend(texts.filter_map(|text| text.trim().parse::<f64>().ok()));
    }
    limits.into_iter().reduce(f64::min)
}
