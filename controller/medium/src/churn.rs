//! Nodes that go down and come back at random.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use formicary_types::{Diagnostic, NodeId, Position, SimTime, Span, Stream};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::MAX_COORDINATE;

/// A node's radio goes on or off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Switch {
    /// When.
    pub at: SimTime,
    /// Whose.
    pub node: NodeId,
    /// Whether it is on afterwards.
    pub on: bool,
}

/// Nodes that go down and come back at random.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ChurnConfig {
    /// How nodes go down and up.
    pub model: ChurnModel,
    /// When churn begins. All nodes are up until then.
    #[schemars(range(max = 1e8))]
    #[schemars(extend("x-when" = "model != none"))]
    pub start: Span,
    /// For "random": the mean time that a node stays up.
    #[schemars(range(min = 0.001, max = 1e8))]
    #[schemars(extend("x-when" = "model = random"))]
    pub mean_up: Span,
    /// For "random": the mean time that a node stays down.
    #[schemars(range(min = 0.001, max = 1e8))]
    #[schemars(extend("x-when" = "model = random"))]
    pub mean_down: Span,
    /// For "flip": the chance of a change in each step. For "redraw": the chance of being down.
    #[schemars(range(min = 0.0, max = 1.0))]
    #[schemars(extend("x-when" = "model = flip|redraw"))]
    pub probability: f64,
    /// For "flip" and "redraw": the length of a step.
    #[schemars(range(min = 0.001, max = 1e8))]
    #[schemars(extend("x-when" = "model = flip|redraw"))]
    pub step: Span,
    /// Nodes that start west of this x are spared.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = -MAX_COORDINATE, max = MAX_COORDINATE), extend("x-unit" = "m"))]
    #[schemars(extend("x-when" = "model != none"))]
    pub x_min: Option<f64>,
    /// Nodes that start east of this x are spared.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schemars(range(min = -MAX_COORDINATE, max = MAX_COORDINATE), extend("x-unit" = "m"))]
    #[schemars(extend("x-when" = "model != none"))]
    pub x_max: Option<f64>,
}

/// How nodes go down and up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ChurnModel {
    /// They don't.
    #[default]
    None,
    /// After exponential times with the means `mean_up` and `mean_down`.
    Random,
    /// After each `step`, a node changes state with `probability`.
    Flip,
    /// In each `step`, a node is down with `probability`, whatever it was before.
    Redraw,
}

impl Default for ChurnConfig {
    fn default() -> Self {
        Self {
            model: ChurnModel::None,
            start: Span::ZERO,
            mean_up: Span::from_secs(100),
            mean_down: Span::from_secs(10),
            probability: 0.01,
            step: Span::from_secs(1),
            x_min: None,
            x_max: None,
        }
    }
}

impl ChurnConfig {
    /// Keys that contradict each other.
    pub fn mistakes(&self) -> Vec<Diagnostic> {
        match (self.x_min, self.x_max) {
            (Some(min), Some(max)) if min > max => vec![Diagnostic::for_key(
                "x_min",
                format!("`x_min` ({min} m) is above `x_max` ({max} m)"),
                format!("lower `x_min` to {max} or less, or raise `x_max`"),
            )],
            _ => Vec::new(),
        }
    }

    fn affects(&self, start: Position) -> bool {
        self.x_min.is_none_or(|min| min <= start.x) && self.x_max.is_none_or(|max| start.x <= max)
    }

    /// When a node first goes down. Only a fresh draw can find it down at the very start.
    fn first_down(&self, stream: &mut Stream) -> SimTime {
        let down_at_once = self.model == ChurnModel::Redraw && stream.chance(self.probability);
        let up_for = if down_at_once { Span::ZERO } else { self.time_in_state(true, stream) };
        SimTime::ZERO + self.start + up_for
    }

