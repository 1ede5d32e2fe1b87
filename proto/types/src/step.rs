//! The messages between the engine and an agent: a [`Setup`] answered by a [`Manifest`],
//! then any number of [`Step`]s, each answered by a [`Reply`].

use std::sync::Arc;

use crate::{
    DropReason, Frame, FramePattern, Leg, MessageKind, NodeId, Packet, PacketId, Point, Recipient,
    SimTime, Span,
};

/// How long a node's decision takes to pass through its network stack, unless a scenario says.
pub const DEFAULT_STACK_DELAY: Span = Span::from_micros(100);

/// Tells an agent what to host.
#[derive(Clone, Debug, PartialEq)]
pub struct Setup {
    /// The protocol's name in the registry.
    pub protocol: String,
    /// Its parameters, as a JSON object in SI units.
    pub params: String,
    /// The run's seed.
    pub seed: u64,
    /// How many nodes the whole network has.
    pub network_size: u32,
    /// This agent's nodes, by rising id. Each is down until its [`Input::Start`].
    pub nodes: Vec<NodeSetup>,
}

/// What a node knows of itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NodeSetup {
    /// Its address.
    pub id: NodeId,
    /// What the user calls it.
    pub name: String,
    /// Whether an application here awaits packets.
    pub is_sink: bool,
    /// All its parameters, if its group's differ from [`Setup::params`].
    pub params: Option<Arc<str>>,
}

/// What the controller must know of a protocol to run and measure it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Manifest {
    /// The names of its control messages, by [`MessageKind`].
    pub kinds: Vec<String>,
    /// What it asks to be told.
    pub needs: Needs,
    /// The UDP port of its control messages, for captures.
    pub port: u16,
}

/// What a protocol is told beyond frames and failed unicasts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Needs {
    /// Every frame that leaves its own radio, for queue lengths and service times.
    pub radio: bool,
    /// Its own position, and the position of each packet's destination.
    pub positions: bool,
    /// The first hop of a true shortest path for each packet.
    pub true_graph: bool,
    /// The unicasts between other nodes that its radio decodes.
    pub overhearing: bool,
    /// How strong each frame was.
    pub signal: bool,
}

impl Needs {
    /// Nothing more.
    pub const NOTHING: Self = Self {
        radio: false,
        positions: false,
        true_graph: false,
        overhearing: false,
        signal: false,
    };

    /// Also asks for the state of the node's own radio.
    pub const fn with_radio(self) -> Self {
        Self { radio: true, ..self }
    }

    /// Also asks for positions.
    pub const fn with_positions(self) -> Self {
        Self { positions: true, ..self }
    }

    /// Also asks for true shortest paths.
    pub const fn with_true_graph(self) -> Self {
        Self { true_graph: true, ..self }
    }

    /// Also asks for the unicasts that are meant for other nodes.
    pub const fn with_overhearing(self) -> Self {
        Self { overhearing: true, ..self }
    }

    /// Also asks for the strength of each frame that it receives or overhears.
    pub const fn with_signal(self) -> Self {
        Self { signal: true, ..self }
    }
}

/// All that happens to an agent's nodes in one window of time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Step {
    /// No node may act before this. Earlier events needed no answer, and the frames that were
    /// planned for an earlier time have been sent.
    pub due: SimTime,
    /// Timers before this instant fire. No event is later than it.
    pub until: SimTime,
    /// The frames that the events refer to, each once however many nodes hear it.
    pub frames: Vec<Frame>,
    /// In time order. An event goes before a timer of the same instant.
    pub events: Vec<Event>,
}

/// One thing that happens to one node.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    /// When.
    pub at: SimTime,
    /// To whom.
    pub node: NodeId,
    /// What.
    pub input: Input,
}

