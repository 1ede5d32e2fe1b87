//! `formicary worker`: plays a cluster's sweeps on this machine's cores.

use std::num::NonZeroUsize;

use formicary_cluster::dial_failure;
use formicary_cluster::worker::Worker;
use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_routing::Registry;
use formicary_telemetry::process_name;
use formicary_transport::dial::{Credentials, DEFAULT_URL, Dialer};

#[derive(clap::Args)]
pub struct Args {
    /// The controller to dial
    #[arg(long, value_name = "URL", env = "FORMICARY_CONTROLLER", default_value = DEFAULT_URL)]
    controller: String,

    /// What logs and `formicary status` call it [default: the host's name and the process id]
    #[arg(long)]
    name: Option<String>,

    /// How many runs go on at once [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,

    #[command(flatten)]
    credentials: Credentials,
}

impl Args {
    pub fn execute(self, registry: &Registry) -> Result<(), Error> {
        let dialer = Dialer::new(&self.controller, &self.credentials).map_err(dial_failure)?;
        let cores = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        interrupt::catch();
        Worker::new(dialer, self.name.unwrap_or_else(process_name), registry)
            .serve(self.jobs.unwrap_or(cores))
    }
}
