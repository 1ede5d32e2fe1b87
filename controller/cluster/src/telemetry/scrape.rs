//! The HTTP endpoint that Prometheus scrapes.

use std::convert::Infallible;
use std::future::ready;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;

use formicary_agent::otlp;
use opentelemetry_sdk::metrics::SdkMeterProvider;
use prometheus::{Registry, TEXT_FORMAT, TextEncoder};
use tonic::body::Body;
use tonic::codegen::http::header::CONTENT_TYPE;
use tonic::codegen::http::{HeaderValue, Request, Response, StatusCode};
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;

use super::board::Board;
use super::instruments;

/// Serves the board for as long as the process lives, and gives the address that it got.
pub fn listen(address: SocketAddr, board: &Arc<Board>) -> io::Result<SocketAddr> {
    let registry = Registry::new();
    let reader = opentelemetry_prometheus::exporter().with_registry(registry.clone());
    let reader = reader.scope_info_enabled(false).build().map_err(io::Error::other)?;

    let runtime = otlp::background()?;
    let _within = runtime.enter();
    let incoming = TcpIncoming::bind(address)?.with_nodelay(Some(true));
    let address = incoming.local_addr()?;
    let provider = instruments::provider(SdkMeterProvider::builder().with_reader(reader), board);
    let service = tower::service_fn(move |request: Request<Body>| {
        ready(Ok::<_, Infallible>(answer(request.uri().path(), &registry)))
    });
    runtime.spawn(async move {
        // The metrics end with their provider.
        let _provider = provider;
        Server::builder().accept_http1(true).serve_with_incoming(service, incoming).await
    });
    Ok(address)
}

fn answer(path: &str, registry: &Registry) -> Response<String> {
    let (status, text) = match path {
        "/metrics" => match TextEncoder::new().encode_to_string(&registry.gather()) {
            Ok(text) => (StatusCode::OK, text),
            Err(error) => (StatusCode::INTERNAL_SERVER_ERROR, format!("{error}\n")),
        },
        _ => (StatusCode::NOT_FOUND, "the metrics are at /metrics\n".to_owned()),
    };
    let mut response = Response::new(text);
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(TEXT_FORMAT));
    response
}
