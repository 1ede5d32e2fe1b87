//! The HTTP server: the page at `/`, and its calls under `/api/`.

use std::net::{Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::str::FromStr;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use axum::Router;
use axum::extract::{Request, State};
use axum::http::{Method, StatusCode};
use axum::response::{IntoResponse, Response};
use formicary_cluster::remote::random_token;
use formicary_driver::error::Error;
use formicary_routing::Registry;
use formicary_transport::token::Token;
use formicary_types::Diagnostic;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Identity, Server, ServerTlsConfig};

use crate::api::{self, Api};
use crate::guard::{Guard, Refusal};
use crate::page;
use crate::runs::Runs;

const MOST_REQUEST_BYTES: usize = 4 << 20;
const MOST_CALLS_AT_ONCE: usize = 32;
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; \
    img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
const HTML: &str = "text/html; charset=utf-8";
const TEXT: &str = "text/plain; charset=utf-8";

/// Where a viewer listens: `HOST:PORT`, or a port of loopback.
#[derive(Clone, Debug)]
pub struct Address {
    socket: SocketAddr,
    /// The host names that it answers to, beside `localhost`.
    pub names: Vec<String>,
}

impl FromStr for Address {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if let Ok(port) = text.trim_start_matches(':').parse::<u16>() {
            return Ok(Self { socket: (Ipv4Addr::LOCALHOST, port).into(), names: Vec::new() });
        }
        let found = text.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
        let socket = found.ok_or("write HOST:PORT or PORT, and name a scenario before --ui")?;
        let names = text.rsplit_once(':').map(|(host, _)| host.to_owned()).into_iter().collect();
        Ok(Self { socket, names })
    }
}

/// A server that goes on for as long as the process does.
pub struct Viewer {
    url: String,
    site: Arc<Site>,
}

struct Site {
    guard: Guard,
    api: Api,
    last_request: Mutex<Instant>,
}

impl Viewer {
    /// Shows `runs` to whoever has the URL, which holds a new key.
    pub fn with_new_key(
        address: &Address,
        runs: Arc<dyn Runs>,
        registry: Arc<Registry>,
    ) -> Result<Self, Error> {
        let key = &random_token()?[..32];
        let viewer = Self::with_token(address, Token::new(key), None, runs, registry)?;
        Ok(Self { url: format!("{}?key={key}", viewer.url), ..viewer })
    }

    /// Shows `runs` to whoever has `token`, over TLS if there is an `identity`.
    pub fn with_token(
        address: &Address,
        token: Option<Token>,
        identity: Option<Identity>,
        runs: Arc<dyn Runs>,
        registry: Arc<Registry>,
    ) -> Result<Self, Error> {
        let Address { socket, names } = address.clone();
        let is_loopback = socket.ip().is_loopback();
        if token.is_none() && !is_loopback {
            let problem = format!("other machines can reach {socket}, and there is no token");
            let help = "give --token-file FILE, which is made if it is missing";
            return Err(Diagnostic::new(problem, help).within("--ui").into());
        }
        let site = Arc::new(Site {
            guard: Guard { key: token, names, is_loopback },
            api: Api::new(runs, registry),
            last_request: Mutex::new(Instant::now()),
        });
        let scheme = if identity.is_some() { "https" } else { "http" };
        let mut socket = listen(socket, identity, site.clone())?;
        if socket.ip().is_unspecified() {
            socket.set_ip(Ipv4Addr::LOCALHOST.into());
        }
        Ok(Self { url: format!("{scheme}://{socket}/"), site })
    }

    /// What to open in a browser.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The time since a page last asked for anything, or else since the start.
    pub fn unwatched_for(&self) -> Duration {
        self.site.last_request.lock().unwrap_or_else(PoisonError::into_inner).elapsed()
    }
}

fn listen(
    socket: SocketAddr,
    identity: Option<Identity>,
    site: Arc<Site>,
) -> Result<SocketAddr, Error> {
    let failed = |cause| {
        let help = "name another address with --ui; port 0 is any that is free";
        Error::failed(Diagnostic::new(format!("cannot listen on {socket}"), help).caused_by(cause))
    };
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_all().max_blocking_threads(MOST_CALLS_AT_ONCE).build();
    let runtime = runtime.map_err(failed)?;
    let incoming = runtime.block_on(async { TcpIncoming::bind(socket) }).map_err(failed)?;
    let (socket, incoming) =
        (incoming.local_addr().map_err(failed)?, incoming.with_nodelay(Some(true)));
    let mut server = Server::builder().accept_http1(true);
    if let Some(identity) = identity {
        let tls = ServerTlsConfig::new().identity(identity);
        server = server.tls_config(tls).map_err(Error::failed)?;
    }
    let router = Router::new().fallback(answer).with_state(site);
    let serve = move || drop(runtime.block_on(server.serve_with_incoming(router, incoming)));
    thread::Builder::new().name("viewer".into()).spawn(serve).map_err(Error::failed)?;
    Ok(socket)
}

async fn answer(State(site): State<Arc<Site>>, request: Request) -> Response {
    let (request, body) = request.into_parts();
    let is_page = request.method == Method::GET && request.uri.path() == "/";
    if let Err(refusal) = site.guard.check(&request) {
        return refuse(&refusal, is_page);
    }
    *site.last_request.lock().unwrap_or_else(PoisonError::into_inner) = Instant::now();
    if is_page {
        return respond(StatusCode::OK, HTML, page::live());
    }
    let call = request.uri.path().strip_prefix("/api/").filter(|_| request.method == Method::POST);
    let Some(call) = call.map(str::to_owned) else {
        return respond(StatusCode::NOT_FOUND, TEXT, "the map is at /\n");
    };
    let Ok(body) = axum::body::to_bytes(body, MOST_REQUEST_BYTES).await else {
        return respond(StatusCode::PAYLOAD_TOO_LARGE, TEXT, "the request is larger than 4 MiB\n");
    };
    let outcome = tokio::task::spawn_blocking(move || site.api.call(&call, &body)).await;
    // A mistake in a scenario is an answer like any other, and no fault for a browser to log.
    let outcome = outcome.unwrap_or_else(|panic| Err(Error::failed(panic)));
    let json = outcome.unwrap_or_else(|error| api::problems(&error));
    respond(StatusCode::OK, "application/json", json)
}

fn refuse(refusal: &Refusal, is_page: bool) -> Response {
    let (status, text) = match refusal {
        Refusal::Key if is_page => return respond(StatusCode::UNAUTHORIZED, HTML, page::sign_in()),
        Refusal::Key => (StatusCode::UNAUTHORIZED, "the key or token is missing or wrong\n"),
        Refusal::ForeignOrigin => (StatusCode::FORBIDDEN, "other sites may not use the map\n"),
        Refusal::ForeignHost => {
            (StatusCode::FORBIDDEN, "the map does not answer to this name; --ui-host adds one\n")
        }
    };
    respond(status, TEXT, text)
}

fn respond(status: StatusCode, kind: &'static str, body: impl Into<String>) -> Response {
    let headers = [
        ("content-type", kind),
        ("content-security-policy", POLICY),
        ("cache-control", "no-store"),
        // The URL holds the key. With `no-referrer`, browsers may send `Origin: null`.
        ("referrer-policy", "same-origin"),
        ("x-content-type-options", "nosniff"),
    ];
    (status, headers, body.into()).into_response()
}
