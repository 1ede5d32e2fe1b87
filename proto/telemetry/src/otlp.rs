//! Sending telemetry to an OpenTelemetry collector.

use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{env, future, io, thread};

use formicary_types::Diagnostic;
use opentelemetry::KeyValue;
use opentelemetry_otlp::{MetricExporter, RetryPolicy, SpanExporter, WithTonicConfig};
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::metrics::{MeterProviderBuilder, SdkMeterProvider};
use opentelemetry_sdk::resource::{EnvResourceDetector, TelemetryResourceDetector};
use opentelemetry_sdk::trace::SdkTracerProvider;
use tokio::runtime::{Builder, Handle};

/// The longest that a collector can hold up the end of a program.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(1);

/// A kind of telemetry, as the `OTEL_*` variables spell it.
#[derive(Clone, Copy)]
pub struct Signal(&'static str);

/// Sends what a provider still holds, and shuts it down.
pub type Flush = Box<dyn FnOnce() -> OTelSdkResult + Send + Sync>;

impl Signal {
    /// Spans.
    pub const TRACES: Self = Self("TRACES");
    /// Counters and gauges.
    pub const METRICS: Self = Self("METRICS");

    /// What `build` makes, if the environment asks for this signal. It runs within a runtime that
    /// has a thread of its own. A failure is only logged: telemetry is never a reason to fail.
    pub fn export<T>(self, build: impl FnOnce() -> Result<T, String>) -> Option<T> {
        let attempt = || {
            if !self.is_wanted(&variable)? {
                return Ok(None);
            }
            let runtime = background().map_err(Diagnostic::from_error)?;
            let _within = runtime.enter();
            build().map(Some).map_err(Diagnostic::plain)
        };
        attempt().unwrap_or_else(|why: Diagnostic| {
            let message = format!("no {} are sent", self.0.to_lowercase());
            tracing::warn!("{}", Diagnostic::plain(message).caused_by(why));
            None
        })
    }

    fn is_wanted(self, variable: &dyn Fn(&str) -> Option<String>) -> Result<bool, Diagnostic> {
        let named = |name: String| variable(&name).map(|value| (name, value.to_lowercase()));
        let setting = |key: &str| {
            named(format!("OTEL_EXPORTER_OTLP_{}_{key}", self.0))
                .or_else(|| named(format!("OTEL_EXPORTER_OTLP_{key}")))
        };
        if variable("OTEL_SDK_DISABLED").is_some_and(|value| value.eq_ignore_ascii_case("true")) {
            return Ok(false);
        }
        match named(format!("OTEL_{}_EXPORTER", self.0)) {
            None if setting("ENDPOINT").is_none() => return Ok(false),
            Some((_, exporter)) if exporter == "none" => return Ok(false),
            Some((name, exporter)) if !exporter.split(',').any(|one| one.trim() == "otlp") => {
                return Err(Diagnostic::new(
                    format!("{name} is `{exporter}`, and Formicary has only `otlp`"),
                    "set it to `otlp` or `none`",
                ));
            }
            _ => {}
        }
        if let Some((name, protocol)) = setting("PROTOCOL").filter(|(_, value)| value != "grpc") {
            return Err(Diagnostic::new(
                format!("{name} is `{protocol}`, and Formicary speaks OTLP only over gRPC"),
                "set it to `grpc`, and name the collector's gRPC port, which is usually 4317",
            ));
        }
        match setting("ENDPOINT").filter(|(_, url)| url.starts_with("https:")) {
            Some((name, _)) => Err(Diagnostic::new(
                format!("{name} asks for TLS, and Formicary sends OTLP only in clear"),
                "name a collector nearby with http://, and let that send on over TLS",
            )),
            None => Ok(true),
        }
    }
}

/// OpenTelemetry takes an empty variable as unset.
fn variable(name: &str) -> Option<String> {
    env::var(name).ok().filter(|value| !value.is_empty())
}

/// A runtime that lasts as long as the process, so that nothing ever waits for it to end.
pub fn background() -> io::Result<Handle> {
    let runtime = Builder::new_current_thread().enable_all().build()?;
    let handle = runtime.handle().clone();
    let drive = move || runtime.block_on(future::pending::<()>());
    thread::Builder::new().name("telemetry".into()).spawn(drive)?;
    Ok(handle)
}

/// The telemetry's resource, unless `OTEL_SERVICE_NAME` or `OTEL_RESOURCE_ATTRIBUTES` says
/// otherwise.
pub fn resource(service: &'static str, instance: &str) -> Resource {
    Resource::builder_empty()
        .with_service_name(service)
        .with_attribute(KeyValue::new("service.version", env!("CARGO_PKG_VERSION")))
        .with_attribute(KeyValue::new("service.instance.id", instance.to_owned()))
        .with_detector(Box::new(TelemetryResourceDetector))
        .with_detector(Box::new(EnvResourceDetector::new()))
        .with_attributes(variable("OTEL_SERVICE_NAME").map(|to| KeyValue::new("service.name", to)))
        .build()
}

/// For [`Signal::export`]. It does not retry, so a collector that is down holds up nothing.
pub(crate) fn tracer_provider(
    service: &'static str,
    instance: &str,
) -> Result<SdkTracerProvider, String> {
    let resource = resource(service, instance);
    let exporter = SpanExporter::builder().with_tonic().with_retry_policy(RetryPolicy::disabled());
    let exporter = exporter.build().map_err(|error| error.to_string())?;
    Ok(SdkTracerProvider::builder().with_resource(resource).with_batch_exporter(exporter).build())
}

/// For [`Signal::export`]. It does not retry: the next export carries the same totals.
pub fn meter_provider() -> Result<MeterProviderBuilder, String> {
    let exporter =
        MetricExporter::builder().with_tonic().with_retry_policy(RetryPolicy::disabled());
    let exporter = exporter.build().map_err(|error| error.to_string())?;
    Ok(SdkMeterProvider::builder().with_periodic_exporter(exporter))
}

/// Runs the `flushes` side by side, and leaves behind any that is slow, with a warning.
pub fn flush(flushes: Vec<Flush>) {
    let (deadline, count) = (Instant::now() + FLUSH_TIMEOUT, flushes.len());
    let (sender, outcomes) = mpsc::channel();
    for flush in flushes {
        let sender = sender.clone();
        // A thread that cannot start sends no outcome, which counts as a failure.
        let _ = thread::Builder::new().spawn(move || sender.send(flush().is_ok()));
    }
    let next = |_| outcomes.recv_timeout(deadline.saturating_duration_since(Instant::now()));
    if (0..count).map(next).filter(|outcome| *outcome == Ok(true)).count() < count {
        tracing::warn!("the OpenTelemetry collector did not take the last of the telemetry");
    }
}
