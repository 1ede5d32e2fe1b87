//! A scenario's movement and flows, in the files that other simulators read.
//!
//! Every file numbers the nodes from 0, as ns-2 needs.

mod moments;
mod ns2;

use std::io::{self, Write};

use formicary_medium::{Mac, RadioConfig};
use formicary_types::{Diagnostic, Point, SimTime, Span};
use serde_json::json;

use self::moments::{Moment, Moments};
use crate::input::MAX_POSITIONS;
use crate::scenario::Scenario;
use crate::traffic::{Arrivals, Flow};

/// The version of `case.json`.
const FORMAT: u32 = 1;

/// A scenario, and what must be known of all of it before its first line is written.
pub struct Export<'a> {
    scenario: &'a Scenario,
    names: Vec<String>,
    flows: Vec<Flow>,
    starts: Vec<Point>,
    ns2_area: ns2::Ns2Area,
    switches_nodes: bool,
    has_heights: bool,
    changes_heights: bool,
}

/// Writes one file of an export.
pub type Writer<'a> = fn(&Export<'a>, &mut dyn Write) -> io::Result<()>;

impl<'a> Export<'a> {
    /// Each file's name and writer. `case.json` is last, so a folder that has it is whole.
    pub const FILES: [(&'static str, Writer<'a>); 4] = [
        ("moves.ns2", Self::write_ns2),
        ("moves.csv", Self::write_positions),
        ("flows.csv", Self::write_flows),
        ("case.json", Self::write_case),
    ];

    /// Follows every node to the end of `scenario`.
    pub fn scan(scenario: &'a Scenario) -> Result<Self, Diagnostic> {
        let (mut starts, mut bounds, mut switches_nodes) =
            (Vec::new(), ns2::Bounds::default(), false);
        let mut changes_heights = false;
        for (count, moment) in Moments::of(scenario).enumerate() {
            if count == MAX_POSITIONS {
                let message = format!("the movement takes more than {MAX_POSITIONS} positions");
                return Err(Diagnostic::new(message, "shorten `duration`").within(&scenario.name));
            }
            starts.extend((moment.at == SimTime::ZERO).then(|| moment.point()));
            changes_heights |= moment.point().z != starts[moment.node.index()].z;
            bounds.extend([moment.position(), moment.target()]);
            switches_nodes |= moment.switched.is_some();
        }
        let (world, ns2_area) = (scenario.world(), bounds.ns2_area(scenario.settings.nodes.area));
        Ok(Self {
            scenario,
            has_heights: world.motion.heights().exist(),
            changes_heights,
            names: world.names,
            flows: world.flows,
            starts,
            ns2_area,
            switches_nodes,
        })
    }

    /// Where another simulator will not see just what we do.
    pub fn caveats(&self) -> Vec<Diagnostic> {
        let [east, north] = self.ns2_area.offset;
        let settings = &self.scenario.settings;
        let caveats = [
            (
                self.is_renumbered(),
                "the nodes are renumbered from 0".to_owned(),
                "`names` in case.json gives each one's own name",
            ),
            (
                self.ns2_area.offset != [0.0; 2],
                format!("moves.ns2 is shifted by ({east}, {north}) m, into ns-2's area"),
                "distances are the same, and moves.csv is not shifted",
            ),
            (
                self.switches_nodes,
                "nodes go down in this scenario, but not in moves.ns2".to_owned(),
                "the `state` column of moves.csv says when",
            ),
            (
                !settings.links.is_unused() || !settings.groups.is_empty() || !settings.buildings.is_unused(),
                "given links, buildings, and the radios and misbehaviour of groups are not exported".to_owned(),
                "set them up in the other simulator",
            ),
            (
                self.changes_heights,
                "nodes climb and sink, but keep their first height in moves.ns2".to_owned(),
                "ns-2's `setdest` has no height; the `z` column of moves.csv has them all",
            ),
            (
                self.has_random_arrivals(),
                "some flows send at random times, which are not exported".to_owned(),
                "have the other simulator follow the `arrivals` column of flows.csv",
            ),
            (
                self.flows.iter().any(Flow::is_two_way),
                "flows.csv does not say which flows use TCP or are answered".to_owned(),
                "set the other simulator up as `[traffic]` says",
            ),
        ];
        let holding = caveats.into_iter().filter(|(holds, ..)| *holds);
        holding.map(|(_, message, help)| Diagnostic::new(message, help)).collect()
    }

