//! What a node tells the controller so that its agent is woken less often.

use formicary_types::{Delivery, FramePattern, NodeId, Notice, PATTERN_BYTES, SimTime};

use crate::v1::frame_pattern::Delivery as WireDelivery;
use crate::v1::notice::Subject;
use crate::{Invalid, v1};

pub(crate) fn to_wire((node, notice): &(NodeId, Notice)) -> v1::Notice {
    let subject = match notice {
        Notice::Promise { frames, until } => Subject::Promise(v1::Promise {
            frames: Some(frames.into()),
            until_ns: until.as_nanos(),
        }),
        Notice::Withdrawal(frames) => Subject::Withdrawal(frames.into()),
        Notice::Plan { at, frame } => {
            Subject::Plan(v1::Plan { time_ns: at.as_nanos(), frame: Some(frame.into()) })
        }
        Notice::Reset => Subject::Reset(v1::Nothing {}),
    };
    v1::Notice { node: node.0, subject: Some(subject) }
}

pub(crate) fn from_wire(wire: v1::Notice) -> Result<(NodeId, Notice), Invalid> {
    let notice = match wire.subject.ok_or(Invalid::Missing("Notice.subject"))? {
        Subject::Promise(promise) => Notice::Promise {
            frames: promise.frames.ok_or(Invalid::Missing("Promise.frames"))?.try_into()?,
            until: SimTime::from_nanos(promise.until_ns),
        },
        Subject::Withdrawal(frames) => Notice::Withdrawal(frames.try_into()?),
        Subject::Plan(plan) => {
            let frame = plan.frame.ok_or(Invalid::Missing("Plan.frame"))?;
            if frame.packet.is_some() {
                return Err(Invalid::OutOfRange("Plan.frame"));
            }
            Notice::Plan { at: SimTime::from_nanos(plan.time_ns), frame: frame.try_into()? }
        }
        Subject::Reset(_) => Notice::Reset,
    };
    Ok((NodeId(wire.node), notice))
}

impl From<&FramePattern> for v1::FramePattern {
    fn from(pattern: &FramePattern) -> Self {
        let (delivery, sender, [mask, value]) = pattern.parts();
        let delivery = match delivery {
            Delivery::Broadcast => WireDelivery::Broadcast,
            Delivery::Unicast => WireDelivery::Unicast,
            Delivery::Overheard => WireDelivery::Overheard,
        };
        let sender = sender.map(|sender| sender.0);
        Self { delivery: delivery.into(), sender, mask: mask.into(), value: value.into() }
    }
}

impl TryFrom<v1::FramePattern> for FramePattern {
    type Error = Invalid;

    fn try_from(wire: v1::FramePattern) -> Result<Self, Invalid> {
        let delivery = match WireDelivery::try_from(wire.delivery) {
            Ok(WireDelivery::Broadcast) => Delivery::Broadcast,
            Ok(WireDelivery::Unicast) => Delivery::Unicast,
            Ok(WireDelivery::Overheard) => Delivery::Overheard,
            Err(_) => return Err(Invalid::OutOfRange("FramePattern.delivery")),
        };
        if wire.mask.len().max(wire.value.len()) > PATTERN_BYTES {
            return Err(Invalid::OutOfRange("FramePattern.mask"));
        }
        Ok(Self::from_parts(delivery, wire.sender.map(NodeId), [&wire.mask, &wire.value]))
    }
}
