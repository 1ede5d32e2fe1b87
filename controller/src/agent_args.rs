//! The arguments that say how long to wait for agents, and what to do when one is lost.

use std::time::Duration;

use formicary_scenario::config::parse_seconds;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const LONGEST_WAIT_SECONDS: f64 = 30.0 * 86_400.0;

/// How to treat agent processes.
#[derive(clap::Args)]
pub struct AgentArgs {
    /// Give up on an agent that does not answer for this long [default: 10s]
    #[arg(long, value_name = "TIME", value_parser = wall_time)]
    pub agent_timeout: Option<Duration>,

    /// Fail a run that waits this long for the next of its missing agents [default: 10s for
    /// local agents, 5min on a cluster]
    #[arg(long, value_name = "TIME", value_parser = wall_time)]
    pub agent_wait: Option<Duration>,

    /// Keep no replay log, so that a lost agent fails the run
    #[arg(long)]
    pub no_recovery: bool,

    /// Delete a run's replay log when it outgrows this many MiB, and go on as with --no-recovery
    #[arg(long, value_name = "N", default_value_t = 4096)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    max_replay_mib: u32,
}

impl AgentArgs {
    /// `--max-replay-mib`, in bytes.
    pub fn replay_log_bytes(&self) -> u64 {
        u64::from(self.max_replay_mib) << 20
    }

    /// `--agent-timeout`, or its default.
    pub fn timeout(&self) -> Duration {
        self.agent_timeout.unwrap_or(DEFAULT_TIMEOUT)
    }
}

fn wall_time(text: &str) -> Result<Duration, String> {
    let seconds = parse_seconds(text)?;
    (0.1..=LONGEST_WAIT_SECONDS)
        .contains(&seconds)
        .then(|| Duration::from_secs_f64(seconds))
        .ok_or_else(|| "use a time from 0.1 s to 30 days".to_owned())
}
