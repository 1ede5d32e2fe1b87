use std::collections::{BTreeMap, BTreeSet};

use formicary_types::Stream;
use serde_json::json;

use super::*;

const NODES: usize = 8;
const LAG: Span = Span::from_secs(1);
const SINK: NodeId = NodeId(7);

/// An observer with times in seconds and plain numbers for nodes.
struct Script(LoopObserver);

fn at(seconds: u32) -> SimTime {
    SimTime::from_secs_f64(seconds.into())
}

impl Script {
    fn new() -> Self {
        Self(LoopObserver::new(NODES, SimTime::ZERO, LAG))
    }

    fn add(&mut self, seconds: u32, kind: u8, entries: &[(u32, u32)]) {
        for &(node, via) in entries {
            self.0.route_added(at(seconds), NodeId(node), SINK, NodeId(via), MessageKind(kind));
        }
    }

    fn remove(&mut self, seconds: u32, node: u32, via: u32) {
        self.0.route_removed(at(seconds), NodeId(node), SINK, NodeId(via));
    }

    fn summary(&mut self, seconds: u32) -> LoopSummary {
        self.0.summary(at(seconds), &["reply".into(), "repair".into()]).unwrap()
    }
}

#[test]
fn loops_are_told_apart_by_length_lifetime_and_cause() {
    let mut script = Script::new();
    script.add(0, 0, &[(0, 1), (1, 2), (2, 3), (3, 7)]);
    script.add(1, 0, &[(1, 0)]);
    script.add(2, 1, &[(3, 4), (4, 1)]);
    script.remove(4, 0, 1);
    script.remove(5, 3, 7);
    let counts = |total: u64, two_node: u64, length: f64, mean: f64, max: f64| {
        json!({ "total": total, "two_node": two_node, "length_mean": length,
                "lifetime_mean_s": mean, "lifetime_max_s": max })
    };
    let mut expected = counts(2, 1, 3.0, 5.5, 8.0);
    expected["standing"] = json!(1);
    expected["by_length"] = json!({ "2": 1, "4": 1 });
    expected["by_cause"] =
        json!({ "reply": counts(1, 1, 2.0, 3.0, 3.0), "repair": counts(1, 0, 4.0, 8.0, 8.0) });
    assert_eq!(serde_json::to_value(script.summary(10)).unwrap(), expected);
    let read_back: LoopSummary = serde_json::from_str(&expected.to_string()).unwrap();
    assert_eq!(read_back, script.summary(10));
}

#[test]
fn merging_paths_other_destinations_and_the_destination_itself_make_no_loop() {
    let mut script = Script::new();
    script.add(0, 0, &[(0, 1), (0, 2), (1, 3), (2, 3), (1, 2), (3, 7), (7, 3)]);
    script.0.route_added(at(0), NodeId(1), NodeId(6), NodeId(0), MessageKind(0));
    assert_eq!(script.summary(1), LoopSummary::default());
}

#[test]
fn an_entry_reported_twice_counts_once() {
    let mut script = Script::new();
    script.add(0, 0, &[(0, 1), (1, 0), (1, 0), (0, 1)]);
    script.remove(1, 1, 0);
    let summary = script.summary(9);
    assert_eq!((summary.all.total, summary.standing), (1, 0));
}

#[test]
fn a_node_that_goes_down_takes_its_entries_and_their_loops_along() {
    let mut script = Script::new();
    script.add(0, 0, &[(0, 1), (1, 2), (2, 0)]);
    script.0.node_down(at(3), NodeId(1));
    script.add(4, 0, &[(2, 1)]);
    let summary = script.summary(9);
    assert_eq!((summary.all.total, summary.all.lifetime_max_s), (1, Some(3.0)));
    // The others still point at it when it is back.
    script.add(5, 0, &[(1, 0)]);
    assert_eq!(script.summary(9).by_length, BTreeMap::from([(2, 1), (3, 1)]));
}

#[test]
fn a_late_report_does_not_outlive_the_node_that_made_it() {
    let mut script = Script::new();
    script.add(0, 0, &[(0, 1)]);
    script.0.node_down(at(3), NodeId(1));
    script.0.node_down(at(3), NodeId(5));
    script.add(2, 0, &[(1, 0)]);
    let summary = script.summary(9);
    assert_eq!((summary.standing, summary.all.lifetime_max_s), (0, Some(1.0)));
}

#[test]
fn a_protocol_that_reports_nothing_gets_no_verdict_and_costs_no_memory() {
    let mut script = Script::new();
    (0..100).for_each(|second| script.0.node_down(at(second), NodeId(1)));
    assert_eq!(script.0.downs.len(), 2);
    assert_eq!(script.0.summary(at(100), &[]), None);
}

#[test]
fn the_warm_up_counts_no_loops_but_its_entries_stay() {
    let mut script = Script(LoopObserver::new(NODES, at(5), LAG));
    script.add(1, 0, &[(0, 1), (1, 0), (1, 2)]);
    script.add(6, 0, &[(2, 0)]);
    assert_eq!(script.summary(9).by_length, BTreeMap::from([(3, 1)]));
}

#[test]
fn reports_about_unknown_nodes_and_kinds_do_no_harm() {
    let mut script = Script::new();
    script.add(0, 0, &[(0, 99), (99, 0), (0, 1)]);
    script.remove(0, 99, 0);
    script.0.route_removed(at(0), NodeId(0), NodeId(99), NodeId(1));
    script.add(0, 9, &[(1, 0)]);
    assert_eq!(script.summary(1).by_cause.keys().collect::<Vec<_>>(), ["kind-9"]);
}

/// The fewest entries that lead from `from` to `to`, by widening a set one hop at a time.
fn distance(entries: &BTreeSet<(u32, u32)>, from: u32, to: u32) -> Option<usize> {
    let step = |set: &BTreeSet<u32>| {
        Some(entries.iter().filter(|(node, _)| set.contains(node)).map(|&(_, via)| via).collect())
    };
    let rings = std::iter::successors(Some(BTreeSet::from([from])), step);
    rings.take(NODES).position(|ring| ring.contains(&to))
}

#[test]
fn random_tables_give_the_lengths_that_a_plain_search_finds() {
    let (mut script, mut entries, mut lengths) = (Script::new(), BTreeSet::new(), BTreeMap::new());
    let mut random = Stream::new(1, "loops", 0);
    script.add(0, 0, &[(0, 7)]);
    for second in 0..5000 {
        let node = random.below(7) as u32;
        let via = (node + 1 + random.below(6) as u32) % 7;
        if random.chance(0.02) {
            entries.retain(|&(owner, _)| owner != node);
            script.0.node_down(at(second), NodeId(node));
        } else if random.chance(0.7) {
            entries.remove(&(node, via));
            script.remove(second, node, via);
        } else if entries.insert((node, via)) {
            script.add(second, 0, &[(node, via)]);
            if let Some(hops) = distance(&entries, via, node) {
                *lengths.entry(hops + 1).or_insert(0) += 1;
            }
        }
        assert!(script.summary(second).standing <= entries.len() as u64);
    }
    assert!(lengths.len() >= 4, "{lengths:?}");
    assert_eq!(script.summary(5000).by_length, lengths);
}
