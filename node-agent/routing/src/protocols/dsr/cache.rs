//! The route cache (section 4.1), as a path cache.

use std::collections::BTreeSet;

use super::params::DsrParams;
use super::path::{MAX_HOPS, Path, joined};
use crate::{NodeId, RouteEntry, SimTime, Span};

/// Paths that a node asked for or uses are not pushed out by those that it merely hears of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Preference {
    Learned,
    Own,
}

/// Paths from one node. Each is also a route to every node along it.
pub struct RouteCache {
    me: NodeId,
    /// Sorted by path, and no path is the start of another. Nearly every frame in range brings a
    /// path that is known, and so costs one binary search.
    entries: Vec<Entry>,
    /// By preference.
    capacities: [usize; 2],
    timeout: Span,
    /// Whether a path has been added that `take_growth` has yet to report.
    has_grown: bool,
}

struct Entry {
    path: Path,
    preference: Preference,
    /// When it was last heard of or used.
    touched: SimTime,
}

impl RouteCache {
    pub fn new(me: NodeId, params: &DsrParams) -> Self {
        let capacities = [params.learned_paths as usize, params.own_paths as usize];
        let timeout = params.route_cache_timeout;
        Self { me, entries: Vec::new(), capacities, timeout, has_grown: false }
    }

    /// Says whether a path has been added since the last call.
    pub fn take_growth(&mut self) -> bool {
        std::mem::take(&mut self.has_grown)
    }

    /// Adds a way that begins at a neighbour. If it passes this node, only what follows counts.
    pub fn add(&mut self, now: SimTime, way: &[NodeId], preference: Preference) {
        let start = way.iter().position(|&node| node == self.me).map_or(0, |place| place + 1);
        let way = &way[start..way.len().min(start + MAX_HOPS)];
        if way.is_empty() {
            return;
        }
        let mut place = self.entries.partition_point(|entry| entry.path[1..] < *way);
        let mut preference = preference;
        // An entry that covers the new path is the next, and one that the new path covers the last.
        if let Some(known) = self.entries.get_mut(place).filter(|e| e.path[1..].starts_with(way)) {
            let is_alive = now - known.touched < self.timeout;
            if is_alive && known.preference >= preference {
                if known.path.len() == way.len() + 1 {
                    known.touched = now;
                }
                return;
            }
            let known = self.entries.remove(place);
            let path = if is_alive { known.path } else { joined(&[self.me], way) };
            return self.insert(place, Entry { path, preference, touched: now });
        }
        if place > 0 && way.starts_with(&self.entries[place - 1].path[1..]) {
            place -= 1;
            preference = preference.max(self.entries.remove(place).preference);
        }
        let path = joined(&[self.me], way);
        self.insert(place, Entry { path, preference, touched: now });
    }

    fn insert(&mut self, place: usize, entry: Entry) {
        let preference = entry.preference;
        self.entries.insert(place, entry);
        self.has_grown = true;
        if self.entries.len() <= self.capacities[preference as usize] {
            return;
        }
        let (mut others, mut oldest) = (0, (SimTime::NEVER, place));
        for (other, entry) in self.entries.iter().enumerate() {
            if entry.preference == preference && other != place {
                others += 1;
                if entry.touched < oldest.0 {
                    oldest = (entry.touched, other);
                }
            }
        }
        if others >= self.capacities[preference as usize] {
            self.entries.remove(oldest.1);
        }
    }

    /// The shortest route that passes none of `avoided`; of equals, the last touched.
    pub fn find(&self, now: SimTime, destination: NodeId, avoided: &[NodeId]) -> Option<Path> {
        self.best(now, destination, avoided).map(|(_, route)| route.into())
    }

    /// [`find`](Self::find) for a packet that will take the route, which keeps it in the cache.
    pub fn take_route(&mut self, now: SimTime, destination: NodeId) -> Option<Path> {
        let (place, route) = self.best(now, destination, &[])?;
        let route = Path::from_slice(route);
        self.entries[place].touched = now;
        self.add(now, &route, Preference::Own);
        Some(route)
    }

    fn best(
        &self,
        now: SimTime,
        destination: NodeId,
        avoided: &[NodeId],
    ) -> Option<(usize, &[NodeId])> {
        let routes = self.alive(now).filter_map(|(place, entry)| {
            let hops = entry.path[1..].iter().position(|&node| node == destination)? + 1;
            let route = &entry.path[..=hops];
            (!route.iter().any(|node| avoided.contains(node))).then_some((place, route))
        });
        routes.min_by_key(|&(place, route)| (route.len(), now - self.entries[place].touched))
    }

    fn alive(&self, now: SimTime) -> impl Iterator<Item = (usize, &Entry)> {
        self.entries.iter().enumerate().filter(move |(_, entry)| now - entry.touched < self.timeout)
    }

    /// Cuts every path short before this link, in either direction (section 8.3.5).
    pub fn remove_link(&mut self, [a, b]: [NodeId; 2]) {
        let mut any_cut = false;
        for Entry { path, .. } in &mut self.entries {
            if let Some(last) = path.windows(2).position(|hop| hop == [a, b] || hop == [b, a]) {
                path.truncate(last + 1);
                any_cut = true;
            }
        }
        if any_cut {
            self.entries.retain(|entry| entry.path.len() > 1);
            self.entries.sort_by(|a, b| b.path.cmp(&a.path));
            self.entries.dedup_by(|shorter, longer| longer.path.starts_with(&shorter.path));
            self.entries.reverse();
        }
    }

    /// The route that a packet would take, for each destination or for one.
    pub fn entries(&self, now: SimTime, only: Option<NodeId>) -> Vec<RouteEntry> {
        let known = || self.alive(now).flat_map(|(_, entry)| &entry.path[1..]).copied().collect();
        let destinations: BTreeSet<NodeId> = only.map_or_else(known, |only| [only].into());
        let entry = |destination| {
            let (_, route) = self.best(now, destination, &[])?;
            let hops = Some(route.len() as u32 - 1);
            Some(RouteEntry { destination, via: route[1], probability: 1.0, value: None, hops })
        };
        destinations.into_iter().filter_map(entry).collect()
    }
}
