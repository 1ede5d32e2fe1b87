//! Samples of a run for the report's replay. Their number is bounded whatever the run's size.

use formicary_driver::drive::RunHook;
use formicary_driver::error::Error;
use formicary_engine::{Observer, PacketEvent, Run};
use formicary_scenario::Scenario;
use formicary_types::{DropReason, NodeId, PacketId, RouteEntry, SimTime, Span, Stream};
use rustc_hash::FxHashMap;
use serde::Serialize;

use super::Page;

const MOST_NODES: usize = 2048;
/// Snapshots of positions, and positions in all of them together.
const MOST_SNAPSHOTS: usize = 300;
const MOST_POSITIONS: usize = 120_000;
/// Nodes move too little in less time to be worth a snapshot.
const LEAST_INTERVAL: Span = Span::from_millis(100);
/// Destinations whose routes are kept, and looks at a node's table for all of them together.
const MOST_DESTINATIONS: usize = 4;
const MOST_LOOKS: usize = 30_000;
const SNAPSHOTS_PER_LOOK: usize = 5;
/// Of a node's next hops only the likeliest are kept.
const MOST_NEXT_HOPS: usize = 2;
const MOST_PACKETS: usize = 1024;
const MOST_HOPS: usize = 100;

/// The two halves of a replay, which watch a run side by side.
pub struct Replay {
    /// The run's hook.
    pub snapshots: Snapshots,
    /// Observes it.
    pub packet_paths: PacketPaths,
}

/// Positions and routes at even intervals. Nodes are named by their place among those shown.
#[derive(Default, Serialize)]
pub struct Snapshots {
    range: f64,
    #[serde(skip)]
    shown: Vec<NodeId>,
    #[serde(skip)]
    next: SimTime,
    #[serde(skip)]
    interval: Span,
    #[serde(skip)]
    routes_every: usize,
    destinations: Vec<u32>,
    frames: Vec<Snapshot>,
}

#[derive(Serialize)]
struct Snapshot {
    time: f64,
    /// x and y of each node in thousandths of the range, unless no node has moved.
    #[serde(skip_serializing_if = "Option::is_none")]
    positions: Option<Vec<i32>>,
    down: Vec<usize>,
    /// For each destination, triples of node, next hop and percentage.
    #[serde(skip_serializing_if = "Option::is_none")]
    routes: Option<Vec<Vec<u16>>>,
}

/// The paths of a random sample of the packets.
#[derive(Default)]
pub struct PacketPaths {
    sent: u64,
    /// Each time the sample grows too large, half of it is let go.
    halvings: u32,
    kept: FxHashMap<PacketId, PacketPath>,
}

struct PacketPath {
    sent_at: SimTime,
    source: NodeId,
    destination: NodeId,
    /// When, from where and to where.
    hops: Vec<(SimTime, NodeId, NodeId)>,
    /// When, where and why it was lost.
    loss: Option<(SimTime, NodeId, DropReason)>,
}

impl Replay {
    /// Nothing sampled yet.
    pub fn new(scenario: &Scenario) -> Self {
        let snapshots = Snapshots { range: scenario.settings.radio.range, ..Snapshots::default() };
        Self { snapshots, packet_paths: PacketPaths::default() }
    }

    pub(super) fn add_to(self, page: &mut Page, names: &[String]) {
        let Self { snapshots, packet_paths } = self;
        let place = |node| snapshots.place(node);
        let mut kept = Vec::from_iter(&packet_paths.kept);
        kept.sort_unstable_by_key(|&(&packet, _)| packet);
        let packets = kept.into_iter().map(|(id, path)| {
            let micros = |at: SimTime| (at - path.sent_at).as_nanos() / 1000;
            let hops = path.hops.iter().filter_map(|&(at, from, to)| {
                Some([micros(at), place(from)?.into(), place(to)?.into()])
            });
            let loss = |(at, node, why): (_, _, DropReason)| (micros(at), place(node), why.name());
            serde_json::json!({
                "id": id.0,
                "time": path.sent_at.as_secs_f64(),
                "ends": [place(path.source), place(path.destination)],
                "hops": hops.collect::<Vec<_>>().concat(),
                "loss": path.loss.map(loss),
            })
        });
        let shown_names: Vec<_> = snapshots.shown.iter().map(|node| &names[node.index()]).collect();
        let json = |value: serde_json::Result<String>| value.expect("samples are plain data");
        let data = format!(
            "{{\"names\":{},\"packets\":[{}],\"field\":{}}}",
            json(serde_json::to_string(&shown_names)),
            packets.map(|packet| packet.to_string()).collect::<Vec<_>>().join(","),
            json(serde_json::to_string(&snapshots)),
        );
        // No name can close the element once every `<` is an escape.
        page.markup(&format!(
            "<script id=\"samples\" type=\"application/json\">{}</script>\n",
            data.replace('<', "\\u003c")
        ));
        page.markup(&formicary_viewer::page::embedded());
        page.note(&snapshots.describe(names.len(), &packet_paths));
    }
}

