//! One flow of Termite across a diamond of four still nodes.

use formicary_driver::error::Error;
use formicary_engine::{Observer, PacketEvent, Run, RunError};
use formicary_scenario::ChangeKind;
use formicary_types::{NodeId, PacketId, SimTime, Span};

use crate::reproduce::ProbeRunner;
use crate::reproduce::lab::{delivery_until, favourite};

const DIAMOND: &str = include_str!("../../../papers/ramya/probes/diamond.toml");
const SOURCE: NodeId = NodeId(0);
const DESTINATION: NodeId = NodeId(3);

/// The readings of the paper that a diamond can tell apart, named as in the sweep.
const VARIANTS: [(&str, &[&str]); 3] = [
    ("termite", &[]),
    ("end-to-end acks", &["protocol.termite.acknowledgement=end-to-end"]),
    ("F = 1", &["protocol.termite.sensitivity=1"]),
];

pub fn run(lab: &mut ProbeRunner<'_>) -> Result<(), Error> {
    for (variant, set) in VARIANTS {
        steady(lab, variant, set)?;
        breaking(lab, variant, set)?;
    }
    fading(lab)
}

/// Counts the packets that each node receives.
#[derive(Default)]
struct Load([u32; 4]);

impl Observer for Load {
    fn packet(&mut self, _: SimTime, node: NodeId, _: PacketId, event: PacketEvent) {
        self.0[node.index()] += u32::from(matches!(event, PacketEvent::Received { .. }));
    }
}

fn steady(lab: &mut ProbeRunner<'_>, variant: &str, set: &[&str]) -> Result<(), Error> {
    /// Seconds by which the first search is over, and before the second packet.
    const FOUND: f64 = 3.2;
    for world in &lab.worlds(DIAMOND, set)? {
        let (mut load, end) = (Load::default(), world.settings.duration.as_secs_f64());
        let (paths, delivery) = lab.play(world, Some(&mut load), |run| {
            run.advance(SimTime::from_secs_f64(FOUND))?;
            Ok((run.routes(SOURCE, Some(DESTINATION))?.len(), delivery_until(run, end)?))
        })?;
        let later =
            lab.observe_frames(world, "rreq", end)?.iter().filter(|rreq| rreq.at > FOUND).count();
        let [_, one, other, _] = load.0.map(f64::from);
        lab.note(world, &format!("{variant}: paths"), "", paths as f64);
        lab.note(world, &format!("{variant}: steady delivery"), "%", delivery);
        lab.note(world, &format!("{variant}: later requests"), "", later as f64);
        lab.note(
            world,
            &format!("{variant}: lesser share"),
            "%",
            100.0 * one.min(other) / (one + other),
        );
    }
    Ok(())
}

/// End-to-end acknowledgements make sure that there is pheromone to fade when the traffic stops.
fn fading(lab: &mut ProbeRunner<'_>) -> Result<(), Error> {
    let pheromone = |run: &mut Run<'_>| -> Result<Option<f64>, RunError> {
        Ok(favourite(&run.routes(SOURCE, Some(DESTINATION))?).and_then(|entry| entry.value))
    };
    for world in &lab.worlds(DIAMOND, &["traffic.stop=20", VARIANTS[1].1[0]])? {
        let (amount, lifetime) = lab.play(world, None, |run| {
            let unused_from = SimTime::from_secs_f64(20.0);
            run.advance(unused_from)?;
            let amount = pheromone(run)?.unwrap_or(f64::NAN);
            while pheromone(run)?.is_some() && run.now() < run.end() {
                run.advance(run.now() + Span::from_millis(50))?;
            }
            Ok((amount, (run.now() - unused_from).as_secs_f64()))
        })?;
        lab.note(world, "lifetime", "s", lifetime);
        lab.note(world, "lifetime by formula", "s", libm::log(amount / 0.1) / libm::log(1.25));
    }
    Ok(())
}

fn breaking(lab: &mut ProbeRunner<'_>, variant: &str, set: &[&str]) -> Result<(), Error> {
    for world in &lab.worlds(DIAMOND, set)? {
        let delivery = lab.play(world, None, |run| {
            run.advance(SimTime::from_secs_f64(40.2))?;
            let routes = run.routes(SOURCE, Some(DESTINATION))?;
            let Some(relay) = favourite(&routes) else { return Ok(f64::NAN) };
            run.change(relay.via, ChangeKind::Down);
            delivery_until(run, 50.2)
        })?;
        lab.note(world, &format!("{variant}: delivery after the break"), "%", delivery);
    }
    Ok(())
}
