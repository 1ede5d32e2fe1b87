//! `formicary inspect`. Runs repeat exactly, so looking inside one is playing it again, and
//! nothing has to be recorded in advance.

use std::collections::BTreeMap;
use std::sync::Arc;

use formicary_cluster::remote;
use formicary_driver::error::Error;
use formicary_driver::terminal;
use formicary_engine::{Agents, Observer, PacketEvent, Run};
use formicary_routing::Registry;
use formicary_scenario::Scenario;
use formicary_study::cells;
use formicary_study::output::sheet::Sheet;
use formicary_study::output::{ROUTES_HEADER, route_row};
use formicary_types::{Diagnostic, Failure, NodeId, PacketId, Recipient, SimTime, Span};

use crate::provenance::{BUILD, StoredRun};
use crate::scenario_args::ScenarioArgs;

/// A history is held in memory until it is printed.
const MOST_SAMPLES: u64 = 1_000_000;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    view: View,
}

#[derive(clap::Subcommand)]
enum View {
    /// A node's routing or pheromone table at one time
    Table {
        #[command(flatten)]
        scenario: ScenarioArgs,
        /// The node whose table it is
        #[arg(long)]
        node: String,
        /// When, as in 30 or 1.5min
        #[arg(long, value_name = "TIME", value_parser = super::scenario_args::time)]
        at: Span,
        /// Only the entries for this destination
        #[arg(long, value_name = "NODE")]
        destination: Option<String>,
    },
    /// How a node's entries for one destination change over the run
    History {
        #[command(flatten)]
        scenario: ScenarioArgs,
        /// The node whose table it is
        #[arg(long)]
        node: String,
        /// The destination
        #[arg(long, value_name = "NODE")]
        destination: String,
        /// The time between samples
        #[arg(long, value_name = "TIME", default_value = "1s", value_parser = super::scenario_args::time)]
        every: Span,
    },
    /// Every packet, with its number and its fate
    Packets {
        #[command(flatten)]
        scenario: ScenarioArgs,
    },
    /// One packet's path, hop by hop
    Packet {
        #[command(flatten)]
        scenario: ScenarioArgs,
        /// The packet's number, from `inspect packets`
        #[arg(long, value_name = "N")]
        id: u64,
    },
}

impl Args {
    /// Runs the command.
    pub fn execute(self, registry: &Arc<Registry>) -> Result<(), Error> {
        let (View::Table { scenario, .. }
        | View::History { scenario, .. }
        | View::Packets { scenario }
        | View::Packet { scenario, .. }) = &self.view;
        let (scenario, stored) = (&scenario.load(registry)?, scenario.stored_run());
        let stored = stored.as_ref();
        let agents = &mut *remote::hosts(registry, scenario.protocol())?;
        let sheet = match self.view {
            View::Table { node, at, destination, .. } => {
                let at = within_run(scenario, at)?;
                tables(
                    Run::start(scenario, agents, Vec::new())?,
                    &node,
                    destination.as_deref(),
                    [at],
                    stored,
                )?
            }
            View::History { node, destination, every, .. } => {
                let times = sample_times(scenario, every)?;
                tables(
                    Run::start(scenario, agents, Vec::new())?,
                    &node,
                    Some(&destination),
                    times,
                    stored,
                )?
            }
            View::Packets { .. } => fates(scenario, agents, stored)?,
            View::Packet { id, .. } => packet_history(scenario, agents, PacketId(id), stored)?,
        };
        terminal::print(sheet.finish())
    }
}

fn within_run(scenario: &Scenario, at: Span) -> Result<SimTime, Diagnostic> {
    let duration = scenario.settings.duration;
    if at > duration {
        let message = format!("{at} is after the end of the run, at {duration}");
        return Err(
            Diagnostic::new(message, "ask for an earlier time, or raise `duration`").within("--at")
        );
    }
    Ok(SimTime::ZERO + at)
}

fn sample_times(
    scenario: &Scenario,
    every: Span,
) -> Result<impl Iterator<Item = SimTime>, Diagnostic> {
    match scenario.settings.duration.as_nanos().checked_div(every.as_nanos()) {
        Some(samples @ ..=MOST_SAMPLES) => {
            Ok((0..=samples).map(move |k| SimTime::ZERO + every * k))
        }
        _ => {
            let message = format!("a sample every {every} makes more than {MOST_SAMPLES}");
            Err(Diagnostic::new(message, "sample less often").within("--every"))
        }
    }
}

fn find_node(names: &[String], name: &str, flag: &str) -> Result<NodeId, Diagnostic> {
    let found = NodeId::all(names.len()).find(|node| names[node.index()] == name.trim());
    let help = "`formicary topology` lists the nodes";
    found.ok_or_else(|| Diagnostic::new(format!("there is no node `{name}`"), help).within(flag))
}

