//! Reactive jammers: each destroys frames at the receivers within its range, and is otherwise silent.

use formicary_types::{NodeId, Recipient, SimTime, Stream};

use crate::{Field, OwnRadio};

pub(super) struct Jamming {
    /// Each with the chance that it destroys a frame, and its own stream.
    jammers: Vec<(NodeId, f64, Stream)>,
    /// For each sender, the receivers at which the head of its queue has been destroyed.
    victims: Vec<Vec<NodeId>>,
}

impl Jamming {
    /// `None` if no node jams.
    pub fn new(radios: &[OwnRadio], seed: u64) -> Option<Box<Self>> {
        let jammer = |(node, radio): (NodeId, &OwnRadio)| {
            Some((node, radio.jam?, Stream::new(seed, "jamming", node.0.into())))
        };
        let jammers: Vec<_> = NodeId::all(radios.len()).zip(radios).filter_map(jammer).collect();
        (!jammers.is_empty())
            .then(|| Box::new(Self { jammers, victims: vec![Vec::new(); radios.len()] }))
    }

    /// Draws whether a frame that `to` would decode is destroyed. A jammer spares its own.
    pub fn destroys(&mut self, now: SimTime, from: NodeId, to: NodeId, field: &mut Field) -> bool {
        let is_hit = self.jammers.iter_mut().any(|(jammer, chance, stream)| {
            *jammer != from
                && field.is_up(*jammer)
                && field.hears(now, *jammer, to)
                && stream.chance(*chance)
        });
        let victims = &mut self.victims[from.index()];
        if is_hit && !victims.contains(&to) {
            victims.push(to);
        }
        is_hit
    }

    /// Whether the frame that `from` is done with was destroyed at a node that it was meant for.
    pub fn take_hit(&mut self, from: NodeId, to: Recipient) -> bool {
        let mut victims = self.victims[from.index()].drain(..);
        victims.any(|victim| to == Recipient::Broadcast || to == victim.into())
    }
}
