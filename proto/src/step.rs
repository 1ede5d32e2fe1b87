//! Steps, and how one that is too large for a message becomes several.

use std::collections::BTreeMap;

use formicary_types::{
    Departure, Event, Failure, Hint, Input, Leg, NodeId, Point, SimTime, Span, Step, Velocity,
};

use crate::frame::{next_hop, recipient, size_bound};
use crate::v1::event::Input as Wire;
use crate::{ITEM_BYTES, Invalid, v1};

/// Passes `step` to `send` as messages of about `limit` bytes at most.
///
/// Each is a whole step that ends where the next begins, so an agent need not know of the split.
pub fn step_parts(shard: u32, step: &Step, limit: usize, mut send: impl FnMut(v1::Step)) {
    let frame_bytes: usize = step.frames.iter().map(size_bound).sum();
    if frame_bytes + step.events.len() * ITEM_BYTES > limit {
        return split(shard, step, limit, send);
    }
    send(v1::Step {
        shard,
        due_ns: step.due.as_nanos(),
        until_ns: step.until.as_nanos(),
        frames: step.frames.iter().map(Into::into).collect(),
        events: step.events.iter().map(Into::into).collect(),
    });
}

fn split(shard: u32, step: &Step, limit: usize, mut send: impl FnMut(v1::Step)) {
    let (mut part, due_ns) = (v1::Step::default(), step.due.as_nanos());
    let mut places = BTreeMap::new();
    let (mut bytes, mut after_hint) = (0, false);
    for event in &step.events {
        if bytes >= limit && !after_hint {
            let until_ns = event.at.as_nanos();
            send(v1::Step { shard, due_ns, until_ns, ..std::mem::take(&mut part) });
            places.clear();
            bytes = 0;
        }
        let mut wire = v1::Event::from(event);
        if let Some(
            Wire::Reception(v1::Reception { frame: place, .. })
            | Wire::Overheard(v1::Reception { frame: place, .. })
            | Wire::Returned(v1::Returned { frame: place, .. }),
        ) = &mut wire.input
        {
            let frame = &step.frames[*place as usize];
            *place = *places.entry(*place).or_insert_with(|| {
                bytes += size_bound(frame);
                part.frames.push(frame.into());
                part.frames.len() as u32 - 1
            });
        }
        part.events.push(wire);
        bytes += ITEM_BYTES;
        after_hint = matches!(event.input, Input::Hint(_));
    }
    send(v1::Step { shard, due_ns, until_ns: step.until.as_nanos(), ..part });
}

impl v1::Step {
    /// Puts this message in the place of `step`, whose memory is used again.
    pub fn read_into(self, step: &mut Step) -> Result<(), Invalid> {
        step.due = SimTime::from_nanos(self.due_ns);
        step.until = SimTime::from_nanos(self.until_ns);
        step.frames.clear();
        step.events.clear();
        for frame in self.frames {
            step.frames.push(frame.try_into()?);
        }
        for event in self.events {
            step.events.push(event.try_into()?);
        }
        Ok(())
    }
}

impl From<&Event> for v1::Event {
    fn from(event: &Event) -> Self {
        let optional = |node: Option<NodeId>| v1::OptionalNode { node: node.map(|node| node.0) };
        let input = match event.input {
            Input::Start => Wire::Start(v1::Nothing {}),
            Input::Stop => Wire::Stop(v1::Nothing {}),
            Input::Packet(ref packet) => Wire::Packet(packet.into()),
            Input::Frame { from, frame } => {
                Wire::Reception(v1::Reception { sender: from.0, frame })
            }
            Input::Overheard { from, frame } => {
                Wire::Overheard(v1::Reception { sender: from.0, frame })
            }
            Input::Failed { frame, failure } => {
                Wire::Returned(v1::Returned { frame, recalled: failure == Failure::Recalled })
            }
            Input::Departed(departure) => Wire::Departed(v1::Departure {
                to: next_hop(departure.to),
                service_time_ns: departure.service_time.map(Span::as_nanos),
            }),
            Input::Moved(ref leg) => Wire::Moved(v1::Leg {
                start_ns: leg.start.as_nanos(),
                end_ns: leg.end.as_nanos(),
                origin: Some(Point::above(leg.origin, leg.height).into()),
                velocity: Some(v1::Vector { x: leg.velocity.x, y: leg.velocity.y, z: leg.climb }),
            }),
            Input::Hint(Hint::DestinationAt(position)) => Wire::DestinationAt(position.into()),
            Input::Hint(Hint::NextHop(node)) => Wire::NextHop(optional(node)),
            Input::Hint(Hint::SignalMargin(margin)) => Wire::SignalMarginDb(margin),
            Input::Inspect(destination) => Wire::Inspect(optional(destination)),
            Input::Audit => Wire::Audit(v1::Nothing {}),
        };
        Self { time_ns: event.at.as_nanos(), node: event.node.0, input: Some(input) }
    }
}

impl TryFrom<v1::Event> for Event {
    type Error = Invalid;

    fn try_from(wire: v1::Event) -> Result<Self, Invalid> {
        let input = match wire.input.ok_or(Invalid::Missing("Event.input"))? {
            Wire::Start(_) => Input::Start,
            Wire::Stop(_) => Input::Stop,
            Wire::Packet(packet) => Input::Packet(packet.into()),
            Wire::Reception(v1::Reception { sender, frame }) => {
                Input::Frame { from: NodeId(sender), frame }
            }
            Wire::Overheard(v1::Reception { sender, frame }) => {
                Input::Overheard { from: NodeId(sender), frame }
            }
            Wire::Returned(v1::Returned { frame, recalled }) => {
                let failure = if recalled { Failure::Recalled } else { Failure::Unacknowledged };
                Input::Failed { frame, failure }
            }
            Wire::Departed(departure) => Input::Departed(Departure {
                to: recipient(departure.to),
                service_time: departure.service_time_ns.map(Span::from_nanos),
            }),
            Wire::Moved(leg) => Input::Moved(Box::new(leg.into())),
            Wire::DestinationAt(position) => Input::Hint(Hint::DestinationAt(position.into())),
            Wire::NextHop(hop) => Input::Hint(Hint::NextHop(hop.node.map(NodeId))),
            Wire::SignalMarginDb(margin) => Input::Hint(Hint::SignalMargin(margin)),
            Wire::Inspect(destination) => Input::Inspect(destination.node.map(NodeId)),
            Wire::Audit(_) => Input::Audit,
        };
        Ok(Self { at: SimTime::from_nanos(wire.time_ns), node: NodeId(wire.node), input })
    }
}

impl From<v1::Leg> for Leg {
    fn from(wire: v1::Leg) -> Self {
        let v1::Vector { x, y, z: climb } = wire.velocity.unwrap_or_default();
        let origin = Point::from(wire.origin.unwrap_or_default());
        Self {
            start: SimTime::from_nanos(wire.start_ns),
            end: SimTime::from_nanos(wire.end_ns),
            origin: origin.position(),
            velocity: Velocity { x, y },
            height: origin.z,
            climb,
        }
    }
}

impl From<Point> for v1::Vector {
    fn from(Point { x, y, z }: Point) -> Self {
        Self { x, y, z }
    }
}

impl From<v1::Vector> for Point {
    fn from(v1::Vector { x, y, z }: v1::Vector) -> Self {
        Self { x, y, z }
    }
}
