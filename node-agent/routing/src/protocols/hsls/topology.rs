//! What a node has been told of other nodes' links, and the shortest paths over them.

use std::num::NonZeroU32;

use super::wire::Lsu;
use crate::{NodeId, RouteEntry, SimTime, Span};

/// The latest update of each node, by id.
#[derive(Default)]
pub struct Topology {
    states: Vec<Option<LinkState>>,
    /// No update is older, so until this one is due to expire there is no need to look.
    oldest: SimTime,
}

struct LinkState {
    number: u32,
    heard: SimTime,
    neighbors: Box<[NodeId]>,
}

impl Topology {
    fn state(&self, node: NodeId) -> Option<&LinkState> {
        self.states.get(node.index())?.as_ref()
    }

    fn listed_by(&self, node: NodeId) -> &[NodeId] {
        self.state(node).map_or(&[], |state| &state.neighbors)
    }

    /// Whether the update is later than any from its origin so far (RFC 1982 arithmetic).
    pub fn is_new(&self, lsu: &Lsu) -> bool {
        self.state(lsu.origin).is_none_or(|known| lsu.number.wrapping_sub(known.number) as i32 > 0)
    }

    /// Keeps an update, and says whether it changes any link.
    pub fn store(&mut self, now: SimTime, lsu: Lsu) -> bool {
        let changed = self.listed_by(lsu.origin) != &lsu.neighbors[..];
        if self.states.len() <= lsu.origin.index() {
            self.states.reserve_exact(lsu.origin.index() + 1 - self.states.len());
            self.states.resize_with(lsu.origin.index() + 1, || None);
        }
        let state =
            LinkState { number: lsu.number, heard: now, neighbors: lsu.neighbors[..].into() };
        self.states[lsu.origin.index()] = Some(state);
        changed
    }

    /// Forgets the updates that are older than `lifetime`, and says whether there were any.
    pub fn expire(&mut self, now: SimTime, lifetime: Span) -> bool {
        if now - self.oldest <= lifetime {
            return false;
        }
        let mut any = false;
        for state in &mut self.states {
            any |= state.take_if(|state| now - state.heard > lifetime).is_some();
        }
        self.oldest = self.states.iter().flatten().map(|state| state.heard).min().unwrap_or(now);
        any
    }

    /// Searches breadth first from `me`, over its own links and those that both ends list. Of
    /// equally short paths, the one through the lowest neighbour wins.
    pub fn shortest_paths(&self, me: NodeId, neighbors: &[NodeId]) -> Routes {
        let extent = self.states.len().max(neighbors.last().map_or(0, |last| last.index() + 1));
        let mut routes = Routes { by_destination: vec![None; extent], farthest: 0 };
        let mut reached = Vec::with_capacity(extent);
        for &neighbor in neighbors {
            let route = Route { via: neighbor, hops: NonZeroU32::MIN };
            routes.by_destination[neighbor.index()] = Some(route);
            reached.push((neighbor, route));
        }
        let mut next = 0;
        while let Some(&(node, route)) = reached.get(next) {
            next += 1;
            routes.farthest = route.hops.get();
            let onward = Route { hops: route.hops.saturating_add(1), ..route };
            for &beyond in self.listed_by(node) {
                if let Some(unreached @ None) = routes.by_destination.get_mut(beyond.index())
                    && beyond != me
                    && self.listed_by(beyond).binary_search(&node).is_ok()
                {
                    *unreached = Some(onward);
                    reached.push((beyond, onward));
                }
            }
        }
        routes
    }
}

#[derive(Clone, Copy)]
struct Route {
    via: NodeId,
    hops: NonZeroU32,
}

/// One next hop for each node that can be reached.
#[derive(Default)]
pub struct Routes {
    by_destination: Vec<Option<Route>>,
    /// Hops to the farthest of them.
    pub farthest: u32,
}

impl Routes {
    pub fn next_hop(&self, destination: NodeId) -> Option<NodeId> {
        Some((*self.by_destination.get(destination.index())?)?.via)
    }

    /// Every destination's id is below this.
    pub fn extent(&self) -> usize {
        self.by_destination.len()
    }

    pub fn entries(&self) -> Vec<RouteEntry> {
        let entry = |(destination, route): (NodeId, &Option<Route>)| {
            let Route { via, hops } = (*route)?;
            Some(RouteEntry {
                destination,
                via,
                probability: 1.0,
                value: None,
                hops: Some(hops.get()),
            })
        };
        NodeId::all(self.extent()).zip(&self.by_destination).filter_map(entry).collect()
    }
}
