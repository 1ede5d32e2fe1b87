//! Feeds running nodes frames that are random, or damaged copies of their own.

use std::collections::BTreeMap;

use super::{A, B, Net, Sent, millis, secs};
use crate::{NodeId, Recipient, Stream, WireBytes};

const RANDOM_FRAMES: usize = 500;
const DAMAGED_FRAMES_OF_A_KIND: usize = 600;

/// Panics if a node does, or if it takes noise for a message. The log must hold frames to damage.
pub(super) fn damage_frames(net: &mut Net<()>, seed: u64) {
    net.allow_any_size();
    let mut random = Stream::new(seed, "fuzz", 0);
    let mut by_kind = BTreeMap::<_, Vec<Sent>>::new();
    for sent in net.frames() {
        by_kind.entry(sent.kind).or_default().push(sent.clone());
    }

    for _ in 0..RANDOM_FRAMES {
        let noise: Vec<_> = (0..random.below(64)).map(|_| random.bits() as u8).collect();
        net.inject(A, B, &noise);
    }
    // Noise is sometimes a message by chance, but hardly one time in ten.
    let counted = net.malformed();
    assert!(counted * 10 >= RANDOM_FRAMES * 9, "{counted} of {RANDOM_FRAMES} counted as malformed");

    for _ in 0..DAMAGED_FRAMES_OF_A_KIND {
        for examples in by_kind.values() {
            let example = examples[random.index(examples.len())].clone();
            inject_damaged(net, &mut random, example);
        }
        net.run_for(millis(5));
    }
    // Whatever the nodes believed may yet go off in a timer or when a table is read.
    net.run_for(secs(15));
    NodeId::all(net.node_count()).for_each(|node| _ = net.table(node));
}

fn inject_damaged(net: &mut Net<()>, random: &mut Stream, Sent { from, mut frame, .. }: Sent) {
    let nodes = net.node_count();
    let other_node = NodeId(((from.index() + 1 + random.index(nodes - 1)) % nodes) as u32);
    let to = match frame.to {
        Recipient::Node(to) if random.chance(0.7) => to,
        _ => other_node,
    };
    frame.to = if random.chance(0.5) { Recipient::Broadcast } else { to.into() };
    if random.chance(0.2) {
        frame.ttl = [0, 1, u8::MAX][random.index(3)];
    }
    for _ in 0..random.below(4) {
        damage(&mut frame.bytes, random, nodes);
    }
    net.inject_frame(from, to, frame);
}

fn damage(bytes: &mut WireBytes, random: &mut Stream, nodes: usize) {
    if bytes.is_empty() {
        return bytes.push(random.bits() as u8);
    }
    let start = random.index(bytes.len());
    let end = bytes.len().min(start + 1 + random.index(8));
    match random.below(7) {
        0 => bytes.truncate(start),
        1 => bytes.insert(start, random.bits() as u8),
        2 => bytes[start] ^= 1 << random.below(8),
        3 => bytes[start..end].fill(0),
        4 => bytes[start..end].fill(u8::MAX),
        5 => bytes[start] = random.bits() as u8,
        // Small numbers make other types, other counts, and the addresses of other nodes.
        _ => bytes[start] = random.index(nodes + 2) as u8,
    }
}
