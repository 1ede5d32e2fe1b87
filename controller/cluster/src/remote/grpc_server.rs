//! The gRPC server that agents dial, with all its layers and limits.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use formicary_driver::error::Error;
use formicary_proto::v1::agent_service_server::AgentServiceServer;
use formicary_proto::v1::relay_service_server::RelayServiceServer;
use formicary_proto::{MAX_BATCH_BYTES, MAX_MESSAGE_BYTES, PART_BYTES, WINDOW_BYTES};
use formicary_transport::dial::root_cause;
use formicary_transport::token::Token;
use formicary_types::Diagnostic;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::{TcpListener, TcpSocket};
use tokio_stream::StreamExt;
use tonic::service::Routes;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Identity, Server, ServerTlsConfig};

use super::reactor::Reactor;
use super::{Pool, auth};

/// Room for every agent of a large run to dial at the same moment.
const BACKLOG: u32 = 4096;
const CALLS_PER_CONNECTION: u32 = 256;
const HANDSHAKE_TIMEOUT: Duration = Duration::from_secs(10);
/// How long to stop accepting after a failure, such as having no file descriptor left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// Where a server listens, and whom it lets in.
pub struct Access {
    /// Port 0 means any free port.
    pub address: SocketAddr,
    /// What every call must carry. Only a loopback address may go without.
    pub token: Option<Token>,
    /// The certificate and key for TLS.
    pub identity: Option<Identity>,
    /// A peer that leaves a ping unanswered for this long is dropped. With none, no pings go out.
    pub ping_timeout: Option<Duration>,
}

impl Access {
    /// Refuses to let other machines in without a token.
    pub fn check(&self) -> Result<(), Diagnostic> {
        if self.token.is_some() || self.address.ip().is_loopback() {
            return Ok(());
        }
        let problem = format!("other machines can reach {}, and there is no token", self.address);
        let help = "give --token-file FILE, which is made if it is missing, or set FORMICARY_TOKEN";
        Err(Diagnostic::new(problem, help).within("--listen"))
    }
}

/// A listening server and the agents that have attached to it.
pub struct GrpcServer {
    pub(super) reactor: Reactor,
    pub(super) pool: Pool,
    address: SocketAddr,
}

impl GrpcServer {
    /// Lets agents into `pool`, and serves `services` beside that, until the server is dropped.
    pub fn open(access: Access, pool: Pool, services: Routes) -> Result<Arc<Self>, Error> {
        access.check()?;
        let Access { address, token, identity, ping_timeout } = access;
        raise_open_file_limit();
        let agents =
            AgentServiceServer::new(pool.clone()).max_decoding_message_size(MAX_MESSAGE_BYTES);
        let relays =
            RelayServiceServer::new(pool.clone()).max_decoding_message_size(MAX_BATCH_BYTES);
        let router = server(identity, ping_timeout)?
            .layer(auth::layer(token))
            .add_routes(services.add_service(agents).add_service(relays));
        let cannot_listen = |cause| Error::caused_by(format!("cannot listen on {address}"), cause);
        let reactor = Reactor::new().map_err(cannot_listen)?;
        let listening = reactor.block_on(async {
            let listener = listen(address)?;
            let address = listener.local_addr()?;
            let incoming = TcpIncoming::from(listener).with_nodelay(Some(true));
            tokio::spawn(router.serve_with_incoming(Box::pin(incoming.then(pause_on_failure))));
            Ok(address)
        });
        Ok(Arc::new(Self { address: listening.map_err(cannot_listen)?, reactor, pool }))
    }

    /// Keeps the connections going, with no gap, while the calling thread sleeps.
    pub fn hand_over_io(&self) {
        self.reactor.hand_over_io();
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

fn server(identity: Option<Identity>, ping_timeout: Option<Duration>) -> Result<Server, Error> {
    let server = Server::builder()
        .max_concurrent_streams(CALLS_PER_CONNECTION)
        .max_frame_size(PART_BYTES as u32)
        .initial_stream_window_size(WINDOW_BYTES)
        .initial_connection_window_size(WINDOW_BYTES)
        .http2_keepalive_interval(ping_timeout.map(|timeout| timeout / 4))
        .http2_keepalive_timeout(ping_timeout);
    let Some(identity) = identity else {
        return Ok(server);
    };
    let tls = ServerTlsConfig::new().identity(identity).timeout(HANDSHAKE_TIMEOUT);
    server.tls_config(tls).map_err(|error| {
        let problem = format!("cannot use the certificate and key: {}", root_cause(&error));
        let help = "give a certificate chain and its private key, both in PEM";
        Diagnostic::new(problem, help).within("--tls-cert").into()
    })
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

async fn pause_on_failure<T>(accepted: io::Result<T>) -> io::Result<T> {
    if let Err(cause) = &accepted {
        tracing::warn!(%cause, "cannot accept a connection");
        tokio::time::sleep(ACCEPT_PAUSE).await;
    }
    accepted
}

/// Each agent takes a socket, and the usual soft limit is 1024.
pub fn raise_open_file_limit() {
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    // macOS calls the hard limit infinite, but refuses more than its OPEN_MAX.
    let current = maximum.or(Some(10_240));
    // If this fails, the old limit stands, and may well be enough.
    let _ = setrlimit(Resource::Nofile, Rlimit { current, maximum });
}
