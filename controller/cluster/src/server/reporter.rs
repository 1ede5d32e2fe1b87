//! Telling a run's watchers about its agents and devices. Starting them is an orchestrator's job.

use std::sync::Arc;

use formicary_driver::error::Error;
use formicary_proto::v1::run::State;
use formicary_types::Diagnostic;

use super::queued_run::QueuedRun;
use crate::remote::Supervisor;
use crate::run_state::counted;
use crate::telemetry::Roster;

pub struct Reporter {
    queued: Arc<QueuedRun>,
    /// The run's agents; none if this reports on devices.
    roster: Option<Roster>,
    /// The state to go back to when the wait is over.
    interrupted: Option<State>,
    last_lost: Option<String>,
}

impl Reporter {
    pub fn of_agents(queued: &Arc<QueuedRun>, roster: Roster) -> Self {
        Self { roster: Some(roster), ..Self::of_devices(queued) }
    }

    pub fn of_devices(queued: &Arc<QueuedRun>) -> Self {
        Self { queued: queued.clone(), roster: None, interrupted: None, last_lost: None }
    }

    fn wait(&self, missing: usize) -> Option<Diagnostic> {
        if missing == 0 {
            let message = format!("replaying the nodes of agent `{}`", self.last_lost.as_ref()?);
            return Some(Diagnostic::new(message, "the run goes on once they have caught up"));
        }
        let (noun, help) = match self.roster {
            Some(_) => ("more agent", "start `formicary agent --controller URL` on any machine"),
            None => {
                ("device", "start `formicary agent --device NODE` for each node in [emulation]")
            }
        };
        Some(Diagnostic::new(format!("waiting for {}", counted(missing as u64, noun)), help))
    }
}

impl Supervisor for Reporter {
    fn waiting(&mut self, missing: usize) -> Result<(), Error> {
        let wait = self.wait(missing).as_ref().map(Into::into);
        self.queued.update(|run| {
            let state = match (missing, run.state()) {
                (0, state) => self.interrupted.take().unwrap_or(state),
                (_, state) => {
                    self.interrupted.get_or_insert(state);
                    State::Waiting
                }
            };
            run.set_state(state);
            run.agents_missing = missing as u32;
            std::mem::replace(&mut run.waits_for, wait) != run.waits_for
        });
        Ok(())
    }

    fn joined(&mut self, agent: &str) {
        self.roster.iter().for_each(|roster| roster.add(agent));
    }

    fn lost(&mut self, agent: &str) -> Result<(), Error> {
        self.roster.iter().for_each(|roster| roster.lose(agent));
        self.last_lost = Some(agent.to_owned());
        self.queued.update(|run| {
            run.agents_lost += 1;
            true
        });
        Ok(())
    }

    fn warn(&self, message: &str) {
        tracing::warn!(run = self.queued.id, "{message}");
    }

    fn check_cancelled(&self) -> Result<(), Error> {
        self.queued.check_cancelled()
    }
}
