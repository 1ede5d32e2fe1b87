//! Hosts Formicary's nodes for a controller, over gRPC or a Unix socket.
//!
//! For a slim agent with a protocol of your own, add it to a [`Registry`] and call [`main`].

#[doc(hidden)]
pub mod device;
mod error;
mod port;
#[doc(hidden)]
pub mod relay;
mod retry;
#[doc(hidden)]
pub mod session;
mod shards;
#[doc(hidden)]
pub mod socket;
mod spans;

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::thread;

use clap::Parser;
use formicary_routing::Registry;
use formicary_telemetry::log::{LogArgs, Program};
use formicary_telemetry::{otlp, process_name};
use signal_hook::consts::{SIGINT, SIGTERM};
use tokio::signal::unix::{self, SignalKind};

use formicary_transport::dial::{Credentials, DEFAULT_URL, Dialer};
use formicary_transport::socket::SOCKET_VARIABLE;
use port::Port;
use session::Agent;
use socket::SocketAgent;

#[doc(hidden)]
pub use error::AgentError;

const EXIT_STATUSES: [(i32, i32); 2] = [(SIGTERM, 0), (SIGINT, 130)];

/// Host nodes for a controller, run after run
#[derive(Parser)]
#[command(name = "formicary-agent", version)]
struct Cli {
    #[command(flatten)]
    agent: Args,

    #[command(flatten)]
    log: LogArgs,
}

/// Host nodes for a controller, run after run
#[doc(hidden)]
#[derive(Debug, Parser)]
#[command(version)]
pub struct Args {
    /// The controller to dial
    #[arg(long, value_name = "URL", env = "FORMICARY_CONTROLLER", default_value = DEFAULT_URL)]
    controller: String,

    /// Reach the controller through the relay that listens on this Unix socket
    #[arg(long, value_name = "PATH", env = SOCKET_VARIABLE)]
    socket: Option<PathBuf>,

    /// What logs and metrics call this agent [default: the host's name and the process id]
    #[arg(long, env = "FORMICARY_AGENT_NAME")]
    name: Option<String>,

    /// Dial only once, log only warnings, and exit when the controller is gone
    #[arg(long, env = "FORMICARY_AGENT_ONCE")]
    once: bool,

    /// Also hold this node's TUN or TAP device, in runs that give it one
    #[arg(long, value_name = "NODE", env = "FORMICARY_DEVICE")]
    device: Option<String>,

    /// Put that device in this network namespace, and not in the agent's own
    #[arg(long, value_name = "NAME", requires = "device")]
    netns: Option<String>,

    #[command(flatten)]
    credentials: Credentials,
}

impl Args {
    /// How this agent logs.
    pub fn program(&self) -> Program {
        if self.once { Program::ChildAgent } else { Program::Service }
    }

    /// Serves the controller on the calling thread, until it refuses this agent or a signal comes.
    pub fn execute(self, registry: &Registry) -> Result<(), AgentError> {
        let dialer = Dialer::new(&self.controller, &self.credentials)?;
        let name = self.name.unwrap_or_else(process_name);
        if spans::start(&name) { send_spans_and_exit_on_signals() } else { exit_on_signals() }?;
        let runtime = || tokio::runtime::Builder::new_current_thread().enable_all().build();
        if let Some(node) = self.device {
            // On a thread of its own, so that a busy protocol does not hold packets up.
            let port = Port { dialer: dialer.clone().with_pings(), node, namespace: self.netns };
            let runtime = runtime()?;
            thread::Builder::new()
                .name("port".into())
                .spawn(move || runtime.block_on(port.serve_forever()))?;
        }
        let token_file = self.credentials.token_file.as_deref();
        let on_socket = self.socket.as_deref().map(|path| SocketAgent {
            path,
            token_file,
            name: &name,
            registry,
        });
        let over_grpc = |dialer| Agent { dialer, name: name.clone(), registry };
        let outcome = match (on_socket, self.once) {
            (Some(agent), false) => agent.serve_forever().map(drop),
            (None, false) => {
                runtime()?.block_on(over_grpc(dialer.with_pings()).serve_forever()).map(drop)
            }
            (on_socket, true) => match on_socket.map(|agent| agent.attach_once()) {
                // `--agent-command` may have put this agent where the run's socket is out of reach.
                None | Some(Err(AgentError::NoRelay { .. })) => {
                    runtime()?.block_on(over_grpc(dialer).attach_once()).map(drop)
                }
                Some(outcome) => outcome.map(drop),
            },
        };
        spans::stop();
        outcome
    }
}

/// Runs the `formicary-agent` command line with these protocols.
pub fn main(registry: Registry) -> ExitCode {
    let Cli { agent, log } = Cli::parse();
    log.start(agent.program());
    let Err(error) = agent.execute(&registry) else {
        return ExitCode::SUCCESS;
    };
    // There is nowhere left to report a failure to write to stderr.
    let _ = writeln!(io::stderr(), "error: {error}");
    ExitCode::from(error.exit_status())
}

/// An agent has nothing to save, so it exits in the handler, even from a protocol's endless loop.
#[doc(hidden)]
pub fn exit_on_signals() -> io::Result<()> {
    for (signal, status) in EXIT_STATUSES {
        signal_hook::flag::register_conditional_shutdown(signal, status, Arc::new(true.into()))?;
    }
    Ok(())
}

/// A traced agent has its spans to save, which another thread does for it.
fn send_spans_and_exit_on_signals() -> io::Result<()> {
    let runtime = otlp::background()?;
    let _within = runtime.enter();
    for (signal, status) in EXIT_STATUSES {
        let mut arrivals = unix::signal(SignalKind::from_raw(signal))?;
        runtime.spawn(async move {
            arrivals.recv().await;
            spans::stop();
            std::process::exit(status)
        });
    }
    Ok(())
}
