//! The controller's part of a run's trace: the run, and its phases one after another.

use std::time::SystemTime;

use formicary_driver::error::Error;
use formicary_engine::metrics::RunResult;
use formicary_scenario::Scenario;
use opentelemetry::trace::{Span, SpanBuilder, Status, TraceContextExt, Tracer};
use opentelemetry::{Context, KeyValue};
use opentelemetry_sdk::trace::SdkTracer;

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

pub struct Phases {
    tracer: SdkTracer,
    run: Context,
    current: Phase,
    since: SystemTime,
}

impl Phases {
    pub fn begin(tracer: SdkTracer, id: u64, scenario: &Scenario) -> Self {
        let settings = &scenario.settings;
        let span = SpanBuilder::from_name("run").with_attributes([
            KeyValue::new("formicary.run", id.to_string()),
            KeyValue::new("formicary.scenario", scenario.name.clone()),
            KeyValue::new("formicary.protocol", scenario.protocol().to_owned()),
            KeyValue::new("formicary.seed", settings.seed.to_string()),
            KeyValue::new("formicary.duration_s", settings.duration.as_secs_f64()),
        ]);
        let run = Context::new().with_span(tracer.build(span));
        Self { tracer, run, current: Phase::CreateNodes, since: SystemTime::now() }
    }

    /// Makes gathering the first phase, and gives the W3C `traceparent` for the agents.
    pub fn begin_with_gathering(&mut self) -> String {
        self.current = Phase::GatherAgents;
        let span = self.run.span();
        let run = span.span_context();
        format!("00-{}-{}-{:02x}", run.trace_id(), run.span_id(), u8::from(run.is_sampled()))
    }

    /// Goes on to `phase`, unless the run has come that far already.
    pub fn reach(&mut self, phase: Phase) {
        if phase > self.current {
            self.end_phase(Status::Unset);
            self.current = phase;
        }
    }

    pub fn agents_lost(&self, count: u64, virtual_s: f64) {
        let count = KeyValue::new("formicary.agents", count as i64);
        let time = KeyValue::new("formicary.virtual_time_s", virtual_s);
        self.run.span().add_event("agents lost", vec![count, time]);
    }

    pub fn describe(&self, result: &RunResult) {
        self.run.span().set_attributes([
            KeyValue::new("formicary.nodes", result.nodes as i64),
            KeyValue::new("formicary.agents", result.agents as i64),
            KeyValue::new("formicary.digest", result.digest.clone()),
        ]);
    }

    pub fn end(mut self, error: Option<&Error>) {
        let status = error.map_or(Status::Unset, |error| Status::error(error.to_string()));
        self.end_phase(status.clone());
        self.run.span().set_status(status);
        self.run.span().end();
    }

    fn end_phase(&mut self, status: Status) {
        let span = SpanBuilder::from_name(self.current.name()).with_start_time(self.since);
        let mut span = self.tracer.build_with_context(span, &self.run);
        self.since = SystemTime::now();
        span.set_status(status);
        span.end_with_timestamp(self.since);
    }
}
