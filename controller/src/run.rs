//! `formicary run`.

use std::path::PathBuf;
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
use formicary_study::trace;
use formicary_types::Diagnostic;
use formicary_viewer::Steering;

use crate::destination::OutputArgs;
use crate::hosting::HostingArgs;
use crate::pace_args::PaceArgs;
use crate::provenance::BUILD;
use crate::scenario_args::ScenarioArgs;
use crate::trace_args::TraceArgs;
use crate::ui_args::{self, UiArgs};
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
    trace: TraceArgs,

    #[command(flatten)]
    hosting: HostingArgs,

    #[command(flatten)]
    pace: PaceArgs,

    #[command(flatten)]
    ui: UiArgs,
}

impl Args {
    /// Runs the command.
    pub fn execute(self, registry: &Arc<Registry>) -> Result<(), Error> {
        let scenario = self.scenario.load(registry)?;
        self.trace.filter().map_or(Ok(()), |filter| trace::check(&filter, &scenario))?;
        interrupt::catch();
        match self.hosting.client()? {
            Some(client) => self.run_on_cluster(&scenario, &client),
            None if self.ui.is_wanted() => self.run_with_map(&scenario, registry),
            None => self.run_here(&scenario, registry, None).map(drop),
        }
    }

    fn run_with_map(&self, scenario: &Scenario, registry: &Arc<Registry>) -> Result<(), Error> {
        if scenario.settings.emulation.is_live() {
            let problem = "the map cannot follow the packets of real programs as they come";
            let help = "leave --ui out, and open the result with `formicary view DIR`";
            return Err(Diagnostic::new(problem, help).within("--ui").into());
        }
        let speed = self.pace.speed(scenario).unwrap_or(1.0);
        let steering = Steering::new(scenario, speed, self.pace.max_lag, self.hosting.paused);
        let run = steering.run();
        interrupt::defer();
        let viewer = self.ui.open(run.clone(), registry)?;
        let path = self.run_here(scenario, registry, Some(steering))?;
        run.set_remark(format!("The result is in {}", path.display()));
        ui_args::linger(&viewer);
        Ok(())
    }

    /// Gives the result's folder.
    fn run_here(
        &self,
        scenario: &Scenario,
        registry: &Arc<Registry>,
        steering: Option<Steering>,
    ) -> Result<PathBuf, Error> {
        let play = |probe: &mut Probe<'_>| self.play(scenario.clone(), registry, steering, probe);
        Telemetry::from_env().record(1, scenario, play)
    }

    fn play(
        &self,
        mut scenario: Scenario,
        registry: &Arc<Registry>,
        mut steering: Option<Steering>,
        probe: &mut Probe<'_>,
    ) -> Result<PathBuf, Error> {
        let mut stored = self.scenario.stored_run();
        let (folder, protocol) = (self.folder(&scenario)?, scenario.protocol());
        let mut agents = self.hosting.local_agents(registry, protocol, folder.path(), probe)?;
        let mut bar = progress::Progress(progress::bar(&scenario.name));
        let mut pace = match steering {
            Some(_) => None,
            None => self.pace.begin(&scenario, &folder, &bar.0)?,
        };
        let mut hooks: Vec<&mut dyn RunHook> = vec![&mut bar, probe];
        hooks.extend(pace.as_mut().map(|pace| pace as &mut dyn RunHook));
        hooks.extend(steering.as_mut().map(|steering| steering as &mut dyn RunHook));
        let recording = Recording::begin(&scenario, folder, self.pcap)?;
        let mut recording = Box::new(recording.traced(self.trace.filter().as_ref(), &scenario)?);
        let (outcome, mut result) =
            drive_recorded(&scenario, &mut *agents, &mut *recording, &mut hooks)?;
        result.build = BUILD.to_owned();
        probe.finish(&outcome, &result);
        drop((bar, agents));
        if let Some(pace) = pace {
            pace.amend(&mut scenario);
        }
        if let Some(steered) = steering.map(Steering::into_scenario) {
            stored.take_if(|_| steered.settings != scenario.settings);
            scenario = steered;
        }

        let path = recording.commit(&scenario, &outcome, &result)?;
        outcome.warnings().iter().for_each(terminal::warn);
        stored.inspect(|stored| stored.compare(&result.digest, BUILD));
        self.destination.present(&scenario.name, &result, &path)?;
        if interrupt::is_requested() { Err(Error::Interrupted) } else { Ok(path) }
    }

    fn run_on_cluster(&self, scenario: &Scenario, client: &Client) -> Result<(), Error> {
        let options = v1::RunOptions {
            pcap: self.pcap,
            trace: self.trace.filter().as_ref().map(Into::into),
            speed: self.pace.speed(scenario),
            max_lag_s: self.pace.max_lag,
            ..self.hosting.run_options()
        };
        let submit = || client.submit(scenario, options);
        if self.hosting.detach {
            return match submit()?.id {
                0 => terminal::print("no demo is queued, as this cluster has had a run\n"),
                id => terminal::print(format!("{id}\n")),
            };
        }
        let stored = self.scenario.stored_run();
        let (folder, run) = (self.folder(scenario)?, submit()?);
        terminal::note(format_args!("run {}: queued at {}", run.id, client.url()));
        let run = follow::until_done(client, run)?;
        let (path, result) = recording::fetch(client, &run, folder)?;
        let is_new = |text: &&String| scenario.warnings.iter().all(|told| told.message != **text);
        result.warnings.iter().filter(is_new).for_each(terminal::warn);
        stored.inspect(|stored| stored.compare(&result.digest, result.made_by()));
        self.destination.present(&scenario.name, &result, &path)
    }

    fn folder(&self, scenario: &Scenario) -> Result<Folder, Error> {
        self.destination.folder(&scenario.name, scenario.protocol(), scenario.settings.seed)
    }
}
