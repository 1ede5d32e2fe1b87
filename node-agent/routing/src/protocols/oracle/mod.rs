//! Shortest paths on the true graph, with no control traffic: the baseline for the others.

#[cfg(test)]
mod tests;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{
    Context, DropReason, Failure, Frame, Needs, Packet, Params, Protocol, Received, TransmitReport,
    WireError,
};

/// The largest IP TTL.
const MAX_TTL: u32 = 255;

/// Sends each packet to the first hop of a path that is shortest at that moment.
pub struct Oracle;

/// The oracle has no parameters.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct OracleParams {}

impl Params for OracleParams {}

impl Protocol for Oracle {
    const NAME: &'static str = "oracle";
    const SUMMARY: &'static str = "Shortest paths on the true graph, with no control traffic";
    const KINDS: &'static [&'static str] = &[];
    const NEEDS: Needs = Needs::NOTHING.with_true_graph();

    type Params = OracleParams;
    type Timer = ();

    fn start(_: &mut Context<'_, Self>) -> Self {
        Self
    }

    fn on_packet(&mut self, ctx: &mut Context<'_, Self>, packet: Packet) {
        route(ctx, packet);
    }

    fn on_frame(
        &mut self,
        ctx: &mut Context<'_, Self>,
        frame: Received<'_>,
    ) -> Result<(), WireError> {
        match frame.packet {
            Some(packet) if frame.bytes.is_empty() => route(ctx, packet),
            _ => return Err(WireError::Trailing(frame.bytes.len())),
        }
        Ok(())
    }

    fn on_timer(&mut self, _: &mut Context<'_, Self>, (): ()) {}

    fn on_transmit_report(&mut self, ctx: &mut Context<'_, Self>, report: TransmitReport) {
        let Some(packet) = report.frame.packet else { return };
        if report.failure == Failure::Unacknowledged {
            if ctx.true_next_hop() == Some(report.to) {
                // The link exists, so the channel lost the frame, and the MAC has had its retries.
                return ctx.drop_packet(packet, DropReason::LinkFailure);
            }
            ctx.recall(report.to);
        }
        route(ctx, packet);
    }
}

fn route(ctx: &mut Context<'_, Oracle>, packet: Packet) {
    if packet.destination == ctx.id() {
        return ctx.deliver(packet);
    }
    // No shortest path is this long, but a packet can chase a graph that changes under it.
    if packet.hops >= ctx.network_size().max(MAX_TTL) {
        return ctx.drop_packet(packet, DropReason::TtlExpired);
    }
    match ctx.true_next_hop() {
        Some(next_hop) => ctx.send(Frame::data(next_hop, packet)),
        None => ctx.drop_packet(packet, DropReason::NoRoute),
    }
}
