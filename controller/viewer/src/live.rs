//! A run in this process: the hook that paces and steers it, and the map's handle on that.

use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use formicary_cluster::pace::Pace;
use formicary_driver::drive::RunHook;
use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_engine::Run;
use formicary_engine::metrics::RunResult;
use formicary_medium::MAX_COORDINATE;
use formicary_scenario::config::excerpt;
use formicary_scenario::{ChangeKind, Scenario};
use formicary_types::{Diagnostic, NodeId, Position, SimTime, Span};

use crate::runs::{Command, Progress, Runs, already_over};

/// How long a paused run waits for a command before it looks for a signal.
const POLL: Duration = Duration::from_millis(100);
const MOST_WAITING_COMMANDS: usize = 64;
/// The least that a scenario's `duration` can be.
const EARLIEST_END: SimTime = SimTime::from_nanos(1000);

type Order = (Command, Sender<Result<(), Diagnostic>>);

/// The map's side of a run in this process.
pub struct LiveRun {
    progress: Mutex<Progress>,
    orders: SyncSender<Order>,
}

impl LiveRun {
    /// Says where the result is, once it has been written.
    pub fn set_remark(&self, remark: String) {
        self.lock().remark = remark;
    }

    fn lock(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Runs for LiveRun {
    fn progress(&self, _run: u64) -> Result<Progress, Error> {
        Ok(self.lock().clone())
    }

    fn steer(&self, _run: u64, command: Command) -> Result<(), Error> {
        let (verdict, awaited) = mpsc::channel();
        self.orders.send((command, verdict)).map_err(|_| already_over())?;
        Ok(awaited.recv().map_err(|_| already_over())??)
    }
}

/// The run's side. A signal ends the run where it is, so that what was done by hand is kept.
pub struct Steering {
    shared: Arc<LiveRun>,
    orders: Receiver<Order>,
    /// With the interventions so far.
    scenario: Arc<Scenario>,
    pause_at: SimTime,
    speed: Option<f64>,
    pace: Option<Pace>,
    max_lag_s: Option<f64>,
}

impl Steering {
    /// For a run of `scenario` at `speed` times the wall clock, which fails at a lag of `max_lag_s`.
    pub fn new(scenario: &Scenario, speed: f64, max_lag_s: Option<f64>, paused: bool) -> Self {
        let (sender, orders) = mpsc::sync_channel(MOST_WAITING_COMMANDS);
        let scenario = Arc::new(scenario.clone());
        let progress = Mutex::new(Progress {
            scenario: scenario.clone(),
            now: SimTime::ZERO,
            state: "waiting".to_owned(),
            speed: Some(speed),
            remark: String::new(),
        });
        Self {
            shared: Arc::new(LiveRun { progress, orders: sender }),
            orders,
            scenario,
            pause_at: if paused { SimTime::ZERO } else { SimTime::NEVER },
            speed: Some(speed),
            pace: Some(Pace::new(speed, max_lag_s)),
            max_lag_s,
        }
    }

    /// What a viewer shows.
    pub fn run(&self) -> Arc<LiveRun> {
        self.shared.clone()
    }

    /// The scenario that repeats the run as it went.
    pub fn into_scenario(self) -> Scenario {
        Arc::unwrap_or_clone(self.scenario)
    }

    fn is_paused(&self, run: &Run<'_>) -> bool {
        run.now() >= self.pause_at
    }

    fn publish(&self, run: &Run<'_>) {
        let state = match self.is_paused(run) {
            _ if run.now() >= run.end() => "done",
            true => "paused",
            false => "running",
        };
        let mut progress = self.shared.lock();
        progress.scenario.clone_from(&self.scenario);
        (progress.now, progress.speed) = (run.now(), self.speed);
        state.clone_into(&mut progress.state);
    }

    fn obey(&mut self, command: Command, run: &mut Run<'_>) -> Result<(), Diagnostic> {
        match command {
            Command::Pause => self.pause_at = run.now(),
            Command::Resume => self.pause_at = SimTime::NEVER,
            Command::Step { seconds } => self.pause_at = run.now() + Span::from_secs_f64(seconds),
            Command::Speed { speed } => {
                if speed.is_some_and(|speed| speed <= 0.0) {
                    return Err(Diagnostic::new("that is no speed", "use a number above 0"));
                }
                self.speed = speed;
                self.pace = speed.map(|speed| Pace::new(speed, self.max_lag_s));
            }
            Command::Down { node } => self.change(run, &node, ChangeKind::Down)?,
            Command::Up { node } => self.change(run, &node, ChangeKind::Up)?,
            Command::Move { node, x, y } => {
                if x.abs().max(y.abs()) > MAX_COORDINATE {
                    let help = format!("keep within {MAX_COORDINATE} m of the origin");
                    return Err(Diagnostic::new(format!("({x}, {y}) is off the field"), help));
                }
                self.change(run, &node, ChangeKind::Move(Position::new(x, y)))?;
            }
            Command::Flow { source, destination } => {
                let ends = [find(run, &source)?, find(run, &destination)?];
                let scenario = Arc::make_mut(&mut self.scenario);
                let flow = scenario.record_flow(run.now(), ends, run.names())?;
                run.start_flow(flow);
            }
        }
        Ok(())
    }

    fn change(
        &mut self,
        run: &mut Run<'_>,
        node: &str,
        action: ChangeKind,
    ) -> Result<(), Diagnostic> {
        let change = run.change(find(run, node)?, action);
        Arc::make_mut(&mut self.scenario).record(change, run.names());
        // Nothing at `now` has happened yet, so a paused run would not show the change.
        self.pause_at = self.pause_at.max(run.now() + Span::from_nanos(1));
        Ok(())
    }
}

impl RunHook for Steering {
    fn next_stop(&self) -> SimTime {
        self.pace.as_ref().map_or(SimTime::NEVER, Pace::next_stop).min(self.pause_at)
    }

    fn visit(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        if interrupt::is_requested() {
            run.end_by(EARLIEST_END);
            Arc::make_mut(&mut self.scenario).settings.duration = run.end() - SimTime::ZERO;
            (self.pause_at, self.pace) = (SimTime::NEVER, None);
        }
        self.publish(run);
        if run.now() >= run.end() {
            return Ok(());
        }
        let was_paused = self.is_paused(run);
        let order = match was_paused {
            true => self.orders.recv_timeout(POLL).ok(),
            false => self.orders.try_recv().ok(),
        };
        if let Some((command, verdict)) = order {
            let outcome = self.obey(command, run);
            self.publish(run);
            // The page may have left, which undoes nothing.
            let _ = verdict.send(outcome);
        }
        if was_paused {
            self.pace.iter_mut().for_each(Pace::restart);
        }
        if self.is_paused(run) {
            return Ok(());
        }
        self.pace.as_mut().map_or(Ok(()), |pace| pace.visit(run))
    }

    fn conclude(&mut self, result: &mut RunResult) -> Result<(), Error> {
        result.duration_s = self.scenario.settings.duration.as_secs_f64();
        self.pace.as_mut().map_or(Ok(()), |pace| pace.conclude(result))
    }
}

fn find(run: &Run<'_>, name: &str) -> Result<NodeId, Diagnostic> {
    let names = run.names();
    let found = NodeId::all(names.len()).find(|node| names[node.index()] == name);
    found.ok_or_else(|| Diagnostic::plain(format!("there is no node `{}`", excerpt(name))))
}
