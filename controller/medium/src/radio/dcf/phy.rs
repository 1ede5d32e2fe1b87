//! Carrier sense, collisions and capture.
//!
//! A transmission visits its listeners only as it begins. Each notes what it is receiving
//! and how long to keep quiet, and needs no event of its own.

mod physical;

use formicary_types::{NodeId, Point, SimTime, Span};

use super::backoff::Backoff;
use super::sinr::SinrReceiver;
use super::station::TxFrame;
use super::timing::Timing;
use crate::radio::channel::{Channel, RxSignal};
use crate::radio::radios::Radios;

/// The frame that holds a receiver, whether or not it can be decoded.
#[derive(Clone, Copy)]
struct Reception {
    signal: RxSignal,
    start: SimTime,
    end: SimTime,
    intact: bool,
}

/// All that a passing frame touches in a station, in one cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Transceiver {
    reception: Reception,
    backoff: Backoff,
    transmits_until: SimTime,
    on: bool,
}

const _: () = assert!(size_of::<Transceiver>() == 64);

impl Transceiver {
    fn new(on: bool) -> Self {
        let signal = RxSignal { from: NodeId(0), stretch: 1.0 };
        Self {
            reception: Reception {
                signal,
                start: SimTime::ZERO,
                end: SimTime::ZERO,
                intact: false,
            },
            backoff: Backoff::default(),
            transmits_until: SimTime::ZERO,
            on,
        }
    }

    /// Loses the frame that holds the receiver.
    fn corrupt(&mut self, now: SimTime, timing: &Timing) {
        self.reception.intact = false;
        self.backoff.freeze(now, self.reception.end + timing.eifs, timing.slot);
    }

    /// A frame arrives while another holds the receiver. As in ns-2, the first survives if it is
    /// much the stronger; if not, both are lost and the one that ends last holds the receiver.
    /// Of two that begin together, the stronger is the nearer and so comes first.
    #[inline]
    fn overlap(
        &mut self,
        node: NodeId,
        mut late: Reception,
        late_origin: Point,
        channel: &mut Channel,
        timing: &Timing,
    ) {
        let (now, held) = (late.start, &mut self.reception);
        let together = held.start == now;
        if held.intact || together || late.end > held.end {
            let here = channel.field.point(now, node);
            let held_origin = channel.field.point(now, held.signal.from);
            let mut wanted = channel.attenuation(held.signal, held_origin, here);
            let mut interfering = channel.attenuation(late.signal, late_origin, here);
            if together && interfering < wanted {
                std::mem::swap(held, &mut late);
                std::mem::swap(&mut wanted, &mut interfering);
            }
            if !channel.captures(wanted, interfering) {
                if late.end > held.end && !together {
                    held.signal = late.signal;
                }
                held.end = held.end.max(late.end);
                held.intact = false;
                if together && timing.misses_collisions {
                    return self.backoff.freeze(now, held.end + timing.difs, timing.slot);
                }
            }
        }
        let gap = if held.intact { timing.difs } else { timing.eifs };
        self.backoff.freeze(now, (held.end + gap).max(late.end + timing.eifs), timing.slot);
    }
}

/// What the listeners need to know of a transmission.
#[derive(Clone, Copy)]
pub(super) struct Transmission {
    pub from: NodeId,
    pub frame: TxFrame,
    pub end: SimTime,
    /// How long after the end those who decode it keep quiet.
    pub gap: Span,
    /// How long after the end its sender keeps quiet.
    pub own_gap: Span,
}

/// A listener that the frame now beginning reaches.
#[derive(Clone, Copy, Default)]
struct Contact {
    node: NodeId,
    stretch: f32,
    intact: bool,
}

/// The physical state of all stations.
pub(super) struct Phy {
    transceivers: Vec<Transceiver>,
    /// For each sender, the nodes at which its latest frame began intact, by rising id.
    audiences: Vec<Vec<NodeId>>,
    /// For each sender, how long after its latest frame those who decode it keep quiet.
    gaps: Vec<Span>,
    /// Under the physical model, one for each node, and room for the powers of a frame.
    receivers: Vec<SinrReceiver>,
    powers: Vec<(NodeId, f64)>,
    /// Room to list the listeners whose receivers are free, and those that a frame holds.
    free: Vec<Contact>,
    held: Vec<Contact>,
}

impl Phy {
    pub fn new(nodes: usize, is_physical: bool) -> Self {
        Self {
            transceivers: vec![Transceiver::new(true); nodes],
            audiences: vec![Vec::new(); nodes],
            gaps: vec![Span::ZERO; nodes],
            receivers: vec![SinrReceiver::default(); if is_physical { nodes } else { 0 }],
            powers: Vec::new(),
            free: vec![Contact::default(); nodes],
            held: vec![Contact::default(); nodes],
        }
    }

    pub fn switch(&mut self, node: NodeId, on: bool) {
        self.transceivers[node.index()] = Transceiver::new(on);
        self.receivers.get_mut(node.index()).into_iter().for_each(SinrReceiver::abandon);
    }

