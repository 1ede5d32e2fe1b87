//! What a page draws of one instant. Nodes go by their ids, and times are in seconds.

use formicary_driver::error::Error;
use formicary_engine::Run;
use formicary_types::{NodeId, Recipient, SimTime, Span};
use serde::Serialize;
use serde_json::Value;

use crate::activity::{Activity, Transmission};
use crate::details;
use crate::query::Query;

/// More than these would hide each other, and be slow to draw.
const MOST_LINKS: usize = 20_000;
const MOST_FRAMES_OF_A_CLASS: usize = 1500;
const MOST_NEXT_HOPS: usize = 3;

#[derive(Serialize)]
pub struct Snapshot {
    time: f64,
    /// x and y of each node, in thousandths of the radio's range.
    positions: Vec<i64>,
    down: Vec<u32>,
    /// Pairs of nodes, unless there are too many.
    links: Option<Vec<u32>>,
    /// Triples of node, next hop and percentage.
    routes: Vec<u32>,
    /// Fours of age in microseconds, sender, receiver (-1 for all) and kind (-1 for data).
    frames: Vec<i64>,
    /// Whether some frames are left out.
    thinned: bool,
    #[serde(flatten)]
    details: Value,
}

impl Snapshot {
    /// The run as it is now. `range` is the radio's, in metres.
    pub fn take(
        run: &mut Run<'_>,
        activity: &Activity,
        query: &Query,
        range: f64,
    ) -> Result<Self, Error> {
        let (now, nodes) = (run.now(), NodeId::all(run.names().len()));
        let places: Vec<_> = nodes.clone().map(|node| run.field().position(now, node)).collect();
        let in_view: Vec<_> = places.iter().map(|&place| query.covers(place)).collect();
        let coordinates = places.iter().flat_map(|place| [place.x, place.y]);
        let (frames, thinned) = frames(activity, now, Span::from_secs_f64(query.span), &in_view);
        let destination = nodes.clone().find(|node| Some(node.0) == query.destination);
        Ok(Self {
            time: now.as_secs_f64(),
            positions: coordinates.map(|metres| (metres / range * 1e3).round() as i64).collect(),
            down: nodes.filter(|&node| !run.field().is_up(node)).map(|node| node.0).collect(),
            links: if query.links { links(run, &in_view) } else { Some(Vec::new()) },
            routes: destination.map_or(Ok(Vec::new()), |to| routes(run, to, &in_view))?,
            frames,
            thinned,
            details: details::of(run, activity, query)?,
        })
    }
}

fn chosen(in_view: &[bool]) -> impl Iterator<Item = NodeId> {
    NodeId::all(in_view.len()).filter(|node| in_view[node.index()])
}

fn links(run: &mut Run<'_>, in_view: &[bool]) -> Option<Vec<u32>> {
    let (now, mut pairs, mut neighbors) = (run.now(), Vec::new(), Vec::new());
    for node in chosen(in_view) {
        run.field().neighbors(now, node, &mut neighbors);
        let unlisted = neighbors.iter().filter(|&&other| other > node || !in_view[other.index()]);
        pairs.extend(unlisted.flat_map(|other| [node.0, other.0]));
        if pairs.len() > 2 * MOST_LINKS {
            return None;
        }
    }
    Some(pairs)
}

fn routes(run: &mut Run<'_>, destination: NodeId, in_view: &[bool]) -> Result<Vec<u32>, Error> {
    let mut triples = Vec::new();
    for (node, mut table) in run.tables(chosen(in_view), Some(destination))? {
        table.retain(|entry| entry.probability >= 0.01 && entry.via.index() < in_view.len());
        table.sort_by(|a, b| b.probability.total_cmp(&a.probability));
        for entry in table.iter().take(MOST_NEXT_HOPS) {
            triples.extend([node.0, entry.via.0, (entry.probability * 100.0).round() as u32]);
        }
    }
    Ok(triples)
}

/// Data and control are thinned apart, so that a flood never hides the data. A frame is chosen by
/// its number in the run, so that it stays chosen from one snapshot to the next.
fn frames(activity: &Activity, now: SimTime, span: Span, in_view: &[bool]) -> (Vec<i64>, bool) {
    let all = &activity.transmissions;
    let first = all.partition_point(|sent| sent.at + span <= now);
    let numbered = (activity.forgotten + first..).zip(all.range(first..));
    let (data, control): (Vec<_>, Vec<_>) = numbered
        .filter(|(_, sent)| in_view[sent.from.index()])
        .partition(|(_, sent)| sent.kind.is_none());
    let (mut fours, mut thinned) = (Vec::new(), first == 0 && activity.forgotten > 0);
    for class in [control, data] {
        let stride = class.len().div_ceil(MOST_FRAMES_OF_A_CLASS).next_power_of_two();
        thinned |= stride > 1;
        let kept = class.into_iter().filter(|(number, _)| number.is_multiple_of(stride));
        fours.extend(kept.flat_map(|(_, sent)| four(sent, now)));
    }
    (fours, thinned)
}

fn four(sent: &Transmission, now: SimTime) -> [i64; 4] {
    let to = match sent.to {
        Recipient::Broadcast => -1,
        Recipient::Node(node) => node.0.into(),
    };
    let age = (now - sent.at).as_nanos() / 1000;
    [age as i64, sent.from.0.into(), to, sent.kind.map_or(-1, |kind| kind.0.into())]
}
