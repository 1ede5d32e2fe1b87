//! The report of one run.

use formicary_engine::metrics::{Delays, Outcome, RunResult, TimelineRow, ratio};
use formicary_scenario::Files;
use indicatif::{DecimalBytes, HumanCount};

use super::flows::add_flows;
use super::plot::{Bars, Figure, Lines, Series, XAxis};
use super::{Page, Replay};
use crate::wording::{bit_rate, percent, seconds, significant};

/// More points than this would not show on a plot.
const MOST_POINTS: usize = 300;

/// `report.html` and the plots of the run of the scenario called `name`.
pub fn run_report(name: &str, outcome: &Outcome, result: &RunResult, replay: Replay) -> Files {
    let RunResult { protocol, nodes, duration_s, seed, digest, .. } = result;
    let subtitle = format!(
        "{nodes} nodes, {} flows, {duration_s} s, {}, seed {seed}, digest {digest}",
        outcome.flows.len(),
        result.radio()
    );
    let mut page = Page::new(&format!("{protocol} on {name}"), &subtitle);
    result.warnings.iter().for_each(|warning| page.warning(warning));
    page.headlines(&headlines(result));
    if result.warm_up_s > 0.0 {
        page.note(&format!(
            "Only the replay and the timelines include the first {} s.",
            result.warm_up_s
        ));
    }

    page.heading("Replay");
    replay.add_to(&mut page, &outcome.names);
    page.heading("Over time");
    page.figures(timelines(&outcome.metrics.timeline.rows));
    page.heading("Packets and overhead");
    let delays = delay_distribution(&outcome.metrics.delays, result.delivered);
    page.figures(
        [delays, hop_ratios(result), drops(result), overhead(result)].into_iter().flatten(),
    );
    if result.dropped.is_empty() {
        page.note("No packet was dropped.");
    }
    add_flows(&mut page, outcome);
    page.finish()
}

fn headlines(result: &RunResult) -> Vec<(&'static str, String, String)> {
    let or_dash = |text: Option<String>| text.unwrap_or_else(|| "–".to_owned());
    let count = |count| HumanCount(count).to_string();
    let mut headlines = vec![
        (
            "Delivered",
            or_dash(result.delivery_ratio.map(percent)),
            format!("{} of {} packets", count(result.delivered), count(result.sent)),
        ),
        (
            "Throughput",
            or_dash(result.throughput_bps.map(bit_rate)),
            format!("fairness {}", or_dash(result.fairness.map(|index| format!("{index:.2}")))),
        ),
        (
            "Median delay",
            or_dash(result.delay_p50_s.map(seconds)),
            format!("95th percentile {}", or_dash(result.delay_p95_s.map(seconds))),
        ),
        (
            "Jitter",
            or_dash(result.jitter_s.map(seconds)),
            format!("99% arrived within {}", or_dash(result.delay_p99_s.map(seconds))),
        ),
        (
            "Mean hops",
            or_dash(result.hops_mean.map(|hops| format!("{hops:.2}"))),
            or_dash(result.hop_ratio_mean.map(|ratio| format!("{ratio:.2} × the shortest path"))),
        ),
        (
            "Control frames",
            count(result.control_frames),
            DecimalBytes(result.control_bytes).to_string(),
        ),
        (
            "Routing load",
            or_dash(result.routing_load.map(significant)),
            "control frames per delivery".to_owned(),
        ),
        (
            "Energy per delivery",
            or_dash(result.energy_per_packet_j.map(|it| format!("{} mJ", significant(it * 1e3)))),
            "without idle radios".to_owned(),
        ),
        ("Packets that looped", count(result.looped_packets), "came back to a node".to_owned()),
    ];
    headlines.extend(result.rtt_mean_s.map(|mean| {
        let tail = format!("95th percentile {}", or_dash(result.rtt_p95_s.map(seconds)));
        ("Mean round trip", seconds(mean), tail)
    }));
    headlines.extend(result.transfers_completed.zip(result.transfers).map(|(done, all)| {
        let done = format!("{} of {} transfers", count(done), count(all));
        ("Mean completion time", or_dash(result.completion_mean_s.map(seconds)), done)
    }));
    let first_empty = result.first_battery_empty_s.map(seconds);
    headlines.extend(first_empty.map(|at| ("First empty battery", at, "into the run".to_owned())));
    headlines
}

/// Rows of the timeline that make one point of a plot.
struct Stretch<'a> {
    end_s: f64,
    length_s: f64,
    rows: &'a [TimelineRow],
}