    #[inline]
    pub fn backoff(&mut self, node: NodeId) -> &mut Backoff {
        &mut self.transceivers[node.index()].backoff
    }

    pub fn is_transmitting(&self, now: SimTime, node: NodeId) -> bool {
        self.transceivers[node.index()].transmits_until > now
    }

    /// Puts a frame on the air.
    pub fn emit(
        &mut self,
        now: SimTime,
        transmission: Transmission,
        radios: &mut Radios,
        timing: &Timing,
    ) {
        let Transmission { from, end, gap, own_gap, .. } = transmission;
        let sender = &mut self.transceivers[from.index()];
        sender.transmits_until = end;
        sender.backoff.freeze(now, end + own_gap, timing.slot);
        if sender.reception.end > now {
            sender.corrupt(now, timing);
        }
        radios.power.meters[from.index()].transmit(now, end);
        self.gaps[from.index()] = gap;
        if !self.receivers.is_empty() {
            return self.emit_physical(now, transmission, radios, timing);
        }

        let [free, held] = self.list_listeners(now, from, &mut radios.channel);
        let (transceivers, meters) = (&mut self.transceivers[..], &mut radios.power.meters[..]);
        let mut begin_reception = |Contact { node, stretch, intact }| {
            meters[node.index()].receive(now, end);
            Reception { signal: RxSignal { from, stretch }, start: now, end, intact }
        };
        // A wait cannot be shortened, so the rest of it is added once the frame has survived.
        let gap = if timing.misses_collisions { timing.difs } else { gap };
        let (after_decoding, after_noise) = (end + gap, end + timing.eifs);
        for &contact in &self.free[..free] {
            let listener = &mut transceivers[contact.node.index()];
            listener.reception = begin_reception(contact);
            let quiet_until = if contact.intact { after_decoding } else { after_noise };
            listener.backoff.freeze(now, quiet_until, timing.slot);
        }
        let origin = radios.channel.field.point(now, from);
        for &contact in &self.held[..held] {
            let (node, late) = (contact.node, begin_reception(contact));
            transceivers[node.index()].overlap(node, late, origin, &mut radios.channel, timing);
        }
    }

    /// The frame from `from` ends.
    #[inline]
    pub fn end(&mut self, now: SimTime, from: NodeId, channel: &mut Channel, timing: &Timing) {
        if !self.receivers.is_empty() {
            self.end_physical(now, from, channel, timing);
        }
        if timing.misses_collisions {
            for node in &self.audiences[from.index()] {
                let Transceiver { reception, backoff, .. } = &mut self.transceivers[node.index()];
                if reception.intact && reception.signal.from == from {
                    backoff.freeze(now, now + self.gaps[from.index()], timing.slot);
                }
            }
        }
    }

    /// Fills the lists of free and held listeners, and gives their lengths. Nothing predicts which
    /// a listener is, so it is written to both and counted in one: with no branch to wait for, the
    /// processor fetches many listeners at once.
    #[inline]
    fn list_listeners(&mut self, now: SimTime, from: NodeId, channel: &mut Channel) -> [usize; 2] {
        let audience = &mut self.audiences[from.index()];
        audience.clear();
        let mut counts = [0, 0];
        channel.propagate(now, from, |nodes, stretch, decodable| {
            let (free, held) = (&mut self.free[..], &mut self.held[..]);
            let (transceivers, [mut free_count, mut held_count]) = (&self.transceivers[..], counts);
            for &node in nodes {
                let listener = &transceivers[node.index()];
                let intact = decodable & listener.on & (listener.transmits_until <= now);
                if intact {
                    audience.push(node);
                }
                let contact = Contact { node, stretch, intact };
                (free[free_count], held[held_count]) = (contact, contact);
                // A radio that is off holds no frame.
                let is_held = listener.reception.end > now;
                free_count += usize::from(listener.on & !is_held);
                held_count += usize::from(is_held);
            }
            counts = [free_count, held_count];
        });
        counts
    }

    /// Whether `node` decodes the frame from `from` that ends now. Ask once for each frame.
    /// `node` comes from a protocol, so it may be no node at all.
    #[inline]
    pub fn decodes(
        &mut self,
        now: SimTime,
        from: NodeId,
        node: NodeId,
        channel: &mut Channel,
        timing: &Timing,
    ) -> bool {
        let Some(listener) = self.transceivers.get_mut(node.index()) else { return false };
        let Reception { signal, end, intact, .. } = listener.reception;
        if !intact || signal.from != from || end != now {
            return false;
        }
        channel.note_stretch(node, signal.stretch);
        if channel.loses(now, from, node) {
            listener.corrupt(now, timing);
        }
        listener.reception.intact
    }

    /// Replaces the contents of `out` with all who decode the frame from `from` that ends now.
    pub fn decoders(
        &mut self,
        now: SimTime,
        from: NodeId,
        channel: &mut Channel,
        timing: &Timing,
        out: &mut Vec<NodeId>,
    ) {
        out.clone_from(&self.audiences[from.index()]);
        out.retain(|&node| self.decodes(now, from, node, channel, timing));
    }
}
