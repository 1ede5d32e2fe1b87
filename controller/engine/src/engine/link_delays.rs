//! Frames that have left the air, and are still on their way over a link with a delay.

use std::collections::BTreeMap;
use std::sync::Arc;

use formicary_medium::LinkGraph;
use formicary_types::ledger::Found;
use formicary_types::{Frame, NodeId, Recipient, SimTime, Span};

pub struct DelayedFrame {
    pub from: NodeId,
    pub node: NodeId,
    pub frame: Frame,
}

impl DelayedFrame {
    /// Whether it is for another node.
    pub fn is_overheard(&self) -> bool {
        matches!(self.frame.to, Recipient::Node(to) if to != self.node)
    }
}

pub struct LinkDelays {
    /// `None` unless some link has a delay.
    graph: Option<Arc<LinkGraph>>,
    /// By their arrival, and then in the order that they left the air.
    frames: BTreeMap<(SimTime, u64), DelayedFrame>,
    held: u64,
    next_at: SimTime,
}

impl LinkDelays {
    pub fn new(graph: Option<Arc<LinkGraph>>) -> Self {
        let graph = graph.filter(|graph| graph.has_delays());
        Self { graph, frames: BTreeMap::new(), held: 0, next_at: SimTime::NEVER }
    }

    /// Keeps a frame that `node` has decoded if its link has a delay, and says whether it did.
    #[inline]
    pub fn hold(&mut self, now: SimTime, from: NodeId, node: NodeId, frame: &Frame) -> bool {
        let link = self.graph.as_ref().and_then(|graph| graph.link(now, from, node));
        let Some(link) = link.filter(|link| link.delay > Span::ZERO) else { return false };
        let at = now + link.delay;
        self.frames.insert((at, self.held), DelayedFrame { from, node, frame: frame.clone() });
        (self.held, self.next_at) = (self.held + 1, self.next_at.min(at));
        true
    }

    #[inline]
    pub fn next_at(&self) -> SimTime {
        self.next_at
    }

    /// Takes the frame that is due at [`next_at`](Self::next_at).
    pub fn pop(&mut self) -> Option<DelayedFrame> {
        let (_, first) = self.frames.pop_first()?;
        self.next_at = self.frames.keys().next().map_or(SimTime::NEVER, |&(at, _)| at);
        Some(first)
    }

    /// The copies of packets among them, which the ledger has with their receivers already.
    pub fn packets(&self) -> impl Iterator<Item = Found> {
        let own = self.frames.values().filter(|delayed| !delayed.is_overheard());
        own.filter_map(|it| Some(Found::Buffered(it.node, it.frame.packet.as_ref()?.id)))
    }
}