fn tables(
    mut run: Run<'_>,
    node: &str,
    destination: Option<&str>,
    times: impl IntoIterator<Item = SimTime>,
    stored: Option<&StoredRun>,
) -> Result<Sheet, Error> {
    let node = find_node(run.names(), node, "--node")?;
    let destination =
        destination.map(|name| find_node(run.names(), name, "--destination")).transpose()?;
    let mut sheet = Sheet::new(ROUTES_HEADER);
    for at in times {
        run.advance(at)?;
        for entry in run.routes(node, destination)? {
            sheet.row(route_row(run.names(), at, node, &entry));
        }
    }
    if stored.is_some() {
        finish(run, stored)?;
    }
    Ok(sheet)
}

/// Takes the run to its end, where its digest is known, and gives the nodes' names.
fn finish(run: Run<'_>, stored: Option<&StoredRun>) -> Result<Vec<String>, Error> {
    let outcome = run.finish()?;
    stored.inspect(|stored| stored.compare(&outcome.digest, BUILD));
    Ok(outcome.names)
}

struct Fate {
    sent_at: SimTime,
    source: NodeId,
    destination: NodeId,
    shortest_hops: Option<u32>,
    /// When, where and how it ended.
    end: Option<(SimTime, NodeId, &'static str)>,
}

#[derive(Default)]
struct Fates(BTreeMap<PacketId, Fate>);

impl Observer for Fates {
    fn packet(&mut self, now: SimTime, node: NodeId, packet: PacketId, event: PacketEvent) {
        let end = match event {
            PacketEvent::Sent { destination, shortest_hops } => {
                let fate =
                    Fate { sent_at: now, source: node, destination, shortest_hops, end: None };
                self.0.insert(packet, fate);
                return;
            }
            PacketEvent::Delivered => "delivered",
            PacketEvent::Lost(reason) => reason.name(),
            _ => return,
        };
        self.0.entry(packet).and_modify(|fate| fate.end = Some((now, node, end)));
    }
}

fn fates(
    scenario: &Scenario,
    agents: &mut dyn Agents,
    stored: Option<&StoredRun>,
) -> Result<Sheet, Error> {
    let mut fates = Fates::default();
    let names = finish(Run::start(scenario, agents, vec![&mut fates])?, stored)?;
    let mut sheet =
        Sheet::new("packet,src,dst,sent_s,shortest_hops,fate,ended_s,ended_at".split(','));
    for (packet, fate) in fates.0 {
        sheet.row(cells![
            packet.0,
            names[fate.source.index()],
            names[fate.destination.index()],
            fate.sent_at,
            fate.shortest_hops,
            fate.end.map_or("in_flight", |(.., how)| how),
            fate.end.map(|(at, ..)| at),
            fate.end.map(|(_, node, _)| &names[node.index()]),
        ]);
    }
    Ok(sheet)
}

struct PacketHistory(PacketId, Vec<(SimTime, NodeId, PacketEvent)>);

impl Observer for PacketHistory {
    fn packet(&mut self, now: SimTime, node: NodeId, packet: PacketId, event: PacketEvent) {
        if packet == self.0 {
            self.1.push((now, node, event));
        }
    }
}

fn packet_history(
    scenario: &Scenario,
    agents: &mut dyn Agents,
    packet: PacketId,
    stored: Option<&StoredRun>,
) -> Result<Sheet, Error> {
    let mut packet_history = PacketHistory(packet, Vec::new());
    let names = finish(Run::start(scenario, agents, vec![&mut packet_history])?, stored)?;
    if packet_history.1.is_empty() {
        let message = format!("the run sends no packet {}", packet.0);
        return Err(Diagnostic::new(message, "`formicary inspect packets` lists them")
            .within("--id")
            .into());
    }
    packet_history.1.sort_by_key(|&(at, ..)| at);
    let mut sheet = Sheet::new(["time_s", "node", "event", "peer", "hops", "reason"]);
    for (at, node, event) in packet_history.1 {
        let (what, peer, hops, reason) = match event {
            PacketEvent::Sent { destination, .. } => ("sent", Some(destination), None, None),
            PacketEvent::Queued(Recipient::Node(next)) => ("queued", Some(next), None, None),
            PacketEvent::Queued(Recipient::Broadcast) => ("broadcast", None, None, None),
            PacketEvent::Received { from, hops } => ("received", Some(from), Some(hops), None),
            PacketEvent::Returned(Failure::Recalled) => ("returned", None, None, Some("recalled")),
            PacketEvent::Returned(_) => ("returned", None, None, Some("unacknowledged")),
            PacketEvent::Delivered => ("delivered", None, None, None),
            PacketEvent::CopyDropped(reason) => ("copy_dropped", None, None, Some(reason.name())),
            PacketEvent::Lost(reason) => ("dropped", None, None, Some(reason.name())),
        };
        let peer = peer.map(|peer| &names[peer.index()]);
        sheet.row(cells![at, names[node.index()], what, peer, hops, reason]);
    }
    Ok(sheet)
}
