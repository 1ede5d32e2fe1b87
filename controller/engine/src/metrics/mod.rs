//! What a run measures. Only the timeline grows with the length of a run.

mod delays;
mod flows;
mod groups;
mod loops;
mod outcome;
mod result;
mod tally;
mod timeline;
mod timing;

use std::collections::BTreeMap;

pub use delays::Delays;
pub use flows::{FlowTally, MeanTime};
use formicary_medium::AirFrame;
use formicary_scenario::Settings;
use formicary_scenario::traffic::Flow;
use formicary_types::{DropReason, Manifest, NodeId, SimTime};
pub use groups::GroupResult;
pub(crate) use loops::LoopObserver;
pub use loops::LoopSummary;
pub use outcome::Outcome;
pub use result::{RESULT_FILE, RunResult, word};
pub use tally::{Deliveries, Frames, NodeTally, Packets, RadioUse, ratio};
pub use timeline::{Timeline, TimelineRow};
pub use timing::{ExchangeTimes, Timing};

/// What is known of a packet when it is sent.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// Its flow's place in the list. A real program's packet has none.
    pub flow: Option<usize>,
    /// Its part in the flow.
    pub role: Role,
    /// The application's bytes in it.
    pub payload: u32,
    /// When.
    pub sent_at: SimTime,
    /// The length of a shortest path then, if there was a path.
    pub shortest_hops: Option<u32>,
}

/// A packet's part in its flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It goes from the flow's source to its destination.
    Data,
    /// TCP's receiver sends it back.
    Ack,
    /// It answers a packet.
    Response {
        /// When that was sent.
        requested_at: SimTime,
    },
}

/// What the arrival of a packet gave the application.
#[derive(Clone, Copy, Debug)]
pub struct Receipt {
    /// Its payload. For TCP, all that it put in order: none if it repeats or follows a gap.
    pub bytes: u64,
    /// Whether those were the last bytes of a transfer.
    pub completes_transfer: bool,
}

/// The figures of a run so far. All but the timeline leave out the warm-up: packets sent in it,
/// whenever they arrive, and frames put on the air in it.
pub struct Metrics {
    warm_up: SimTime,
    /// The names of the control messages.
    pub kinds: Vec<String>,
    /// All data packets.
    pub packets: Packets,
    /// The data packets of each flow.
    pub flows: Vec<FlowTally>,
    /// The data packets at each node.
    pub nodes: Vec<NodeTally>,
    /// The jitter of all flows together.
    pub jitter: MeanTime,
    /// The times from requests to their responses.
    pub round_trips: MeanTime,
    /// Their distribution.
    pub round_trip_times: Delays,
    /// Delivered packets, by the length of the shortest path when they were sent.
    pub by_distance: BTreeMap<u32, Deliveries>,
    /// The delays of delivered packets.
    pub delays: Delays,
    /// Everything put on the air.
    pub frames: Frames,
    /// When each empty battery ran out.
    pub drained: BTreeMap<NodeId, SimTime>,
    /// The run interval by interval.
    pub timeline: Timeline,
    /// `None` unless `metrics.loops` is on.
    pub(crate) loops: Option<LoopObserver>,
}

impl Metrics {
    pub(crate) fn new(
        settings: &Settings,
        manifest: &Manifest,
        nodes: usize,
        flows: usize,
    ) -> Self {
        let warm_up = SimTime::ZERO + settings.metrics.warm_up;
        let loops = || LoopObserver::new(nodes, warm_up, settings.stack_delay);
        Self {
            warm_up,
            kinds: manifest.kinds.clone(),
            packets: Packets::default(),
            flows: vec![Default::default(); flows],
            nodes: vec![NodeTally::default(); nodes],
            jitter: MeanTime::default(),
            round_trips: MeanTime::default(),
            round_trip_times: Delays::default(),
            by_distance: BTreeMap::new(),
            delays: Delays::default(),
            frames: Frames::new(manifest.kinds.len()),
            drained: BTreeMap::new(),
            timeline: Timeline::default(),
            loops: settings.metrics.loops.then(loops),
        }
    }

    /// How many routing loops have formed so far, if they are watched.
    pub fn loops_formed(&self) -> Option<u64> {
        self.loops.as_ref().and_then(LoopObserver::formed)
    }

    /// The start and the end of the measured time, in a run that has come to `now`.
    pub fn measured(&self, now: SimTime) -> [SimTime; 2] {
        [self.warm_up, now]
    }

    /// Bits of payload that reached applications, for each second measured until `now`.
    pub fn throughput_bps(&self, now: SimTime) -> Option<f64> {
        flows::bit_rate(self.packets.delivered_bytes, now - self.warm_up)
    }

