//! The loop that takes a run to its end, stopping now and then for its hooks.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use formicary_engine::metrics::{Outcome, RunResult};
use formicary_engine::{Agents, HostingError, Observer, Run, RunError};
use formicary_scenario::Scenario;
use formicary_types::{BoxError, SimTime};

use crate::error::Error;
use crate::interrupt;
use crate::motion_steps::MotionSteps;

/// How often hooks are visited when none asks for a stop of its own.
const VISIT_INTERVAL: Duration = Duration::from_millis(50);
/// Reading the clock costs as much as a small window does.
const WINDOWS_PER_CLOCK_READING: usize = 32;

/// Something that looks at a run, or steers it, between its windows: a progress bar, a sampler.
pub trait RunHook {
    /// A virtual time at which the run must stop for a visit.
    fn next_stop(&self) -> SimTime {
        SimTime::NEVER
    }

    /// Called at the start, at the end, at every hook's stops, and many times a second.
    /// The run waits for as long as this takes.
    fn visit(&mut self, run: &mut Run<'_>) -> Result<(), Error>;

    /// The run is over. What the hook has measured goes into its result.
    fn conclude(&mut self, _result: &mut RunResult) -> Result<(), Error> {
        Ok(())
    }
}

impl RunHook for MotionSteps {
    fn next_stop(&self) -> SimTime {
        self.next
    }

    fn visit(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        self.step(run);
        Ok(())
    }
}

/// Runs `scenario` from start to finish.
pub fn drive<'a>(
    scenario: &Scenario,
    agents: &'a mut dyn Agents,
    observers: Vec<&'a mut dyn Observer>,
    hooks: &mut [&mut dyn RunHook],
) -> Result<(Outcome, RunResult), Error> {
    let began = Instant::now();
    let (name, protocol, seed) = (&scenario.name, scenario.protocol(), scenario.settings.seed);
    let _run = tracing::info_span!("run", scenario = %name, %protocol, seed).entered();
    let mut run = Run::start(scenario, agents, observers)?;
    tracing::info!(nodes = run.names().len(), duration = %run.end(), "started");
    let mut motion = MotionSteps::new(scenario, run.names().len());
    let mut all: Vec<&mut dyn RunHook> = vec![&mut motion];
    all.extend(hooks.iter_mut().map(|it| &mut **it as &mut dyn RunHook));
    run_to_end(&mut run, &mut all)?;
    let outcome = run.finish()?;
    let mut result = RunResult::new(scenario, &outcome, began.elapsed());
    hooks.iter_mut().try_for_each(|hook| hook.conclude(&mut result))?;
    tracing::info!(wall_s = result.wall_s, digest = %result.digest, "finished");
    Ok((outcome, result))
}

/// Takes `run` to its end.
pub fn run_to_end(run: &mut Run<'_>, hooks: &mut [&mut dyn RunHook]) -> Result<(), Error> {
    interrupt::flag().into_iter().for_each(|flag| run.stop_on(flag));
    loop {
        interrupt::check()?;
        hooks.iter_mut().try_for_each(|hook| hook.visit(run))?;
        if run.now() >= run.end() {
            return Ok(());
        }
        let stop = hooks.iter().map(|c| c.next_stop()).fold(run.end(), SimTime::min);
        let began = Instant::now();
        advance_a_while(run, stop, began)?;
        run.count_wall_time(began.elapsed());
        tracing::trace!(now = %run.now(), sent = run.metrics().packets.sent, "advanced");
    }
}

fn advance_a_while(run: &mut Run<'_>, stop: SimTime, began: Instant) -> Result<(), RunError> {
    while began.elapsed() < VISIT_INTERVAL {
        for _ in 0..WINDOWS_PER_CLOCK_READING {
            if run.now() >= stop {
                return Ok(());
            }
            run.advance_window(stop)?;
        }
    }
    Ok(())
}

impl From<RunError> for Error {
    fn from(error: RunError) -> Self {
        // Ctrl-C reaches the agents too, and their exit is then expected.
        interrupt::check().err().unwrap_or_else(|| Self::failed(unwrapped(error)))
    }
}

/// The engine carries a failure of the agents without knowing its type, and so its help.
fn unwrapped(error: RunError) -> BoxError {
    let RunError::Agents(HostingError::Remote(cause)) = error else { return error.into() };
    match cause.downcast_ref() {
        Some(Error::Failed(diagnostic)) => diagnostic.clone(),
        _ => cause,
    }
}

/// Gathers what a run's folder needs while the run goes on, and then writes it.
pub trait Recorder {
    /// Where to stream a file during the run, so that it becomes part of the result.
    fn draft(&self, name: &str) -> PathBuf;

    /// What must watch the run on its behalf.
    fn watchers(&mut self) -> (Vec<&mut dyn Observer>, Vec<&mut dyn RunHook>);

    /// Writes the result, and gives its path. `scenario` is the one that repeats the run.
    fn commit(
        self: Box<Self>,
        scenario: &Scenario,
        outcome: &Outcome,
        result: &RunResult,
    ) -> Result<PathBuf, Error>;
}

/// As [`drive`], with `recorder` watching.
pub fn drive_recorded(
    scenario: &Scenario,
    agents: &mut dyn Agents,
    recorder: &mut dyn Recorder,
    hooks: &mut [&mut dyn RunHook],
) -> Result<(Outcome, RunResult), Error> {
    let (observers, its_own) = recorder.watchers();
    let observers = observers.into_iter().map(|it| it as &mut dyn Observer).collect();
    let mut all: Vec<_> = hooks.iter_mut().map(|it| &mut **it as &mut dyn RunHook).collect();
    all.extend(its_own.into_iter().map(|it| it as &mut dyn RunHook));
    drive(scenario, agents, observers, &mut all)
}

impl From<Error> for HostingError {
    fn from(error: Error) -> Self {
        Self::Remote(Box::new(error))
    }
}
