//! What a replay remembers of its recent past. All of it is bounded, whatever the run's length.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::rc::Rc;

use formicary_engine::{Observer, PacketEvent};
use formicary_medium::AirFrame;
use formicary_types::{
    DropReason, Frame, Manifest, MessageKind, NodeId, PacketId, Recipient, SimTime,
};
use rustc_hash::FxHashMap;

const MOST_TRANSMISSIONS: usize = 60_000;
const MOST_LOSSES: usize = 400;
/// A longer journey, such as a random walk, keeps its beginning and its last event.
const MOST_EVENTS: usize = 600;

/// The first attempt to send a frame.
pub struct Transmission {
    pub at: SimTime,
    pub from: NodeId,
    pub to: Recipient,
    /// `None` for data.
    pub kind: Option<MessageKind>,
}

/// What has happened to all copies of a packet.
pub struct Journey {
    pub id: PacketId,
    pub source: NodeId,
    pub destination: NodeId,
    pub events: Vec<(SimTime, NodeId, PacketEvent)>,
    /// Events that there was no room for.
    pub omitted: usize,
}

pub struct Loss {
    pub at: SimTime,
    pub node: NodeId,
    pub reason: DropReason,
    pub journey: Journey,
}

/// One node's totals, the warm-up included.
#[derive(Clone, Default, serde::Serialize)]
pub struct Counters {
    originated: u64,
    delivered: u64,
    lost: u64,
    data: u64,
    control: u64,
    retries: u64,
    received: u64,
}

#[derive(Default)]
pub struct Activity {
    /// Oldest first.
    pub transmissions: VecDeque<Transmission>,
    /// How many came before those.
    pub forgotten: usize,
    /// Oldest first.
    pub losses: VecDeque<Loss>,
    /// The way of the last packet that arrived, by its source and destination.
    pub paths: FxHashMap<(NodeId, NodeId), Vec<NodeId>>,
    pub counters: Vec<Counters>,
    under_way: FxHashMap<PacketId, Journey>,
}

/// Lets the player read what the run, which holds its observer, has written.
pub struct ActivityObserver(pub Rc<RefCell<Activity>>);

impl Observer for ActivityObserver {
    fn started(&mut self, names: &[String], _manifest: &Manifest) {
        self.0.borrow_mut().counters = vec![Counters::default(); names.len()];
    }

    fn on_air(&mut self, at: SimTime, from: NodeId, air: AirFrame<'_>) {
        let AirFrame::Payload { frame, retry, .. } = air else { return };
        let activity = &mut *self.0.borrow_mut();
        let counters = &mut activity.counters[from.index()];
        let kind = frame.packet.is_none().then_some(frame.kind);
        match kind {
            _ if retry => return counters.retries += 1,
            Some(_) => counters.control += 1,
            None => counters.data += 1,
        }
        if activity.transmissions.len() == MOST_TRANSMISSIONS {
            activity.transmissions.pop_front();
            activity.forgotten += 1;
        }
        activity.transmissions.push_back(Transmission { at, from, to: frame.to, kind });
    }

    fn received(&mut self, _now: SimTime, _from: NodeId, receivers: &[NodeId], _frame: &Frame) {
        let counters = &mut self.0.borrow_mut().counters;
        receivers.iter().for_each(|node| counters[node.index()].received += 1);
    }

    fn packet(&mut self, at: SimTime, node: NodeId, id: PacketId, event: PacketEvent) {
        self.0.borrow_mut().follow(at, node, id, event);
    }
}

impl Activity {
    fn follow(&mut self, at: SimTime, node: NodeId, id: PacketId, event: PacketEvent) {
        let counters = &mut self.counters[node.index()];
        if let PacketEvent::Sent { destination, .. } = event {
            counters.originated += 1;
            let journey = Journey { id, source: node, destination, events: Vec::new(), omitted: 0 };
            self.under_way.insert(id, journey);
        }
        let Some(journey) = self.under_way.get_mut(&id) else { return };
        if journey.events.len() == MOST_EVENTS {
            journey.events.pop();
            journey.omitted += 1;
        }
        journey.events.push((at, node, event));
        match event {
            PacketEvent::Delivered => {
                counters.delivered += 1;
                if journey.omitted == 0 {
                    self.paths.insert((journey.source, node), journey.way_to(node));
                }
                self.under_way.remove(&id);
            }
            PacketEvent::Lost(reason) => {
                counters.lost += 1;
                if self.losses.len() == MOST_LOSSES {
                    self.losses.pop_front();
                }
                let journey = self.under_way.remove(&id);
                self.losses.extend(journey.map(|journey| Loss { at, node, reason, journey }));
            }
            _ => {}
        }
    }
}

impl Journey {
    /// The nodes that the copy at `end` came through. Other copies may have gone other ways.
    fn way_to(&self, end: NodeId) -> Vec<NodeId> {
        let (mut way, mut links) = (vec![end], None);
        for &(_, node, event) in self.events.iter().rev() {
            if let PacketEvent::Received { from, hops } = event
                && way.last() == Some(&node)
                && links.is_none_or(|links| links == hops)
            {
                way.push(from);
                links = Some(hops.saturating_sub(1));
            }
        }
        way.reverse();
        way
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn follow(events: impl IntoIterator<Item = (u32, PacketEvent)>) -> Activity {
        let mut activity =
            Activity { counters: vec![Counters::default(); 4], ..Default::default() };
        let sent = PacketEvent::Sent { destination: NodeId(3), shortest_hops: None };
        for (node, event) in [(0, sent)].into_iter().chain(events) {
            activity.follow(SimTime::ZERO, NodeId(node), PacketId(7), event);
        }
        assert!(activity.under_way.is_empty());
        activity
    }

    fn hop(from: u32, to: u32, hops: u32) -> (u32, PacketEvent) {
        (to, PacketEvent::Received { from: NodeId(from), hops })
    }

    #[test]
    fn a_path_is_that_of_the_copy_that_arrived() {
        let flood = [hop(0, 1, 1), hop(0, 2, 1), hop(2, 1, 2), hop(1, 3, 2)];
        let activity = follow(flood.into_iter().chain([(3, PacketEvent::Delivered)]));
        assert_eq!(activity.paths[&(NodeId(0), NodeId(3))], [0, 1, 3].map(NodeId));
    }

    #[test]
    fn an_endless_walk_keeps_its_end_in_bounded_memory() {
        let lost = PacketEvent::Lost(DropReason::TtlExpired);
        let walk = (0..5000).map(|step| hop(step % 2, 1 - step % 2, step + 1));
        let activity = follow(walk.chain([(0, lost)]));
        let Journey { events, omitted, .. } = &activity.losses[0].journey;
        assert_eq!((events.len(), events.len() + omitted), (MOST_EVENTS, 5002));
        assert_eq!(events[MOST_EVENTS - 1].2, lost);
    }
}
