//! What nodes have said in advance: the frames that they will ignore, and those they will send.

use std::collections::BTreeMap;

use formicary_types::{Action, Delivery, Effect, Frame, NodeId, Notice, Promises, SimTime};

#[derive(Default)]
pub struct Notices {
    /// By node, as far as nodes have made any.
    promises: Vec<Promises>,
    /// By time, node and the order of their notices.
    plans: BTreeMap<(SimTime, NodeId, u64), Frame>,
    plans_so_far: u64,
}

impl Notices {
    /// Takes a notice from the reply to a step that ended at `now`.
    pub fn note(&mut self, now: SimTime, node: NodeId, notice: Notice) {
        if self.promises.len() <= node.index() {
            self.promises.resize_with(node.index() + 1, Promises::default);
        }
        let promises = &mut self.promises[node.index()];
        match notice {
            Notice::Promise { frames, until } => _ = promises.make(now, frames, until),
            Notice::Withdrawal(frames) => _ = promises.withdraw(&frames),
            // It fell due in a later part of a step that was split, and is among the actions.
            Notice::Plan { at, .. } if at < now => {}
            Notice::Plan { at, frame } => {
                self.plans_so_far += 1;
                self.plans.insert((at, node, self.plans_so_far), frame);
            }
            Notice::Reset => {
                *promises = Promises::default();
                self.plans.retain(|&(_, sender, _), _| sender != node);
            }
        }
    }

    /// Whether `node` has promised not to act on `frame`.
    #[inline]
    pub fn ignores(
        &self,
        now: SimTime,
        [from, node]: [NodeId; 2],
        delivery: Option<Delivery>,
        frame: &Frame,
    ) -> bool {
        let promises = self.promises.get(node.index()).zip(delivery);
        promises.is_some_and(|(promises, how)| promises.cover(now, how, from, &frame.bytes))
    }

    /// When the earliest planned frame is sent.
    #[inline]
    pub fn next_plan(&self) -> SimTime {
        self.plans.first_key_value().map_or(SimTime::NEVER, |(&(at, ..), _)| at)
    }

    /// Takes the earliest planned frame, if it is sent before `until`.
    #[inline]
    pub fn pop_before(&mut self, until: SimTime) -> Option<Action> {
        let earliest = self.plans.first_entry().filter(|plan| plan.key().0 < until)?;
        let ((at, node, _), frame) = earliest.remove_entry();
        Some(Action { at, node, effect: Effect::Send(frame) })
    }
}
