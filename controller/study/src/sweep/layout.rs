//! The shape of a sweep, which `sweep.json` stores.
//!
//! A *point* is one value of each axis. A *case* is a point with one protocol, and so a whole
//! scenario. A *run* is a case with a seed.

use serde::{Deserialize, Serialize};

use super::style::PlotStyle;

/// The number of the format of a sweep's folder.
pub(super) const FORMAT: u32 = 1;

/// What was varied.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layout {
    /// The format's number.
    pub format: u32,
    /// The version of the program that began it.
    pub version: String,
    /// That program's build. Each run names its own.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub build: String,
    /// A hash of every case with its input files. Only the seeds are left out.
    pub fingerprint: String,
    /// A heading for the report.
    pub title: String,
    /// The last changes fastest from one point to the next.
    pub axes: Vec<Axis>,
    /// Protocols and variants, by the names that the user gave.
    pub protocols: Vec<String>,
    /// The place among them of the one that the others are compared with.
    pub baseline: usize,
    /// In rising order.
    pub seeds: Vec<u64>,
    /// How it is drawn.
    #[serde(default, skip_serializing_if = "PlotStyle::is_default")]
    pub plots: PlotStyle,
}

/// One varied key.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    /// The key as the user wrote it.
    pub key: String,
    /// Its SI unit, if it has one.
    pub unit: Option<String>,
    /// Numbers in that unit, or else text.
    pub values: Vec<String>,
}

impl Axis {
    /// The values, if all are numbers.
    pub fn numbers(&self) -> Option<Vec<f64>> {
        self.values.iter().map(|value| value.parse().ok().filter(|n: &f64| n.is_finite())).collect()
    }

    /// The key with its unit.
    pub fn heading(&self) -> String {
        self.unit.as_ref().map_or_else(|| self.key.clone(), |unit| format!("{} ({unit})", self.key))
    }
}

impl Layout {
    /// How many points there are: one if nothing is varied.
    pub fn points(&self) -> usize {
        self.axes.iter().map(|axis| axis.values.len()).product()
    }

    /// How many cases there are.
    pub fn cases(&self) -> usize {
        self.points() * self.protocols.len()
    }

    /// The case of a protocol at a point.
    pub fn case(&self, point: usize, protocol: usize) -> usize {
        point * self.protocols.len() + protocol
    }

    /// The point and the protocol of a case.
    pub fn split(&self, case: usize) -> (usize, usize) {
        (case / self.protocols.len(), case % self.protocols.len())
    }

    /// The place of a point on each axis.
    pub fn coordinates(&self, point: usize) -> Vec<usize> {
        coordinates(self.axes.iter().map(|axis| axis.values.len()), point)
    }

    /// The value of each axis at a point.
    pub fn values(&self, point: usize) -> Vec<&str> {
        let places = self.axes.iter().zip(self.coordinates(point));
        places.map(|(axis, place)| axis.values[place].as_str()).collect()
    }

    /// "mobility.pause = 30 s, nodes.count = 50", or nothing if nothing is varied.
    pub fn describe_point(&self, point: usize) -> String {
        let settings = self.axes.iter().zip(self.values(point)).map(|(axis, value)| {
            let unit = axis.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
            format!("{} = {value}{unit}", axis.key)
        });
        settings.collect::<Vec<_>>().join(", ")
    }

    /// "aodv, mobility.pause = 30 s, seed 2".
    pub fn describe_run(&self, case: usize, seed: u64) -> String {
        let (point, protocol) = self.split(case);
        let mut parts = vec![self.protocols[protocol].clone(), self.describe_point(point)];
        parts.retain(|part| !part.is_empty());
        format!("{}, seed {seed}", parts.join(", "))
    }
}

/// The digits of `point` in a number system whose bases are `lengths`.
pub(super) fn coordinates(
    lengths: impl DoubleEndedIterator<Item = usize>,
    mut point: usize,
) -> Vec<usize> {
    let mut places = Vec::new();
    for length in lengths.rev() {
        places.insert(0, point % length);
        point /= length;
    }
    places
}
