//! Where probes run their scenarios, on the ordinary engine, and note what they saw.

use std::collections::BTreeMap;
use std::sync::Arc;

use formicary_driver::error::Error;
use formicary_driver::interrupt;
use formicary_engine::{Embedded, Observer, Run, RunError};
use formicary_medium::{AirFrame, Field};
use formicary_routing::Registry;
use formicary_scenario::{Builtin, Scenario, Source};
use formicary_types::{Frame, Manifest, NodeId, RouteEntry, SimTime};

use super::Evidence;
use super::sample::Sample;
use crate::report::plot::Figure;

/// Probes are small, so they take the same seeds however the sweeps are cut down.
const SEEDS: u64 = 10;

/// Plays a paper's probes, and keeps what they measure.
pub struct ProbeRunner<'a> {
    registry: &'a Arc<Registry>,
    evidence: &'a mut Evidence,
}

impl<'a> ProbeRunner<'a> {
    /// Its measurements go into `evidence`.
    pub fn new(registry: &'a Arc<Registry>, evidence: &'a mut Evidence) -> Self {
        Self { registry, evidence }
    }

    /// A scenario on each seed. It is a built-in's name or TOML, and `set` is as for `--set`.
    pub fn worlds(&self, scenario: &str, set: &[&str]) -> Result<Vec<Scenario>, Error> {
        interrupt::check()?;
        let text = Builtin::named(scenario).map_or(scenario, |builtin| builtin.text);
        let set: Vec<_> = set.iter().map(|&change| change.to_owned()).collect();
        let source = Source::packed(text.to_owned(), BTreeMap::new());
        let scenario = Scenario::load(&source, &set, self.registry)?;
        Ok((1..=SEEDS).map(|seed| scenario.with_seed(seed)).collect())
    }

    /// Starts a run, and lets `script` take it as far as it needs.
    pub fn play<T>(
        &self,
        world: &Scenario,
        observer: Option<&mut dyn Observer>,
        script: impl FnOnce(&mut Run<'_>) -> Result<T, RunError>,
    ) -> Result<T, Error> {
        interrupt::check()?;
        let agents = &mut Embedded::new(self.registry.clone());
        let observers = observer.into_iter().map(|one| one as &mut dyn Observer).collect();
        Ok(script(&mut Run::start(world, agents, observers)?)?)
    }

    /// The control frames of one kind that a run puts on the air before `until`.
    pub fn observe_frames(
        &self,
        world: &Scenario,
        kind: &str,
        until: f64,
    ) -> Result<Vec<ObservedFrame>, Error> {
        let mut frame_observer = FrameObserver { kind, place: None, heard: Vec::new() };
        self.play(world, Some(&mut frame_observer), |run| {
            run.advance(SimTime::from_secs_f64(until))
        })?;
        Ok(frame_observer.heard)
    }

    /// Keeps what was measured in one world.
    pub fn note(&mut self, world: &Scenario, name: &str, unit: &'static str, value: f64) {
        let sample = self.evidence.readings.entry(name.to_owned()).or_default();
        sample.unit = unit;
        if value.is_finite() {
            sample.values.insert(world.settings.seed, value);
        }
    }

    /// An earlier probe's measurements.
    pub fn reading(&self, name: &str) -> Sample {
        self.evidence.reading(name)
    }

    /// Adds a figure to the report.
    pub fn show(&mut self, figure: Figure) {
        self.evidence.figures.push(figure);
    }
}

/// The nodes of a world where they start, with their links.
pub fn field(world: &Scenario) -> Field {
    Field::new(world.world().motion, world.settings.radio.range)
}

/// The entry that most data takes.
pub fn favourite(routes: &[RouteEntry]) -> Option<RouteEntry> {
    routes.iter().copied().max_by(|a, b| a.probability.total_cmp(&b.probability))
}

/// Runs on to `until`, and gives the packets delivered meanwhile in percent of those sent.
pub fn delivery_until(run: &mut Run<'_>, until: f64) -> Result<f64, RunError> {
    let counts =
        |run: &Run<'_>| (run.metrics().packets.sent, run.metrics().packets.delivered.count);
    let before = counts(run);
    run.advance(SimTime::from_secs_f64(until))?;
    let after = counts(run);
    Ok(100.0 * (after.1 - before.1) as f64 / (after.0 - before.0) as f64)
}

/// One transmission.
pub struct ObservedFrame {
    /// In seconds.
    pub at: f64,
    pub from: NodeId,
    pub frame: Frame,
}

struct FrameObserver<'a> {
    kind: &'a str,
    place: Option<usize>,
    heard: Vec<ObservedFrame>,
}

impl Observer for FrameObserver<'_> {
    fn started(&mut self, _: &[String], manifest: &Manifest) {
        self.place = manifest.kinds.iter().position(|kind| kind == self.kind);
    }

    fn on_air(&mut self, now: SimTime, from: NodeId, frame: AirFrame<'_>) {
        if let AirFrame::Payload { frame, retry: false, .. } = frame
            && frame.packet.is_none()
            && self.place == Some(frame.kind.0.into())
        {
            self.heard.push(ObservedFrame { at: now.as_secs_f64(), from, frame: frame.clone() });
        }
    }
}
