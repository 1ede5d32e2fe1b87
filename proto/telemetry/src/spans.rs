//! From `tracing`'s spans to an OpenTelemetry collector, and from one process to another.

use std::sync::{LazyLock, PoisonError, RwLock};

use opentelemetry::Context;
use opentelemetry::global::{BoxedSpan, BoxedTracer};
use opentelemetry::propagation::{Extractor, Injector, TextMapPropagator};
use opentelemetry::trace::noop::NoopTracer;
use opentelemetry::trace::{SpanBuilder, Tracer, TracerProvider};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use tracing::{Level, Span, Subscriber};
use tracing_opentelemetry::OpenTelemetrySpanExt;
use tracing_subscriber::Layer;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::registry::LookupSpan;

use crate::otlp::{self, Flush, Signal};

/// The target of the spans and events that are exported, whatever the log's level.
pub const TARGET: &str = "formicary_spans";

const TRACEPARENT: &str = "traceparent";

static TRACER: LazyLock<RwLock<BoxedTracer>> =
    LazyLock::new(|| RwLock::new(BoxedTracer::new(Box::new(NoopTracer::new()))));

/// Starts to export spans if the environment asks for that, and gives the way to stop.
pub fn export(service: &'static str, instance: &str) -> Option<Flush> {
    let provider = Signal::TRACES.export(|| otlp::tracer_provider(service, instance))?;
    let tracer = BoxedTracer::new(Box::new(provider.tracer(service)));
    *TRACER.write().unwrap_or_else(PoisonError::into_inner) = tracer;
    Some(Box::new(move || provider.shutdown()))
}

/// A span has the attributes that its fields name, and no others.
pub(crate) fn layer<S: Subscriber + for<'a> LookupSpan<'a>>() -> impl Layer<S> {
    tracing_opentelemetry::OpenTelemetryLayer::new(CurrentTracer)
        .with_location(false)
        .with_target(false)
        .with_threads(false)
        .with_tracked_inactivity(false)
        .with_filter(Targets::new().with_target(TARGET, Level::INFO))
}

/// The subscriber is installed before a command knows whether it has anything to export.
struct CurrentTracer;

impl Tracer for CurrentTracer {
    type Span = BoxedSpan;

    fn build_with_context(&self, builder: SpanBuilder, parent: &Context) -> BoxedSpan {
        TRACER.read().unwrap_or_else(PoisonError::into_inner).build_with_context(builder, parent)
    }
}

/// The W3C `traceparent` that lets another process add children to `span`.
pub fn traceparent(span: &Span) -> String {
    let mut header = Traceparent(String::new());
    TraceContextPropagator::new().inject_context(&span.context(), &mut header);
    header.0
}

/// Makes a new `span` the child of one in another process.
pub fn set_parent(span: &Span, traceparent: &str) {
    let parent = TraceContextPropagator::new().extract(&Traceparent(traceparent.to_owned()));
    // This fails only if the span is not being exported.
    let _ = span.set_parent(parent);
}

struct Traceparent(String);

impl Injector for Traceparent {
    fn set(&mut self, key: &str, value: String) {
        if key == TRACEPARENT {
            self.0 = value;
        }
    }
}

impl Extractor for Traceparent {
    fn get(&self, key: &str) -> Option<&str> {
        (key == TRACEPARENT).then_some(&self.0)
    }

    fn keys(&self) -> Vec<&str> {
        vec![TRACEPARENT]
    }
}
