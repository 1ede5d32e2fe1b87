//! Holding a node to its promises. This goes by virtual time alone, so a broken promise fails a
//! run at the same frame however its nodes are hosted.

use formicary_types::{Action, Delivery, Effect, Frame, NodeId};

use crate::host_error::HostError;
use crate::{Context, Protocol};

/// Has `handle` deal with a frame, and fails if it acts against a promise of the node's.
#[inline]
pub(crate) fn keeping_promises<P: Protocol>(
    ctx: &mut Context<'_, P>,
    (from, delivery, frame): (NodeId, Option<Delivery>, &Frame),
    handle: impl FnOnce(&mut Context<'_, P>),
) -> Result<(), HostError> {
    let (first_action, timers) = (ctx.actions.len(), ctx.timers.set_so_far());
    handle(ctx);
    let has_acted = |ctx: &Context<'_, P>| {
        ctx.actions.len() > first_action
            || ctx.timers.set_so_far() > timers
            || ctx.notices.are_urgent()
    };
    let is_covered = |how| ctx.node_state.promises.cover(ctx.now, how, from, &frame.bytes);
    if !has_acted(ctx) || !delivery.is_some_and(is_covered) {
        return Ok(());
    }
    // A pattern cannot tell whether the rest of a message is sound, so this is not the node's fault.
    if matches!(ctx.actions[first_action..], [Action { effect: Effect::Malformed, .. }]) {
        ctx.actions.pop();
    }
    if has_acted(ctx) { Err(broken_promise(ctx, from, frame)) } else { Ok(()) }
}

#[cold]
fn broken_promise<P: Protocol>(ctx: &Context<'_, P>, from: NodeId, frame: &Frame) -> HostError {
    let kind = P::KINDS.get(usize::from(frame.kind.0)).filter(|_| frame.packet.is_none());
    let frame = format!("a `{}` frame from the node with id {from}", kind.unwrap_or(&"data"));
    HostError::BrokenPromise { node: ctx.name().to_owned(), at: ctx.now, frame }
}
