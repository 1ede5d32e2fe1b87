//! The radios of all nodes, and the air between them.

mod channel;
mod config;
mod dcf;
mod energy;
mod errors;
mod ideal;
mod jamming;
mod link_budget;
mod queue;
mod radios;
mod standard;
#[cfg(test)]
mod tests;

use formicary_types::{
    DropReason, Failure, Frame, NodeId, PacketId, Position, Recipient, SimTime, Span,
};

use self::channel::Channel;
pub use self::config::{Mac, Propagation, RadioConfig, Reception};
use self::dcf::Dcf;
pub use self::energy::Energy;
use self::energy::EnergyModel;
use self::ideal::Ideal;
use self::queue::TxQueue;
use self::radios::Radios;
pub use self::standard::Standard;
use crate::{Environment, Field, Listener, Motion};

/// The MAC in use.
enum MacLayer {
    Ideal(Ideal),
    Dcf(Box<Dcf>),
}

impl MacLayer {
    #[inline]
    fn next_event(&self) -> SimTime {
        match self {
            Self::Ideal(mac) => mac.next_event(),
            Self::Dcf(mac) => mac.next_event(),
        }
    }
}

impl RadioConfig {
    /// How long a control message of this length keeps the channel from others, backoff aside.
    pub fn channel_time(&self, bytes: u16, is_broadcast: bool) -> Span {
        let to = if is_broadcast { Recipient::Broadcast } else { NodeId(0).into() };
        let frame = Frame::control(to, Default::default(), Default::default()).padded_to(bytes);
        match self.mac {
            Mac::Ideal => radios::Rate::new(self.bitrate).airtime(frame.size()),
            Mac::Dcf => dcf::exchange_time(self, &frame),
        }
    }
}

/// Carries frames between nodes. Run every event before `now` first, then act at `now`.
pub struct Medium {
    radios: Radios,
    mac: MacLayer,
    queue_limit: usize,
}

impl Medium {
    /// Radios that are all switched on.
    pub fn new(config: &RadioConfig, motion: Motion, environment: &Environment, seed: u64) -> Self {
        let nodes = motion.node_count();
        let radios = Radios {
            channel: Channel::new(config, motion, environment, seed),
            power: EnergyModel::new(config, &environment.radios, nodes),
            queues: (0..nodes).map(|_| TxQueue::default()).collect(),
            reports_overhearing: false,
        };
        let mac = match config.mac {
            Mac::Ideal => MacLayer::Ideal(Ideal::new(config, nodes)),
            Mac::Dcf => MacLayer::Dcf(Box::new(Dcf::new(config, nodes, seed))),
        };
        Self { radios, mac, queue_limit: config.queue as usize }
    }

    /// From now on, tells the listener who decodes the unicasts that are meant for others.
    pub fn report_overhearing(&mut self) {
        self.radios.reports_overhearing = true;
    }

    /// From now on, tells the listener how strong each decoded frame was, if the propagation
    /// model gives frames a strength.
    pub fn report_signals(&mut self) {
        self.radios.channel.measure_signals();
    }

    /// Positions and the true graph. Questions to it never change a result.
    #[inline]
    pub fn field(&mut self) -> &mut Field {
        &mut self.radios.channel.field
    }

    /// When `step` has something to do.
    #[inline]
    pub fn next_event(&self) -> Option<SimTime> {
        let next = self.mac.next_event().min(self.radios.power.next_check());
        (next < SimTime::NEVER).then_some(next)
    }

    /// Runs the one earliest event, which may have nothing for the listener.
    #[inline]
    pub fn step(&mut self, listener: &mut impl Listener) {
        let check = self.radios.power.next_check();
        if self.mac.next_event() <= check {
            match &mut self.mac {
                MacLayer::Ideal(mac) => mac.step(&mut self.radios, listener),
                MacLayer::Dcf(mac) => mac.step(&mut self.radios, listener),
            }
        } else if let Some(node) = self.radios.power.check() {
            self.switch(check, node, false, listener);
            listener.battery_empty(check, node);
        }
    }

    /// Hands a frame to the radio of `node`.
    #[inline]
    pub fn send(&mut self, now: SimTime, node: NodeId, frame: Frame, listener: &mut impl Listener) {
        if !self.field().is_up(node) {
            return listener.dropped(now, node, frame, DropReason::NodeDown);
        }
        let queue = &mut self.radios.queues[node.index()];
        if queue.head.is_none() {
            (queue.head, queue.head_since) = (Some(frame), now);
            match &mut self.mac {
                MacLayer::Ideal(mac) => mac.serve(now, node, &mut self.radios, listener),
                MacLayer::Dcf(mac) => mac.serve(now, node),
            }
        } else if let Some(excess) = queue.push(frame, self.queue_limit) {
            listener.dropped(now, node, excess, DropReason::QueueFull);
        }
    }

    /// Hands back the frames that wait at `node` for `neighbor`, but none that has been on the air.
    pub fn recall(
        &mut self,
        now: SimTime,
        node: NodeId,
        neighbor: NodeId,
        listener: &mut impl Listener,
    ) {
        let queue = &mut self.radios.queues[node.index()];
        let mut recalled = |frame| listener.failed(now, node, frame, Failure::Recalled);
        match &mut self.mac {
            MacLayer::Dcf(mac) if mac.is_untried(node) && queue.head_is_for(neighbor) => {
                queue.head.take().into_iter().for_each(&mut recalled);
                queue.recall(neighbor, recalled);
                queue.advance(now);
                if queue.head.is_none() {
                    mac.withdraw(node);
                }
            }
            _ => queue.recall(neighbor, recalled),
        }
    }

    /// Switches a radio on or off. Off, it loses its queue. With an empty battery it stays off.
    pub fn switch(&mut self, now: SimTime, node: NodeId, on: bool, listener: &mut impl Listener) {
        if self.field().is_up(node) == on || self.radios.power.is_empty(node) && on {
            return;
        }
        self.field().set_up(node, on);
        self.radios.power.switch(now, node, on);
        match &mut self.mac {
            MacLayer::Ideal(mac) => mac.abort(node),
            MacLayer::Dcf(mac) => mac.switch(node, on),
        }
        if !on {
            while let Some(frame) = self.radios.queues[node.index()].advance(now) {
                listener.dropped(now, node, frame, DropReason::NodeDown);
            }
        }
    }

    /// Takes `node` off its path and leaves it at `position`.
    pub fn place(&mut self, now: SimTime, node: NodeId, position: Position) {
        self.field().place(now, node, position);
    }

    /// The packet of each data frame that waits or is being sent.
    pub fn queued_packets(&self) -> Vec<PacketId> {
        let frames = self.radios.queues.iter().flat_map(TxQueue::frames);
        frames.filter_map(|frame| Some(frame.packet.as_ref()?.id)).collect()
    }

    /// How many frames `node` holds, with the one being sent.
    pub fn queue_length(&self, node: NodeId) -> usize {
        self.radios.queues[node.index()].len()
    }

    /// What the radio of `node` has consumed so far.
    pub fn energy(&self, now: SimTime, node: NodeId) -> Energy {
        self.radios.power.energy(now, node)
    }

    /// How long `node` has transmitted up to `now`.
    pub fn airtime(&self, now: SimTime, node: NodeId) -> Span {
        self.radios.power.airtime(now, node)
    }
}
