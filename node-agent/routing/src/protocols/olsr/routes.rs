//! The routing table (section 10).

use super::mpr::WILL_NEVER;
use super::neighborhood::Neighborhood;
use super::topology::Topology;
use crate::{NodeId, RouteEntry, SimTime};

/// By destination.
#[derive(Default)]
pub struct Routes(Vec<Option<Route>>);

#[derive(Clone, Copy)]
struct Route {
    via: NodeId,
    hops: u32,
}

impl Routes {
    /// A breadth-first search: over the links, then the two-hop set, then the topology set.
    pub fn calculate(
        now: SimTime,
        me: NodeId,
        neighborhood: &Neighborhood,
        topology: &Topology,
    ) -> Self {
        let mut routes = Self::default();
        let mut reached = Vec::new();
        let mut neighbors: Vec<_> = neighborhood.symmetric().collect();
        // Step 3.2: ties go to the most willing neighbour, and then to an MPR selector.
        neighbors.sort_by_key(|link| std::cmp::Reverse((link.willingness, link.is_selector)));
        for link in &neighbors {
            routes.add(link.id, Route { via: link.id, hops: 1 });
        }
        for link in neighbors.iter().filter(|link| link.willingness != WILL_NEVER) {
            let route = Route { via: link.id, hops: 2 };
            reached
                .extend(link.two_hops().filter(|&to| routes.add(to, route)).map(|to| (to, route)));
        }
        let mut next = 0;
        while let Some(&(last, Route { via, hops })) = reached.get(next) {
            let route = Route { via, hops: hops + 1 };
            let advertised = topology.advertised_by(now, last).iter().copied();
            let new = advertised.filter(|&to| to != me && routes.add(to, route));
            reached.extend(new.map(|to| (to, route)));
            next += 1;
        }
        routes
    }

    /// Says whether the destination had no route yet.
    fn add(&mut self, destination: NodeId, route: Route) -> bool {
        if self.0.len() <= destination.index() {
            self.0.resize(destination.index() + 1, None);
        }
        let entry = &mut self.0[destination.index()];
        let is_new = entry.is_none();
        entry.get_or_insert(route);
        is_new
    }

    /// The next hop, and the hops in all.
    pub fn get(&self, destination: NodeId) -> Option<(NodeId, u32)> {
        self.0.get(destination.index())?.map(|route| (route.via, route.hops))
    }

    pub fn entries(&self) -> impl Iterator<Item = RouteEntry> {
        NodeId::all(self.0.len()).filter_map(|destination| {
            let (via, hops) = self.get(destination)?;
            Some(RouteEntry { destination, via, probability: 1.0, value: None, hops: Some(hops) })
        })
    }
}
