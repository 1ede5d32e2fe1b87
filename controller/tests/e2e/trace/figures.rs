//! Every figure of result.json that concerns packets or frames, computed again from the trace.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{Row, SCENARIO, count, number};
use crate::support::{Workspace, rows};

const WARM_UP_S: f64 = 1.5;
const MEASURED_S: f64 = 6.0 - WARM_UP_S;

/// The fields that say what ran, or that tell of radios and routing tables.
const OTHER_FIELDS: &str = "format version build protocol mac seed nodes duration_s warm_up_s \
    transfers energy_j first_battery_empty_s loops loops_formed warnings digest agents wall_s speed \
    lag_p50_s lag_p99_s lag_max_s timing propagation";

#[test]
fn the_trace_gives_the_result() {
    let space = Workspace::new();
    space.write("s.toml", SCENARIO);
    let mut seen = BTreeMap::new();
    for protocol in ["aodv", "uniform-ant"] {
        let result =
            space.result(&["s.toml", "--trace", "--protocol", protocol, "--out", protocol]);
        let again = figures(&space, protocol);
        for (field, value) in result.as_object().unwrap() {
            if !OTHER_FIELDS.split_whitespace().any(|other| other == field) {
                // Percentiles come from a histogram.
                let tolerance =
                    if field.contains("_p9") || field.contains("_p5") { 4e-3 } else { 1e-9 };
                let ours = again.get(field).unwrap_or_else(|| panic!("`{field}` is not computed"));
                assert!(agree(value, ours, tolerance), "{protocol} {field}: {value} and {ours}");
                *seen.entry(field.clone()).or_default() |= !value.is_null() && *value != 0;
            }
        }
    }
    seen.retain(|_, has_value: &mut bool| !*has_value);
    assert_eq!(Vec::from_iter(seen.keys()), ["malformed_frames"], "these were never above zero");
}

fn agree(a: &Value, b: &Value, tolerance: f64) -> bool {
    match (a, b) {
        (Value::Number(a), Value::Number(b)) => {
            let (a, b) = (a.as_f64().unwrap(), b.as_f64().unwrap());
            (a - b).abs() <= tolerance * a.abs()
        }
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| agree(a, b, tolerance))
        }
        _ if a.is_object() && a.get("shortest_hops").is_some() => {
            a.as_object().unwrap().iter().all(|(key, a)| agree(a, &b[key], tolerance))
        }
        _ => a == b,
    }
}

fn mean(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let values = Vec::from_iter(values);
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

fn percentile(values: &[f64], share: f64) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted.get(((share * sorted.len() as f64).ceil() as usize).checked_sub(1)?).copied()
}

fn with<'a>(rows: &[&'a Row], column: &str, value: &str) -> Vec<&'a Row> {
    rows.iter().copied().filter(|row| row[column] == value).collect()
}

fn sum(rows: &[&Row], column: &str) -> f64 {
    rows.iter().map(|row| number(row, column)).sum()
}

fn delay(row: &&Row) -> f64 {
    number(row, "ended_s") - number(row, "sent_s")
}

fn hop_ratio(row: &&Row) -> f64 {
    number(row, "hops") / number(row, "shortest_hops")
}

fn figures(space: &Workspace, run: &str) -> serde_json::Map<String, Value> {
    let [all_packets, all_events] =
        ["packets", "events"].map(|table| space.gzip_rows(&format!("{run}/{table}.csv.gz")));
    let [flows, nodes] = ["flows", "nodes"].map(|it| rows(&space.read(&format!("{run}/{it}.csv"))));
    let packets = Vec::from_iter(all_packets.iter().filter(|it| number(it, "sent_s") >= WARM_UP_S));
    let events = Vec::from_iter(all_events.iter().filter(|it| number(it, "time_s") >= WARM_UP_S));
    check_nodes(&nodes, &all_packets, &packets, &events);

    let delivered = with(&packets, "fate", "delivered").len() as f64;
    let parts = [
        of_packets(&packets, &events),
        of_flows(&flows, &all_packets, &packets),
        of_frames(&events, delivered, &space.read(&format!("{run}/result.json"))),
        json!({ "energy_per_packet_j": active_joules(&nodes) / delivered }),
    ];
    parts.into_iter().flat_map(|part| part.as_object().cloned().unwrap()).collect()
}

/// The scenario's radios draw 1 W while they transmit, and nothing while they receive.
fn active_joules(nodes: &[Row]) -> f64 {
    sum(&Vec::from_iter(nodes), "airtime_s")
}

