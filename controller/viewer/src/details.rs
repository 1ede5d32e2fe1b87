//! The figures beside the map, and the answers about a chosen node, flow or packet.

use formicary_driver::error::Error;
use formicary_engine::metrics::{Metrics, TimelineRow, ratio};
use formicary_engine::{PacketEvent, Run};
use formicary_types::{Failure, NodeId, Recipient};
use serde_json::{Value, json};

use crate::activity::{Activity, Journey, Loss};
use crate::query::Query;

/// The latest flows are listed, so that one started by hand always is.
const MOST_FLOWS: usize = 200;
const MOST_ROUTES: usize = 300;
const MOST_POINTS: usize = 60;

/// A JSON object.
pub fn of(run: &mut Run<'_>, activity: &Activity, query: &Query) -> Result<Value, Error> {
    let count = run.flows().len();
    let flows: Vec<_> =
        (count.saturating_sub(MOST_FLOWS)..count).map(|index| flow(run, index)).collect();
    let node = NodeId::all(run.names().len()).find(|node| Some(node.0) == query.node);
    let packet = activity.losses.iter().find(|loss| Some(loss.journey.id.0) == query.packet);
    Ok(json!({
        "figures": figures(run.metrics()),
        "flowCount": count,
        "flows": flows,
        "losses": activity.losses.iter().map(loss).collect::<Vec<_>>(),
        "node": node.map(|node| node_in_full(run, activity, node)).transpose()?,
        "flow": query.flow.filter(|&index| index < count).map(|i| flow_in_full(run, activity, i)),
        "packet": packet.map(loss_in_full),
    }))
}

fn figures(metrics: &Metrics) -> Value {
    let Metrics { packets, frames, .. } = metrics;
    let control = metrics.kinds.iter().zip(&frames.control);
    let rows = &metrics.timeline.rows;
    let points = rows.chunks_exact(rows.len().div_ceil(MOST_POINTS).max(1)).map(point);
    json!({
        "sent": packets.sent,
        "delivered": packets.delivered.count,
        "dropped": packets.dropped.iter().map(|(why, n)| (why.name(), n)).collect::<Vec<_>>(),
        "delay": metrics.delays.quantile(0.5),
        "delay95": metrics.delays.quantile(0.95),
        "data": frames.data,
        "control": control.map(|(kind, (frames, _))| (kind, frames)).collect::<Vec<_>>(),
        "timeline": points.collect::<Vec<_>>(),
    })
}

/// The share of the packets that ended in these rows which arrived, their mean delay, and the
/// control frames.
fn point(rows: &[TimelineRow]) -> (Option<f64>, Option<f64>, u64) {
    let total = |of: fn(&TimelineRow) -> u64| rows.iter().map(of).sum::<u64>();
    let (delivered, dropped) = (total(|row| row.delivered.count), total(|row| row.dropped));
    let delays = rows.iter().map(|row| &row.delivered);
    let delay_s = delays.map(|of| of.delay_mean_s().unwrap_or(0.0) * of.count as f64).sum();
    let share = ratio(delivered as f64, delivered + dropped);
    (share, ratio(delay_s, delivered), total(|row| row.control_frames))
}

fn flow(run: &Run<'_>, index: usize) -> Value {
    let (flow, counts) = (&run.flows()[index], &run.metrics().flows[index]);
    json!({
        "id": index,
        "source": flow.source.0,
        "destination": flow.destination.0,
        "sent": counts.sent,
        "delivered": counts.delivered.count,
    })
}

fn flow_in_full(run: &mut Run<'_>, activity: &Activity, index: usize) -> Value {
    let (now, planned) = (run.now(), run.flows()[index].clone());
    let shortest = run.field().shortest_path(now, planned.source, planned.destination);
    let path = activity.paths.get(&(planned.source, planned.destination));
    let (mut flow, delivered) = (flow(run, index), &run.metrics().flows[index].delivered);
    flow["start"] = planned.start.as_secs_f64().into();
    flow["rate"] = planned.rate.into();
    flow["size"] = planned.size.into();
    flow["delay"] = delivered.delay_mean_s().into();
    flow["hops"] = delivered.hops_mean().into();
    flow["shortest"] = shortest.map(|path| path.hops).into();
    flow["path"] = path.into_iter().flatten().map(|node| node.0).collect();
    flow
}

fn node_in_full(run: &mut Run<'_>, activity: &Activity, node: NodeId) -> Result<Value, Error> {
    let (now, mut neighbors) = (run.now(), Vec::new());
    run.field().neighbors(now, node, &mut neighbors);
    let table = run.routes(node, None)?;
    let entries = table.iter().take(MOST_ROUTES).map(|entry| {
        (entry.destination.0, entry.via.0, entry.probability, entry.value, entry.hops)
    });
    Ok(json!({
        "id": node.0,
        "queue": run.queue_length(node),
        "neighbors": neighbors.iter().map(|node| node.0).collect::<Vec<_>>(),
        "counters": activity.counters[node.index()],
        "table": entries.collect::<Vec<_>>(),
        "entries": table.len(),
    }))
}

fn loss(loss: &Loss) -> Value {
    let Journey { id, source, destination, .. } = loss.journey;
    json!({
        "id": id.0,
        "time": loss.at.as_secs_f64(),
        "node": loss.node.0,
        "reason": loss.reason.name(),
        "source": source.0,
        "destination": destination.0,
    })
}

/// Each event is a time, a node, a word, another node and a reason.
fn loss_in_full(lost: &Loss) -> Value {
    let mut events = lost.journey.events.clone();
    events.sort_by_key(|&(at, ..)| at);
    let events = events.into_iter().map(|(at, node, event)| {
        let (what, peer, reason) = match event {
            PacketEvent::Sent { destination, .. } => ("sent", Some(destination), None),
            PacketEvent::Queued(Recipient::Node(next)) => ("queued", Some(next), None),
            PacketEvent::Queued(Recipient::Broadcast) => ("broadcast", None, None),
            PacketEvent::Received { from, .. } => ("received", Some(from), None),
            PacketEvent::Returned(Failure::Recalled) => ("recalled", None, None),
            PacketEvent::Returned(_) => ("unacknowledged", None, None),
            PacketEvent::Delivered => ("delivered", None, None),
            PacketEvent::CopyDropped(reason) => ("copy_dropped", None, Some(reason.name())),
            PacketEvent::Lost(reason) => ("dropped", None, Some(reason.name())),
        };
        json!([at.as_secs_f64(), node.0, what, peer.map(|peer| peer.0), reason])
    });
    let mut packet = loss(lost);
    packet["events"] = events.collect();
    packet["omitted"] = lost.journey.omitted.into();
    packet
}
