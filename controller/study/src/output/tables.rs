//! The CSV files of a run's folder.

use formicary_engine::metrics::{FlowTally, Outcome, ratio};
use formicary_types::{NodeId, RouteEntry, SimTime, Span};

use super::sheet::Sheet;
use crate::cells;

pub fn flows(outcome: &Outcome) -> Vec<u8> {
    let header = "src,dst,start_s,stop_s,packets_per_s,bytes,\
                  sent,delivered,delivery_ratio,delay_mean_s,hops_mean,hop_ratio_mean,\
                  flow,transport,active_s,delivered_bytes,throughput_bps,jitter_s,rtt_mean_s,\
                  completion_s";
    let mut sheet = Sheet::new(header.split(','));
    let (end, measured) = (outcome.end, outcome.metrics.measured(outcome.end));
    for (number, (flow, tally)) in outcome.flows.iter().zip(&outcome.metrics.flows).enumerate() {
        let FlowTally { sent, delivered, .. } = tally;
        sheet.row(cells![
            outcome.names[flow.source.index()],
            outcome.names[flow.destination.index()],
            flow.start,
            flow.stop.min(end).max(flow.start),
            (!flow.is_tcp()).then_some(flow.rate),
            flow.size,
            sent,
            delivered.count,
            ratio(delivered.count as f64, *sent),
            delivered.delay_mean_s(),
            delivered.hops_mean(),
            delivered.hop_ratio_mean(),
            number,
            flow.transport.name(),
            tally.active(flow, measured).as_secs_f64(),
            tally.bytes,
            tally.throughput_bps(flow, measured),
            tally.jitter.mean_s(),
            tally.round_trips.mean_s(),
            tally.completion(flow).map(Span::as_secs_f64),
        ]);
    }
    sheet.finish()
}

pub fn nodes(outcome: &Outcome) -> Vec<u8> {
    let header = "node,address,transmit_j,receive_j,idle_j,battery_empty_s,\
                  forwarded,dropped,airtime_s";
    let mut sheet = Sheet::new(header.split(','));
    for (node, energy) in NodeId::all(outcome.names.len()).zip(&outcome.energy) {
        sheet.row(cells![
            outcome.names[node.index()],
            std::net::Ipv4Addr::from(node.ipv4()).to_string(),
            energy.transmit,
            energy.receive,
            energy.idle,
            outcome.metrics.drained.get(&node),
            outcome.metrics.nodes[node.index()].forwarded,
            outcome.metrics.nodes[node.index()].dropped,
            outcome.radios[node.index()].airtime.as_secs_f64(),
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
