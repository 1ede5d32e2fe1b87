//! The hook that takes a run's figures and marks its phases.

use std::time::{Duration, Instant};

use formicary_driver::drive::RunHook;
use formicary_driver::error::Error;
use formicary_engine::Run;
use formicary_engine::metrics::{Outcome, RunResult};
use formicary_scenario::Scenario;

use super::board::{Board, Figures};
use super::phases::{Phase, Phases};
use super::workload::{PoolWatch, Roster};
use crate::remote::Remote;

const SAMPLE_INTERVAL: Duration = Duration::from_millis(250);

/// The telemetry of one run. It only looks, and does nothing at all if no one is listening.
pub struct Probe<'a> {
    id: u64,
    board: Option<&'a Board>,
    phases: Option<Phases>,
    roll: Option<PoolWatch>,
    figures: Figures,
    began: Instant,
    next_sample: Instant,
}

impl<'a> Probe<'a> {
    pub(super) fn new(
        id: u64,
        scenario: &Scenario,
        board: Option<&'a Board>,
        phases: Option<Phases>,
    ) -> Self {
        let figures = Figures {
            scenario: scenario.name.clone(),
            protocol: scenario.protocol().to_owned(),
            seed: scenario.settings.seed,
            duration_s: scenario.settings.duration.as_secs_f64(),
            ..Figures::default()
        };
        let began = Instant::now();
        Self { id, board, phases, roll: None, figures, began, next_sample: began }
    }

    /// Follows the agents that `gather` finds. That is given the `traceparent` to pass to them.
    pub fn gather(
        &mut self,
        gather: impl FnOnce(String) -> Result<Remote, Error>,
    ) -> Result<Remote, Error> {
        let agents =
            gather(self.phases.as_mut().map_or_else(String::new, Phases::begin_with_gathering))?;
        self.reach(Phase::CreateNodes);
        self.roll = self.is_heard().then(|| PoolWatch::new(agents.pool().clone()));
        self.began = Instant::now();
        Ok(agents)
    }

    /// Leaves out the pool's other agents, which may be working for other runs.
    pub(crate) fn follow_only(&mut self, roster: Roster) {
        if let Some(roll) = &mut self.roll {
            roll.follow_only(roster);
        }
    }

    /// Takes the final figures, which are those of `result`. The agents must still be there.
    pub fn finish(&mut self, outcome: &Outcome, result: &RunResult) {
        if !self.is_heard() {
            return;
        }
        self.reach(Phase::WriteResult);
        self.phases.iter().for_each(|phases| phases.describe(result));
        self.figures.read_totals(outcome.end, &outcome.metrics, &outcome.flows, &outcome.radios);
        (self.figures.loops_formed, self.figures.wall_s) = (result.loops_formed, result.wall_s);
        self.figures.timing = result.timing;
        self.post();
    }

    pub(super) fn end(self, error: Option<&Error>) {
        self.phases.into_iter().for_each(|phases| phases.end(error));
    }

    fn is_heard(&self) -> bool {
        self.board.is_some() || self.phases.is_some()
    }

    fn reach(&mut self, phase: Phase) {
        self.phases.iter_mut().for_each(|phases| phases.reach(phase));
    }

    /// Adds what the agents have done, and puts the figures on the board.
    fn post(&mut self) {
        if let Some(roll) = &mut self.roll {
            roll.call(&mut self.figures.agents);
            let lost = roll.new_losses();
            self.figures.agents_lost += lost;
            if let Some(phases) = self.phases.as_ref().filter(|_| lost > 0) {
                phases.agents_lost(lost, self.figures.virtual_s);
            }
        }
        self.board.iter().for_each(|board| board.post(self.id, self.figures.clone()));
    }
}

impl RunHook for Probe<'_> {
    fn visit(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        if !self.is_heard() {
            return Ok(());
        }
        let (now, has_ended) = (Instant::now(), run.now() >= run.end());
        self.reach(if has_ended { Phase::Audit } else { Phase::Simulate });
        if has_ended || now >= self.next_sample {
            self.figures.virtual_s = run.now().as_secs_f64();
            self.figures.wall_s = (now - self.began).as_secs_f64();
            self.figures.timing = run.timing();
            self.figures.read_totals(run.now(), run.metrics(), run.flows(), &run.radio_use());
            self.figures.read_nodes(run);
            self.post();
            self.next_sample = Instant::now() + SAMPLE_INTERVAL;
        }
        Ok(())
    }
}