/// What can happen to a node.
#[derive(Clone, Debug, PartialEq)]
pub enum Input {
    /// It comes up, with empty state.
    Start,
    /// It goes down: it drops what it buffers, and its state and timers are gone.
    Stop,
    /// Its application sends a packet.
    Packet(Packet),
    /// It receives a frame.
    Frame {
        /// The neighbour that sent it.
        from: NodeId,
        /// Its place in [`Step::frames`].
        frame: u32,
    },
    /// It decodes a unicast that is for another node. A packet in it is not this node's.
    Overheard {
        /// The neighbour that sent it.
        from: NodeId,
        /// Its place in [`Step::frames`].
        frame: u32,
    },
    /// Its radio hands a unicast back unsent.
    Failed {
        /// Its place in [`Step::frames`].
        frame: u32,
        /// Why.
        failure: Failure,
    },
    /// A frame left its radio for good. This can cause no action, so it may come in a later step.
    Departed(Departure),
    /// It starts a new leg of its path.
    Moved(Box<Leg>),
    /// A fact about the frame or the data packet in the node's next event.
    Hint(Hint),
    /// It is asked for its routing table, or for the part that leads to one destination.
    Inspect(Option<NodeId>),
    /// It is asked which packets it buffers.
    Audit,
}

/// Why a radio hands a unicast back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Failure {
    /// The next hop never acknowledged it, though it may have received it.
    Unacknowledged,
    /// The node asked for it back with [`Effect::Recall`].
    Recalled,
}

/// A frame that left the radio's queue and does not come back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Departure {
    /// Whom it was for.
    pub to: Recipient,
    /// From reaching the head of the queue to the end of a successful send. `None` if the frame
    /// was dropped because the queue was full.
    pub service_time: Option<Span>,
}

/// Knowledge that no frame brought, for protocols that declare the need.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Hint {
    /// Where the packet's destination is now.
    DestinationAt(Point),
    /// The first hop of a shortest path to the packet's destination, if there is a path.
    NextHop(Option<NodeId>),
    /// How many dB the frame was above the weakest that the radio decodes.
    SignalMargin(f64),
}

/// What an agent's nodes did in a step.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Reply {
    /// Each node's actions in the order it took them. Nodes may be interleaved in any way.
    pub actions: Vec<Action>,
    /// The earliest timer still to fire, leaving out those of planned frames.
    pub next_wake: Option<SimTime>,
    /// Each node's notices in the order it gave them.
    pub notices: Vec<(NodeId, Notice)>,
}

/// What a node says in advance, so that its agent is woken less often. None changes a result.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    /// It will not act on certain frames, which may therefore come in a later step.
    Promise {
        /// Which.
        frames: FramePattern,
        /// When the promise lapses.
        until: SimTime,
    },
    /// Its promise about just these frames ends.
    Withdrawal(FramePattern),
    /// It will send a control frame. The engine does that for it if `at` is before the
    /// [`due`](Step::due) of its next step.
    Plan {
        /// When the node hands it to the radio.
        at: SimTime,
        /// What.
        frame: Frame,
    },
    /// It went down: its promises and plans are void.
    Reset,
}

/// One thing that one node did.
#[derive(Clone, Debug, PartialEq)]
pub struct Action {
    /// When it decided.
    pub at: SimTime,
    /// Who.
    pub node: NodeId,
    /// What.
    pub effect: Effect,
}

/// What a node can do.
#[derive(Clone, Debug, PartialEq)]
pub enum Effect {
    /// Hands a frame to its radio.
    Send(Frame),
    /// Takes back the frames that still wait in its queue for this neighbour.
    Recall(NodeId),
    /// Hands a packet to its application.
    Deliver(PacketId),
    /// Gives up its copy of a packet.
    Drop(PacketId, DropReason),
    /// Makes another copy of a packet that it holds.
    Copy(PacketId),
    /// Received a frame that it could not decode.
    Malformed,
    /// Began to use a next hop.
    RouteAdded {
        /// Where the entry leads.
        destination: NodeId,
        /// The next hop.
        via: NodeId,
        /// The message that brought the entry.
        cause: MessageKind,
    },
    /// Ceased to use a next hop.
    RouteRemoved {
        /// Where the entry led.
        destination: NodeId,
        /// The next hop.
        via: NodeId,
    },
    /// Answers [`Input::Inspect`].
    Routes(Vec<RouteEntry>),
    /// Answers [`Input::Audit`], once for each packet.
    Buffered(PacketId),
}

/// One entry of a routing or pheromone table.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RouteEntry {
    /// Where it leads.
    pub destination: NodeId,
    /// The next hop.
    pub via: NodeId,
    /// The share of data for the destination that would take this hop, from 0 to 1.
    pub probability: f64,
    /// The protocol's own measure, such as pheromone, if it has one.
    pub value: Option<f64>,
    /// Hops to the destination, if the protocol knows.
    pub hops: Option<u32>,
}
