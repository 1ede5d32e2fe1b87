//! A thread that plays a scenario again, as far as it is asked to.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use formicary_cluster::remote;
use formicary_driver::error::Error;
use formicary_engine::Run;
use formicary_routing::Registry;
use formicary_scenario::{Change, Scenario, Source};
use formicary_types::{SimTime, Span};
use serde_json::json;

use crate::activity::{Activity, ActivityObserver};
use crate::query::Query;
use crate::snapshot::Snapshot;

/// A longer way is played over several requests, so that a page can show progress, change its
/// mind, or leave.
const TIME_PER_REQUEST: Duration = Duration::from_millis(250);
/// A player that is not asked for this long ends, and frees its memory.
const IDLE_LIMIT: Duration = Duration::from_secs(300);

struct Request {
    scenario: Arc<Scenario>,
    query: Query,
    answer: Sender<Result<String, Error>>,
}

/// The thread ends when the last clone is dropped.
#[derive(Clone)]
pub struct Player(SyncSender<Request>);

impl Player {
    /// Plays with `protocol` in the place of the scenario's own, if one is named.
    pub fn start(registry: Arc<Registry>, protocol: Option<String>) -> Result<Self, Error> {
        let (sender, requests) = mpsc::sync_channel(1);
        let worker = Worker { registry, protocol, requests };
        let thread = thread::Builder::new().name("player".into());
        thread.spawn(move || worker.work()).map_err(Error::failed)?;
        Ok(Self(sender))
    }

    /// A snapshot as JSON, or `{"playedTo": SECONDS}` while it is on its way there. `None` once
    /// the thread has ended.
    pub fn ask(&self, scenario: Arc<Scenario>, query: Query) -> Option<Result<String, Error>> {
        let (answer, awaited) = mpsc::channel();
        self.0.send(Request { scenario, query, answer }).ok()?;
        awaited.recv().ok()
    }
}

struct Worker {
    registry: Arc<Registry>,
    protocol: Option<String>,
    requests: Receiver<Request>,
}

impl Worker {
    fn work(&self) {
        let mut pending = self.next_request();
        while let Some(mut request) = pending {
            pending = match self.play(&mut request) {
                Ok(must_restart) => must_restart.then_some(request),
                Err(error) => {
                    let _ = request.answer.send(Err(error));
                    self.next_request()
                }
            };
        }
    }

    fn next_request(&self) -> Option<Request> {
        self.requests.recv_timeout(IDLE_LIMIT).ok()
    }

    /// Answers `request` and those that follow from one run. Gives true if it leaves one in
    /// `request` that only a new run can answer, and false if no more come.
    fn play(&self, request: &mut Request) -> Result<bool, Error> {
        let scenario = self.with_protocol(&request.scenario)?;
        let activity = Rc::new(RefCell::new(Activity::default()));
        let mut observer = ActivityObserver(activity.clone());
        let mut agents = remote::hosts(&self.registry, scenario.protocol())?;
        let run = Run::start(&scenario, &mut *agents, vec![&mut observer])?;
        let mut replay = Replay { run, played: request.scenario.clone(), due: VecDeque::new() };
        loop {
            let time = SimTime::from_secs_f64(request.query.time).min(replay.run.end());
            if time < replay.run.now() || !replay.adopt(&request.scenario) {
                return Ok(true);
            }
            replay.advance_a_while(time)?;
            let (run, range) = (&mut replay.run, scenario.settings.radio.range);
            let json = if run.now() < time {
                json!({ "playedTo": run.now().as_secs_f64() }).to_string()
            } else {
                let snapshot = Snapshot::take(run, &activity.borrow(), &request.query, range)?;
                serde_json::to_string(&snapshot).map_err(Error::failed)?
            };
            let _ = request.answer.send(Ok(json));
            let Some(next) = self.next_request() else { return Ok(false) };
            *request = next;
        }
    }

    fn with_protocol(&self, scenario: &Scenario) -> Result<Scenario, Error> {
        let Some(protocol) = &self.protocol else { return Ok(scenario.clone()) };
        let (toml, files) = scenario.pack();
        let choice = [format!("protocol.name={protocol:?}")];
        Ok(Scenario::load(&Source::packed(toml, files), &choice, &self.registry)?)
    }
}

/// A run that takes over the interventions of the run that it repeats.
struct Replay<'a> {
    run: Run<'a>,
    played: Arc<Scenario>,
    /// Changes that came after the run started, and that it has yet to reach.
    due: VecDeque<Change>,
}

impl Replay<'_> {
    /// Takes in what `scenario` has gained. Gives false if that is too late.
    fn adopt(&mut self, scenario: &Arc<Scenario>) -> bool {
        if Arc::ptr_eq(scenario, &self.played) {
            return true;
        }
        let Some((changes, flows)) = scenario.interventions_since(&self.played, self.run.names())
        else {
            return false;
        };
        let times = changes.iter().map(|change| change.at);
        if times.chain(flows.iter().map(|flow| flow.start)).any(|at| at < self.run.now()) {
            return false;
        }
        self.due.extend(changes);
        flows.into_iter().for_each(|flow| self.run.start_flow(flow));
        self.played = scenario.clone();
        true
    }

    fn advance_a_while(&mut self, until: SimTime) -> Result<(), Error> {
        let (began, run) = (Instant::now(), &mut self.run);
        while run.now() < until && began.elapsed() < TIME_PER_REQUEST {
            while let Some(change) = self.due.pop_front_if(|change| change.at <= run.now()) {
                run.change(change.node, change.action);
            }
            let stop = self.due.front().map_or(until, |change| change.at.min(until));
            // Reading the clock costs as much as a small window does.
            let soon = run.next_event() + Span::from_millis(2);
            run.advance(stop.min(soon))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
