//! The SDK's exporters of spans and metrics, on one [`Collector`].

use std::sync::Arc;
use std::time::Duration;

use formicary_types::Diagnostic;
use opentelemetry_proto::tonic::collector::metrics::v1::ExportMetricsServiceRequest;
use opentelemetry_proto::tonic::collector::trace::v1::ExportTraceServiceRequest;
use opentelemetry_proto::transform::common::tonic::ResourceAttributesWithSchema;
use opentelemetry_proto::transform::trace::tonic::group_spans_by_resource_and_scope;
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::{OTelSdkError, OTelSdkResult};
use opentelemetry_sdk::metrics::Temporality;
use opentelemetry_sdk::metrics::data::ResourceMetrics;
use opentelemetry_sdk::metrics::exporter::PushMetricExporter;
use opentelemetry_sdk::trace::{SpanData, SpanExporter};
use prost::Message;
use tokio::runtime::Handle;

use super::collector::Collector;
use super::settings::Signal;

/// It does not retry, so a collector that is down holds up nothing.
#[derive(Debug)]
pub(super) struct Exporter {
    collector: Arc<Collector>,
    /// The SDK exports from threads that have none.
    runtime: Handle,
    resource: ResourceAttributesWithSchema,
}

impl Exporter {
    /// Must be called within a runtime.
    pub fn new(signal: Signal) -> Result<Self, Diagnostic> {
        let collector = Arc::new(Collector::from_env(signal)?);
        Ok(Self { collector, runtime: Handle::current(), resource: Default::default() })
    }

    async fn send(&self, message: Vec<u8>) -> OTelSdkResult {
        let collector = self.collector.clone();
        let sent = self.runtime.spawn(async move { collector.export(message).await }).await;
        sent.unwrap_or_else(|error| Err(error.to_string())).map_err(OTelSdkError::InternalFailure)
    }
}

impl SpanExporter for Exporter {
    async fn export(&self, batch: Vec<SpanData>) -> OTelSdkResult {
        let resource_spans = group_spans_by_resource_and_scope(batch, &self.resource);
        self.send(ExportTraceServiceRequest { resource_spans }.encode_to_vec()).await
    }

    fn set_resource(&mut self, resource: &Resource) {
        self.resource = resource.into();
    }
}

impl PushMetricExporter for Exporter {
    async fn export(&self, metrics: &ResourceMetrics) -> OTelSdkResult {
        self.send(ExportMetricsServiceRequest::from(metrics).encode_to_vec()).await
    }

    fn force_flush(&self) -> OTelSdkResult {
        Ok(())
    }

    fn shutdown_with_timeout(&self, _: Duration) -> OTelSdkResult {
        Ok(())
    }

    fn temporality(&self) -> Temporality {
        let asked = Signal::METRICS.setting("TEMPORALITY_PREFERENCE");
        asked.and_then(|(_, word)| word.trim().parse().ok()).unwrap_or_default()
    }
}
