//! The distributed coordination function of IEEE 802.11: who sends when, and what answers it.

mod backoff;
mod phy;
mod sinr;
mod station;
mod timing;

use formicary_types::{Frame, NodeId, Recipient, SimTime, Span, Stream};

use self::phy::{Phy, Transmission};
use self::station::{Attempts, ExchangeState, Station, TxFrame};
use self::timing::Timing;
use super::config::Quirks;
use super::radios::Radios;
use crate::timer_heap::TimerHeap;
use crate::{AirFrame, Listener, RadioConfig, Reception};

/// Each station's timers. At one instant they fire in this order, so a frame that ends is not hit
/// by one that begins, and an ACK beats its timeout.
#[derive(Clone, Copy)]
enum Timer {
    TxEnds,
    ResponseDue,
    /// The next step of the station's `ExchangeState`.
    Exchange,
}

const TIMERS: [Timer; 3] = [Timer::TxEnds, Timer::ResponseDue, Timer::Exchange];

/// From the DIFS before a frame to the end of its exchange, with no backoff and no retry.
pub(super) fn exchange_time(config: &RadioConfig, frame: &Frame) -> Span {
    let timing = Timing::new(config);
    let answer = (timing.sifs + timing.ack) * u64::from(frame.to != Recipient::Broadcast);
    let handshake = (timing.rts + timing.sifs + timing.cts) * u64::from(timing.needs_rts(frame));
    timing.difs + handshake + timing.airtime(frame) + answer
}

pub(super) struct Dcf {
    config: RadioConfig,
    timing: Timing,
    phy: Phy,
    stations: Vec<Station>,
    timer_heap: TimerHeap,
    /// A timer's number is its kind, shifted by this, plus its node.
    node_bits: u32,
    decoders: Vec<NodeId>,
}

impl Dcf {
    pub fn new(config: &RadioConfig, nodes: usize, seed: u64) -> Self {
        let node_bits = nodes.next_power_of_two().trailing_zeros();
        let streams = (0..nodes as u64).map(|node| Stream::new(seed, "backoff", node));
        Self {
            config: config.clone(),
            timing: Timing::new(config),
            phy: Phy::new(nodes, config.reception == Reception::Physical),
            stations: streams.map(Station::new).collect(),
            timer_heap: TimerHeap::new(TIMERS.len() << node_bits),
            node_bits,
            decoders: Vec::new(),
        }
    }

    #[inline]
    pub fn next_event(&self) -> SimTime {
        self.timer_heap.next()
    }

    /// A frame has come to an idle station. As in ns-2 it always backs off first, by what is left
    /// of the count drawn after its last frame or else by a new one.
    pub fn serve(&mut self, now: SimTime, node: NodeId) {
        if self.phy.backoff(node).end(self.timing.slot) <= now {
            self.draw_backoff(now + self.timing.difs, node);
        }
        self.contend(node);
    }

    /// Whether nothing has been sent yet for the head of the queue.
    pub fn is_untried(&self, node: NodeId) -> bool {
        let station = &self.stations[node.index()];
        station.phase == ExchangeState::Contending && station.attempts.is_untried()
    }

    /// The station has nothing more to send.
    pub fn withdraw(&mut self, node: NodeId) {
        self.stations[node.index()].phase = ExchangeState::Idle;
        self.set(Timer::Exchange, node, SimTime::NEVER);
    }

    pub fn switch(&mut self, node: NodeId, on: bool) {
        let station = &mut self.stations[node.index()];
        *station = Station::new(station.random.clone());
        self.phy.switch(node, on);
        TIMERS.into_iter().for_each(|timer| self.set(timer, node, SimTime::NEVER));
    }

    pub fn step(&mut self, radios: &mut Radios, listener: &mut impl Listener) {
        let Some((now, number)) = self.timer_heap.first() else { return };
        let node = NodeId(number as u32 & ((1 << self.node_bits) - 1));
        let timer = TIMERS[number >> self.node_bits];
        let phase = self.stations[node.index()].phase;
        // Frames that freeze a backoff leave its timer alone, so the timer may be early.
        if let (Timer::Exchange, ExchangeState::Contending) = (timer, phase) {
            let end = self.phy.backoff(node).end(self.timing.slot);
            if end > now {
                return self.timer_heap.set(number, end);
            }
        }
        self.timer_heap.cancel(number);
        match (timer, phase) {
            (Timer::TxEnds, _) => self.end_transmission(now, node, radios, listener),
            (Timer::ResponseDue, _) => self.respond(now, node, radios, listener),
            (Timer::Exchange, ExchangeState::Contending | ExchangeState::Cleared) => {
                self.attempt(now, node, radios, listener)
            }
            (Timer::Exchange, _) => self.retry(now, node, radios, listener),
        }
    }

