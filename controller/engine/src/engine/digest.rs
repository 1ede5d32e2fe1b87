//! The hash of everything that happens in a run.

use formicary_medium::AirFrame;
use formicary_types::{DropReason, NodeId, PacketId, Recipient, SimTime};
use xxhash_rust::xxh3::Xxh3Default;

/// The hasher is quick on long inputs and slow on short ones, so records are gathered first.
const BATCH_BYTES: usize = 4096;

/// What a record is about. These numbers are part of every digest.
#[derive(Clone, Copy)]
enum RecordKind {
    Payload = 1,
    Ack = 2,
    Rts = 3,
    Cts = 4,
    Reception = 5,
    Fate = 6,
}

/// XXH3-128 over every transmission, reception and packet fate, in order.
#[derive(Default)]
pub struct Digest {
    hasher: Xxh3Default,
    batch: Vec<u8>,
}

impl Digest {
    #[inline]
    pub fn transmission(&mut self, now: SimTime, node: NodeId, air: AirFrame<'_>) {
        let record = match air {
            AirFrame::Payload { .. } => RecordKind::Payload,
            AirFrame::Ack { .. } => RecordKind::Ack,
            AirFrame::Rts { .. } => RecordKind::Rts,
            AirFrame::Cts { .. } => RecordKind::Cts,
        };
        let to = match air.to() {
            Recipient::Broadcast => u32::MAX,
            Recipient::Node(node) => node.0,
        };
        self.begin(record, now, node, to);
        if let AirFrame::Payload { frame, .. } = air {
            let packet = frame.packet.as_ref().map_or(u64::MAX, |packet| packet.id.0);
            let sizes = u64::from(frame.size()) << 32 | (frame.bytes.len() as u64) << 8;
            self.words([packet, sizes | u64::from(frame.ttl)]);
            self.batch.extend_from_slice(&frame.bytes);
        }
    }

    #[inline]
    pub fn reception(&mut self, now: SimTime, from: NodeId, receivers: &[NodeId]) {
        self.begin(RecordKind::Reception, now, from, receivers.len() as u32);
        for receiver in receivers {
            self.batch.extend_from_slice(&receiver.0.to_le_bytes());
        }
    }

    /// `lost` is `None` for a delivery.
    pub fn fate(&mut self, now: SimTime, node: NodeId, packet: PacketId, lost: Option<DropReason>) {
        self.begin(RecordKind::Fate, now, node, lost.map_or(0, |reason| reason as u32 + 1));
        self.words([packet.0]);
    }

    pub fn hex(&mut self) -> String {
        self.flush();
        format!("{:032x}", self.hasher.digest128())
    }

    #[inline]
    fn begin(&mut self, record: RecordKind, now: SimTime, node: NodeId, detail: u32) {
        if self.batch.len() >= BATCH_BYTES {
            self.flush();
        }
        // Node ids fit 24 bits, as their addresses must.
        let subject = u64::from(detail) << 32 | u64::from(node.0) << 8 | record as u64;
        self.words([now.as_nanos(), subject]);
    }

    #[inline]
    fn words<const N: usize>(&mut self, words: [u64; N]) {
        self.batch.extend_from_slice(words.map(u64::to_le_bytes).as_flattened());
    }

    fn flush(&mut self) {
        self.hasher.update(&self.batch);
        self.batch.clear();
    }
}
