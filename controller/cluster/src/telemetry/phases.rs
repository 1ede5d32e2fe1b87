//! The controller's part of a run's trace: the run, and its phases one after another.

use formicary_driver::error::Error;
use formicary_engine::metrics::RunResult;
use formicary_scenario::Scenario;
use formicary_telemetry::spans::{self, TARGET};
use tracing::field::Empty;
use tracing::{Span, info_span};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Phase {
    GatherAgents,
    CreateNodes,
    Simulate,
    Audit,
    WriteResult,
}

impl Phase {
    fn name(self) -> &'static str {
        match self {
            Self::GatherAgents => "gather agents",
            Self::CreateNodes => "create nodes",
            Self::Simulate => "simulate",
            Self::Audit => "audit packets",
            Self::WriteResult => "write result",
        }
    }
}

/// Integers are recorded as `i64`: OpenTelemetry has no unsigned type, and would be given text.
pub struct Phases {
    run: Span,
    current: Phase,
    /// The span of the current phase.
    phase: Span,
}

impl Phases {
    pub fn begin(id: u64, scenario: &Scenario) -> Self {
        let run = info_span!(
            target: TARGET,
            parent: None,
            "run",
            formicary.run = %id,
            formicary.scenario = %scenario.name,
            formicary.protocol = %scenario.protocol(),
            formicary.seed = %scenario.settings.seed,
            formicary.duration_s = scenario.settings.duration.as_secs_f64(),
            formicary.nodes = Empty,
            formicary.agents = Empty,
            formicary.digest = Empty,
            otel.status_description = Empty,
        );
        Self { phase: phase_span(&run, Phase::CreateNodes), current: Phase::CreateNodes, run }
    }

    /// Makes gathering the first phase, and gives the W3C `traceparent` for the agents.
    pub fn begin_with_gathering(&mut self) -> String {
        self.current = Phase::GatherAgents;
        self.phase.record("otel.name", self.current.name());
        spans::traceparent(&self.run)
    }

    /// Goes on to `phase`, unless the run has come that far already.
    pub fn reach(&mut self, phase: Phase) {
        if phase > self.current {
            // Ended first, so that no two phases overlap.
            self.phase = Span::none();
            (self.current, self.phase) = (phase, phase_span(&self.run, phase));
        }
    }

    pub fn agents_lost(&self, count: u64, virtual_s: f64) {
        tracing::info!(
            target: TARGET,
            parent: &self.run,
            { formicary.agents = count as i64, formicary.virtual_time_s = virtual_s },
            "agents lost"
        );
    }

    pub fn describe(&self, result: &RunResult) {
        self.run.record("formicary.nodes", result.nodes as i64);
        self.run.record("formicary.agents", result.agents as i64);
        self.run.record("formicary.digest", &result.digest);
    }

    pub fn end(self, error: Option<&Error>) {
        for span in [self.phase, self.run] {
            span.record("otel.status_description", error.map(Error::to_string));
        }
    }
}

fn phase_span(run: &Span, phase: Phase) -> Span {
    info_span!(
        target: TARGET,
        parent: run,
        "phase",
        otel.name = phase.name(),
        otel.status_description = Empty,
    )
}
