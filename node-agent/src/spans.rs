//! An agent's part of a run's trace.
//!
//! This is the state of the whole process, because a signal must end the spans that are open while
//! the agent's own thread may be deep in a protocol.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, Once, OnceLock, PoisonError, Weak};

use opentelemetry::propagation::{Extractor, TextMapPropagator};
use opentelemetry::trace::{Span, TraceContextExt, Tracer, TracerProvider};
use opentelemetry::{Context, KeyValue};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::SdkTracerProvider;

use crate::otlp::{self, Signal};

const SERVICE: &str = "formicary-agent";

static PROVIDER: OnceLock<SdkTracerProvider> = OnceLock::new();
/// By shard.
static OPEN: Mutex<BTreeMap<u32, Weak<Hosting>>> = Mutex::new(BTreeMap::new());

/// Starts to export spans if the environment asks for that, and says whether it did.
pub fn start(agent: &str) -> bool {
    match Signal::TRACES.export(|| otlp::tracer_provider(otlp::resource(SERVICE, agent))) {
        Ok(provider) => provider.is_some_and(|provider| PROVIDER.set(provider).is_ok()),
        Err(warning) => {
            tracing::warn!("{warning}");
            false
        }
    }
}

/// Ends the open spans and sends them. A second caller waits for the first.
pub fn stop() {
    static STOPPED: Once = Once::new();
    let Some(provider) = PROVIDER.get() else { return };
    STOPPED.call_once(|| {
        open().values().filter_map(Weak::upgrade).for_each(|hosting| hosting.end());
        if let Err(warning) = otlp::flush(vec![Box::new(|| provider.shutdown())]) {
            tracing::warn!("{warning}");
        }
    });
}

fn open() -> MutexGuard<'static, BTreeMap<u32, Weak<Hosting>>> {
    OPEN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The span of one shard's time on this agent. It ends when this is dropped.
pub struct Hosting {
    context: Context,
    steps: AtomicU64,
    busy_ns: AtomicU64,
}

impl Hosting {
    /// There is none unless both this agent and the run are traced.
    pub fn begin(traceparent: &str, shard: u32, nodes: usize) -> Option<Arc<Self>> {
        let provider = PROVIDER.get().filter(|_| !traceparent.is_empty())?;
        let run = TraceContextPropagator::new().extract(&Traceparent(traceparent));
        let mut span = provider.tracer(SERVICE).start_with_context("host shard", &run);
        span.set_attribute(KeyValue::new("formicary.shard", i64::from(shard)));
        span.set_attribute(KeyValue::new("formicary.nodes", nodes as i64));
        let (steps, busy_ns) = Default::default();
        let hosting = Arc::new(Self { context: run.with_span(span), steps, busy_ns });
        open().insert(shard, Arc::downgrade(&hosting));
        Some(hosting)
    }

    /// Counts a step. Steps are far too many to have a span each.
    pub fn stepped(&self, busy_ns: u64) {
        self.steps.fetch_add(1, Relaxed);
        self.busy_ns.fetch_add(busy_ns, Relaxed);
    }

    fn end(&self) {
        let (span, busy_s) = (self.context.span(), self.busy_ns.load(Relaxed) as f64 / 1e9);
        span.set_attribute(KeyValue::new("formicary.steps", self.steps.load(Relaxed) as i64));
        span.set_attribute(KeyValue::new("formicary.busy_s", busy_s));
        span.end();
    }
}

impl Drop for Hosting {
    fn drop(&mut self) {
        self.end();
    }
}

struct Traceparent<'a>(&'a str);

impl Extractor for Traceparent<'_> {
    fn get(&self, key: &str) -> Option<&str> {
        (key == "traceparent").then_some(self.0)
    }

    fn keys(&self) -> Vec<&str> {
        vec!["traceparent"]
    }
}
