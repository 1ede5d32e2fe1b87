//! What a host tells the engine so as to be woken less often: promises, and planned frames.

use formicary_types::{NodeId, Notice, Promises, SimTime};

#[derive(Default)]
pub(crate) struct Notices {
    /// Whether the engine is told. Promises are checked either way.
    pub are_sent: bool,
    /// Those of the event that is being handled. They take effect when it is over.
    pub fresh: Vec<Notice>,
    /// Those of the step so far.
    settled: Vec<(NodeId, Notice)>,
}

impl Notices {
    /// Whether the event that is being handled told the engine something that cannot wait.
    pub fn are_urgent(&self) -> bool {
        self.fresh.iter().any(|notice| !matches!(notice, Notice::Promise { .. }))
    }

    /// Ends an event of `node`, and applies its notices to the node's `promises`.
    pub fn settle(&mut self, now: SimTime, node: NodeId, promises: &mut Promises) {
        for notice in self.fresh.drain(..) {
            let is_news = match &notice {
                Notice::Promise { frames, until } => promises.make(now, *frames, *until),
                Notice::Withdrawal(frames) => promises.withdraw(frames),
                Notice::Plan { .. } => true,
                Notice::Reset => {
                    *promises = Promises::default();
                    true
                }
            };
            if is_news && self.are_sent {
                self.settled.push((node, notice));
            }
        }
    }

    /// Ends a step. A frame that fell due in it is among its actions, and needs no plan.
    pub fn hand_over(&mut self, until: SimTime, to: &mut Vec<(NodeId, Notice)>) {
        let is_past = |notice: &Notice| matches!(notice, Notice::Plan { at, .. } if *at < until);
        to.extend(self.settled.drain(..).filter(|(_, notice)| !is_past(notice)));
    }
}
