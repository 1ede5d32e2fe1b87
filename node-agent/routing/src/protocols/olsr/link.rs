//! All that a node knows of one neighbour. With one interface a node has one link to each, so the
//! link, neighbour, two-hop and MPR selector tuples of section 4 are kept together.

use super::hysteresis::Quality;
use super::params::OlsrParams;
use super::wire::{Hello, LinkType, NeighborType};
use crate::{NodeId, SimTime, Span};

/// Each time is the first instant at which its fact no longer holds.
#[derive(Clone)]
pub struct Link {
    pub id: NodeId,
    /// L_SYM_time.
    symmetric_until: SimTime,
    /// L_ASYM_time.
    heard_until: SimTime,
    /// L_time.
    pub kept_until: SimTime,
    /// L_LOST_LINK_time.
    lost_until: SimTime,
    /// MS_time.
    selector_until: SimTime,
    quality: Option<Quality>,
    /// N_status, as of the last [`update`](Self::update).
    pub is_symmetric: bool,
    /// Whether the neighbour has chosen this node as an MPR, as of then.
    pub is_selector: bool,
    pub willingness: u8,
    /// Its own symmetric neighbours by rising id, each with its N_time.
    two_hops: Vec<(NodeId, SimTime)>,
    /// Whether a change has yet to be reported by `update`.
    changed: bool,
}

impl Link {
    pub fn new(id: NodeId, quality: Option<Quality>) -> Self {
        Self {
            id,
            symmetric_until: SimTime::ZERO,
            heard_until: SimTime::ZERO,
            kept_until: SimTime::ZERO,
            lost_until: SimTime::ZERO,
            selector_until: SimTime::ZERO,
            quality,
            is_symmetric: false,
            is_selector: false,
            willingness: 0,
            two_hops: Vec::new(),
            changed: false,
        }
    }

    pub fn two_hops(&self) -> impl Iterator<Item = NodeId> {
        self.two_hops.iter().map(|&(node, _)| node)
    }

    /// Link sensing (section 7.1.1), and the neighbour's willingness (8.1.1) and choice of MPRs
    /// (8.4.1). `until` is when the hello's validity ends.
    pub fn sense(&mut self, me: NodeId, hello: &Hello<'_>, until: SimTime, hold_time: Span) {
        self.heard_until = until;
        for (code, _) in hello.links().filter(|&(_, node)| node == me) {
            match code.link {
                LinkType::Lost => self.symmetric_until = SimTime::ZERO,
                LinkType::Symmetric | LinkType::Asymmetric => {
                    self.symmetric_until = until;
                    self.kept_until = until + hold_time;
                }
                LinkType::Unspecified => {}
            }
            if code.neighbor == NeighborType::Mpr {
                self.selector_until = until;
            }
        }
        self.kept_until = self.kept_until.max(until);
        self.changed |= self.willingness != hello.willingness;
        self.willingness = hello.willingness;
        if let Some(quality) = &mut self.quality {
            quality.interval = hello.interval;
        }
    }

    /// Section 8.2.1. [`update`](Self::update) drops them again if the link is not symmetric.
    pub fn note_two_hops(&mut self, me: NodeId, hello: &Hello<'_>, until: SimTime) {
        for (code, node) in hello.links().filter(|&(_, node)| node != me) {
            let place = self.two_hops.binary_search_by_key(&node, |&(node, _)| node);
            let is_listed = code.neighbor != NeighborType::NotNeighbor;
            match place {
                Ok(place) if is_listed => self.two_hops[place].1 = until,
                Ok(place) => _ = self.two_hops.remove(place),
                Err(place) if is_listed => self.two_hops.insert(place, (node, until)),
                Err(_) => {}
            }
            self.changed |= place.is_ok() != is_listed;
        }
    }

    /// Counts a packet toward the link's quality.
    pub fn count_packet(&mut self, now: SimTime, number: u16, params: &OlsrParams) {
        self.rate(now, params, |quality| quality.received(now, number, params));
    }

    /// A link that becomes pending is declared lost, and one that is established no longer is
    /// (section 14.3).
    fn rate(&mut self, now: SimTime, params: &OlsrParams, change: impl FnOnce(&mut Quality)) {
        let Some(quality) = &mut self.quality else { return };
        let was_pending = quality.pending;
        change(quality);
        match (was_pending, quality.pending) {
            (false, true) => self.lost_until = self.kept_until.min(now + params.neighbor_hold_time),
            (true, false) => self.lost_until = SimTime::ZERO,
            _ => {}
        }
    }

    /// The MAC could not reach the neighbour (section 13).
    pub fn lose(&mut self, until: SimTime) {
        (self.lost_until, self.kept_until) = (until, until);
    }

    /// Applies what has expired or been learned (sections 8.1 and 8.5), and says whether that bears
    /// on MPRs or routes.
    pub fn update(&mut self, now: SimTime, params: &OlsrParams) -> bool {
        self.rate(now, params, |quality| quality.count_silence(now, params));
        let before = (self.is_symmetric, self.is_selector, self.two_hops.len());
        self.is_symmetric =
            now < self.kept_until && self.link_type(now) == Some(LinkType::Symmetric);
        if !self.is_symmetric {
            self.two_hops.clear();
            self.selector_until = SimTime::ZERO;
        }
        self.two_hops.retain(|&(_, until)| now < until);
        self.is_selector = now < self.selector_until;
        let changed = std::mem::take(&mut self.changed)
            || before != (self.is_symmetric, self.is_selector, self.two_hops.len());
        changed && (before.0 || self.is_symmetric)
    }

    /// The next instant at which [`update`](Self::update) could find something.
    pub fn next_expiry(&self, now: SimTime) -> SimTime {
        let own = [self.symmetric_until, self.kept_until, self.lost_until, self.selector_until];
        let overdue = self.quality.as_ref().map(|quality| quality.overdue + Span::from_nanos(1));
        let two_hops = self.two_hops.iter().map(|&(_, until)| until);
        let times = own.into_iter().chain(overdue).chain(two_hops);
        times.filter(|&time| now < time).min().unwrap_or(SimTime::NEVER)
    }

    /// What a hello says of the link, if it is listed at all (sections 6.2 and 14.2).
    pub fn link_type(&self, now: SimTime) -> Option<LinkType> {
        if now < self.lost_until {
            Some(LinkType::Lost)
        } else if self.quality.as_ref().is_some_and(|quality| quality.pending) {
            None
        } else if now < self.symmetric_until {
            Some(LinkType::Symmetric)
        } else if now < self.heard_until {
            Some(LinkType::Asymmetric)
        } else {
            Some(LinkType::Lost)
        }
    }
}
