//! The places where a sweep's runs can run.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use formicary_cluster::telemetry::Telemetry;
use formicary_cluster::{Client, remote};
use formicary_driver::drive::{RunHook, drive};
use formicary_driver::error::Error;
use formicary_engine::Run;
use formicary_engine::metrics::RunResult;
use formicary_proto::v1;
use formicary_routing::Registry;
use formicary_scenario::Scenario;

/// Runs one scenario, and reports now and then what share of it is done.
pub type Runner<'a> =
    dyn Fn(&Scenario, &mut dyn FnMut(f64)) -> Result<RunResult, Error> + Sync + 'a;

struct Share<'a>(&'a mut dyn FnMut(f64));

impl RunHook for Share<'_> {
    fn visit(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        self.0(run.now().as_secs_f64() / run.end().as_secs_f64());
        Ok(())
    }
}

/// The runner that starts no other process, unless the protocol is in one.
pub fn embedded<'a>(registry: &'a Arc<Registry>, build: &'a str) -> Box<Runner<'a>> {
    let (telemetry, next_id) = (Telemetry::from_env(), AtomicU64::new(1));
    Box::new(move |scenario, progress| {
        telemetry.record(next_id.fetch_add(1, Relaxed), scenario, |probe| {
            let agents = &mut *remote::hosts(registry, scenario.protocol())?;
            let (outcome, result) =
                drive(scenario, agents, Vec::new(), &mut [&mut Share(progress), probe])?;
            probe.finish(&outcome, &result);
            Ok(RunResult { build: build.to_owned(), ..result })
        })
    })
}

/// The runner that queues each run on a cluster. A controller that is out of reach fails here,
/// once, and not in every run.
pub fn on_cluster(client: Client) -> Result<Box<Runner<'static>>, Error> {
    client.call(async |api| api.get_status(v1::GetStatusRequest {}).await)?;
    Ok(Box::new(move |scenario, progress| {
        let id = client.submit(scenario, v1::RunOptions::default())?.id;
        client.wait(id, |run| progress(run.time_ns as f64 / run.duration_ns.max(1) as f64))?;
        client.result(id)
    }))
}
