//! A run's table of flows.

use formicary_engine::metrics::{FlowTally, Outcome, ratio};
use formicary_scenario::traffic::Flow;

use super::Page;
use crate::wording::{figure, percent};

const MOST_ROWS: usize = 200;

pub fn add_flows(page: &mut Page, outcome: &Outcome) {
    if outcome.flows.is_empty() {
        return;
    }
    let flows = || outcome.flows.iter().zip(&outcome.metrics.flows).take(MOST_ROWS);
    let measured = outcome.metrics.measured(outcome.end);
    let millis = |seconds: Option<f64>| seconds.map(|seconds| figure(seconds * 1e3));
    let cells = |(flow, tally): (&Flow, &FlowTally)| {
        let delivered = &tally.delivered;
        [
            ("Sent\npackets", Some(figure(tally.sent as f64))),
            ("Delivered", ratio(delivered.count as f64, tally.sent).map(percent)),
            ("Throughput\nkbit/s", tally.throughput_bps(flow, measured).map(|it| figure(it / 1e3))),
            ("Mean delay\nms", millis(delivered.delay_mean_s())),
            ("Jitter\nms", millis(tally.jitter.mean_s())),
            ("Path length\nhops", delivered.hops_mean().map(|hops| format!("{hops:.2}"))),
            ("Round trip\nms", millis(tally.round_trips.mean_s())),
            ("Completed in\ns", tally.completion(flow).map(|time| figure(time.as_secs_f64()))),
        ]
    };
    let figures: Vec<_> = flows().map(cells).collect();
    let has_value = |&column: &usize| figures.iter().any(|row| row[column].1.is_some());
    let columns: Vec<_> = (0..figures[0].len()).filter(has_value).collect();

    let labels = ["Flow", "From", "To", "Transport"];
    let header = labels.into_iter().chain(columns.iter().map(|&column| figures[0][column].0));
    let rows = flows().zip(&figures).enumerate().map(|(number, ((flow, _), cells))| {
        let [from, to] =
            [flow.source, flow.destination].map(|it| outcome.names[it.index()].clone());
        let cell = |&column: &usize| cells[column].1.clone().unwrap_or_else(|| "–".to_owned());
        let labels = [number.to_string(), from, to, flow.transport.name().to_uppercase()];
        labels.into_iter().chain(columns.iter().map(cell)).collect()
    });
    page.heading("Flows");
    page.table(labels.len(), &Vec::from_iter(header.map(str::to_owned)), rows);
    if outcome.flows.len() > MOST_ROWS {
        page.note(&format!("These are the first {MOST_ROWS} flows; flows.csv has all."));
    }
}
