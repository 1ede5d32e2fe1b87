//! Commands to the run in progress, carried out between two of its windows.

use std::time::{Duration, Instant};

use formicary_driver::drive::RunHook;
use formicary_driver::error::Error;
use formicary_engine::Run;
use formicary_engine::metrics::RunResult;
use formicary_medium::MAX_COORDINATE;
use formicary_proto::v1::run::State;
use formicary_proto::{status_with, v1};
use formicary_scenario::config::excerpt;
use formicary_scenario::{Change, ChangeKind, Scenario};
use formicary_types::{Diagnostic, NodeId, RouteEntry, SimTime};
use tonic::{Code, Status};

use super::commands::{CommandReply, RunCommand};
use super::queue::{RunQueue, storage_failure};
use super::queued_run::QueuedRun;
use crate::pace::Pace;

/// How often watchers hear of progress, and a paused run looks for a reason to end.
const HEARTBEAT: Duration = Duration::from_millis(100);

/// The hook of a server's run: paces it, reports on it and applies its commands.
pub struct Steering<'a> {
    queued: &'a QueuedRun,
    queue: &'a RunQueue,
    /// With the interventions so far.
    pub scenario: Scenario,
    pause_at: SimTime,
    /// Where it last came to rest.
    rested_at: Option<SimTime>,
    pace: Option<Pace>,
    last_report: Instant,
}

impl<'a> Steering<'a> {
    pub fn new(
        queued: &'a QueuedRun,
        queue: &'a RunQueue,
        scenario: Scenario,
        pace: Option<Pace>,
    ) -> Self {
        let pause_at = queued.pause_at();
        Self {
            queued,
            queue,
            scenario,
            pause_at,
            rested_at: None,
            pace,
            last_report: Instant::now(),
        }
    }

    /// A controller that starts the run again takes it to the same point.
    fn pause_at(&mut self, time: SimTime) {
        self.pause_at = time;
        self.queue.remember(self.queued, |record| record.pause_at_ns = Some(time.as_nanos()));
    }

    fn is_paused(&self, run: &Run<'_>) -> bool {
        (self.pause_at..run.end()).contains(&run.now())
    }

    fn report(&mut self, run: &Run<'_>, at_once: bool) {
        let state = if self.is_paused(run) { State::Paused } else { State::Running };
        let is_due = at_once || self.last_report.elapsed() >= HEARTBEAT;
        let speed = self.pace.as_ref().map(Pace::speed);
        let interventions = self.scenario.interventions() as u32;
        self.queued.update(|status| {
            let was_steered = (status.speed, status.interventions) != (speed, interventions);
            (status.speed, status.interventions) = (speed, interventions);
            let has_moved = status.time_ns != run.now().as_nanos();
            let has_waited = status.waits_for.take().is_some();
            let is_news = status.state() != state || has_waited || (is_due && has_moved);
            if is_news {
                let packets = &run.metrics().packets;
                status.set_state(state);
                status.time_ns = run.now().as_nanos();
                (status.sent, status.delivered) = (packets.sent, packets.delivered.count);
                self.last_report = Instant::now();
            }
            is_news || was_steered
        });
    }

    /// The outer error ends the run. The inner one refuses the command.
    fn apply_command(
        &mut self,
        command: RunCommand,
        run: &mut Run<'_>,
    ) -> Result<Result<Vec<v1::NamedRoute>, Status>, Error> {
        match command {
            RunCommand::Pause => self.pause_at(run.now()),
            RunCommand::Step(span) => self.pause_at(run.now() + span),
            RunCommand::Resume => self.pause_at(SimTime::NEVER),
            RunCommand::Change { node, action } => {
                return Ok(self.change(run, &node, action).map(|()| Vec::new()));
            }
            RunCommand::Flow { source, destination } => {
                return Ok(self.start_flow(run, &source, &destination).map(|()| Vec::new()));
            }
            RunCommand::Speed(_) if self.scenario.settings.emulation.is_live() => {
                return Ok(Err(Status::failed_precondition("a run with devices keeps its speed")));
            }
            RunCommand::Speed(speed) => {
                self.pace = speed.map(|speed| Pace::new(speed, self.queued.options().max_lag_s));
            }
            RunCommand::Routes { node, destination } => {
                let destination = destination.map(|name| find(run, &name)).transpose();
                let (node, destination) = match (find(run, &node), destination) {
                    (Ok(node), Ok(destination)) => (node, destination),
                    (Err(refusal), _) | (_, Err(refusal)) => return Ok(Err(refusal)),
                };
                let table = run.routes(node, destination)?;
                return Ok(Ok(table.iter().map(|entry| named(entry, run.names())).collect()));
            }
        }
        Ok(Ok(Vec::new()))
    }