impl Snapshots {
    /// Chooses what to sample: in a large network, the nodes around the first destination.
    fn choose(&mut self, run: &mut Run<'_>) {
        let (now, centre) = (run.now(), run.flows().first().map(|flow| flow.destination));
        self.shown = NodeId::all(run.names().len()).collect();
        if self.shown.len() > MOST_NODES {
            let centre = run.field().position(now, centre.unwrap_or_default());
            self.shown.sort_by_cached_key(|&node| {
                run.field().position(now, node).distance(centre) as u64
            });
            self.shown.truncate(MOST_NODES);
            self.shown.sort_unstable();
        }
        for flow in run.flows() {
            let new =
                self.place(flow.destination).filter(|place| !self.destinations.contains(place));
            self.destinations.extend(new.filter(|_| self.destinations.len() < MOST_DESTINATIONS));
        }
        let nodes = self.shown.len().max(1);
        let snapshots = (MOST_POSITIONS / nodes).min(MOST_SNAPSHOTS);
        let nanos = (run.end() - now).as_nanos().div_ceil(snapshots as u64);
        self.interval = Span::from_nanos(nanos).max(LEAST_INTERVAL);
        self.routes_every = (snapshots * nodes * self.destinations.len())
            .div_ceil(MOST_LOOKS)
            .max(SNAPSHOTS_PER_LOOK);
    }

    fn place(&self, node: NodeId) -> Option<u32> {
        self.shown.binary_search(&node).ok().map(|place| place as u32)
    }

    fn take(&self, run: &mut Run<'_>) -> Result<Snapshot, Error> {
        let (now, field) = (run.now(), run.field());
        let coordinates =
            self.shown.iter().map(|&node| field.position(now, node)).flat_map(|at| [at.x, at.y]);
        let positions: Vec<_> =
            coordinates.map(|metres| (metres / self.range * 1e3) as i32).collect();
        let before = self.frames.iter().rev().find_map(|frame| frame.positions.as_ref());
        let down = (0..self.shown.len()).filter(|&place| !field.is_up(self.shown[place])).collect();
        let routes = self.frames.len().is_multiple_of(self.routes_every).then(|| {
            self.destinations
                .iter()
                .map(|&place| self.routes(run, self.shown[place as usize]))
                .collect()
        });
        Ok(Snapshot {
            time: now.as_secs_f64(),
            positions: (before != Some(&positions)).then_some(positions),
            down,
            routes: routes.transpose()?,
        })
    }

    fn routes(&self, run: &mut Run<'_>, destination: NodeId) -> Result<Vec<u16>, Error> {
        let mut triples = Vec::new();
        for (node, mut table) in run.tables(self.shown.iter().copied(), Some(destination))? {
            table.sort_by(|a, b| b.probability.total_cmp(&a.probability));
            let triple = |entry: &RouteEntry| {
                let percent = (entry.probability * 100.0).round() as u16;
                (percent > 0).then_some([
                    self.place(node)? as u16,
                    self.place(entry.via)? as u16,
                    percent,
                ])
            };
            triples.extend(table.iter().take(MOST_NEXT_HOPS).filter_map(triple).flatten());
        }
        Ok(triples)
    }

    fn describe(&self, nodes: usize, packet_paths: &PacketPaths) -> String {
        let every = |snapshots: usize| {
            crate::wording::seconds((self.interval * snapshots as u64).as_secs_f64())
        };
        let shown = match self.shown.len() {
            all if all == nodes => format!("all {all} nodes"),
            some => format!(
                "the {some} of {nodes} nodes that start nearest the first flow's destination"
            ),
        };
        format!(
            "Sampled: the positions of {shown} every {}, joined by straight lines; each node's {MOST_NEXT_HOPS} \
             likeliest next hops toward {} of the destinations every {}; and the first {MOST_HOPS} hops of {} of the \
             {} packets, chosen at random. Links join nodes within the nominal range. `formicary view` opens this folder in full detail.",
            every(1),
            self.destinations.len(),
            every(self.routes_every),
            packet_paths.kept.len(),
            packet_paths.sent,
        )
    }
}

impl RunHook for Snapshots {
    fn next_stop(&self) -> SimTime {
        self.next
    }

    fn visit(&mut self, run: &mut Run<'_>) -> Result<(), Error> {
        if self.frames.is_empty() {
            self.choose(run);
        }
        if run.now() >= self.next {
            let snapshot = self.take(run)?;
            self.frames.push(snapshot);
            self.next = if run.now() < run.end() {
                run.end().min(run.now() + self.interval)
            } else {
                SimTime::NEVER
            };
        }
        Ok(())
    }
}

/// Taking every nth packet would follow the flows' rhythm, and show only some of the flows.
fn survives(packet: PacketId, halvings: u32) -> bool {
    Stream::new(0, "", packet.0).bits().leading_zeros() >= halvings
}

impl Observer for PacketPaths {
    fn packet(&mut self, now: SimTime, node: NodeId, packet: PacketId, event: PacketEvent) {
        match event {
            PacketEvent::Sent { destination, .. } => {
                self.sent += 1;
                if survives(packet, self.halvings) {
                    let (sent_at, source, hops) = (now, node, Vec::new());
                    let path = PacketPath { sent_at, source, destination, hops, loss: None };
                    self.kept.insert(packet, path);
                }
                if self.kept.len() > MOST_PACKETS {
                    self.halvings += 1;
                    self.kept.retain(|&packet, _| survives(packet, self.halvings));
                }
            }
            PacketEvent::Received { from, .. } => {
                if let Some(path) = self.kept.get_mut(&packet).filter(|j| j.hops.len() < MOST_HOPS)
                {
                    path.hops.push((now, from, node));
                }
            }
            PacketEvent::Lost(reason) => {
                self.kept.entry(packet).and_modify(|path| path.loss = Some((now, node, reason)));
            }
            _ => {}
        }
    }
}
