//! One request to a collector, over HTTP or gRPC (OpenTelemetry, "OTLP Specification").
//!
//! The two differ only in a few headers and five bytes, so both are written on hyper, and share
//! their TLS and their compression.

use std::io::Write;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use flate2::Compression;
use flate2::write::GzEncoder;
use formicary_types::{BoxError, Diagnostic};
use http_body_util::{BodyExt, Full, Limited};
use hyper::body::{Bytes, Incoming};
use hyper::client::conn::{http1, http2};
use hyper::{HeaderMap, Request, Response};
use hyper_util::rt::{TokioExecutor, TokioIo};
use percent_encoding::percent_decode;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::task::JoinSet;
use tokio_rustls::TlsConnector;
use tokio_rustls::rustls::ClientConfig;

use super::settings::{Protocol, Route, Signal};
use super::tls;

const USER_AGENT: &str = concat!("formicary/", env!("CARGO_PKG_VERSION"));
const MAX_ANSWER_BYTES: usize = 4 << 20;

trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

/// Where one signal goes.
#[derive(Debug)]
pub(super) struct Collector {
    signal: Signal,
    routes: Vec<Route>,
    /// The first of them that has worked.
    chosen: OnceLock<Route>,
    headers: HeaderMap,
    is_gzipped: bool,
    timeout: Duration,
    tls: Option<ClientConfig>,
    is_failing: AtomicBool,
}

impl Collector {
    pub fn from_env(signal: Signal) -> Result<Self, Diagnostic> {
        let routes = signal.routes()?;
        let is_secure = routes.iter().any(|route| route.url.scheme_str() == Some("https"));
        Ok(Self {
            signal,
            routes,
            chosen: OnceLock::new(),
            headers: signal.headers(),
            is_gzipped: signal.is_gzipped()?,
            timeout: signal.timeout(),
            tls: is_secure.then(|| tls::config(signal)).transpose()?,
            is_failing: AtomicBool::new(false),
        })
    }

    /// Sends an encoded request, once. The first of a series of failures is logged.
    pub async fn export(&self, message: Vec<u8>) -> Result<(), String> {
        let mut failures = Vec::new();
        for route in self.chosen.get().map_or(&self.routes[..], std::slice::from_ref) {
            let outcome = tokio::time::timeout(self.timeout, self.post(route, &message)).await;
            let Err(cause) = outcome.unwrap_or_else(|_| Err("it did not answer in time".into()))
            else {
                self.chosen.get_or_init(|| route.clone());
                self.is_failing.store(false, Relaxed);
                return Ok(());
            };
            let way = if route.protocol == Protocol::Grpc { "gRPC" } else { "HTTP" };
            let (host, port) = address(route);
            failures.push(format!("over {way} at {host}:{port}, {cause}"));
        }
        let failures = failures.join("; ");
        if !self.is_failing.swap(true, Relaxed) {
            let name = self.signal.name;
            tracing::warn!(
                "the OpenTelemetry collector did not take the {name}: {failures}\n  \
                 help: check OTEL_EXPORTER_OTLP_ENDPOINT and OTEL_EXPORTER_OTLP_PROTOCOL"
            );
        }
        Err(failures)
    }

    async fn post(&self, route: &Route, message: &[u8]) -> Result<(), BoxError> {
        let (request, stream) = (self.request(route, message)?, self.connect(route).await?);
        // Dropping this ends the connection's task, also after a timeout.
        let mut connections = JoinSet::new();
        let response = if route.protocol == Protocol::Grpc {
            let (mut sender, connection) =
                http2::handshake(TokioExecutor::new(), TokioIo::new(stream)).await?;
            connections.spawn(connection);
            sender.send_request(request).await?
        } else {
            let (mut sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
            connections.spawn(connection);
            sender.send_request(request).await?
        };
        if !response.status().is_success() {
            return Err(format!("it answered {}", response.status()).into());
        }
        if route.protocol == Protocol::Grpc { grpc_outcome(response).await } else { Ok(()) }
    }

    fn request(&self, route: &Route, message: &[u8]) -> Result<Request<Full<Bytes>>, BoxError> {
        let mut body = message.to_vec();
        if self.is_gzipped {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(message)?;
            body = encoder.finish()?;
        }
        let (request, encoding) = if route.protocol == Protocol::Grpc {
            let length = u32::try_from(body.len())?.to_be_bytes();
            body = [&[u8::from(self.is_gzipped)], &length[..], &body].concat();
            let request = Request::post(&route.url).header("te", "trailers");
            (request.header("content-type", "application/grpc"), "grpc-encoding")
        } else {
            let path = route.url.path_and_query().map_or("/", |path| path.as_str());
            let host = route.url.authority().map_or("", |authority| authority.as_str());
            let request = Request::post(path).header("host", host);
            (request.header("content-type", "application/x-protobuf"), "content-encoding")
        };
        let request = if self.is_gzipped { request.header(encoding, "gzip") } else { request };
        let mut request = request.header("user-agent", USER_AGENT).body(body.into())?;
        request.headers_mut().extend(self.headers.clone());
        Ok(request)
    }

    async fn connect(&self, route: &Route) -> Result<Box<dyn Stream>, BoxError> {
        let (host, port) = address(route);
        let host = host.trim_matches(['[', ']']);
        let stream = TcpStream::connect((host, port)).await?;
        stream.set_nodelay(true)?;
        let Some(mut tls) = self.tls.clone() else { return Ok(Box::new(stream)) };
        let version = if route.protocol == Protocol::Grpc { "h2" } else { "http/1.1" };
        tls.alpn_protocols = vec![version.into()];
        let connector = TlsConnector::from(Arc::new(tls));
        Ok(Box::new(connector.connect(host.to_owned().try_into()?, stream).await?))
    }
}

fn address(route: &Route) -> (&str, u16) {
    let usual = if route.url.scheme_str() == Some("https") { 443 } else { 80 };
    (route.url.host().unwrap_or_default(), route.url.port_u16().unwrap_or(usual))
}

/// gRPC puts its status after the body, or among the headers if there is no body.
async fn grpc_outcome(response: Response<Incoming>) -> Result<(), BoxError> {
    let (head, body) = response.into_parts();
    let body = Limited::new(body, MAX_ANSWER_BYTES).collect().await?;
    let headers = body.trailers().unwrap_or(&head.headers);
    let text = |name: &str| {
        Some(percent_decode(headers.get(name)?.as_bytes()).decode_utf8_lossy().into_owned())
    };
    match text("grpc-status").ok_or("its answer is not gRPC")? {
        status if status == "0" => Ok(()),
        status => {
            let message = text("grpc-message").unwrap_or_default();
            Err(format!("it answered with status {status} {message:?}").into())
        }
    }
}
