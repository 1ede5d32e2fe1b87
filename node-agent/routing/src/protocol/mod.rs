//! The trait that every routing protocol implements.

mod conformance;
mod context;
mod forecast;

use formicary_types::{
    Departure, Diagnostic, DropReason, Failure, Frame, Needs, NodeId, Packet, PacketId, RouteEntry,
    SimTime,
};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use self::conformance::Allowances;
pub use self::conformance::Conformance;
pub use self::context::Context;
pub(crate) use self::context::{Hints, NodeState};
pub use self::forecast::{ControlTraffic, Network};

/// One node's routing logic.
///
/// To keep runs repeatable, take time and random numbers from the [`Context`] alone, use `libm` for
/// logarithms and powers, and never act in the order of a hash map.
pub trait Protocol: Sized + Send + 'static {
    /// The name that scenarios and `--protocol` use.
    const NAME: &'static str;
    /// One line for `formicary protocols`.
    const SUMMARY: &'static str;
    /// The names of the control messages, by [`MessageKind`](crate::MessageKind).
    const KINDS: &'static [&'static str];
    /// What the protocol is told beyond frames and failed unicasts.
    const NEEDS: Needs = Needs::NOTHING;
    /// The UDP port of its control messages, for captures. The default is from the dynamic range.
    const PORT: u16 = 49_654;

    /// The scenario's `[protocol.NAME]` table.
    type Params: Params;
    /// What a timer says when it fires.
    type Timer: Send;

    /// The node comes up, at the start of the run or after having been down.
    fn start(ctx: &mut Context<'_, Self>) -> Self;

    /// The node's application sends a packet.
    fn on_packet(&mut self, ctx: &mut Context<'_, Self>, packet: Packet);

    /// A frame arrives. Decode first: on an error the frame is counted as malformed, and a
    /// packet in it is dropped for you.
    fn on_frame(
        &mut self,
        ctx: &mut Context<'_, Self>,
        frame: Received<'_>,
    ) -> Result<(), WireError>;

    /// The radio decodes a unicast that is for another node, once for each attempt to send it.
    /// Called only with [`Needs::with_overhearing`].
    fn on_overheard(&mut self, _ctx: &mut Context<'_, Self>, _frame: Overheard<'_>) {}

    /// A timer fires. Timers cannot be cancelled: ignore one that no longer matters.
    fn on_timer(&mut self, ctx: &mut Context<'_, Self>, timer: Self::Timer);

    /// The radio hands a unicast back. A packet in it is the node's again.
    fn on_transmit_report(&mut self, ctx: &mut Context<'_, Self>, report: TransmitReport) {
        if let Some(packet) = report.frame.packet {
            ctx.drop_packet(packet, DropReason::LinkFailure);
        }
    }

    /// A frame left the radio for good. Called only with [`Needs::with_radio`]. It has no
    /// [`Context`] to act through, which lets the event travel without a round trip of its own.
    fn on_departure(&mut self, _params: &Self::Params, _departure: Departure) {}

    /// Starts to fetch the memory that `on_frame` will need for this frame. The host calls this
    /// for all frames of a step before it handles any, so that the processor waits for their
    /// cache misses together and not one after another.
    #[doc(hidden)]
    #[inline]
    fn prefetch(&self, _frame: &Frame, _network_size: u32) {}

    /// The packets that the node holds, so that each is accounted for.
    fn buffered(&self) -> Vec<PacketId> {
        Vec::new()
    }

    /// The routing table for people to look at: all of it, or the entries for one destination.
    fn routes(
        &self,
        _params: &Self::Params,
        _now: SimTime,
        _destination: Option<NodeId>,
    ) -> Vec<RouteEntry> {
        Vec::new()
    }

    /// What [`check_conformance`](crate::testing::check_conformance) must allow this protocol,
    /// such as more time to settle.
    fn conformance() -> Conformance<Self::Params> {
        Conformance::default()
    }
}

/// A protocol's parameters.
///
/// Derive the traits, with `#[serde(default, deny_unknown_fields)]`. A field's doc comment is its
/// help text, `#[schemars(range(..))]` its limits, and `#[schemars(extend("x-unit" = "m"))]` its
/// SI unit, which lets users write `"1.5 km"`. A [`Span`](crate::Span) brings its own unit.
/// With `#[schemars(extend("x-node" = true))]`, a string or a list of them must name real nodes.
/// `"x-when" = "hello = true"` says when a field has an effect, and `"x-format-2"` and `"x-paper"`
/// give its default in format 2 and under `preset = "paper"`.
pub trait Params:
    Default + Serialize + DeserializeOwned + JsonSchema + Send + Sync + 'static
{
    /// Mistakes that no single field's limits can show.
    fn mistakes(&self) -> Vec<ParamError> {
        Vec::new()
    }

    /// Roughly what the protocol would send in `network`. `formicary check` warns if that would
    /// fill the channel.
    fn control_traffic(&self, _network: &Network) -> Vec<ControlTraffic> {
        Vec::new()
    }

    /// Other reasons why these values do not suit `network`, which `formicary check` warns of.
    fn doubts(&self, _network: &Network) -> Vec<ParamError> {
        Vec::new()
    }
}

/// A parameter that the protocol cannot work with.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}; {mend}")]
pub struct ParamError {
    /// The parameter to point at.
    pub key: String,
    /// What is wrong.
    pub problem: String,
    /// What to do about it, which users see after `help:`.
    pub mend: String,
}

impl ParamError {
    /// A mistake at `key`.
    pub fn new(key: &str, problem: impl Into<String>, help: impl Into<String>) -> Self {
        Self { key: key.to_owned(), problem: problem.into(), mend: help.into() }
    }
}

impl From<ParamError> for Diagnostic {
    fn from(error: ParamError) -> Self {
        Self::for_key(&error.key, error.problem, error.mend)
    }
}

/// A frame as its receiver sees it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Received<'a> {
    /// The neighbour that sent it.
    pub from: NodeId,
    /// Whether it was for every node in range.
    pub broadcast: bool,
    /// The IP TTL of a control frame, as the sender set it.
    pub ttl: u8,
    /// A control frame's message without its padding, or a data frame's routing header.
    pub bytes: &'a [u8],
    /// The data that it carries, now the node's to deal with.
    pub packet: Option<Packet>,
}

/// A unicast as a node sees it that it was not meant for.
#[derive(Debug)]
#[non_exhaustive]
pub struct Overheard<'a> {
    /// The neighbour that sent it.
    pub from: NodeId,
    /// The node that it was for, which may not have received it.
    pub to: NodeId,
    /// The IP TTL of a control frame, as the sender set it.
    pub ttl: u8,
    /// A control frame's message without its padding, or a data frame's routing header.
    pub bytes: &'a [u8],
    /// The data that it carries, as the sender holds it. This node may only look at it.
    pub packet: Option<&'a Packet>,
}

/// A unicast that did not get through.
#[derive(Debug)]
#[non_exhaustive]
pub struct TransmitReport {
    /// The neighbour that it was for.
    pub to: NodeId,
    /// Why it came back.
    pub failure: Failure,
    /// The frame as it was sent.
    pub frame: Frame,
}

/// Why bytes are not a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum WireError {
    /// The bytes end before this field does.
    #[error("the message ends inside `{0}`")]
    Truncated(&'static str),
    /// This many bytes follow the end of the message.
    #[error("{0} bytes follow the end of the message")]
    Trailing(usize),
    /// The type field names no message.
    #[error("no message has type {0}")]
    UnknownType(u8),
    /// This field holds a value that it may not.
    #[error("`{0}` holds an impossible value")]
    Invalid(&'static str),
}
