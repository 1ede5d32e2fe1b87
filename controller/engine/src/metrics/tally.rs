//! Running totals of packets and frames.

use std::collections::BTreeMap;

use formicary_medium::AirFrame;
use formicary_types::{DropReason, Span};

/// `part / whole`, which has no value when `whole` is zero.
pub fn ratio(part: f64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part / whole as f64)
}

/// The fates of unique data packets.
#[derive(Clone, Debug, Default)]
pub struct Packets {
    /// Sent by applications.
    pub sent: u64,
    /// Sent while a path to the destination existed.
    pub reachable: u64,
    /// Arrived.
    pub delivered: Deliveries,
    /// The payload that reached applications, each byte once.
    pub delivered_bytes: u64,
    /// Lost.
    pub dropped: BTreeMap<DropReason, u64>,
    /// Found in a queue or buffer at the end of the run; zero until then.
    pub in_flight: u64,
    /// Came back to a node that they had left.
    pub looped: u64,
}

/// What one node did with data packets.
#[derive(Clone, Copy, Debug, Default)]
pub struct NodeTally {
    /// First attempts at frames that carried another node's packet.
    pub forwarded: u64,
    /// Packets whose last copy ended here, undelivered.
    pub dropped: u64,
}

/// What one radio has used.
#[derive(Clone, Copy, Debug, Default)]
pub struct RadioUse {
    /// Time spent transmitting.
    pub airtime: Span,
    /// Joules spent transmitting and receiving.
    pub active_j: f64,
}

/// Sums over some delivered packets.
#[derive(Clone, Copy, Debug, Default)]
pub struct Deliveries {
    /// How many.
    pub count: u64,
    delay_s: f64,
    hops: u64,
    /// Those that had a path when they were sent, and so a hop ratio.
    with_path: u64,
    hop_ratio: f64,
    on_shortest_path: u64,
}

impl Deliveries {
    pub(super) fn add(&mut self, delay: Span, hops: u32, shortest_hops: Option<u32>) {
        self.count += 1;
        self.delay_s += delay.as_secs_f64();
        self.hops += u64::from(hops);
        if let Some(shortest) = shortest_hops.filter(|&shortest| shortest > 0) {
            self.with_path += 1;
            self.hop_ratio += f64::from(hops) / f64::from(shortest);
            self.on_shortest_path += u64::from(hops <= shortest);
        }
    }

    /// The mean delay in seconds.
    pub fn delay_mean_s(&self) -> Option<f64> {
        ratio(self.delay_s, self.count)
    }

    /// The mean number of hops.
    pub fn hops_mean(&self) -> Option<f64> {
        ratio(self.hops as f64, self.count)
    }

    /// The mean of hops taken over hops needed.
    pub fn hop_ratio_mean(&self) -> Option<f64> {
        ratio(self.hop_ratio, self.with_path)
    }

    /// The share that took no more hops than needed.
    pub fn shortest_path_share(&self) -> Option<f64> {
        ratio(self.on_shortest_path as f64, self.with_path)
    }
}

/// What was put on the air.
#[derive(Clone, Debug)]
pub struct Frames {
    /// Every transmission, retries and the MAC's own frames included.
    pub all: u64,
    /// First attempts that carried data.
    pub data: u64,
    /// Later attempts at any frame.
    pub retries: u64,
    /// First attempts at control frames and their bytes, by kind.
    pub control: Vec<(u64, u64)>,
    /// Frames that a protocol could not decode.
    pub malformed: u64,
    /// Control frames lost to a full queue.
    pub control_overflows: u64,
    /// Those lost to a queue that held no data.
    pub unaided_overflows: u64,
}

impl Frames {
    pub(super) fn new(kinds: usize) -> Self {
        let control = vec![(0, 0); kinds];
        Self {
            all: 0,
            data: 0,
            retries: 0,
            control,
            malformed: 0,
            control_overflows: 0,
            unaided_overflows: 0,
        }
    }

    #[inline]
    pub(super) fn on_air(&mut self, air: AirFrame<'_>) {
        self.all += 1;
        match air {
            AirFrame::Payload { retry: true, .. } => self.retries += 1,
            AirFrame::Payload { frame, .. } if frame.packet.is_some() => self.data += 1,
            AirFrame::Payload { frame, .. } => {
                let (frames, bytes) = &mut self.control[usize::from(frame.kind.0)];
                *frames += 1;
                *bytes += u64::from(frame.size());
            }
            _ => {}
        }
    }
}
