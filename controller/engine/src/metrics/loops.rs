//! The loop observer: finds each routing loop at the moment it forms, from the next hops that
//! protocols report.
//!
//! A loop forms when a new next hop closes a cycle among the entries for one destination. If it
//! closes several, the shortest stands for them. The loop lasts until one of its entries goes.

mod graph;
mod summary;
#[cfg(test)]
mod tests;

use std::collections::VecDeque;

use formicary_types::{MessageKind, NodeId, SimTime, Span};

use self::graph::{NextHops, PathFinder};
pub use self::summary::LoopSummary;
use self::summary::LoopTotals;

/// Follows every node's next hops. Its memory is in proportion to the nodes' tables.
pub(crate) struct LoopObserver {
    /// Loops that form earlier are left out.
    warm_up_ends: SimTime,
    /// How long after the event a node's report comes in.
    report_lag: Span,
    /// Nodes that went down, and when. Each waits here for the reports from before that time.
    downs: VecDeque<(SimTime, NodeId)>,
    has_reports: bool,
    /// By the destination's id.
    destinations: Vec<DestinationState>,
    finder: PathFinder,
    tally: LoopTotals,
}

#[derive(Default)]
struct DestinationState {
    next_hops: NextHops,
    /// At most one for each entry: the one that it closed.
    standing: Vec<Loop>,
}

struct Loop {
    /// Each points at the next, and the last at the first.
    nodes: Vec<NodeId>,
    formed: SimTime,
    cause: MessageKind,
}

impl Loop {
    fn uses(&self, node: NodeId, via: NodeId) -> bool {
        let place = self.nodes.iter().position(|&member| member == node);
        place.is_some_and(|place| self.nodes[(place + 1) % self.nodes.len()] == via)
    }
}

impl LoopObserver {
    pub fn new(node_count: usize, warm_up_ends: SimTime, report_lag: Span) -> Self {
        Self {
            warm_up_ends,
            report_lag,
            downs: VecDeque::new(),
            has_reports: false,
            destinations: NodeId::all(node_count).map(|_| DestinationState::default()).collect(),
            finder: PathFinder::new(node_count),
            tally: LoopTotals::default(),
        }
    }

    /// Data at `node` for `destination` may now go to `via`.
    pub fn route_added(
        &mut self,
        now: SimTime,
        node: NodeId,
        destination: NodeId,
        via: NodeId,
        cause: MessageKind,
    ) {
        self.catch_up(now);
        self.has_reports = true;
        let node_count = self.destinations.len();
        let known = [node, destination, via].iter().all(|id| id.index() < node_count);
        // Data stops at its destination, so no loop passes through there.
        if !known || via == destination || node == destination || via == node {
            return;
        }
        let DestinationState { next_hops, standing } = &mut self.destinations[destination.index()];
        if !next_hops.insert(node, via, node_count) || now < self.warm_up_ends {
            return;
        }
        if let Some(nodes) = self.finder.shortest_path(next_hops, via, node) {
            self.tally.formed(cause, nodes.len());
            standing.push(Loop { nodes, formed: now, cause });
        }
    }

    /// Data at `node` for `destination` no longer goes to `via`.
    pub fn route_removed(&mut self, now: SimTime, node: NodeId, destination: NodeId, via: NodeId) {
        self.catch_up(now);
        let Some(destination) = self.destinations.get_mut(destination.index()) else { return };
        if destination.next_hops.remove(node, via) {
            destination.end_loops(now, &mut self.tally, |standing| standing.uses(node, via));
        }
    }

    /// `node` goes down, and its table with it. Entries that point at it stay.
    pub fn node_down(&mut self, now: SimTime, node: NodeId) {
        // A protocol that reports nothing would otherwise let the list grow for ever.
        self.catch_up(now - self.report_lag - Span::from_nanos(1));
        self.downs.push_back((now, node));
    }

    /// Clears the tables of the nodes that went down up to `time`.
    fn catch_up(&mut self, time: SimTime) {
        while let Some((at, node)) = self.downs.pop_front_if(|(at, _)| *at <= time) {
            for destination in &mut self.destinations {
                if destination.next_hops.clear(node) {
                    destination.end_loops(at, &mut self.tally, |it| it.nodes.contains(&node));
                }
            }
        }
    }

    /// How many have formed so far, once the protocol has reported a next hop.
    pub fn formed(&self) -> Option<u64> {
        self.has_reports.then(|| self.tally.total())
    }

    /// The loops up to `now`, with `kinds` as the names of the protocol's messages. There is no
    /// answer, rather than "no loops", for a protocol that has reported no next hop.
    pub fn summary(&mut self, now: SimTime, kinds: &[String]) -> Option<LoopSummary> {
        self.catch_up(now);
        let mut tally = self.tally.clone();
        let mut standing = 0;
        for unbroken in self.destinations.iter().flat_map(|destination| &destination.standing) {
            tally.lasted(unbroken.cause, now - unbroken.formed);
            standing += 1;
        }
        self.has_reports.then(|| tally.summary(kinds, standing))
    }
}

impl DestinationState {
    fn end_loops(
        &mut self,
        now: SimTime,
        tally: &mut LoopTotals,
        is_broken: impl Fn(&Loop) -> bool,
    ) {
        for ended in self.standing.extract_if(.., |standing| is_broken(standing)) {
            tally.lasted(ended.cause, now - ended.formed);
        }
    }
}
