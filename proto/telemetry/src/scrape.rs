//! The HTTP endpoint that Prometheus scrapes.

use std::io;
use std::net::SocketAddr;

use axum::Router;
use axum::extract::State;
use axum::http::StatusCode;
use axum::http::header::CONTENT_TYPE;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use opentelemetry_sdk::metrics::{MeterProviderBuilder, SdkMeterProvider};
use prometheus::{Registry, TEXT_FORMAT, TextEncoder};
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

use crate::otlp;

/// Serves the metrics of the provider that `build` makes for as long as the process lives, and
/// gives the address that it got.
pub fn listen(
    address: SocketAddr,
    build: &dyn Fn(MeterProviderBuilder) -> SdkMeterProvider,
) -> io::Result<SocketAddr> {
    let registry = Registry::new();
    let reader = opentelemetry_prometheus::exporter().with_registry(registry.clone());
    let reader = reader.scope_info_enabled(false).build().map_err(io::Error::other)?;

    let runtime = otlp::background()?;
    let _within = runtime.enter();
    let incoming = TcpIncoming::bind(address)?.with_nodelay(Some(true));
    let address = incoming.local_addr()?;
    let provider = build(SdkMeterProvider::builder().with_reader(reader));
    let router = Router::new()
        .route("/metrics", get(metrics))
        .fallback(async || (StatusCode::NOT_FOUND, "the metrics are at /metrics\n"))
        .with_state(registry);
    runtime.spawn(async move {
        // The metrics end with their provider.
        let _provider = provider;
        Server::builder().accept_http1(true).serve_with_incoming(router, incoming).await
    });
    Ok(address)
}

async fn metrics(State(registry): State<Registry>) -> Response {
    match TextEncoder::new().encode_to_string(&registry.gather()) {
        Ok(text) => ([(CONTENT_TYPE, TEXT_FORMAT)], text).into_response(),
        Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, format!("{error}\n")).into_response(),
    }
}
