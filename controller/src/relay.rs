//! `formicary relay`: one connection to a controller for all the agents of a machine.

use std::path::PathBuf;

use formicary_agent::{AgentError, exit_on_signals, relay};
use formicary_cluster::dial_failure;
use formicary_cluster::remote::raise_open_file_limit;
use formicary_driver::error::Error;
use formicary_transport::dial::{Credentials, DEFAULT_URL, Dialer};
use formicary_transport::socket::SOCKET_VARIABLE;
use formicary_types::Diagnostic;

#[derive(clap::Args)]
pub struct Args {
    /// The Unix socket to make, for `formicary agent --socket`; only this user can open it
    #[arg(long, value_name = "PATH", env = SOCKET_VARIABLE)]
    socket: PathBuf,

    /// The controller to dial
    #[arg(long, value_name = "URL", env = "FORMICARY_CONTROLLER", default_value = DEFAULT_URL)]
    controller: String,

    #[command(flatten)]
    credentials: Credentials,
}

impl Args {
    /// Serves the controller until it refuses this relay or a signal comes.
    pub fn execute(self) -> Result<(), Error> {
        let dialer = Dialer::new(&self.controller, &self.credentials).map_err(dial_failure)?;
        raise_open_file_limit();
        exit_on_signals().map_err(|cause| Error::caused_by("cannot start", cause))?;
        let Err(error) = relay::run(dialer.with_pings(), &self.socket);
        Err(match error {
            AgentError::CannotListen(cause) => {
                let problem = format!("cannot listen at {}", self.socket.display());
                let help =
                    "give each relay a short path of its own, in a folder that it can write to";
                Diagnostic::new(problem, help).caused_by(cause).within("--socket").into()
            }
            AgentError::Refused(why) => {
                Error::failed(format!("the controller rejected this relay: {why}"))
            }
            error => crate::agent::failure(error),
        })
    }
}
