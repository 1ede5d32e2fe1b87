//! The places where a sweep's runs can run.

use std::num::NonZeroUsize;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use formicary_cluster::Client;
use formicary_cluster::worker::{Job, Players};
use formicary_driver::error::Error;
use formicary_engine::metrics::RunResult;
use formicary_proto::v1;
use formicary_routing::Registry;
use formicary_scenario::Scenario;

/// The fewest runs to keep in a cluster's queue, so that workers which come late find work.
const LEAST_QUEUED: usize = 16;

/// Runs one scenario, and reports now and then what share of it is done.
pub type Runner<'a> =
    dyn Fn(&Scenario, &mut dyn FnMut(f64)) -> Result<RunResult, Error> + Sync + 'a;

/// The runner that plays each run, embedded, in a child process of this program.
pub fn in_child_processes(registry: &Registry) -> Box<Runner<'static>> {
    let (players, next_id) = (Players::new(registry), AtomicU64::new(1));
    Box::new(move |scenario, progress| {
        let job = Job::new(next_id.fetch_add(1, Relaxed), scenario);
        let json = players.play(&job, &mut |now| {
            progress(share(now, scenario));
            Ok(())
        })?;
        serde_json::from_slice(&json).map_err(Error::failed)
    })
}

/// The runner that queues each run on a cluster, and how many runs keep that cluster busy. A
/// controller that is out of reach fails here, once, and not in every run.
pub fn on_cluster(client: Client) -> Result<(Box<Runner<'static>>, NonZeroUsize), Error> {
    let status = client.call(async |api| api.get_status(v1::GetStatusRequest {}).await)?;
    let slots = status.workers.iter().map(|worker| worker.slots as usize).sum();
    // A second run for each is ready when the first ends.
    let jobs = (2 * if slots > 0 { slots } else { status.agents.len() }).max(LEAST_QUEUED);
    let runner = move |scenario: &Scenario, progress: &mut dyn FnMut(f64)| {
        // Where there is no worker, runs side by side use agents better than one run on them all.
        let options = v1::RunOptions { figures_only: true, agents: 1, ..Default::default() };
        let run = client.submit_when_possible(scenario, &options)?;
        let done = client.follow(&run, |run| progress(share(run.time_ns, scenario)));
        if matches!(done, Err(Error::Interrupted)) {
            client.withdraw(&run);
        }
        client.result(&done?)
    };
    Ok((Box::new(runner), NonZeroUsize::new(jobs).unwrap_or(NonZeroUsize::MIN)))
}

fn share(now_ns: u64, scenario: &Scenario) -> f64 {
    now_ns as f64 / scenario.settings.duration.as_nanos() as f64
}
