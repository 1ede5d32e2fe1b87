//! `runs.csv` and `summary.csv`.

use std::collections::BTreeMap;

use formicary_engine::metrics::RunResult;
use formicary_types::DropReason;
use serde_json::Value;

use super::{Layout, METRICS, Results};
use crate::cells;
use crate::output::sheet::{Cell, Sheet};

/// Fields that have columns of their own, and tables that are null when a run lacks them.
const NOT_CELLS: [&str; 3] = ["protocol", "seed", "loops"];

/// A row for each run that has ended.
pub fn runs(results: &Results) -> Vec<u8> {
    let fields = scalars(&RunResult::default());
    let names = fields.iter().map(|(name, _)| name.as_str());
    let columns = ["seed"].into_iter().chain(names).chain(["case", "error"]);
    let mut sheet = Sheet::new(header(&results.layout, columns));
    for (&(case, seed), outcome) in &results.runs {
        let mut found: BTreeMap<_, _> = outcome.iter().flat_map(scalars).collect();
        let values = fields.iter().map(|(name, _)| found.remove(name).unwrap_or_default());
        let row = case_cells(&results.layout, case).chain(cells![seed]).chain(values);
        sheet.row(row.chain(cells![case, outcome.as_ref().err()]));
    }
    sheet.finish()
}

/// A row for each case and metric.
pub fn summary(results: &Results) -> Vec<u8> {
    let layout = &results.layout;
    let columns = "metric,runs,mean,ci95_low,ci95_high,\
                   baseline,pairs,difference,difference_ci95_low,difference_ci95_high,verdict";
    let mut sheet = Sheet::new(header(layout, columns.split(',')));
    for case in 0..layout.cases() {
        for metric in METRICS {
            let mean = results.mean(case, metric.of);
            let difference = results.against_baseline(case, metric.of);
            sheet.row(case_cells(layout, case).chain(cells![
                metric.name,
                mean.map_or(0, |estimate| estimate.count),
                mean.map(|estimate| estimate.mean),
                mean.and_then(|estimate| estimate.low()),
                mean.and_then(|estimate| estimate.high()),
                difference.map(|_| &layout.protocols[layout.baseline]),
                difference.map(|estimate| estimate.count),
                difference.map(|estimate| estimate.mean),
                difference.and_then(|estimate| estimate.low()),
                difference.and_then(|estimate| estimate.high()),
                difference.map(|estimate| estimate.verdict().name()),
            ]));
        }
    }
    sheet.finish()
}

/// The axes, the protocol and `columns`. An axis whose name is taken gets `vary.` before it.
fn header<'a>(layout: &Layout, columns: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut names = Vec::from_iter(["protocol"].into_iter().chain(columns).map(str::to_owned));
    for (place, axis) in layout.axes.iter().enumerate() {
        let mut name = axis.key.clone();
        while names.contains(&name) {
            name.insert_str(0, "vary.");
        }
        names.insert(place, name);
    }
    names
}

fn case_cells(layout: &Layout, case: usize) -> impl Iterator<Item = String> {
    let (point, protocol) = layout.split(case);
    layout.values(point).into_iter().chain([layout.protocols[protocol].as_str()]).map(Cell::cell)
}

/// The fields of `result.json` that fit a cell, with the drops in a column for each reason.
fn scalars(result: &RunResult) -> Vec<(String, String)> {
    let Ok(Value::Object(fields)) = serde_json::to_value(result) else {
        unreachable!("a result is a table")
    };
    let mut scalars = Vec::new();
    for (name, value) in fields {
        match value {
            _ if NOT_CELLS.contains(&name.as_str()) => {}
            Value::Object(_) if name == "dropped" => {
                scalars.push((name, result.dropped.values().sum::<u64>().cell()));
                scalars.extend(DropReason::ALL.iter().map(|reason| {
                    let count = result.dropped.get(reason.name()).unwrap_or(&0);
                    (format!("dropped_{}", reason.name()), count.cell())
                }));
            }
            Value::Object(_) | Value::Array(_) => {}
            Value::Null => scalars.push((name, String::new())),
            Value::String(text) => scalars.push((name, text.cell())),
            number => scalars.push((name, number.to_string())),
        }
    }
    scalars
}
