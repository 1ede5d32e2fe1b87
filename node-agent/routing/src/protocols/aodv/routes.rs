//! The routing table (RFC 3561, section 6.2), which reports each change of next hop.
//!
//! Along a route the sequence number never falls, and while it stays level the hop count does
//! fall, so there is no loop. To keep that true, a route that is lost gets a newer number, and
//! its entry is never deleted.

use super::{Ctx, Timer, wire};
use crate::parts::SeqNo;
use crate::{MessageKind, NodeId, RouteEntry, SimTime, Span};

/// The way to one destination, or what is remembered of the last one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Route {
    pub destination: NodeId,
    pub via: NodeId,
    pub seq: SeqNo,
    pub hops: u8,
    pub valid: bool,
    pub expires: SimTime,
}

impl Route {
    fn is_better_than(&self, known: &Self) -> bool {
        self.seq.is_newer_than(known.seq)
            || self.seq == known.seq && (!known.valid || self.hops < known.hops)
    }

    fn invalidate(&mut self, ctx: &mut Ctx<'_>, reported: Option<SeqNo>) {
        self.valid = false;
        self.seq = self.seq.next().or_newer(reported);
        stop_using(ctx, self.destination, self.via);
    }
}

/// Reports the end of a next hop. Without the direct route to a neighbour, its hellos are news.
fn stop_using(ctx: &mut Ctx<'_>, destination: NodeId, via: NodeId) {
    ctx.route_removed(destination, via);
    if destination == via {
        ctx.withdraw_promise(wire::hellos_of(via));
    }
}

pub(super) struct Routes {
    /// By rising destination.
    entries: Vec<Route>,
    /// Pairs of a destination and a neighbour that sends to it through this node, in order.
    /// They are kept apart because most entries, left by a passing flood, have none.
    precursors: Vec<(NodeId, NodeId)>,
    /// When the one expiry timer that counts will fire.
    next_sweep: SimTime,
}

impl Routes {
    pub fn new() -> Self {
        Self { entries: Vec::new(), precursors: Vec::new(), next_sweep: SimTime::NEVER }
    }

    /// The entry for `destination`, valid or not.
    pub fn known(&self, destination: NodeId) -> Option<Route> {
        self.place_of(destination).ok().map(|place| self.entries[place])
    }

    pub fn valid(&self, destination: NodeId) -> Option<Route> {
        self.known(destination).filter(|route| route.valid)
    }

    /// The valid route to `destination`, made to last at least until `until`.
    pub fn keep_alive(&mut self, destination: NodeId, until: SimTime) -> Option<Route> {
        let route = self.valid_mut(destination)?;
        route.expires = route.expires.max(until);
        Some(*route)
    }

    /// Takes `route` if it is fresher than what is known, or as fresh and shorter.
    pub fn offer(&mut self, ctx: &mut Ctx<'_>, mut route: Route, cause: MessageKind) -> bool {
        let old_via = match self.place_of(route.destination) {
            Ok(place) if !route.is_better_than(&self.entries[place]) => return false,
            Ok(place) => {
                let old = self.entries[place];
                if old.valid {
                    route.expires = route.expires.max(old.expires);
                }
                self.entries[place] = route;
                old.valid.then_some(old.via)
            }
            Err(place) => {
                self.entries.insert(place, route);
                None
            }
        };
        if old_via != Some(route.via) {
            if let Some(old_via) = old_via {
                stop_using(ctx, route.destination, old_via);
            }
            ctx.route_added(route.destination, route.via, cause);
        }
        self.sweep_by(ctx, route.expires);
        true
    }

    /// Gives up the route to `destination` if it leads through `via`, and returns what is left.
    pub fn invalidate(
        &mut self,
        ctx: &mut Ctx<'_>,
        destination: NodeId,
        via: NodeId,
        reported: Option<SeqNo>,
    ) -> Option<Route> {
        let route = self.valid_mut(destination).filter(|route| route.via == via)?;
        route.invalidate(ctx, reported);
        Some(*route)
    }

    /// Gives up every route through `neighbor`, and returns what is left of them.
    pub fn lose_neighbor(&mut self, ctx: &mut Ctx<'_>, neighbor: NodeId) -> Vec<Route> {
        self.precursors.retain(|&(_, precursor)| precursor != neighbor);
        let through = self.entries.iter_mut().filter(|route| route.valid && route.via == neighbor);
        let lose = |route: &mut Route| {
            route.invalidate(ctx, None);
            *route
        };
        through.map(lose).collect()
    }

    /// Gives up the routes that have expired. A table without valid routes sets no timer.
    pub fn sweep(&mut self, ctx: &mut Ctx<'_>) {
        if ctx.now() < self.next_sweep {
            return;
        }
        let mut earliest = SimTime::NEVER;
        for route in self.entries.iter_mut().filter(|route| route.valid) {
            if route.expires <= ctx.now() {
                route.invalidate(ctx, None);
                self.precursors.retain(|&(destination, _)| destination != route.destination);
            } else {
                earliest = earliest.min(route.expires);
            }
        }
        self.next_sweep = SimTime::NEVER;
        self.sweep_by(ctx, earliest);
    }

    pub fn add_precursor(&mut self, destination: NodeId, neighbor: NodeId) {
        if let Err(place) = self.precursors.binary_search(&(destination, neighbor)) {
            self.precursors.insert(place, (destination, neighbor));
        }
    }

    pub fn precursors(&self, destination: NodeId) -> impl Iterator<Item = NodeId> {
        let first = self.precursors.partition_point(|&(other, _)| other < destination);
        let pairs = self.precursors[first..].iter();
        pairs.take_while(move |pair| pair.0 == destination).map(|&(_, neighbor)| neighbor)
    }

    pub fn forget_precursors(&mut self, destination: NodeId) {
        self.precursors.retain(|&(other, _)| other != destination);
    }

    /// The valid routes for people to look at, with the sequence number as their value.
    pub fn show(&self, only: Option<NodeId>) -> Vec<RouteEntry> {
        let wanted = |route: &&Route| route.valid && only.is_none_or(|to| to == route.destination);
        let entry = |route: &Route| RouteEntry {
            destination: route.destination,
            via: route.via,
            probability: 1.0,
            value: Some(route.seq.0.into()),
            hops: Some(route.hops.into()),
        };
        self.entries.iter().filter(wanted).map(entry).collect()
    }

    fn place_of(&self, destination: NodeId) -> Result<usize, usize> {
        self.entries.binary_search_by_key(&destination, |route| route.destination)
    }

    fn valid_mut(&mut self, destination: NodeId) -> Option<&mut Route> {
        let place = self.place_of(destination).ok()?;
        Some(&mut self.entries[place]).filter(|route| route.valid)
    }

    /// Sweeps fall on a grid that all nodes share, so the routes that a flood left across the
    /// network expire in one step of the engine and not in one step for each node.
    fn sweep_by(&mut self, ctx: &mut Ctx<'_>, expiry: SimTime) {
        let step = ctx.params().expiry_step.max(Span::from_nanos(1));
        let due = SimTime::ZERO + step * expiry.as_nanos().div_ceil(step.as_nanos());
        if due < self.next_sweep {
            self.next_sweep = due;
            ctx.set_timer(due - ctx.now(), Timer::Sweep);
        }
    }
}
