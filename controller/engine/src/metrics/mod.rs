//! What a run measures. Only the timeline grows with the length of a run.

mod delays;
mod loops;
mod outcome;
mod result;
mod tally;
mod timeline;
mod timing;

use std::collections::BTreeMap;

pub use delays::Delays;
use formicary_medium::AirFrame;
use formicary_scenario::Settings;
use formicary_types::{DropReason, Manifest, NodeId, SimTime};
pub(crate) use loops::LoopObserver;
pub use loops::LoopSummary;
pub use outcome::Outcome;
pub use result::{RESULT_FILE, RunResult};
pub use tally::{Deliveries, Frames, Packets};
pub use timeline::{Timeline, TimelineRow};
pub use timing::{ExchangeTimes, Timing};

/// What is known of a packet when it is sent.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    /// Its flow's place in the list. A real program's packet has none.
    pub flow: Option<usize>,
    /// When.
    pub sent_at: SimTime,
    /// The length of a shortest path then, if there was a path.
    pub shortest_hops: Option<u32>,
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
    pub flows: Vec<(u64, Deliveries)>,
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

    pub(crate) fn sent(&mut self, origin: &Origin) {
        self.timeline.current.sent += 1;
        if self.counts(origin.sent_at) {
            self.packets.sent += 1;
            self.packets.reachable += u64::from(origin.shortest_hops.is_some());
            origin.flow.into_iter().for_each(|flow| self.flows[flow].0 += 1);
        }
    }

    pub(crate) fn delivered(&mut self, now: SimTime, origin: &Origin, hops: u32) {
        let delay = now - origin.sent_at;
        let add = |to: &mut Deliveries| to.add(delay, hops, origin.shortest_hops);
        add(&mut self.timeline.current.delivered);
        if self.counts(origin.sent_at) {
            add(&mut self.packets.delivered);
            origin.flow.into_iter().for_each(|flow| add(&mut self.flows[flow].1));
            if let Some(distance) = origin.shortest_hops {
                add(self.by_distance.entry(distance).or_default());
            }
            self.delays.add(delay);
        }
    }

    pub(crate) fn lost(&mut self, origin: &Origin, reason: DropReason) {
        self.timeline.current.dropped += 1;
        if self.counts(origin.sent_at) {
            *self.packets.dropped.entry(reason).or_default() += 1;
        }
    }

    pub(crate) fn looped(&mut self, origin: &Origin) {
        self.packets.looped += u64::from(self.counts(origin.sent_at));
    }

    pub(crate) fn in_flight(&mut self, origin: &Origin) {
        self.packets.in_flight += u64::from(self.counts(origin.sent_at));
    }

    #[inline]
    pub(crate) fn on_air(&mut self, now: SimTime, air: AirFrame<'_>) {
        self.timeline.current.on_air(air);
        if self.counts(now) {
            self.frames.on_air(air);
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

/// `part / whole`, which has no value when `whole` is zero.
pub fn ratio(part: f64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part / whole as f64)
}
