//! Scenario keys in words, for axes and headings.

use super::layout::Axis;

/// Keys whose own words would not do.
const LABELS: &[(&str, &str)] = &[
    ("churn.mean_down", "Mean downtime"),
    ("churn.mean_up", "Mean uptime"),
    ("metrics.warm_up", "Warm-up"),
    ("mobility.pause", "Pause time"),
    ("mobility.speed_max", "Maximum speed"),
    ("mobility.speed_min", "Minimum speed"),
    ("nodes.count", "Number of nodes"),
    ("nodes.density", "Node density"),
    ("radio.battery", "Battery capacity"),
    ("radio.bitrate", "Bit rate"),
    ("radio.loss", "Frame loss probability"),
    ("radio.mac", "MAC"),
    ("radio.queue", "Queue length"),
    ("traffic.flows", "Number of flows"),
    ("traffic.rate", "Packet rate of a flow"),
    ("traffic.size", "Packet size"),
    ("traffic.transfer", "Transfer size"),
    ("traffic.transport", "Transport"),
    ("traffic.window", "TCP window in segments"),
];

/// "Pause time (s)".
pub fn axis_label(axis: &Axis) -> String {
    let words = in_words(&axis.key);
    axis.unit.as_ref().map(|unit| format!("{words} ({unit})")).unwrap_or(words)
}

/// "Number of nodes: 50".
pub fn setting_label(axis: &Axis, value: &str) -> String {
    let unit = axis.unit.as_ref().map(|unit| format!(" {unit}")).unwrap_or_default();
    format!("{}: {value}{unit}", in_words(&axis.key))
}

fn in_words(key: &str) -> String {
    if let Some((_, label)) = LABELS.iter().find(|(known, _)| *known == key) {
        return (*label).to_owned();
    }
    // The legend already names the protocol.
    let parameter = key.strip_prefix("protocol.").and_then(|rest| rest.split_once('.'));
    let words = parameter.map_or(key, |(_, name)| name).replace(['.', '_'], " ");
    let mut letters = words.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_key_becomes_words() {
        let keys = ["mobility.speed_max", "radio.range", "protocol.*.ant_rate", "size"];
        assert_eq!(keys.map(in_words), ["Maximum speed", "Radio range", "Ant rate", "Size"]);
    }
}
