//! One node's choice of next hop, and how often a node has no candidate for it.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use formicary_driver::error::Error;
use formicary_engine::{Run, RunError};
use formicary_scenario::{ChangeKind, Scenario};
use formicary_types::{NodeId, Position, RouteEntry, SimTime};

use super::void_probability;
use crate::report::plot::{Lines, Series};
use crate::reproduce::ProbeRunner;
use crate::reproduce::lab::{favourite, field};
use crate::reproduce::plots::lines;
use crate::reproduce::sample::mean;

const FAN: &str = include_str!("../../../papers/leibnitz/probes/fan.toml");
const PROBABILITY: &str = "Probability as next hop (%)";

pub fn run(lab: &mut ProbeRunner<'_>) -> Result<(), Error> {
    equilibria(lab, "full", "protocol.maras.beta=50")?;
    equilibria(lab, "flat", "protocol.maras.beta=0")?;
    shares(lab, 2, 1.0)?;
    by_activity(lab)?;
    departure(lab)?;
    voids(lab)
}

/// The source's entries for its destination after each step up to `last`.
fn history(run: &mut Run<'_>, last: u32) -> Result<Vec<Vec<RouteEntry>>, RunError> {
    let (source, destination) = (run.flows()[0].source, run.flows()[0].destination);
    let first = run.now().as_secs_f64() as u32 + 1;
    let after = |step: u32| {
        run.advance(SimTime::from_secs_f64(step.into()))?;
        run.routes(source, Some(destination))
    };
    (first..=last).map(after).collect()
}

/// A source with some candidates, whose activity settles at `activity`.
fn fan(
    lab: &ProbeRunner<'_>,
    candidates: u32,
    activity: f64,
    set: &[&str],
) -> Result<Vec<Scenario>, Error> {
    let relays: String = (0..candidates).map(|place| format!(", [100, {}]", 10 * place)).collect();
    // Each step's score of 1 gives a' = 0.9 a + 0.1, of which the share r is left a step later.
    let retention = activity / (0.1 + 0.9 * activity);
    let own = [
        format!("nodes.positions=[[0, 0], [200, 0]{relays}]"),
        format!("protocol.maras.activity_retention={}", retention.min(1.0)),
    ];
    lab.worlds(FAN, &[&[own[0].as_str(), &own[1]], set].concat())
}

/// The values that eight candidates settle at, with just enough noise to break their tie.
fn equilibria(lab: &mut ProbeRunner<'_>, name: &str, beta: &str) -> Result<(), Error> {
    for world in &fan(lab, 8, 1.0, &[beta, "protocol.maras.noise=0.00001"])? {
        let last = lab.play(world, None, |run| history(run, 300))?.pop().unwrap_or_default();
        let values = || last.iter().filter_map(|entry| entry.value);
        lab.note(world, &format!("{name} high"), "", values().fold(f64::NAN, f64::max));
        lab.note(world, &format!("{name} low"), "", values().fold(f64::NAN, f64::min));
    }
    Ok(())
}

/// Notes the mean probability of the likeliest candidate and of the least likely.
fn shares(lab: &mut ProbeRunner<'_>, candidates: u32, activity: f64) -> Result<(), Error> {
    const SETTLED: usize = 100;
    let extremes = [("most", f64::max as fn(_, _) -> _), ("least", f64::min)];
    for world in &fan(lab, candidates, activity, &[])? {
        let steps = lab.play(world, None, |run| history(run, 300))?;
        for (name, pick) in extremes {
            let extreme = |row: &Vec<RouteEntry>| {
                row.iter().map(|entry| 100.0 * entry.probability).fold(f64::NAN, pick)
            };
            let shares: Vec<_> = steps[SETTLED..].iter().map(extreme).collect();
            lab.note(world, &format!("{name} of {candidates} at {activity}"), "%", mean(&shares));
        }
    }
    Ok(())
}

/// Figure 2.
fn by_activity(lab: &mut ProbeRunner<'_>) -> Result<(), Error> {
    let activities = || (0..=10).map(|tenths| f64::from(tenths) / 10.0);
    activities().try_for_each(|activity| shares(lab, 8, activity))?;
    let series = ["most", "least"].map(|name| {
        let point = |activity| lab.reading(&format!("{name} of 8 at {activity}")).point(activity);
        let points = activities().filter_map(point).collect();
        Series { name: format!("the {name} likely of eight"), points }
    });
    let caption = "Figure 2: how activity sharpens the choice";
    lab.show(lines("Activity", PROBABILITY, series.into()).figure("leibnitz-fig2", caption));
    Ok(())
}

