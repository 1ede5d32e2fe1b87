//! What the page calls: JSON in, JSON out. It belongs to the page, and changes with it.

use std::sync::Arc;

use formicary_driver::error::Error;
use formicary_routing::Registry;
use formicary_scenario::{BUILTINS, Scenario, World};
use formicary_types::{Diagnostic, NodeId, SimTime};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::overview;
use crate::players::{Pane, Players};
use crate::query::Query;
use crate::runs::{Progress, Runs};

/// The first view holds every node at this many instants, within this many seconds.
const INSTANTS_IN_VIEW: u32 = 16;
const SECONDS_IN_VIEW: f64 = 1000.0;

pub struct Api {
    runs: Arc<dyn Runs>,
    registry: Arc<Registry>,
    players: Players,
}

impl Api {
    pub fn new(runs: Arc<dyn Runs>, registry: Arc<Registry>) -> Self {
        Self { runs, players: Players::new(registry.clone()), registry }
    }

    /// Answers the call `name`, which may take long.
    pub fn call(&self, name: &str, body: &[u8]) -> Result<String, Error> {
        let pane: Pane = parse(body)?;
        let unknown = || Diagnostic::plain("there is no such call");
        let controller = || self.runs.controller().ok_or_else(unknown);
        let answer = match name {
            "site" => self.site(),
            "overview" => controller()?.overview()?,
            "submit" => controller()?.submit(parse(body)?)?,
            "cancel" => json!(controller()?.cancel(pane.run)?),
            "world" => self.world(&self.runs.progress(pane.run)?.scenario),
            "status" => status(&self.runs.progress(pane.run)?),
            "steer" => json!(self.runs.steer(pane.run, parse(body)?)?),
            "snapshot" => {
                let Progress { scenario, now, .. } = self.runs.progress(pane.run)?;
                let mut query: Query = parse(body)?;
                query.time = query.time.min(now.as_secs_f64());
                return self.players.ask(&pane, scenario, query);
            }
            _ => return Err(unknown().into()),
        };
        Ok(answer.to_string())
    }

    fn site(&self) -> Value {
        let builtins = BUILTINS.iter().map(|builtin| (builtin.name, builtin.text));
        json!({
            "isController": self.runs.controller().is_some(),
            "builtins": builtins.collect::<Vec<_>>(),
            "protocols": self.protocols(),
        })
    }

    fn protocols(&self) -> Vec<&str> {
        self.registry.entries().iter().map(|entry| entry.name).collect()
    }

    /// What stays the same throughout a run.
    fn world(&self, scenario: &Scenario) -> Value {
        let mut world = scenario.world();
        json!({
            "name": scenario.name,
            "protocol": scenario.protocol(),
            "protocols": self.protocols(),
            "seed": scenario.settings.seed.to_string(),
            "range": scenario.settings.radio.range,
            "bounds": bounds(&mut world, scenario.settings.duration.as_secs_f64()),
            "destination": world.flows.first().map(|flow| flow.destination.0),
            "names": world.names,
        })
    }
}

fn parse<T: DeserializeOwned>(body: &[u8]) -> Result<T, Diagnostic> {
    let unreadable = |cause| Diagnostic::plain("cannot read the request").caused_by(cause);
    serde_json::from_slice(body).map_err(unreadable)
}

fn status(progress: &Progress) -> Value {
    let settings = &progress.scenario.settings;
    json!({
        "time": progress.now.as_secs_f64(),
        "duration": settings.duration.as_secs_f64(),
        "state": progress.state,
        "speed": progress.speed,
        "remark": progress.remark,
        "interventions": progress.scenario.interventions(),
    })
}

/// The least x and y, and the greatest.
fn bounds(world: &mut World, duration_s: f64) -> [f64; 4] {
    let (mut least, mut greatest) = ([f64::MAX; 2], [f64::MIN; 2]);
    let interval = duration_s.min(SECONDS_IN_VIEW) / f64::from(INSTANTS_IN_VIEW);
    for instant in 0..=INSTANTS_IN_VIEW {
        let now = SimTime::from_secs_f64(interval * f64::from(instant));
        for node in NodeId::all(world.names.len()) {
            let at = world.motion.position(now, node);
            least = [least[0].min(at.x), least[1].min(at.y)];
            greatest = [greatest[0].max(at.x), greatest[1].max(at.y)];
        }
    }
    [least[0], least[1], greatest[0], greatest[1]]
}

/// A failure as the page shows it.
pub fn problems(error: &Error) -> String {
    let mut problems: Vec<_> = error.diagnostics().iter().map(overview::diagnostic).collect();
    if problems.is_empty() {
        problems.push(json!({ "text": error.to_string() }));
    }
    json!({ "problems": problems }).to_string()
}
