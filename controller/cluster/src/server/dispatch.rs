//! Which of the queued runs can start, and what each of the others waits for.
//!
//! Runs that need agents start in the order they came, so a large one is never starved. Runs that
//! workers can play form a line of their own.

use std::cell::LazyCell;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_proto::v1::run::State;
use formicary_types::Diagnostic;

use super::queued_run::{QueuedRun, Stage};
use super::runner::Runner;
use super::workers::Slot;
use crate::run_state::{counted, fail, state_name};

/// How often to look for agents and workers that have come, and for a signal.
const POLL: Duration = Duration::from_millis(50);
/// How often to try a disk that was full.
const STORE_RETRY: Duration = Duration::from_secs(1);

/// Starts each run on a thread of its own. Returns once a signal has come and all have stopped.
pub fn work(runner: &Runner) {
    thread::scope(|scope| {
        let mut dispatcher = Dispatcher { runner, scope, unserved: BTreeMap::new() };
        let mut next_retry = Instant::now();
        while interrupt::check().is_ok() {
            if Instant::now() >= next_retry {
                runner.queue.store_ends();
                next_retry = Instant::now() + STORE_RETRY;
            }
            dispatcher.dispatch();
            runner.queue.await_change(POLL);
        }
    });
}

struct Dispatcher<'scope, 'env> {
    runner: &'env Runner,
    scope: &'scope Scope<'scope, 'env>,
    /// Since when each of a sweep's runs has had neither a worker nor an agent to wait for.
    unserved: BTreeMap<u64, Instant>,
}

impl Dispatcher<'_, '_> {
    fn dispatch(&mut self) {
        let (runner, earlier) = (self.runner, std::mem::take(&mut self.unserved));
        let (runs, has_agents) =
            (runner.queue.runs(), LazyCell::new(|| !runner.pool.agents().is_empty()));
        // The run that holds the line up, and how many wait behind it so far.
        let mut line: Option<(&QueuedRun, usize)> = None;
        for queued in runs.iter().filter(|queued| queued.stage() == Stage::Queued) {
            let protocol = queued.run().protocol;
            if queued.suits_a_worker() && runner.workers.can_play(&protocol) {
                match runner.workers.take(&protocol) {
                    Some(slot) => self.start(queued, Some(slot)),
                    None => queued.set_wait(Some(&Diagnostic::new(
                        "queued until a worker is free",
                        "`formicary worker` on another machine adds its cores",
                    ))),
                }
            } else if queued.suits_a_worker() && !*has_agents {
                self.await_hosts(queued, earlier.get(&queued.id).copied());
            } else if let Some((blocker, between)) = &mut line {
                *between += 1;
                queued.set_wait(Some(&behind(blocker, *between, 0)));
            } else if let Some((blocker, missing)) = self.blocker(queued, &protocol, &runs) {
                queued.set_wait(Some(&behind(blocker, 0, missing)));
                line = Some((blocker, 0));
            } else {
                self.start(queued, None);
            }
        }
    }

    /// The run that `queued` must wait for, and how many more agents would spare it that, if any.
    fn blocker<'a>(
        &self,
        queued: &QueuedRun,
        protocol: &str,
        runs: &'a [Arc<QueuedRun>],
    ) -> Option<(&'a QueuedRun, usize)> {
        // Counted before the stages are read, as a run changes its stage before it frees agents.
        let (idle, _) = self.runner.pool.count_idle(protocol);
        let missing = (queued.options().agents.max(1) as usize).saturating_sub(idle);
        let on_agents = |run: &&QueuedRun| !matches!(run.stage(), Stage::Queued | Stage::OnWorker);
        let mut active = runs.iter().map(Arc::as_ref).filter(on_agents);
        let bars_others = |run: &&QueuedRun| {
            run.stage() != Stage::Playing
                || run.stop_reason().is_some()
                || run.status.borrow().state() == State::Waiting
                || run.needs_the_controller_alone()
                || queued.needs_the_controller_alone()
        };
        match active.clone().find(bars_others) {
            Some(run) => Some((run, 0)),
            None => active.next().filter(|_| missing > 0).map(|run| (run, missing)),
        }
    }

    fn await_hosts(&mut self, queued: &QueuedRun, since: Option<Instant>) {
        let (since, limit) = (since.unwrap_or_else(Instant::now), self.runner.agent_wait(queued));
        let help = "start `formicary worker` on each machine";
        if since.elapsed() < limit {
            self.unserved.insert(queued.id, since);
            return queued.set_wait(Some(&Diagnostic::new("queued until a worker comes", help)));
        }
        let (protocol, seconds) = (queued.run().protocol, limit.as_secs_f64());
        let message = format!("no worker or agent of `{protocol}` connected within {seconds} s");
        let help = format!("{help}, or allow more time with --agent-wait");
        self.runner.queue.end(queued, |run| fail(run, &Error::failed_with_help(message, help)));
    }

    fn start(&self, queued: &Arc<QueuedRun>, slot: Option<Slot>) {
        queued.set_stage(if slot.is_some() { Stage::OnWorker } else { Stage::Gathering });
        queued.set_wait(None);
        let (runner, its_own) = (self.runner, queued.clone());
        let thread = thread::Builder::new().name(format!("run-{}", queued.id));
        if let Err(cause) =
            thread.spawn_scoped(self.scope, move || runner.carry_out(&its_own, slot))
        {
            let error = Error::caused_by("the controller cannot start a thread for it", cause);
            runner.queue.end(queued, |run| fail(run, &error));
        }
    }
}

/// The wait for `blocker` and for the runs `between`, which `missing` more agents would end.
fn behind(blocker: &QueuedRun, between: usize, missing: usize) -> Diagnostic {
    let (run, id) = (blocker.run(), blocker.id);
    let state = match (run.state(), &run.waits_for) {
        (State::Waiting, Some(wait)) => wait.message.clone(),
        (State::Queued, _) => "starting".to_owned(),
        _ => state_name(&run),
    };
    let mut message = format!("queued behind run {id} ({}), which is {state}", run.name);
    if between > 0 {
        message += &format!(", and {}", counted(between as u64, "more run"));
    }
    let mut help = format!("`formicary cancel {id}` ends that run");
    if run.state() == State::Paused {
        help += &format!(", and `formicary resume {id}` lets it go on");
    }
    if missing > 0 {
        help += &format!("; with {} this one starts now", counted(missing as u64, "more agent"));
    }
    Diagnostic::new(message, help)
}