    #[inline]
    fn set(&mut self, timer: Timer, node: NodeId, at: SimTime) {
        self.timer_heap.set((timer as usize) << self.node_bits | node.index(), at);
    }

    fn draw_backoff(&mut self, earliest: SimTime, node: NodeId) {
        let station = &mut self.stations[node.index()];
        let slots = station.random.below(station.attempts.window(&self.config));
        self.phy.backoff(node).start(earliest, slots as u32);
    }

    fn contend(&mut self, node: NodeId) {
        self.stations[node.index()].phase = ExchangeState::Contending;
        let end = self.phy.backoff(node).end(self.timing.slot);
        self.set(Timer::Exchange, node, end);
    }

    /// Sends the head of the queue, or the RTS that must go before it.
    fn attempt(
        &mut self,
        now: SimTime,
        node: NodeId,
        radios: &mut Radios,
        listener: &mut impl Listener,
    ) {
        if self.phy.is_transmitting(now, node) {
            return self.retry(now, node, radios, listener);
        }
        if self.stations[node.index()].phase == ExchangeState::Cleared && self.holds_back(now, node)
        {
            self.stations[node.index()].attempts.defer();
            self.draw_backoff(now + self.timing.difs, node);
            return self.contend(node);
        }
        self.phy.backoff(node).stop();
        let (station, timing) = (&mut self.stations[node.index()], &self.timing);
        let frame = radios.head(node);
        let tx_frame = match frame.to {
            Recipient::Node(to)
                if station.phase != ExchangeState::Cleared && timing.needs_rts(frame) =>
            {
                station.phase = ExchangeState::AwaitingCts;
                let reserves =
                    timing.handshake() + timing.sifs + timing.airtime(frame) + timing.round_trip();
                TxFrame::Rts { to, reserves }
            }
            to => {
                station.phase = ExchangeState::AwaitingAck;
                TxFrame::Payload(to)
            }
        };
        self.transmit(now, node, tx_frame, radios, listener);
    }

    /// Whether ns-2 would find the medium busy, a SIFS after a frame for `node`. That frame alone
    /// keeps the node quiet for a DIFS, so anything longer comes from another.
    fn holds_back(&mut self, now: SimTime, node: NodeId) -> bool {
        self.config.quirks == Quirks::Ns2
            && self.phy.backoff(node).is_held_past(now + (self.timing.difs - self.timing.sifs))
    }

    /// By the standard, an ACK or CTS goes out without regard to what the station senses.
    fn respond(
        &mut self,
        now: SimTime,
        node: NodeId,
        radios: &mut Radios,
        listener: &mut impl Listener,
    ) {
        if let Some(tx_frame) = self.stations[node.index()].response.take()
            && !self.phy.is_transmitting(now, node)
            && !(matches!(tx_frame, TxFrame::Cts { .. }) && self.holds_back(now, node))
        {
            self.transmit(now, node, tx_frame, radios, listener);
        }
    }

    fn transmit(
        &mut self,
        now: SimTime,
        node: NodeId,
        tx_frame: TxFrame,
        radios: &mut Radios,
        listener: &mut impl Listener,
    ) {
        let (station, timing) = (&mut self.stations[node.index()], &self.timing);
        let difs = timing.difs;
        // A unicast's reservation and the DIFS after it make at most EIFS, so it need not wait to
        // be decoded. The longer reservations of RTS and CTS take effect when they end.
        let (on_air, airtime, gap, own_gap) = match tx_frame {
            TxFrame::Payload(to) => {
                let (frame, sequence) = (radios.head(node), station.sequence);
                let retry = std::mem::replace(&mut station.attempts.aired, true);
                let reserves =
                    if to == Recipient::Broadcast { Span::ZERO } else { timing.round_trip() };
                let payload = AirFrame::Payload { frame, sequence, retry, reserves };
                (payload, timing.airtime(frame), reserves + difs, reserves + difs)
            }
            TxFrame::Ack { to } => (AirFrame::Ack { to }, timing.ack, difs, difs),
            TxFrame::Rts { to, reserves } => {
                (AirFrame::Rts { to, reserves }, timing.rts, difs, timing.after_rts)
            }
            TxFrame::Cts { to, reserves } => {
                (AirFrame::Cts { to, reserves }, timing.cts, difs, reserves + difs)
            }
        };
        listener.on_air(now, node, on_air);
        station.on_air = Some(tx_frame);
        let end = now + airtime;
        self.phy.emit(
            now,
            Transmission { from: node, frame: tx_frame, end, gap, own_gap },
            radios,
            timing,
        );
        self.set(Timer::TxEnds, node, end);
    }

