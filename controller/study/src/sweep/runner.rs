//! The places where a sweep's runs can run.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use formicary_cluster::telemetry::{Probe, Telemetry};
use formicary_cluster::worker::{Job, Players};
use formicary_cluster::{Client, remote};
use formicary_driver::drive::{RunHook, drive};
use formicary_driver::error::Error;
use formicary_engine::metrics::RunResult;
use formicary_engine::{Observer, Run};
use formicary_proto::v1;
use formicary_routing::Registry;
use formicary_scenario::Scenario;

use super::traces::TraceRequest;
use crate::trace::Trace;

/// The fewest runs to keep in a cluster's queue, so that workers which come late find work.
const LEAST_QUEUED: usize = 16;

/// Runs one scenario, traces it if asked to, and reports now and then what share of it is done.
pub type Runner<'a> = dyn Fn(&Scenario, Option<&TraceRequest<'_>>, &mut dyn FnMut(f64)) -> Result<RunResult, Error>
    + Sync
    + 'a;

struct Share<'a>(&'a mut dyn FnMut(f64));

impl RunHook for Share<'_> {
    fn visit(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        self.0(run.now().as_secs_f64() / run.end().as_secs_f64());
        Ok(())
    }
}

/// The runner that plays each run, embedded, in a child process of this program. A child gives
/// only figures, so a traced run is played in this process, as the work of `build`.
pub fn on_this_machine<'a>(registry: &'a Arc<Registry>, build: &'a str) -> Box<Runner<'a>> {
    let (players, next_id) = (Players::new(registry), AtomicU64::new(1));
    let telemetry = OnceLock::new();
    Box::new(move |scenario, request, progress| {
        let id = next_id.fetch_add(1, Relaxed);
        if let Some(request) = request {
            let play = |draft: &Path| {
                let trace = Trace::create(draft, request.filter, scenario)?;
                let telemetry = telemetry.get_or_init(Telemetry::from_env);
                telemetry.record(id, scenario, |probe| {
                    play_traced(scenario, registry, trace, probe, progress)
                })
            };
            return request.meet(play).map(|result| RunResult { build: build.into(), ..result });
        }
        let job = Job::new(id, scenario);
        let json = players.play(&job, &mut |now| {
            progress(share(now, scenario));
            Ok(())
        })?;
        serde_json::from_slice(&json).map_err(Error::failed)
    })
}

fn play_traced(
    scenario: &Scenario,
    registry: &Arc<Registry>,
    mut trace: Trace,
    probe: &mut Probe<'_>,
    progress: &mut dyn FnMut(f64),
) -> Result<RunResult, Error> {
    let agents = &mut *remote::hosts(registry, scenario.protocol())?;
    let (observer, hook) = trace.watchers();
    let observers = vec![observer as &mut dyn Observer];
    let (outcome, result) =
        drive(scenario, agents, observers, &mut [&mut Share(progress), probe, hook])?;
    probe.finish(&outcome, &result);
    trace.finish().map(|()| result)
}

/// The runner that queues each run on a cluster, and how many runs keep that cluster busy. A
/// controller that is out of reach fails here, once, and not in every run.
pub fn on_cluster(client: Client) -> Result<(Box<Runner<'static>>, NonZeroUsize), Error> {
    let status = client.call(async |api| api.get_status(v1::GetStatusRequest {}).await)?;
    let slots = status.workers.iter().map(|worker| worker.slots as usize).sum();
    // A second run for each is ready when the first ends.
    let jobs = (2 * if slots > 0 { slots } else { status.agents.len() }).max(LEAST_QUEUED);
    let runner = move |scenario: &Scenario,
                       request: Option<&TraceRequest<'_>>,
                       progress: &mut dyn FnMut(f64)| {
        // Where there is no worker, runs side by side use agents better than one run on them all.
        let trace = request.map(|request| request.filter.into());
        let options = v1::RunOptions {
            figures_only: trace.is_none(),
            agents: 1,
            trace,
            ..Default::default()
        };
        let run = client.submit_when_possible(scenario, &options)?;
        let done = client.follow(&run, |run| progress(share(run.time_ns, scenario)));
        if matches!(done, Err(Error::Interrupted)) {
            client.withdraw(&run);
        }
        let done = done?;
        match request {
            Some(request) => request.meet(|draft| Ok(client.download(&done, draft)?.1)),
            None => client.result(&done),
        }
    };
    Ok((Box::new(runner), NonZeroUsize::new(jobs).unwrap_or(NonZeroUsize::MIN)))
}

fn share(now_ns: u64, scenario: &Scenario) -> f64 {
    now_ns as f64 / scenario.settings.duration.as_nanos() as f64
}