fn of_packets(packets: &[&Row], events: &[&Row]) -> Value {
    let delivered = with(packets, "fate", "delivered");
    let has_path = |row: &&Row| !row["shortest_hops"].is_empty();
    let with_path = Vec::from_iter(delivered.iter().copied().filter(has_path));
    let delays = Vec::from_iter(delivered.iter().map(delay));
    let round_trip = |row: &&Row| number(row, "ended_s") - number(row, "requested_s");
    let round_trips = Vec::from_iter(with(&delivered, "role", "response").iter().map(round_trip));
    let mut dropped = count(packets.iter().copied(), "fate");
    let in_flight = dropped.remove("in_flight").unwrap_or(0);
    dropped.remove("delivered");
    let by_distance =
        count(with_path.iter().copied(), "shortest_hops").into_iter().map(|(hops, count)| {
            let ratio = mean(with(&with_path, "shortest_hops", hops).iter().map(hop_ratio));
            let hops: u32 = hops.parse().unwrap();
            json!({ "shortest_hops": hops, "delivered": count, "hop_ratio_mean": ratio })
        });
    let loops = with(events, "event", "loop");
    let (sent, bytes) = (packets.len() as f64, sum(&delivered, "delivered_bytes"));
    json!({
        "sent": sent,
        "delivered": delivered.len(),
        "in_flight": in_flight,
        "dropped": dropped,
        "delivery_ratio": delivered.len() as f64 / sent,
        "reachable_ratio": packets.iter().copied().filter(has_path).count() as f64 / sent,
        "delivered_bytes": bytes,
        "throughput_bps": 8.0 * bytes / MEASURED_S,
        "delay_mean_s": mean(delays.clone()),
        "delay_p50_s": percentile(&delays, 0.5),
        "delay_p95_s": percentile(&delays, 0.95),
        "delay_p99_s": percentile(&delays, 0.99),
        "rtt_mean_s": mean(round_trips.clone()),
        "rtt_p95_s": percentile(&round_trips, 0.95),
        "hops_mean": mean(delivered.iter().map(|row| number(row, "hops"))),
        "hop_ratio_mean": mean(with_path.iter().map(hop_ratio)),
        "shortest_path_ratio": mean(with_path.iter().map(|row| f64::from(hop_ratio(row) <= 1.0))),
        "by_distance": Vec::from_iter(by_distance),
        "looped_packets": loops.iter().filter(|it| packets.iter().any(|p| p["id"] == it["packet"])).count(),
    })
}

fn of_flows(flows: &[Row], all_packets: &[Row], packets: &[&Row]) -> Value {
    let (mut changes, mut rates, mut completions) = (Vec::new(), Vec::new(), Vec::new());
    for flow in flows {
        let own = with(packets, "flow", &flow["flow"]);
        let delivered = with(&own, "fate", "delivered");
        let delays = Vec::from_iter(with(&delivered, "role", "data").iter().map(delay));
        let own_changes = Vec::from_iter(delays.windows(2).map(|pair| (pair[1] - pair[0]).abs()));

        let (start, mut end) = (number(flow, "start_s"), number(flow, "stop_s"));
        let whole_run = with(&Vec::from_iter(all_packets), "flow", &flow["flow"]);
        if flow["transport"] == "tcp" && sum(&whole_run, "delivered_bytes") == super::TRANSFER {
            let last = whole_run.iter().rfind(|row| row["delivered_bytes"] != "0").unwrap();
            end = number(last, "ended_s");
            completions.push(end - start);
        }
        let rate = 8.0 * sum(&delivered, "delivered_bytes") / (end - start.max(WARM_UP_S));
        let expected = [json!(own.len()), json!(rate), json!(mean(own_changes.clone()))];
        for (column, expected) in ["sent", "throughput_bps", "jitter_s"].iter().zip(expected) {
            let written = json!(flow[*column].parse::<f64>().ok());
            assert!(agree(&written, &expected, 1e-6), "{column} is not {expected}: {flow:?}");
        }
        changes.extend(own_changes);
        rates.push(rate);
    }
    let (mean_rate, squares) = (mean(rates.clone()).unwrap(), rates.iter().map(|x| x * x));
    json!({
        "jitter_s": mean(changes),
        "fairness": mean_rate * mean_rate / mean(squares).unwrap(),
        "transfers_completed": completions.len(),
        "completion_mean_s": mean(completions),
    })
}

fn of_frames(events: &[&Row], delivered: f64, result: &str) -> Value {
    let sent = with(events, "event", "transmit");
    let first_attempts = with(&sent, "retry", "0");
    let control = with(&first_attempts, "frame", "control");
    let hellos = control.iter().filter(|row| row["message"].starts_with("hello")).count();
    // The result also names the kinds of message that were never sent.
    let result: Value = serde_json::from_str(result).unwrap();
    let by_kind = result["control_by_kind"].as_object().unwrap().keys().map(|kind| {
        let frames = with(&control, "message", kind);
        (kind, json!({ "frames": frames.len(), "bytes": sum(&frames, "bytes") as u64 }))
    });
    let control_drops = with(&with(events, "event", "drop"), "frame", "control");
    json!({
        "control_frames": control.len(),
        "control_bytes": sum(&control, "bytes"),
        "control_by_kind": BTreeMap::from_iter(by_kind),
        "hello_frames": hellos,
        "overhead": (control.len() - hellos) as f64 / delivered,
        "routing_load": control.len() as f64 / delivered,
        "data_frames": with(&first_attempts, "frame", "data").len(),
        "retry_frames": with(&sent, "retry", "1").len(),
        "frames": sent.len(),
        "control_queue_drops": with(&control_drops, "reason", "queue_full").len(),
        "malformed_frames": with(events, "event", "malformed").len(),
    })
}

fn check_nodes(nodes: &[Row], all_packets: &[Row], packets: &[&Row], events: &[&Row]) {
    let sources = BTreeMap::from_iter(all_packets.iter().map(|row| (&row["id"], &row["source"])));
    let data = with(&with(events, "retry", "0"), "frame", "data");
    let forwarded = data.into_iter().filter(|row| *sources[&row["packet"]] != row["node"]);
    let lost = packets.iter().copied().filter(|row| row["fate"] != "delivered");
    let (forwarded, lost) = (count(forwarded, "node"), count(lost, "ended_at"));
    for node in nodes {
        let expected = [&forwarded, &lost].map(|it| *it.get(&*node["node"]).unwrap_or(&0) as f64);
        assert_eq!([number(node, "forwarded"), number(node, "dropped")], expected, "{node:?}");
    }
}
