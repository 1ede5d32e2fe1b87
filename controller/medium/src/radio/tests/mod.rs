//! The medium on its own, driven as the engine drives it.

mod contention;
mod energy;
mod environment;
mod exchange;
mod overhearing;
mod physical;
mod propagation;
mod queueing;
mod standards;

use formicary_types::{Packet, Recipient, Span};

use super::*;
use crate::AirFrame;

const A: NodeId = NodeId(0);
const B: NodeId = NodeId(1);
const C: NodeId = NodeId(2);
const D: NodeId = NodeId(3);
const PAYLOAD: u32 = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Sent,
    Failed(Failure),
    Dropped(DropReason),
}

/// All that the medium has reported. Times are in microseconds.
#[derive(Default)]
struct Log {
    aired: Vec<(u64, NodeId, &'static str)>,
    /// Sender, receiver and packet.
    received: Vec<(NodeId, NodeId, u64)>,
    overheard: Vec<(NodeId, NodeId, u64)>,
    margins: Vec<(NodeId, f64)>,
    fates: Vec<(u64, Fate)>,
    emptied: Vec<(u64, NodeId)>,
}

fn micros(time: SimTime) -> u64 {
    time.as_nanos() / 1000
}

fn id(frame: &Frame, expected_hops: u32) -> u64 {
    let packet = frame.packet.as_ref().unwrap();
    assert_eq!(packet.hops, expected_hops);
    packet.id.0
}

impl Listener for Log {
    fn on_air(&mut self, now: SimTime, node: NodeId, frame: AirFrame<'_>) {
        let what = match frame {
            AirFrame::Payload { retry: false, .. } => "payload",
            AirFrame::Payload { retry: true, .. } => "retry",
            AirFrame::Ack { .. } => "ack",
            AirFrame::Rts { .. } => "rts",
            AirFrame::Cts { .. } => "cts",
        };
        self.aired.push((micros(now), node, what));
    }

    fn received(&mut self, _: SimTime, from: NodeId, receivers: &[NodeId], frame: &Frame) {
        assert!(!receivers.is_empty() && receivers.is_sorted());
        self.received.extend(receivers.iter().map(|&to| (from, to, id(frame, 1))));
    }

    fn overheard(&mut self, _: SimTime, from: NodeId, nodes: &[NodeId], frame: &Frame) {
        self.overheard.extend(nodes.iter().map(|&node| (from, node, id(frame, 0))));
    }

    fn signal(&mut self, _: SimTime, node: NodeId, margin: f64) {
        self.margins.push((node, margin));
    }

    fn sent(&mut self, _: SimTime, _: NodeId, frame: Frame, _: Span) {
        self.fates.push((id(&frame, 0), Fate::Sent));
    }

    fn failed(&mut self, _: SimTime, _: NodeId, frame: Frame, failure: Failure) {
        self.fates.push((id(&frame, 0), Fate::Failed(failure)));
    }

    fn dropped(&mut self, _: SimTime, _: NodeId, frame: Frame, reason: DropReason) {
        self.fates.push((id(&frame, 0), Fate::Dropped(reason)));
    }

    fn battery_empty(&mut self, now: SimTime, node: NodeId) {
        self.emptied.push((micros(now), node));
    }
}

impl Log {
    fn count(&self, what: &str) -> usize {
        self.aired.iter().filter(|aired| aired.2 == what).count()
    }
}

/// Still nodes on a line. Packets are numbered from 0 as they are made.
struct Bench {
    medium: Medium,
    log: Log,
    now: SimTime,
    packets: u64,
}

fn dcf() -> RadioConfig {
    RadioConfig { mac: Mac::Dcf, propagation: Propagation::TwoRay, ..RadioConfig::default() }
}

impl Bench {
    fn new(config: &RadioConfig, metres: &[f64]) -> Self {
        Self::within(&Environment::default(), config, metres)
    }

    fn within(environment: &Environment, config: &RadioConfig, metres: &[f64]) -> Self {
        assert_eq!(config.mistakes(), []);
        let motion = Motion::still(metres.iter().map(|&x| Position::new(x, 0.0)));
        let medium = Medium::new(config, motion, environment, 1);
        Self { medium, log: Log::default(), now: SimTime::ZERO, packets: 0 }
    }

    fn frame(&mut self, to: impl Into<Recipient>, size: u32) -> Frame {
        let id = PacketId(self.packets);
        self.packets += 1;
        Frame::data(to, Packet { id, source: A, destination: B, hops: 0, size })
    }

    fn hand_over(&mut self, from: NodeId, frame: Frame) {
        self.medium.send(self.now, from, frame, &mut self.log);
    }

    fn send(&mut self, from: NodeId, to: impl Into<Recipient>) {
        let frame = self.frame(to, PAYLOAD);
        self.hand_over(from, frame);
    }

    fn switch(&mut self, node: NodeId, on: bool) {
        self.medium.switch(self.now, node, on, &mut self.log);
    }

    fn run_micros(&mut self, micros: u64) {
        let until = self.now + Span::from_micros(micros);
        while let Some(next) = self.medium.next_event().filter(|&next| next < until) {
            assert!(next >= self.now, "time went back");
            self.now = next;
            self.medium.step(&mut self.log);
        }
        self.now = until;
    }

    fn settle(&mut self) {
        self.run_micros(1_000_000);
    }

    /// Keeps every sender's queue filled, and returns the payload received in kbit/s.
    fn saturate(&mut self, flows: &[(NodeId, NodeId)], seconds: u64) -> f64 {
        for _ in 0..seconds * 200 {
            for &(from, to) in flows {
                (self.medium.queue_length(from)..20).for_each(|_| self.send(from, to));
            }
            self.run_micros(5_000);
        }
        self.log.received.len() as f64 * f64::from(PAYLOAD) * 8e-3 / seconds as f64
    }
}
