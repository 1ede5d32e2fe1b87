//! Keeping every step of a run short, however fast its nodes change course.

use formicary_engine::Run;
use formicary_scenario::Scenario;
use formicary_types::{NodeId, SimTime, Span};

/// A few hundredths of a second of work.
const LEGS_PER_STEP: f64 = 2e5;
/// A run with fewer steps than this is over too soon to need any.
const FEWEST_STEPS: f64 = 20.0;

/// A node's path is followed only when its position is asked for, and nothing can interrupt that.
/// So this asks at intervals, which changes no result.
pub(crate) struct MotionSteps {
    interval: Span,
    pub next: SimTime,
}

impl MotionSteps {
    pub fn new(scenario: &Scenario, nodes: usize) -> Self {
        let settings = &scenario.settings;
        let seconds = LEGS_PER_STEP.max(nodes as f64) / settings.legs_per_second(nodes);
        let is_needed = seconds * FEWEST_STEPS < settings.duration.as_secs_f64();
        let interval = if is_needed { Span::from_secs_f64(seconds) } else { Span::ZERO };
        let interval = interval.max(Span::from_nanos(1));
        Self { interval, next: if is_needed { SimTime::ZERO } else { SimTime::NEVER } }
    }

    pub fn step(&mut self, run: &mut Run<'_>) {
        let now = run.now();
        if now >= self.next {
            for node in NodeId::all(run.names().len()) {
                run.field().position(now, node);
            }
            self.next = now + self.interval;
        }
    }
}
