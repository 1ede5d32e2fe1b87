//! What a node knows of the way to one destination.

use smallvec::SmallVec;

use super::Ctx;
use super::label::{HOP, Label};
use super::links::Links;
use super::params::CorridorParams;
use crate::{NodeId, RouteEntry, SimTime, Span};

const MAX_CANDIDATES: usize = 6;
/// A next hop is kept unless another saves more than this.
const HYSTERESIS: u16 = HOP / 4;
/// A destination that was heard this lately is a next hop, though it announced nothing.
const DIRECT_LIFETIME: Span = Span::from_secs(1);
/// At this rate sequence numbers take 27 minutes to go half way round.
const SEQUENCE_INTERVAL: Span = Span::from_millis(50);

/// A neighbour's label.
#[derive(Clone, Copy)]
struct Candidate {
    neighbor: NodeId,
    label: Label,
    heard: SimTime,
}

/// A neighbour that data may go to.
#[derive(Clone, Copy)]
pub struct NextHop {
    pub neighbor: NodeId,
    /// The label that this node would have through it.
    pub label: Label,
}

/// The circumstances in which a next hop is chosen.
#[derive(Clone, Copy)]
pub struct Choice<'a> {
    pub params: &'a CorridorParams,
    pub links: &'a Links,
    pub now: SimTime,
    /// The label that this node must be able to take.
    pub needed: Option<Label>,
    /// How lately the neighbour's label must have been heard.
    pub max_age: Span,
}

impl<'a> Choice<'a> {
    /// Any neighbour with a better label will do.
    pub fn any(params: &'a CorridorParams, links: &'a Links, now: SimTime) -> Self {
        Self { params, links, now, needed: None, max_age: params.label_lifetime }
    }
}

pub struct Route {
    destination: NodeId,
    /// The best that this node has announced, and when it last did.
    label: Option<(Label, SimTime)>,
    candidates: SmallVec<[Candidate; MAX_CANDIDATES]>,
    /// As the loop observer knows it.
    pub next_hop: Option<NodeId>,
    /// When this node last made a sequence number.
    renewed: Option<SimTime>,
}

impl Route {
    pub fn new(destination: NodeId) -> Self {
        Self {
            destination,
            label: None,
            candidates: SmallVec::new(),
            next_hop: None,
            renewed: None,
        }
    }

    pub fn label(&self) -> Option<Label> {
        self.label.map(|(label, _)| label)
    }

    /// When it was last of any use.
    pub fn last_active(&self) -> Option<SimTime> {
        self.candidates.iter().map(|it| it.heard).chain(self.label.map(|(_, at)| at)).max()
    }

    /// Notes a neighbour's label, in place of the worst if there is no room.
    pub fn hear(&mut self, now: SimTime, neighbor: NodeId, label: Label) {
        self.forget(neighbor);
        self.candidates.push(Candidate { neighbor, label, heard: now });
        if self.candidates.len() == MAX_CANDIDATES {
            let is_worse = |a: usize, b: usize| {
                self.candidates[b].label.is_better_than(self.candidates[a].label)
            };
            let worst = (1..MAX_CANDIDATES).fold(0, |a, b| if is_worse(b, a) { b } else { a });
            self.candidates.remove(worst);
        }
    }

    pub fn forget(&mut self, neighbor: NodeId) {
        self.candidates.retain(|candidate| candidate.neighbor != neighbor);
    }

    /// A node outlives its neighbours' memory of its label, so that it never takes a worse one
    /// while they may still rely on the old.
    pub fn expire(&mut self, now: SimTime, lifetime: Span) {
        self.candidates.retain(|candidate| now - candidate.heard <= lifetime);
        self.label = self.label.filter(|&(_, announced)| now - announced <= lifetime * 2);
    }

    /// Data has come from a node with the label `upstream`. After a restart this node no longer
    /// has the better label that the sender remembers, so it takes one.
    pub fn stay_below(&mut self, now: SimTime, upstream: Label) {
        self.label = Some((upstream.just_better().or_better(self.label()), now));
    }

