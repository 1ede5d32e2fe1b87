//! The `[mobility]` table.

use formicary_types::{Diagnostic, Span};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::TraceOptions;
use crate::{MAX_NODES, NodesConfig, Placement};

/// How the nodes move.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MobilityConfig {
    /// The model of all nodes outside `groups`.
    #[serde(flatten)]
    pub movement: Movement,
    /// For "trace": the movement file. Its format is recognised from its content.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// How that file is read.
    #[serde(flatten)]
    pub reading: TraceOptions,
    /// Nodes that follow a model of their own. The first group takes the lowest-numbered nodes,
    /// the second the next ones, and so on.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub groups: Vec<MobilityGroup>,
}

/// Nodes that follow a model of their own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MobilityGroup {
    /// How many nodes the group takes.
    #[schemars(range(min = 1, max = MAX_NODES))]
    pub count: u32,
    /// Their model.
    #[serde(flatten)]
    pub movement: Movement,
}

/// A mobility model and its parameters.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Movement {
    /// How the nodes move.
    pub model: MobilityModel,
    /// One speed for every trip, in place of `speed_min` and `speed_max`. At 0 the nodes stand still.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = 0.0, max = 1000.0), extend("x-unit" = "m/s"))]
    #[schemars(extend("x-when" = "model != static|trace"))]
    pub speed: Option<f64>,
    /// The lowest speed that a node draws. Unless set, it gives way to a lower `speed_max`.
    #[schemars(range(min = 0.0, max = 1000.0), extend("x-unit" = "m/s"))]
    #[schemars(extend("x-when" = "model != static|trace and speed is unset"))]
    pub speed_min: f64,
    /// The highest speed that a node draws. At 0 the nodes stand still, whatever `speed_min` is.
    #[schemars(range(min = 0.0, max = 1000.0), extend("x-unit" = "m/s"))]
    #[schemars(extend("x-when" = "model != static|trace and speed is unset"))]
    pub speed_max: f64,
    /// How long a node rests before each trip.
    #[schemars(range(max = 1e8))]
    #[schemars(extend("x-when" = "model = random-waypoint|steady-state-waypoint|random-direction|reference-point"))]
    pub pause: Span,
    /// For "gauss-markov": how much of its speed and direction a node keeps at each update.
    #[schemars(range(min = 0.0, max = 1.0))]
    #[schemars(extend("x-when" = "model = gauss-markov"))]
    pub memory: f64,
    /// For "gauss-markov": the time between updates.
    #[schemars(range(min = 0.01, max = 3600.0))]
    #[schemars(extend("x-when" = "model = gauss-markov"))]
    pub update_interval: Span,
    /// For "gauss-markov": the standard deviation of a node's direction about its mean.
    #[schemars(range(min = 0.0, max = 10.0), extend("x-unit" = "rad"))]
    #[schemars(extend("x-when" = "model = gauss-markov"))]
    #[schemars(extend("x-usual" = { "max": 3.2 }))]
    pub direction_deviation: f64,
    /// For "gauss-markov" with `heights`: the standard deviation of a node's angle of climb.
    #[schemars(range(min = 0.0, max = 1.5), extend("x-unit" = "rad"))]
    #[schemars(extend("x-when" = "model = gauss-markov and nodes.heights is set"))]
    pub pitch_deviation: f64,
    /// For "manhattan": the distance between streets, rounded so that whole blocks fill the area.
    #[schemars(range(min = 1.0, max = 1e6), extend("x-unit" = "m"))]
    #[schemars(extend("x-when" = "model = manhattan"))]
    pub block: f64,
    /// For "manhattan": the chance of turning at a crossing, left and right together.
    #[schemars(range(min = 0.0, max = 1.0))]
    #[schemars(extend("x-when" = "model = manhattan"))]
    pub turn_probability: f64,
    /// For "reference-point": how many nodes follow each reference point.
    #[schemars(range(min = 1, max = MAX_NODES))]
    #[schemars(extend("x-when" = "model = reference-point"))]
    pub group_size: u32,
    /// For "reference-point": how far a node may stray from its reference point.
    #[schemars(range(min = 0.0, max = 1e6), extend("x-unit" = "m"))]
    #[schemars(extend("x-when" = "model = reference-point"))]
    pub group_radius: f64,
}

/// How the nodes move.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum MobilityModel {
    /// They stay where they are placed.
    #[default]
    Static,
    /// Pause, go straight to a random point, and repeat.
    RandomWaypoint,
    /// Random waypoint that starts in its long-run distribution, so it needs no warm-up.
    SteadyStateWaypoint,
    /// Pause, go straight in a random direction as far as the border, and repeat.
    RandomDirection,
    /// Speed and direction drift, with memory.
    GaussMarkov,
    /// Along a grid of streets, turning at random.
    Manhattan,
    /// In groups, each about a point that follows random waypoints.
    ReferencePoint,
    /// As `file` says.
    Trace,
}

