//! A network whose links are given, each for one direction.

use formicary_types::{NodeId, SimTime, Span};

/// One direction of a link.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Link {
    /// The chance that a frame is lost on it.
    pub loss: f64,
    /// How long after its end a frame reaches the receiver's protocol.
    pub delay: Span,
}

/// From `at` on, the link from one node to another is this, or is gone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LinkChange {
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
    /// When.
    pub at: SimTime,
    /// `None` for a link that is down.
    pub link: Option<Link>,
}

/// Every link at every time. A link is down before its first change.
#[derive(Debug, PartialEq)]
pub struct LinkGraph {
    /// For each sender, by receiver and then by time.
    changes: Vec<Vec<LinkChange>>,
    /// Those of all changes, rising.
    times: Vec<SimTime>,
    has_delays: bool,
}

impl LinkGraph {
    /// Of two changes to a link at one instant, the later in `all` holds.
    pub fn new(nodes: usize, mut all: Vec<LinkChange>) -> Self {
        let mut times: Vec<SimTime> = all.iter().map(|change| change.at).collect();
        times.sort_unstable();
        times.dedup();
        let has_delays = all.iter().any(|it| it.link.is_some_and(|link| link.delay > Span::ZERO));
        all.sort_by_key(|change| (change.to, change.at));
        let mut changes = vec![Vec::new(); nodes];
        all.into_iter().for_each(|change| changes[change.from.index()].push(change));
        Self { changes, times, has_delays }
    }

    /// Whether any link ever has a delay.
    pub fn has_delays(&self) -> bool {
        self.has_delays
    }

    /// The link from one node to another, if it is up.
    pub fn link(&self, now: SimTime, from: NodeId, to: NodeId) -> Option<Link> {
        let changes = &self.changes[from.index()];
        let past = changes.partition_point(|change| (change.to, change.at) <= (to, now));
        changes[..past].last().filter(|change| change.to == to)?.link
    }

    /// Replaces the contents of `out` with the nodes that hear `from`, and says until when.
    pub(crate) fn hearers(&self, now: SimTime, from: NodeId, out: &mut Vec<NodeId>) -> SimTime {
        out.clear();
        let (mut until, mut rest) = (SimTime::NEVER, &self.changes[from.index()][..]);
        while let Some(&LinkChange { to, .. }) = rest.first() {
            let (history, others) = rest.split_at(rest.partition_point(|change| change.to == to));
            let (past, future) = history.split_at(history.partition_point(|it| it.at <= now));
            out.extend(past.last().and_then(|change| change.link).map(|_| to));
            until = future.first().map_or(until, |next| until.min(next.at));
            rest = others;
        }
        until
    }

    /// A number that stays the same for as long as the links do.
    pub(crate) fn version(&self, now: SimTime) -> u64 {
        self.times.partition_point(|&at| at <= now) as u64
    }
}
