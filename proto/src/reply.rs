//! Replies, and how one that is too large for a message becomes several.

use formicary_types::{
    Action, DropReason, Effect, MessageKind, NodeId, Notice, PacketId, Reply, RouteEntry, SimTime,
};

use crate::frame::size_bound;
use crate::v1::action::Effect as Wire;
use crate::{ITEM_BYTES, Invalid, narrow, notice, v1};

/// Passes `reply` to `send` as messages of little more than twice `limit` bytes at most.
pub fn reply_parts(reply: &Reply, limit: usize, mut send: impl FnMut(v1::Reply)) {
    let mut actions = Vec::with_capacity(reply.actions.len().min(limit / ITEM_BYTES));
    let mut bytes = 0;
    for action in &reply.actions {
        effect_parts(&action.effect, limit, |effect, size| {
            if bytes >= limit {
                let actions = std::mem::take(&mut actions);
                send(v1::Reply { actions, more: true, ..Default::default() });
                bytes = 0;
            }
            let (time_ns, node) = (action.at.as_nanos(), action.node.0);
            actions.push(v1::Action { time_ns, node, effect: Some(effect) });
            bytes += ITEM_BYTES + size;
        });
    }
    let mut last = v1::Reply { actions, ..Default::default() };
    for given in &reply.notices {
        if bytes >= limit {
            send(v1::Reply { more: true, ..std::mem::take(&mut last) });
            bytes = 0;
        }
        last.notices.push(notice::to_wire(given));
        bytes += match &given.1 {
            Notice::Plan { frame, .. } => ITEM_BYTES + size_bound(frame),
            _ => ITEM_BYTES,
        };
    }
    send(v1::Reply { next_wake_ns: reply.next_wake.map(SimTime::as_nanos), ..last });
}

/// Passes on each message that `effect` needs, with a bound on the size of what it holds.
fn effect_parts(effect: &Effect, limit: usize, mut add: impl FnMut(Wire, usize)) {
    let change = |destination: NodeId, via: NodeId, cause: u8| v1::RouteChange {
        destination: destination.0,
        via: via.0,
        cause: cause.into(),
    };
    match *effect {
        Effect::Send(ref frame) => add(Wire::Send(frame.into()), size_bound(frame)),
        Effect::Recall(neighbor) => add(Wire::Recall(neighbor.0), 0),
        Effect::Deliver(packet) => add(Wire::Deliver(packet.0), 0),
        Effect::Drop(packet, reason) => {
            add(Wire::Drop(v1::Dropped { packet: packet.0, reason: reason as i32 + 1 }), 0);
        }
        Effect::Copy(packet) => add(Wire::Copy(packet.0), 0),
        Effect::Malformed => add(Wire::Malformed(v1::Nothing {}), 0),
        Effect::RouteAdded { destination, via, cause } => {
            add(Wire::RouteAdded(change(destination, via, cause.0)), 0);
        }
        Effect::RouteRemoved { destination, via } => {
            add(Wire::RouteRemoved(change(destination, via, 0)), 0);
        }
        Effect::Routes(ref table) if table.is_empty() => add(Wire::Routes(Default::default()), 0),
        Effect::Routes(ref table) => {
            for (place, chunk) in table.chunks((limit / ITEM_BYTES).max(1)).enumerate() {
                let entries = chunk.iter().map(Into::into).collect();
                let routes = v1::Routes { entries, continued: place > 0 };
                add(Wire::Routes(routes), chunk.len() * ITEM_BYTES);
            }
        }
        Effect::Buffered(packet) => add(Wire::Buffered(packet.0), 0),
    }
}

/// Adds the actions and notices of one message to `reply`, and sets its next wake-up.
pub fn append_reply(part: v1::Reply, reply: &mut Reply) -> Result<(), Invalid> {
    reply.next_wake = part.next_wake_ns.map(SimTime::from_nanos);
    for action in part.actions {
        match action.effect.ok_or(Invalid::Missing("Action.effect"))? {
            Wire::Routes(v1::Routes { entries, continued: true }) => {
                let Some(Action { effect: Effect::Routes(table), .. }) = reply.actions.last_mut()
                else {
                    return Err(Invalid::OutOfRange("Routes.continued"));
                };
                table.extend(entries.into_iter().map(RouteEntry::from));
            }
            effect => reply.actions.push(Action {
                at: SimTime::from_nanos(action.time_ns),
                node: NodeId(action.node),
                effect: effect.try_into()?,
            }),
        }
    }
    for wire in part.notices {
        reply.notices.push(notice::from_wire(wire)?);
    }
    Ok(())
}

impl TryFrom<Wire> for Effect {
    type Error = Invalid;

    fn try_from(wire: Wire) -> Result<Self, Invalid> {
        Ok(match wire {
            Wire::Send(frame) => Self::Send(frame.try_into()?),
            Wire::Recall(neighbor) => Self::Recall(NodeId(neighbor)),
            Wire::Deliver(packet) => Self::Deliver(PacketId(packet)),
            Wire::Drop(dropped) => Self::Drop(PacketId(dropped.packet), reason(dropped.reason)?),
            Wire::Copy(packet) => Self::Copy(PacketId(packet)),
            Wire::Malformed(_) => Self::Malformed,
            Wire::RouteAdded(change) => Self::RouteAdded {
                destination: NodeId(change.destination),
                via: NodeId(change.via),
                cause: MessageKind(narrow(change.cause, "RouteChange.cause")?),
            },
            Wire::RouteRemoved(change) => Self::RouteRemoved {
                destination: NodeId(change.destination),
                via: NodeId(change.via),
            },
            Wire::Routes(routes) => {
                Self::Routes(routes.entries.into_iter().map(Into::into).collect())
            }
            Wire::Buffered(packet) => Self::Buffered(PacketId(packet)),
        })
    }
}

/// The API numbers the reasons from 1, since protobuf cannot tell 0 from an absent field.
fn reason(number: i32) -> Result<DropReason, Invalid> {
    let place = usize::try_from(number).ok().and_then(|number| number.checked_sub(1));
    let reason = place.and_then(|place| DropReason::ALL.get(place));
    reason.copied().ok_or(Invalid::OutOfRange("Dropped.reason"))
}

impl From<&RouteEntry> for v1::RouteEntry {
    fn from(&RouteEntry { destination, via, probability, value, hops }: &RouteEntry) -> Self {
        Self { destination: destination.0, via: via.0, probability, value, hops }
    }
}

impl From<v1::RouteEntry> for RouteEntry {
    fn from(v1::RouteEntry { destination, via, probability, value, hops }: v1::RouteEntry) -> Self {
        Self { destination: NodeId(destination), via: NodeId(via), probability, value, hops }
    }
}
