//! The run, interval by interval.

use formicary_medium::AirFrame;
use formicary_types::SimTime;

use super::Deliveries;

/// What happened in one interval, and how things stood at its end.
#[derive(Clone, Copy, Debug, Default)]
pub struct TimelineRow {
    /// When the interval ended.
    pub end: SimTime,
    /// Packets sent.
    pub sent: u64,
    /// Packets that arrived.
    pub delivered: Deliveries,
    /// Packets lost.
    pub dropped: u64,
    /// First attempts at control frames.
    pub control_frames: u64,
    /// Their bytes.
    pub control_bytes: u64,
    /// Every transmission.
    pub frames: u64,
    /// Frames in all radios' queues.
    pub queued_frames: usize,
    /// Nodes that were up.
    pub nodes_up: usize,
}

impl TimelineRow {
    #[inline]
    pub(super) fn on_air(&mut self, air: AirFrame<'_>) {
        self.frames += 1;
        if let AirFrame::Payload { frame, retry: false, .. } = air
            && frame.packet.is_none()
        {
            self.control_frames += 1;
            self.control_bytes += u64::from(frame.size());
        }
    }
}

/// The finished intervals, and the one under way.
#[derive(Debug, Default)]
pub struct Timeline {
    /// Oldest first.
    pub rows: Vec<TimelineRow>,
    pub(super) current: TimelineRow,
}

impl Timeline {
    pub(super) fn close_row(&mut self, end: SimTime, queued_frames: usize, nodes_up: usize) {
        let counted = std::mem::take(&mut self.current);
        self.rows.push(TimelineRow { end, queued_frames, nodes_up, ..counted });
    }
}
