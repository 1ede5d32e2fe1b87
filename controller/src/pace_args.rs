//! The arguments of `run` that tie it to the wall clock and to real programs.

use std::time::{Duration, Instant};

use formicary_cluster::emulation::{DeviceSpec, LocalDevices, OutsideTraffic};
use formicary_cluster::pace::Pace;
use formicary_driver::drive::RunHook;
use formicary_driver::error::Error;
use formicary_driver::{interrupt, terminal};
use formicary_engine::Run;
use formicary_engine::metrics::RunResult;
use formicary_scenario::Scenario;
use formicary_scenario::config::parse_seconds;
use formicary_scenario::emulation::RECORD;
use formicary_study::output::Folder;
use formicary_study::wording::seconds;
use formicary_types::SimTime;
use indicatif::ProgressBar;

/// How often the bar shows a new lag.
const REFRESH: Duration = Duration::from_millis(250);
/// The least that a scenario's `duration` can be.
const EARLIEST_END: SimTime = SimTime::from_nanos(1000);

#[derive(clap::Args)]
#[command(next_help_heading = "Real time")]
pub struct PaceArgs {
    /// Go no faster than the wall clock, and measure the lag; a scenario with devices always does
    #[arg(long)]
    realtime: bool,

    /// As --realtime, at FACTOR times the wall clock
    #[arg(long, value_name = "FACTOR", value_parser = factor)]
    speed: Option<f64>,

    /// As --realtime, and fail if the run falls this far behind
    #[arg(long, value_name = "TIME", value_parser = lag)]
    pub max_lag: Option<f64>,

    /// Put each node's device in the network namespace called PREFIX and the node's name
    #[arg(long, value_name = "PREFIX", default_value = "formicary-")]
    #[arg(conflicts_with = "controller")]
    netns: String,
}

fn factor(text: &str) -> Result<f64, &'static str> {
    let factor = text.parse().ok().filter(|&factor: &f64| factor.is_finite() && factor > 0.0);
    factor.ok_or("use a number above 0, such as 0.5 or 10")
}

fn lag(text: &str) -> Result<f64, String> {
    let seconds = parse_seconds(text)?;
    (seconds > 0.0).then_some(seconds).ok_or_else(|| "use a time above 0, such as 50ms".to_owned())
}

impl PaceArgs {
    /// Virtual seconds for each second of the wall clock, if a run of `scenario` is paced.
    pub fn speed(&self, scenario: &Scenario) -> Option<f64> {
        let is_paced =
            self.realtime || self.max_lag.is_some() || scenario.settings.emulation.is_live();
        self.speed.or(is_paced.then_some(1.0))
    }

    /// The pace of a run on this machine, with its devices made.
    pub fn begin(
        &self,
        scenario: &Scenario,
        folder: &Folder,
        bar: &ProgressBar,
    ) -> Result<Option<Paced>, Error> {
        let Some(speed) = self.speed(scenario) else { return Ok(None) };
        let (mut pace, mut devices) = (Pace::new(speed, self.max_lag), None);
        if let Some(spec) = DeviceSpec::of(scenario) {
            let (opened, ports) = LocalDevices::open(&spec, &self.netns)?;
            pace.connect(OutsideTraffic::new(spec, ports, &folder.draft(RECORD))?, None);
            interrupt::defer();
            let places = &devices.insert(opened).places;
            terminal::note(format_args!("{places}ready; Ctrl-C ends the run and keeps its result"));
        }
        let (bar, label, shown) = (bar.clone(), bar.prefix(), Instant::now());
        Ok(Some(Paced { pace, devices, ended_early: None, bar, label, shown }))
    }
}

/// A pace that shows its lag, and that a signal brings to an orderly end if it has devices.
pub struct Paced {
    pace: Pace,
    devices: Option<LocalDevices>,
    ended_early: Option<SimTime>,
    bar: ProgressBar,
    label: String,
    shown: Instant,
}

impl Paced {
    /// Removes the devices, and makes `scenario` one that repeats the run as it went.
    pub fn amend(self, scenario: &mut Scenario) {
        scenario.settings.emulation.name_record();
        if let Some(end) = self.ended_early {
            scenario.settings.duration = end - SimTime::ZERO;
        }
    }
}

impl RunHook for Paced {
    fn next_stop(&self) -> SimTime {
        self.pace.next_stop()
    }

    fn visit(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        if self.devices.is_some() && interrupt::is_requested() {
            run.end_by(EARLIEST_END);
            self.ended_early = Some(run.end());
        }
        if self.shown.elapsed() >= REFRESH {
            let lag = seconds(self.pace.lag_s());
            self.bar.set_prefix(format!("{}, lag {lag:>7}", self.label));
            self.shown = Instant::now();
        }
        self.pace.visit(run)
    }

    fn conclude(&mut self, result: &mut RunResult) -> Result<(), Error> {
        result.duration_s = self.ended_early.map_or(result.duration_s, SimTime::as_secs_f64);
        self.pace.conclude(result)
    }
}