impl Default for MobilityGroup {
    fn default() -> Self {
        Self { count: 1, movement: Movement::default() }
    }
}

impl Default for Movement {
    fn default() -> Self {
        Self {
            model: MobilityModel::Static,
            speed: None,
            speed_min: 1.0,
            speed_max: 20.0,
            pause: Span::ZERO,
            memory: 0.75,
            update_interval: Span::from_secs(1),
            direction_deviation: 0.5,
            pitch_deviation: 0.2,
            block: 200.0,
            turn_probability: 0.5,
            group_size: 5,
            group_radius: 100.0,
        }
    }
}

impl MobilityConfig {
    /// The movement file, if the nodes follow one.
    pub fn trace_file(&self) -> Option<&str> {
        self.file.as_deref().filter(|_| self.movement.model == MobilityModel::Trace)
    }

    /// Keys that contradict each other.
    pub fn mistakes(&self) -> Vec<Diagnostic> {
        let mut mistakes = Vec::from_iter(self.movement.mistake());
        let traced = self.movement.model == MobilityModel::Trace;
        if traced && self.file.is_none() {
            let help = "add `file = \"moves.ns2\"`, with the path of your movement file";
            mistakes.push(Diagnostic::for_key("model", "a trace needs a `file`", help));
        } else if !traced && self.file.is_some() {
            let help = "set `model = \"trace\"`, or remove `file`";
            mistakes.push(Diagnostic::for_key("file", "this model reads no file", help));
        }
        if let Some(key) = self.reading.first_key().filter(|_| !traced) {
            let help = format!("set `model = \"trace\"`, or remove `{key}`");
            mistakes.push(Diagnostic::for_key(key, "this model reads no file", help));
        }
        mistakes.extend(self.reading.mistake());
        let group_traced = |group: &MobilityGroup| group.movement.model == MobilityModel::Trace;
        if self.groups.iter().any(|group| traced || group_traced(group)) {
            let problem = "a trace moves all nodes, so it cannot be mixed with groups";
            mistakes.push(Diagnostic::for_key("groups", problem, "use either a trace or groups"));
        }
        for (index, group) in self.groups.iter().enumerate() {
            let place = |m: Diagnostic| m.under(&format!("groups[{index}]"));
            mistakes.extend(group.movement.mistake().map(place));
        }
        mistakes
    }

    /// Keys of this table that contradict the `[nodes]` table.
    pub fn mistakes_with(&self, nodes: &NodesConfig) -> Vec<Diagnostic> {
        let taken: usize = self.groups.iter().map(|group| group.count as usize).sum();
        let count = nodes.nominal_count();
        if taken <= count || nodes.placement == Placement::Poisson {
            return Vec::new();
        }
        let problem = format!("the groups take {taken} nodes, but there are only {count}");
        vec![Diagnostic::for_key(
            "groups",
            problem,
            "make the groups smaller, or raise `nodes.count`",
        )]
    }
}

impl Movement {
    /// The same movement as the models read it: with its speeds in `speed_min` and `speed_max`.
    pub(super) fn with_speed_limits(&self) -> Self {
        let fixed = self.speed.or((self.speed_max == 0.0).then_some(0.0));
        let (speed_min, speed_max) = fixed.map_or((self.speed_min, self.speed_max), |v| (v, v));
        // A walk at no speed has no steady state to start in.
        let is_stuck = speed_max == 0.0 && self.model == MobilityModel::SteadyStateWaypoint;
        let model = if is_stuck { MobilityModel::Static } else { self.model };
        Self { model, speed_min, speed_max, ..self.clone() }
    }

    fn mistake(&self) -> Option<Diagnostic> {
        let Self { model, speed_min, speed_max, .. } = self.with_speed_limits();
        if matches!(model, MobilityModel::Static | MobilityModel::Trace) {
            None
        } else if speed_min > speed_max {
            Some(Diagnostic::for_key(
                "speed_min",
                format!("`speed_min` ({speed_min} m/s) is above `speed_max` ({speed_max} m/s)"),
                format!("lower `speed_min` to {speed_max} or less, or raise `speed_max`"),
            ))
        } else if model == MobilityModel::SteadyStateWaypoint && speed_min < 0.001 {
            let problem = "with `speed_min` at zero, the steady state is that nothing moves";
            Some(Diagnostic::for_key(
                "speed_min",
                problem,
                "raise `speed_min` to 0.001 m/s or more",
            ))
        } else {
            None
        }
    }
}