/// Figure 5: the source's favourite goes down after step 500.
fn departure(lab: &mut ProbeRunner<'_>) -> Result<(), Error> {
    const LEAVES: u32 = 500;
    const FAVOURED: f64 = 0.8;
    let worlds = lab.worlds("leibnitz", &["nodes.placement=uniform", "radio.range=300"])?;
    for (place, world) in worlds.iter().enumerate() {
        let (before, gone, after) = lab.play(world, None, |run| {
            let before = history(run, LEAVES)?;
            let gone = before.last().and_then(|row| favourite(row)).map(|entry| entry.via);
            if let Some(node) = gone {
                run.change(node, ChangeKind::Down);
            }
            Ok((before, gone, history(run, 2 * LEAVES)?))
        })?;
        let has_switched = |row: &Vec<RouteEntry>| {
            favourite(row).is_some_and(|new| Some(new.via) != gone && new.probability >= FAVOURED)
        };
        let steps = after.iter().position(has_switched).unwrap_or(after.len()) + 1;
        lab.note(world, "steps to switch", "steps", steps as f64);
        if place == 0 {
            let caption = "Figure 5: the source's favourite leaves at step 500";
            lab.show(choices(&[before, after].concat()).figure("leibnitz-fig5", caption));
        }
    }
    Ok(())
}

/// The probabilities, step by step, of the neighbours that were chosen most.
fn choices(steps: &[Vec<RouteEntry>]) -> Lines {
    const SHOWN: usize = 4;
    let mut totals = BTreeMap::<NodeId, f64>::new();
    for entry in steps.iter().flatten() {
        *totals.entry(entry.via).or_default() += entry.probability;
    }
    let mut ranked: Vec<_> = totals.into_iter().collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let series = ranked.iter().take(SHOWN).map(|&(via, _)| {
        let point = |(row, step): (&Vec<RouteEntry>, u32)| {
            let entry = row.iter().find(|entry| entry.via == via);
            (f64::from(step), entry.map_or(0.0, |entry| 100.0 * entry.probability))
        };
        Series::plain(&format!("node {}", via.0), steps.iter().zip(1..).map(point))
    });
    lines("Time (steps)", PROBABILITY, series.collect())
}

/// Figure 8, on fields of 25 km² so that most nodes are far from a border.
fn voids(lab: &mut ProbeRunner<'_>) -> Result<(), Error> {
    const DENSITIES: [u32; 7] = [5, 10, 20, 30, 50, 75, 100];
    for range in [150, 300] {
        let name = |density| format!("voids at {density} and {range}");
        for density in DENSITIES {
            let set = [format!("nodes.count={}", 25 * density), format!("radio.range={range}")];
            for world in &lab.worlds("leibnitz", &["nodes.area=[5000, 5000]", &set[0], &set[1]])? {
                lab.note(world, &name(density), "%", share_in_voids(world));
            }
        }
        let formula = |label, factor| {
            let chance = |density| void_probability(density, f64::from(range) / 1e3, factor);
            Series::plain(label, (0..=100).map(f64::from).map(|x| (x, 100.0 * chance(x))))
        };
        let counted = DENSITIES.iter().filter_map(|&at| lab.reading(&name(at)).point(at.into()));
        let counted = Series { name: "counted".to_owned(), points: counted.collect() };
        let series = vec![counted, formula("Eq. 8 as printed", PI), formula("without π", 1.0)];
        let plot = lines("Density (nodes per km²)", "Nodes with no candidate (%)", series);
        let caption = format!("Figure 8: a range of {range} m");
        lab.show(plot.figure(&format!("leibnitz-fig8-{range}"), &caption));
    }
    Ok(())
}

/// Of the nodes clear of the border, the percentage with no neighbour nearer a point 1 km east.
fn share_in_voids(world: &Scenario) -> f64 {
    let (mut field, now, range) = (field(world), SimTime::ZERO, world.settings.radio.range);
    let (clear, mut neighbors, mut in_void) = (range..5000.0 - range, Vec::new(), Vec::new());
    for node in NodeId::all(field.node_count()) {
        let here = field.position(now, node);
        if clear.contains(&here.x) && clear.contains(&here.y) {
            let target = Position { x: here.x + 1000.0, ..here };
            field.neighbors(now, node, &mut neighbors);
            let mut gaps =
                neighbors.iter().map(|&other| field.position(now, other).distance(target));
            in_void.push(if gaps.any(|gap| gap < 1000.0) { 0.0 } else { 100.0 });
        }
    }
    mean(&in_void)
}
