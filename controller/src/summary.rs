//! A run's result as a person reads it.

use std::path::Path;

use formicary_engine::metrics::RunResult;
use formicary_study::wording::{bit_rate, percent, seconds, significant};
use indicatif::HumanCount as Count;

/// A few lines that say what ran, how it went and where the result is.
pub fn describe(scenario: &str, result: &RunResult, folder: &Path) -> String {
    let RunResult { protocol, nodes, duration_s, seed, .. } = result;
    let lines = [
        ("radio", Some(result.radio())),
        ("delivered", Some(delivery(result))),
        ("dropped", drops(result)),
        ("throughput", throughput(result)),
        ("transfers", transfers(result)),
        ("delay", delay(result)),
        ("round trip", round_trips(result)),
        ("hops", hops(result)),
        ("loops", loops(result)),
        ("control", Some(control(result))),
        ("speed", Some(speed(result))),
        ("time", time(result)),
        ("lag", lag(result)),
        ("behind", result.pace_advice.clone()),
        ("digest", Some(result.digest.clone())),
        ("result", Some(folder.display().to_string())),
    ];
    let lines =
        lines.into_iter().filter_map(|(label, text)| Some(format!("  {label:<11}{}\n", text?)));
    format!("{scenario}: {protocol} on {nodes} nodes for {duration_s} s, seed {seed}\n")
        + &lines.collect::<String>()
}

fn delivery(result: &RunResult) -> String {
    let Some(ratio) = result.delivery_ratio else {
        return "no packet was sent".to_owned();
    };
    let (delivered, sent) = (Count(result.delivered), Count(result.sent));
    let mut text = format!("{} ({delivered} of {sent} packets", percent(ratio));
    if result.in_flight > 0 {
        text += &format!(", {} still in flight", Count(result.in_flight));
    }
    text + ")"
}

fn drops(result: &RunResult) -> Option<String> {
    let mut reasons: Vec<_> = result.dropped.iter().collect();
    reasons.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    let reasons: Vec<_> = reasons.iter().map(|&(why, &n)| format!("{} {why}", Count(n))).collect();
    (!reasons.is_empty()).then(|| reasons.join(", "))
}

fn delay(result: &RunResult) -> Option<String> {
    let [median, mean, tail] =
        [result.delay_p50_s?, result.delay_mean_s?, result.delay_p95_s?].map(seconds);
    let jitter = result.jitter_s.map(|jitter| format!("; jitter {}", seconds(jitter)));
    Some(format!(
        "median {median}, mean {mean}, 95th percentile {tail}{}",
        jitter.unwrap_or_default()
    ))
}

fn throughput(result: &RunResult) -> Option<String> {
    let (rate, fairness) = (bit_rate(result.throughput_bps?), result.fairness?);
    Some(format!("{rate}, fairness {fairness:.2}"))
}

fn transfers(result: &RunResult) -> Option<String> {
    let (done, all) = (Count(result.transfers_completed?), Count(result.transfers?));
    let time = result.completion_mean_s.map(|mean| format!(", in a mean of {}", seconds(mean)));
    Some(format!("{done} of {all} completed{}", time.unwrap_or_default()))
}

fn round_trips(result: &RunResult) -> Option<String> {
    let [mean, tail] = [result.rtt_mean_s?, result.rtt_p95_s?].map(seconds);
    Some(format!("mean {mean}, 95th percentile {tail}"))
}

fn hops(result: &RunResult) -> Option<String> {
    let mut text = format!("mean {:.2}", result.hops_mean?);
    if let Some(ratio) = result.hop_ratio_mean {
        text += &format!(", {ratio:.2} times the shortest path");
    }
    if result.looped_packets > 0 {
        text += &format!("; {} looped", Count(result.looped_packets));
    }
    Some(text)
}

fn loops(result: &RunResult) -> Option<String> {
    let loops = &result.loops.as_ref()?.all;
    let (total, two_node) = (Count(loops.total), Count(loops.two_node));
    let lifetime = seconds(loops.lifetime_mean_s?);
    Some(format!("{total} formed in the tables, {two_node} of two nodes; mean life {lifetime}"))
}

fn time(result: &RunResult) -> Option<String> {
    let timing = result.timing?;
    let [medium, nodes, network, round_trip] =
        [timing.medium_s, timing.nodes_s, timing.network_s, timing.round_trip_s].map(seconds);
    Some(format!("medium {medium}, nodes {nodes}, network {network}; round trip {round_trip}"))
}

fn lag(result: &RunResult) -> Option<String> {
    let [median, tail, worst] =
        [result.lag_p50_s?, result.lag_p99_s?, result.lag_max_s?].map(seconds);
    Some(format!("median {median}, 99th percentile {tail}, worst {worst}"))
}

fn control(result: &RunResult) -> String {
    let (frames, bytes) =
        (Count(result.control_frames), indicatif::DecimalBytes(result.control_bytes));
    format!("{frames} of {} frames on the air, {bytes}", Count(result.frames))
}

fn speed(result: &RunResult) -> String {
    let hosts = match result.agents {
        0 => "embedded".to_owned(),
        1 => "with 1 agent".to_owned(),
        agents => format!("with {agents} agents"),
    };
    let factor = significant(result.duration_s / result.wall_s);
    format!("{} {hosts}, {factor} times real time", seconds(result.wall_s))
}
