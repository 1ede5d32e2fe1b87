//! What the sweeps and probes of a paper found, and the way to pick figures out of it.
//!
//! A user may have edited the sweeps, so whatever is missing gives an empty sample, not an error.

use formicary_engine::metrics::RunResult;

use super::sample::{Sample, mean};
use crate::report::plot::{Figure, Series};
use crate::sweep::{Axis, Layout, Metric, Results};

/// What a paper's experiments and probes have measured.
#[derive(Default)]
pub struct Evidence {
    /// By the experiment's name.
    pub sweeps: Vec<(String, Results)>,
    /// What the probes measured, by name.
    pub readings: std::collections::BTreeMap<String, Sample>,
    /// What the probes drew.
    pub figures: Vec<Figure>,
}

impl Evidence {
    /// All cases of one experiment.
    pub fn sweep(&self, name: &str) -> Cases<'_> {
        let results = self.sweeps.iter().find(|(known, _)| known == name).map(|(_, runs)| runs);
        Cases { results, cases: (0..results.map_or(0, |runs| runs.layout.cases())).collect() }
    }

    /// A probe's measurements, or an empty sample.
    pub fn reading(&self, name: &str) -> Sample {
        self.readings.get(name).cloned().unwrap_or_default()
    }
}

/// Some cases of a sweep.
#[derive(Clone)]
pub struct Cases<'a> {
    results: Option<&'a Results>,
    cases: Vec<usize>,
}

/// A way to take a figure from some cases, such as [`Cases::delivery`].
pub type Measure<'a, 'f> = &'f dyn Fn(&Cases<'a>) -> Sample;

impl<'a> Cases<'a> {
    /// Those of one protocol or variant.
    pub fn of(&self, protocol: &str) -> Self {
        self.filter(|layout, case| layout.protocols[layout.split(case).1] == protocol)
    }

    /// Those at which the axis `key` has `value`.
    pub fn at(&self, key: &str, value: f64) -> Self {
        self.filter(|layout, case| {
            let mut settings = layout.axes.iter().zip(layout.values(layout.split(case).0));
            settings.any(|(axis, text)| axis.key == key && text.parse() == Ok(value))
        })
    }

    /// Those at the least value of an axis.
    pub fn least(&self, key: &str) -> Self {
        self.at(key, self.values(key).first().copied().unwrap_or(f64::NAN))
    }

    /// Those at the greatest value of an axis.
    pub fn most(&self, key: &str) -> Self {
        self.at(key, self.values(key).last().copied().unwrap_or(f64::NAN))
    }

    /// Those at each value of an axis, from the least.
    pub fn along(&self, key: &str) -> Vec<(f64, Self)> {
        self.values(key).into_iter().map(|value| (value, self.at(key, value))).collect()
    }

    /// Each of them alone.
    pub fn each(&self) -> impl Iterator<Item = Self> {
        self.cases.iter().map(|&case| Self { results: self.results, cases: vec![case] })
    }

    /// The sweep's protocols and variants.
    pub fn protocols(&self) -> &'a [String] {
        self.results.map_or(&[], |results| &results.layout.protocols)
    }

    /// For each seed, the mean of a figure over these cases.
    pub fn sample(&self, unit: &'static str, figure: &dyn Fn(&RunResult) -> Option<f64>) -> Sample {
        let of_case = |&case: &usize| {
            let runs = self.results.into_iter().flat_map(|results| results.of_case(case));
            Sample { unit, values: runs.filter_map(|run| Some((run.seed, figure(run)?))).collect() }
        };
        Sample { unit, ..Sample::pooled(self.cases.iter().map(of_case), mean) }
    }

    pub fn delivery(&self) -> Sample {
        self.metric("delivery_ratio", "%")
    }

    pub fn delay(&self) -> Sample {
        self.metric("delay_mean_s", "ms")
    }

    pub fn hop_ratio(&self) -> Sample {
        self.metric("hop_ratio_mean", "")
    }

    pub fn on_shortest_path(&self) -> Sample {
        self.metric("shortest_path_ratio", "%")
    }

    /// Control frames other than hellos, for each delivery.
    pub fn overhead(&self) -> Sample {
        self.metric("overhead", "frames")
    }

    /// The share of packets that had a path when they were sent.
    pub fn reachable(&self) -> Sample {
        self.sample("%", &|run| Some(100.0 * run.reachable_ratio?))
    }

    /// A figure against an axis.
    pub fn curve(&self, name: &str, key: &str, measure: Measure<'a, '_>) -> Series {
        let points = self.along(key).into_iter().filter_map(|(x, cases)| measure(&cases).point(x));
        Series { name: name.to_owned(), points: points.collect() }
    }

    /// The same for each protocol.
    pub fn curves(&self, key: &str, measure: Measure<'a, '_>) -> Vec<Series> {
        self.protocols().iter().map(|name| self.of(name).curve(name, key, measure)).collect()
    }

    fn metric(&self, name: &str, unit: &'static str) -> Sample {
        let metric = Metric::named(name).expect("the callers name metrics that exist");
        self.sample(unit, &|run| metric.shown(run))
    }

    fn values(&self, key: &str) -> Vec<f64> {
        let mut axes = self.results.iter().flat_map(|results| &results.layout.axes);
        let mut values = axes.find(|axis| axis.key == key).and_then(Axis::numbers);
        values.iter_mut().for_each(|values| values.sort_by(f64::total_cmp));
        values.unwrap_or_default()
    }

    fn filter(&self, keep: impl Fn(&Layout, usize) -> bool) -> Self {
        let kept = |&case: &usize| self.results.is_some_and(|results| keep(&results.layout, case));
        Self { results: self.results, cases: self.cases.iter().copied().filter(kept).collect() }
    }
}
