//! An agent's part of a run's trace.
//!
//! This is the state of the whole process, because a signal must end the spans that are open while
//! the agent's own thread may be deep in a protocol.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError, Weak};

use formicary_telemetry::otlp::{self, Flush};
use formicary_telemetry::spans;
use tracing::Span;
use tracing::field::Empty;

const SERVICE: &str = "formicary-agent";

/// There is one while spans are exported.
static FLUSH: Mutex<Option<Flush>> = Mutex::new(None);
/// By shard.
static OPEN: Mutex<BTreeMap<u32, Weak<ShardSpan>>> = Mutex::new(BTreeMap::new());

/// Starts to export spans if the environment asks for that, and says whether it did.
pub fn start(agent: &str) -> bool {
    let mut flush = lock(&FLUSH);
    *flush = spans::export(SERVICE, agent);
    flush.is_some()
}

/// Ends the open spans and sends them. A second caller waits for the first.
pub fn stop() {
    static STOPPED: Once = Once::new();
    STOPPED.call_once(|| {
        lock(&OPEN).values().filter_map(Weak::upgrade).for_each(|span| span.end());
        otlp::flush(Vec::from_iter(lock(&FLUSH).take()));
    });
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The span of one shard's time on this agent. It ends when this is dropped.
pub struct ShardSpan {
    span: Mutex<Option<Span>>,
    steps: AtomicU64,
    busy_ns: AtomicU64,
}

impl ShardSpan {
    /// There is none unless both this agent and the run are traced.
    pub fn begin(traceparent: &str, shard: u32, nodes: usize) -> Option<Arc<Self>> {
        if traceparent.is_empty() || lock(&FLUSH).is_none() {
            return None;
        }
        // Signed, since OpenTelemetry has no unsigned integer and would be given text.
        let span = tracing::info_span!(
            target: spans::TARGET,
            parent: None,
            "host shard",
            formicary.shard = i64::from(shard),
            formicary.nodes = nodes as i64,
            formicary.steps = Empty,
            formicary.busy_s = Empty,
        );
        spans::set_parent(&span, traceparent);
        let (steps, busy_ns) = Default::default();
        let span = Arc::new(Self { span: Mutex::new(Some(span)), steps, busy_ns });
        lock(&OPEN).insert(shard, Arc::downgrade(&span));
        Some(span)
    }

    /// Counts a step. Steps are far too many to have a span each.
    pub fn stepped(&self, busy_ns: u64) {
        self.steps.fetch_add(1, Relaxed);
        self.busy_ns.fetch_add(busy_ns, Relaxed);
    }

    fn end(&self) {
        let Some(span) = lock(&self.span).take() else { return };
        span.record("formicary.steps", self.steps.load(Relaxed) as i64);
        span.record("formicary.busy_s", self.busy_ns.load(Relaxed) as f64 / 1e9);
    }
}

impl Drop for ShardSpan {
    fn drop(&mut self) {
        self.end();
    }
}