    /// Jain's index over the throughputs of those `flows` that were active before `now`.
    pub fn fairness(&self, flows: &[Flow], now: SimTime) -> Option<f64> {
        let rate = |(tally, flow): (&FlowTally, _)| tally.throughput_bps(flow, self.measured(now));
        flows::fairness(self.flows.iter().zip(flows).filter_map(rate))
    }

    /// Control frames, hellos too, for each delivered packet.
    pub fn routing_load(&self) -> Option<f64> {
        let frames: u64 = self.frames.control.iter().map(|&(frames, _)| frames).sum();
        ratio(frames as f64, self.packets.delivered.count)
    }

    /// The joules that `radios` spent on frames, for each delivered packet.
    pub fn energy_per_packet_j(&self, radios: &[RadioUse]) -> Option<f64> {
        ratio(radios.iter().map(|radio| radio.active_j).sum(), self.packets.delivered.count)
    }

    /// When the first battery ran out, in seconds.
    pub fn first_battery_empty_s(&self) -> Option<f64> {
        self.drained.values().min().map(|at| at.as_secs_f64())
    }

    pub(crate) fn sent(&mut self, origin: &Origin) {
        self.timeline.current.sent += 1;
        if self.counts(origin.sent_at) {
            self.packets.sent += 1;
            self.packets.reachable += u64::from(origin.shortest_hops.is_some());
            origin.flow.into_iter().for_each(|flow| self.flows[flow].sent += 1);
        }
    }

    pub(crate) fn delivered(&mut self, now: SimTime, origin: &Origin, hops: u32, receipt: Receipt) {
        let delay = now - origin.sent_at;
        let add = |to: &mut Deliveries| to.add(delay, hops, origin.shortest_hops);
        add(&mut self.timeline.current.delivered);
        if let Some(flow) = origin.flow.filter(|_| receipt.completes_transfer) {
            self.flows[flow].completed_at = Some(now);
        }
        if !self.counts(origin.sent_at) {
            return;
        }
        add(&mut self.packets.delivered);
        self.packets.delivered_bytes += receipt.bytes;
        if let Some(distance) = origin.shortest_hops {
            add(self.by_distance.entry(distance).or_default());
        }
        self.delays.add(delay);

        let Some(flow) = origin.flow.map(|flow| &mut self.flows[flow]) else { return };
        add(&mut flow.delivered);
        flow.bytes += receipt.bytes;
        match origin.role {
            Role::Data => {
                if let Some(last) = flow.last_delay.replace(delay) {
                    let difference = delay.max(last) - delay.min(last);
                    flow.jitter.add(difference);
                    self.jitter.add(difference);
                }
            }
            Role::Response { requested_at } => {
                flow.round_trips.add(now - requested_at);
                self.round_trips.add(now - requested_at);
                self.round_trip_times.add(now - requested_at);
            }
            Role::Ack => {}
        }
    }

    pub(crate) fn lost(&mut self, node: NodeId, origin: &Origin, reason: DropReason) {
        self.timeline.current.dropped += 1;
        if self.counts(origin.sent_at) {
            *self.packets.dropped.entry(reason).or_default() += 1;
            self.nodes[node.index()].dropped += 1;
        }
    }

    pub(crate) fn looped(&mut self, origin: &Origin) {
        self.packets.looped += u64::from(self.counts(origin.sent_at));
    }

    pub(crate) fn in_flight(&mut self, origin: &Origin) {
        self.packets.in_flight += u64::from(self.counts(origin.sent_at));
    }

    #[inline]
    pub(crate) fn on_air(&mut self, now: SimTime, node: NodeId, air: AirFrame<'_>) {
        self.timeline.current.on_air(air);
        if self.counts(now) {
            self.frames.on_air(air);
            if let AirFrame::Payload { frame, retry: false, .. } = air
                && frame.packet.as_ref().is_some_and(|packet| packet.source != node)
            {
                self.nodes[node.index()].forwarded += 1;
            }
        }
    }

    pub(crate) fn malformed(&mut self, now: SimTime) {
        self.frames.malformed += u64::from(self.counts(now));
    }

    /// A full queue lost a control frame; `unaided` if it held no data.
    pub(crate) fn control_overflow(&mut self, now: SimTime, unaided: bool) {
        if self.counts(now) {
            self.frames.control_overflows += 1;
            self.frames.unaided_overflows += u64::from(unaided);
        }
    }

    pub(crate) fn battery_empty(&mut self, now: SimTime, node: NodeId) {
        self.drained.insert(node, now);
    }

    pub(crate) fn sample(&mut self, now: SimTime, queued_frames: usize, nodes_up: usize) {
        self.timeline.close_row(now, queued_frames, nodes_up);
    }

    #[inline]
    fn counts(&self, time: SimTime) -> bool {
        time >= self.warm_up
    }
}
