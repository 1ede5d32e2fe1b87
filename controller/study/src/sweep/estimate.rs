//! A mean with its 95% confidence interval.

use std::fmt;

use statrs::distribution::{ContinuousCDF, StudentsT};

/// The mean of some independent runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// How many values there were.
    pub count: usize,
    /// Their mean.
    pub mean: f64,
    /// Half the width of the 95% Student-t interval. One value gives no interval.
    pub margin: Option<f64>,
}

/// What an estimate of a difference shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Significance {
    /// The whole interval is above zero.
    Higher,
    /// The whole interval is below zero.
    Lower,
    /// The interval holds zero, or there is no interval.
    WithinNoise,
}

impl Significance {
    /// As tables say it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Higher => "higher",
            Self::Lower => "lower",
            Self::WithinNoise => "within noise",
        }
    }
}

impl Estimate {
    /// `None` if there are no values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let (count, first) = (values.len(), *values.first()?);
        // Summing around the first value keeps the mean of equal values exact.
        let mean = first + values.iter().map(|value| value - first).sum::<f64>() / count as f64;
        let margin = t_quantile(count - 1).map(|t| {
            let squares: f64 = values.iter().map(|value| (value - mean) * (value - mean)).sum();
            t * (squares / (count - 1) as f64 / count as f64).sqrt()
        });
        Some(Self { count, mean, margin })
    }

    /// The lower end of the interval.
    pub fn low(&self) -> Option<f64> {
        self.margin.map(|margin| self.mean - margin)
    }

    /// The upper end of the interval.
    pub fn high(&self) -> Option<f64> {
        self.margin.map(|margin| self.mean + margin)
    }

    /// Whether there is an interval, and it holds zero.
    pub fn is_within_noise(&self) -> bool {
        self.margin.is_some() && self.verdict() == Significance::WithinNoise
    }

    /// How the mean stands against zero.
    pub fn verdict(&self) -> Significance {
        match (self.low(), self.high()) {
            (Some(low), _) if low > 0.0 => Significance::Higher,
            (_, Some(high)) if high < 0.0 => Significance::Lower,
            _ => Significance::WithinNoise,
        }
    }
}

impl fmt::Display for Estimate {
    /// "12.3 ± 0.4": two digits of the margin, and no more than four of the mean. With `{:+}` the
    /// mean has a sign.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let decimals_for =
            |digits: f64, value: f64| digits - 1.0 - libm::log10(value.abs()).floor();
        let of_margin = decimals_for(2.0, self.margin.unwrap_or(0.0));
        let decimals = match of_margin.min(decimals_for(4.0, self.mean)) {
            f64::INFINITY => 0,
            decimals => decimals.clamp(0.0, 6.0) as usize,
        };
        let sign = if f.sign_plus() && self.mean > 0.0 { "+" } else { "" };
        write!(f, "{sign}{:.decimals$}", self.mean)?;
        self.margin.map_or(Ok(()), |margin| write!(f, " ± {margin:.decimals$}"))
    }
}

/// The 97.5th percentile of Student's t. It is rounded to six decimals, because the library
/// uses the platform's maths, whose last digits differ between machines.
fn t_quantile(degrees_of_freedom: usize) -> Option<f64> {
    let t = StudentsT::new(0.0, 1.0, degrees_of_freedom as f64).ok()?.inverse_cdf(0.975);
    Some((t * 1e6).round() / 1e6)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The two-sided 5% points as statistical tables print them.
    #[test]
    fn t_values_are_the_published_ones() {
        let table = [(1, 12.706), (2, 4.303), (4, 2.776), (9, 2.262), (29, 2.045), (100, 1.984)];
        for (degrees, published) in table.into_iter().chain([(999_999, 1.960)]) {
            assert!((t_quantile(degrees).unwrap() - published).abs() < 5e-4, "{degrees}");
        }
    }

    /// Student's own example, "The Probable Error of a Mean": ten paired differences in hours of
    /// sleep, whose mean is 1.58 with the interval 0.700 to 2.460.
    #[test]
    fn the_sleep_data_gives_its_known_interval() {
        let gain = Estimate::of([1.2, 2.4, 1.3, 1.3, 0.0, 1.0, 1.8, 0.8, 4.6, 1.4]).unwrap();
        assert!((gain.low().unwrap() - 0.700).abs() < 5e-4, "{gain:?}");
        assert!((gain.high().unwrap() - 2.460).abs() < 5e-4, "{gain:?}");
        assert_eq!(gain.verdict(), Significance::Higher);
        assert_eq!(format!("{gain:+}"), "+1.58 ± 0.88");
    }

    #[test]
    fn little_evidence_is_within_noise() {
        assert_eq!(Estimate::of([]), None);
        for values in [&[5.0][..], &[0.0, 0.0], &[1.0, 3.0]] {
            assert_eq!(Estimate::of(values.to_vec()).unwrap().verdict(), Significance::WithinNoise);
        }
        assert_eq!(Estimate::of([-1.0, -1.01]).unwrap().verdict(), Significance::Lower);
    }
}
