//! The report of a sweep.

use formicary_engine::metrics::RunResult;
use formicary_scenario::Files;

use super::labels::{axis_label, setting_label};
use super::plots::figures;
use super::{Layout, METRICS, Metric, Results};
use crate::report::Page;

/// Groups of plots, one for each setting of the axes after the first.
const MOST_GROUPS: usize = 24;
const MOST_ROWS: usize = 2000;
/// More would not fit the page, and go into another table.
const MOST_COLUMNS: usize = 7;

/// `report.html` and the plots of a sweep.
pub fn sweep_report(results: &Results) -> Files {
    let layout = &results.layout;
    let subtitle = format!(
        "{} runs: {}. Means of {} seeds, with 95% Student-t intervals.",
        results.runs.len(),
        results.radios(),
        layout.seeds.len()
    );
    let mut page = Page::new(&layout.title, &subtitle);
    if let missing @ 1.. = results.missing() {
        page.warning(&format!("{missing} runs are missing, so some means are of fewer seeds."));
    }
    results.idle_axes().iter().for_each(|axis| page.warning(&axis.message));
    results.failures().take(20).for_each(|failure| page.warning(&format!("Failed: {failure}")));

    let older = results.runs.values().flatten().filter(|run| run.delivered_bytes.is_none());
    if let older @ 1.. = older.count() {
        page.warning(&format!(
            "{older} runs were made by version 0.1.0, and have no part in throughput, jitter and \
             the other figures that it lacked."
        ));
    }

    let metrics = shown_metrics(results);
    let groups = layout.axes.iter().skip(1).map(|axis| axis.values.len()).product::<usize>();
    let drawn = groups.min(MOST_GROUPS);
    let plots: Vec<_> = metrics.iter().map(|metric| figures(results, metric, drawn)).collect();
    for group in 0..drawn {
        page.heading(&group_title(layout, group).unwrap_or_else(|| "Plots".to_owned()));
        page.figures(plots.iter().map(|panels| panels[group].clone()));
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
            layout.plots.name(&layout.protocols[layout.baseline])
        ));
    }
    metrics.chunks(MOST_COLUMNS).for_each(|metrics| table(&mut page, results, metrics));
    page.finish()
}

/// Those that the sweep chooses, or else all that have a value.
fn shown_metrics(results: &Results) -> Vec<&'static Metric> {
    let has_value = |metric: &&Metric| {
        results.runs.values().flatten().any(|run| (metric.of)(run).is_some_and(|v| v != 0.0))
    };
    match &results.layout.plots.metrics[..] {
        [] => METRICS.iter().filter(has_value).collect(),
        chosen => chosen.iter().filter_map(|name| Metric::named(name)).collect(),
    }
}

/// The settings of the axes after the first.
fn group_title(layout: &Layout, group: usize) -> Option<String> {
    let rest = layout.axes.get(1..).filter(|rest| !rest.is_empty())?;
    // The last axis changes fastest, so the first points are one of each group.
    let values = layout.values(group).into_iter().skip(1);
    let settings = rest.iter().zip(values).map(|(axis, value)| setting_label(axis, value));
    Some(settings.collect::<Vec<_>>().join(", "))
}

fn table(page: &mut Page, results: &Results, metrics: &[&Metric]) {
    let layout = &results.layout;
    let labels = layout.axes.iter().map(axis_label).chain(["Protocol".to_owned()]);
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
        let labels = layout
            .values(point)
            .into_iter()
            .chain([layout.plots.name(&layout.protocols[protocol]).as_str()]);
        labels.map(str::to_owned).chain(metrics.iter().map(cell)).collect()
    };
    page.table(layout.axes.len() + 1, &header, (0..layout.cases().min(MOST_ROWS)).map(row));
}
