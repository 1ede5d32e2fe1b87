//! `formicary serve`: a long-lived controller.

use std::fs::{self, Permissions};
use std::io::{self, Write};
use std::net::{SocketAddr, ToSocketAddrs};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use formicary_cluster::remote::{Access, GrpcServer, random_token};
use formicary_cluster::telemetry::Telemetry;
use formicary_cluster::{Client, Limits, Server, dial_failure};
use formicary_driver::error::Error;
use formicary_driver::{interrupt, terminal};
use formicary_routing::Registry;
use formicary_study::recording::Recording;
use formicary_transport::dial::{Credentials, DialError};
use formicary_transport::token::Token;
use formicary_types::Diagnostic;
use formicary_viewer::{ClusterRuns, Viewer};
use tonic::transport::Identity;

use crate::agent_args::AgentArgs;
use crate::provenance::BUILD;
use crate::ui_args::{self, UiArgs};

/// Long enough for an orchestrator to pull an image and start a container.
const DEFAULT_AGENT_WAIT: Duration = Duration::from_secs(300);

#[derive(clap::Args)]
pub struct Args {
    /// The address for agents and clients; any but loopback needs a token
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7460", value_parser = address)]
    listen: SocketAddr,

    /// Also serve Prometheus metrics at http://ADDR/metrics, which asks for no token
    #[arg(long, value_name = "ADDR", value_parser = address)]
    metrics: Option<SocketAddr>,

    /// The folder for the queue, the results and the replay log
    #[arg(long, value_name = "DIR", default_value = "formicary-state")]
    state: PathBuf,

    /// Read the token from this file, and not from FORMICARY_TOKEN; a missing file is made
    #[arg(long, value_name = "FILE", env = "FORMICARY_TOKEN_FILE")]
    token_file: Option<PathBuf>,

    /// Use TLS, with this certificate chain (PEM)
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,

    /// The certificate's private key (PEM)
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,

    /// Refuse a run while this many are unfinished
    #[arg(long, value_name = "N", default_value_t = 256)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    max_queue: u32,

    /// Refuse a scenario that is larger than this many MiB, with its files
    #[arg(long, value_name = "N", default_value_t = 256)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    max_scenario_mib: u16,

    /// Fail the largest run when the controller holds this many MiB [default: 85% of what the
    /// machine or the container has]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_memory_mib: Option<u32>,

    #[command(flatten)]
    agents: AgentArgs,

    #[command(flatten)]
    ui: UiArgs,

    /// The dashboard that the map links to
    #[arg(long, value_name = "URL", requires = "ui", value_parser = web_address)]
    ui_dashboard: Option<String>,
}

fn address(text: &str) -> Result<SocketAddr, String> {
    let found = text.to_socket_addrs().ok().and_then(|mut addresses| addresses.next());
    found.ok_or_else(|| "write it as HOST:PORT, such as 0.0.0.0:7460".to_owned())
}

fn web_address(text: &str) -> Result<String, &'static str> {
    let is_web = text.starts_with("http://") || text.starts_with("https://");
    is_web.then(|| text.to_owned()).ok_or("write it as http://HOST:PORT/PATH")
}

impl Args {
    pub fn execute(self, registry: &Arc<Registry>) -> Result<(), Error> {
        interrupt::catch();
        let limits = Limits {
            queue_length: self.max_queue as usize,
            scenario_bytes: usize::from(self.max_scenario_mib) << 20,
            agent_timeout: self.agents.timeout(),
            agent_wait: self.agents.agent_wait.unwrap_or(DEFAULT_AGENT_WAIT),
            recovery: !self.agents.no_recovery,
            memory_bytes: self.max_memory_mib.map(|mib| u64::from(mib) << 20),
            replay_log_bytes: self.agents.replay_log_bytes(),
        };
        let access = Access {
            address: self.listen,
            identity: self.identity()?,
            token: self.token()?,
            // A busy agent answers no pings, so they must not be the stricter test.
            ping_timeout: Some(limits.agent_timeout + Duration::from_secs(1)),
        };
        let scheme = if access.identity.is_some() { "https" } else { "http" };
        let mut telemetry = Telemetry::from_env();
        let metrics = self.metrics.map(|address| telemetry.listen(address)).transpose()?;
        let server = Server::open(
            &self.state,
            access,
            limits,
            registry.clone(),
            telemetry,
            Recording::for_server,
            BUILD,
        )?;
        let _map = self.ui.is_wanted().then(|| self.open_map(&server, registry)).transpose()?;
        // On stdout, where a script that asked for port 0 can read it.
        let metrics = metrics.map(|address| format!("metrics on http://{address}/metrics\n"));
        let (address, metrics) = (server.address(), metrics.unwrap_or_default());
        terminal::print(format!("listening on {scheme}://{address}\n{metrics}"))?;
        server.serve()
    }

    /// The map works for as long as what this gives is kept.
    fn open_map(
        &self,
        server: &Server,
        registry: &Arc<Registry>,
    ) -> Result<Arc<GrpcServer>, Error> {
        let (token, identity) = (self.token()?, self.identity()?);
        let api = server.listen_on_loopback(token.clone())?;
        let credentials = Credentials { token_file: self.token_file.clone(), ca_file: None };
        let client = Client::new(&api.address().to_string(), &credentials)?;
        let runs = Arc::new(ClusterRuns::new(client, registry.clone(), self.ui_dashboard.clone()));
        let address = self.ui.address();
        ui_args::announce(&Viewer::with_token(&address, token, identity, runs, registry.clone())?);
        Ok(api)
    }

    fn token(&self) -> Result<Option<Token>, Error> {
        if let Some(path) = self.token_file.as_ref().filter(|path| !path.exists()) {
            write_token(path, &random_token()?).map_err(|cause| Error::writing(path, cause))?;
            tracing::info!(path = %path.display(), "wrote a new token");
        }
        Token::find(self.token_file.as_deref())
            .map_err(|error| dial_failure(DialError::from(error)))
    }

    fn identity(&self) -> Result<Option<Identity>, Diagnostic> {
        let (Some(certificate), Some(key)) = (&self.tls_cert, &self.tls_key) else {
            return Ok(None);
        };
        let read = |path: &Path| {
            fs::read(path).map_err(|cause| {
                Diagnostic::new("cannot read it", "name a PEM file")
                    .caused_by(cause)
                    .within(path.display().to_string())
            })
        };
        Ok(Some(Identity::from_pem(read(certificate)?, read(key)?)))
    }
}

/// The file appears whole, as agents may already be looking for it, and only its owner reads it.
fn write_token(path: &Path, token: &str) -> io::Result<()> {
    let folder = Path::new(".").join(path.parent().unwrap_or(Path::new("")));
    fs::create_dir_all(&folder)?;
    let mut draft =
        tempfile::Builder::new().permissions(Permissions::from_mode(0o600)).tempfile_in(folder)?;
    writeln!(draft, "{token}")?;
    draft.as_file().sync_all()?;
    Ok(draft.persist_noclobber(path).map(drop)?)
}