    fn is_renumbered(&self) -> bool {
        self.names.iter().enumerate().any(|(number, name)| *name != number.to_string())
    }

    fn has_random_arrivals(&self) -> bool {
        self.flows.iter().any(|flow| flow.arrivals != Arrivals::Constant)
    }

    fn write_ns2(&self, out: &mut dyn Write) -> io::Result<()> {
        self.ns2_area.write(&self.starts, Moments::of(self.scenario), out)
    }

    fn write_positions(&self, out: &mut dyn Write) -> io::Result<()> {
        let z = if self.has_heights { ",z" } else { "" };
        writeln!(out, "time_s,node,x,y{z}{}", if self.switches_nodes { ",state" } else { "" })?;
        for moment in Moments::of(self.scenario) {
            let Moment { at, node, switched, .. } = moment;
            let mut row = |Point { x, y, z }, switched| {
                let z = if self.has_heights { format!(",{z}") } else { String::new() };
                let state = match switched {
                    Some(true) => ",on",
                    Some(false) => ",off",
                    None if self.switches_nodes => ",",
                    None => "",
                };
                writeln!(out, "{},{node},{x},{y}{z}{state}", at.as_secs_f64())
            };
            if let Some(last) = moment.leg_before_jump() {
                row(last.point(at), None)?;
            }
            row(moment.point(), switched)?;
        }
        Ok(())
    }

    fn write_flows(&self, out: &mut dyn Write) -> io::Result<()> {
        let is_random = self.has_random_arrivals();
        let more = if is_random { ",arrivals,max_packets" } else { "" };
        writeln!(out, "src,dst,start_s,stop_s,packets_per_s,bytes{more}")?;
        for flow @ Flow { source, destination, rate, size, .. } in &self.flows {
            let (start, stop) = (flow.start.as_secs_f64(), last_stop(flow).as_secs_f64());
            write!(out, "{source},{destination},{start},{stop},{rate},{size}")?;
            if is_random {
                let arrivals = json!(flow.arrivals);
                let cap = flow.max_packets.map(|cap| cap.to_string()).unwrap_or_default();
                write!(out, ",{},{cap}", arrivals.as_str().unwrap_or_default())?;
            }
            writeln!(out)?;
        }
        Ok(())
    }

    fn write_case(&self, out: &mut dyn Write) -> io::Result<()> {
        let settings = &self.scenario.settings;
        let mut case = json!({
            "format": FORMAT,
            "scenario": self.scenario.name,
            "seed": settings.seed,
            "nodes": self.names.len(),
            "duration_s": settings.duration,
            "area_m": self.ns2_area.area,
            "offset_m": self.ns2_area.offset,
            "range_m": settings.radio.range,
            "carrier_sense_range_m": RadioConfig { mac: Mac::Dcf, ..settings.radio.clone() }.sense_range(),
        });
        if self.is_renumbered() {
            case["names"] = json!(self.names);
        }
        writeln!(out, "{case:#}")
    }
}

/// A constant flow's cap becomes a stop, half a gap after its last packet, since every simulator
/// has stops.
fn last_stop(flow: &Flow) -> SimTime {
    match flow.max_packets.filter(|_| flow.arrivals == Arrivals::Constant && !flow.is_tcp()) {
        Some(cap) => {
            flow.stop.min(flow.start + Span::from_secs_f64((cap as f64 - 0.5) / flow.rate))
        }
        None => flow.stop,
    }
}
