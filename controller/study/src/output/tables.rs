//! The CSV files of a run's folder.

use formicary_engine::metrics::{Outcome, ratio};
use formicary_types::{NodeId, RouteEntry, SimTime};

use super::sheet::Sheet;
use crate::cells;

pub fn flows(outcome: &Outcome) -> Vec<u8> {
    let header = "src,dst,start_s,stop_s,packets_per_s,bytes,\
                  sent,delivered,delivery_ratio,delay_mean_s,hops_mean,hop_ratio_mean";
    let mut sheet = Sheet::new(header.split(','));
    let end = outcome.metrics.timeline.rows.last().map_or(SimTime::ZERO, |row| row.end);
    for (flow, (sent, delivered)) in outcome.flows.iter().zip(&outcome.metrics.flows) {
        sheet.row(cells![
            outcome.names[flow.source.index()],
            outcome.names[flow.destination.index()],
            flow.start,
            flow.stop.min(end).max(flow.start),
            flow.rate,
            flow.size,
            sent,
            delivered.count,
            ratio(delivered.count as f64, *sent),
            delivered.delay_mean_s(),
            delivered.hops_mean(),
            delivered.hop_ratio_mean(),
        ]);
    }
    sheet.finish()
}

pub fn nodes(outcome: &Outcome) -> Vec<u8> {
    let mut sheet =
        Sheet::new(["node", "address", "transmit_j", "receive_j", "idle_j", "battery_empty_s"]);
    for (node, energy) in NodeId::all(outcome.names.len()).zip(&outcome.energy) {
        sheet.row(cells![
            outcome.names[node.index()],
            std::net::Ipv4Addr::from(node.ipv4()).to_string(),
            energy.transmit,
            energy.receive,
            energy.idle,
            outcome.metrics.drained.get(&node),
        ]);
    }
    sheet.finish()
}

pub fn timeline(outcome: &Outcome) -> Vec<u8> {
    let header = "time_s,sent,delivered,dropped,delay_mean_s,hops_mean,\
                  control_frames,control_bytes,frames,queued_frames,nodes_up";
    let mut sheet = Sheet::new(header.split(','));
    for row in &outcome.metrics.timeline.rows {
        sheet.row(cells![
            row.end,
            row.sent,
            row.delivered.count,
            row.dropped,
            row.delivered.delay_mean_s(),
            row.delivered.hops_mean(),
            row.control_frames,
            row.control_bytes,
            row.frames,
            row.queued_frames,
            row.nodes_up,
        ]);
    }
    sheet.finish()
}

/// The columns of [`route_row`].
pub const ROUTES_HEADER: [&str; 7] =
    ["time_s", "node", "destination", "next_hop", "probability", "value", "hops"];

/// One entry of the table that `node` had at `time`.
pub fn route_row(names: &[String], time: SimTime, node: NodeId, entry: &RouteEntry) -> [String; 7] {
    let name = |node: NodeId| names.get(node.index());
    cells![
        time,
        name(node),
        name(entry.destination),
        name(entry.via),
        entry.probability,
        entry.value,
        entry.hops
    ]
}
