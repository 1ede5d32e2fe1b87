//! The routing table: which route is believed, and when it is advertised.

use super::params::{DsdvParams, Trigger};
use super::wire::{Advert, INFINITE};
use crate::parts::SeqNo;
use crate::{NodeId, RouteEntry, SimTime, Span};

/// A table of up to this many changes is never worth a full dump.
const FEW_CHANGES: usize = 3;

/// By destination. A broken route stays, because its sequence number keeps older ones out.
#[derive(Default)]
pub struct Table(Vec<Option<Route>>);

#[derive(Clone)]
struct Route {
    via: NodeId,
    hops: u32,
    seq: SeqNo,
    /// When this sequence number first arrived, and when its best route so far did.
    first_heard: SimTime,
    best_heard: SimTime,
    /// The average time between those two.
    settling_time: Span,
    /// The route is used at once, but is in no update before this.
    settles_at: SimTime,
    advertised_hops: Option<u32>,
    /// It belongs in incremental updates: until the next full dump, and in the next only.
    has_new_metric: bool,
    has_new_seq: bool,
    /// Whether it calls for an update once it has settled.
    triggers: bool,
}

impl Route {
    fn is_broken(&self) -> bool {
        self.hops == INFINITE
    }

    fn advertise_at_once(&mut self, now: SimTime) {
        (self.settles_at, self.has_new_metric, self.triggers) = (now, true, true);
    }

    fn has_changed(&self) -> bool {
        self.has_new_metric || self.has_new_seq
    }

    /// Takes a route with a newer sequence number, or with the same one and fewer hops.
    fn replace(&mut self, now: SimTime, via: NodeId, offer: Advert, params: &DsdvParams) {
        let (is_newer, was_broken) = (offer.seq != self.seq, self.is_broken());
        if is_newer {
            let (weight, latest) = (params.settling_weight, self.best_heard - self.first_heard);
            self.settling_time = self.settling_time.scaled(weight) + latest.scaled(1.0 - weight);
            (self.first_heard, self.has_new_seq) = (now, true);
        }
        (self.via, self.hops, self.seq, self.best_heard) = (via, offer.hops, offer.seq, now);
        self.has_new_metric = self.advertised_hops != Some(self.hops);
        if was_broken != self.is_broken() {
            return self.advertise_at_once(now);
        }
        self.settles_at = if was_broken { now } else { now + self.settling_time * 2 };
        self.triggers = match params.trigger {
            Trigger::ShorterRoute => self.has_new_metric && !is_newer,
            Trigger::Metric => self.has_new_metric,
            Trigger::SequenceNumber => self.has_changed(),
        };
    }
}

impl Table {
    fn routes(&self) -> impl Iterator<Item = (NodeId, &Route)> {
        NodeId::all(self.0.len()).zip(&self.0).filter_map(|(id, route)| Some((id, route.as_ref()?)))
    }

    fn routes_mut(&mut self) -> impl Iterator<Item = (NodeId, &mut Route)> {
        let all = NodeId::all(self.0.len()).zip(&mut self.0);
        all.filter_map(|(id, route)| Some((id, route.as_mut()?)))
    }

    pub fn next_hop(&self, destination: NodeId) -> Option<NodeId> {
        let route = self.0.get(destination.index())?.as_ref()?;
        (!route.is_broken()).then_some(route.via)
    }

    /// Weighs a neighbour's route, and says when it now calls for an update, if it does.
    pub fn consider(
        &mut self,
        now: SimTime,
        via: NodeId,
        advert: Advert,
        params: &DsdvParams,
    ) -> Option<SimTime> {
        let hops =
            if advert.hops == INFINITE { INFINITE } else { (advert.hops + 1).min(INFINITE - 1) };
        let (offer, place) = (Advert { hops, ..advert }, advert.destination.index());
        if self.0.len() <= place {
            self.0.resize(place + 1, None);
        }
        let route = match &mut self.0[place] {
            None if hops == INFINITE => return None,
            unknown @ None => unknown.insert(Route {
                via,
                hops,
                seq: offer.seq,
                first_heard: now,
                best_heard: now,
                settling_time: params.initial_settling_time,
                settles_at: now + params.initial_settling_time * 2,
                advertised_hops: None,
                has_new_metric: true,
                has_new_seq: true,
                triggers: true,
            }),
            Some(route) => {
                if offer.seq.is_newer_than(route.seq) || offer.seq == route.seq && hops < route.hops
                {
                    route.replace(now, via, offer, params);
                } else if hops == INFINITE && !route.is_broken() {
                    // A later sequence number supersedes the neighbour's broken route.
                    route.advertise_at_once(now);
                }
                route
            }
        };
        route.triggers.then_some(route.settles_at)
    }

    /// Breaks every route through a lost neighbour, and lists their destinations.
    pub fn break_routes(&mut self, now: SimTime, neighbor: NodeId) -> Vec<NodeId> {
        let through = self.routes_mut().filter(|(_, r)| r.via == neighbor && !r.is_broken());
        let mark = |(destination, route): (NodeId, &mut Route)| {
            (route.hops, route.seq, route.has_new_seq) = (INFINITE, route.seq.next(), true);
            route.advertise_at_once(now);
            destination
        };
        through.map(mark).collect()
    }

    /// When a route next calls for an update.
    pub fn next_trigger(&self) -> Option<SimTime> {
        self.routes().filter(|(_, route)| route.triggers).map(|(_, route)| route.settles_at).min()
    }

    /// Whether so much has changed that an incremental update would save little.
    pub fn is_worth_a_dump(&self, now: SimTime, params: &DsdvParams) -> bool {
        let changed = self.routes().filter(|(_, r)| r.has_changed() && r.settles_at <= now).count();
        changed > FEW_CHANGES && changed as f64 > params.dump_share * self.routes().count() as f64
    }

    /// The settled routes for an update: all for a full dump, or else those that have changed.
    pub fn advertise(&mut self, now: SimTime, is_full: bool) -> Vec<Advert> {
        let due = |route: &Route| route.settles_at <= now && (is_full || route.has_changed());
        let advertise = |(destination, route): (NodeId, &mut Route)| {
            route.advertised_hops = Some(route.hops);
            route.has_new_metric &= !is_full;
            (route.has_new_seq, route.triggers) = (false, false);
            Advert { destination, hops: route.hops, seq: route.seq }
        };
        self.routes_mut().filter(|(_, route)| due(route)).map(advertise).collect()
    }

    /// The working routes. An entry's value is its sequence number.
    pub fn entries(&self) -> impl Iterator<Item = RouteEntry> {
        self.routes().filter(|(_, route)| !route.is_broken()).map(|(destination, route)| {
            RouteEntry {
                destination,
                via: route.via,
                probability: 1.0,
                value: Some(route.seq.0.into()),
                hops: Some(route.hops),
            }
        })
    }
}
