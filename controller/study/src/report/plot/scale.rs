//! From values to places along an axis, with round numbers to mark it.

/// The least and the greatest value of an axis, where they are not left to the data.
pub type Limits = [Option<f64>; 2];

/// A range of values with its ticks.
pub struct Scale {
    low: f64,
    high: f64,
    is_log: bool,
    /// Values and their labels.
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    /// Round ends and about five round steps around `values`.
    pub fn linear(values: impl Iterator<Item = f64>) -> Self {
        let (least, most) = extent(values).unwrap_or((0.0, 1.0));
        let most = if most > least { most } else { least + least.abs().max(1.0) };
        let rough = (most - least) / 6.0;
        let decade = libm::exp10(libm::log10(rough).floor());
        let step = [1.0, 2.0, 5.0, 10.0]
            .map(|m| m * decade)
            .into_iter()
            .find(|&s| s >= rough)
            .unwrap_or(rough);
        // The slack keeps a value that is a tick, but for rounding, from adding a whole step.
        let (first, last) =
            ((least / step + 1e-9).floor() as i64, (most / step - 1e-9).ceil() as i64);
        let (low, high) = (first as f64 * step, last as f64 * step);
        let largest = low.abs().max(high.abs());
        let ticks =
            (first..=last).map(|k| k as f64 * step).map(|value| (value, label(value, largest)));
        Self { low, high, is_log: false, ticks: ticks.collect() }
    }

    /// The same for a logarithmic axis. Values that are not above zero are left out.
    pub fn log(values: impl Iterator<Item = f64>) -> Self {
        let (least, most) = extent(values.filter(|&value| value > 0.0)).unwrap_or((1.0, 10.0));
        let (first, last) =
            (libm::log10(least).floor() as i32, libm::log10(most).floor() as i32 + 1);
        let multiples: &[f64] = if last - first <= 3 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let mut marks: Vec<f64> = (first..=last)
            .flat_map(|power| multiples.iter().map(move |m| m * libm::exp10(power.into())))
            .collect();
        let start = marks.iter().rposition(|&mark| mark <= least).unwrap_or(0).min(marks.len() - 2);
        marks.drain(..start);
        marks.truncate(
            marks.iter().position(|&mark| mark >= most).map_or(usize::MAX, |end| end.max(1) + 1),
        );
        let ticks = marks.iter().map(|&value| (value, label(value, value))).collect();
        Self { low: marks[0], high: marks[marks.len() - 1], is_log: true, ticks }
    }

    /// A scale for `values`, whose ends are the `limits` where those are given.
    pub fn limited(is_log: bool, values: impl Iterator<Item = f64>, limits: Limits) -> Self {
        let [least, most] = limits;
        let is_within =
            |&value: &f64| least.is_none_or(|it| value >= it) && most.is_none_or(|it| value <= it);
        let mut values: Vec<_> = values.filter(is_within).chain(least).chain(most).collect();
        if let Some(most) = most.filter(|&most| values.iter().all(|&value| value >= most)) {
            values.push(if most > 0.0 { most / 10.0 } else { most - 1.0 });
        }
        let mut scale = if is_log { Self::log } else { Self::linear }(values.into_iter());
        let is_usable = |limit: &f64| !is_log || *limit > 0.0;
        scale.low = least.filter(is_usable).unwrap_or(scale.low);
        scale.high = most.filter(is_usable).unwrap_or(scale.high);
        let ticks = std::mem::take(&mut scale.ticks);
        scale.ticks = ticks.into_iter().filter(|&(value, _)| scale.holds(value)).collect();
        scale
    }

    /// Whether `value` is between the ends, but for rounding.
    pub fn holds(&self, value: f64) -> bool {
        (-1e-6..=1.0 + 1e-6).contains(&self.share(value))
    }

    /// Evenly spaced names, at the values 0, 1, 2 and so on.
    pub fn named(names: impl Iterator<Item = String>) -> Self {
        let ticks: Vec<_> = names.zip(0..).map(|(name, place)| (f64::from(place), name)).collect();
        Self { low: -0.5, high: ticks.len() as f64 - 0.5, is_log: false, ticks }
    }

    /// Where `value` lies between the pixels `start` and `end`. One off the scale lies at its edge.
    pub fn place(&self, value: f64, (start, end): (f64, f64)) -> f64 {
        start + (end - start) * self.share(value).clamp(0.0, 1.0)
    }

    /// How far along the scale `value` is: 0 to 1 if it is on it. A logarithmic scale has what is
    /// not above zero at its start.
    pub fn share(&self, value: f64) -> f64 {
        let warp = |value: f64| if self.is_log { libm::log(value) } else { value };
        let (low, high) = (warp(self.low), warp(self.high));
        if self.is_log && value <= 0.0 { 0.0 } else { (warp(value) - low) / (high - low) }
    }
}

fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let finite = values.filter(|value| value.is_finite());
    finite.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

/// `value` in the multiple that suits the `largest` on its axis.
fn label(value: f64, largest: f64) -> String {
    let (divisor, suffix) = match largest {
        _ if value == 0.0 => return "0".to_owned(),
        1e9.. => (1e9, "G"),
        1e6.. => (1e6, "M"),
        1e4.. => (1e3, "k"),
        _ => (1.0, ""),
    };
    let digits = format!("{:.9}", value / divisor);
    format!("{}{suffix}", digits.trim_end_matches('0').trim_end_matches('.'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn check(scale: Scale, expected: &str) {
        assert_eq!(
            scale.ticks.iter().map(|(_, label)| label.as_str()).collect::<Vec<_>>().join(" "),
            expected
        );
        assert!(scale.place(1.0, (0.0, 100.0)).is_finite());
    }

    #[test]
    fn ticks_are_round_and_hold_the_values() {
        check(Scale::linear([0.0, 100.0].into_iter()), "0 20 40 60 80 100");
        check(Scale::linear([0.31, 0.58].into_iter()), "0.3 0.35 0.4 0.45 0.5 0.55 0.6");
        check(Scale::linear([-5e3, 21e3].into_iter()), "-5k 0 5k 10k 15k 20k 25k");
        check(Scale::log([1.7, 103.0, -4.0].into_iter()), "1 2 5 10 20 50 100 200");
        check(Scale::log([3.0, 4e6].into_iter()), "1 10 100 1000 10k 100k 1M 10M");
    }

    #[test]
    fn limits_are_the_ends_whatever_the_values() {
        let limited = |is_log, limits| Scale::limited(is_log, [3.0, 97.0].into_iter(), limits);
        check(limited(false, [Some(85.0), Some(101.0)]), "85 90 95 100");
        check(limited(false, [None, Some(2.0)]), "0 0.5 1 1.5 2");
        check(limited(true, [Some(0.5), Some(30.0)]), "0.5 1 2 5 10 20");
        assert_eq!(limited(false, [Some(85.0), Some(101.0)]).share(93.0), 0.5);
    }

    #[test]
    fn one_value_or_none_still_makes_an_axis() {
        check(Scale::linear([0.0, f64::NAN].into_iter()), "0 0.2 0.4 0.6 0.8 1");
        check(Scale::log([10.0].into_iter()), "10 20");
        check(Scale::log([].into_iter()), "1 2 5 10");
    }
}
