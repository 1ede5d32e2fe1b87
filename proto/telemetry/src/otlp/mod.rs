//! Sending telemetry to an OpenTelemetry collector.

mod collector;
mod exporter;
mod settings;
mod tls;

use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{future, io, thread};

use formicary_types::Diagnostic;
use opentelemetry::KeyValue;
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::OTelSdkResult;
use opentelemetry_sdk::metrics::{MeterProviderBuilder, SdkMeterProvider};
use opentelemetry_sdk::resource::{EnvResourceDetector, TelemetryResourceDetector};
use opentelemetry_sdk::trace::SdkTracerProvider;
use tokio::runtime::{Builder, Handle};

use self::exporter::Exporter;
pub use self::settings::Signal;
use self::settings::variable;

/// The longest that a collector can hold up the end of a program.
const FLUSH_TIMEOUT: Duration = Duration::from_secs(1);

/// Sends what a provider still holds, and shuts it down.
pub type Flush = Box<dyn FnOnce() -> OTelSdkResult + Send + Sync>;

impl Signal {
    /// What `build` makes, if the environment asks for this signal. It runs within a runtime that
    /// has a thread of its own. A failure is only logged: telemetry is never a reason to fail.
    pub fn export<T>(self, build: impl FnOnce() -> Result<T, Diagnostic>) -> Option<T> {
        let attempt = || {
            if !self.is_wanted()? {
                return Ok(None);
            }
            let runtime = background().map_err(Diagnostic::from_error)?;
            let _within = runtime.enter();
            build().map(Some)
        };
        attempt().unwrap_or_else(|why: Diagnostic| {
            let message = format!("no {} are sent", self.name);
            tracing::warn!("{}", Diagnostic::plain(message).caused_by(why));
            None
        })
    }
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

/// For [`Signal::export`].
pub(crate) fn tracer_provider(
    service: &'static str,
    instance: &str,
) -> Result<SdkTracerProvider, Diagnostic> {
    let builder = SdkTracerProvider::builder().with_resource(resource(service, instance));
    Ok(builder.with_batch_exporter(Exporter::new(Signal::TRACES)?).build())
}

/// For [`Signal::export`].
pub fn meter_provider() -> Result<MeterProviderBuilder, Diagnostic> {
    Ok(SdkMeterProvider::builder().with_periodic_exporter(Exporter::new(Signal::METRICS)?))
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
