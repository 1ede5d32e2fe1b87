//! Choosing a packet's next hop (sections 2.1, 2.2 and 2.4).

use super::planar::{Planarization, crossing, gap, next_counterclockwise, on_the_ground};
use super::wire::{Header, Perimeter};
use crate::parts::Neighbors;
use crate::{DropReason, NodeId, Point, Position};

/// What one node knows as it forwards.
pub struct View<'a> {
    pub id: NodeId,
    pub here: Position,
    pub neighbors: &'a Neighbors<Point>,
    pub planarization: Planarization,
}

/// A next hop, and the state of perimeter mode if the packet goes on in it.
type Hop = (NodeId, Option<Perimeter>);

impl View<'_> {
    /// `header` is the one that the packet came with.
    pub fn next_hop(&self, destination: NodeId, header: &Header) -> Result<Hop, DropReason> {
        if self.neighbors.contains(destination) {
            return Ok((destination, None));
        }
        let own_gap = gap(self.here, header.target);
        // Perimeter mode ends at the first node that is nearer than the one where it began.
        let perimeter = header.perimeter.filter(|p| own_gap >= gap(p.entered_at, header.target));
        if perimeter.is_none() {
            let gaps = on_the_ground(self.neighbors).map(|(id, at)| (id, gap(at, header.target)));
            let nearest = gaps.min_by(|a, b| a.1.total_cmp(&b.1));
            if let Some((via, _)) = nearest.filter(|&(_, gap)| gap < own_gap) {
                return Ok((via, None));
            }
        }
        let edges = self.planarization.edges(self.here, self.neighbors);
        match perimeter {
            None => self.enter_perimeter(header.target, &edges),
            Some(perimeter) => self.follow_perimeter(header, perimeter, &edges),
        }
    }

    /// Of several nodes at one place, the planar graph has only the one with the lowest id.
    fn edge_to(&self, via: NodeId) -> [NodeId; 2] {
        let twins = on_the_ground(self.neighbors).filter(|&(_, at)| gap(at, self.here) == 0.0);
        [twins.map(|(id, _)| id).fold(self.id, NodeId::min), via]
    }

    fn enter_perimeter(
        &self,
        target: Position,
        edges: &[(NodeId, Position)],
    ) -> Result<Hop, DropReason> {
        let (via, _) =
            next_counterclockwise(self.here, target, edges).ok_or(DropReason::NoRoute)?;
        let (entered_at, first_edge) = (self.here, self.edge_to(via));
        Ok((via, Some(Perimeter { entered_at, face_entered_at: entered_at, first_edge })))
    }

    fn follow_perimeter(
        &self,
        &Header { sender, target, .. }: &Header,
        mut perimeter: Perimeter,
        edges: &[(NodeId, Position)],
    ) -> Result<Hop, DropReason> {
        let after = |from| next_counterclockwise(self.here, from, edges).ok_or(DropReason::NoRoute);
        let (mut via, mut via_at) = after(sender)?;
        // The packet has been right round a face, so no path leads to the destination.
        if self.edge_to(via) == perimeter.first_edge {
            return Err(DropReason::DeadEnd);
        }
        // An edge that crosses the line nearer to D than Lf borders the next face.
        while let Some(point) = crossing([self.here, via_at], [perimeter.entered_at, target])
            && gap(point, target) < gap(perimeter.face_entered_at, target)
        {
            (via, via_at) = after(via_at)?;
            (perimeter.face_entered_at, perimeter.first_edge) = (point, self.edge_to(via));
        }
        Ok((via, Some(perimeter)))
    }
}
