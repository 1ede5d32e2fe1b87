//! One figure, measured on several worlds.

use std::collections::BTreeMap;

use crate::report::plot::Point;
use crate::sweep::Estimate;

/// A value for each seed that has one. Samples are combined seed by seed.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub unit: &'static str,
    pub values: BTreeMap<u64, f64>,
}

impl Sample {
    pub fn estimate(&self) -> Option<Estimate> {
        Estimate::of(self.values.values().copied())
    }

    /// The mean with its interval, as a point of a plot.
    pub fn point(&self, x: f64) -> Option<Point> {
        self.estimate().map(|Estimate { mean, margin, .. }| Point { x, y: mean, margin })
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.paired(other, self.unit, |ours, theirs| ours - theirs)
    }

    pub fn percent_of(&self, other: &Self) -> Self {
        self.paired(other, "%", |ours, theirs| 100.0 * ours / theirs)
    }

    /// A seed is left out if either lacks it, or if `combine` divides by zero.
    pub fn paired(&self, other: &Self, unit: &'static str, combine: fn(f64, f64) -> f64) -> Self {
        let pair = |(&seed, &ours)| Some((seed, combine(ours, *other.values.get(&seed)?)));
        let values = self.values.iter().filter_map(pair).filter(|(_, value)| value.is_finite());
        Self { unit, values: values.collect() }
    }

    /// Sums up several samples, for each seed that any has.
    pub fn pooled(samples: impl IntoIterator<Item = Self>, sum_up: fn(&[f64]) -> f64) -> Self {
        let (mut unit, mut by_seed) = ("", BTreeMap::<u64, Vec<f64>>::new());
        for sample in samples {
            unit = sample.unit;
            for (seed, value) in sample.values {
                by_seed.entry(seed).or_default().push(value);
            }
        }
        Self { unit, values: by_seed.iter().map(|(&seed, all)| (seed, sum_up(all))).collect() }
    }

    /// For each seed, how far the best of `samples` lies above their mean. The best is chosen on
    /// the other seeds, for the greatest of many values leads by noise alone.
    pub fn lead_of_best(samples: &[Self]) -> Self {
        let means = Self::pooled(samples.iter().cloned(), mean);
        let lead = |(&seed, overall): (&u64, &f64)| {
            let elsewhere = |sample: &Self| {
                let others = sample.values.iter().filter(|&(&other, _)| other != seed);
                Estimate::of(others.map(|(_, &value)| value)).map(|estimate| estimate.mean)
            };
            let ranked = samples.iter().filter_map(|sample| Some((sample, elsewhere(sample)?)));
            let (best, _) = ranked.max_by(|a, b| a.1.total_cmp(&b.1))?;
            Some((seed, best.values.get(&seed)? - overall))
        };
        Self { unit: means.unit, values: means.values.iter().filter_map(lead).collect() }
    }

    /// `text` with this sample's unit after it.
    pub fn with_unit(&self, text: impl std::fmt::Display) -> String {
        let gap = if ["", "%"].contains(&self.unit) { "" } else { " " };
        format!("{text}{gap}{}", self.unit)
    }

    /// The mean and its interval, for a table.
    pub fn cell(&self) -> String {
        self.estimate().map_or_else(|| "–".to_owned(), |estimate| estimate.to_string())
    }
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[cfg(test)]
mod tests {
    use formicary_types::Stream;

    use super::*;

    #[test]
    fn the_best_leads_by_its_merit_and_not_by_noise() {
        let lead = |merit: f64| {
            let setting = |number| {
                let mut noise = Stream::new(1, "test", number);
                let level = if number == 0 { merit } else { 0.0 };
                Sample {
                    unit: "",
                    values: (0..200).map(|seed| (seed, level + noise.normal())).collect(),
                }
            };
            let settings: Vec<_> = (0..25).map(setting).collect();
            Sample::lead_of_best(&settings).estimate().unwrap().mean
        };
        // Seed by seed, the greatest of 25 normal values is 2 above their mean.
        assert!(lead(0.0).abs() < 0.5, "{}", lead(0.0));
        assert!((lead(5.0) - 4.8).abs() < 0.3, "{}", lead(5.0));
    }
}
