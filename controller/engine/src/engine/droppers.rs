//! Nodes that drop the data of others on purpose, whatever their protocol.

use formicary_scenario::Group;
use formicary_types::{Frame, NodeId, Stream};

/// For each node up to the last that drops, its chance and its own stream.
pub struct Droppers(Vec<Option<(f64, Stream)>>);

impl Droppers {
    pub fn new(groups: &[Group], seed: u64) -> Self {
        let mut droppers = Vec::new();
        for (group, chance) in groups.iter().filter_map(|group| Some((group, group.drop?))) {
            for node in &group.members {
                droppers.resize(droppers.len().max(node.index() + 1), None);
                droppers[node.index()] = Some((chance, Stream::new(seed, "drops", node.0.into())));
            }
        }
        Self(droppers)
    }

    /// Draws whether `node` drops a frame that its protocol has handed to the radio.
    #[inline]
    pub fn drops(&mut self, node: NodeId, frame: &Frame) -> bool {
        let Some(Some((chance, stream))) = self.0.get_mut(node.index()) else { return false };
        frame.packet.as_ref().is_some_and(|packet| packet.source != node) && stream.chance(*chance)
    }
}
