//! `formicary run`.

use std::sync::Arc;

use formicary_cluster::Client;
use formicary_cluster::telemetry::{Probe, Telemetry};
use formicary_driver::drive::{Recorder, RunHook, drive_recorded};
use formicary_driver::error::Error;
use formicary_driver::{interrupt, terminal};
use formicary_proto::v1;
use formicary_routing::Registry;
use formicary_scenario::Scenario;
use formicary_study::output::Folder;
use formicary_study::recording::{self, Recording};

use crate::destination::OutputArgs;
use crate::hosting::HostingArgs;
use crate::pace_args::PaceArgs;
use crate::provenance::BUILD;
use crate::scenario_args::ScenarioArgs;
use crate::{follow, progress};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,

    #[command(flatten)]
    destination: OutputArgs,

    /// Also write every transmission to capture.pcap, for Wireshark
    #[arg(long)]
    pcap: bool,

    #[command(flatten)]
    hosting: HostingArgs,

    #[command(flatten)]
    pace: PaceArgs,
}

impl Args {
    /// Runs the command.
    pub fn execute(self, registry: &Arc<Registry>) -> Result<(), Error> {
        let scenario = self.scenario.load(registry)?;
        interrupt::catch();
        match self.hosting.client()? {
            Some(client) => self.run_on_cluster(&scenario, &client),
            None => Telemetry::from_env()
                .record(1, &scenario, |probe| self.run_here(scenario.clone(), registry, probe)),
        }
    }

    fn run_here(
        &self,
        mut scenario: Scenario,
        registry: &Arc<Registry>,
        probe: &mut Probe<'_>,
    ) -> Result<(), Error> {
        let stored = self.scenario.stored_run();
        let (folder, protocol) = (self.folder(&scenario)?, scenario.protocol());
        let mut agents = self.hosting.local_agents(registry, protocol, folder.path(), probe)?;
        let mut bar = progress::Progress(progress::bar(&scenario.name));
        let mut pace = self.pace.begin(&scenario, &folder, &bar.0)?;
        let mut hooks: Vec<&mut dyn RunHook> = vec![&mut bar, probe];
        hooks.extend(pace.as_mut().map(|pace| pace as &mut dyn RunHook));
        let mut recording = Box::new(Recording::begin(&scenario, folder, self.pcap)?);
        let (outcome, mut result) =
            drive_recorded(&scenario, &mut *agents, &mut *recording, &mut hooks)?;
        result.build = BUILD.to_owned();
        probe.finish(&outcome, &result);
        drop((bar, agents));
        if let Some(pace) = pace {
            pace.amend(&mut scenario);
        }

        let path = recording.commit(&scenario, &outcome, &result)?;
        outcome.warnings().iter().for_each(terminal::warn);
        stored.inspect(|stored| stored.compare(&result.digest, BUILD));
        self.destination.present(&scenario.name, &result, &path)?;
        if interrupt::is_requested() { Err(Error::Interrupted) } else { Ok(()) }
    }

    fn run_on_cluster(&self, scenario: &Scenario, client: &Client) -> Result<(), Error> {
        let options = v1::RunOptions {
            pcap: self.pcap,
            speed: self.pace.speed(scenario),
            max_lag_s: self.pace.max_lag,
            ..self.hosting.run_options()
        };
        let submit = || client.submit(scenario, options);
        if self.hosting.detach {
            return terminal::print(format!("{}\n", submit()?.id));
        }
        let stored = self.scenario.stored_run();
        let (folder, id) = (self.folder(scenario)?, submit()?.id);
        terminal::note(format_args!("run {id}: queued at {}", client.url()));
        follow::until_done(client, id)?;
        let (path, result) = recording::fetch(client, id, folder)?;
        let is_new = |text: &&String| scenario.warnings.iter().all(|told| told.message != **text);
        result.warnings.iter().filter(is_new).for_each(terminal::warn);
        stored.inspect(|stored| stored.compare(&result.digest, result.made_by()));
        self.destination.present(&scenario.name, &result, &path)
    }

    fn folder(&self, scenario: &Scenario) -> Result<Folder, Error> {
        self.destination.folder(&scenario.name, scenario.protocol(), scenario.settings.seed)
    }
}
