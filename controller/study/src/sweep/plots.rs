//! The plots of a sweep.

use formicary_engine::metrics::RunResult;

use super::labels::axis_label;
use super::{Axis, Metric, Results};
use crate::report::plot::{Bars, Figure, Lines, Point, Series, XAxis};

/// An axis whose values start above zero and span this factor is logarithmic, unless it is chosen.
const LOG_SPAN: f64 = 100.0;

/// The plots of `metric` for the first `groups` settings of the axes after the first, all on one
/// scale.
pub fn figures(results: &Results, metric: &Metric, groups: usize) -> Vec<Figure> {
    let style = &results.layout.plots;
    let y = style.y.get(metric.name).cloned().unwrap_or_default();
    let label = y.label.clone().unwrap_or_else(|| metric.heading());
    let title = style.titles.get(metric.name);
    let limit = match metric.name {
        "fairness" => Some(1.0),
        _ => (metric.unit == "%").then_some(100.0),
    };
    let Some(axis) = results.layout.axes.first() else {
        let (title, bars) = (title.cloned(), bars(results, metric));
        let plot = Bars { title, is_log: y.is_log(false), range: y.range(), label, limit, bars };
        return vec![plot.figure(metric.name, metric.label)];
    };

    let panels: Vec<_> = (0..groups).map(|group| series(results, axis, group, metric)).collect();
    let all: Vec<Point> = panels.iter().flatten().flat_map(|line| line.points.clone()).collect();
    let y_log = y.is_log(limit.is_none() && spans_decades(all.iter().map(|point| point.y)));
    let figure = |(group, series)| {
        let x_axis = match axis.numbers() {
            Some(numbers) if style.x.is_log(spans_decades(numbers.iter().copied())) => XAxis::Log,
            Some(_) => XAxis::Linear,
            None => XAxis::Named(axis.values.clone()),
        };
        let lines = Lines {
            title: title.cloned(),
            x_label: style.x.label.clone().unwrap_or_else(|| axis_label(axis)),
            y_label: label.clone(),
            x_axis,
            y_log,
            y_limit: limit,
            x_range: style.x.range(),
            y_range: y.range(),
            y_shared: all.clone(),
            series,
        };
        let suffix = if groups > 1 { format!("-{}", group + 1) } else { String::new() };
        lines.figure(&format!("{}{suffix}", metric.name), metric.label)
    };
    panels.into_iter().enumerate().map(figure).collect()
}

fn bars(results: &Results, metric: &Metric) -> Vec<(String, f64, Option<f64>)> {
    let layout = &results.layout;
    let bar = |(case, protocol)| {
        let estimate = results.mean(case, |run: &RunResult| metric.shown(run))?;
        Some((layout.plots.name(protocol).clone(), estimate.mean, estimate.margin))
    };
    layout.protocols.iter().enumerate().filter_map(bar).collect()
}

/// Each protocol against the first `axis`. `group` is the setting of the other axes, counted as
/// points are.
fn series(results: &Results, axis: &Axis, group: usize, metric: &Metric) -> Vec<Series> {
    let layout = &results.layout;
    let (numbers, stride) = (axis.numbers(), layout.points() / axis.values.len());
    let line = |(protocol, name)| {
        let point = |place: usize| {
            let case = layout.case(place * stride + group, protocol);
            let estimate = results.mean(case, |run: &RunResult| metric.shown(run))?;
            let x = numbers.as_ref().map_or(place as f64, |numbers| numbers[place]);
            Some(Point { x, y: estimate.mean, margin: estimate.margin })
        };
        let mut points: Vec<_> = (0..axis.values.len()).filter_map(point).collect();
        points.sort_by(|a, b| a.x.total_cmp(&b.x));
        Series { name: layout.plots.name(name).clone(), points }
    };
    layout.protocols.iter().enumerate().map(line).collect()
}

fn spans_decades(values: impl Iterator<Item = f64>) -> bool {
    let (least, most) =
        values.fold((f64::MAX, 0.0), |(least, most), value| (value.min(least), value.max(most)));
    least > 0.0 && most >= LOG_SPAN * least
}
