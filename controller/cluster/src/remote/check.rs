//! What a reply may say. The engine trusts its agents, so a remote one's replies are checked here.

use formicary_types::{
    Action, Effect, Frame, Input, NodeId, Notice, Recipient, Reply, Setup, SimTime, Step,
};

/// A rule of the API that a reply breaks.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum InvalidReply {
    #[error("it spoke for node {0}, which is not in the step's shard")]
    ForeignNode(NodeId),
    #[error("node {node} acted at {at}, outside the step that ends at {until}")]
    OutsideStep { node: NodeId, at: SimTime, until: SimTime },
    #[error("the actions of node {0} go back in time")]
    OutOfOrder(NodeId),
    #[error("node {node} named node {named}, which does not exist")]
    NoSuchNode { node: NodeId, named: NodeId },
    #[error("node {node} used message kind {kind}, which its manifest does not list")]
    NoSuchKind { node: NodeId, kind: u8 },
    #[error("it asked to wake at {wake}, before the end of the step at {until}")]
    EarlyWake { wake: SimTime, until: SimTime },
}

#[derive(Clone, Copy, Default)]
struct NodePlace {
    shard: u32,
    /// The number of the last reply in which the node acted, and when it did.
    last_action: (u64, SimTime),
}

#[derive(Default)]
pub struct Checker {
    seats: Vec<NodePlace>,
    /// Each shard's wake-up, from its last good reply.
    wakes: Vec<Option<SimTime>>,
    kinds: usize,
    replies: u64,
}

impl Checker {
    pub fn new(setups: &[Setup], kinds: usize) -> Self {
        let mut seats =
            vec![NodePlace::default(); setups.iter().map(|setup| setup.nodes.len()).sum()];
        for (setup, shard) in setups.iter().zip(0..) {
            for node in &setup.nodes {
                seats[node.id.index()].shard = shard;
            }
        }
        Self { seats, wakes: vec![None; setups.len()], kinds, replies: 0 }
    }

    /// Checks the answer of `shard` to `step`: the actions of `reply` from place `first` on.
    pub fn check(
        &mut self,
        shard: usize,
        step: &Step,
        reply: &Reply,
        first: usize,
    ) -> Result<(), InvalidReply> {
        self.replies += 1;
        let until = step.until;
        let mut causes = step.events.iter().filter(|e| !matches!(e.input, Input::Departed(_)));
        let first_event = causes.next().map(|event| event.at);
        let earliest = first_event.into_iter().chain(self.wakes[shard]).min();
        // What came before that, the nodes had promised to ignore.
        let earliest = earliest.map(|earliest| earliest.max(step.due));
        let last_event = step.events.last().map(|event| event.at);
        for action @ &Action { at, node, .. } in &reply.actions[first..] {
            let seat = self.seats.get_mut(node.index()).filter(|seat| seat.shard as usize == shard);
            let seat = seat.ok_or(InvalidReply::ForeignNode(node))?;
            let too_late = at >= until && Some(at) != last_event;
            if too_late || earliest.is_none_or(|earliest| at < earliest) {
                return Err(InvalidReply::OutsideStep { node, at, until });
            }
            if std::mem::replace(&mut seat.last_action, (self.replies, at)) > (self.replies, at) {
                return Err(InvalidReply::OutOfOrder(node));
            }
            self.check_names(action)?;
        }
        if let Some(wake) = reply.next_wake.filter(|&wake| wake < until) {
            return Err(InvalidReply::EarlyWake { wake, until });
        }
        self.wakes[shard] = reply.next_wake;
        Ok(())
    }

    /// Checks the notices in an answer of `shard`.
    pub fn check_notices(
        &self,
        shard: usize,
        notices: &[(NodeId, Notice)],
    ) -> Result<(), InvalidReply> {
        notices.iter().try_for_each(|&(node, ref notice)| {
            match (self.seats.get(node.index()), notice) {
                (seat, _) if seat.is_none_or(|seat| seat.shard as usize != shard) => {
                    Err(InvalidReply::ForeignNode(node))
                }
                (_, Notice::Plan { frame, .. }) => self.check_frame(node, frame),
                _ => Ok(()),
            }
        })
    }

    fn check_frame(&self, node: NodeId, frame: &Frame) -> Result<(), InvalidReply> {
        if let Recipient::Node(next_hop) = frame.to {
            self.check_exist(node, &[next_hop])?;
        }
        match &frame.packet {
            Some(packet) => self.check_exist(node, &[packet.source, packet.destination]),
            None if usize::from(frame.kind.0) < self.kinds => Ok(()),
            None => Err(InvalidReply::NoSuchKind { node, kind: frame.kind.0 }),
        }
    }