impl Stretch<'_> {
    fn total(&self, of: fn(&TimelineRow) -> f64) -> f64 {
        self.rows.iter().map(of).sum()
    }
}

fn timelines(rows: &[TimelineRow]) -> [Figure; 4] {
    let mut start_s = 0.0;
    let stretch = |rows| {
        let end_s = <[TimelineRow]>::last(rows).map_or(0.0, |row| row.end.as_secs_f64());
        Stretch { end_s, length_s: end_s - std::mem::replace(&mut start_s, end_s), rows }
    };
    let stretches: Vec<_> =
        rows.chunks(rows.len().div_ceil(MOST_POINTS).max(1)).map(stretch).collect();
    let series = |name, value: &dyn Fn(&Stretch<'_>) -> Option<f64>| {
        Series::plain(
            name,
            stretches.iter().filter_map(|stretch| Some((stretch.end_s, value(stretch)?))),
        )
    };
    let rate = |name, of| series(name, &|stretch| Some(stretch.total(of) / stretch.length_s));
    let plot =
        |name, caption, label, series| Lines::new("Time (s)", label, series).figure(name, caption);

    let packets = vec![
        rate("delivered", |row| row.delivered.count as f64),
        rate("dropped", |row| row.dropped as f64),
        rate("sent", |row| row.sent as f64),
    ];
    let frames = vec![
        rate("all", |row| row.frames as f64),
        rate("control", |row| row.control_frames as f64),
    ];
    let delay = series("", &|stretch| {
        let total_s = stretch
            .total(|row| row.delivered.delay_mean_s().unwrap_or(0.0) * row.delivered.count as f64);
        ratio(total_s * 1e3, stretch.total(|row| row.delivered.count as f64) as u64)
    });
    let queued = series("", &|stretch| {
        ratio(stretch.total(|row| row.queued_frames as f64), stretch.rows.len() as u64)
    });
    [
        plot("packets", "Data packets", "Rate (packets/s)", packets),
        plot("frames", "Frames on the air", "Rate (frames/s)", frames),
        plot("delay", "Delay of the packets that arrived", "Mean delay (ms)", vec![delay]),
        plot("queues", "Frames waiting in all radios", "Queued (frames)", vec![queued]),
    ]
}

fn delay_distribution(delays: &Delays, delivered: u64) -> Option<Figure> {
    let mut seen = 0;
    let steps = delays.bins().flat_map(|(delay_s, count)| {
        seen += count;
        [seen - count, seen].map(|below| (delay_s * 1e3, 100.0 * below as f64 / delivered as f64))
    });
    let lines = Lines::new("Delay (ms)", "Delivered within it (%)", vec![Series::plain("", steps)]);
    (delivered > 0).then(|| {
        Lines { x_axis: XAxis::Log, ..lines }.figure("delay-distribution", "Distribution of delay")
    })
}

fn hop_ratios(result: &RunResult) -> Option<Figure> {
    let points = result
        .by_distance
        .iter()
        .filter_map(|at| Some((at.shortest_hops.into(), at.hop_ratio_mean?)));
    let lines = Lines::new(
        "Shortest path (hops)",
        "Hop ratio (× shortest)",
        vec![Series::plain("", points)],
    );
    (!result.by_distance.is_empty()).then(|| lines.figure("hop-ratio", "Hop ratio by distance"))
}

fn drops(result: &RunResult) -> Option<Figure> {
    let counts = result.dropped.iter().map(|(reason, &count)| (reason, count));
    Some(bars("Dropped (packets)", counts)?.figure("drops", "Drops by reason"))
}

fn overhead(result: &RunResult) -> Option<Figure> {
    let counts = result.control_by_kind.iter().map(|(kind, sent)| (kind, sent.frames));
    Some(bars("Control traffic (frames)", counts)?.figure("overhead", "Overhead by kind"))
}

/// The counts above zero, largest first.
fn bars<'a>(label: &str, counts: impl Iterator<Item = (&'a String, u64)>) -> Option<Bars> {
    let counts = counts.filter(|&(_, count)| count > 0);
    let mut bars: Vec<_> = counts.map(|(name, count)| (name.clone(), count as f64, None)).collect();
    bars.sort_by(|a, b| b.1.total_cmp(&a.1));
    (!bars.is_empty()).then(|| Bars { label: label.to_owned(), bars, ..Bars::default() })
}
