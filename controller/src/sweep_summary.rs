//! A sweep's results as a person reads them.

use std::path::Path;

use formicary_study::sweep::{Estimate, Metric, Results};

/// As many as fit a terminal.
const SHOWN: [(&str, &str); 4] = [
    ("delivery_ratio", "delivery (%)"),
    ("delay_p50_s", "median delay (ms)"),
    ("hop_ratio_mean", "hop ratio"),
    ("control_frames", "control frames"),
];
/// Past this many cases the report says it better.
const MOST_CASES: usize = 60;

/// The means with their intervals, and under each its difference from the baseline.
pub fn describe(results: &Results, folder: &Path) -> String {
    let layout = &results.layout;
    let seeds = match layout.seeds.len() {
        1 => "1 seed, so no intervals".to_owned(),
        seeds => format!("means of {seeds} seeds ± 95% interval"),
    };
    let mut text = format!("{}: {seeds}\n{}\n", layout.title, results.radios());
    if layout.cases() <= MOST_CASES {
        text += &format!("\n{}\n", table(results));
        if layout.protocols.len() > 1 && layout.seeds.len() > 1 {
            text += "Differences are taken seed by seed; ~ marks one that is within noise.\n";
        }
    }
    if let missing @ 1.. = results.missing() {
        text += &format!("{missing} runs are not in this folder yet.\n");
    }
    text + &format!("The tables, plots and report.html are in {}\n", folder.display())
}

fn table(results: &Results) -> String {
    let layout = &results.layout;
    let metrics = || SHOWN.iter().filter_map(|(name, _)| Metric::named(name));
    let row = |label: String, cell: &dyn Fn(&Metric) -> Option<String>| {
        let cells = metrics().map(|metric| cell(metric).unwrap_or_else(|| "-".to_owned()));
        [label].into_iter().chain(cells).collect::<Vec<_>>()
    };
    let mut rows = vec![
        [""].into_iter().chain(SHOWN.map(|(_, heading)| heading)).map(str::to_owned).collect(),
    ];
    for case in 0..layout.cases() {
        let (point, protocol) = layout.split(case);
        if protocol == 0 && !layout.axes.is_empty() {
            rows.push(vec![layout.describe_point(point)]);
        }
        rows.push(row(format!("  {}", layout.protocols[protocol]), &|metric| {
            results.mean(case, |result| metric.shown(result)).as_ref().map(Estimate::to_string)
        }));
        if protocol != layout.baseline {
            rows.push(row(format!("    minus {}", layout.protocols[layout.baseline]), &|metric| {
                let difference = results.against_baseline(case, |result| metric.shown(result))?;
                let mark = if difference.is_within_noise() { "~" } else { "" };
                Some(format!("{mark}{difference:+}"))
            }));
        }
    }
    align(&rows)
}

/// The first column to the left and the others to the right. A row of one cell is a heading.
fn align(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        let cells = rows.iter().filter(|row| row.len() > 1).map(|row| row[column].chars().count());
        cells.max().unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows[0].len()).map(width).collect();
    let line = |row: &Vec<String>| {
        let rest = row.iter().zip(&widths).skip(1).map(|(cell, width)| format!("  {cell:>width$}"));
        format!("{:<1$}{2}", row[0], widths[0], rest.collect::<String>()).trim_end().to_owned()
            + "\n"
    };
    rows.iter().map(line).collect()
}