    fn end_transmission(
        &mut self,
        now: SimTime,
        node: NodeId,
        radios: &mut Radios,
        listener: &mut impl Listener,
    ) {
        let Some(tx_frame) = self.stations[node.index()].on_air.take() else { return };
        self.phy.end(now, node, &mut radios.channel, &self.timing);
        let (channel, round_trip) = (&mut radios.channel, self.timing.round_trip());
        match tx_frame {
            TxFrame::Payload(Recipient::Broadcast) => {
                self.phy.decoders(now, node, channel, &self.timing, &mut self.decoders);
                radios.deliver(now, node, &self.decoders, listener);
                self.finish(now, node, true, radios, listener);
            }
            TxFrame::Payload(Recipient::Node(to)) => {
                let arrives = if radios.reports_overhearing {
                    self.phy.decoders(now, node, channel, &self.timing, &mut self.decoders);
                    radios.overhear(now, node, &mut self.decoders, listener)
                } else {
                    self.phy.decodes(now, node, to, channel, &self.timing)
                };
                if arrives
                    && self.schedule_response(now, to, TxFrame::Ack { to: node })
                    && !std::mem::replace(&mut self.stations[node.index()].attempts.received, true)
                {
                    radios.deliver(now, node, &[to], listener);
                }
                self.set(Timer::Exchange, node, now + round_trip);
            }
            TxFrame::Ack { to } => {
                if self.phy.decodes(now, node, to, channel, &self.timing)
                    && self.stations[to.index()].phase == ExchangeState::AwaitingAck
                {
                    self.finish(now, to, true, radios, listener);
                }
            }
            TxFrame::Rts { to, reserves } => {
                let round_trip = self.timing.handshake();
                if self.reserve(now, node, to, reserves, radios)
                    && self.stations[to.index()].nav <= now
                {
                    self.schedule_response(
                        now,
                        to,
                        TxFrame::Cts { to: node, reserves: reserves - round_trip },
                    );
                }
                self.set(Timer::Exchange, node, now + round_trip);
            }
            TxFrame::Cts { to, reserves } => {
                if self.reserve(now, node, to, reserves, radios)
                    && self.stations[to.index()].phase == ExchangeState::AwaitingCts
                {
                    self.stations[to.index()].phase = ExchangeState::Cleared;
                    self.stations[to.index()].attempts.clear_to_send();
                    self.set(Timer::Exchange, to, now + self.timing.sifs);
                }
            }
        }
    }

    /// Makes `node` answer after SIFS, unless an answer is pending already.
    fn schedule_response(&mut self, now: SimTime, node: NodeId, response: TxFrame) -> bool {
        let free = self.stations[node.index()].response.is_none();
        if free {
            self.stations[node.index()].response = Some(response);
            self.set(Timer::ResponseDue, node, now + self.timing.sifs);
        }
        free
    }

    /// Sets the NAV of all who overhear an RTS or CTS, and tells whether its addressee decoded it.
    fn reserve(
        &mut self,
        now: SimTime,
        from: NodeId,
        to: NodeId,
        reserves: Span,
        radios: &mut Radios,
    ) -> bool {
        self.phy.decoders(now, from, &mut radios.channel, &self.timing, &mut self.decoders);
        for &node in self.decoders.iter().filter(|&&node| node != to) {
            let nav = &mut self.stations[node.index()].nav;
            *nav = (now + reserves).max(*nav);
            self.phy.backoff(node).freeze(now, *nav + self.timing.difs, self.timing.slot);
        }
        self.decoders.contains(&to)
    }

    /// No ACK or CTS came in time.
    fn retry(
        &mut self,
        now: SimTime,
        node: NodeId,
        radios: &mut Radios,
        listener: &mut impl Listener,
    ) {
        if self.stations[node.index()].attempts.fail(&self.config) {
            self.draw_backoff(now + self.timing.difs, node);
            self.contend(node);
        } else {
            self.finish(now, node, false, radios, listener);
        }
    }

    /// Is done with the head of the queue. A backoff follows even if no frame does.
    fn finish(
        &mut self,
        now: SimTime,
        node: NodeId,
        sent: bool,
        radios: &mut Radios,
        listener: &mut impl Listener,
    ) {
        radios.finish(now, node, sent, listener);
        let station = &mut self.stations[node.index()];
        station.attempts = Attempts::default();
        station.sequence = station.sequence.wrapping_add(1);
        self.draw_backoff(now + self.timing.difs, node);
        if radios.queues[node.index()].head.is_some() {
            self.contend(node);
        } else {
            self.withdraw(node);
        }
    }
}
