//! Claims, and the rules that judge them. A check words its own rule, so the two cannot part.

use super::Evidence;
use super::sample::Sample;
use crate::sweep::{self, Estimate};
use crate::wording::figure;

/// How a verdict comes about, as the report states it.
pub const METHOD: &str = "Each check is a 95% Student-t interval over seeds, of a figure or of a \
    difference taken seed by seed. It holds if the whole interval meets its rule, fails if none \
    of it does, and is unclear otherwise; a rule that something occurs needs only one case. A \
    claim fails if any check fails, and holds if all hold. Where a paper allows another reading, \
    its checks are made too, but only the first reading gives the verdict.";

const NOT_MEASURED: &str = "not measured";

/// Something that a paper says.
pub struct Claim {
    /// In our words.
    pub says: &'static str,
    /// What the paper gives for it.
    pub paper: &'static str,
    pub checks: fn(&Evidence) -> Vec<Check>,
    /// The likely reason if it does not hold; empty if we know of none.
    pub cause: &'static str,
}

/// In the order in which one outweighs another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ClaimVerdict {
    Holds,
    Unclear,
    Fails,
}

impl ClaimVerdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Holds => "holds",
            Self::Unclear => "unclear",
            Self::Fails => "fails",
        }
    }

    /// The verdict on a claim with these checks, by the first reading of its paper.
    pub fn of(checks: &[Check]) -> Self {
        Self::of_reading(checks, "")
    }

    pub fn of_reading(checks: &[Check], reading: &str) -> Self {
        let own = checks.iter().filter(|check| check.reading == reading);
        own.map(|check| check.verdict).max().unwrap_or(Self::Unclear)
    }
}

/// One rule, applied.
#[derive(Debug)]
pub struct Check {
    pub rule: String,
    pub measured: String,
    pub verdict: ClaimVerdict,
    /// Empty for the first reading of the paper, or else what another assumes: "with F = 1".
    pub reading: &'static str,
}

/// The checks that `checks` makes of each case, which are given with their [`Check::reading`].
pub fn under_readings(
    readings: &[(&'static str, &'static str)],
    checks: impl Fn(&'static str) -> Vec<Check>,
) -> Vec<Check> {
    let of_reading =
        |&(case, reading)| checks(case).into_iter().map(move |check| Check { reading, ..check });
    readings.iter().flat_map(of_reading).collect()
}

impl Check {
    /// `rule` says in words that `higher` exceeds `lower`.
    pub fn above(rule: &str, higher: &Sample, lower: &Sample) -> Self {
        Self::compared(rule, higher, lower, sweep::Significance::Higher)
    }

    /// `rule` says in words that `lower` is less than `higher`.
    pub fn below(rule: &str, lower: &Sample, higher: &Sample) -> Self {
        Self::compared(rule, lower, higher, sweep::Significance::Lower)
    }

    /// One case proves that a thing can happen, so this alone needs no interval.
    pub fn occurs(what: &str, counts: &Sample) -> Self {
        let verdict = match counts.estimate() {
            Some(Estimate { mean, .. }) if mean > 0.0 => ClaimVerdict::Holds,
            Some(Estimate { count: 2.., .. }) => ClaimVerdict::Fails,
            _ => ClaimVerdict::Unclear,
        };
        Self::of(format!("{what} occurs in some run"), counts, verdict)
    }

    pub fn at_least(what: &str, sample: &Sample, least: f64) -> Self {
        let rule = format!("{what} is at least {}", sample.with_unit(bound(least)));
        Self::of(rule, sample, inside(sample, least, f64::INFINITY))
    }

    pub fn at_most(what: &str, sample: &Sample, most: f64) -> Self {
        let rule = format!("{what} is at most {}", sample.with_unit(bound(most)));
        Self::of(rule, sample, inside(sample, f64::NEG_INFINITY, most))
    }

    pub fn between(what: &str, sample: &Sample, least: f64, most: f64) -> Self {
        let range = match least == most {
            true => bound(least),
            false => format!("{} to {}", bound(least), bound(most)),
        };
        let rule = format!("{what} is {}", sample.with_unit(range));
        Self::of(rule, sample, inside(sample, least, most))
    }

    /// Within `percent` of `value`, which is above zero.
    pub fn near(what: &str, sample: &Sample, value: f64, percent: f64) -> Self {
        let rule = format!("{what} is within {percent}% of {}", sample.with_unit(bound(value)));
        let slack = value * percent / 100.0;
        Self::of(rule, sample, inside(sample, value - slack, value + slack))
    }

    /// Whether the runs gave its figures at all.
    pub fn is_measured(&self) -> bool {
        self.measured != NOT_MEASURED
    }

    fn of(rule: String, sample: &Sample, verdict: ClaimVerdict) -> Self {
        let measured = sample.estimate().map(|estimate| sample.with_unit(estimate));
        Self {
            rule,
            measured: measured.unwrap_or_else(|| NOT_MEASURED.to_owned()),
            verdict,
            reading: "",
        }
    }

    fn compared(rule: &str, ours: &Sample, theirs: &Sample, wanted: sweep::Significance) -> Self {
        let gap = ours.minus(theirs).estimate();
        let shared = ours.paired(theirs, ours.unit, |ours, _| ours).estimate();
        let measured = gap.zip(shared).map(|(gap, Estimate { mean, .. })| {
            let [first, second] = [mean, mean - gap.mean].map(|mean| ours.with_unit(figure(mean)));
            format!("{first} against {second} ({gap:+})")
        });
        let measured = measured.unwrap_or_else(|| NOT_MEASURED.to_owned());
        Self { rule: rule.to_owned(), measured, verdict: signed(gap, wanted), reading: "" }
    }
}

fn signed(estimate: Option<Estimate>, wanted: sweep::Significance) -> ClaimVerdict {
    if estimate.is_some_and(|gap| gap.mean == 0.0 && gap.margin == Some(0.0)) {
        return ClaimVerdict::Fails;
    }
    match estimate.map(|estimate| estimate.verdict()) {
        None | Some(sweep::Significance::WithinNoise) => ClaimVerdict::Unclear,
        Some(sign) if sign == wanted => ClaimVerdict::Holds,
        Some(_) => ClaimVerdict::Fails,
    }
}

fn inside(sample: &Sample, least: f64, most: f64) -> ClaimVerdict {
    match sample.estimate().and_then(|estimate| estimate.low().zip(estimate.high())) {
        Some((low, high)) if least <= low && high <= most => ClaimVerdict::Holds,
        Some((low, high)) if high < least || most < low => ClaimVerdict::Fails,
        _ => ClaimVerdict::Unclear,
    }
}

/// A limit in a rule, to four decimals at most.
fn bound(value: f64) -> String {
    ((value * 1e4).round() / 1e4).to_string()
}
