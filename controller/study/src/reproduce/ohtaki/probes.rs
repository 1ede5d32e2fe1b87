//! The layouts, single ants and HSLS's updates, as they can be seen from outside the nodes.

use std::collections::{BTreeSet, VecDeque};

use formicary_driver::error::Error;
use formicary_scenario::{Change, ChangeKind, Scenario};
use formicary_types::{IP_UDP_HEADER_BYTES, NodeId, Recipient, SimTime};

use crate::report::plot::{Lines, Series};
use crate::reproduce::ProbeRunner;
use crate::reproduce::lab::{ObservedFrame, field};
use crate::reproduce::sample::mean;

const LINE: &str = include_str!("../../../papers/ohtaki/probes/line.toml");
/// Seconds by which the ants of the `ohtaki` scenario have ended, and no data has been sent.
const ANTS_END: f64 = 1999.0;

pub fn run(lab: &mut ProbeRunner<'_>) -> Result<(), Error> {
    layouts(lab)?;
    count_ants(lab, "fixed", &["protocol.scalable-ant.multistep_ttl=false"])?;
    count_ants(lab, "multistep", &[])?;
    count_ants(lab, "TTL 1024", &["protocol.scalable-ant.max_ttl=1024"])?;
    let series = vec![reach(lab, "random walk", false)?, reach(lab, "migration", true)?];
    let lines = Lines::new("Greatest distance reached (hops)", "Ants, of 1000", series);
    lab.show(lines.figure("ohtaki-fig2", "Figure 2: how far ants with a TTL of 64 get"));
    updates(lab)
}

/// Each node's neighbours.
fn graph(world: &Scenario) -> Vec<Vec<NodeId>> {
    let mut field = field(world);
    let nodes = NodeId::all(field.node_count());
    let neighbors = |node| {
        let mut found = Vec::new();
        field.neighbors(SimTime::ZERO, node, &mut found);
        found
    };
    nodes.map(neighbors).collect()
}

/// The hops from one node to each that it can reach.
fn distances(graph: &[Vec<NodeId>], from: NodeId) -> Vec<Option<u32>> {
    let (mut hops, mut queue) = (vec![None; graph.len()], VecDeque::from([(from, 0)]));
    hops[from.index()] = Some(0);
    while let Some((node, distance)) = queue.pop_front() {
        for &next in &graph[node.index()] {
            if hops[next.index()].is_none() {
                hops[next.index()] = Some(distance + 1);
                queue.push_back((next, distance + 1));
            }
        }
    }
    hops
}

fn layouts(lab: &mut ProbeRunner<'_>) -> Result<(), Error> {
    for world in &lab.worlds("ohtaki", &[])? {
        let graph = graph(world);
        let degrees: Vec<_> = graph.iter().map(|neighbors| neighbors.len() as f64).collect();
        let all_pairs = NodeId::all(graph.len()).flat_map(|node| distances(&graph, node));
        lab.note(world, "degree", "", mean(&degrees));
        lab.note(world, "diameter", "hops", all_pairs.flatten().max().unwrap_or(0).into());
    }
    Ok(())
}

/// The frames of each ant. An ant hops every 0.1 ms, and ends long before the next sets out.
fn ants(frames: &[ObservedFrame]) -> impl Iterator<Item = &[ObservedFrame]> {
    frames.chunk_by(|earlier, later| later.at - earlier.at < 1e-3)
}

/// How many ants make 10,000 hops, and what a link would carry if every node sent such ants.
fn count_ants(lab: &mut ProbeRunner<'_>, name: &str, set: &[&str]) -> Result<(), Error> {
    /// The paper's sum assumes this many neighbours, and so half as many links for each node.
    const DEGREE: f64 = 10.0;
    let set = [set, &["protocol.scalable-ant.hop_budget=10000"]].concat();
    for world in &lab.worlds("ohtaki", &set)? {
        let frames = lab.observe_frames(world, "ant", ANTS_END)?;
        let starts: Vec<_> = ants(&frames).map(|ant| ant[0].at).collect();
        let [first, .., last] = starts[..] else { continue };
        let count = starts.len() as f64;
        let bytes: u32 = frames.iter().map(|hop| hop.frame.size() - IP_UDP_HEADER_BYTES).sum();
        let bit_rate = 8.0 * f64::from(bytes) / count * (count - 1.0) / (last - first);
        lab.note(world, &format!("{name} ants"), "", count);
        lab.note(world, &format!("{name} load"), "kbit/s", bit_rate / (DEGREE / 2.0) / 1e3);
    }
    Ok(())
}

/// Figure 2: the greatest distance from its source that each of 1000 ants reaches.
fn reach(lab: &mut ProbeRunner<'_>, name: &str, migration: bool) -> Result<Series, Error> {
    const FARTHEST: u32 = 24;
    let set = [
        "protocol.name=uniform-ant",
        "protocol.uniform-ant.max_ttl=64",
        "protocol.uniform-ant.hop_budget=64000",
        &format!("protocol.uniform-ant.migration={migration}"),
    ];
    let bin = |hops: u32| format!("{name} to {hops}");
    for world in &lab.worlds("ohtaki", &set)? {
        let frames = lab.observe_frames(world, "ant", ANTS_END)?;
        let Some(first) = frames.first() else { continue };
        let distances = distances(&graph(world), first.from);
        let distance = |hop: &ObservedFrame| match hop.frame.to {
            Recipient::Node(node) => distances[node.index()],
            Recipient::Broadcast => None,
        };
        let farthest = |ant: &[ObservedFrame]| ant.iter().filter_map(distance).max().map(f64::from);
        let reaches: Vec<_> = ants(&frames).filter_map(farthest).collect();
        lab.note(world, &format!("{name} reach"), "hops", mean(&reaches));
        for hops in 1..=FARTHEST {
            let count = reaches.iter().filter(|&&reach| reach == f64::from(hops)).count();
            lab.note(world, &bin(hops), "", count as f64);
        }
    }
    let points = (1..=FARTHEST).filter_map(|hops| lab.reading(&bin(hops)).point(hops.into()));
    Ok(Series { name: name.to_owned(), points: points.collect() })
}

/// The updates that node 1 sends when node 0 goes down just after node 1 has joined.
fn updates(lab: &mut ProbeRunner<'_>) -> Result<(), Error> {
    for mut world in lab.worlds(LINE, &[])? {
        let tick = world.params["update_interval"].as_f64().unwrap_or(f64::NAN);
        let Some(joined) = own_updates(lab, &world)?.first().map(|lsu| lsu.at) else { continue };
        let (at, names) = (SimTime::from_secs_f64(joined + 0.1), world.world().names);
        world.record(Change { at, node: NodeId(0), action: ChangeKind::Down }, &names);
        for (number, lsu) in own_updates(lab, &world)?.iter().enumerate().skip(1) {
            lab.note(&world, &format!("update {number} time"), "ticks", (lsu.at - joined) / tick);
            lab.note(&world, &format!("update {number} TTL"), "", lsu.frame.ttl.into());
        }
    }
    Ok(())
}

/// Relays repeat an update's bytes, so its origin is the first to send them.
fn own_updates(lab: &ProbeRunner<'_>, world: &Scenario) -> Result<Vec<ObservedFrame>, Error> {
    let mut frames = lab.observe_frames(world, "lsu", world.settings.duration.as_secs_f64())?;
    let mut seen = BTreeSet::new();
    frames.retain(|lsu| seen.insert(lsu.frame.bytes.clone()) && lsu.from == NodeId(1));
    Ok(frames)
}
