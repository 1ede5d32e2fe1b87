//! Launching ants, and their ways out and back (sections IV-B to IV-E).

use super::wire::{AntMessage, Message, Timestamp};
use super::{Ctx, IdleNodes, Par, Timer};
use crate::parts::Trail;
use crate::{NodeId, Recipient, Span, WireError};

impl Par {
    /// Notes that this node's application sends to `destination`, so that ants go there too.
    pub(super) fn note_flow(&mut self, ctx: &mut Ctx<'_>, destination: NodeId) {
        match self.flows.iter_mut().find(|(known, _)| *known == destination) {
            Some((_, last_packet)) => *last_packet = ctx.now(),
            None => self.flows.push_front((destination, ctx.now())),
        }
        if !self.is_launching {
            self.start_launching(ctx, ctx.params().jitter);
        }
    }

    /// The first ant comes at a random time `within` this span, or sources that start together
    /// would stay in step.
    pub(super) fn start_launching(&mut self, ctx: &mut Ctx<'_>, within: Span) {
        let wait = ctx.random().jitter(within);
        ctx.set_timer(wait, Timer::AntMessage);
        self.is_launching = true;
    }

    pub(super) fn launch_ant(&mut self, ctx: &mut Ctx<'_>) {
        let Some(destination) = self.next_destination(ctx) else {
            self.is_launching = false;
            return;
        };
        self.last_ant = self.last_ant.wrapping_add(1);
        let ant = AntMessage { id: self.last_ant, destination, stack: Trail::new() };
        self.send_forward(ctx, ant, Span::ZERO);
        ctx.set_timer(ctx.params().ant_interval, Timer::AntMessage);
    }

    /// The node's own destinations in turn. With none, perhaps any other node.
    fn next_destination(&mut self, ctx: &mut Ctx<'_>) -> Option<NodeId> {
        let params = ctx.params();
        self.flows.retain(|&(_, last_packet)| ctx.now() - last_packet <= params.flow_timeout);
        if let Some(&(destination, _)) = self.flows.front() {
            self.flows.rotate_left(1);
            return Some(destination);
        }
        let others = ctx.network_size() - 1;
        (params.idle_nodes == IdleNodes::Random && others > 0).then(|| {
            let drawn = ctx.random().below(others.into()) as u32;
            NodeId(drawn + u32::from(drawn >= ctx.id().0))
        })
    }

    /// Unicasts an ant if there is a route, and else broadcasts it within `jitter`.
    fn send_forward(&mut self, ctx: &mut Ctx<'_>, mut ant: AntMessage, jitter: Span) {
        ant.stack.visit_with(ctx.id(), Timestamp::of(ctx.now()));
        match self.table.ant_hop(ctx, ant.destination, &ant.stack) {
            Some(next) => ctx.send(Message::Forward(ant).frame(next)),
            None => {
                let wait = ctx.random().jitter(jitter);
                ctx.send_after(wait, Message::Forward(ant).frame(Recipient::Broadcast));
            }
        }
    }

    pub(super) fn handle_forward_ant(
        &mut self,
        ctx: &mut Ctx<'_>,
        from: NodeId,
        ant: AntMessage,
    ) -> Result<(), WireError> {
        let params = ctx.params();
        let source = ant.stack.first().filter(|_| ant.stack.last() == Some(from));
        let source = source.ok_or(WireError::Invalid("stack"))?;
        if ant.stack.contains(ctx.id()) {
            return Ok(());
        }
        let (is_first, answers) = self.seen.sight(ctx.now(), (source, ant.id), || 0);
        if ant.destination != ctx.id() {
            if is_first && ant.stack.len() < params.max_hops.into() {
                self.send_forward(ctx, ant, params.jitter);
            }
        } else if *answers < params.answered_copies {
            *answers += 1;
            ctx.send(Message::Backward(ant, Timestamp::of(ctx.now())).frame(from));
        }
        Ok(())
    }

    pub(super) fn handle_backward_ant(
        &mut self,
        ctx: &mut Ctx<'_>,
        from: NodeId,
        mut ant: AntMessage,
        arrived: Timestamp,
    ) -> Result<(), WireError> {
        let (id, destination) = (ctx.id(), ant.destination);
        let top = ant.stack.pop().filter(|&(node, _)| node == id && node != destination);
        let (_, passed) = top.ok_or(WireError::Invalid("stack"))?;
        self.table.reinforce(ctx, destination, from, arrived.since(passed));
        if let Some(next) = ant.stack.last() {
            ctx.send(Message::Backward(ant, arrived).frame(next));
        }
        self.release(ctx, destination);
        Ok(())
    }
}
