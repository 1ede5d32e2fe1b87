//! Hosts Formicary's nodes for a controller, over gRPC.
//!
//! For a slim agent with a protocol of your own, add it to a [`Registry`] and call [`main`].

#[doc(hidden)]
pub mod device;
#[doc(hidden)]
pub mod dial;
#[doc(hidden)]
pub mod otlp;
mod port;
#[doc(hidden)]
pub mod session;
mod shards;
mod spans;
#[doc(hidden)]
pub mod token;

use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::Arc;
use std::{env, fs, thread};

use clap::Parser;
use formicary_routing::Registry;
use signal_hook::consts::{SIGINT, SIGTERM};
use tokio::signal::unix::{self, SignalKind};
use tracing::Level;

use dial::{Credentials, DEFAULT_URL, DialError, Dialer};
use port::Port;
use session::Agent;
use token::TokenError;

const EXIT_STATUSES: [(i32, i32); 2] = [(SIGTERM, 0), (SIGINT, 130)];

/// Host nodes for a controller, run after run
#[doc(hidden)]
#[derive(Debug, Parser)]
#[command(name = "formicary-agent", version)]
pub struct Args {
    /// The controller to dial
    #[arg(long, value_name = "URL", env = "FORMICARY_CONTROLLER", default_value = DEFAULT_URL)]
    controller: String,

    /// What logs and metrics call this agent [default: the host's name and the process id]
    #[arg(long, env = "FORMICARY_AGENT_NAME")]
    name: Option<String>,

    /// Dial only once, log only errors, and exit when the controller is gone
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

/// Why an agent gives up.
#[doc(hidden)]
#[derive(Debug, thiserror::Error)]
pub enum AgentError {
    /// The controller was not reached.
    #[error(transparent)]
    Dial(#[from] DialError),
    /// The controller was reached, and rejected the agent.
    #[error("the controller rejected this agent: {0}")]
    Refused(String),
    /// The system denied the agent what it needs to start.
    #[error("cannot start: {0}")]
    Start(#[from] io::Error),
}

impl AgentError {
    fn may_pass(&self) -> bool {
        matches!(
            self,
            Self::Dial(
                DialError::Unreachable { .. } | DialError::Token(TokenError::Unreadable { .. })
            )
        )
    }

    fn exit_status(&self) -> u8 {
        match self {
            Self::Dial(DialError::Settings(_) | DialError::Token(_)) => 2,
            _ => 1,
        }
    }
}

impl Args {
    /// Serves the controller on the calling thread, until it refuses this agent or a signal comes.
    pub fn execute(self, registry: &Registry) -> Result<(), AgentError> {
        log_to_stderr(if self.once { Level::ERROR } else { Level::INFO });
        let dialer = Dialer::new(&self.controller, &self.credentials)?;
        let name = self.name.unwrap_or_else(default_name);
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
        let runtime = runtime()?;
        let outcome = if self.once {
            runtime.block_on(Agent { dialer, name, registry }.attach_once()).map(drop)
        } else {
            Err(runtime
                .block_on(Agent { dialer: dialer.with_pings(), name, registry }.serve_forever()))
        };
        spans::stop();
        outcome
    }
}

/// Runs the `formicary-agent` command line with these protocols.
pub fn main(registry: Registry) -> ExitCode {
    let Err(error) = Args::parse().execute(&registry) else {
        return ExitCode::SUCCESS;
    };
    // There is nowhere left to report a failure to write to stderr.
    let _ = writeln!(io::stderr(), "error: {error}");
    ExitCode::from(error.exit_status())
}

/// Sends the log of a long-lived program to stderr, unless it already goes somewhere.
#[doc(hidden)]
pub fn log_to_stderr(level: Level) {
    let log = tracing_subscriber::fmt().with_writer(io::stderr).with_max_level(level);
    let _ = log.with_target(false).log_internal_errors(false).try_init();
}

/// An agent has nothing to save, so it exits in the handler, even from a protocol's endless loop.
fn exit_on_signals() -> io::Result<()> {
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

/// The host's name and the process id.
#[doc(hidden)]
pub fn default_name() -> String {
    let host = fs::read_to_string("/proc/sys/kernel/hostname").or_else(|_| env::var("HOSTNAME"));
    format!("{}-{}", host.as_deref().map_or("agent", str::trim), std::process::id())
}
