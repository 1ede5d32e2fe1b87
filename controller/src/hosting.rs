//! The arguments of `run` that say where the nodes are hosted.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use formicary_cluster::Client;
use formicary_cluster::remote::{self, Launch, Options, Remote};
use formicary_cluster::telemetry::Probe;
use formicary_driver::error::Error;
use formicary_engine::Agents;
use formicary_proto::v1;
use formicary_routing::Registry;
use formicary_transport::dial::Credentials;

use crate::agent_args::AgentArgs;

const DEFAULT_LOCAL_WAIT: Duration = Duration::from_secs(10);

/// Nothing here changes a run's result.
#[derive(clap::Args)]
#[command(next_help_heading = "Agents and clusters")]
#[command(group = clap::ArgGroup::new("steered").args(["controller", "ui"]))]
pub struct HostingArgs {
    /// Start N agent processes for the nodes; on a cluster, wait for N of its agents
    /// [default: none here; all that a cluster has idle]
    #[arg(long, value_name = "N")]
    agents: Option<u16>,

    /// Start each agent with this shell command, and not with `formicary agent`
    #[arg(long, value_name = "COMMAND", requires = "agents", conflicts_with = "controller")]
    agent_command: Option<String>,

    /// Run on the cluster that `formicary serve` keeps there
    #[arg(long, value_name = "URL", conflicts_with_all = ["agent_timeout", "max_replay_mib"])]
    controller: Option<String>,

    /// Only queue the run and print its number, for `formicary fetch`
    #[arg(long, requires = "controller", conflicts_with_all = ["out", "json"])]
    pub detach: bool,

    /// Queue it only as the cluster's first run, and end it when another comes
    #[arg(long, requires = "detach")]
    as_demo: bool,

    /// Start paused: on a cluster for `formicary step` and `resume`, or with --ui
    #[arg(long, requires = "steered")]
    pub paused: bool,

    #[command(flatten)]
    max_wait: AgentArgs,

    #[command(flatten)]
    credentials: Credentials,
}

impl HostingArgs {
    /// The cluster's client, if the run is to be there.
    pub fn client(&self) -> Result<Option<Client>, Error> {
        self.controller.as_ref().map(|url| Client::new(url, &self.credentials)).transpose()
    }

    /// What to ask of a cluster.
    pub fn run_options(&self) -> v1::RunOptions {
        v1::RunOptions {
            agents: self.agents.unwrap_or(0).into(),
            paused: self.paused,
            demo: self.as_demo,
            no_recovery: self.max_wait.no_recovery,
            agent_wait_s: self.max_wait.agent_wait.map(|wait| wait.as_secs_f64()),
            ..Default::default()
        }
    }

    /// The hosts of a run on this machine. Agent processes keep their replay log in `spool`.
    pub fn local_agents(
        &self,
        registry: &Arc<Registry>,
        protocol: &str,
        spool: &Path,
        probe: &mut Probe<'_>,
    ) -> Result<Box<dyn Agents>, Error> {
        let Some(count) = NonZeroUsize::new(self.agents.unwrap_or(0).into()) else {
            return remote::hosts(registry, protocol);
        };
        let launch = match &self.agent_command {
            Some(command) => Launch::shell(command),
            None => remote::external_launch(registry, protocol)?.map_or_else(Launch::own, Ok)?,
        };
        let options = |traceparent| Options {
            timeout: self.max_wait.timeout(),
            wait: self.max_wait.agent_wait.unwrap_or(DEFAULT_LOCAL_WAIT),
            spool: (!self.max_wait.no_recovery).then(|| spool.to_owned()),
            log_limit: self.max_wait.replay_log_bytes(),
            traceparent,
        };
        Ok(Box::new(probe.gather(|trace| Remote::local(launch, protocol, count, options(trace)))?))
    }
}
