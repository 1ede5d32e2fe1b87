//! `formicary::routing::testing`.

use std::fmt::Debug;

use formicary::routing::testing::{
    A, B, Builder, C, Conformance, D, E, F, G, H, Lost, Net, RouteChange, Sent, Tally, Verdict, at,
    check_conformance, line, millis, secs,
};
use formicary::routing::{
    DropReason, Frame, NodeId, PacketId, Params, Protocol, RouteEntry, SimTime, Span,
};

type Links = [(NodeId, NodeId)];

fn data(lost: Lost, tally: Tally, sent: Sent, change: RouteChange) {
    implement!(Lost, Tally, RouteChange, Verdict => Copy + Debug + Eq);
    implement!(Tally, Conformance<()> => Clone + Debug + Default);
    implement!(Sent => Clone + Debug + PartialEq);
    let (Lost::Dropped(..) | Lost::InFlight) = lost;
    let _ = [Verdict::Pass, Verdict::Lose, Verdict::Fail, Verdict::LoseAck, Verdict::Hold];
    signatures! {
        Lost::Dropped => fn(NodeId, DropReason) -> Lost;
        [tally.sent, tally.delivered, tally.dropped, tally.in_flight] => [usize; 4];
        (sent.at, sent.from, sent.kind, sent.frame) => (SimTime, NodeId, &'static str, Frame);
        (change.at, change.added_by) => (SimTime, Option<&'static str>);
        [change.node, change.destination, change.via] => [NodeId; 3];
        [A, B, C, D, E, F, G, H] => [NodeId; 8];
        const { [secs(0_u64), millis(0_u64)] } => [Span; 2];
        at => fn(f64) -> SimTime;
        line => fn(u32) -> Vec<(NodeId, NodeId)>;
    }
}

fn conformance<P: Protocol, T: Params>() {
    signatures! {
        check_conformance::<P> => fn();
        Conformance::params => fn(Conformance<T>, T) -> Conformance<T>;
        Conformance::settle => fn(Conformance<T>, Span) -> Conformance<T>;
        Conformance::line_hops => fn(Conformance<T>, u32) -> Conformance<T>;
        Conformance::flood_copies => fn(Conformance<T>, usize) -> Conformance<T>;
    }
}

fn building<P: Protocol>() {
    signatures! {
        Net::new => fn(u64, &Links) -> Net<P>;
        Net::with_params => fn(u64, &Links, P::Params) -> Net<P>;
        Net::builder => fn(u64) -> Builder<P>;
        Builder::params => fn(Builder<P>, P::Params) -> Builder<P>;
        Builder::nodes => fn(Builder<P>, usize) -> Builder<P>;
        Builder::links => fn(Builder<P>, &Links) -> Builder<P>;
        Builder::positions => fn(Builder<P>, &[(f64, f64)]) -> Builder<P>;
        Builder::range => fn(Builder<P>, f64) -> Builder<P>;
        Builder::sinks => fn(Builder<P>, &[NodeId]) -> Builder<P>;
        Builder::delay => fn(Builder<P>, Span) -> Builder<P>;
        Builder::start => fn(Builder<P>) -> Net<P>;
    }
}

fn net<P>() {
    signatures! {
        Net::link => fn(&mut Net<P>, NodeId, NodeId);
        Net::cut => fn(&mut Net<P>, NodeId, NodeId);
        Net::cut_one_way => fn(&mut Net<P>, NodeId, NodeId);
        Net::set_delay => fn(&mut Net<P>, NodeId, NodeId, Span);
        Net::move_to => fn(&mut Net<P>, NodeId, f64, f64);
        Net::stop => fn(&mut Net<P>, NodeId);
        Net::start => fn(&mut Net<P>, NodeId);
        Net::intercept => fn(&mut Net<P>, Box<dyn FnMut(&Sent) -> Verdict>);
        Net::release => fn(&mut Net<P>);
        Net::run_for => fn(&mut Net<P>, Span);
        Net::run_until => fn(&mut Net<P>, Span, Box<dyn FnMut(&mut Net<P>) -> bool>) -> bool;
        Net::send => fn(&mut Net<P>, NodeId, NodeId) -> PacketId;
        Net::deliver => fn(&mut Net<P>, NodeId, NodeId, Span) -> Result<Vec<NodeId>, Lost>;
        Net::inject => fn(&mut Net<P>, NodeId, NodeId, &[u8]);
        Net::inject_frame => fn(&mut Net<P>, NodeId, NodeId, Frame) -> Option<PacketId>;
        Net::now => fn(&Net<P>) -> SimTime;
        Net::node_count => fn(&Net<P>) -> usize;
        Net::fate => fn(&Net<P>, PacketId) -> Result<Vec<NodeId>, Lost>;
        Net::tally => fn(&Net<P>) -> Tally;
        Net::buffered => fn(&mut Net<P>, NodeId) -> Vec<PacketId>;
        Net::table => fn(&mut Net<P>, NodeId) -> Vec<RouteEntry>;
        Net::routes => fn(&mut Net<P>, NodeId, NodeId) -> Vec<RouteEntry>;
        Net::next_hop => fn(&mut Net<P>, NodeId, NodeId) -> Option<NodeId>;
        Net::frames => fn(&Net<P>) -> &[Sent];
        Net::sent => for<'n> fn(&'n Net<P>, &str) -> Vec<&'n Sent>;
        Net::route_changes => fn(&Net<P>) -> &[RouteChange];
        Net::malformed => fn(&Net<P>) -> usize;
        Net::clear_log => fn(&mut Net<P>);
    }
}
