//! `Protocol`, `Params` and `Context`.

use formicary::routing::testing::Conformance;
use formicary::routing::{
    Context, Departure, DropReason, Frame, MessageKind, Needs, NodeId, Packet, PacketId,
    ParamError, Params, Position, Protocol, Received, RouteEntry, SimTime, Span, Stream,
    TransmitReport, WireError,
};

/// Has only what the traits ask for, so that a new bound on it is noticed.
#[derive(Default, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct Settings {}

impl Params for Settings {}

/// Implements only what it must, and is `Send` but not `Sync`.
struct Least(std::cell::Cell<u8>);

impl Protocol for Least {
    const NAME: &'static str = "least";
    const SUMMARY: &'static str = "";
    const KINDS: &'static [&'static str] = &[];
    type Params = Settings;
    type Timer = Self;

    fn start(_: &mut Context<'_, Self>) -> Self {
        Self(0.into())
    }

    fn on_packet(&mut self, _: &mut Context<'_, Self>, _: Packet) {}

    fn on_frame(&mut self, _: &mut Context<'_, Self>, _: Received<'_>) -> Result<(), WireError> {
        Ok(())
    }

    fn on_timer(&mut self, _: &mut Context<'_, Self>, _: Self) {}
}

fn provided<P: Protocol>() {
    signatures! {
        (P::NEEDS, P::PORT) => (Needs, u16);
        P::on_transmit_report => fn(&mut P, &mut Context<'_, P>, TransmitReport);
        P::on_departure => fn(&mut P, &P::Params, Departure);
        P::buffered => fn(&P) -> Vec<PacketId>;
        P::routes => fn(&P, &P::Params, SimTime, Option<NodeId>) -> Vec<RouteEntry>;
        P::conformance => fn() -> Conformance<P::Params>;
        P::Params::mistakes => fn(&P::Params) -> Vec<ParamError>;
    }
}

fn context<'a, P: Protocol>(_: &Context<'a, P>) {
    signatures! {
        Context::now => fn(&Context<'a, P>) -> SimTime;
        Context::id => fn(&Context<'a, P>) -> NodeId;
        Context::name => for<'c> fn(&'c Context<'a, P>) -> &'c str;
        Context::is_sink => fn(&Context<'a, P>) -> bool;
        Context::network_size => fn(&Context<'a, P>) -> u32;
        Context::params => fn(&Context<'a, P>) -> &'a P::Params;
        Context::random => for<'c> fn(&'c mut Context<'a, P>) -> &'c mut Stream;
        Context::set_timer => fn(&mut Context<'a, P>, Span, P::Timer);
        Context::send => fn(&mut Context<'a, P>, Frame);
        Context::send_after => fn(&mut Context<'a, P>, Span, Frame);
        Context::recall => fn(&mut Context<'a, P>, NodeId);
        Context::deliver => fn(&mut Context<'a, P>, Packet);
        Context::drop_packet => fn(&mut Context<'a, P>, Packet, DropReason);
        Context::route_added => fn(&mut Context<'a, P>, NodeId, NodeId, MessageKind);
        Context::route_removed => fn(&mut Context<'a, P>, NodeId, NodeId);
        Context::queue_length => fn(&Context<'a, P>) -> u32;
        Context::queued_for => fn(&Context<'a, P>, NodeId) -> u32;
        Context::position => fn(&Context<'a, P>) -> Option<Position>;
        Context::destination_position => fn(&Context<'a, P>) -> Option<Position>;
        Context::true_next_hop => fn(&Context<'a, P>) -> Option<NodeId>;
    }
}
