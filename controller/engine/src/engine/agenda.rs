//! What is due to happen whatever the nodes do.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};
use std::iter::Peekable;
use std::sync::Arc;

use formicary_scenario::Change;
use formicary_scenario::emulation::OutsidePacket;
use formicary_scenario::traffic::{Flow, Traffic};
use formicary_types::{NodeId, SimTime, Span};

/// Entries of one instant happen in the order of these variants.
pub enum AgendaEntry {
    /// A row of the timeline ends.
    Sample,
    /// The measured time begins.
    WarmedUp,
    Change(Change),
    /// A node that must know its position starts a new leg.
    NewLeg(NodeId),
    /// A real program sends a packet. A replay has none of its content.
    OutsideTraffic(OutsidePacket, Option<Arc<[u8]>>),
    /// This flow has a timer due, or else a packet.
    Flow(usize),
}

type OutsideEntry = (OutsidePacket, Option<Arc<[u8]>>);

pub struct Agenda {
    next_at: SimTime,
    next_sample: SimTime,
    sample_interval: Span,
    warm_up: Option<SimTime>,
    scheduled: Peekable<Box<dyn Iterator<Item = Change> + Send>>,
    /// They follow the scheduled changes of their instant, as they will when the run is repeated.
    interventions: VecDeque<Change>,
    legs: BinaryHeap<Reverse<(SimTime, NodeId)>>,
    /// By time, and then by the order they came in, which is also the order of their record.
    outside: BTreeMap<(SimTime, u64), OutsideEntry>,
    admitted: u64,
    flow_timers: BinaryHeap<Reverse<(SimTime, usize)>>,
    traffic: Traffic,
}

impl Agenda {
    pub fn new(
        changes: Box<dyn Iterator<Item = Change> + Send>,
        traffic: Traffic,
        sample_interval: Span,
        warm_up: Span,
    ) -> Self {
        let mut agenda = Self {
            next_at: SimTime::NEVER,
            next_sample: SimTime::ZERO + sample_interval,
            sample_interval,
            warm_up: Some(SimTime::ZERO + warm_up),
            scheduled: changes.peekable(),
            interventions: VecDeque::new(),
            legs: BinaryHeap::new(),
            outside: BTreeMap::new(),
            admitted: 0,
            flow_timers: BinaryHeap::new(),
            traffic,
        };
        agenda.look_ahead();
        agenda
    }

    #[inline]
    pub fn next_at(&self) -> SimTime {
        self.next_at
    }

    pub fn intervene(&mut self, change: Change) {
        self.next_at = self.next_at.min(change.at);
        self.interventions.push_back(change);
    }

    pub fn add_flow(&mut self, flow: &Flow) {
        self.traffic.add(flow);
        self.look_ahead();
    }

    pub fn admit(&mut self, packet: OutsidePacket, content: Option<Arc<[u8]>>) {
        self.next_at = self.next_at.min(packet.at);
        self.outside.insert((packet.at, self.admitted), (packet, content));
        self.admitted += 1;
    }

    pub fn expect_leg(&mut self, at: SimTime, node: NodeId) {
        if at < SimTime::NEVER {
            self.next_at = self.next_at.min(at);
            self.legs.push(Reverse((at, node)));
        }
    }

    pub fn set_flow_timer(&mut self, at: SimTime, flow: usize) {
        self.next_at = self.next_at.min(at);
        self.flow_timers.push(Reverse((at, flow)));
    }

    /// Takes the entry that is due at [`next_at`](Self::next_at).
    pub fn pop(&mut self) -> Option<AgendaEntry> {
        let entry = self.take(self.next_at);
        self.look_ahead();
        entry
    }

    fn take(&mut self, now: SimTime) -> Option<AgendaEntry> {
        if self.next_sample == now {
            self.next_sample += self.sample_interval;
            return Some(AgendaEntry::Sample);
        }
        if self.warm_up.take_if(|at| *at == now).is_some() {
            return Some(AgendaEntry::WarmedUp);
        }
        let scheduled = self.scheduled.next_if(|change| change.at == now);
        if let Some(change) = scheduled.or_else(|| self.interventions.pop_front_if(|c| c.at == now))
        {
            return Some(AgendaEntry::Change(change));
        }
        if let Some(&Reverse((at, node))) = self.legs.peek()
            && at == now
        {
            self.legs.pop();
            return Some(AgendaEntry::NewLeg(node));
        }
        if let Some(first) = self.outside.first_entry().filter(|first| first.key().0 == now) {
            let (packet, content) = first.remove();
            return Some(AgendaEntry::OutsideTraffic(packet, content));
        }
        if let Some(&Reverse((at, flow))) = self.flow_timers.peek()
            && at == now
        {
            self.flow_timers.pop();
            return Some(AgendaEntry::Flow(flow));
        }
        self.traffic.pop().map(AgendaEntry::Flow)
    }

    fn look_ahead(&mut self) {
        let candidates = [
            self.scheduled.peek().map(|change| change.at),
            self.interventions.front().map(|change| change.at),
            self.legs.peek().map(|leg| leg.0.0),
            self.outside.first_key_value().map(|(&(at, _), _)| at),
            self.flow_timers.peek().map(|timer| timer.0.0),
            self.traffic.next_at(),
            self.warm_up,
        ];
        self.next_at = candidates.into_iter().flatten().fold(self.next_sample, SimTime::min);
    }
}
