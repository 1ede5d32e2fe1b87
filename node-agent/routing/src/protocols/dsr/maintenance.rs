//! Route maintenance by link-layer acknowledgements (section 8.3).

use super::path::{SourceRoute, reversed};
use super::wire::{self, Message, RouteError};
use super::{Ctx, Dsr, Timer};
use crate::{DropReason, Failure, Packet, Span, TransmitReport, WireError};

impl Dsr {
    /// A frame came back, because its link is broken or it was queued for one that is (3.4.2).
    pub(super) fn handle_failure(
        &mut self,
        ctx: &mut Ctx<'_>,
        TransmitReport { to, failure, frame }: TransmitReport,
    ) -> Result<(), WireError> {
        if failure != Failure::Recalled {
            self.cache.remove_link([ctx.id(), to]);
            self.told_of_break.clear();
            ctx.recall(to);
        }
        if let Some(packet) = frame.packet {
            let route = wire::decode_route(&frame.bytes, &packet, ctx.network_size())?;
            self.report_break(ctx, &route);
            self.salvage_data(ctx, packet, &route);
            return Ok(());
        }
        match Message::decode(&frame.bytes, ctx.network_size())? {
            Message::Request(_) => {}
            // A reply is never salvaged: it would name a link that has just failed (8.3.6).
            Message::Reply(_, route) => {
                self.blacklist.first_sight(ctx.now(), to);
                self.report_break(ctx, &route);
            }
            Message::Error(error, route) => {
                self.report_break(ctx, &route);
                self.salvage_error(ctx, error, &route);
            }
        }
        Ok(())
    }

    /// Sends a route error to the node that chose the route, once for each break (8.3.4).
    fn report_break(&mut self, ctx: &mut Ctx<'_>, route: &SourceRoute) {
        let destination = route.path[0];
        let error = RouteError { link: route.hop(), destination, salvage: route.salvage };
        if route.sender == 0 {
            self.last_error = Some((ctx.now(), error));
        } else if !self.told_of_break.contains(&destination) {
            self.told_of_break.push(destination);
            let back = SourceRoute::new(reversed(route.travelled()), 0);
            ctx.send(Message::Error(error, back).frame());
        }
    }

    /// Section 8.3.6. A source simply sends its packet anew.
    fn salvage_data(&mut self, ctx: &mut Ctx<'_>, packet: Packet, failed: &SourceRoute) {
        let (params, destination) = (ctx.params(), packet.destination);
        if (failed.sender, failed.salvage) == (0, 0) {
            return self.originate(ctx, packet);
        }
        if failed.salvage >= params.max_salvage_count {
            return ctx.drop_packet(packet, DropReason::LinkFailure);
        }
        let salvage = failed.salvage + 1;
        if let Some(path) = self.cache.take_route(ctx.now(), destination) {
            return ctx.send(wire::data_frame(&SourceRoute::new(path, salvage), packet));
        }
        if params.salvage_wait == Span::ZERO {
            return ctx.drop_packet(packet, DropReason::LinkFailure);
        }
        if !self.salvage_buffer.holds(destination) {
            let error = RouteError { link: failed.hop(), destination: ctx.id(), salvage };
            self.last_error = Some((ctx.now(), error));
            self.send_request(ctx, destination, 1);
        }
        self.salvage_buffer.push_with(ctx, packet, salvage);
        ctx.set_timer(params.salvage_wait, Timer::SalvageTimeout);
    }

    fn salvage_error(&mut self, ctx: &mut Ctx<'_>, error: RouteError, failed: &SourceRoute) {
        if failed.salvage < ctx.params().max_salvage_count
            && let Some(path) = self.cache.find(ctx.now(), failed.destination(), &[])
        {
            ctx.send(Message::Error(error, SourceRoute::new(path, failed.salvage + 1)).frame());
        }
    }
}