    /// The cheapest neighbour that data may go to.
    pub fn best(&self, choice: Choice<'_>) -> Option<NextHop> {
        let stickiness =
            |hop: &NextHop| u16::from(Some(hop.neighbor) != self.next_hop) * HYSTERESIS;
        self.feasible(choice).min_by_key(|hop| hop.label.cost.saturating_add(stickiness(hop)))
    }

    /// Settles on `hop`, and gives the label to announce.
    pub fn commit(&mut self, choice: Choice<'_>, hop: NextHop) -> Label {
        if hop.neighbor == self.destination {
            let label = Label { cost: 0, ..hop.label };
            if self.label().is_none_or(|own| own.sequence != label.sequence) {
                self.renewed = Some(choice.now);
            }
            self.hear(choice.now, hop.neighbor, label);
        }
        let label = hop.label.or_better(self.label()).or_better(choice.needed);
        self.label = Some((label, choice.now));
        label
    }

    /// Data has gone to `neighbor`. Its label stays good unless the link fails.
    pub fn keep_alive(&mut self, now: SimTime, neighbor: NodeId) {
        self.candidates
            .iter_mut()
            .filter(|it| it.neighbor == neighbor)
            .for_each(|it| it.heard = now);
    }

    /// Tells the loop observer that the next hop is no longer used.
    pub fn withdraw(&mut self, ctx: &mut Ctx<'_>) {
        if let Some(former) = self.next_hop.take() {
            ctx.route_removed(self.destination, former);
        }
    }

    pub fn entries(&self, choice: Choice<'_>) -> impl Iterator<Item = RouteEntry> {
        let best = self.best(choice).map(|hop| hop.neighbor);
        self.feasible(choice).map(move |hop| RouteEntry {
            destination: self.destination,
            via: hop.neighbor,
            probability: f64::from(Some(hop.neighbor) == best),
            value: Some(f64::from(hop.label.cost) / f64::from(HOP)),
            hops: None,
        })
    }

    fn feasible(&self, choice: Choice<'_>) -> impl Iterator<Item = NextHop> {
        let Choice { params, links, now, needed, max_age } = choice;
        let limit = self.label().map(|own| own.or_better(needed)).or(needed);
        let announced = self.candidates.iter().filter(move |candidate| {
            candidate.neighbor != self.destination
                && now - candidate.heard <= max_age
                && limit.is_none_or(|limit| candidate.label.is_better_than(limit))
        });
        let direct = self.direct(choice, limit).map(|label| (self.destination, label));
        announced.map(|it| (it.neighbor, it.label)).chain(direct).filter_map(
            move |(neighbor, label)| {
                Some(NextHop { neighbor, label: label.across(links.cost(params, now, neighbor)?) })
            },
        )
    }

    /// The destination's label, if it is a neighbour. No loop can pass through the destination,
    /// so a node that sends to it may make the label as fresh as it likes.
    fn direct(&self, choice: Choice<'_>, limit: Option<Label>) -> Option<Label> {
        let Choice { links, now, max_age, .. } = choice;
        let known = self.candidates.iter().find(|it| it.neighbor == self.destination);
        let is_in_use = self.next_hop == Some(self.destination);
        let known = known.filter(|it| is_in_use && now - it.heard <= max_age).map(|it| it.label);
        if known.is_none() && now - links.heard(self.destination)? > DIRECT_LIFETIME {
            return None;
        }
        let is_recent = self.renewed.is_some_and(|at| now - at < SEQUENCE_INTERVAL);
        let kept =
            known.filter(|it| is_recent && limit.is_none_or(|limit| it.is_better_than(limit)));
        let seen = self.candidates.iter().map(|candidate| candidate.label).chain(limit);
        Some(kept.unwrap_or_else(|| Label::of_destination(seen)))
    }
}