    /// A change is stored before it is made, so that no run differs from its scenario.
    fn change(&mut self, run: &mut Run<'_>, node: &str, action: ChangeKind) -> Result<(), Status> {
        let node = find(run, node)?;
        if let ChangeKind::Move(to) = action
            && ![to.x, to.y].iter().all(|coordinate| coordinate.abs() <= MAX_COORDINATE)
        {
            let message = format!("({}, {}) is off the field", to.x, to.y);
            let help = format!("keep within {MAX_COORDINATE} m of the origin");
            return Err(status_with(Code::InvalidArgument, &[Diagnostic::new(message, help)]));
        }
        let mut amended = self.scenario.clone();
        amended.record(Change { at: run.now(), node, action }, run.names());
        self.amend(amended)?;
        run.change(node, action);
        Ok(())
    }

    fn start_flow(&mut self, run: &mut Run<'_>, from: &str, to: &str) -> Result<(), Status> {
        let (ends, mut amended) = ([find(run, from)?, find(run, to)?], self.scenario.clone());
        let flow = amended.record_flow(run.now(), ends, run.names());
        let flow = flow.map_err(|problem| status_with(Code::InvalidArgument, &[problem]))?;
        self.amend(amended)?;
        run.start_flow(flow);
        Ok(())
    }

    fn amend(&mut self, amended: Scenario) -> Result<(), Status> {
        self.queue.store.amend(self.queued.id, &amended).map_err(storage_failure)?;
        self.scenario = amended;
        Ok(())
    }
}

impl RunHook for Steering<'_> {
    fn next_stop(&self) -> SimTime {
        self.pace.as_ref().map_or(SimTime::NEVER, Pace::next_stop).min(self.pause_at)
    }

    fn visit(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        if run.now() >= run.end() {
            return Ok(());
        }
        if run.now() == SimTime::ZERO {
            run.stop_on(self.queued.stop_flag.clone());
        }
        self.queued.check_cancelled()?;
        // The other hooks see this instant first, so that a run that says it is paused is idle.
        if self.is_paused(run) && self.rested_at.replace(run.now()) != Some(run.now()) {
            return Ok(());
        }
        self.report(run, false);
        let was_paused = self.is_paused(run);
        let max_wait = if was_paused { HEARTBEAT } else { Duration::ZERO };
        for (command, sender) in self.queued.commands.take(max_wait) {
            let routes = self.apply_command(command, run)?;
            self.report(run, true);
            // The client may have left, which undoes nothing.
            let _ =
                sender.send(routes.map(|routes| CommandReply { run: self.queued.run(), routes }));
        }
        if was_paused {
            self.pace.iter_mut().for_each(Pace::restart);
        }
        // A paused run stays at `next_stop`, where its other hooks go on visiting it.
        if self.is_paused(run) {
            return Ok(());
        }
        self.pace.as_mut().map_or(Ok(()), |pace| pace.visit(run))
    }

    fn conclude(&mut self, result: &mut RunResult) -> Result<(), Error> {
        self.scenario.settings.emulation.name_record();
        self.pace.as_mut().map_or(Ok(()), |pace| pace.conclude(result))
    }
}

fn find(run: &Run<'_>, name: &str) -> Result<NodeId, Status> {
    let names = run.names();
    NodeId::all(names.len()).find(|node| names[node.index()] == name).ok_or_else(|| {
        let (name, help) = (excerpt(name), "`formicary topology` lists a scenario's nodes");
        let diagnostic = Diagnostic::new(format!("there is no node `{name}`"), help);
        status_with(Code::InvalidArgument, &[diagnostic])
    })
}

fn named(entry: &RouteEntry, names: &[String]) -> v1::NamedRoute {
    let &RouteEntry { destination, via, probability, value, hops } = entry;
    let [destination, via] = [destination, via].map(|node| names[node.index()].clone());
    v1::NamedRoute { destination, via, probability, value, hops }
}
