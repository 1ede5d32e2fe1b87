//! A node's links, and what its own hellos and TCs say of them (sections 6 to 8).

use super::hysteresis::Quality;
use super::link::Link;
use super::mpr::{self, Candidate};
use super::params::OlsrParams;
use super::wire::{Hello, LinkCode, NeighborType};
use crate::{NodeId, SimTime};

/// Nothing here has a timer: call [`expire`](Self::expire) before any other method.
#[derive(Clone)]
pub struct Neighborhood {
    me: NodeId,
    /// By rising id.
    links: Vec<Link>,
    /// No tuple expires before this.
    next_expiry: SimTime,
    /// By rising id. `None` while they are out of date.
    mprs: Option<Vec<NodeId>>,
    /// Whether a change has yet to be reported by `take_change`.
    changed: bool,
}

impl Neighborhood {
    pub fn new(me: NodeId) -> Self {
        Self { me, links: Vec::new(), next_expiry: SimTime::NEVER, mprs: None, changed: false }
    }

    /// Says whether routes could have changed since the last call.
    pub fn take_change(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }

    pub fn symmetric(&self) -> impl Iterator<Item = &Link> {
        self.links.iter().filter(|link| link.is_symmetric)
    }

    pub fn symmetric_link(&self, neighbor: NodeId) -> Option<&Link> {
        self.place(neighbor).ok().map(|place| &self.links[place]).filter(|link| link.is_symmetric)
    }

    fn place(&self, neighbor: NodeId) -> Result<usize, usize> {
        self.links.binary_search_by_key(&neighbor, |link| link.id)
    }

    pub fn expire(&mut self, now: SimTime, params: &OlsrParams) {
        if now >= self.next_expiry {
            self.next_expiry = SimTime::NEVER;
            (0..self.links.len()).for_each(|place| self.update(now, place, params));
            self.links.retain(|link| now < link.kept_until);
        }
    }

    fn update(&mut self, now: SimTime, place: usize, params: &OlsrParams) {
        let link = &mut self.links[place];
        if link.update(now, params) {
            (self.mprs, self.changed) = (None, true);
        }
        self.next_expiry = self.next_expiry.min(link.next_expiry(now));
    }

    /// Counts a packet toward the quality of a known link (section 14.3).
    pub fn count_packet(&mut self, now: SimTime, from: NodeId, number: u16, params: &OlsrParams) {
        if let Ok(place) = self.place(from) {
            self.links[place].count_packet(now, number, params);
            self.update(now, place, params);
        }
    }

    /// Processes a hello that came in the packet of this number and is valid `until` (section 6.4).
    pub fn handle_hello(
        &mut self,
        now: SimTime,
        (from, packet_number): (NodeId, u16),
        hello: &Hello<'_>,
        until: SimTime,
        params: &OlsrParams,
    ) {
        let place = self.place(from).unwrap_or_else(|place| {
            let quality = params.hysteresis.then(|| Quality::new(packet_number, hello.interval));
            let mut link = Link::new(from, quality);
            link.count_packet(now, packet_number, params);
            self.links.insert(place, link);
            place
        });
        self.links[place].sense(self.me, hello, until, params.neighbor_hold_time);
        self.links[place].note_two_hops(self.me, hello, until);
        self.update(now, place, params);
    }

    /// The MAC could not reach a neighbour (section 13).
    pub fn lose(&mut self, now: SimTime, neighbor: NodeId, params: &OlsrParams) {
        if let Ok(place) = self.place(neighbor) {
            self.links[place].lose(now + params.neighbor_hold_time);
            self.update(now, place, params);
        }
    }

    /// The multipoint relays, by rising id. They are chosen when asked for, not at each change.
    pub fn mprs(&mut self, params: &OlsrParams) -> &[NodeId] {
        let mprs = self.mprs.take().unwrap_or_else(|| {
            let candidate = |link: &Link| Candidate {
                id: link.id,
                willingness: link.willingness,
                reaches: link.two_hops().filter(|&id| self.symmetric_link(id).is_none()).collect(),
            };
            mpr::select(self.symmetric().map(candidate).collect(), params.mpr_coverage)
        });
        self.mprs.insert(mprs)
    }

    /// The content of a hello (section 6.2).
    pub fn hello_links(&mut self, now: SimTime, params: &OlsrParams) -> Vec<(LinkCode, NodeId)> {
        let mprs = self.mprs(params).to_vec();
        let listed = |link: &Link| {
            let neighbor = match (link.is_symmetric, mprs.contains(&link.id)) {
                (true, true) => NeighborType::Mpr,
                (true, false) => NeighborType::Symmetric,
                (false, _) => NeighborType::NotNeighbor,
            };
            Some((LinkCode { neighbor, link: link.link_type(now)? }, link.id))
        };
        self.links.iter().filter_map(listed).collect()
    }

    /// The content of a TC, by rising id (sections 9.2 and 15.1).
    pub fn advertised(&mut self, params: &OlsrParams) -> Vec<NodeId> {
        let mprs = if params.tc_redundancy == 1 { self.mprs(params).to_vec() } else { Vec::new() };
        let is_advertised =
            |link: &&Link| link.is_selector || mprs.contains(&link.id) || params.tc_redundancy == 2;
        self.symmetric().filter(is_advertised).map(|link| link.id).collect()
    }
}
