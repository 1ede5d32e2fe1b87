//! The `[plots]` table of a sweep file: what the report draws, and in which words.

use std::collections::BTreeMap;

use formicary_scenario::config::suggestion;
use formicary_types::Diagnostic;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::metric::{METRICS, Metric};
use crate::report::plot::Limits;

/// How a sweep is drawn. It has no part in what is run.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PlotStyle {
    /// The metrics to show, in order. With none, all that have a value.
    pub metrics: Vec<String>,
    /// What to call protocols and variants.
    pub legend: BTreeMap<String, String>,
    /// The horizontal axis of every plot.
    pub x: AxisStyle,
    /// The axis of each metric.
    pub y: BTreeMap<String, AxisStyle>,
    /// A title to draw above the plot of each metric.
    pub titles: BTreeMap<String, String>,
}

/// One axis. What is left out follows from the data.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct AxisStyle {
    /// With its unit.
    pub label: Option<String>,
    /// How values are spaced.
    pub scale: Option<Spacing>,
    /// The lower end, in the unit that the axis shows.
    #[schemars(range(min = -FARTHEST_END, max = FARTHEST_END))]
    pub min: Option<f64>,
    /// The upper end.
    #[schemars(range(min = -FARTHEST_END, max = FARTHEST_END))]
    pub max: Option<f64>,
}

const FARTHEST_END: f64 = 1e15;

/// How values are spaced along an axis.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Spacing {
    /// Evenly.
    Linear,
    /// By powers of ten.
    Log,
}

impl PlotStyle {
    /// Whether it chooses nothing.
    pub fn is_default(&self) -> bool {
        *self == Self::default()
    }

    /// What does not fit a sweep of these `protocols`, by key.
    pub(super) fn mistakes(&self, protocols: &[&str]) -> Vec<Diagnostic> {
        let metrics: Vec<_> = METRICS.iter().map(|metric| metric.name).collect();
        let listed = self.metrics.iter().map(|name| ("plots.metrics".to_owned(), name));
        let with_axis = self.y.keys().map(|name| (format!("plots.y.{name}"), name));
        let with_title = self.titles.keys().map(|name| (format!("plots.titles.{name}"), name));
        let mut mistakes = Vec::new();
        for (key, name) in listed.chain(with_axis).chain(with_title) {
            if Metric::named(name).is_none() {
                let problem = format!("there is no metric `{name}`");
                mistakes.push(Diagnostic::for_key(&key, problem, suggestion(name, &metrics)));
            }
        }
        for name in self.legend.keys().filter(|name| !protocols.contains(&name.as_str())) {
            let (key, help) = (format!("plots.legend.{name}"), suggestion(name, protocols));
            mistakes.push(Diagnostic::for_key(
                &key,
                format!("there is no protocol `{name}`"),
                help,
            ));
        }
        mistakes.extend(self.x.mistake("plots.x"));
        mistakes
            .extend(self.y.iter().filter_map(|(name, y)| y.mistake(&format!("plots.y.{name}"))));
        mistakes
    }

    pub(super) fn name<'a>(&'a self, protocol: &'a String) -> &'a String {
        self.legend.get(protocol).unwrap_or(protocol)
    }
}

impl AxisStyle {
    pub(super) fn range(&self) -> Limits {
        [self.min, self.max]
    }

    /// Whether it is logarithmic: as chosen, or else if that `suits` the data and the ends allow it.
    pub(super) fn is_log(&self, suits: bool) -> bool {
        self.scale.map_or(suits && self.is_above_zero(), |scale| scale == Spacing::Log)
    }

    fn is_above_zero(&self) -> bool {
        self.range().into_iter().flatten().all(|end| end > 0.0)
    }

    fn mistake(&self, key: &str) -> Option<Diagnostic> {
        if let [Some(min), Some(max)] = self.range()
            && min >= max
        {
            let problem = format!("`min` ({min}) is not below `max` ({max})");
            return Some(Diagnostic::for_key(key, problem, "lower `min`, or raise `max`"));
        }
        (self.scale == Some(Spacing::Log) && !self.is_above_zero()).then(|| {
            let help = "give ends above zero, or use `scale = \"linear\"`";
            Diagnostic::for_key(key, "a logarithmic axis cannot reach zero", help)
        })
    }
}
