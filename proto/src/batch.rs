//! Packing the messages of a relay's agents into few gRPC messages.

use crate::v1::envelope::Kind;
use crate::{ITEM_BYTES, MAX_MESSAGE_BYTES, PART_BYTES, v1};

/// The largest batch: one that was nearly full when it took the largest message.
pub const MAX_BATCH_BYTES: usize = 2 * MAX_MESSAGE_BYTES;

impl v1::Envelope {
    /// An encoded `message` to or from `agent`.
    pub fn new(agent: u64, kind: Kind, message: Vec<u8>) -> Self {
        Self { agent, kind: kind.into(), message }
    }
}

impl v1::Batch {
    /// Takes from `waiting` until that ends or the batch is full.
    pub fn fill(waiting: impl Iterator<Item = v1::Envelope>) -> Self {
        let (mut envelopes, mut bytes) = (Vec::new(), 0);
        for envelope in waiting {
            bytes += ITEM_BYTES + envelope.message.len();
            envelopes.push(envelope);
            if bytes >= PART_BYTES {
                break;
            }
        }
        Self { envelopes }
    }
}
