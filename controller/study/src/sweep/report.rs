//! The report of a sweep.

use formicary_engine::metrics::RunResult;
use formicary_scenario::Files;

use super::{Layout, METRICS, Metric, Results};
use crate::report::Page;
use crate::report::plot::{Bars, Figure, Lines, Point, Series, XAxis};

/// Groups of plots, one for each setting of the axes after the first.
const MOST_GROUPS: usize = 24;
const MOST_ROWS: usize = 2000;
/// More would not fit the page, and go into another table.
const MOST_COLUMNS: usize = 7;
/// An axis whose values span this factor and start above zero is logarithmic.
const LOG_SPAN: f64 = 30.0;

/// `report.html` and the plots of a sweep.
pub fn sweep_report(results: &Results) -> Files {
    let layout = &results.layout;
    let subtitle = format!(
        "{} runs. Means of {} seeds, with 95% Student-t intervals.",
        results.runs.len(),
        layout.seeds.len()
    );
    let mut page = Page::new(&layout.title, &subtitle);
    if let missing @ 1.. = results.missing() {
        page.warning(&format!("{missing} runs are missing, so some means are of fewer seeds."));
    }
    results.failures().take(20).for_each(|failure| page.warning(&format!("Failed: {failure}")));

    let has_value = |metric: &&Metric| {
        results.runs.values().flatten().any(|run| (metric.of)(run).is_some_and(|v| v != 0.0))
    };
    let metrics: Vec<_> = METRICS.iter().filter(has_value).collect();
    let groups = layout.axes.iter().skip(1).map(|axis| axis.values.len()).product::<usize>();
    for group in 0..groups.min(MOST_GROUPS) {
        page.heading(&group_title(layout, group).unwrap_or_else(|| "Plots".to_owned()));
        let suffix = if groups > 1 { format!("-{}", group + 1) } else { String::new() };
        page.figures(
            metrics
                .iter()
                .map(|metric| figure(results, group, metric, &format!("{}{suffix}", metric.name))),
        );
    }
    if groups > MOST_GROUPS || layout.cases() > MOST_ROWS {
        page.note(
            "This page shows only the first part of so large a sweep; summary.csv has all of it.",
        );
    }
    page.heading("Table");
    if layout.protocols.len() > 1 {
        page.note(&format!(
            "Under each mean is its difference from {}, taken seed by seed. A ~ marks one that is within noise.",
            layout.protocols[layout.baseline]
        ));
    }
    metrics.chunks(MOST_COLUMNS).for_each(|metrics| table(&mut page, results, metrics));
    page.finish()
}

/// The settings of the axes after the first.
fn group_title(layout: &Layout, group: usize) -> Option<String> {
    let rest = layout.axes.get(1..).filter(|rest| !rest.is_empty())?;
    Some(Layout { axes: rest.to_vec(), ..layout.clone() }.describe_point(group))
}

fn figure(results: &Results, group: usize, metric: &Metric, name: &str) -> Figure {
    let (shown, limit) =
        (|run: &RunResult| metric.shown(run), (metric.unit == "%").then_some(100.0));
    if results.layout.axes.is_empty() {
        let bar = |(case, protocol): (usize, &String)| {
            results
                .mean(case, shown)
                .map(|estimate| (protocol.clone(), estimate.mean, estimate.margin))
        };
        let bars = results.layout.protocols.iter().enumerate().filter_map(bar).collect();
        return Bars { label: metric.heading(), limit, bars }.figure(name, metric.label);
    }
    Lines { y_limit: limit, ..sweep_plot(results, group, &metric.heading(), shown) }
        .figure(name, metric.label)
}

/// A figure of each protocol against the first axis. `group` is the setting of the other axes,
/// counted as points are.
fn sweep_plot(
    results: &Results,
    group: usize,
    label: &str,
    figure: impl Fn(&RunResult) -> Option<f64>,
) -> Lines {
    let layout = &results.layout;
    let Some(axis) = layout.axes.first() else { return Lines::default() };
    let (numbers, stride) = (axis.numbers(), layout.points() / axis.values.len());
    let series = layout.protocols.iter().enumerate().map(|(protocol, name)| {
        let point = |place: usize| {
            let estimate = results.mean(layout.case(place * stride + group, protocol), &figure)?;
            let x = numbers.as_ref().map_or(place as f64, |numbers| numbers[place]);
            Some(Point { x, y: estimate.mean, margin: estimate.margin })
        };
        let mut points: Vec<_> = (0..axis.values.len()).filter_map(point).collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        Series { name: name.clone(), points }
    });
    let lines = Lines::new(&axis.heading(), label, series.collect());
    let x_axis = match numbers {
        Some(numbers) if spans_decades(numbers.iter().copied()) => XAxis::Log,
        Some(_) => XAxis::Linear,
        None => XAxis::Named(axis.values.clone()),
    };
    let y_log = !label.contains('%')
        && spans_decades(lines.series.iter().flat_map(|s| &s.points).map(|p| p.y));
    Lines { x_axis, y_log, ..lines }
}

fn spans_decades(values: impl Iterator<Item = f64>) -> bool {
    let (least, most) =
        values.fold((f64::MAX, 0.0), |(least, most), value| (value.min(least), value.max(most)));
    least > 0.0 && most >= LOG_SPAN * least
}

fn table(page: &mut Page, results: &Results, metrics: &[&Metric]) {
    let layout = &results.layout;
    let labels = layout.axes.iter().map(|axis| axis.heading()).chain(["Protocol".to_owned()]);
    let header: Vec<_> =
        labels.chain(metrics.iter().map(|m| format!("{}\n{}", m.label, m.unit))).collect();
    let row = |case| {
        let cell = |metric: &&Metric| {
            let shown = |run: &RunResult| metric.shown(run);
            let mean =
                results.mean(case, shown).map_or_else(|| "–".to_owned(), |mean| mean.to_string());
            match results.against_baseline(case, shown) {
                Some(gap) if gap.is_within_noise() => format!("{mean}\n~ {gap:+}"),
                Some(gap) => format!("{mean}\n{gap:+}"),
                None => mean,
            }
        };
        let (point, protocol) = layout.split(case);
        let labels = layout.values(point).into_iter().chain([layout.protocols[protocol].as_str()]);
        labels.map(str::to_owned).chain(metrics.iter().map(cell)).collect()
    };
    page.table(layout.axes.len() + 1, &header, (0..layout.cases().min(MOST_ROWS)).map(row));
}