    fn check_exist(&self, node: NodeId, named: &[NodeId]) -> Result<(), InvalidReply> {
        let absent = named.iter().find(|id| id.index() >= self.seats.len());
        absent.map_or(Ok(()), |&named| Err(InvalidReply::NoSuchNode { node, named }))
    }

    fn check_names(&self, &Action { node, ref effect, .. }: &Action) -> Result<(), InvalidReply> {
        let exist = |named: &[NodeId]| self.check_exist(node, named);
        match *effect {
            Effect::Send(ref frame) => self.check_frame(node, frame),
            Effect::Recall(neighbor) => exist(&[neighbor]),
            Effect::RouteAdded { destination, via, .. }
            | Effect::RouteRemoved { destination, via } => exist(&[destination, via]),
            Effect::Routes(ref table) => {
                table.iter().try_for_each(|entry| exist(&[entry.destination, entry.via]))
            }
            Effect::Deliver(_)
            | Effect::Drop(..)
            | Effect::Copy(_)
            | Effect::Malformed
            | Effect::Buffered(_) => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use formicary_types::{Event, Frame, MessageKind, WireBytes};

    use super::*;
    use crate::remote::tests::setups;

    fn at(nanos: u64) -> SimTime {
        SimTime::from_nanos(nanos)
    }

    /// HostedShard 0, with nodes 0 and 2 of four, answers a step from 100 ns to 200 ns. It also
    /// brings an earlier frame that was to need no answer.
    fn verdict(actions: &[(u64, u32, Effect)], wake: Option<u64>) -> Result<(), InvalidReply> {
        let event = |nanos, input| Event { at: at(nanos), node: NodeId(0), input };
        let ignored = Input::Frame { from: NodeId(1), frame: 0 };
        let events = vec![event(50, ignored), event(100, Input::Start)];
        let action = |(nanos, node, effect)| Action { at: at(nanos), node: NodeId(node), effect };
        let actions = actions.iter().cloned().map(action).collect();
        let reply = Reply { actions, next_wake: wake.map(at), notices: Vec::new() };
        let step = Step { due: at(100), until: at(200), frames: Vec::new(), events };
        Checker::new(&setups(4, 2), 1).check(0, &step, &reply, 0)
    }

    fn send(to: u32, kind: u8) -> Effect {
        Effect::Send(Frame::control(NodeId(to), MessageKind(kind), WireBytes::new()))
    }

    #[test]
    fn nodes_may_be_interleaved_in_any_way() {
        let actions = [(199, 2, send(3, 0)), (100, 0, send(1, 0)), (100, 0, Effect::Malformed)];
        assert_eq!(verdict(&actions, Some(200)), Ok(()));
    }

    #[test]
    fn a_notice_is_about_the_shard_and_a_plan_about_what_exists() {
        let checker = Checker::new(&setups(4, 2), 1);
        let verdict = |node, notice| checker.check_notices(0, &[(NodeId(node), notice)]);
        let plan = |to| {
            let frame = Frame::control(NodeId(to), MessageKind(0), WireBytes::new());
            Notice::Plan { at: at(300), frame }
        };
        assert_eq!(verdict(2, plan(3)), Ok(()));
        assert_eq!(verdict(1, Notice::Reset), Err(InvalidReply::ForeignNode(NodeId(1))));
        assert!(matches!(verdict(2, plan(4)), Err(InvalidReply::NoSuchNode { .. })));
    }

    #[test]
    fn each_rule_has_its_reason() {
        let (node, until) = (NodeId(0), at(200));
        let one = |nanos, node, effect| verdict(&[(nanos, node, effect)], None).unwrap_err();
        assert_eq!(one(100, 1, send(0, 0)), InvalidReply::ForeignNode(NodeId(1)));
        assert_eq!(one(100, 9, send(0, 0)), InvalidReply::ForeignNode(NodeId(9)));
        assert_eq!(one(99, 0, send(1, 0)), InvalidReply::OutsideStep { node, at: at(99), until });
        assert_eq!(one(200, 0, send(1, 0)), InvalidReply::OutsideStep { node, at: until, until });
        assert_eq!(one(100, 0, send(4, 0)), InvalidReply::NoSuchNode { node, named: NodeId(4) });
        assert_eq!(one(100, 0, send(1, 1)), InvalidReply::NoSuchKind { node, kind: 1 });
        let backwards = [(150, 0, send(1, 0)), (140, 0, send(1, 0))];
        assert_eq!(verdict(&backwards, None), Err(InvalidReply::OutOfOrder(node)));
        assert_eq!(verdict(&[], Some(199)), Err(InvalidReply::EarlyWake { wake: at(199), until }));
    }
}
