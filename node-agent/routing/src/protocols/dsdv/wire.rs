//! An update: 12 bytes for each route, the sender's own first. The paper lists the fields, but
//! gives no format.

use crate::parts::{MAX_MESSAGE_BYTES, Reader, SeqNo, Writer};
use crate::{NodeId, WireBytes, WireError};

/// The metric of a broken route.
pub const INFINITE: u32 = u32::MAX;
const ADVERT_BYTES: usize = 12;

/// A route as its holder advertises it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Advert {
    pub destination: NodeId,
    pub hops: u32,
    /// Even if the destination made it, and odd if a node did that lost its route.
    pub seq: SeqNo,
}

pub fn decode(bytes: &[u8], sender: NodeId, network_size: u32) -> Result<Vec<Advert>, WireError> {
    let mut reader = Reader::new(bytes, network_size);
    let mut adverts = Vec::with_capacity(bytes.len() / ADVERT_BYTES);
    while adverts.is_empty() || reader.remaining() > 0 {
        let (destination, hops) = (reader.node("destination")?, reader.u32("metric")?);
        let seq = SeqNo(reader.u32("sequence number")?);
        if (hops == INFINITE) != (seq.0 % 2 == 1) {
            return Err(WireError::Invalid("sequence number"));
        }
        adverts.push(Advert { destination, hops, seq });
    }
    if (adverts[0].destination, adverts[0].hops) != (sender, 0) {
        return Err(WireError::Invalid("first route"));
    }
    Ok(adverts)
}

/// As many messages as the routes need, and at least one.
pub fn encode(own: Advert, others: &[Advert]) -> Vec<WireBytes> {
    let message = |part: &[Advert]| {
        let mut writer = Writer::new();
        for advert in [own].iter().chain(part) {
            writer.node(advert.destination).u32(advert.hops).u32(advert.seq.0);
        }
        writer.finish()
    };
    if others.is_empty() {
        return vec![message(&[])];
    }
    others.chunks(MAX_MESSAGE_BYTES / ADVERT_BYTES - 1).map(message).collect()
}