    /// How long a node stays up, or down.
    fn time_in_state(&self, up: bool, stream: &mut Stream) -> Span {
        match self.model {
            ChurnModel::None => Span::FOREVER,
            ChurnModel::Random => {
                let mean = if up { self.mean_up } else { self.mean_down };
                mean.scaled(stream.exponential(1.0)).max(Span::from_nanos(1))
            }
            ChurnModel::Redraw if !up => self.step * trials(1.0 - self.probability, stream),
            ChurnModel::Flip | ChurnModel::Redraw => self.step * trials(self.probability, stream),
        }
    }
}

/// The trials up to and including the first success, in one draw, so quiet steps cost nothing.
fn trials(probability: f64, stream: &mut Stream) -> u64 {
    if probability <= 0.0 {
        return u64::MAX;
    }
    ((stream.exponential(1.0) / -libm::log1p(-probability)) as u64).saturating_add(1)
}

/// The switches of the nodes that start at `starts`, in time order and made on demand.
pub fn churn(
    config: &ChurnConfig,
    starts: &[Position],
    seed: u64,
) -> impl Iterator<Item = Switch> + Send + use<> {
    let config = config.clone();
    let nodes = NodeId::all(starts.len());
    let mut streams: Vec<_> =
        nodes.clone().map(|node| Stream::new(seed, "churn", node.0.into())).collect();
    let mut pending: BinaryHeap<_> = nodes
        .filter(|node| config.affects(starts[node.index()]))
        .map(|node| Switch { at: config.first_down(&mut streams[node.index()]), node, on: false })
        .map(Reverse)
        .collect();
    std::iter::from_fn(move || {
        let mut earliest = pending.peek_mut().filter(|next| next.0.at < SimTime::NEVER)?;
        let switch = earliest.0;
        let time_in_state = config.time_in_state(switch.on, &mut streams[switch.node.index()]);
        earliest.0 = Switch { at: switch.at + time_in_state, on: !switch.on, ..switch };
        Some(switch)
    })
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    fn switches(table: Value, starts: &[Position]) -> Vec<Switch> {
        let config = serde_json::from_value(table).unwrap();
        churn(&config, starts, 1).take_while(|switch| switch.at.as_secs_f64() < 1000.0).collect()
    }

    #[test]
    fn each_model_has_its_share_of_down_time_and_its_rate_of_change() {
        for (table, share_down, changes_per_second) in [
            (json!({ "model": "random", "mean_up": 6, "mean_down": 2 }), 0.25, 0.25),
            (json!({ "model": "flip", "probability": 0.1 }), 0.5, 0.1),
            (json!({ "model": "redraw", "probability": 0.3 }), 0.3, 2.0 * 0.3 * 0.7),
        ] {
            let switches = switches(table, &[Position::default(); 200]);
            assert!(switches.is_sorted());
            let remaining = |switch: &Switch| 1000.0 - switch.at.as_secs_f64();
            let down: f64 =
                switches.iter().map(|s| if s.on { -remaining(s) } else { remaining(s) }).sum();
            assert!((down / 2e5 - share_down).abs() < 0.01, "{down}");
            assert!((switches.len() as f64 / 2e5 / changes_per_second - 1.0).abs() < 0.03);
        }
    }

    #[test]
    fn only_nodes_in_the_band_go_down() {
        let starts = [10.0, 25.0, 80.0].map(|x| Position::new(x, 0.0));
        let table = json!({ "model": "redraw", "probability": 1, "x_min": 25, "x_max": 75 });
        let down_for_good = Switch { at: SimTime::ZERO, node: NodeId(1), on: false };
        assert_eq!(switches(table, &starts), [down_for_good]);
    }

    #[test]
    fn no_churn_ends_at_once() {
        for table in [json!({}), json!({ "model": "flip", "probability": 0 })] {
            let config = serde_json::from_value(table).unwrap();
            assert_eq!(churn(&config, &[Position::default()], 1).next(), None);
        }
    }
}
